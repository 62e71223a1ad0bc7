// Package pagerank computes weighted and personalized PageRank at any damping
// from 0 to 1, on fixed and changing graphs, with a bound on the error.
//
// A walk at u follows the edge u → v with probability α·w(u, v) / Σₓ w(u, x),
// self-loops included, and with probability 1 − α teleports to a vertex drawn
// from the personalization. PageRank is the share of its time that the walk
// spends at each vertex. At α = 1 it is the limit as α rises to 1.
//
// The method is chosen for each strongly connected component: Gauss–Seidel
// sweeps with extrapolation while they converge fast, and otherwise exact
// elimination or a chain of sparsified Schur complements.
package pagerank

import (
	"context"
	"sync"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Result is a PageRank vector, with how it was found and how right it is.
type Result struct {
	// Values holds each vertex's rank. They are nonnegative and sum to 1, within Error.
	Values []float64
	// Error bounds Σ|Values[u] − true rank of u|, rounding included.
	Error float64
	// Proven says that Error is a bound, and not an estimate. It can be false
	// only at damping 1, on a large graph where a walk takes some 1e13 steps to
	// mix or the ranks span hundreds of decades.
	Proven bool
	// Method names what ran, joined by "+" if several methods did: "sweeps",
	// "exact", "contraction", "chain" and "anchors". It is "graph" where the edges
	// alone gave the answer.
	Method string
	// Iterations counts the sweeps and preconditioned steps of the component that
	// took the most.
	Iterations int
}

// Rank returns the PageRank of g, which can be a *laplacian.Graph, a gonum graph
// or any square mat.Matrix. If the tolerance is missed, the best answer comes
// with an error that wraps ErrNotConverged.
func Rank(ctx context.Context, g laplacian.Source, opts *Options) (*Result, error) {
	r, err := New(ctx, g, opts)
	if err != nil {
		return nil, err
	}
	return r.rank(ctx, r.teleport, nil)
}

// Ranker answers many personalizations of one graph at one damping. They share
// its ordering and every factorization that one of them turns out to need. It is
// safe for concurrent use, and no answer depends on the ones before it.
type Ranker struct {
	settings
	graph    kernel.CSR
	teleport []float64 // of the options; nil if uniform
	walk     walk
	uniform  lazy[*answer] // for DanglingUniform
}

// walk finds ranks under DanglingStay, or else under DanglingTeleport.
type walk interface {
	solve(ctx context.Context, weights, guess []float64, tol float64) (*answer, error)
}

// answer is a result whose error has not been judged yet.
type answer struct {
	values    []float64
	bound     float64
	estimated bool
	// loyal is the probability that the walk, after a teleport, teleports again or
	// settles for good before it leaves a dead end.
	loyal float64
	tally
}

// New prepares g for Ranker.Rank.
func New(ctx context.Context, g laplacian.Source, opts *Options) (*Ranker, error) {
	graph, err := laplacian.From(g)
	if err != nil {
		return nil, err
	}
	set, personalization, err := opts.settings()
	if err != nil {
		return nil, err
	}
	teleport, err := personalization.weights(graph.Order())
	if err != nil {
		return nil, err
	}
	return newRanker(ctx, graph, set, teleport)
}

func newRanker(ctx context.Context, g *laplacian.Graph, set settings, teleport []float64) (*Ranker, error) {
	r := &Ranker{settings: set, teleport: teleport}
	r.graph.Start, r.graph.Index, r.graph.Value = g.CSR()
	err := ctx.Err()
	switch {
	case err != nil || g.Order() == 0:
	case set.damping == 1:
		r.walk = newLimit(r.graph, set)
	default:
		r.walk, err = newSystem(ctx, r.graph, set)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Rank returns the PageRank for p, which takes the place of the options'
// personalization unless it is the zero value. Errors are as for the function Rank.
func (r *Ranker) Rank(ctx context.Context, p Personalization) (*Result, error) {
	weights, err := p.weights(r.graph.Rows())
	if err != nil {
		return nil, err
	}
	if weights == nil {
		weights = r.teleport
	}
	return r.rank(ctx, weights, nil)
}

// memory holds the vectors from which the next answer, on a changed graph, can start.
type memory struct{ own, uniform []float64 }

// rank answers for the teleport weights. If there is a memory, it reads and renews it.
func (r *Ranker) rank(ctx context.Context, weights []float64, earlier *memory) (*Result, error) {
	if r.walk == nil {
		return &Result{Values: []float64{}, Proven: true, Method: tally{}.name()}, nil
	}
	if earlier == nil {
		earlier = &memory{}
	}
	mixes, tol := r.dangling == DanglingUniform && weights != nil, r.tol
	if mixes {
		tol *= 0.45
	}
	a, err := r.walk.solve(ctx, weights, earlier.own, tol)
	if err != nil {
		return nil, err
	}
	earlier.own = a.values
	if mixes && a.loyal < 1 {
		uniform, err := r.uniform.get(func() (*answer, error) { return r.walk.solve(ctx, nil, earlier.uniform, tol) })
		if err != nil {
			return nil, err
		}
		earlier.uniform, a = uniform.values, mix(a, uniform)
	}
	result := &Result{a.values, a.bound, !a.estimated, a.name(), a.iterations}
	if !(a.bound <= r.tol) {
		return result, fault.New(ErrNotConverged, "the 1-norm error may be %.2g, above the tolerance %.2g", a.bound, r.tol)
	}
	return result, nil
}

// mix returns the ranks under DanglingUniform. Until it leaves a dead end the
// walk is that of own, and from then until it teleports that of uniform.
func mix(own, uniform *answer) *answer {
	m := &answer{values: kernel.Make[float64](len(own.values)), estimated: own.estimated || uniform.estimated}
	for u := range m.values {
		m.values[u] = own.loyal*own.values[u] + (1-own.loyal)*uniform.values[u]
	}
	// The bound of own also covers what its error does to own.loyal, rounding aside.
	m.bound = own.bound + uniform.bound + 2*outputError
	m.tally = tally{own.methods | uniform.methods, own.iterations + uniform.iterations}
	return m
}

// lazy is a value that is made when first needed, and again if that fails.
type lazy[T any] struct {
	mutex sync.Mutex
	made  bool
	value T
}

func (l *lazy[T]) get(build func() (T, error)) (T, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var err error
	if !l.made {
		l.value, err = build()
		l.made = err == nil
	}
	return l.value, err
}
