package sparsify

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Measurement says how well one graph approximates another.
type Measurement struct {
	// Error estimates ‖U^-½ (L_G − L_H) U^-½‖₂, the least eps that [Spectral]
	// could claim. It is the value at vectors that were found, so it errs on the
	// low side, usually by under 1%.
	//
	// No eps holds for an H that changes the balance or joins components. Error
	// is then the norm over vectors that are 0 at each component's first vertex.
	Error float64
	// Balance is the worst change in a vertex's out-degree minus its in-degree,
	// over the sum of its two degrees in G.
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
	if math.IsNaN(m.Error) {
		m.Error = math.Inf(1)
	}
	return m, err
}

// difference applies E = L_G − L_H and U. It works on the differences of a
// vector along edges, which stay exact where a light cut makes the vector huge.
type difference struct {
	team *kernel.Team
	// graph has the edges of G and of H between original vertices, with G's weights.
	graph  kernel.CSR
	change []float64 // by edge: G's weight less H's
	// By auxiliary vertex: the edges into it, and those out of it, scaled to the same sum.
	into, from []spokes
	degree     []float64 // of U
	out, in    []float64 // G's degrees less H's
	imbalance  []float64 // out − in
	partial    [][]float64
}

type spokes struct {
	vertex []int32
	weight []float64
	total  float64
}

func (s *spokes) add(v int32, weight float64) {
	s.vertex, s.weight, s.total = append(s.vertex, v), append(s.weight, weight), s.total+weight
}

// mean is the weighted mean of z, summed about one of its values.
func (s *spokes) mean(z []float64) float64 {
	base, sum := z[s.vertex[0]], 0.0
	for i, v := range s.vertex {
		sum += s.weight[i] * (z[v] - base)
	}
	return base + sum/s.total
}

func newDifference(team *kernel.Team, g, h kernel.CSR) *difference {
	n, room := g.Rows(), g.Len()+h.Len()
	d := &difference{team: team, change: kernel.Make[float64](room)[:0]}
	d.graph = kernel.CSR{Start: make([]int32, n+1), Index: kernel.Make[int32](room)[:0], Value: kernel.Make[float64](room)[:0]}
	d.degree, d.out, d.in, d.imbalance = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	// A power of two that makes the heaviest edge about 1 changes no ratio.
	heaviest := 0x1p-1000
	for _, w := range g.Value {
		if w > heaviest {
			heaviest = w
		}
	}
	scale := math.Ldexp(1, -math.Ilogb(heaviest))
	add := func(u int, v int32, inG, inH float64) {
		inG, inH = scale*inG, scale*inH
		d.graph.Index, d.graph.Value, d.change = append(d.graph.Index, v), append(d.graph.Value, inG), append(d.change, inG-inH)
		d.degree[u] += inG
		d.degree[v] += inG
		d.out[u] += inG - inH
		d.in[v] += inG - inH
	}
	into := make([]spokes, h.Rows()-n)
	for u := range n {
		to, weight := g.Row(u)
		others, otherWeight := h.Row(u)
		i := 0
		for k, v := range others {
			for ; i < len(to) && to[i] < v; i++ {
				add(u, to[i], weight[i], 0)
			}
			switch {
			case int(v) >= n:
				into[int(v)-n].add(int32(u), scale*otherWeight[k])
			case i < len(to) && to[i] == v:
				add(u, v, weight[i], otherWeight[k])
				i++
			default:
				add(u, v, 0, otherWeight[k])
			}
		}
		for ; i < len(to); i++ {
			add(u, to[i], weight[i], 0)
		}
		d.graph.Start[u+1] = int32(d.graph.Len())
	}
	entering := make([]float64, n)
	for j, a := range into {
		to, weight := h.Row(n + j)
		if a.total > 0 && len(to) > 0 {
			d.addStar(a, to, weight, entering)
		}
	}
	for v := range n {
		d.imbalance[v] = d.out[v] - d.in[v]
	}
	return d
}

