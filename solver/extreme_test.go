package solver_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// ruin is a walk on a path that stops at either end, in the row form. Its two kernel vectors overlap.
func ruin(n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for i := 1; i < n-1; i++ {
		copy(a.RawRowView(i)[i-1:], []float64{-1, 3, -2})
	}
	return a
}

func requireLeastSquares(t *testing.T, a *mat.Dense, scale float64) {
	t.Helper()
	for _, m := range []*mat.Dense{a, mat.DenseCopyOf(a.T())} {
		b := noise(a.RawMatrix().Rows, 1)
		want := testgraph.MulVec(testgraph.Pseudoinverse(m), b)
		floats.Scale(scale, b)
		result, err := solver.Solve(ctx, m, b, &solver.Options{Project: true})
		require.NoError(t, err)
		floats.Scale(1/scale, result.X)
		requireClose(t, want, result.X, 1e-6)
	}
}

func TestOverlappingKernelsAtAnyScale(t *testing.T) {
	requireLeastSquares(t, ruin(9), 1e-200)
	requireLeastSquares(t, ruin(9), 1e200)
}

func TestSingularMatrixShortOfDominance(t *testing.T) {
	a := ruin(9)
	a.Set(4, 4, 2.9)
	requireLeastSquares(t, a, 1)
	a.Set(2, 3, 2)
	requireLeastSquares(t, a, 1)
}

func TestNegligibleWeights(t *testing.T) {
	const n = 300
	for _, odd := range []float64{1e-40, 1e40} {
		random := rand.New(rand.NewPCG(1, 1))
		var edges []laplacian.Edge
		for v := 1; v < n; v++ {
			u, w := random.IntN(v), 1.0
			if v%20 == 0 {
				w = odd
			}
			edges = append(edges, laplacian.Edge{From: u, To: v, Weight: w}, laplacian.Edge{From: v, To: u, Weight: w})
		}
		g, err := laplacian.New(n, edges)
		require.NoError(t, err)
		l := g.Laplacian()
		b := testgraph.MulVec(l, noise(n, 1))
		result, err := solver.Solve(ctx, l, b, nil)
		require.NoError(t, err)
		require.LessOrEqual(t, testgraph.Residual(l, result.X, b), 1e-8)
		require.InDelta(t, 0, floats.Sum(result.X), 1e-9)
		require.Contains(t, strings.Join(result.Notes, "\n"), "added to the diagonal")
	}
}

func TestRangeOfFloatsIsNamed(t *testing.T) {
	_, err := solver.Solve(ctx, mat.NewDiagDense(2, []float64{1e-200, 1}), []float64{1e200, 1}, nil)
	require.ErrorIs(t, err, solver.ErrNotConverged)
	require.ErrorContains(t, err, "more than a float64 holds")
	const tiny = 5e-324
	_, err = solver.Solve(ctx, mat.NewDense(2, 2, []float64{tiny, -tiny, -tiny, tiny}), []float64{1, -1}, nil)
	require.ErrorContains(t, err, "too small to divide by")
}
