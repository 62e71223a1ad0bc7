package sparsify

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

func withEdges(t *testing.T, g *laplacian.Graph, n int, more ...laplacian.Edge) *laplacian.Graph {
	h, err := laplacian.New(n, append(slices.Collect(g.Edges()), more...))
	require.NoError(t, err)
	return h
}

func TestMeasureAgreesWithDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	cliques, grid := testgraph.JoinedCliques(3, 30, 1e-7), testgraph.Make("contrast2d", 400, 1)
	n := grid.Order()
	noisy := func(g *laplacian.Graph) *laplacian.Graph {
		return weighted(t, g.Order(), func(u, v int) float64 { return g.Weight(u, v) * (0.8 + 0.4*rng.Float64()) })
	}
	apart := testgraph.Random(80, 70, 2, 1)
	for name, pair := range map[string][2]*laplacian.Graph{
		"one light cut":   {cliques, testgraph.JoinedCliques(3, 30, 1.5e-7)},
		"far off":         {cliques, testgraph.JoinedCliques(3, 30, 1e-2)},
		"reversed":        {grid, grid.Reverse()},
		"unbalanced":      {grid, noisy(grid)},
		"many components": {apart, noisy(apart)},
		"no edges":        {grid, weighted(t, n, func(int, int) float64 { return 0 })},
		"two vertices":    {testgraph.Path(2, 1, 1), testgraph.Path(2, 2, 2)},
		"auxiliary": {grid, withEdges(t, grid, n+2,
			laplacian.Edge{From: 1, To: n, Weight: 3e4}, laplacian.Edge{From: 9, To: n, Weight: 1e4},
			laplacian.Edge{From: n, To: 9, Weight: 5}, laplacian.Edge{From: n, To: 70, Weight: 1})},
	} {
		m, err := Measure(context.Background(), pair[0], pair[1], nil)
		require.NoError(t, err, name)
		require.InEpsilon(t, testgraph.SpectralError(pair[0], pair[1]), m.Error, 0.01, name)
	}
}

func TestMeasureGivesDegreeErrors(t *testing.T) {
	ctx, g := context.Background(), testgraph.Cycle(4)
	m, err := Measure(ctx, g, withEdges(t, g, 4, laplacian.Edge{From: 2, To: 2, Weight: 5}), nil)
	require.NoError(t, err)
	require.Equal(t, Measurement{}, m)

	// Eliminating vertex 4 adds 0 → 2 and 2 → 0 of weight ½, and two self-loops.
	m, err = Measure(ctx, g, withEdges(t, g, 5,
		laplacian.Edge{From: 0, To: 4, Weight: 1}, laplacian.Edge{From: 2, To: 4, Weight: 1},
		laplacian.Edge{From: 4, To: 0, Weight: 1}, laplacian.Edge{From: 4, To: 2, Weight: 1}), nil)
	require.NoError(t, err)
	require.Equal(t, []float64{0, 0.25}, []float64{m.Balance, m.Degree})
	require.Equal(t, 1, m.Auxiliary)
	require.False(t, m.Joins)

	m, err = Measure(ctx, testgraph.JoinedCliques(2, 3, 0), testgraph.JoinedCliques(2, 3, 1), nil)
	require.NoError(t, err)
	require.True(t, m.Joins)

	m, err = Measure(ctx, g, testgraph.Path(4, 1, 0), nil)
	require.NoError(t, err)
	require.Equal(t, 0.5, m.Balance)
}

func TestMeasureRefuses(t *testing.T) {
	ctx := context.Background()
	_, err := Measure(ctx, testgraph.Cycle(4), testgraph.Cycle(3), nil)
	require.ErrorIs(t, err, ErrSize)
	_, err = Measure(ctx, testgraph.Cycle(4), testgraph.Cycle(6), nil)
	require.ErrorIs(t, err, ErrAuxiliary)
	_, err = Measure(ctx, testgraph.JoinedCliques(3, 9, 1e-40), testgraph.JoinedCliques(3, 9, 2e-40), nil)
	require.ErrorIs(t, err, ErrNotConverged)
}
