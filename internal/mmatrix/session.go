package mmatrix

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// session is the work space and the running totals of one solve at a time.
type session struct {
	*System
	team     *kernel.Team
	ops      *kernel.Vectors
	climbers map[route]*climber
	directs  map[route]*direct
	x, b     []float64 // one block's share
	legacy   *legacy   // the largest block's latest preconditioner, which may be an earlier system's
	patch    *patch

	transpose bool
	once      bool    // apply each block's preconditioner once, with no iteration
	norm      float64 // of b, the unit of the sums below
	squares   float64 // of the blocks' residuals
	surplus   float64 // of the part of b, in closed classes, that has no solution
	missed    bool    // a block fell short of its target
	report    Report
}

func newSession(s *System, team *kernel.Team) *session {
	run := &session{System: s, team: team, ops: kernel.NewVectors(team), climbers: map[route]*climber{}, directs: map[route]*direct{}}
	if s.largest != nil {
		run.b = kernel.Make[float64](s.largest.size())
	}
	if s.whole == nil {
		run.x = kernel.Make[float64](len(run.b))
	}
	return run
}

// pass solves each block once, in the order in which they depend on each other.
func (run *session) pass(ctx context.Context, x, b []float64, target float64) error {
	if run.whole != nil {
		run.ops.Copy(run.b, b)
		return run.solveBlock(ctx, run.whole, x, run.b, target)
	}
	rows, count := run.graph.Rows(run.transpose), len(run.blocks)
	if run.largest == nil {
		run.report.Method = "substitution"
	}
	for k := range count {
		c := count - 1 - k
		if run.transpose {
			c = k
		}
		vertices := run.member[run.start[c]:run.start[c+1]]
		known := func(v int32) float64 {
			sum := b[v]
			index, value := rows.Row(int(v))
			for at, u := range index {
				if int(run.Label[u]) != c {
					sum += value[at] * x[u]
				}
			}
			return sum
		}
		if v := vertices[0]; len(vertices) == 1 {
			if sum := known(v); run.diagonal[v] > 0 {
				x[v] = sum / run.diagonal[v]
			} else {
				run.surplus += (sum / run.norm) * (sum / run.norm)
				x[v] = 0
			}
			continue
		}
		xs, bs := run.x[:len(vertices)], run.b[:len(vertices)]
		for i, v := range vertices {
			xs[i], bs[i] = x[v], known(v)
		}
		share := 0.9 * math.Sqrt(float64(len(vertices))/float64(len(x)))
		err := run.solveBlock(ctx, run.blocks[c], xs, bs, target*share)
		for i, v := range vertices {
			x[v] = xs[i]
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// count reports a stage that ran. The main block's names the method.
func (run *session) count(stage Stage, main bool) {
	if run.report.Add(stage); main {
		run.report.Method = stage.String()
	}
}

// progress returns the hook for a stage that is about to run. Only the main block has one.
func (run *session) progress(stage Stage, main bool) func(step int, residual float64) {
	if run.opts.Progress == nil || !main {
		return nil
	}
	name, before := stage.String(), run.report.Iterations
	return func(step int, residual float64) { run.opts.Progress(name, before+step, residual/run.norm) }
}

func (run *session) allowedSteps() int {
	if run.opts.MaxSteps == 0 {
		return math.MaxInt
	}
	return run.opts.MaxSteps
}

// solveBlock may change b.
func (run *session) solveBlock(ctx context.Context, blk *block, x, b []float64, target float64) error {
	if blk.centers(run.transpose) {
		surplus := blk.classes.center(b, run.norm)
		run.surplus += surplus
		if left := math.Pow(target/run.norm, 2) - surplus; left > 0 {
			target = max(math.Sqrt(left)*run.norm, target/10)
		}
	}
	if blk.minor() {
		p, err := blk.prepare(ctx, nil, exactRung, run.transpose)
		if err == nil {
			p.inverse(x, b, run.transpose)
			run.report.Add(Stage{Method: run.opts.name(Exact)})
		}
		return err
	}
	if done, err := run.solveByLegacy(ctx, blk, x, b, target); done || err != nil {
		return err
	}
	if run.once {
		return run.climber(blk, 1).applyOnce(ctx, x, b)
	}
	if blk.treelike {
		if done, err := run.solveTreelike(ctx, blk, x, b, target); done || err != nil {
			return err
		}
	}
	if blk.dense && blk.firstIndex(run.transpose) == 0 {
		if done, err := run.solveDense(ctx, blk, x, b, target); done || err != nil {
			return err
		}
	}
	return run.climber(blk, 1).solve(ctx, x, b, target)
}

func (run *session) climber(blk *block, width int) *climber {
	key := route{blk, run.transpose, width}
	if run.climbers[key] == nil {
		run.climbers[key] = &climber{session: run, route: key}
	}
	return run.climbers[key]
}
