// Package solver solves linear systems A x = b in directed Laplacians, M-matrices and
// their relatives, once, for many right-hand sides, or while the matrix changes.
//
// A may be the Laplacian of any directed graph in either orientation, a matrix that is
// diagonally dominant by rows or by columns with entries of any sign, or one that
// becomes so in other units, as every nonsingular M-matrix and H-matrix does. Any other
// matrix gets GMRES with an incomplete factorization. A singular system gets its
// minimum-norm solution, unless it is the rows short of dominance that make it singular.
//
// A nil error means that the residual was recomputed from the input and meets the
// tolerance. So do the rows' backward errors, unless the result has a doubt.
package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/report"
	"github.com/eulerian-go/dsolve/internal/rowwise"
	"github.com/eulerian-go/dsolve/solver/internal/entrywise"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
	"github.com/eulerian-go/dsolve/solver/internal/normwise"
)

// Solve returns the x with A x = b. For the transposed system, pass a.T().
//
// For a graph g, pass g.Laplacian() or its T(): that keeps weights which a
// stored diagonal would round away. With ErrNotConverged, and with the context's
// error once iterations have begun, the Result holds the best x found.
func Solve(ctx context.Context, a mat.Matrix, b []float64, opts *Options) (*Result, error) {
	s, err := describe(a, opts)
	if err != nil {
		return nil, err
	}
	s.inner.Once = s.opts.Cache == nil
	var tried report.Report
	if s.suitsUnanalysed() {
		j, err := s.newJob(ctx, kernel.NewTeam(s.opts.Threads), b, false)
		if err != nil {
			return nil, err
		}
		if solved, err := j.solveUnanalysed(ctx); solved || err != nil {
			return j.finish(err)
		}
		tried = j.report
	}
	if err := s.setUp(ctx); err != nil {
		return nil, err
	}
	return s.solveAfter(ctx, tried, b, false)
}

// Solver is a matrix set up for many solves. It is safe for concurrent use, and
// an answer does not depend on the solves that came before it.
type Solver struct {
	reduction
	opts  Options
	inner ladder.Options
	// One of these is set, by the accuracy. Neither is where the diagonal has zeros.
	system  *normwise.System
	entries *entrywise.System

	units      []float64 // those of the entrywise system, or nil for the matrix's own
	shared     bool      // New has made it, so no solve may depend on another
	fallbacks  fallbacks
	workers    ladder.Workers
	nullspace  *nullspace              // nil where M is nonsingular
	transposed kernel.Lazy[kernel.CSR] // of the stored matrix
}

// New sets a up: it chooses a preconditioner by a short trial and builds it.
// The Solver keeps no reference to anything that the caller can change.
//
// With a Cache or the accuracy Entrywise, the first solves take the trial's place.
func New(ctx context.Context, a mat.Matrix, opts *Options) (*Solver, error) {
	s, err := analyse(ctx, a, opts)
	if err == nil && s.system != nil && s.opts.Cache == nil && s.opts.Preconditioner == nil {
		s.shared = true
		if s.nullspace != nil {
			s.nullspace.shared = true
		}
		err = s.system.Settle(ctx, s.flipped)
	}
	if err != nil {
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

// describe returns a Solver that knows the matrix's class, and is not yet set up.
func describe(a mat.Matrix, opts *Options) (*Solver, error) {
	resolved, inner, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	r, err := reduce(a, kernel.NewTeam(resolved.Threads), kernel.LocalOrder)
	return &Solver{reduction: r, opts: resolved, inner: inner}, err
}

func analyse(ctx context.Context, a mat.Matrix, opts *Options) (*Solver, error) {
	s, err := describe(a, opts)
	if err != nil {
		return nil, err
	}
	return s, s.setUp(ctx)
}

// setUp makes M, and finds its blocks and its kernel.
func (s *Solver) setUp(ctx context.Context) (err error) {
	if s.m == nil {
		s.setWeights(kernel.NewTeam(s.opts.Threads))
	}
	s.workers.Options = &s.inner
	if s.opts.Accuracy == Entrywise {
		return s.setUpEntrywise(ctx)
	}
	if math.IsInf(s.class.Shortfall, 0) {
		return nil
	}
	if s.system, err = normwise.New(ctx, s.m, s.inner); err != nil {
		return err
	}
	s.nullspace = newNullspace(s.system, s.opts)
	return nil
}

// input returns the caller's matrix, or its transpose.
func (s *Solver) input(team *kernel.Team, transpose bool) rowwise.Input {
	switch {
	case s.stored.Start == nil:
		return rowwise.Input{Rows: s.m.Rows(team, transpose != s.flipped), Weights: s.m, Diagonal: s.m.Diagonal(team)}
	case transpose:
		return rowwise.Input{Rows: s.transposed.Get(func() kernel.CSR { return s.stored.Transpose(team, s.n) })}
	}
	return rowwise.Input{Rows: s.stored}
}
