// Package solver solves linear systems A x = b in directed Laplacians and
// diagonally dominant matrices, once, for many right-hand sides, or while the
// matrix changes.
//
// A may be the Laplacian of any directed graph in either orientation, a matrix
// that is diagonally dominant by rows or by columns with entries of any sign, or
// the negative of one. A matrix that only nearly qualifies is preconditioned by
// the nearest one that does. A singular system gets its minimum-norm solution,
// unless it is the rows short of dominance that make it singular.
//
// A nil error means that the residual was recomputed from the input and meets
// the tolerance.
package solver

import (
	"context"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// Solve returns the x with A x = b. For the transposed system, pass a.T().
//
// For a graph g, pass g.Laplacian() or its T(): that keeps weights which a
// stored diagonal would round away. With ErrNotConverged, and with the context's
// error once iterations have begun, the Result holds the best x found.
func Solve(ctx context.Context, a mat.Matrix, b []float64, opts *Options) (*Result, error) {
	s, err := analyse(ctx, a, opts)
	if err != nil {
		return nil, err
	}
	return s.solve(ctx, b, false)
}

// Solver is a matrix set up for many solves. It is safe for concurrent use, and
// an answer does not depend on the solves that came before it.
type Solver struct {
	reduction
	opts      Options
	system    *mmatrix.System
	nullspace *nullspace // nil where M is nonsingular
	// transposed returns the transpose of the stored matrix.
	transposed func() kernel.CSR
}

// New sets a up: it chooses a preconditioner by a short trial and builds it.
// The Solver keeps no reference to anything that the caller can change.
func New(ctx context.Context, a mat.Matrix, opts *Options) (*Solver, error) {
	s, err := analyse(ctx, a, opts)
	if err != nil {
		return nil, err
	}
	if err := s.system.Settle(ctx, s.flipped); err != nil {
		return nil, err
	}
	return s, nil
}

// Solve returns the x with A x = b, as the function Solve does.
func (s *Solver) Solve(ctx context.Context, b []float64) (*Result, error) {
	return s.solve(ctx, b, false)
}

// SolveTranspose returns the x with Aᵀ x = b.
func (s *Solver) SolveTranspose(ctx context.Context, b []float64) (*Result, error) {
	return s.solve(ctx, b, true)
}

func analyse(ctx context.Context, a mat.Matrix, opts *Options) (*Solver, error) {
	resolved, inner, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	r, err := reduce(a, kernel.NewTeam(resolved.Threads), kernel.LocalOrder)
	if err != nil {
		return nil, err
	}
	system, err := r.newSystem(ctx, inner)
	if err != nil {
		return nil, err
	}
	return newSolver(r, system, resolved), nil
}

func (r *reduction) newSystem(ctx context.Context, opts mmatrix.Options) (*mmatrix.System, error) {
	if r.near() {
		opts.Progress = nil // the outer iteration reports
	}
	return mmatrix.New(ctx, r.w, r.exit, opts)
}

func newSolver(r reduction, system *mmatrix.System, opts Options) *Solver {
	s := &Solver{reduction: r, opts: opts, system: system, nullspace: newNullspace(system, r.lent, opts)}
	s.transposed = sync.OnceValue(func() kernel.CSR { return r.stored.Transpose(nil, r.n) })
	return s
}

// operator returns the input matrix, or its transpose.
func (s *Solver) operator(transpose bool) operator {
	switch g := s.system.Graph(); {
	case s.stored.Start == nil:
		return operator{g.Rows(transpose != s.flipped), g.Out, s.system.Diagonal()}
	case transpose:
		return operator{rows: s.transposed()}
	}
	return operator{rows: s.stored}
}
