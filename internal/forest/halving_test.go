package forest

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// naiveHalving runs Kruskal's algorithm once for each forest of each level.
func naiveHalving(h Halving, n int, edges []Edge) (kept []Edge) {
	h.sort(edges)
	for level := 0; len(edges) > 0; level++ {
		for range h.Forests {
			p := newNaive(n)
			edges = slices.DeleteFunc(edges, func(e Edge) bool {
				if !p.join(e.U, e.V) {
					return false
				}
				kept = append(kept, Edge{e.U, e.V, e.Weight * math.Pow(2, float64(level))})
				return true
			})
		}
		edges = slices.DeleteFunc(edges, func(e Edge) bool { return !h.passes(e, level) })
	}
	return kept
}

func TestSparsifyAgainstKruskal(t *testing.T) {
	for _, forests := range []int{1, 2, 5} {
		p, h := newPool(30, 500, 4), Halving{Forests: forests, Seed: 9}
		kept, err := h.Sparsify(context.Background(), 30, slices.Clone(p.edges))
		require.NoError(t, err)
		assert.ElementsMatch(t, naiveHalving(h, 30, p.edges), kept)
		assert.Less(t, len(kept), 400)
	}
}

// checkLevels follows each edge down its stack, and returns the sparsifier.
func checkLevels(t *testing.T, s *Sparsifier, n int, edges []Edge) map[uint64]float64 {
	kept, placed := map[uint64]float64{}, 0
	for c, stack := range s.stacks {
		rest := slices.DeleteFunc(slices.Clone(edges), func(e Edge) bool {
			_, present := stack[0].Find(e.U, e.V)
			return !present || s.class(e.Weight).scale != c.scale
		})
		placed += len(rest)
		for level, b := range stack {
			var next []Edge
			for k, forest := range checkForests(t, b, n, rest) {
				if e := rest[k]; forest != spare {
					kept[pack(e.U, e.V)] = e.Weight * math.Pow(2, float64(level))
				} else if s.rule.passes(e, level) {
					next = append(next, e)
				}
			}
			rest = next
		}
		require.Empty(t, rest)
	}
	require.Equal(t, len(edges), placed)
	return kept
}

func TestSparsifierAfterEveryUpdate(t *testing.T) {
	const n = 20
	p := newPool(n, 250, 6)
	s, err := NewSparsifier(context.Background(), slices.Clone(p.edges), Halving{Forests: 1, Octaves: 2, Seed: 3})
	require.NoError(t, err)
	replayed := checkLevels(t, s, n, p.edges)
	require.Less(t, len(replayed), 200)
	for step := range 1000 {
		changes := 0
		changed := func(e Edge) {
			if replayed[pack(e.U, e.V)], changes = e.Weight, changes+1; e.Weight == 0 {
				delete(replayed, pack(e.U, e.V))
			}
		}
		if step == 600 {
			s.Widen(2)
		}
		switch k := p.IntN(len(p.edges)); step % 3 {
		case 0:
			e := p.add()
			s.Set(e.U, e.V, 0, e.Weight, changed)
			require.LessOrEqual(t, changes, 1)
		case 1:
			e := p.remove(k)
			s.Set(e.U, e.V, e.Weight, 0, changed)
		case 2:
			e, old := &p.edges[k], p.edges[k].Weight
			e.Weight = 1 + 30*p.Float64()
			s.Set(e.U, e.V, old, e.Weight, changed)
		}
		listed := map[uint64]float64{}
		s.Edges(func(e Edge) { listed[pack(e.U, e.V)] = e.Weight })
		require.Equal(t, checkLevels(t, s, n, p.edges), listed)
		require.Equal(t, listed, replayed)
	}
	assert.Zero(t, s.Counts().Misses)
}

func TestClassesSpanTheirOctaves(t *testing.T) {
	s := &Sparsifier{rule: Halving{Octaves: 2}}
	for _, low := range []float64{math.SmallestNonzeroFloat64, 0x1p-20, 0.25, 1, 0x1p900} {
		assert.Equal(t, s.class(low), s.class(3*low))
		assert.Equal(t, s.class(low).scale+1, s.class(4*low).scale)
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	h := Halving{Forests: 2, Octaves: 1}
	_, err := NewSparsifier(ctx, newPool(9, 30, 1).edges, h)
	assert.ErrorIs(t, err, context.Canceled)
	_, err = h.Sparsify(ctx, 9, newPool(9, 30, 1).edges)
	assert.ErrorIs(t, err, context.Canceled)
}
