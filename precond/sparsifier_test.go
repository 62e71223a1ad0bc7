package precond_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/precond"
	"github.com/eulerian-go/dsolve/quadruple"
)

func TestSparseStandInsMakeRichardsonConverge(t *testing.T) {
	const n = 48
	slack := slices.Repeat([]float64{0, 0, 0, 2}, n/4)
	for _, build := range []constructor{precond.Sparsifier, precond.Quadruple} {
		for _, g := range []*laplacian.Graph{testgraph.RandomEulerian(n, n*n, 1, 1), testgraph.RandomStrong(n, n*n, 2, 1)} {
			for _, slack := range [][]float64{nil, slack} {
				a := testgraph.Laplacian(g)
				for v, s := range slack {
					a.Set(v, v, a.At(v, v)+s)
				}
				p, err := build(context.Background(), g, &precond.Options{Slack: slack})
				require.NoError(t, err)
				var wait sync.WaitGroup
				for side, m := range []mat.Matrix{a, a.T()} {
					wait.Add(1)
					go func() {
						defer wait.Done()
						assert.Less(t, residualAfter(240, p, a, testgraph.MulVec(m, testgraph.RHS(n, 1)), side == 1), 1e-8)
					}()
				}
				wait.Wait()
			}
		}
	}
}

func TestFromQuadrupleIsLinearAndTransposes(t *testing.T) {
	const n = 100
	ctx := context.Background()
	q, err := quadruple.New(ctx, testgraph.RandomEulerian(n, n*n, 1, 1), &quadruple.Options{Beta: 0.5})
	require.NoError(t, err)
	g, err := q.Graph(0)
	require.NoError(t, err)
	p, err := precond.FromQuadruple(ctx, q, nil)
	require.NoError(t, err)

	_, err = q.Apply(laplacian.Update{From: 0, To: 1, Weight: 100})
	require.NoError(t, err)
	_, err = precond.FromQuadruple(ctx, q, nil)
	require.ErrorIs(t, err, quadruple.ErrNotEulerian)

	u, v, pu, pv := testgraph.RHS(n, 1), testgraph.RHS(n, 2), make([]float64, n), make([]float64, n)
	p.Apply(pu, u, false)
	p.Apply(pv, v, true)
	require.InEpsilon(t, floats.Dot(v, pu), floats.Dot(u, pv), 1e-9)
	require.Less(t, residualAfter(90, p, g.Laplacian(), u, false), 1e-8)
}
