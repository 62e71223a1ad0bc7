// Package precond offers dsolve's preconditioners on their own, for use inside
// other iterations. Package solver chooses among them and iterates for you.
//
// Each approximates the inverse of L = D_out − Aᵀ, the Laplacian of a graph, with
// Options.Slack added to its diagonal.
package precond

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
)

// ErrOption is an option out of range.
var ErrOption = fault.ErrOption

// Preconditioner is an approximate inverse of a matrix. Those of this package
// are safe for concurrent use.
type Preconditioner interface {
	// Apply sets dst to an approximate solution of L dst = r, or of Lᵀ dst = r.
	// Both have one entry for each vertex, and they do not overlap. Where L is
	// singular, r should have a solution, and dst approximates any one of them.
	Apply(dst, r []float64, transpose bool)
}

// Options control a set-up. The zero value, like a nil pointer, is the default.
type Options struct {
	// Slack is nil, or holds for each vertex a nonnegative number to add to the diagonal.
	Slack []float64
	// Seed seeds the sampling. The same seed and thread count give the same bits.
	Seed uint64
	// Threads is the number of threads. Zero means every core.
	Threads int
}

// GaussSeidel returns one damped symmetric Gauss–Seidel sweep. It costs almost
// nothing to set up, and is enough for an expander.
func GaussSeidel(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.Sweeps})
}

// Contraction returns one multigrid cycle on contracted graphs, for an Eulerian
// graph. It is not a linear map, so it needs Richardson or a flexible Krylov method.
func Contraction(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.Contraction})
}

// Chain returns an approximate LU factorization. It eliminates vertices of low
// degree first, and replaces the biclique that each leaves by a sparse, unbiased
// sample with the same in- and out-degrees.
func Chain(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.Chain})
}

// Exact returns the exact inverse, by elimination without subtraction. A graph
// whose factors would be too large gives laplacian.ErrTooLarge.
func Exact(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.Exact})
}

// inverse inverts the row form, which is Lᵀ.
type inverse mmatrix.Inverse

func (f inverse) Apply(dst, r []float64, transpose bool) { f(dst, r, !transpose) }

// build applies a method to each strongly connected block. Small blocks beside
// the largest are solved exactly.
func build(ctx context.Context, src laplacian.Source, opts *Options, inner mmatrix.Options) (Preconditioner, error) {
	g, err := laplacian.From(src)
	if err != nil {
		return nil, err
	}
	var slack []float64
	if opts != nil {
		inner.Seed, inner.Threads = opts.Seed, opts.Threads
		if opts.Slack != nil && len(opts.Slack) != g.Order() {
			return nil, fault.New(laplacian.ErrSize, "there are %d slacks for %d vertices", len(opts.Slack), g.Order())
		}
		slack = kernel.Clone(opts.Slack)
	}
	for v, s := range slack {
		if !(s >= 0) {
			return nil, fault.New(ErrOption, "the slack of vertex %v is %g", fault.V(v), s)
		}
	}
	var w kernel.CSR
	w.Start, w.Index, w.Value = g.WithoutLoops().CSR()
	system, err := mmatrix.New(ctx, w, slack, inner)
	if err != nil {
		return nil, err
	}
	apply, err := system.Inverse(ctx)
	if err != nil {
		return nil, err
	}
	return inverse(apply), nil
}
