package precond

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/surrogate"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Sparsifier returns the elimination chain of the graph's star sparsifier, whose
// size does not depend on the number of edges. A sparse graph is its own
// sparsifier. One that is not balanced is first scaled so that it is.
func Sparsifier(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, mmatrix.Options{Method: mmatrix.External, Build: opts.surrogate(false).Build})
}

func (o *Options) surrogate(quadruple bool) surrogate.Options {
	if o == nil {
		return surrogate.Options{Quadruple: quadruple}
	}
	return surrogate.Options{Quadruple: quadruple, Seed: o.Seed, Threads: o.Threads}
}
