package entrywise

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

const (
	// rare is the probability of a step below which no iteration should have to wait for it.
	rare = 1e-9
	// mostAnchors is the number of solves that cost as much as settling by rescalings.
	mostAnchors = 16
)

// anchored is a block seen from a few anchors: one in each set that only rare
// steps leave. The walk stopped at the anchors is short, so the rest can be
// solved with a proof, and the walk watched only at the anchors is small enough
// for exact elimination. This is Meyer's stochastic complement.
type anchored struct {
	anchors, rest []int32
	place         []int32 // of each vertex in its list, as ^i for anchor i
	system        *System // on the rest
	// excursions[i] is the time spent at each of the rest for a unit of time at anchor i.
	excursions [][]exact.Wide
	watched    *factor
	report     Report // the error that watched adds to a result
}

// findAnchors returns the busiest vertex of each set that only rare steps
// leave, or nil if there is nothing to gain from them.
func (b *block) findAnchors(ctx context.Context) []int32 {
	g := b.network()
	common := g.out.Filter(func(u int, _ int32, rate float64) bool { return rate >= rare*g.d[u] })
	label, count := kernel.StrongComponents(common)
	open, closed := make([]bool, count), count
	for u, c := range label {
		leaves := g.exit != nil && g.exit[u] >= rare*g.d[u]
		to, _ := common.Row(u)
		for _, v := range to {
			leaves = leaves || label[v] != c
		}
		if leaves && !open[c] {
			open[c] = true
			closed--
		}
	}
	if closed == 0 || closed == 1 && g.exit == nil || closed > mostAnchors || closed == len(label) {
		return nil
	}
	s := newSearch(ctx, g, b.uniformStart(), b.opts)
	for range 8 {
		s.smooth(2)
	}
	s.measure()
	busiest := kernel.Filled(count, int32(-1))
	for u, c := range label {
		if !open[c] && (busiest[c] < 0 || s.flux[u] > s.flux[busiest[c]]) {
			busiest[c] = int32(u)
		}
	}
	var anchors []int32
	for u, c := range label {
		if busiest[c] == int32(u) {
			anchors = append(anchors, int32(u))
		}
	}
	return anchors
}

// anchor returns nil if the block has no use for anchors.
func (b *block) anchor(ctx context.Context, tol float64) (*anchored, error) {
	return b.anchored.get(ctx, func() (*anchored, error) {
		a := &anchored{anchors: b.findAnchors(ctx), place: kernel.Make[int32](b.w.Rows())}
		if a.anchors == nil {
			return nil, nil
		}
		for i, u := range a.anchors {
			a.place[u] = ^int32(i)
		}
		for u, place := range a.place {
			if place == 0 {
				a.place[u], a.rest = int32(len(a.rest)), append(a.rest, int32(u))
			}
		}
		// By the matrix-forest theorem, an error in each anchor's row counts twice.
		gain := 2 * float64(len(a.anchors))
		opts := b.opts
		opts.Memory, opts.Tol = nil, tol/(2*gain+8)
		opts.skip |= byAnchors | b.known.failed&byExact
		part := restrict(b.w, b.exit, a.rest, kernel.Filled(len(a.place), int32(-1)))
		var err error
		if a.system, err = New(ctx, part.w, part.exit, opts); err != nil {
			return nil, err
		}
		if err := a.explore(ctx, b.w); err != nil {
			return nil, err
		}
		a.report = a.report.then(part.rounding(opts.Tol))
		a.report.Error *= gain + 2
		if a.watched, err = a.watch(ctx, b); a.watched == nil {
			return nil, err
		}
		a.report = a.report.then(exactReport(a.watched.stats, opts.Tol))
		return a, nil
	})
}

// explore finds the excursions, and reports the worst of their errors.
func (a *anchored) explore(ctx context.Context, w kernel.CSR) error {
	a.report = Report{Proven: true}
	for _, u := range a.anchors {
		leaving := kernel.Make[exact.Wide](len(a.rest))
		to, rates := w.Row(int(u))
		for k, v := range to {
			if a.place[v] >= 0 {
				leaving[a.place[v]] = exact.Widen(rates[k])
			}
		}
		x, r, err := a.system.solve(ctx, leaving, true)
		if err != nil {
			return err
		}
		worst := max(a.report.Error, r.Error)
		a.excursions, a.report = append(a.excursions, x), a.report.then(r)
		a.report.Error = worst
	}
	return nil
}

