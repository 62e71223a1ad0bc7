package pagerank

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// limit is PageRank at damping 1. A walk that can reach a closed component ends
// in one, however often dead ends send it back, and its ranks are those
// components' stationary distributions, weighted by the chance of entering each.
// Otherwise they are in proportion to its visits from a start to a dead end.
//
// Every entry is found to a relative accuracy, which bounds the 1-norm error.
type limit struct {
	settings
	graph         kernel.CSR
	rounded       bool // graph is not exactly the caller's walk
	label         []int32
	first, member []int32  // the vertices of each strong component
	closed        []bool   // by component; a dead end is closed only under DanglingStay
	stationary    sync.Map // from a class to its *lazy[*entries]
}

func newLimit(g kernel.CSR, set settings) *limit {
	label, count := kernel.StrongComponents(g)
	l := &limit{settings: set, graph: g, label: label, closed: kernel.Filled(count, true)}
	l.first, l.member = kernel.Group(label, count)
	l.shrinkHugeRows()
	for u, c := range label {
		to, _ := g.Row(u)
		if len(to) == 0 && set.dangling != DanglingStay || slices.ContainsFunc(to, func(v int32) bool { return label[v] != c }) {
			l.closed[c] = false
		}
	}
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
	for u := range l.label {
		if _, weight := l.graph.Row(u); slices.ContainsFunc(weight, huge) {
			for k, w := range weight {
				weight[k] = max(w*shrink, math.SmallestNonzeroFloat64)
				l.rounded = l.rounded || weight[k]/shrink != w
			}
		}
	}
}

func (l *limit) members(c int32) []int32 { return l.member[l.first[c]:l.first[c+1]] }

func (l *limit) solve(ctx context.Context, weights, guess []float64, tol float64) (*answer, error) {
	if weights == nil {
		weights = kernel.Filled(len(l.label), 1.0)
	}
	// Normalizing doubles the error of the visits, and that of a stationary vector.
	opts := entrywise.Options{Tol: min(tol, 0.1) / 5, Seed: l.seed, Threads: l.threads, Progress: l.progress}
	transient, ends := l.reach(weights)
	if len(ends) == 1 && l.dangling != DanglingUniform {
		transient = nil // the end is certain
	}
	flow, err := l.visits(ctx, transient, weights, opts)
	if err != nil {
		return nil, err
	}
	a := &answer{values: kernel.Make[float64](len(weights)), estimated: flow.estimated || l.rounded, tally: flow.tally}
	if len(ends) == 0 {
		l.spread(a.values, transient, flow.values, 1)
		a.bound = limitError(flow.bound)
		return a, nil
	}

	entering, dead := l.arrivals(transient, flow.values, weights)
	if len(transient) == 0 && len(ends) == 1 {
		entering[ends[0]] = wideSum{}.plus(exact.Widen(1))
	}
	var settled wideSum
	for _, c := range ends {
		settled = settled.plus(entering[c].value())
	}
	a.loyal = settled.value().Div(settled.plus(dead.value()).value()).Float()
	worst := 0.0
	for _, c := range ends {
		p, err := l.balance(ctx, c, guess, opts)
		if err != nil {
			return nil, err
		}
		l.spread(a.values, l.members(c), p.values, entering[c].value().Div(settled.value()).Float())
		worst, a.estimated = max(worst, p.bound), a.estimated || p.estimated
		a.methods, a.iterations = a.methods|p.methods, max(a.iterations, flow.iterations+p.iterations)
	}
	a.bound = limitError(flow.bound + worst + flow.bound*worst)
	return a, nil
}

// limitError is the 1-norm error of a distribution made from entries with the
// given relative error, by the roundings of this file.
func limitError(relative float64) float64 {
	if relative += 12 * roundoff; relative < 0.5 {
		return 2 * relative / (1 - 2*relative)
	}
	return math.Inf(1)
}

// reach returns the vertices outside closed components that a walk from the
// weights can visit, and the closed components.
func (l *limit) reach(weights []float64) (transient, ends []int32) {
	reached := make([]bool, len(l.closed))
	for u, w := range weights {
		reached[l.label[u]] = reached[l.label[u]] || w > 0
	}
	for c := range int32(len(reached)) {
		if reached[c] && l.closed[c] {
			ends = append(ends, c)
		} else if reached[c] {
			for _, u := range l.members(c) {
				to, _ := l.graph.Row(int(u))
				for _, v := range to {
					reached[l.label[v]] = true
				}
			}
		}
	}
	for u, c := range l.label {
		if reached[c] && !l.closed[c] {
			transient = append(transient, int32(u))
		}
	}
	return transient, ends
}

// arrivals returns the mass that enters each closed component, and dead ends.
func (l *limit) arrivals(transient []int32, flow []exact.Wide, weights []float64) (entering []wideSum, dead wideSum) {
	entering = make([]wideSum, len(l.closed))
	for u, c := range l.label {
		if l.closed[c] {
			entering[c] = entering[c].plus(exact.Widen(weights[u]))
		}
	}
	for i, u := range transient {
		to, weight := l.graph.Row(int(u))
		if len(to) == 0 {
			dead = dead.plus(flow[i])
		}
		for k, v := range to {
			if c := l.label[v]; l.closed[c] {
				entering[c] = entering[c].plus(flow[i].Mul(exact.Widen(weight[k])))
			}
		}
	}
	return entering, dead
}

// spread shares mass among vertices in proportion to degree·flow.
func (l *limit) spread(x []float64, vertices []int32, flow []exact.Wide, mass float64) {
	visits := slices.Clone(flow)
	var total wideSum
	for i, u := range vertices {
		if _, weight := l.graph.Row(int(u)); len(weight) > 0 {
			var degree wideSum
			for _, w := range weight {
				degree = degree.plus(exact.Widen(w))
			}
			visits[i] = flow[i].Mul(degree.value())
		}
		total = total.plus(visits[i])
	}
	for i, u := range vertices {
		x[u] = mass * visits[i].Div(total.value()).Float()
	}
}
