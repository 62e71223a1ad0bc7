package precond

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Jacobi returns the inverse of the diagonal. It has no set-up, and is enough for a
// dense graph that mixes fast.
func Jacobi(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, newJacobi)
}

func newJacobi(_ context.Context, r *mmatrix.Request) (mmatrix.Preconditioner, error) {
	reciprocal := inverseDiagonal(r)
	return byVertex(r, func(team *kernel.Team) inverse {
		ops := kernel.NewVectors(team)
		return func(x, b []float64, _ bool) { ops.Multiply(x, b, reciprocal) }
	}), nil
}

func inverseDiagonal(r *mmatrix.Request) []float64 {
	inverse := kernel.Clone(r.Matrix.Diagonal(r.Team))
	invert(inverse)
	return inverse
}

// invert replaces each entry by its reciprocal, or by 0 where it is too small to have one.
func invert(x []float64) {
	for i, e := range x {
		x[i] = 0
		if e >= kernel.Smallest {
			x[i] = 1 / e
		}
	}
}
