package cuts

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/testgraph"
)

var background = context.Background()

// leaving sums the edges from the set to the rest, and those from the rest to the set.
func leaving(a kernel.CSR, inside func(v int32) bool) (out, in float64) {
	for u := range int32(a.Rows()) {
		to, weight := a.Row(int(u))
		for k, v := range to {
			if inside(u) && !inside(v) {
				out += weight[k]
			} else if inside(v) && !inside(u) {
				in += weight[k]
			}
		}
	}
	return out, in
}

func inMask(mask int) func(int32) bool { return func(v int32) bool { return mask>>v&1 == 1 } }

// scaled returns a with each weight times factor(u, v).
func scaled(a kernel.CSR, factor func(u, v int32) float64) kernel.CSR {
	b := kernel.CSR{Start: a.Start, Index: a.Index, Value: slices.Clone(a.Value)}
	for u := range int32(a.Rows()) {
		to, weight := b.Row(int(u))
		for k, v := range to {
			weight[k] *= factor(u, v)
		}
	}
	return b
}

func jitter(a kernel.CSR, size float64, seed uint64) kernel.CSR {
	rng := rand.New(rand.NewPCG(seed, 0))
	return scaled(a, func(_, _ int32) float64 { return 1 + size*(2*rng.Float64()-1) })
}

// checkWitness recomputes what a search for the worst cut reports.
func checkWitness(t *testing.T, g, h kernel.CSR, beta float64, cut Cut) {
	t.Helper()
	inside := func(v int32) bool { _, ok := slices.BinarySearch(cut.Set, v); return ok }
	out, in := leaving(g, inside)
	outH, _ := leaving(h, inside)
	assert.InEpsilon(t, out, cut.Out, 1e-9)
	assert.InEpsilon(t, in, cut.In, 1e-9)
	assert.InEpsilon(t, math.Abs(outH-out)/out, cut.Value, 1e-9)
	assert.LessOrEqual(t, max(out/in, in/out), beta*(1+1e-9))
}

func TestSmallGraphsAreSearchedExhaustively(t *testing.T) {
	for seed := range uint64(20) {
		n := 3 + int(seed)%8
		g := testgraph.CSR(testgraph.RandomStrong(n, 5*n, float64(seed%4*seed%3), seed))
		h := jitter(g, 0.8, seed)
		var worst, balance float64
		for mask := 1; mask < 1<<n-1; mask++ {
			out, in := leaving(g, inMask(mask))
			outH, _ := leaving(h, inMask(mask))
			balance = max(balance, out/in)
			if out <= 3*in && in <= 3*out {
				worst = max(worst, math.Abs(outH-out)/out)
			}
		}
		cut, err := Worst(background, g, h, 3, Options{})
		require.NoError(t, err)
		assert.True(t, cut.Exhaustive)
		assert.InDelta(t, worst, cut.Value, 1e-12)
		checkWitness(t, g, h, 3, cut)
		cut, err = LeastBalanced(background, g, Options{})
		require.NoError(t, err)
		assert.InEpsilon(t, balance, cut.Value, 1e-12)
		assert.Equal(t, cut.Value, cut.Out/cut.In)
	}
}

func TestHeuristicComesNearTheExhaustiveSearch(t *testing.T) {
	var shares float64
	const trials = 8
	for seed := range uint64(trials) {
		g := testgraph.CSR(testgraph.RandomStrong(MaxExhaustive-2, 150, 2, seed))
		h := jitter(g, 0.8, seed)
		exact, err := Worst(background, g, h, 2, Options{})
		require.NoError(t, err)
		// Isolated vertices change no cut, and put the graphs past the limit.
		g.Start = append(slices.Clone(g.Start), slices.Repeat([]int32{int32(g.Len())}, 3)...)
		h.Start = g.Start
		found, err := Worst(background, g, h, 2, Options{})
		require.NoError(t, err)
		require.False(t, found.Exhaustive)
		checkWitness(t, g, h, 2, found)
		shares += found.Value / exact.Value / trials
	}
	assert.InDelta(t, 0.975, shares, 0.0251)
}

