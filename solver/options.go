package solver

import (
	"errors"
	"math"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/surrogate"
)

// The kinds of failure, for errors.Is. Bad matrices and vectors also give the
// errors of package laplacian.
var (
	// ErrNotConverged comes with a Result that holds the best x found and its residual.
	ErrNotConverged = fault.ErrNotConverged
	// ErrNoSolution is a singular system whose b is not in its range.
	ErrNoSolution = fault.ErrNoSolution
	// ErrNotDominant is a matrix too far from diagonal dominance to be solved.
	ErrNotDominant = errors.New("matrix is not diagonally dominant")
	// ErrOption is an option out of range.
	ErrOption = fault.ErrOption
)

// Method chooses the preconditioner.
type Method string

// The methods.
const (
	// Auto starts with Gauss–Seidel, or on a dense matrix with the diagonal ("jacobi").
	// While convergence is slow it moves on to
	// contraction, to ever denser chains, and last to exact elimination.
	Auto Method = "auto"
	// GaussSeidel is symmetric Gauss–Seidel, which suits expanders.
	GaussSeidel Method = "gauss-seidel"
	// Contraction is multigrid on contracted graphs, which suits Eulerian graphs.
	Contraction Method = "contraction"
	// Chain is the chain of sparsified Schur complements.
	Chain Method = "chain"
	// Exact is sparse elimination without subtraction.
	Exact Method = "exact"
	// Sparsifier is the chain of the graph's star sparsifier, which a Dynamic keeps under updates.
	Sparsifier Method = "sparsifier"
	// Quadruple is nested Richardson iterations down the graph's sparsification
	// quadruple, which a Dynamic keeps even under updates that depend on its answers.
	Quadruple Method = "quadruple"
)

// Iteration chooses how the preconditioner is applied.
type Iteration string

// The iterations.
const (
	// AutoIteration is BiCGStab, or GMRES with contraction and with the
	// preconditioners of last resort.
	AutoIteration Iteration = "auto"
	// Richardson takes steps x += η M⁻¹(b − A x), and finds η itself.
	Richardson Iteration = "richardson"
	// GMRES is restarted flexible GMRES.
	GMRES Iteration = "gmres"
	// BiCGStab restarts where it breaks down.
	BiCGStab Iteration = "bicgstab"
)

// Options control a solve. The zero value, like a nil pointer, is the default.
type Options struct {
	// Tol bounds ‖b − A x‖₂ / ‖b‖₂. Zero means 1e-8.
	Tol       float64
	Method    Method    // empty means Auto
	Iteration Iteration // empty means AutoIteration
	// Project solves for the part of b that has a solution, which gives the
	// least-squares solution. The residual is then measured against that part.
	Project bool
	// MaxIterations bounds the preconditioner applications in one attempt at one
	// strongly connected block. Zero means to go on while progress is made.
	MaxIterations int
	// Seed seeds the sampling. The same seed and thread count give the same bits.
	Seed uint64
	// Threads is the number of threads for one solve. Zero means every core.
	Threads int
	// Progress, if set, is given the running method, the number of iterations and
	// the relative residual, on the goroutine of the call that is solving.
	Progress func(stage string, step int, value float64)
}

// Result is a solution and how it was found.
type Result struct {
	X []float64
	// Residual is ‖b − A x‖₂ / ‖b‖₂, recomputed from the input.
	Residual float64
	// Removed is the norm of the part of b that Options.Project took away, over that of b.
	Removed float64
	// Method names what finished the largest block, such as "chain+bicgstab".
	Method string
	// Iterations counts the applications of a preconditioner.
	Iterations int
	// Stages lists everything that ran.
	Stages []Stage
	// Notes are remarks that a user should see.
	Notes []string
}

// Stage is a preconditioner and an iteration that ran together.
type Stage struct {
	Method     Method
	Iteration  Iteration // empty for a direct solve
	Iterations int
	// Reused says that a Dynamic built the preconditioner for an earlier matrix.
	Reused bool
}

// resolve fills in the defaults, and gives the options for the solver of blocks.
func (o *Options) resolve() (opts Options, inner mmatrix.Options, err error) {
	if o != nil {
		opts = *o
	}
	if opts.Tol == 0 {
		opts.Tol = 1e-8
	}
	if !(opts.Tol > 0) || math.IsInf(opts.Tol, 0) {
		return opts, inner, fault.New(ErrOption, "the tolerance must be a positive number, not %g", opts.Tol)
	}
	if opts.Threads < 0 || opts.MaxIterations < 0 {
		return opts, inner, fault.New(ErrOption, "the numbers of threads and of iterations cannot be negative")
	}
	inner = mmatrix.Options{MaxSteps: opts.MaxIterations, Seed: opts.Seed, Threads: opts.Threads, Progress: opts.Progress}
	switch opts.Method {
	case "", Auto:
	case GaussSeidel:
		inner.Method = mmatrix.Sweeps
	case Contraction:
		inner.Method = mmatrix.Contraction
	case Chain:
		inner.Method = mmatrix.Chain
	case Exact:
		inner.Method = mmatrix.Exact
	case Sparsifier, Quadruple:
		inner.Method, inner.Name, inner.Build = mmatrix.External, string(opts.Method), opts.surrogate().Build
	default:
		return opts, inner, fault.New(ErrOption, "there is no method %q", opts.Method)
	}
	switch opts.Iteration {
	case "", AutoIteration:
	case Richardson:
		inner.Iteration, inner.Fixed = iterate.Richardson, true
	case GMRES:
		inner.Iteration, inner.Fixed = iterate.GMRES, true
	case BiCGStab:
		inner.Iteration, inner.Fixed = iterate.BiCGStab, true
	default:
		return opts, inner, fault.New(ErrOption, "there is no iteration %q", opts.Iteration)
	}
	return opts, inner, nil
}

func (o *Options) surrogate() surrogate.Options {
	return surrogate.Options{Quadruple: o.Method == Quadruple, Seed: o.Seed, Threads: o.Threads}
}
