package ladder

import (
	"cmp"
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/internal/relax"
	"github.com/eulerian-go/dsolve/internal/report"
)

// Trial is one rung of a climb, as the judge is given it.
type Trial struct {
	*Block
	*Worker
	Rung      Rung
	Transpose bool
	// Preconditioner is set by Prepare or Resample.
	Preconditioner mmatrix.Preconditioner
	// Reused says that it was built for an earlier matrix, and has been patched.
	Reused bool

	at    int // the rung's number
	begin int // the worker's iterations when the climb began
	// longest is the most steps that a successful run has taken. Another right-hand side
	// needs about as many, though its residual may stand still for most of them.
	longest int
	// forecast is that of the last run, if it was too slow.
	forecast float64
}

// Prepare sets the rung's preconditioner, which every climb of the block shares.
func (t *Trial) Prepare(ctx context.Context) error {
	if t.Preconditioner != nil {
		return nil
	}
	if t.Rung.Method == option.Exact && !EliminatesCheaply(t.order, t.edges) {
		t.Tell(option.Exact, 0, 0)
	}
	p, err := t.prepare(ctx, t.Team, t.at)
	if err != nil {
		return err
	}
	t.Preconditioner = p.Preconditioner
	if t.Main {
		t.Report.Note(p.notes...)
	}
	return nil
}

func (b *Block) prepare(ctx context.Context, team *kernel.Team, at int) (built, error) {
	return b.built[at].Try(ctx, func() (p built, err error) {
		rung := b.rungs[at]
		r := &mmatrix.Request{Matrix: b.Matrix(), Team: team, Seed: b.opts.Seed + uint64(rung.samples), Samples: rung.samples, Rebalance: rung.rebalance}
		if rung.limit != nil {
			r.MaxWork, r.MaxBytes = rung.limit(shape{Block: b, Team: team})
			if b.opts.MaxBytes > 0 {
				r.MaxBytes = min(cmp.Or(r.MaxBytes, math.Inf(1)), b.opts.MaxBytes)
			}
		}
		r.Units, err = b.unitsFor(ctx, team, rung.Method)
		if rung.samples > 0 && err == nil { // a denser chain takes its scaling from the one before
			var previous built
			previous, err = b.prepare(ctx, team, at-1)
			r.Previous = previous.Preconditioner
		}
		if b.opts.Amend != nil && err == nil {
			p.notes, err = b.opts.Amend(ctx, r, b.Vertices)
		}
		if err == nil {
			p.Preconditioner, err = rung.construct(ctx, r)
		}
		if err == nil {
			p.notes = append(p.notes, p.Notes()...)
		}
		return p, err
	})
}

// unitsFor returns the units in which a method is to see a block that is not dominant, and else nil.
func (b *Block) unitsFor(ctx context.Context, team *kernel.Team, method string) ([]float64, error) {
	switch m := b.Matrix(); {
	case m.Dominant() || method == option.Jacobi || method == option.GaussSeidel || method == option.ILU:
		return nil, nil // these are the same in any units
	case method == option.Exact: // a pivot is a sum along its row, whose terms must not dwarf it
		return m.RoughUnits(team, false), nil
	default:
		return b.units.Try(ctx, func() ([]float64, error) { return b.opts.Dominate(ctx, team, m) })
	}
}

// Resample sets a preconditioner of the rung's kind that is built for this trial alone.
func (t *Trial) Resample(ctx context.Context, r mmatrix.Request) (err error) {
	r.Team = t.Team
	t.Preconditioner, err = t.Rung.construct(ctx, &r)
	return err
}

func (r *Rung) construct(ctx context.Context, request *mmatrix.Request) (mmatrix.Preconditioner, error) {
	p, err := r.build(ctx, request, nil)
	if err != nil {
		return nil, err
	}
	return p.(mmatrix.Preconditioner), nil
}

