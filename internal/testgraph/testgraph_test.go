package testgraph

import (
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/laplacian"
)

func TestFamilies(t *testing.T) {
	const edges = 20000
	for _, name := range slices.Concat(Eulerian, Chains, []string{"web"}) {
		g := Make(name, edges, 1)
		require.Equal(t, CSR(g), CSR(Make(name, edges, 1)), name)
		require.Equal(t, slices.Contains(Eulerian, name), g.IsEulerian(), name)
		require.Equal(t, name != "web", g.StrongComponents().Count == 1, name)
		if name != "dense" { // its clusters are seldom joined at this size
			require.InEpsilon(t, edges, g.Size(), 0.4, name)
		}
	}
}

func TestShapesAreEulerianAndConnected(t *testing.T) {
	for k, g := range []*laplacian.Graph{Cycle(9), Path(9, 2, 2), Hub(9), CliquesOnHub(3, 4), JoinedCliques(3, 4, 1e-9), RandomEulerian(9, 30, 6, 1)} {
		require.True(t, g.IsEulerian(), k)
		require.Equal(t, 1, g.StrongComponents().Count, k)
	}
	require.Equal(t, 1, RandomStrong(30, 40, 3, 1).StrongComponents().Count)
	require.Greater(t, Random(30, 20, 3, 1).StrongComponents().Count, 1)
}

func TestOraclesAgree(t *testing.T) {
	g, b := RandomStrong(7, 20, 2, 1), []float64{1, -2, 3, 0, 0, 4, -6}
	x := MulVec(Pseudoinverse(Laplacian(g)), b)
	require.Less(t, Residual(g.Laplacian(), x, b), 1e-12)
	require.Less(t, Residual(Laplacian(g), Floats(SolveRat(RatLaplacian(g, false), Rats(b))), b), 1e-12)
	require.InDeltaSlice(t, MulVec(Laplacian(g).T(), b), MulVec(g.Laplacian().T(), b), 1e-10)
	require.Nil(t, SolveRat(RatLaplacian(g, true), slices.Repeat([]*big.Rat{big.NewRat(1, 1)}, 7)))
}

func TestSchurAndSpectralError(t *testing.T) {
	require.Equal(t, CSR(Cycle(4)), CSR(Schur(Cycle(9), 4)))
	require.Zero(t, SpectralError(Cycle(4), Cycle(9)))
	require.InDelta(t, 0.25, SpectralError(Path(6, 1, 1), Path(6, 1.5, 1.5)), 1e-12)
}
