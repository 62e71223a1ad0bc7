package mmatrix

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// denseRow is the mean row length from which laying a block out for sweeps costs
// as much as a short iteration on its rows as they are.
const denseRow = 24

// solveDense tries GMRES with the diagonal as its preconditioner, and reports
// whether that was enough. If not, sweeps would do little better and are skipped.
func (run *session) solveDense(ctx context.Context, blk *block, x, b []float64, target float64) (bool, error) {
	stage := Stage{Method: "jacobi", Iteration: iterate.GMRES.String()}
	problem := iterate.Problem{
		A: kernel.NewProduct(run.team, blk.diagonal, blk.graph.Rows(run.transpose)).Apply,
		M: func(z, r []float64) {
			for i, d := range blk.diagonal {
				if z[i] = 0; d > 0 {
					z[i] = r[i] / d
				}
			}
		},
		Target: target, Budget: 30, Grace: 6, Basis: 40, Limit: run.opts.MaxSteps,
		Progress: run.progress(stage, blk == run.largest),
	}
	outcome, err := iterate.NewWorkspace(run.team, len(x)).Solve(ctx, iterate.GMRES, problem, x, b)
	stage.Steps = outcome.Steps
	run.count(stage, blk == run.largest)
	if outcome.Converged {
		run.squares += math.Pow(outcome.Residual/run.norm, 2)
	} else if err == nil && !run.frozen.Load() {
		blk.first[side(run.transpose)].Store(1)
	}
	return outcome.Converged, err
}
