package sparsify

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Measurement says how well one graph approximates another.
type Measurement struct {
	// Error estimates ‖U^-½ (L_G − L_H) U^-½‖₂, the least eps that [Spectral]
	// could claim. It is the value at vectors that were found, so it errs on the
	// low side, by about 1% or less.
	//
	// No eps holds for an H that changes the balance or joins components. Error
	// is then the norm over vectors that are 0 at each component's first vertex.
	Error float64
	// Balance is the worst change in a vertex's out-degree minus its in-degree,
	// over the sum of its two degrees in G. It is infinite if that sum is 0.
	Balance float64
	// Degree is the worst change in an out-degree or an in-degree, over the same sum.
	Degree float64
	// Joins says that H links vertices that G leaves in different components.
	Joins bool
	// Auxiliary is the number of vertices that H has beyond G's.
	Auxiliary int
	// Steps is the number of products and approximate solves that were made.
	Steps int
}

// Measure returns the spectral error of h as a sparsifier of g, and the errors in
// its degrees, in nearly linear time. Vertices of h beyond g's are auxiliary: they
// are eliminated implicitly, and no two may be adjacent. Self-loops do not count.
// Of the options, it uses Seed, Threads and Progress.
//
// Where a cut of g is over about 10²² times lighter than its sides, rounding
// swamps the spectral error. It is then infinite, beside ErrNotConverged.
func Measure(ctx context.Context, g, h laplacian.Source, opts *Options) (Measurement, error) {
	graph, err := laplacian.From(g)
	if err != nil {
		return Measurement{}, err
	}
	sparse, err := laplacian.From(h)
	if err != nil {
		return Measurement{}, err
	}
	n := graph.Order()
	if sparse.Order() < n {
		return Measurement{}, fault.New(ErrSize, "the sparsifier has %d vertices, and the graph has %d", sparse.Order(), n)
	}
	sparse = sparse.WithoutLoops()
	for x := n; x < sparse.Order(); x++ {
		if to, _ := sparse.Out(x); len(to) > 0 && int(to[len(to)-1]) >= n {
			return Measurement{}, fault.New(ErrAuxiliary, "edge %v → %v joins two auxiliary vertices", fault.V(x), fault.V(to[len(to)-1]))
		}
	}
	o := opts.orDefault()
	return measure(ctx, kernel.NewTeam(o.Threads), adjacency(graph.WithoutLoops()), adjacency(sparse), o.Seed, o.Progress)
}

// measure is Measure for graphs that are known to be fit for it.
func measure(ctx context.Context, team *kernel.Team, g, h kernel.CSR, seed uint64, progress func(string, int, float64)) (Measurement, error) {
	d := newDifference(team, g, h)
	m := Measurement{Auxiliary: h.Rows() - g.Rows()}
	m.Balance, m.Degree = d.degreeErrors()
	component, count := kernel.WeakComponents(g)
	m.Joins = d.joins(component)
	if d.isZero() || g.Len() == 0 {
		return m, ctx.Err()
	}
	// Where the choice makes no difference, the heaviest vertex is the ground that rounds least.
	free := m.Balance <= kernel.BalanceTolerance && !m.Joins
	ground := kernel.Filled(count, int32(-1))
	for v, c := range component {
		if ground[c] < 0 || free && d.degree[v] > d.degree[ground[c]] {
			ground[c] = int32(v)
		}
	}
	if free {
		clear(d.imbalance)
	}
	var err error
	m.Error, m.Steps, err = d.norm(ctx, ground, seed, progress)
	return m, err
}
