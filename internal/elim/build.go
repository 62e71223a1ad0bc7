// Package elim factors a directed Laplacian approximately, by a chain of
// sparsified Schur complements.
//
// For weights w and exits e ≥ 0 the matrix is A = diag(w·1 + e) − w. Eliminating
// a vertex replaces its star by a sparse random stand-in for the biclique that
// has the same in- and out-degrees. The factors are good where the graph is
// Eulerian, or dominant by columns too, or is made so by scaling its rows.
package elim

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// Options control a factorization. The zero value suits a balanced graph.
type Options struct {
	Seed uint64
	// Turns is the number of samples averaged for each vertex. More give a
	// denser and better factor. Zero chooses one or two for each vertex.
	Turns int
	// Scale, for a graph that is not balanced, estimates a positive s with
	// Aᵀs = Source: the stationary vector, where there are no exits. It steers the
	// sampling only. The factor is always that of A itself.
	Scale []float64
	// Source is nil, or what enters each vertex from outside under Scale.
	Source []float64
	// Rebalance is the number of Gauss–Seidel sweeps that improve a copy of Scale
	// on what is left, each time a third of the vertices have gone.
	Rebalance int
}

// exactTail is the number of vertices left at which sampling stops.
const exactTail = 48

// New factors the matrix of the weights out, whose transpose is in. Both have
// sorted rows and no diagonal. The exits may be nil. The error is the context's.
func New(ctx context.Context, team *kernel.Team, out, in kernel.CSR, exit []float64, opts Options) (*Chain, error) {
	g := newGraph(team, out, in)
	g.last = -1
	if exit != nil {
		g.exit = kernel.Clone(exit)
	}
	if opts.Scale != nil {
		g.adoptScale(out, opts.Scale, opts.Source)
	}
	n := out.Rows()
	b := builder{team: team, seed: opts.Seed, sweepers: make([]sweeper, team.Size())}
	b.shared = sweep{head: kernel.Make[int32](n), slot: kernel.Make[int32](n), frozen: kernel.Make[bool](n)}
	chain := &Chain{n: n}
	balancedAt, stuck := n, 0
	for len(g.rows) > 0 {
		left := len(g.rows)
		if g.scale != nil && opts.Rebalance > 0 && 3*left <= 2*balancedAt {
			g.rebalance(opts.Rebalance)
			balancedAt = left
		}
		b.shared.g, b.shared.threshold, b.shared.turns = g, g.threshold()<<stuck, opts.Turns
		if left <= exactTail {
			b.shared.threshold, b.shared.turns = left, left
		}
		sweepers := b.divide(stuck == 0)
		team.Run(len(sweepers), func(p int) { sweepers[p].run(ctx) })
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var l level
		g, l = b.finish(sweepers)
		chain.levels = append(chain.levels, l)
		if stuck++; 20*len(g.rows) < 19*left {
			stuck = 0
		}
	}
	return chain, nil
}

// adoptScale copies the scaling, and saves for last the vertex that most flows
// through: a solution pinned there has no huge multiple of the kernel in it.
func (g *graph) adoptScale(out kernel.CSR, scale, source []float64) {
	g.scale = kernel.Make[float64](len(scale))
	if source != nil {
		g.source = kernel.Clone(source)
	}
	most := math.Inf(-1)
	for v, degree := range out.RowSums(nil) {
		if g.scale[v] = clampScale(scale[v]); g.scale[v]*degree > most {
			most, g.last = g.scale[v]*degree, int32(v)
		}
	}
}

// builder keeps the buffers that one sweep passes to the next.
type builder struct {
	team     *kernel.Team
	seed     uint64
	shared   sweep
	sweepers []sweeper
}

