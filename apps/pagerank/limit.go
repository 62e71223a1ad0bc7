package pagerank

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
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
	label         []int32
	first, member []int32  // the vertices of each strong component
	closed        []bool   // by component; a dead end is closed only under DanglingStay
	stationary    sync.Map // from a closed component to its *lazy[*entries]
}

// entries are numbers for some vertices, each with a relative error of at most bound.
type entries struct {
	values    []exact.Wide
	bound     float64
	estimated bool
	tally
}

func newLimit(g kernel.CSR, set settings) *limit {
	label, count := kernel.StrongComponents(g)
	l := &limit{settings: set, graph: g, label: label, closed: kernel.Filled(count, true)}
	l.first, l.member = kernel.Group(label, count)
	for u, c := range label {
		to, _ := g.Row(u)
		if len(to) == 0 && set.dangling != DanglingStay || slices.ContainsFunc(to, func(v int32) bool { return label[v] != c }) {
			l.closed[c] = false
		}
	}
	return l
}

func (l *limit) members(c int32) []int32 { return l.member[l.first[c]:l.first[c+1]] }

func (l *limit) solve(ctx context.Context, weights, _ []float64, tol float64) (*answer, error) {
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
	a := &answer{values: kernel.Make[float64](len(weights)), estimated: flow.estimated, tally: flow.tally}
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
		p, err := l.balance(ctx, c, opts)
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

// visits returns the expected visits to each transient vertex, divided by its
// degree, of a walk that starts from the weights and stops at a dead end.
func (l *limit) visits(ctx context.Context, transient []int32, weights []float64, opts entrywise.Options) (*entries, error) {
	if len(transient) == 0 {
		return &entries{}, nil
	}
	w, exit, rounded := l.restrict(transient)
	b := make([]float64, len(transient))
	for i, u := range transient {
		b[i] = weights[u]
	}
	if u := slices.IndexFunc(exit, func(e float64) bool { return !(e <= math.MaxFloat64) }); u >= 0 {
		return nil, fault.New(ErrNotFinite, "the weights that leave vertex %v are too large to add", fault.V(transient[u]))
	}
	system, err := entrywise.New(ctx, w, exit, opts)
	if err != nil {
		return nil, err
	}
	z, report, err := system.Solve(ctx, b, true)
	flow := make([]exact.Wide, len(z))
	if z != nil && !(slices.Min(z) >= 0x1p-1000 && slices.Max(z) <= math.MaxFloat64) {
		flow, report, err = wideVisits(ctx, w, exit, b, opts)
	} else {
		for i, v := range z {
			flow[i] = exact.Widen(v)
		}
	}
	// By the matrix-forest theorem, each rounded row can count twice.
	report.Error += 2 * roundoff * float64(rounded)
	return newEntries(flow, report, err)
}

// wideVisits solves Aᵀz = b beyond the range of a float64, as the stationary
// vector of the walk with one more vertex, which takes the exits and gives b.
func wideVisits(ctx context.Context, w kernel.CSR, exit, b []float64, opts entrywise.Options) ([]exact.Wide, entrywise.Report, error) {
	n := int32(len(b))
	from, to, rate := make([]int32, 0, w.Len()), slices.Clone(w.Index), slices.Clone(w.Value)
	for u := range n {
		for range w.Start[u+1] - w.Start[u] {
			from = append(from, u)
		}
	}
	for u := range n {
		from, to, rate = append(from, u, n), append(to, n, u), append(rate, exit[u], b[u])
	}
	opts.Tol /= 2
	p, report, err := entrywise.StationaryWide(ctx, kernel.Assemble(nil, len(b)+1, from, to, rate), nil, opts)
	if p == nil {
		return nil, report, err
	}
	for u := range n {
		p[u] = p[u].Div(p[n])
	}
	report.Error = limitError(report.Error)
	return p[:n], report, err
}

// balance returns the stationary distribution of a closed component, divided by the degrees.
func (l *limit) balance(ctx context.Context, c int32, opts entrywise.Options) (*entries, error) {
	if len(l.members(c)) == 1 {
		return &entries{values: []exact.Wide{exact.Widen(1)}}, ctx.Err()
	}
	stored, _ := l.stationary.LoadOrStore([2]float64{float64(c), opts.Tol}, &lazy[*entries]{})
	return stored.(*lazy[*entries]).get(func() (*entries, error) {
		w, _, _ := l.restrict(l.members(c))
		return newEntries(entrywise.StationaryWide(ctx, w, nil, opts))
	})
}

// newEntries keeps an answer that missed its tolerance, since only the final bound is judged.
func newEntries(values []exact.Wide, report entrywise.Report, err error) (*entries, error) {
	if err != nil && (len(values) == 0 || !errors.Is(err, ErrNotConverged)) {
		return nil, err
	}
	return &entries{values, report.Error, !report.Proven, tally{methodsIn(report.Method), report.Iterations}}, nil
}

// restrict returns the edges among vertices, which are in increasing order and
// are whole components, and the weight that leaves them from each: 1 at a dead
// end. It counts the exits that were rounded.
func (l *limit) restrict(vertices []int32) (w kernel.CSR, exit []float64, rounded int) {
	w.Start, exit = make([]int32, 1, len(vertices)+1), make([]float64, len(vertices))
	for i, u := range vertices {
		to, weight := l.graph.Row(int(u))
		var leaving double
		if len(to) == 0 {
			leaving.hi = 1
		}
		for k, v := range to {
			if j, ok := slices.BinarySearch(vertices, v); !ok {
				leaving = leaving.plus(double{hi: weight[k]})
			} else if v != u {
				w.Index, w.Value = append(w.Index, int32(j)), append(w.Value, weight[k])
			}
		}
		if w.Start, exit[i] = append(w.Start, int32(len(w.Index))), leaving.hi; leaving.lo != 0 {
			rounded++
		}
	}
	return w, exit, rounded
}
