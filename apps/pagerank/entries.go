package pagerank

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// entries are numbers for some vertices, each with a relative error of at most bound.
type entries struct {
	values    []exact.Wide
	bound     float64
	estimated bool
	tally
}

// inRange reports whether x is positive and far from underflow and overflow.
func inRange(x []float64) bool { return slices.Min(x) >= 0x1p-800 && slices.Max(x) <= 0x1p800 }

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
	system, err := entrywise.New(ctx, w, exit, opts)
	if err != nil {
		return nil, err
	}
	z, report, err := system.Solve(ctx, b, true)
	flow := make([]exact.Wide, len(z))
	for i, v := range z {
		flow[i] = exact.Widen(v)
	}
	if z != nil && !inRange(z) {
		flow, report, err = wideVisits(ctx, w, exit, b, opts)
	}
	visits, err := newEntries(flow, report, err)
	if err != nil {
		return nil, err
	}
	err = visits.prove(ctx, w, exit, b, opts)
	// By the matrix-forest theorem, each rounded row can count twice.
	visits.bound += 2 * roundoff * float64(rounded)
	return visits, err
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
func (l *limit) balance(ctx context.Context, c int32, guess []float64, opts entrywise.Options) (*entries, error) {
	members := l.members(c)
	if len(members) == 1 {
		return &entries{values: []exact.Wide{exact.Widen(1)}}, ctx.Err()
	}
	stored, _ := l.stationary.LoadOrStore(class{c, opts.Tol}, &lazy[*entries]{})
	return stored.(*lazy[*entries]).get(func() (*entries, error) {
		w, _, _ := l.restrict(members)
		p, err := newEntries(entrywise.StationaryWide(ctx, w, l.start(members, guess), opts))
		if err != nil {
			return nil, err
		}
		return p, p.prove(ctx, w, nil, nil, opts)
	})
}

// class is a closed component and the tolerance of its distribution.
type class struct {
	component int32
	tol       float64
}

// start turns earlier ranks into a start for balance, or nil if they miss a member.
func (l *limit) start(members []int32, guess []float64) []float64 {
	if int(members[len(members)-1]) >= len(guess) {
		return nil
	}
	start := make([]float64, len(members))
	for i, u := range members {
		_, weight := l.graph.Row(int(u))
		start[i] = guess[u] / floats.Sum(weight)
	}
	if !inRange(start) {
		return nil
	}
	return start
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