// divide gives each thread a range of vertices, or one thread all of them where
// too many links would cross: both ends of such a link sit the sweep out.
func (b *builder) divide(parallel bool) []sweeper {
	g := b.shared.g
	n := len(g.rows)
	clear(b.shared.frozen[:n])
	sweepers := b.ranges(1)
	if parts := b.team.PartsFor(g.links); parallel && parts > 1 {
		sweepers = b.ranges(parts)
		limit := g.links / 4
		b.team.Run(parts, func(p int) { sweepers[p].findCrossings(limit) })
		frozen, crossings := 0, 0
		for p := range sweepers {
			crossings += len(sweepers[p].cross)
			for _, c := range sweepers[p].cross {
				for _, v := range [2]int32{c.owner, c.other} {
					if !b.shared.frozen[v] {
						b.shared.frozen[v] = true
						frozen++
					}
				}
			}
		}
		if crossings > limit || frozen > n/5 {
			clear(b.shared.frozen[:n])
			return b.ranges(1)
		}
	}
	for p := range sweepers {
		for _, c := range sweepers[p].cross {
			q := p + 1
			for c.other >= sweepers[q].hi {
				q++
			}
			sweepers[q].push(c.other, c.owner, c.in, c.out)
		}
	}
	return sweepers
}

func (b *builder) ranges(parts int) []sweeper {
	g := b.shared.g
	for p := range parts {
		s := &b.sweepers[p]
		lo, hi := kernel.Split(len(g.rows), parts, p)
		b.seed = b.seed*0x9e3779b97f4a7c15 + 1
		s.sweep, s.lo, s.hi, s.state = &b.shared, int32(lo), int32(hi), b.seed
		s.pool, s.free = append(reserve(s.pool, g.links/parts), link{}), 0
		s.kept, s.cross = reserve(s.kept, g.links/parts), s.cross[:0]
		s.survivors, s.ends = reserve(s.survivors, hi-lo), reserve(s.ends, hi-lo)
		s.pivots.begin(g.links / parts)
	}
	return b.sweepers[:parts]
}

// reserve returns an empty slice with room for n, in s's storage if that has it.
func reserve[T any](s []T, n int) []T {
	if cap(s) >= n {
		return s[:0]
	}
	return kernel.Make[T](n + n/2)[:0]
}

// finish numbers the survivors backwards, which puts each kept link at its
// lower end again, and returns their graph and the factor's new level.
func (b *builder) finish(sweepers []sweeper) (*graph, level) {
	old, n := b.shared.g, 0
	for p := range sweepers {
		n += len(sweepers[p].survivors)
	}
	l := level{size: len(old.rows), survivors: kernel.Make[int32](n)}
	renamed, next := old.degree, int32(n)
	for p := range sweepers {
		for _, v := range sweepers[p].survivors {
			next--
			renamed[v], l.survivors[next] = next, v
		}
		l.parts = append(l.parts, sweepers[p].pivots.end())
	}
	g := &graph{rows: old.rows[:n], degree: kernel.Make[int32](n), chunks: make([][]link, len(sweepers)), last: -1}
	copy(g.chunks, old.chunks)
	g.exit, g.scale, g.source = pick(old.exit, l.survivors), pick(old.scale, l.survivors), pick(old.source, l.survivors)
	if old.last >= 0 && n > 1 && int(renamed[old.last]) < n && l.survivors[renamed[old.last]] == old.last {
		g.last = renamed[old.last]
	}
	b.team.Run(len(sweepers), func(p int) { sweepers[p].store(g, p, renamed) })
	for p := range sweepers {
		g.links += len(g.chunks[p])
		for _, c := range sweepers[p].cross {
			g.degree[renamed[c.owner]]++
		}
	}
	return g, l
}

// store writes the survivors' links, with those that arrived after their turn, to chunk p of g.
func (s *sweeper) store(g *graph, p int, renamed []int32) {
	links, begin := reserve(g.chunks[p], len(s.kept)+len(s.pool)/2), int32(0)
	for k, v := range s.survivors {
		row := s.kept[begin:s.ends[k]]
		begin = s.ends[k]
		if s.head[v] != 0 {
			s.gather(v, row)
			row = s.star
		}
		for _, l := range row {
			other := renamed[l.other]
			if l.other >= s.lo {
				g.degree[other]++
			}
			links = append(links, link{other, 0, l.out, l.in})
		}
		g.rows[renamed[v]] = span{int32(p), int32(len(links) - len(row)), int32(len(links))}
		g.degree[renamed[v]] += int32(len(row))
	}
	g.chunks[p] = links
}

func pick(values []float64, at []int32) []float64 {
	if values == nil {
		return nil
	}
	picked := kernel.Make[float64](len(at))
	for i, v := range at {
		picked[i] = values[v]
	}
	return picked
}
