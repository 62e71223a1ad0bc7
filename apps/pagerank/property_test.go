package pagerank_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/pagerank"
	"github.com/eulerian-go/dsolve/laplacian"
)

var dampings = []float64{0, 1e-300, 0.3, 0.85, 0.99, 0.999999, 1 - 1e-12, 1 - 0x1p-53, 1}

// randomCase draws a graph with self-loops, dead ends and several components, and a walk on it.
func randomCase(t *testing.T, rng *rand.Rand, n, edges, octaves int) (*laplacian.Graph, *pagerank.Options) {
	weight := func() float64 { return math.Ldexp(float64(1+rng.IntN(5)), rng.IntN(2*octaves+1)-octaves) }
	list := make([]laplacian.Edge, edges)
	for k := range list {
		list[k] = edge(rng.IntN(n), rng.IntN(n), weight())
	}
	g := graphOf(t, n, list...)
	if rng.IntN(4) == 0 {
		g = g.Unweighted()
	}
	opts := &pagerank.Options{Damping: &dampings[rng.IntN(len(dampings))], Dangling: pagerank.Dangling(rng.IntN(3))}
	switch rng.IntN(3) {
	case 0:
		opts.Personalization.Seeds = []int{rng.IntN(n), rng.IntN(n)}
	case 1:
		opts.Personalization.Weights = make([]float64, n)
		for range n {
			opts.Personalization.Weights[rng.IntN(n)] = weight()
		}
	}
	return g, opts
}

func TestBoundHoldsAgainstFractions(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n, octaves := 1+rng.IntN(7), []int{0, 4, 60}[rng.IntN(3)]
		g, opts := randomCase(t, rng, n, rng.IntN(3*n), octaves)
		opts.Tol = []float64{1e-3, 1e-8, 1e-11}[rng.IntN(3)]
		result, err := pagerank.Rank(t.Context(), g, opts)
		require.NoError(t, err, "seed %d", seed)
		require.True(t, result.Proven, "seed %d", seed)
		require.LessOrEqual(t, result.Error, opts.Tol, "seed %d", seed)
		require.LessOrEqual(t, distance(result.Values, exactRanks(g, opts, uint(100+2*n*(octaves+4)))), result.Error, "seed %d", seed)
	}
}
