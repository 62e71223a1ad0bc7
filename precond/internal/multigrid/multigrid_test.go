package multigrid

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/aggregate"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/testgraph"
)

func TestCoarseMatrixIsTheGalerkinProduct(t *testing.T) {
	g := testgraph.Make("vortex2d", 1600, 1)
	slack := make([]float64, g.Order())
	slack[3], slack[50] = 0.5, 1e3 // the second is left to the smoother
	m := mmatrix.New(testgraph.CSR(g), slack)
	group, count := aggregate.Group(nil, m, aggregate.StyleFor(m))
	require.Less(t, 2*count, g.Order())
	require.EqualValues(t, count, group[50])
	requireGalerkin(t, m, kernel.Filled(m.Order(), 1.0), group, aggregate.Coarsen(nil, m, group, count))

	scale := make([]float64, m.Order())
	for v := range group {
		group[v], scale[v] = int32(v%4), float64(1+v%7)
	}
	requireGalerkin(t, m, scale, group, aggregate.CoarsenDensely(nil, m, scale, group, 4))
}

func requireGalerkin(t *testing.T, m *mmatrix.Matrix, scale []float64, group []int32, coarse *mmatrix.Matrix) {
	p := mat.NewDense(m.Order(), coarse.Order(), nil)
	for v, c := range group {
		if int(c) < coarse.Order() {
			p.Set(v, int(c), 1)
		}
	}
	var want mat.Dense
	want.Product(p.T(), mat.NewDiagDense(len(scale), scale), mat.DenseCopyOf(m), p)
	coarse.Out = coarse.Out.Tidy(nil)
	require.True(t, mat.EqualApprox(&want, coarse, 1e-12))
}

// Sweeps alone would need four times as many steps on a grid that is four times as wide.
func TestStepsDoNotGrowWithTheMesh(t *testing.T) {
	for _, family := range []string{"grid", "streets", "contrast2d"} {
		var steps []int
		for _, edges := range []int{10_000, 160_000} {
			m, team := mmatrix.New(testgraph.CSR(testgraph.Make(family, edges, 1)), nil), kernel.NewTeam(2)
			levels, err := New(t.Context(), team, m, true, 1)
			require.NoError(t, err)
			slots := m.Layout(team, true).Worker(team, 1)
			x, b := make([]float64, slots.Size()), make([]float64, slots.Size())
			slots.ToSlots(b, testgraph.RHS(m.Order(), 1))
			problem := iterate.Problem{A: slots.Product, M: levels.Cycle(team, 1).Apply, Target: 1e-8 * floats.Norm(b, 2), Budget: 100, Grace: 100}
			outcome, err := iterate.NewWorkspace(team).Solve(t.Context(), iterate.GMRES, problem, x, b)
			require.NoError(t, err)
			require.True(t, outcome.Converged)
			steps = append(steps, outcome.Steps)
		}
		require.LessOrEqual(t, steps[1], min(30, 3*steps[0]/2), "%s: %v", family, steps)
	}
}
