package pagerank

import (
	"context"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// system is the linear form of PageRank at a damping α < 1:
//
//	degree(u) z(u) − α Σᵥ w(v, u) z(v) = b(u),
//
// where b holds the teleport weights, and degree·z is the rank up to a factor.
// Vertices are renumbered so that each strong component is a block of
// consecutive rows, after every block that has an edge into it.
type system struct {
	settings
	row   []int32 // by vertex
	first []int32 // block c has the rows from first[c] up to first[c+1]

	// The edges into each row, without self-loops. Inner ones come from its own
	// block and count from that block's first row. Each vertex's weights are
	// scaled, exactly, to lie near 1; where that makes all of them 1, Value is nil.
	inner, outer kernel.CSR

	degree []double  // 1 at a dead end
	loop   []float64 // w(u, u)
	// For each unit of z, leak leaves the block, by a teleport or an edge, and
	// pivot leaves the vertex. Both are sums, so they are accurate at any damping.
	leak, pivot []float64
	longest     int     // the most edges that leave one vertex
	deadEnds    []int32 // as vertices, and only under DanglingUniform

	schedule
	factors sync.Map // from a block to its *factor
}

func newSystem(ctx context.Context, g kernel.CSR, set settings) (*system, error) {
	label, blocks := kernel.StrongComponents(g)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &system{settings: set, row: kernel.Make[int32](g.Rows())}
	var vertex []int32
	s.first, vertex = kernel.Group(label, blocks)
	for i, u := range vertex {
		s.row[u] = int32(i)
		if set.dangling == DanglingUniform && g.Start[u] == g.Start[u+1] {
			s.deadEnds = append(s.deadEnds, u)
		}
	}
	s.gatherEdges(g, label, kernel.NewTeam(set.threads))
	s.schedule = s.plan()
	return s, ctx.Err()
}

func (s *system) rows(block int32) (lo, hi int) { return int(s.first[block]), int(s.first[block+1]) }

// gatherEdges transposes g into inner and outer, as the rows from 0 and from n
// of one matrix, and sums the weights that leave each vertex.
func (s *system) gatherEdges(g kernel.CSR, label []int32, team *kernel.Team) {
	n := g.Rows()
	parts := min(team.PartsFor(g.Len()), 2+g.Len()/(2*n))
	slots, weighted, longest := make([][]int32, parts), make([]bool, parts), make([]int, parts)
	team.Run(parts, func(p int) {
		lo, hi := g.SplitRows(parts, p)
		slots[p], weighted[p], longest[p] = s.countEdges(g, label, lo, hi)
	})
	s.longest = slices.Max(longest)

	in := kernel.CSR{Start: kernel.Make[int32](2*n + 1)}
	total := int32(0)
	for i := range 2 * n {
		for _, slot := range slots {
			slot[i], total = total, total+slot[i]
		}
		in.Start[i+1] = total
	}
	in.Index = kernel.Make[int32](int(total))
	if slices.Contains(weighted, true) {
		in.Value = kernel.Make[float64](int(total))
	}
	s.degree, s.loop = kernel.Make[double](n), kernel.Make[float64](n)
	s.leak, s.pivot = kernel.Make[float64](n), kernel.Make[float64](n)
	team.Run(parts, func(p int) {
		lo, hi := g.SplitRows(parts, p)
		for u := lo; u < hi; u++ {
			to, weight := g.Row(u)
			first, end := s.first[label[u]], s.first[label[u]+1]
			if in.Value == nil {
				s.placeUnit(in.Index, slots[p], s.row[u], first, end, to)
			} else {
				s.placeWeighted(in, slots[p], s.row[u], first, end, to, weight)
			}
		}
	})
	s.inner, s.outer = in, in
	s.inner.Start, s.outer.Start = in.Start[:n+1], in.Start[n:]
}

// countEdges counts, by the row they enter, the edges that leave the vertices
// from lo up to hi. It also reports whether any of those has unequal weights.
func (s *system) countEdges(g kernel.CSR, label []int32, lo, hi int) (count []int32, weighted bool, longest int) {
	row, n := s.row, int32(len(s.row))
	count = kernel.Make[int32](2 * len(row))
	for u := lo; u < hi; u++ {
		to, weight := g.Row(u)
		end := s.first[label[u]+1]
		for k, v := range to {
			if weight[k] != weight[0] {
				weighted = true
			}
			at := row[v]
			if at >= end {
				at += n
			}
			if int(v) != u {
				count[at]++
			}
		}
		longest = max(longest, len(to))
	}
	return count, weighted, longest
}

// placeUnit files the edges that leave row i, in the block from first up to end.
func (s *system) placeUnit(index, slot []int32, i, first, end int32, to []int32) {
	row, n := s.row, int32(len(s.row))
	loop, leaving := 0, 0
	for _, v := range to {
		at, from := row[v], i-first
		if at == i {
			loop++
			continue
		}
		if at >= end {
			at, from = at+n, i
			leaving++
		}
		index[slot[at]] = from
		slot[at]++
	}
	s.setSums(i, double{hi: float64(len(to))}, float64(loop), float64(len(to)-loop-leaving), float64(leaving))
}

// placeWeighted is placeUnit for edges with weights.
func (s *system) placeWeighted(in kernel.CSR, slot []int32, i, first, end int32, to []int32, weight []float64) {
	var degree double
	var loop, staying, leaving, scale float64
	if len(to) > 0 {
		scale = nearInverse(slices.Max(weight))
	}
	for k, v := range to {
		at, from, w := s.row[v], i-first, weight[k]*scale
		degree = degree.plus(double{hi: w})
		if at == i {
			loop = w
			continue
		}
		if at >= end {
			at, from = at+int32(len(s.row)), i
			leaving += w
		} else {
			staying += w
		}
		in.Index[slot[at]], in.Value[slot[at]] = from, w
		slot[at]++
	}
	s.setSums(i, degree, loop, staying, leaving)
}

func (s *system) setSums(i int32, degree double, loop, staying, leaving float64) {
	if degree.hi == 0 && s.dangling == DanglingStay {
		degree.hi, loop = 1, 1
	} else if degree.hi == 0 {
		degree.hi, leaving = 1, 1
	}
	leak := (1-s.damping)*degree.hi + s.damping*leaving
	s.degree[i], s.loop[i], s.leak[i], s.pivot[i] = degree, loop, leak, leak+s.damping*staying
}

// inflow returns Σ w·z over the edges of row i.
func inflow(in *kernel.CSR, i int, z []float64) float64 {
	total := 0.0
	for k := in.Start[i]; k < in.Start[i+1]; k++ {
		total += weightAt(in, k) * z[in.Index[k]]
	}
	return total
}

func weightAt(in *kernel.CSR, k int32) float64 {
	if in.Value == nil {
		return 1
	}
	return in.Value[k]
}
