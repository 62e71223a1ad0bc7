// Package iterate solves A x = b by preconditioned iterations, and judges every
// result by its recomputed residual.
package iterate

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// Method is a kind of iteration.
type Method uint8

// The iterations. All precondition on the right, so they see the true residual.
const (
	BiCGStab Method = iota
	GMRES
	Richardson
	// Refinement is for an M that is exact but for rounding: x += M(b − A x).
	Refinement
)

func (m Method) String() string { return [...]string{"bicgstab", "gmres", "richardson", ""}[m] }

// Named returns the method with the given name, or otherwise if there is none.
func Named(name string, otherwise Method) Method {
	for _, method := range []Method{BiCGStab, GMRES, Richardson} {
		if name == method.String() {
			return method
		}
	}
	return otherwise
}

// Problem is a system and the terms on which to work at it.
type Problem struct {
	// A sets dst = A x, and M sets dst to roughly the solution of A dst = x.
	// Neither changes x. M need not be linear.
	A, M func(dst, x []float64)
	// Step, if set, does M(z, r) and then A(image, z), for less than the two cost apart.
	Step func(z, image, r []float64)
	// InRange, if set, clears a residual of what rounding has put outside the range of a singular A.
	InRange func(r []float64)
	// Target is the 2-norm of b − A x at which to stop.
	Target float64
	// Budget ends the run once its rate of convergence shows that it needs more
	// than this many further applications of M, or once it has had three times as many.
	Budget int
	// Limit, unless 0, is the most applications of M allowed.
	Limit int
	// Basis is the number of steps between restarts of GMRES. Zero chooses it from the size.
	Basis int
	// Grace is the number of applications before the rate is judged.
	Grace int
	// Spiked says that b is concentrated on a few rows, on which BiCGStab would break down with its usual shadow vector.
	Spiked bool
	// Rough says that the caller refines x by a residual in higher precision. The run
	// then ends with the first cycle that reaches its aim, wherever rounding has left x.
	Rough bool
	// Progress, if set, sees the residual norm after each application.
	Progress func(step int, residual float64)
}

// step sets z = M r and image = A z.
func (p *Problem) step(z, image, r []float64) {
	if p.Step != nil {
		p.Step(z, image, r)
		return
	}
	p.M(z, r)
	p.A(image, z)
}

// Outcome is how a run ended.
type Outcome struct {
	Steps     int     // applications of M
	Residual  float64 // of the x that was left, recomputed
	Converged bool
	// Floor is set where the iteration made progress and the recomputed
	// residual did not follow: rounding stands in the way.
	Floor bool
	// Forecast is the number of further steps that a run which was too slow would have needed.
	Forecast float64
}

// Workspace holds the vectors of an iteration. After a method's first run at the
// largest size it allocates nothing. It is not safe for concurrent use.
type Workspace struct {
	ops     *kernel.Vectors
	n       int
	vectors [][]float64
	arnoldi arnoldi

	ctx     context.Context
	problem Problem
	steps   int
	unit    float64   // a cycle works on the residual divided by this
	aim     float64   // a cycle ends at this residual, in its unit, whatever the target
	history []float64 // the least residual so far, after each step
	verdict verdict
}

const (
	// deepestCycle is the most that one cycle gains: further down, a recurrence drifts from the truth.
	deepestCycle = 1e-12
	// checkingCycle is the gain asked of a later cycle, enough to tell whether rounding is in the way.
	checkingCycle = 1e-3
	// nearRounding is the gain beyond which rounding outside the range of A starts to matter.
	nearRounding = 1e-9
	// A cycle that leaves more than leastGain of the residual has failed, and mostFailures end the run.
	leastGain    = 0.99
	mostFailures = 3
)

// verdict is why a cycle ended.
type verdict uint8

const (
	restart verdict = iota // its basis is full, or it broke down
	reached
	tooSlow
)

// NewWorkspace returns a workspace that runs on team.
func NewWorkspace(team *kernel.Team) *Workspace { return WorkspaceOn(kernel.NewVectors(team)) }

// WorkspaceOn returns a workspace that takes its sums from ops. Where those span
// several processes, Problem.Basis must be set, and the context must end on all at once.
func WorkspaceOn(ops *kernel.Vectors) *Workspace {
	return &Workspace{ops: ops, history: make([]float64, 0, 256)}
}

