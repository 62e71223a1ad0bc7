package pagerank_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/pagerank"
	"github.com/eulerian-go/dsolve/internal/testgraph"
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
	for seed := range uint64(propertyRuns()) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n, octaves := 1+rng.IntN(7), []int{0, 4, 60}[rng.IntN(3)]
		g, opts := randomCase(t, rng, n, rng.IntN(3*n), octaves)
		opts.Tol = []float64{1e-3, 1e-8, 1e-11}[rng.IntN(3)]
		result, err := pagerank.Rank(t.Context(), g, opts)
		require.NoError(t, err, "seed %d", seed)
		require.True(t, result.Proven, "seed %d", seed)
		require.LessOrEqual(t, result.Error, opts.Tol, "seed %d", seed)
		exact := testgraph.SolveRat(definition(g, opts, uint(100+2*n*(octaves+4))))
		require.LessOrEqual(t, distance(result.Values, exact), result.Error, "seed %d", seed)
	}
}

// denseRanks solves the definition by Gaussian elimination with 512-bit numbers.
func denseRanks(g *laplacian.Graph, opts *pagerank.Options) []*big.Rat {
	a, b := definition(g, opts, 400)
	n := len(a)
	rows := make([][]big.Float, n)
	for i := range rows {
		rows[i] = make([]big.Float, n+1)
		for j, v := range append(a[i], b[i]) {
			rows[i][j].SetPrec(512).SetRat(v)
		}
	}
	var factor, product big.Float
	for p, pivot := range rows {
		for i, row := range rows {
			if i != p && row[p].Sign() != 0 {
				factor.Quo(&row[p], &pivot[p])
				for j := p; j <= n; j++ {
					row[j].Sub(&row[j], product.Mul(&factor, &pivot[j]))
				}
			}
		}
	}
	x := make([]*big.Rat, n)
	for i, row := range rows {
		x[i], _ = product.Quo(&row[n], &row[i]).Rat(nil)
	}
	return x
}

// These components are large enough for sweeps, and a loose tolerance leaves a true error to bound.
func TestBoundHoldsAfterSweeps(t *testing.T) {
	swept, tightest := 0, 0.0
	for seed := range uint64(propertyRuns() / 20) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := 45 + rng.IntN(15)
		g, opts := randomCase(t, rng, n, 3*n, []int{0, 4, 30}[rng.IntN(3)])
		opts.Tol = []float64{1e-2, 1e-5, 1e-10}[rng.IntN(3)]
		result, err := pagerank.Rank(t.Context(), g, opts)
		require.NoError(t, err, "seed %d", seed)
		off := distance(result.Values, denseRanks(g, opts))
		require.LessOrEqual(t, off, result.Error, "seed %d", seed)
		if result.Iterations > 0 {
			swept, tightest = swept+1, max(tightest, off/result.Error)
		}
	}
	require.Greater(t, swept, propertyRuns()/40)
	require.Greater(t, tightest, 0.3, "the bound is nowhere near the error")
}

func propertyRuns() int {
	if testing.Short() {
		return 300
	}
	return 1000
}