// Count reports steps that the judge took by itself, with the named iteration or none.
func (t *Trial) Count(iteration string, steps int) {
	stage := report.Stage{Method: t.Rung.Method, Iteration: iteration, Steps: steps, Reused: t.Reused}
	t.Report.Add(stage)
	if t.Main {
		t.Report.Main = stage
	}
}

// Tell reports the current error of a stage that the judge runs by itself, after steps that it has not counted yet.
func (t *Trial) Tell(stage string, steps int, value float64) {
	if t.Main && !t.Quiet {
		t.opts.Progress.Tell(stage, t.Report.Iterations+steps, value)
	}
}

func (t *Trial) stepsLeft() int {
	if t.opts.MaxSteps == 0 {
		return math.MaxInt
	}
	return t.opts.MaxSteps - (t.Report.Iterations - t.begin)
}

// Column is one right-hand side. Its vectors are indexed by vertex.
type Column struct {
	X, B []float64 // X holds a start, and is improved
	// Size, if not nil, holds the unit in which each row's residual is measured. All
	// the columns of a task have one, or none.
	Size []float64
	// Target is the 2-norm of the residual at which to stop, and Unit the one that progress reports as 1.
	Target, Unit float64
}

// Task is a system in the block's matrix, or its transpose.
type Task struct {
	// Up to Batch columns at a time share every pass over the matrix, and the coefficients of one iteration.
	Columns []Column
	// InRange, if set, clears a residual of what rounding has put outside the range of a singular block.
	InRange func(r []float64)
	// Spiked says that B is concentrated on a few rows, and Rough that the caller
	// refines X by a better residual. See iterate.Problem.
	Spiked, Rough bool
	// Patience is the number of steps, beyond the rung's own, before the rate is judged.
	Patience int
}

// Batch is the number of columns that share a pass.
const Batch = relax.Wide

// Iterate runs the rung's iteration with its preconditioner, and reports it. For several
// columns the outcome is that of the worst, with its residual in the first one's terms.
func (t *Trial) Iterate(ctx context.Context, task Task) (iterate.Outcome, error) {
	all := iterate.Outcome{Converged: true}
	if err := t.Prepare(ctx); err != nil {
		return all, err
	}
	for left := task.Columns; len(left) > 0; {
		width := 1
		if len(left) > 1 {
			width = Batch
		}
		op, err := t.Preconditioner.Bind(ctx, t.Team, t.Transpose, width)
		if err != nil {
			return all, err
		}
		part := task
		part.Columns = left[:min(len(left), op.Width())]
		left = left[len(part.Columns):]
		outcome, err := t.iterate(ctx, op, part)
		if err != nil {
			return outcome, err
		}
		all.Steps += outcome.Steps
		all.Residual = max(all.Residual, outcome.Residual*(task.Columns[0].Target/part.Columns[0].Target))
		all.Converged = all.Converged && outcome.Converged
		all.Floor = all.Floor || outcome.Floor
	}
	return all, nil
}

func (t *Trial) iterate(ctx context.Context, op *mmatrix.Operator, task Task) (iterate.Outcome, error) {
	method, first := iterate.Named(t.opts.Iteration, t.Rung.iteration), task.Columns[0]
	problem := t.problem(op, task, method)
	x, b := first.X, first.B
	if op.Slots != nil {
		x = t.load(op, &t.x, task.Columns, func(c Column) []float64 { return t.likeFirst(c.X, c, first) })
	}
	if op.Slots != nil || first.Size != nil {
		b = t.load(op, &t.b, task.Columns, func(c Column) []float64 { return t.likeFirst(c.B, c, first) })
	}
	// Where the solution is far larger than B, every step towards it raises the residual
	// at first. Short restarts of GMRES would never take one.
	if (task.Rough || first.Size != nil) && t.Rung.basis > 0 && t.Ops.Norm(x) == 0 {
		op.Inverse(x, b)
	}
	if first.Size != nil {
		t.weigh(op, &problem, t.load(op, &t.size, task.Columns, func(c Column) []float64 { return c.Size }))
		t.Ops.Multiply(b, b, t.reciprocal)
	}
	outcome, err := t.Krylov.Solve(ctx, method, problem, x, b)
	for k := 0; op.Slots != nil && k < len(task.Columns); k++ {
		c := task.Columns[k]
		op.Get(c.X, x, k)
		if c.Target != first.Target {
			t.Ops.Scale(c.X, c.Target/first.Target, c.X)
		}
	}
	if outcome.Converged || outcome.Floor {
		t.longest = max(t.longest, outcome.Steps)
	}
	t.forecast = outcome.Forecast
	t.Count(method.String(), outcome.Steps)
	return outcome, err
}

