package pagerank

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/solver"
)

// limit is PageRank at damping 1. A walk that can reach a closed class ends in one,
// however often dead ends send it back, and its ranks are those classes' stationary
// distributions, weighted by the chance of entering each. Otherwise they are in
// proportion to its visits from a start to a dead end.
//
// Every entry is found to a relative accuracy, which bounds the 1-norm error.
type limit struct {
	settings
	graph      kernel.CSR
	rounded    bool            // graph is not exactly the caller's walk
	matrix     *mmatrix.Matrix // a dead end has the slack 1
	classes    *mmatrix.Blocks
	stationary kernel.Lazy[*solver.Result]
}

func newLimit(g kernel.CSR, set settings) *limit {
	l := &limit{settings: set, graph: g}
	// Normalizing doubles the error of the visits, and that of a stationary vector.
	l.solver.Tol = min(l.solver.Tol, 0.1) / 5
	l.solver.Accuracy = solver.Entrywise
	l.shrinkHugeRows()
	slack := kernel.Make[float64](g.Rows())
	for u := range slack {
		if g.Start[u] == g.Start[u+1] {
			slack[u] = 1
		}
	}
	l.matrix = mmatrix.New(l.graph.OffDiagonal(nil), slack)
	l.classes = l.matrix.Blocks()
	return l
}

// shrinkHugeRows scales down, in a copy, each vertex's weights whose sum might overflow.
func (l *limit) shrinkHugeRows() {
	const shrink = 0x1p-32
	huge := func(w float64) bool { return w > shrink*math.MaxFloat64 }
	if !slices.ContainsFunc(l.graph.Value, huge) {
		return
	}
	l.graph.Value = kernel.Clone(l.graph.Value)
	for u := range l.graph.Rows() {
		if _, weight := l.graph.Row(u); slices.ContainsFunc(weight, huge) {
			for k, w := range weight {
				weight[k] = max(w*shrink, math.SmallestNonzeroFloat64)
				l.rounded = l.rounded || weight[k]/shrink != w
			}
		}
	}
}

func (l *limit) solve(ctx context.Context, weights [][]float64) ([]*answer, error) {
	return eachAlone(weights, func(w []float64) (*answer, error) { return l.solveOne(ctx, w) })
}

func (l *limit) solveOne(ctx context.Context, weights []float64) (*answer, error) {
	if weights == nil {
		weights = kernel.Filled(l.graph.Rows(), 1.0)
	}
	transient, ends := l.reach(weights)
	if len(ends) == 1 && l.dangling != DanglingUniform {
		transient = nil // the end is certain
	}
	flow, err := l.visits(ctx, transient, weights)
	if err != nil {
		return nil, err
	}
	a := &answer{Result: solver.Result{X: kernel.Make[float64](len(weights)), Proven: !l.rounded}}
	a.add(flow)
	if len(ends) == 0 {
		l.spread(a.X, transient, func(i int) exact.Wide { return exact.Scaled(flow.Frexp(i)) }, 1)
		a.Error = limitError(flow.Error)
		return a, nil
	}
	p, err := l.stationary.Try(ctx, func() (*solver.Result, error) { return unjudged(solver.Stationary(ctx, l.matrix, &l.solver)) })
	if err != nil {
		return nil, err
	}
	a.add(p)
	a.Error = limitError(flow.Error + p.Error + flow.Error*p.Error)

	entering, dead := l.arrivals(transient, flow, weights)
	if len(transient) == 0 && len(ends) == 1 {
		entering[ends[0]].Add(exact.Widen(1))
	}
	var settled exact.Accumulator
	for _, c := range ends {
		settled.Add(entering[c].Value())
	}
	a.teleportShare = settled.Value().Div(settled.Value().Add(dead)).Float()
	for _, c := range ends {
		members := l.classes.Members(c)
		l.spread(a.X, members, func(i int) exact.Wide { return exact.Scaled(p.Frexp(int(members[i]))) }, entering[c].Value().Div(settled.Value()).Float())
	}
	return a, nil
}

// visits returns the expected visits to each transient vertex, divided by its degree,
// of a walk that starts from the weights and stops at a dead end: Aᵀz = weights.
func (l *limit) visits(ctx context.Context, transient []int32, weights []float64) (*solver.Result, error) {
	if len(transient) == 0 {
		return &solver.Result{Proven: true}, ctx.Err()
	}
	return unjudged(solver.Solve(ctx, l.matrix.Restrict(transient).T(), kernel.Pick(weights, transient), &l.solver))
}

// limitError is the 1-norm error of a distribution made from entries with the given relative error.
func limitError(relative float64) float64 {
	const ownRoundings = 12 // in this file
	relative += ownRoundings * kernel.Roundoff
	if relative < 0.5 {
		return 2 * relative / (1 - 2*relative)
	}
	return math.Inf(1)
}

// reach returns the vertices outside closed classes that a walk from the weights can visit, and the closed classes.
func (l *limit) reach(weights []float64) (transient, ends []int32) {
	start := make([]bool, len(weights))
	for u, w := range weights {
		start[u] = w > 0
	}
	for u, reached := range kernel.Reach(l.graph, start, nil) {
		switch c := l.classes.Label[u]; {
		case reached && !l.classes.Closed[c]:
			transient = append(transient, int32(u))
		case reached && l.classes.Members(c)[0] == int32(u):
			ends = append(ends, c)
		}
	}
	return transient, ends
}

// arrivals returns the mass that enters each closed class, and dead ends.
func (l *limit) arrivals(transient []int32, flow *solver.Result, weights []float64) (entering []exact.Accumulator, dead exact.Wide) {
	entering = make([]exact.Accumulator, l.classes.Count())
	for u, c := range l.classes.Label {
		entering[c].Add(exact.Widen(weights[u]))
	}
	var ended exact.Accumulator
	for i, u := range transient {
		z := exact.Scaled(flow.Frexp(i))
		to, weight := l.graph.Row(int(u))
		if len(to) == 0 {
			ended.Add(z)
		}
		for k, v := range to {
			if c := l.classes.Label[v]; l.classes.Closed[c] {
				entering[c].Add(z.Mul(exact.Widen(weight[k])))
			}
		}
	}
	return entering, ended.Value()
}

// spread shares mass among vertices in proportion to degree·flow.
func (l *limit) spread(x []float64, vertices []int32, flow func(i int) exact.Wide, mass float64) {
	visits := make([]exact.Wide, len(vertices))
	var total exact.Accumulator
	for i, u := range vertices {
		visits[i] = flow(i)
		if _, weight := l.graph.Row(int(u)); len(weight) > 0 {
			visits[i] = visits[i].Mul(exact.Widen(kernel.Total(weight)))
		}
		total.Add(visits[i])
	}
	for i, u := range vertices {
		x[u] = mass * visits[i].Div(total.Value()).Float()
	}
}
