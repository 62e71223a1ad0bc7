package mmatrix

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/contract"
	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// isTreelike reports whether g, with directions ignored, has few more edges than
// vertices. Nearly all of such a graph is eliminated with no fill and no sampling.
func isTreelike(g contract.Graph) bool {
	n, m := g.Out.Rows(), g.Out.Len()
	allowed := n + n/32
	if m <= allowed || m > 2*allowed {
		return m <= allowed
	}
	twoWay := 0
	for v := range n {
		out, in := g.Out.Index[g.Out.Start[v]:g.Out.Start[v+1]], g.In.Index[g.In.Start[v]:g.In.Start[v+1]]
		if slices.Equal(out, in) {
			twoWay += len(out)
		}
	}
	return m-twoWay/2 <= allowed
}

// direct is the work space for solving a treelike block with its chain and no iteration.
type direct struct {
	solver  *elim.Solver
	product *kernel.Product
	r       []float64
}

// solveTreelike applies the chain, once more if rounding calls for it, and reports whether that was enough.
func (run *session) solveTreelike(ctx context.Context, blk *block, x, b []float64, target float64) (bool, error) {
	key := route{blk, run.transpose, 1}
	if run.directs[key] == nil {
		chain, err := blk.firstChain(ctx, run.team)
		if err != nil {
			return false, err
		}
		product := kernel.NewProduct(run.team, blk.diagonal, blk.graph.Rows(run.transpose))
		run.directs[key] = &direct{chain.Solver(run.team), product, kernel.Make[float64](len(x))}
	}
	d, stage := run.directs[key], Stage{Method: run.opts.name(Chain)}
	d.solver.Solve(x, b, run.transpose)
	for stage.Steps = 1; ; stage.Steps++ {
		d.product.Apply(d.r, x)
		run.ops.Combine(d.r, b, -1, d.r, 0, b)
		residual := run.ops.Norm(d.r)
		if residual <= target {
			run.squares += math.Pow(residual/run.norm, 2)
		} else if !(residual < 1e-3*run.ops.Norm(b)) {
			clear(x)
		} else if stage.Steps < 2 {
			d.solver.Solve(d.r, d.r, run.transpose)
			run.ops.Combine(x, x, 1, d.r, 0, x)
			continue
		}
		run.count(stage, blk == run.largest)
		return residual <= target, nil
	}
}