func (w *Workspace) vector(i int) []float64 {
	for len(w.vectors) <= i {
		w.vectors = append(w.vectors, nil)
	}
	w.vectors[i] = kernel.Resized(w.vectors[i], w.n)
	return w.vectors[i]
}

// Solve improves x, and never leaves it worse. The error is the context's.
//
// It runs in cycles. Each finds a correction for the true residual, scaled to
// norm 1, so a breakdown or a drifting recurrence costs only a restart.
func (w *Workspace) Solve(ctx context.Context, method Method, p Problem, x, b []float64) (Outcome, error) {
	w.n = len(x)
	r, e := w.vector(0), w.vector(1)
	norm := w.ops.Norm(x)
	if norm == 0 {
		w.ops.Copy(r, b)
		norm = w.ops.Norm(r)
	} else {
		norm = w.residual(p, r, x, b)
	}
	w.ctx = ctx
	w.problem = p
	w.steps = 0
	w.history = append(w.history[:0], norm)
	floor, forecast := false, 0.0
	w.aim = deepestCycle
	for failures := 0; norm > p.Target && norm <= math.MaxFloat64 && failures < mostFailures && !floor; {
		w.unit = max(norm, 0x1p-1000)
		w.verdict = restart
		w.ops.Scale(r, 1/w.unit, r)
		if p.InRange != nil && (failures > 0 || norm < nearRounding*w.history[0]) {
			p.InRange(r)
		}
		w.ops.Clear(e)
		switch method {
		case BiCGStab:
			w.bicgstab(e, r, failures > 0 || p.Spiked)
		case GMRES:
			w.gmres(e)
		case Richardson:
			w.richardson(e, r)
		case Refinement:
			p.M(e, r)
			w.goOn(0)
		}
		w.ops.Combine(e, x, w.unit, e, 0, x)
		next := w.residual(p, r, e, b)
		if w.verdict == reached {
			w.aim = checkingCycle
		}
		floor = (w.verdict == reached || w.history[w.steps] < next/4) && !(next < norm/2) && !(next <= p.Target)
		floor = floor || p.Rough && w.verdict == reached
		if !(next < leastGain*norm) {
			failures++
		}
		if next < norm {
			w.ops.Copy(x, e)
			norm = next
		} else {
			w.residual(p, r, x, b)
		}
		if w.verdict == tooSlow {
			forecast = w.forecast()
			break
		}
		w.history[len(w.history)-1] = norm
	}
	w.ctx, w.problem = nil, Problem{}
	if norm <= p.Target {
		return Outcome{Steps: w.steps, Residual: norm, Converged: true}, nil
	}
	return Outcome{Steps: w.steps, Residual: norm, Floor: floor, Forecast: forecast}, ctx.Err()
}

func (w *Workspace) residual(p Problem, r, x, b []float64) float64 {
	p.A(r, x)
	w.ops.Combine(r, b, -1, r, 0, b)
	return w.ops.Norm(r)
}

// goOn records a step that left the given residual, in the cycle's unit, and
// reports whether the cycle should take another.
func (w *Workspace) goOn(residual float64) bool {
	p := &w.problem
	w.steps++
	best := w.history[len(w.history)-1]
	if residual*w.unit < best {
		best = residual * w.unit
	}
	w.history = append(w.history, best)
	if p.Progress != nil {
		p.Progress(w.steps, residual*w.unit)
	}
	// The margin lets the recomputed residual pass too.
	if residual*w.unit <= 0.95*p.Target || residual < w.aim {
		w.verdict = reached
	} else if w.ctx.Err() != nil || w.steps >= 3*p.Budget || w.steps == p.Limit || w.steps >= p.Grace && w.forecast() > float64(p.Budget) {
		w.verdict = tooSlow
	}
	return w.verdict == restart && residual <= math.MaxFloat64
}

// forecast is the number of steps still needed at the rate of the later half of the run.
func (w *Workspace) forecast() float64 {
	now, then := w.history[w.steps], w.history[w.steps/2]
	if now >= then {
		return math.Inf(1)
	}
	perStep := math.Log(then/now) / float64(w.steps-w.steps/2)
	return math.Log(now/max(w.problem.Target, 1e-16*w.history[0])) / perStep
}