// One cluster in a ring has the wrong weights on its few outer edges.
func TestHiddenBottleneckIsFound(t *testing.T) {
	for _, light := range []float64{1, 1e-3, 1e-30} {
		const size = 30
		g := testgraph.CSR(testgraph.JoinedCliques(40, size, light))
		h := scaled(jitter(g, 0.1, 1), func(u, v int32) float64 {
			if u/size == 17 && v/size != 17 {
				return 2
			}
			return 1
		})
		cut, err := Worst(background, g, h, 2, Options{})
		require.NoError(t, err)
		assert.Greater(t, cut.Value, 0.8)
		checkWitness(t, g, h, 2, cut)
	}
}

// The clusters are sparse and all weights are equal, so no edge gives the bottleneck away.
func TestPlantedCutIsFound(t *testing.T) {
	const n, size = 2000, 100
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var from, to []int32
		for k := range 8 * n {
			u := rng.Int32N(n)
			v := u/size*size + rng.Int32N(size)
			if k%30 == 0 {
				v = rng.Int32N(n)
			}
			from, to = append(from, u, v), append(to, v, u)
		}
		g := kernel.Assemble(nil, n, from, to, nil).OffDiagonal(nil)
		h := scaled(g, func(u, v int32) float64 {
			if u/size == 7 && v/size != 7 {
				return 1.5
			}
			return 1
		})
		cut, err := Worst(background, g, h, 2, Options{Seed: seed})
		require.NoError(t, err)
		assert.InDelta(t, 0.5, cut.Value, 0.05)
		checkWitness(t, g, h, 2, cut)
	}
}

func TestEdgeBetweenComponentsIsAnInfiniteError(t *testing.T) {
	g := testgraph.CSR(testgraph.JoinedCliques(3, 20, 0))
	cut, err := Worst(background, g, testgraph.CSR(testgraph.JoinedCliques(3, 20, 1e-9)), 2, Options{})
	require.NoError(t, err)
	assert.True(t, math.IsInf(cut.Value, 1))
	assert.Positive(t, cut.OutH)
}

// Every vertex is nearly balanced, and the drift shows only on a wide cut.
func TestHiddenImbalanceIsFound(t *testing.T) {
	const n = 300
	g := scaled(testgraph.CSR(testgraph.Path(n, 1, 1)), func(u, v int32) float64 {
		if u < v {
			return 1 + 4*math.Sin(math.Pi*float64(v)/n)
		}
		return 1
	})
	cut, err := LeastBalanced(background, g, Options{})
	require.NoError(t, err)
	assert.InDelta(t, 5, cut.Value, 1e-3)
}

func TestConnectivityIsACloseLowerBound(t *testing.T) {
	for seed := range uint64(20) {
		const n = 9
		a := testgraph.CSR(testgraph.Random(n, 6+3*int(seed), float64(seed%3*2), seed).Symmetrize())
		c, err := NewConnectivity(background, a, seed)
		require.NoError(t, err)
		weight := make([]float64, 1<<n)
		for mask := range weight {
			weight[mask], _ = leaving(a, inMask(mask))
		}
		var stretch float64
		for u := range n {
			for v := range u {
				exact := math.Inf(1)
				for mask, w := range weight {
					if mask>>u&1 != mask>>v&1 {
						exact = min(exact, w)
					}
				}
				require.LessOrEqual(t, c.Between(u, v), exact*(1+1e-12))
				require.GreaterOrEqual(t, c.Between(u, v), a.At(u, v))
				if a.At(u, v) > 0 {
					stretch += a.At(u, v) / c.Between(u, v)
				}
			}
		}
		assert.Less(t, stretch, 1.5*n)
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	cancel()
	g := testgraph.CSR(testgraph.Cycle(50))
	_, err := Worst(ctx, g, g, 2, Options{})
	assert.ErrorIs(t, err, context.Canceled)
	_, err = NewConnectivity(ctx, g, 0)
	assert.ErrorIs(t, err, context.Canceled)
}
