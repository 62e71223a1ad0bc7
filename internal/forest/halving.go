package forest

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
)

// Halving says how a graph is sparsified. Level 0 is the graph. Each level keeps
// a bundle, and passes each spare edge on to the next level with probability ½
// and twice its weight. The sparsifier is the union of the bundles.
type Halving struct {
	Forests int // in each bundle
	// Octaves makes a Sparsifier treat weights alike within a factor α = 2^Octaves.
	// A spanning forest of each such class is an α-approximate maximum spanning forest.
	Octaves int
	Seed    uint64
}

// passes reports whether an edge that is spare at a level goes on to the next.
func (h Halving) passes(e Edge, level int) bool {
	return bits.TrailingZeros64(hash(h.Seed, e.U, e.V)) > level
}

// sort puts the heaviest edges first, and equal ones in random order: forests
// packed in the order of the vertices would be stars.
func (h Halving) sort(edges []Edge) {
	slices.SortFunc(edges, func(a, b Edge) int {
		if a.Weight != b.Weight {
			return cmp.Compare(b.Weight, a.Weight)
		}
		return cmp.Compare(hash(^h.Seed, a.U, a.V), hash(^h.Seed, b.U, b.V))
	})
}

// Sparsify returns the sparsifier of a fixed graph, whose vertices are below n,
// from bundles of exact maximum spanning forests. It overwrites edges. The only
// error is the context's.
func (h Halving) Sparsify(ctx context.Context, n int, edges []Edge) (kept []Edge, err error) {
	h.sort(edges)
	for level := 0; len(edges) > 0; level++ {
		forest, err := packForests(ctx, n, len(edges), h.Forests, func(k int) (u, v int32) { return edges[k].U, edges[k].V })
		if err != nil {
			return nil, err
		}
		rest := edges[:0]
		for k, e := range edges {
			if forest[k] != spare {
				kept = append(kept, e.at(level))
			} else if h.passes(e, level) {
				rest = append(rest, e)
			}
		}
		edges = rest
	}
	return kept, nil
}

// at returns the edge with the weight that it has at a level.
func (e Edge) at(level int) Edge { return Edge{e.U, e.V, math.Ldexp(e.Weight, level)} }

// Sparsifier is the sparsifier of a changing graph. An insertion or deletion
// reaches each level at most once, and changes at most one edge of its bundle
// besides the one that it is about.
type Sparsifier struct {
	rule   Halving
	sizes  []int // the values that rule.Forests has had
	stacks map[class][]*Bundle
	made   uint64 // bundles so far, which gives each its own seed
	counts Counts
}

// class names the edges that share a stack of bundles, one for each level.
type class struct{ forests, scale int }

// NewSparsifier returns the sparsifier of the given edges, which it reorders.
// The only error is the context's.
func NewSparsifier(ctx context.Context, edges []Edge, rule Halving) (*Sparsifier, error) {
	s := &Sparsifier{rule: rule, sizes: []int{rule.Forests}, stacks: map[class][]*Bundle{}}
	rule.sort(edges)
	for len(edges) > 0 {
		c := s.class(edges[0].Weight)
		size, _ := slices.BinarySearchFunc(edges, c.scale, func(e Edge, scale int) int {
			return cmp.Compare(scale-1, s.class(e.Weight).scale)
		})
		for level, rest := 0, edges[:size]; len(rest) > 0; level++ {
			spares, err := s.bundle(c, level).Load(ctx, rest)
			if err != nil {
				return nil, err
			}
			rest = slices.DeleteFunc(spares, func(e Edge) bool { return !rule.passes(e, level) })
		}
		edges = edges[size:]
	}
	return s, nil
}

// Widen gives later insertions bundles of more forests. The edges already there
// keep theirs, and the sparsifier is the union.
func (s *Sparsifier) Widen(forests int) {
	if forests > s.rule.Forests {
		s.rule.Forests, s.sizes = forests, append(s.sizes, forests)
	}
}

// Counts returns the work of all updates so far.
func (s *Sparsifier) Counts() Counts { return s.counts }

// Edges calls yield on every edge of the sparsifier, in no fixed order.
func (s *Sparsifier) Edges(yield func(Edge)) {
	for _, stack := range s.stacks {
		for level, b := range stack {
			b.Trees(func(e Edge) { yield(e.at(level)) })
		}
	}
}

// Set changes the weight of {u, v}, which must be old, to weight. Zero is no
// edge. It reports each change of the sparsifier in order, as an edge with its
// new weight.
func (s *Sparsifier) Set(u, v int32, old, weight float64, changed func(Edge)) {
	e := Edge{u, v, weight}
	if old > 0 {
		c := s.class(old)
		for _, c.forests = range s.sizes {
			if stack := s.stacks[c]; stack != nil {
				if _, present := stack[0].Find(u, v); present {
					break
				}
			}
		}
		if weight > 0 && s.class(weight).scale == c.scale {
			s.reweight(s.stacks[c], e, changed)
			return
		}
		s.delete(s.stacks[c], 0, Edge{u, v, old}, changed)
		if s.stacks[c][0].Size() == 0 {
			delete(s.stacks, c)
		}
	}
	if weight > 0 {
		s.insert(e, changed)
	}
}

func (s *Sparsifier) class(weight float64) class {
	// The offset makes every exponent positive, so that the division rounds down.
	return class{s.rule.Forests, (math.Ilogb(weight) + 1200) / s.rule.Octaves}
}

func (s *Sparsifier) bundle(c class, level int) *Bundle {
	if level == len(s.stacks[c]) {
		s.made++
		s.stacks[c] = append(s.stacks[c], NewBundle(c.forests, mix(s.rule.Seed+s.made*golden)))
	}
	return s.stacks[c][level]
}

// collect moves a bundle's counts to the sparsifier's.
func (s *Sparsifier) collect(b *Bundle) {
	s.counts.Work, s.counts.Misses = s.counts.Work+b.work, s.counts.Misses+b.misses
	b.work, b.misses = 0, 0
}

func (s *Sparsifier) insert(e Edge, changed func(Edge)) {
	for c, level := s.class(e.Weight), 0; ; level++ {
		b := s.bundle(c, level)
		kept := b.Insert(e)
		s.collect(b)
		if kept {
			changed(e.at(level))
		}
		if kept || !s.rule.passes(e, level) {
			return
		}
	}
}

func (s *Sparsifier) reweight(stack []*Bundle, e Edge, changed func(Edge)) {
	for level, b := range stack {
		s.counts.Work++
		kept := b.Reweight(e)
		if kept {
			changed(e.at(level))
		}
		if kept || !s.rule.passes(e, level) {
			return
		}
	}
}

// delete takes an edge from a level and all later ones. If a spare edge replaces
// it, that one leaves the later levels instead.
func (s *Sparsifier) delete(stack []*Bundle, level int, e Edge, changed func(Edge)) {
	kept, replacement := stack[level].Delete(e.U, e.V)
	s.collect(stack[level])
	if kept {
		changed(Edge{U: e.U, V: e.V})
		e = replacement
	}
	if e.Weight > 0 && s.rule.passes(e, level) {
		s.delete(stack, level+1, e, changed)
	}
	if replacement.Weight > 0 {
		changed(replacement.at(level))
	}
}
