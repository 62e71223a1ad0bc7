package solver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// A worse choice of method is still right, so only this test would notice it.
// Each limit is about a quarter above the iterations that were counted.
func TestAutoOnEachFamily(t *testing.T) {
	testgraph.SkipIfShort(t)
	const (
		edges    = 100_000 // enough for Gauss–Seidel to lose on the volumes
		twoLevel = solver.Method("two-level")
	)
	for _, c := range []struct {
		family        string
		method        solver.Method // the one that finishes
		maxIterations int
	}{
		{family: "vortex2d", method: solver.Contraction, maxIterations: 30},
		{family: "vortex3d", method: solver.Contraction, maxIterations: 32},
		{family: "contrast2d", method: solver.Contraction, maxIterations: 29},
		{family: "contrast3d", method: solver.Contraction, maxIterations: 28},
		{family: "streets", method: solver.Contraction, maxIterations: 20},
		{family: "communities", method: solver.Contraction, maxIterations: 20},
		{family: "grid", method: solver.Contraction, maxIterations: 15},
		{family: "expander", method: solver.Jacobi, maxIterations: 24},
		{family: "dense", method: twoLevel, maxIterations: 12},
		{family: "kernel", method: twoLevel, maxIterations: 12},
		{family: "knn", method: solver.Exact, maxIterations: 2},
		{family: "tandem", method: solver.Exact, maxIterations: 2},
		{family: "wells", method: solver.Exact, maxIterations: 2},
	} {
		t.Run(c.family, func(t *testing.T) {
			g := testgraph.Make(c.family, edges, 1)
			r, err := solver.Solve(t.Context(), g.Laplacian(), testgraph.RHS(g.Order(), 1), &solver.Options{Threads: 2})
			require.NoError(t, err)
			assert.Equal(t, c.method, r.Stages[len(r.Stages)-1].Method)
			assert.LessOrEqual(t, r.Iterations, c.maxIterations)
		})
	}
}

func TestAutoSkipsWhatCannotPay(t *testing.T) {
	testgraph.SkipIfShort(t)
	methods := func(r *solver.Result, err error) (ran []solver.Method) {
		require.NoError(t, err)
		for _, stage := range r.Stages {
			ran = append(ran, stage.Method)
		}
		return ran
	}
	once := func(g *laplacian.Graph) []solver.Method {
		return methods(solver.Solve(t.Context(), g.Laplacian(), testgraph.RHS(g.Order(), 1), &solver.Options{Threads: 2}))
	}
	assert.Equal(t, []solver.Method{solver.Contraction}, once(testgraph.Make("communities", 200_000, 1)), "light links show the slow modes at once")
	assert.Equal(t, []solver.Method{solver.Jacobi, solver.Contraction}, once(testgraph.JoinedCliques(250, 12, 0.05)), "Jacobi's rate rules out sweeps")
	assert.Equal(t, []solver.Method{solver.Jacobi}, once(testgraph.CliquesOnHub(500, 12)))
	assert.Equal(t, []solver.Method{solver.ILU}, once(testgraph.Make("vortex3d", 8000, 1)), "a small mesh needs no elimination")

	g := testgraph.Make("expander", 100_000, 1)
	s, err := solver.New(t.Context(), g.Laplacian(), nil)
	require.NoError(t, err)
	assert.Equal(t, []solver.Method{solver.GaussSeidel}, methods(s.Solve(t.Context(), testgraph.RHS(g.Order(), 1))), "many solves repay a layout")
}