// addStar takes account of an auxiliary vertex. Its elimination gives u → v the
// weight a_u b_v / Σb, less the self-loops. The work space entering is all zero.
func (d *difference) addStar(a spokes, to []int32, weight, entering []float64) {
	leaving := 0.0
	for _, w := range weight {
		leaving += w
	}
	for i, u := range a.vertex {
		entering[u] = a.weight[i]
		d.out[u] -= a.weight[i]
	}
	var b spokes
	for i, v := range to {
		share := weight[i] / leaving
		b.add(v, share*a.total)
		d.out[v] += share * entering[v]
		d.in[v] -= share * (a.total - entering[v])
	}
	for _, u := range a.vertex {
		entering[u] = 0
	}
	d.into, d.from = append(d.into, a), append(d.from, b)
}

func (d *difference) degreeErrors() (balance, degree float64) {
	for v, scale := range d.degree {
		if change := max(math.Abs(d.out[v]), math.Abs(d.in[v])); change > 0 {
			degree = max(degree, change/scale)
		}
		if d.imbalance[v] != 0 {
			balance = max(balance, math.Abs(d.imbalance[v])/scale)
		}
	}
	return balance, degree
}

func (d *difference) joins(component []int32) bool {
	apart := func(c int32, vertices []int32) bool {
		for _, v := range vertices {
			if component[v] != c {
				return true
			}
		}
		return false
	}
	for u, c := range component {
		if to, _ := d.graph.Row(u); apart(c, to) {
			return true
		}
	}
	for j, a := range d.into {
		if c := component[a.vertex[0]]; apart(c, a.vertex) || apart(c, d.from[j].vertex) {
			return true
		}
	}
	return false
}

func (d *difference) isZero() bool {
	for _, change := range d.change {
		if change != 0 {
			return false
		}
	}
	return len(d.into) == 0
}

// apply sets uz to U z, and ez to E z or to Eᵀ z, in one pass over the edges.
func (d *difference) apply(uz, ez, z []float64, transpose bool) {
	n := len(z)
	parts := min(d.team.PartsFor(d.graph.Len()), 1+d.graph.Len()/(8*n))
	for len(d.partial) < parts {
		d.partial = append(d.partial, make([]float64, 2*n))
	}
	d.team.Run(parts, func(p int) {
		clear(d.partial[p])
		lo, hi := d.graph.SplitRows(parts, p)
		d.applyRows(d.partial[p][:n], d.partial[p][n:], z, lo, hi, transpose)
	})
	copy(uz, d.partial[0][:n])
	copy(ez, d.partial[0][n:])
	for _, sums := range d.partial[1:] {
		for v := range n {
			uz[v] += sums[v]
			ez[v] += sums[n+v]
		}
	}
	for j := range d.into {
		at, other := &d.from[j], &d.into[j]
		if transpose {
			at, other = other, at
		}
		mean := other.mean(z)
		for i, v := range at.vertex {
			ez[v] -= at.weight[i] * (z[v] - mean)
		}
	}
	if !transpose {
		for v, excess := range d.imbalance {
			ez[v] += excess * z[v]
		}
	}
}

func (d *difference) applyRows(uz, ez, z []float64, lo, hi int, transpose bool) {
	for u := lo; u < hi; u++ {
		to, weight := d.graph.Row(u)
		change := d.change[d.graph.Start[u]:][:len(to)]
		weight = weight[:len(to)]
		var flow, changed float64
		if zu := z[u]; transpose {
			for k, v := range to {
				drop := zu - z[v]
				flow += weight[k] * drop
				uz[v] -= weight[k] * drop
				changed += change[k] * drop
			}
		} else {
			for k, v := range to {
				drop := zu - z[v]
				flow += weight[k] * drop
				uz[v] -= weight[k] * drop
				ez[v] -= change[k] * drop
			}
		}
		uz[u] += flow
		ez[u] += changed
	}
}