// arrivals returns the flow into each anchor from the time x spent at the rest.
func (a *anchored) arrivals(w kernel.CSR, x []exact.Wide) []exact.Wide {
	terms := make([][]exact.Wide, len(a.anchors))
	for i, u := range a.rest {
		to, rates := w.Row(int(u))
		for k, v := range to {
			if j := ^a.place[v]; j >= 0 {
				terms[j] = append(terms[j], x[i].Mul(exact.Widen(rates[k])))
			}
		}
	}
	flows := make([]exact.Wide, len(terms))
	for j := range flows {
		flows[j] = exact.Sum(terms[j])
	}
	return flows
}

// gain returns what anchor i and its excursions collect of a value for each vertex.
func (a *anchored) gain(i int, value []exact.Wide) exact.Wide {
	return exact.Sum(times(pick(value, a.rest), a.excursions[i])).Add(value[a.anchors[i]])
}

// watch factors the chain on the anchors. It returns nil if a rate is beyond a float64.
func (a *anchored) watch(ctx context.Context, b *block) (*factor, error) {
	w, exit, fits := kernel.CSR{Start: []int32{0}}, make([]float64, len(a.anchors)), true
	round := func(rate exact.Wide) float64 {
		fits = fits && (rate.Frac == 0 || isNormal(rate.Float()))
		return rate.Float()
	}
	exits := widen(b.exit)
	for i, u := range a.anchors {
		for j, flow := range a.arrivals(b.w, a.excursions[i]) {
			if flow = flow.Add(exact.Widen(b.w.At(int(u), int(a.anchors[j])))); j != i && flow.Frac != 0 {
				w.Index, w.Value = append(w.Index, int32(j)), append(w.Value, round(flow))
			}
		}
		if w.Start = append(w.Start, int32(w.Len())); exits != nil {
			exit[i] = round(a.gain(i, exits))
		}
	}
	if !fits {
		return nil, nil
	}
	return newFactor(ctx, w, exit, exact.Options{Threads: 1})
}

// byAnchors solves at the anchors first, and then at the rest.
func (b *block) byAnchors(ctx context.Context, q question) (attempt, error) {
	a, err := b.anchor(ctx, q.tol)
	if a == nil {
		return attempt{}, err
	}
	top, rest, r := make([]exact.Wide, len(a.anchors)), kernel.Make[exact.Wide](len(a.rest)), Report{Proven: true}
	switch {
	case q.b == nil:
		top = a.watched.Stationary()
	case q.transpose:
		if rest, r, err = a.system.solve(ctx, pick(q.b, a.rest), true); err != nil {
			return attempt{}, err
		}
		for i, flow := range a.arrivals(b.w, rest) {
			top[i] = flow.Add(q.b[a.anchors[i]])
		}
		a.watched.SolveWide(top, top, true)
	default:
		for i := range top {
			top[i] = a.gain(i, q.b)
		}
		a.watched.SolveWide(top, top, false)
		for i, u := range a.rest {
			rest[i] = q.b[u]
			to, rates := b.w.Row(int(u))
			for k, v := range to {
				if j := ^a.place[v]; j >= 0 {
					rest[i] = rest[i].AddMul(exact.Widen(rates[k]), top[j])
				}
			}
		}
		if rest, r, err = a.system.solve(ctx, rest, false); err != nil {
			return attempt{}, err
		}
	}
	x := kernel.Make[exact.Wide](len(a.place))
	for i, u := range a.anchors {
		x[u] = top[i]
	}
	for k, u := range a.rest {
		x[u] = rest[k]
		for i := 0; i < len(top) && q.transpose; i++ {
			x[u] = x[u].AddMul(top[i], a.excursions[i][k])
		}
	}
	// The ratios of a stationary vector, and so its normalized entries, are within this too.
	r = Report{Method: "anchors", Error: 256 * roundoff * float64(len(top)), Proven: true}.then(a.report).then(r)
	if q.b == nil {
		exact.Normalize(x)
	}
	return attempt{x: x, report: r}, nil
}
