package pagerank

import (
	"context"
	"math"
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
	deadEnds    []int32 // as vertices, not rows

	schedule
	factors sync.Map // from a factorKey to its *lazy[factor]
}

func newSystem(ctx context.Context, g kernel.CSR, set settings) (*system, error) {
	label, blocks := kernel.StrongComponents(g)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	n, team := g.Rows(), kernel.NewTeam(set.threads)
	s := &system{settings: set, row: kernel.Make[int32](n)}
	shares := make([]share, min(team.PartsFor(g.Len()), 2+g.Len()/(2*n)))
	var vertex []int32
	team.Run(len(shares)+1, func(p int) {
		if p < len(shares) {
			shares[p].lo, shares[p].hi = g.SplitRows(len(shares), p)
			shares[p].count(g, label)
		} else {
			s.first, vertex = kernel.Group(label, blocks)
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.sortRows(vertex, shares, team)
	in := s.allot(vertex, shares)
	s.degree, s.loop = kernel.Make[double](n), kernel.Make[float64](n)
	s.leak, s.pivot = kernel.Make[float64](n), kernel.Make[float64](n)
	team.Run(len(shares), func(p int) {
		if in.Value == nil {
			s.placeUnit(in.Index, g, label, &shares[p])
		} else {
			s.placeWeighted(in, g, label, &shares[p])
		}
	})
	for _, sh := range shares {
		s.longest, s.deadEnds = max(s.longest, sh.longest), append(s.deadEnds, sh.deadEnds...)
	}
	s.schedule = s.plan()
	return s, ctx.Err()
}

func (s *system) rows(block int32) (lo, hi int) { return int(s.first[block]), int(s.first[block+1]) }

// share is one thread's part in transposing the graph: the edges that leave the
// vertices from lo up to hi.
type share struct {
	lo, hi int
	// slot[2v] counts the inner edges into v and slot[2v+1] the outer ones. Later
	// they say where the next such edge goes.
	slot     []int32
	weighted bool // some vertex has unequal weights
	longest  int
	deadEnds []int32
}

// differ is 1 for unequal labels and else 0. It has no branch, which would often be mispredicted.
func differ(a, b int32) int32 { return int32(uint32(-(a ^ b)) >> 31) }

func (sh *share) count(g kernel.CSR, label []int32) {
	slot, unequal := kernel.Make[int32](2*len(label)), uint64(0)
	for u := sh.lo; u < sh.hi; u++ {
		to, weight := g.Row(u)
		if len(to) == 0 {
			sh.deadEnds = append(sh.deadEnds, int32(u))
			continue
		}
		own, first := label[u], math.Float64bits(weight[0])
		for k, v := range to {
			slot[2*v+differ(label[v], own)] += differ(v, int32(u))
			unequal |= math.Float64bits(weight[k]) ^ first
		}
		sh.longest = max(sh.longest, len(to))
	}
	sh.slot, sh.weighted = slot, unequal != 0
}

// sortRows reorders nearby rows of each block by their length, and numbers them.
// The end of a row is otherwise mispredicted, at a cost above that of its edges.
func (s *system) sortRows(vertex []int32, shares []share, team *kernel.Team) {
	const window, lengths = 1024, 32
	team.Range(len(s.first)-1, func(from, to int) {
		var key [window]uint8
		var sorted [window]int32
		for c := from; c < to; c++ {
			lo, hi := s.rows(int32(c))
			for at := lo; at < hi && hi-lo > smallBlock; at += window {
				near := vertex[at:min(hi, at+window)]
				var next [lengths + 1]int32
				for k, v := range near {
					length := int32(0)
					for p := range shares {
						length += shares[p].slot[2*v]
					}
					key[k] = uint8(min(length, lengths-1))
					next[key[k]+1]++
				}
				for length := range lengths {
					next[length+1] += next[length]
				}
				for k, v := range near {
					sorted[next[key[k]]] = v
					next[key[k]]++
				}
				copy(near, sorted[:])
			}
			for i := lo; i < hi; i++ {
				s.row[vertex[i]] = int32(i)
			}
		}
	})
}

// allot makes room for inner and outer in one pair of arrays, which it returns.
func (s *system) allot(vertex []int32, shares []share) (in kernel.CSR) {
	var starts [2][]int32
	total := int32(0)
	for side := range int32(2) {
		start := kernel.Make[int32](len(vertex) + 1)
		start[0] = total
		for i, v := range vertex {
			for p := range shares {
				slot := &shares[p].slot[2*v+side]
				*slot, total = total, total+*slot
			}
			start[i+1] = total
		}
		starts[side] = start
	}
	in.Index = kernel.Make[int32](int(total))
	if slices.ContainsFunc(shares, func(sh share) bool { return sh.weighted }) {
		in.Value = kernel.Make[float64](int(total))
	}
	s.inner, s.outer = in, in
	s.inner.Start, s.outer.Start = starts[0], starts[1]
	return in
}

// placeUnit files a share of the edges, and sums those that leave each vertex.
func (s *system) placeUnit(index []int32, g kernel.CSR, label []int32, sh *share) {
	slot := sh.slot
	for u := sh.lo; u < sh.hi; u++ {
		to, own := g.Index[g.Start[u]:g.Start[u+1]], label[u]
		i, first := s.row[u], s.first[own]
		var loop, leaving int32
		for _, v := range to {
			if int(v) == u {
				loop = 1
				continue
			}
			side := differ(label[v], own)
			at := &slot[2*v+side]
			index[*at] = i - first&(side-1)
			*at++
			leaving += side
		}
		s.setSums(i, double{hi: float64(len(to))}, float64(loop), float64(int32(len(to))-loop-leaving), float64(leaving))
	}
}

// placeWeighted is placeUnit for edges with weights.
func (s *system) placeWeighted(in kernel.CSR, g kernel.CSR, label []int32, sh *share) {
	for u := sh.lo; u < sh.hi; u++ {
		to, weight := g.Row(u)
		i, own := s.row[u], label[u]
		var degree double
		var loop, scale float64
		var bySide [2]float64
		if len(to) > 0 {
			scale = nearInverse(slices.Max(weight))
		}
		for k, v := range to {
			w := weight[k] * scale
			if degree = degree.gather(w); k%burst == burst-1 {
				degree = twoSum(degree.hi, degree.lo)
			}
			if int(v) == u {
				loop = w
				continue
			}
			side := differ(label[v], own)
			at := &sh.slot[2*v+side]
			in.Index[*at], in.Value[*at] = i-s.first[own]&(side-1), w
			*at++
			bySide[side] += w
		}
		s.setSums(i, twoSum(degree.hi, degree.lo), loop, bySide[0], bySide[1])
	}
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
