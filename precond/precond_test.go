package precond_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/precond"
)

type constructor func(context.Context, laplacian.Source, *precond.Options) (precond.Preconditioner, error)

// residualAfter takes Richardson steps of one half.
func residualAfter(steps int, p precond.Preconditioner, a mat.Matrix, b []float64, transpose bool) float64 {
	if transpose {
		a = a.T()
	}
	x, z, r := make([]float64, len(b)), make([]float64, len(b)), make([]float64, len(b))
	for range steps {
		p.Apply(z, floats.SubTo(r, b, testgraph.MulVec(a, x)), transpose)
		floats.AddScaled(x, 0.5, z)
	}
	return testgraph.Residual(a, x, b)
}

func TestEachMakesRichardsonConverge(t *testing.T) {
	for _, c := range []struct {
		build  constructor
		family string
	}{{precond.GaussSeidel, "expander"}, {precond.Contraction, "grid"}, {precond.Chain, "streets"}, {precond.Exact, "contrast2d"}, {precond.TwoLevel, "dense"}} {
		g := testgraph.Make(c.family, 8000, 1)
		p, err := c.build(context.Background(), g, nil)
		require.NoError(t, err)
		for _, transpose := range []bool{false, true} {
			require.Less(t, residualAfter(70, p, g.Laplacian(), testgraph.RHS(g.Order(), 1), transpose), 1e-8, c.family)
		}
	}
}

func TestSlackOnAReducibleGraph(t *testing.T) {
	g := testgraph.Random(300, 700, 1, 1)
	a, slack := testgraph.Laplacian(g), make([]float64, 300)
	for v := range slack {
		slack[v] = 0.5
		a.Set(v, v, a.At(v, v)+0.5)
	}
	for _, build := range []constructor{precond.Chain, precond.Exact, precond.TwoLevel} {
		p, err := build(context.Background(), g, &precond.Options{Slack: slack})
		require.NoError(t, err)
		require.Less(t, residualAfter(70, p, a, testgraph.RHS(300, 1), false), 1e-8)
		require.Less(t, residualAfter(70, p, a, testgraph.RHS(300, 1), true), 1e-8)
	}
	_, err := precond.Chain(context.Background(), g, &precond.Options{Slack: slack[1:]})
	require.ErrorIs(t, err, laplacian.ErrSize)
	slack[3] = -1
	_, err = precond.Chain(context.Background(), g, &precond.Options{Slack: slack})
	require.ErrorIs(t, err, precond.ErrOption)
}

func ExampleChain() {
	g, _ := laplacian.New(2, []laplacian.Edge{{From: 0, To: 1, Weight: 1}, {From: 1, To: 0, Weight: 1}})
	p, _ := precond.Chain(context.Background(), g, &precond.Options{Slack: []float64{1, 0}})
	x := make([]float64, 2)
	p.Apply(x, []float64{0, 1}, false)
	fmt.Println(x)
	// Output: [1 2]
}
