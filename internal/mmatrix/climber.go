package mmatrix

import (
	"context"
	"errors"
	"math"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// route is a block, an orientation, and the number of right-hand sides at a time.
type route struct {
	block     *block
	transpose bool
	width     int
}

// climber takes a block up its ladder of preconditioners
// until it is solved. It iterates on vectors indexed by the layout's slots.
type climber struct {
	session *session
	route

	worker    *relax.Worker
	workspace *iterate.Workspace
	x, b      []float64
	column    []float64 // by vertex
	rung      rung      // the one that apply applies
	apply     func(x, b []float64)
}

// mount makes r the current rung.
func (c *climber) mount(ctx context.Context, r rung) error {
	if c.apply != nil && c.rung == r {
		return nil
	}
	run, transpose := c.session, c.transpose
	p, err := c.block.prepare(ctx, run.team, r, transpose)
	if err != nil {
		return err
	}
	if c.worker == nil {
		c.worker = p.layout.Worker(run.team, c.width)
		n := c.worker.Size()
		c.workspace = iterate.NewWorkspace(run.team, n)
		c.x, c.b = kernel.Make[float64](n), kernel.Make[float64](n)
	}
	c.rung = r
	if p.chain != nil {
		p.inverse = p.chain.Solver(run.team).Solve
	}
	switch {
	case p.levels != nil:
		c.apply = p.levels.Cycle(run.team, c.width).Apply
	case p.inverse != nil:
		in, out := kernel.Make[float64](c.block.size()), kernel.Make[float64](c.block.size())
		c.apply = func(x, b []float64) {
			for k := range c.width {
				c.worker.Column(in, b, k)
				p.inverse(out, in, transpose)
				c.worker.SetColumn(x, k, out)
			}
		}
	default:
		c.apply = func(x, b []float64) {
			run.ops.Clear(x)
			c.worker.Smooth(x, b)
		}
	}
	return nil
}

func (c *climber) applyOnce(ctx context.Context, x, b []float64) error {
	if err := c.mount(ctx, c.block.firstRung(c.transpose)); err != nil {
		return err
	}
	c.worker.ToSlots(c.b, b)
	c.apply(c.x, c.b)
	c.worker.FromSlots(x, c.x)
	return nil
}

func (c *climber) solve(ctx context.Context, x, b []float64, target float64) error {
	if err := c.mount(ctx, c.block.firstRung(c.transpose)); err != nil {
		return err
	}
	c.worker.ToSlots(c.x, x)
	c.worker.ToSlots(c.b, b)
	defer c.worker.FromSlots(x, c.x)
	return c.climb(ctx, target)
}

// climb works on c.x until its residual meets the target, or the rungs run out.
func (c *climber) climb(ctx context.Context, target float64) error {
	run, ladder, first := c.session, c.block.ladder(), c.block.firstIndex(c.transpose)
	allowed := run.allowedSteps()
	var outcome iterate.Outcome
	for at := first; at < len(ladder) && allowed > 0; at++ {
		err := c.mount(ctx, ladder[at])
		if errors.Is(err, fault.ErrTooLarge) {
			break // the last resort is out of reach
		}
		if err == nil {
			outcome, err = c.iterate(ctx, c.rung, c.worker.Product, c.apply, target, allowed, c.block == run.largest)
		}
		if err != nil {
			return err
		}
		if !run.frozen.Load() {
			c.block.first[side(run.transpose)].Store(int32(at))
		}
		if allowed -= outcome.Steps; outcome.Converged {
			if kept := run.legacy; c.block == run.largest && c.width == 1 && (kept == nil || kept.climber != c || at > first) {
				run.legacy = &legacy{climber: c, steps: outcome.Steps}
			}
			break
		}
		if noise := c.noise(); outcome.Residual < 5*noise || outcome.Floor && outcome.Residual < 30*noise {
			run.report.Floor = true
			break
		}
	}
	run.squares += (outcome.Residual / run.norm) * (outcome.Residual / run.norm)
	run.missed = run.missed || !outcome.Converged
	return nil
}

// iterate runs a rung's iteration with the product a and the preconditioner m, and
// reports it.
func (c *climber) iterate(ctx context.Context, r rung, a, m func(x, b []float64), target float64, allowed int, main bool) (iterate.Outcome, error) {
	run := c.session
	problem := iterate.Problem{A: a, M: m, Target: target, Budget: r.budget, Grace: r.grace, Limit: allowed}
	if c.block.centers(c.transpose) && c.block.system == run.System {
		problem.InRange = c.inRange
	}
	if r.method == Contraction {
		problem.Basis = contractionBasis
	}
	method := iterate.BiCGStab
	if run.opts.Fixed {
		method = run.opts.Iteration
	} else if r.gmres {
		method = iterate.GMRES
	}
	stage := Stage{Method: run.opts.name(r.method), Iteration: method.String()}
	if r.method == Exact && !run.opts.Fixed {
		method, stage.Iteration = iterate.Richardson, "" // a solve, refined if rounding calls for it
	}
	problem.Progress = run.progress(stage, main)
	outcome, err := c.workspace.Solve(ctx, method, problem, c.x, c.b)
	stage.Steps, stage.Reused = outcome.Steps, c.block.system != run.System
	if run.count(stage, main); main {
		run.report.Notes = c.block.notes
	}
	return outcome, err
}

func (c *climber) inRange(r []float64) {
	if c.column == nil {
		c.column = kernel.Make[float64](c.block.size())
	}
	column := c.column
	for k := range c.width {
		c.worker.Column(column, r, k)
		c.block.classes.center(column, 1)
		c.worker.SetColumn(r, k, column)
	}
}

// noise is the size of the rounding error in a residual of the current x.
func (c *climber) noise() float64 {
	squares := 0.0
	for v, d := range c.block.diagonal {
		for _, e := range c.x[int(c.worker.Slot[v])*c.width:][:c.width] {
			term := d * e / c.session.norm
			squares += term * term
		}
	}
	return 0x1p-52 * math.Sqrt(squares) * c.session.norm
}
