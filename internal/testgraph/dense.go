package testgraph

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/laplacian"
)

// Laplacian returns D_out − Aᵀ.
func Laplacian(g *laplacian.Graph) *mat.Dense {
	l := mat.NewDense(g.Order(), g.Order(), nil)
	for e := range g.WithoutLoops().Edges() {
		l.Set(e.To, e.From, -e.Weight)
		l.Set(e.From, e.From, l.At(e.From, e.From)+e.Weight)
	}
	return l
}

// Pseudoinverse returns a⁺ by the singular value decomposition. Singular values
// within rounding of zero, beside the largest, count as zero.
func Pseudoinverse(a mat.Matrix) *mat.Dense {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) {
		panic("testgraph: the singular value decomposition failed")
	}
	var u, v, inverse mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	values := svd.Values(nil)
	rows, cols := a.Dims()
	floor := 0x1p-50 * float64(max(rows, cols)) * values[0]
	v.Apply(func(_, j int, x float64) float64 {
		if values[j] <= floor {
			return 0
		}
		return x / values[j]
	}, &v)
	inverse.Mul(&v, u.T())
	return &inverse
}

// MulVec returns a x. A matrix with a DoNonZero method, such as g.Laplacian(),
// is read through it, also under a transpose.
func MulVec(a mat.Matrix, x []float64) []float64 {
	rows, _ := a.Dims()
	y := make([]float64, rows)
	stored, add := a, func(i, j int, v float64) { y[i] += v * x[j] }
	if t, ok := a.(mat.Transpose); ok {
		stored, add = t.Matrix, func(j, i int, v float64) { y[i] += v * x[j] }
	}
	if sparse, ok := stored.(mat.NonZeroDoer); ok {
		sparse.DoNonZero(add)
	} else {
		mat.NewVecDense(rows, y).MulVec(a, mat.NewVecDense(len(x), x))
	}
	return y
}

// Residual returns ‖b − a x‖₂ / ‖b‖₂.
func Residual(a mat.Matrix, x, b []float64) float64 {
	return floats.Distance(b, MulVec(a, x), 2) / floats.Norm(b, 2)
}

// Schur returns the graph whose Laplacian is the Schur complement of g's onto
// its first n vertices. It has no self-loops.
func Schur(g *laplacian.Graph, n int) *laplacian.Graph {
	out, in := make([]map[int]float64, g.Order()), make([][]int, g.Order())
	for u := range out {
		out[u] = map[int]float64{}
	}
	add := func(u, v int, w float64) {
		if u == v {
			return
		}
		if _, ok := out[u][v]; !ok {
			in[v] = append(in[v], u)
		}
		out[u][v] += w
	}
	for e := range g.Edges() {
		add(e.From, e.To, e.Weight)
	}
	for pivot := g.Order() - 1; pivot >= n; pivot-- {
		degree := 0.0
		ends := slices.Sorted(maps.Keys(out[pivot]))
		for _, v := range ends {
			degree += out[pivot][v]
		}
		for _, u := range in[pivot] {
			if u < pivot {
				for _, v := range ends {
					add(u, v, out[u][pivot]*(out[pivot][v]/degree))
				}
				delete(out[u], pivot)
			}
		}
	}
	b := newBuilder(g.Size())
	for u := range n {
		for v, w := range out[u] {
			b.edge(u, v, w)
		}
	}
	return b.graph(n)
}

// SpectralError returns ‖U^-½ (L_g − L_h) U^-½‖₂, where U is the Laplacian of
// A + Aᵀ for g's adjacency matrix A, grounded at the first vertex of each
// component. Vertices of h beyond g's are eliminated first.
func SpectralError(g, h *laplacian.Graph) float64 {
	var free []int
	seen := int32(0)
	for u, c := range g.WeakComponents().Label {
		if c == seen {
			seen++
		} else {
			free = append(free, u)
		}
	}
	if len(free) == 0 {
		return 0
	}
	half, lg, lh := Laplacian(g.Symmetrize()), Laplacian(g), Laplacian(Schur(h, g.Order()))
	u, e := mat.NewSymDense(len(free), nil), mat.NewDense(len(free), len(free), nil)
	for i, p := range free {
		for j, q := range free {
			u.SetSym(i, j, 2*half.At(p, q))
			e.Set(i, j, lg.At(p, q)-lh.At(p, q))
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(u) {
		return math.NaN()
	}
	blas64.Trsm(blas.Left, blas.Trans, 1, cholesky.RawU().(mat.RawTriangular).RawTriangular(), e.RawMatrix())
	blas64.Trsm(blas.Right, blas.NoTrans, 1, cholesky.RawU().(mat.RawTriangular).RawTriangular(), e.RawMatrix())
	var svd mat.SVD
	if !svd.Factorize(e, mat.SVDNone) {
		return math.NaN()
	}
	return svd.Values(nil)[0]
}
