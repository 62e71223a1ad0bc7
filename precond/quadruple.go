package precond

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
)

// Quadruple returns nested Richardson iterations down the graph's quadruple: a
// few steps in G₁ preconditioned by G₂, in G₂ by G₃, and in G₃ by its elimination
// chain. A graph that is not balanced is first scaled so that it is.
//
// It is a linear map that approximates the inverse for G₁. That is up to 1 + 2β
// times too small, so an iteration should choose its own step length.
func Quadruple(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.External, Build: opts.surrogate(true).Build})
}

// FromQuadruple returns the preconditioner of [Quadruple] for a quadruple that the
// caller keeps, as it stands: later updates do not change it. The graph must be
// Eulerian, or the error is quadruple.ErrNotEulerian, and Options.Slack must be nil.
func FromQuadruple(ctx context.Context, q *quadruple.Quadruple, opts *Options) (Preconditioner, error) {
	if q == nil || opts != nil && opts.Slack != nil {
		return nil, fault.New(ErrOption, "there must be a quadruple, and no slack")
	}
	if g, err := q.Graph(0); err != nil {
		return nil, err
	} else if !g.IsEulerian() {
		return nil, fault.New(quadruple.ErrNotEulerian, "a quadruple preconditions its graph only while that is Eulerian")
	}
	apply, _, err := opts.surrogate(true).Nested(ctx, q, nil)
	if err != nil {
		return nil, err
	}
	return inverse(apply), nil
}
