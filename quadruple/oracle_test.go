package quadruple_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
)

var ctx = context.Background()

func graphs(t testing.TB, q *quadruple.Quadruple) (g [4]*laplacian.Graph) {
	for i := range g {
		var err error
		g[i], err = q.Graph(i)
		require.NoError(t, err)
	}
	return g
}

// dense is a connected graph's Laplacian L with its centres eliminated and its
// first vertex grounded, and the Cholesky factor of L + Lᵀ.
type dense struct{ l, root *mat.Dense }

func newDense(t testing.TB, g *laplacian.Graph, n int) dense {
	l := mat.DenseCopyOf(testgraph.Laplacian(testgraph.Schur(g, n)).Slice(1, n, 1, n))
	var u mat.Dense
	u.Add(l, l.T())
	var cholesky mat.Cholesky
	require.True(t, cholesky.Factorize(mat.NewSymDense(n-1, u.RawMatrix().Data)))
	return dense{l, mat.DenseCopyOf(cholesky.RawU())}
}

// singularValues are those of a·b⁻¹, the largest first.
func singularValues(t testing.TB, a, b *mat.Dense) []float64 {
	var quotient mat.Dense
	require.NoError(t, quotient.Solve(b.T(), a.T()))
	var svd mat.SVD
	require.True(t, svd.Factorize(&quotient, mat.SVDNone))
	return svd.Values(nil)
}

// link is what dense algebra says of two neighbours in a quadruple.
type link struct {
	contraction float64 // ‖I − L_i⁺ L_{i−1}‖ in the norm of U_i
	least, most float64 // least·U_{i−1} ≼ U_i ≼ most·U_{i−1}
}

func denseLinks(t testing.TB, q *quadruple.Quadruple) (links [3]link) {
	var d [4]dense
	for i, g := range graphs(t, q) {
		d[i] = newDense(t, g, q.Order())
	}
	for i := range links {
		var difference, step, weighted mat.Dense
		difference.Sub(d[i+1].l, d[i].l)
		require.NoError(t, step.Solve(d[i+1].l, &difference))
		weighted.Mul(d[i+1].root, &step)
		ratios := singularValues(t, d[i+1].root, d[i].root)
		links[i] = link{singularValues(t, &weighted, d[i+1].root)[0], math.Pow(ratios[len(ratios)-1], 2), math.Pow(ratios[0], 2)}
	}
	return links
}

// requireDegrees checks that each graph has the multiple of G₀'s degrees that its definition gives.
func requireDegrees(t testing.TB, q *quadruple.Quadruple) {
	g := graphs(t, q)
	out, in := g[0].OutDegrees(), g[0].InDegrees()
	for i, weight := range []float64{0, q.Beta(), q.Beta(), q.Beta() / q.Alpha()} {
		gotOut, gotIn := g[i].OutDegrees(), g[i].InDegrees()
		for v := range gotOut {
			wantOut, wantIn := gotIn[v], gotOut[v] // a centre is balanced
			if v < q.Order() {
				wantOut, wantIn = out[v]+weight*(out[v]+in[v]), in[v]+weight*(out[v]+in[v])
			}
			if tol := 1e-11 * (wantOut + wantIn); !(math.Abs(wantOut-gotOut[v]) <= tol && math.Abs(wantIn-gotIn[v]) <= tol) {
				t.Fatalf("vertex %d of graph %d has the degrees %g and %g, not %g and %g", v, i, gotOut[v], gotIn[v], wantOut, wantIn)
			}
		}
	}
}

// requireQuadruple checks the definition on a connected Eulerian graph, with β and α chosen by q.
func requireQuadruple(t testing.TB, q *quadruple.Quadruple) [3]link {
	const rounding = 1e-7
	requireDegrees(t, q)
	links, beta, bounds := denseLinks(t, q), q.Beta(), q.Bounds()
	for i, l := range links {
		require.LessOrEqual(t, l.contraction, bounds[i]+rounding, "link %d", i+1)
		require.Less(t, bounds[i], 0.99, "link %d", i+1)
	}
	require.InEpsilon(t, 1+2*beta, links[0].least, rounding)
	require.InEpsilon(t, 1+2*beta, links[0].most, rounding)
	require.GreaterOrEqual(t, links[1].least, 2*beta/(1+2*beta)-rounding)
	require.LessOrEqual(t, links[1].most, 1+beta/(1+2*beta)+rounding)
	require.GreaterOrEqual(t, links[2].least, 1-rounding)
	require.LessOrEqual(t, links[2].most, 1/(1-bounds[2])+rounding)
	return links
}

// replica rebuilds S or K from the changes alone.
type replica map[[2]int]float64

func newReplica(g *laplacian.Graph, order int) replica {
	name := func(v int) int {
		if v >= order {
			return order - 1 - v
		}
		return v
	}
	r := replica{}
	for e := range g.Edges() {
		r[[2]int{name(e.From), name(e.To)}] = e.Weight
	}
	return r
}

func (r replica) follow(t testing.TB, changes []laplacian.Change) {
	for _, c := range changes {
		key := [2]int{c.From, c.To}
		if r[key] != c.Old || c.Old == c.New {
			t.Fatalf("the change %+v is of an edge that weighs %g", c, r[key])
		}
		if r[key] = c.New; c.New == 0 {
			delete(r, key)
		}
	}
}
