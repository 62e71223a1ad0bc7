// Package surrogate builds preconditioners on a sparse stand-in for a graph: its
// star sparsifier, or the last graph of its quadruple.
//
// Both need an Eulerian graph. A block with exits gets a ground vertex, which
// takes them in and gives back what the columns lack. One that is not balanced
// has its rows scaled first. The preconditioner is then that of the stand-in's
// principal submatrix without the ground.
package surrogate

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/schur"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
	"github.com/eulerian-go/dsolve/sparsify"
)

// Options choose the stand-in.
type Options struct {
	Quadruple bool // and not the star sparsifier
	Seed      uint64
	Threads   int
}

// chainEps is the error of a star sparsifier that serves as a preconditioner.
// Below ½, Richardson's iteration is sure to converge on it.
const chainEps = 0.4

const (
	alreadySparse = "the graph is already sparse, so its sparsifier is the graph itself and the elimination chain was built on that"
	noExpanders   = "the graph is already sparse, so each graph of its quadruple is the graph itself and the elimination chain was built on that"
	wasScaled     = "the matrix is not balanced, so a scaling that balances it was solved for before it was sparsified"
	notScalable   = "the scaling that balances the matrix is beyond the range of a float64, so nothing was sparsified and the elimination chain was built on the matrix itself"
)

var errWideScaling = errors.New("the scaling is out of range")

func (o Options) star() *sparsify.Options {
	return &sparsify.Options{Patch: sparsify.Star, Seed: o.Seed, Threads: o.Threads}
}

func (o Options) quadruple() *quadruple.Options {
	return &quadruple.Options{Seed: o.Seed, Threads: o.Threads}
}

// Build sparsifies a block and returns its preconditioner, as mmatrix.Options.Build does.
func (o Options) Build(ctx context.Context, b mmatrix.Block) (inverse mmatrix.Inverse, notes []string, err error) {
	e, err := o.makeEulerian(ctx, b)
	if errors.Is(err, errWideScaling) {
		return o.unsparsified(ctx, b)
	} else if err != nil {
		return nil, nil, err
	}
	if o.Quadruple {
		var q *quadruple.Quadruple
		if q, err = quadruple.New(ctx, e.graph, o.quadruple()); err == nil {
			inverse, notes, err = o.Nested(ctx, q, e.vertices)
		}
	} else {
		var h *sparsify.Result
		if h, err = sparsify.Spectral(ctx, e.graph, chainEps, o.star()); err == nil {
			inverse, err = o.chain(ctx, schur.Of(h.Graph, e.graph.Order()), e.vertices)
			notes = noteIf(h.Unchanged, alreadySparse)
		}
	}
	if err != nil || e.scale == nil {
		return inverse, notes, err
	}
	return unscaled(inverse, e.scale), append(notes, wasScaled), nil
}

// unsparsified returns the block's own chain, which rescales as it goes.
func (o Options) unsparsified(ctx context.Context, b mmatrix.Block) (mmatrix.Inverse, []string, error) {
	system, err := mmatrix.New(ctx, b.Weights, b.Exit, mmatrix.Options{Method: mmatrix.Chain, Seed: o.Seed, Threads: o.Threads})
	if err != nil {
		return nil, nil, err
	}
	inverse, err := system.Inverse(ctx)
	return inverse, []string{notScalable}, err
}

func noteIf(condition bool, text string) []string {
	if condition {
		return []string{text}
	}
	return nil
}

// eulerian is a graph whose principal submatrix on vertices is a block with its rows scaled.
type eulerian struct {
	graph    *laplacian.Graph
	vertices []int32   // nil for all
	scale    []float64 // nil for ones
}

func (o Options) makeEulerian(ctx context.Context, b mmatrix.Block) (e eulerian, err error) {
	n, w := b.Weights.Rows(), b.Weights
	diagonal := w.RowSums(nil)
	for v, exit := range b.Exit {
		diagonal[v] += exit
	}
	source := diagonal // what the ground gives each vertex, once the edges into it are taken off
	if !b.Balanced {
		if e.scale, source, err = o.scaling(ctx, b, diagonal); err != nil {
			return e, err
		}
	}
	room := w.Len() + 2*len(b.Exit)
	from, to, weight := kernel.Make[int32](room)[:0], kernel.Make[int32](room)[:0], kernel.Make[float64](room)[:0]
	add := func(u, v int32, value float64) {
		if e.scale != nil && int(u) < n {
			value *= e.scale[u]
		}
		from, to, weight = append(from, u), append(to, v), append(weight, value)
	}
	entering := make([]float64, n)
	for u := range n {
		index, value := w.Row(u)
		for k, v := range index {
			add(int32(u), v, value[k])
			entering[v] += value[k]
		}
	}
	for v, exit := range b.Exit {
		if b.Balanced {
			source[v] = slack(diagonal[v], entering[v])
		}
		add(int32(v), int32(n), exit)
		add(int32(n), int32(v), source[v])
		e.vertices = append(e.vertices, int32(v))
	}
	if b.Exit != nil {
		n++
	}
	e.graph, err = laplacian.FromTriplets(n, from, to, weight)
	return e, err
}

// slack is what a diagonal entry has beyond the others of its row or column, rounding aside.
func slack(diagonal, others float64) float64 {
	if diagonal-others <= kernel.BalanceTolerance*diagonal {
		return 0
	}
	return diagonal - others
}

// scaling returns a positive s with Aᵀs = source, which is 0 for a singular block
// and else the same for every vertex. The largest flow s·diagonal is 1.
func (o Options) scaling(ctx context.Context, b mmatrix.Block, diagonal []float64) (scale, source []float64, err error) {
	const leastFlow = 1e-250
	opts, n := entrywise.Options{Tol: 1e-9, Seed: o.Seed, Threads: o.Threads}, len(diagonal)
	if b.Exit == nil {
		scale, _, err = entrywise.Stationary(ctx, b.Weights, nil, opts)
	} else {
		var system *entrywise.System
		if system, err = entrywise.New(ctx, b.Weights, b.Exit, opts); err == nil {
			scale, _, err = system.Solve(ctx, kernel.Filled(n, 1.0), true)
		}
	}
	// A rough scaling only makes the preconditioner rougher.
	if err != nil && (scale == nil || !errors.Is(err, fault.ErrNotConverged)) {
		return nil, nil, err
	}
	flows := floats.MulTo(make([]float64, n), scale, diagonal)
	largest := floats.Max(flows)
	for v, flow := range flows {
		if scale[v] = flow / largest / diagonal[v]; !(flow/largest >= leastFlow && scale[v] > 0 && scale[v] <= math.MaxFloat64) {
			return nil, nil, errWideScaling
		}
	}
	return scale, kernel.Filled(n, 1/largest), nil
}

// unscaled turns an inverse of diag(scale)·A into one of A.
func unscaled(inverse mmatrix.Inverse, scale []float64) mmatrix.Inverse {
	return func(x, b []float64, transpose bool) {
		if transpose {
			inverse(x, b, true)
			floats.Mul(x, scale)
		} else {
			inverse(x, floats.MulTo(x, scale, b), false)
		}
	}
}
