package solver_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// cycle returns the updates that add, or subtract, a directed cycle.
func cycle(op laplacian.Op, weight float64, vertices ...int) []laplacian.Update {
	var updates []laplacian.Update
	for k, u := range vertices {
		updates = append(updates, laplacian.Update{Op: op, From: u, To: vertices[(k+1)%len(vertices)], Weight: weight})
	}
	return updates
}

func reused(result *solver.Result) bool {
	return !slices.ContainsFunc(result.Stages, func(s solver.Stage) bool { return !s.Reused })
}

func TestDynamicMatchesThePseudoinverseAsComponentsSplitAndJoin(t *testing.T) {
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 5))
		d, err := solver.NewDynamic(ctx, testgraph.RandomEulerian(70, 100, 1, seed), &solver.Options{Tol: 1e-11, Project: true, Method: methods[seed%3]})
		require.NoError(t, err)
		var added [][]int
		for step := range uint64(16) {
			if random.IntN(3) == 0 && len(added) > 0 {
				require.NoError(t, d.Apply(cycle(laplacian.Subtract, 0.7, added[0]...)...))
				added = added[1:]
			} else {
				added = append(added, random.Perm(d.Order() + 1)[:3])
				require.NoError(t, d.Apply(cycle(laplacian.Add, 0.7, added[len(added)-1]...)...))
			}
			if step == 12 {
				require.NoError(t, d.Apply(laplacian.Update{From: 0, To: 1, Weight: 3})) // no longer Eulerian
			}
			b, a, solve := noise(d.Order(), step), d.Matrix(), d.Solve
			if seed >= 3 {
				a, solve = a.T(), d.SolveTranspose
			}
			result, err := solve(ctx, b)
			require.NoError(t, err)
			requireClose(t, testgraph.MulVec(testgraph.Pseudoinverse(a), b), result.X, 1e-6, "seed %d, step %d", seed, step)
		}
	}
}

func TestDynamicKeepsThePreconditionerWhileItPays(t *testing.T) {
	g := testgraph.Make("streets", 40000, 1)
	b, random := testgraph.RHS(g.Order(), 1), rand.New(rand.NewPCG(1, 6))
	for _, method := range methods[:2] {
		d, err := solver.NewDynamic(ctx, g, &solver.Options{Method: method})
		require.NoError(t, err)
		first, err := d.Solve(ctx, b)
		require.NoError(t, err)
		for _, count := range []int{3, 3, 3000} {
			for range count {
				u := random.IntN(g.Order() - 2)
				require.NoError(t, d.Apply(cycle(laplacian.Add, 50, u, u+1, u+2)...))
			}
			result, err := d.Solve(ctx, b)
			require.NoError(t, err)
			require.Less(t, testgraph.Residual(d.Matrix(), result.X, b), 1e-8)
			require.Equal(t, count == 3, reused(result))
			if count == 3 {
				require.Less(t, result.Iterations, first.Iterations)
			}
		}
	}
}

func TestDynamicMatrix(t *testing.T) {
	const n = 120
	a, random := matrixClasses["rcdd with mixed signs"](n, 1), rand.New(rand.NewPCG(1, 7))
	d, err := solver.NewDynamic(ctx, a, &solver.Options{Tol: 1e-11})
	require.NoError(t, err)
	b := noise(n, 1)
	for range 12 {
		i, j, v := random.IntN(n/2), n/2+random.IntN(n/2), random.NormFloat64()
		for _, e := range []laplacian.Update{{From: i, To: j, Weight: v}, {From: i, To: i, Weight: max(v, -v)}, {From: j, To: j, Weight: max(v, -v)}} {
			a.Set(e.From, e.To, a.At(e.From, e.To)+e.Weight)
			require.NoError(t, d.Apply(e))
		}
		err := d.Apply(laplacian.Update{Weight: 5}, laplacian.Update{From: -1})
		require.ErrorIs(t, err, laplacian.ErrVertex)
		result, err := d.Solve(ctx, b)
		require.NoError(t, err)
		var want mat.VecDense
		require.NoError(t, want.SolveVec(a, mat.NewVecDense(n, b)))
		requireClose(t, want.RawVector().Data, result.X, 1e-8)
	}
}
