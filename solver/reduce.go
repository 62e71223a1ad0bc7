package solver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
)

// reduction writes a matrix A, or its transpose, as S·M. S holds the signs of the
// diagonal, and M is a graph's matrix diag(w·1 + slack) − w. Some of that slack
// is negative where A is not dominant.
//
// Where signs are mixed, each vertex v gets a twin v + n that stands for −x[v],
// and an entry of the wrong sign joins a vertex to a twin (Gremban's reduction).
type reduction struct {
	n              int
	m              *mmatrix.Matrix
	diagonal       []float64 // M's, as it is stored; nil for a graph
	sign           []float64 // nil for all positive
	flipped        bool      // it is Aᵀ that equals S·M
	order          []int32   // the caller's number for each row here, or nil where they agree
	class          Class
	stored         kernel.CSR // A itself, unless it was given as a graph's Laplacian
	signedDiagonal []float64  // that of stored
	notes          []string   // on how that graph was made
}

// reduce renumbers the rows in the order that choose gives for the matrix's pattern, unless that is nil.
// For a stored matrix, M is left to setWeights.
func reduce(a mat.Matrix, team *kernel.Team, choose func(kernel.CSR) []int32) (reduction, error) {
	var r reduction
	renumber := func(m kernel.CSR) kernel.CSR {
		r.n, r.order = m.Rows(), choose(m)
		if r.order == nil {
			return m
		}
		return m.Renumbered(team, r.order)
	}
	inner, flipped := a, true
	if t, ok := a.(mat.Transpose); ok {
		inner, flipped = t.Matrix, false
	}
	if l, ok := inner.(*laplacian.Laplacian); ok && l != nil && l.Graph() != nil {
		w := renumber(kernel.NewCSR(l.Graph().CSR()).OffDiagonal(team))
		r.m, r.flipped = mmatrix.New(w, nil), flipped
		r.notes = l.Graph().Notes()
		return r, nil
	}
	if m, ok := inner.(*mmatrix.Matrix); ok { // from one of the applications
		return reduction{n: m.Order(), m: m, flipped: !flipped}, nil
	}
	m, err := squareMatrix(a)
	if err != nil {
		return reduction{}, err
	}
	var diagonal []float64
	r.class, diagonal = classify(team, m)
	// With no diagonal to speak of, this is far more likely a graph than a system.
	if zeros := floats.Count(func(d float64) bool { return d == 0 }, diagonal); math.IsInf(r.class.Shortfall, 0) && 2*zeros > len(diagonal) {
		return r, r.class.notDominant()
	}
	r.stored, r.flipped = renumber(m), r.class.byColumn
	r.signedDiagonal = kernel.Pick(diagonal, r.order)
	return r, nil
}

// near reports whether the matrix is not dominant in the units that it is given in.
func (r *reduction) near() bool { return r.class.Shortfall > 0 }

// setWeights makes M from the stored matrix.
func (r *reduction) setWeights(team *kernel.Team) {
	diagonal := r.signedDiagonal
	if r.class.Negated {
		r.sign = kernel.Filled(r.n, 1.0)
	}
	r.diagonal = kernel.Make[float64](r.n)
	for i, d := range diagonal {
		r.diagonal[i] = math.Abs(d)
		if d < 0 {
			r.sign[i] = -1
		}
	}
	if !r.class.MixedSigns {
		r.m = comparison(team, r.stored, diagonal, r.flipped)
		return
	}
	m := r.stored
	if r.flipped {
		m = m.Transpose(team, r.n)
	}
	r.diagonal = slices.Concat(r.diagonal, r.diagonal)
	r.m = mmatrix.WithDiagonal(team, doubled(m, diagonal), r.diagonal)
}

// comparison returns a, or its transpose, with a positive diagonal and the other entries negative.
func comparison(team *kernel.Team, a kernel.CSR, diagonal []float64, transpose bool) *mmatrix.Matrix {
	w, sizes := kernel.CSR{Start: kernel.Make[int32](len(a.Start))}, kernel.Make[float64](len(diagonal))
	for i, d := range diagonal {
		sizes[i] = math.Abs(d)
		w.Start[i+1] = w.Start[i] + a.Start[i+1] - a.Start[i]
		if d != 0 {
			w.Start[i+1]--
		}
	}
	edges := int(w.Start[len(diagonal)])
	w.Index, w.Value = kernel.Make[int32](edges), kernel.Make[float64](edges)
	a.EachRows(team, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := a.Row(i)
			at := w.Start[i]
			for k, j := range index {
				if int(j) != i {
					w.Index[at], w.Value[at] = j, math.Abs(value[k])
					at++
				}
			}
		}
	})
	if !transpose {
		return mmatrix.WithDiagonal(team, w, sizes)
	}
	m := mmatrix.WithDiagonal(team, w.Transpose(team, len(diagonal)), sizes)
	m.KnowIn(w)
	return m
}

// doubled returns the weights of Gremban's reduction.
func doubled(a kernel.CSR, diagonal []float64) kernel.CSR {
	n := len(diagonal)
	w := kernel.NewCSR(kernel.Make[int32](2*n+1), kernel.Make[int32](2 * a.Len())[:0], kernel.Make[float64](2 * a.Len())[:0])
	for v := range 2 * n {
		i := v % n
		index, value := a.Row(i)
		for half := range 2 {
			for k, j := range index {
				opposed := (value[k] < 0) != (diagonal[i] < 0)
				if int(j) != i && opposed == (half == v/n) {
					w.Index = append(w.Index, j+int32(half*n))
					w.Value = append(w.Value, math.Abs(value[k]))
				}
			}
		}
		w.Start[v+1] = int32(w.Len())
	}
	return w
}

// callersRow is the caller's number for a vertex of M.
func (r *reduction) callersRow(v int) fault.V {
	v %= r.n
	if r.order != nil {
		return fault.V(r.order[v])
	}
	return fault.V(v)
}

// inward returns a vector of the caller's in the numbering used here, which may be x itself.
func (r *reduction) inward(x []float64) []float64 { return kernel.Pick(x, r.order) }

// outward undoes inward.
func (r *reduction) outward(y []float64) []float64 {
	if r.order == nil {
		return y
	}
	x := kernel.Make[float64](r.n)
	for i, v := range r.order {
		x[v] = y[i]
	}
	return x
}

// lift turns a vector of the matrix into one of M, with the signs of S if signed.
// It returns x itself where that changes nothing.
func (r *reduction) lift(x []float64, signed bool) []float64 {
	signed = signed && r.sign != nil
	if !signed && r.m.Order() == r.n {
		return x
	}
	y := kernel.Make[float64](r.m.Order())
	for i, e := range x {
		if signed {
			e *= r.sign[i]
		}
		y[i] = e
		if len(y) > r.n {
			y[i+r.n] = -e
		}
	}
	return y
}

// lower undoes lift.
func (r *reduction) lower(y []float64, signed bool) []float64 {
	signed = signed && r.sign != nil
	if !signed && len(y) == r.n {
		return y
	}
	x := kernel.Clone(y[:r.n])
	for i := range x {
		if len(y) > r.n {
			x[i] = x[i]/2 - y[i+r.n]/2
		}
		if signed {
			x[i] *= r.sign[i]
		}
	}
	return x
}