// likeFirst scales a vector of column c so that it has the first column's target. One norm then judges them all.
func (w *Worker) likeFirst(x []float64, c, first Column) []float64 {
	if c.Target == first.Target {
		return x
	}
	w.column = kernel.Resized(w.column, len(x))
	w.Ops.Scale(w.column, first.Target/c.Target, x)
	return w.column
}

func (t *Trial) problem(op *mmatrix.Operator, task Task, method iterate.Method) iterate.Problem {
	p := iterate.Problem{
		A: op.Product, M: op.Inverse, Target: task.Columns[0].Target,
		Budget: t.Rung.budget, Grace: max(t.Rung.grace, 2*t.longest) + task.Patience, Basis: t.Rung.basis, Spiked: task.Spiked, Rough: task.Rough, Limit: max(1, t.stepsLeft()),
	}
	if op.Step != nil {
		p.Step = func(z, image, r []float64) { op.Step(z, image, r, relax.Units{}) }
	}
	if t.Main && !t.Quiet && t.opts.Progress != nil {
		name, before := report.Stage{Method: t.Rung.Method, Iteration: method.String()}.String(), t.Report.Iterations
		p.Progress = func(step int, residual float64) { t.opts.Progress(name, before+step, residual/task.Columns[0].Unit) }
	}
	if task.InRange != nil {
		p.InRange = func(r []float64) {
			t.column = kernel.Resized(t.column, op.Order)
			for k := range task.Columns {
				op.Get(t.column, r, k)
				task.InRange(t.column)
				op.Put(r, k, t.column)
			}
		}
	}
	return p
}

// load puts a vector of each column into one of the operator's, in the given storage.
func (w *Worker) load(op *mmatrix.Operator, storage *[]float64, columns []Column, vector func(Column) []float64) []float64 {
	*storage = kernel.Resized(*storage, op.Size())
	if len(columns) < op.Width() {
		w.Ops.Clear(*storage)
	}
	for k, c := range columns {
		op.Put(*storage, k, vector(c))
	}
	return *storage
}

// weigh divides each row of a problem by its size: it becomes S⁻¹A x = S⁻¹b, with the preconditioner M⁻¹S.
func (w *Worker) weigh(op *mmatrix.Operator, p *iterate.Problem, size []float64) {
	w.reciprocal = kernel.Resized(w.reciprocal, len(size))
	w.Team.Range(len(size), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			w.reciprocal[i] = 0 // in a slot that holds no row
			if size[i] > 0 {
				w.reciprocal[i] = 1 / size[i]
			}
		}
	})
	p.A = func(dst, x []float64) {
		op.Product(dst, x)
		w.Ops.Multiply(dst, dst, w.reciprocal)
	}
	p.M = func(dst, r []float64) {
		w.scaled = kernel.Resized(w.scaled, len(size))
		w.Ops.Multiply(w.scaled, r, size)
		op.Inverse(dst, w.scaled)
	}
	if op.Step != nil {
		units := relax.Units{Size: size, Reciprocal: w.reciprocal}
		p.Step = func(z, image, r []float64) { op.Step(z, image, r, units) }
	}
}
