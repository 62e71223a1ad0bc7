// Package schur works with graphs that have star centres: auxiliary vertices,
// none adjacent to another, whose elimination gives the graph that is meant.
package schur

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Matrix is the Schur complement of diag(Weights·1 + Exit) − Weights onto its
// first Order rows. The other rows are centres.
type Matrix struct {
	Order   int
	Weights kernel.CSR
	Exit    []float64 // nil for none
}

// Of returns the matrix of g, which has no self-loops. Its vertices from order on are centres.
func Of(g *laplacian.Graph, order int) Matrix {
	m := Matrix{Order: order}
	m.Weights.Start, m.Weights.Index, m.Weights.Value = g.CSR()
	return m
}

// Reversed returns the matrix of the graph with every edge turned round, which
// for an Eulerian graph is the transpose. m must have no exits.
func (m Matrix) Reversed(team *kernel.Team) Matrix {
	return Matrix{Order: m.Order, Weights: m.Weights.Transpose(team, m.Weights.Rows())}
}

// Restricted returns the principal submatrix on the given vertices, in their
// order, or m itself for nil. Edges to the other vertices become exits, and only
// the centres that are reached remain. m must have no exits.
func (m Matrix) Restricted(team *kernel.Team, vertices []int32) Matrix {
	if vertices == nil {
		return m
	}
	place := kernel.Make[int32](m.Weights.Rows()) // 1 + the new number, or 0
	for i, v := range vertices {
		place[v] = int32(i + 1)
	}
	w := kernel.CSR{Start: []int32{0}, Index: kernel.Make[int32](m.Weights.Len())[:0], Value: kernel.Make[float64](m.Weights.Len())[:0]}
	var exit []float64
	rows := slices.Clone(vertices)
	for i := 0; i < len(rows); i++ {
		index, value := m.Weights.Row(int(rows[i]))
		lost := 0.0
		for k, v := range index {
			if place[v] == 0 && int(v) >= m.Order {
				rows = append(rows, v)
				place[v] = int32(len(rows))
			}
			if place[v] == 0 {
				lost += value[k]
			} else {
				w.Index, w.Value = append(w.Index, place[v]-1), append(w.Value, value[k])
			}
		}
		w.Start, exit = append(w.Start, int32(w.Len())), append(exit, lost)
	}
	if !slices.ContainsFunc(exit, func(e float64) bool { return e > 0 }) {
		exit = nil
	}
	return Matrix{len(vertices), w.Tidy(team), exit}
}

// AddProduct adds factor times the product with x to dst. The work space has an
// entry for each row of Weights. It sums differences along edges, which stay
// accurate where a light cut makes x huge.
func (m Matrix) AddProduct(team *kernel.Team, dst []float64, factor float64, x, work []float64) {
	copy(work, x[:m.Order])
	for c := m.Order; c < m.Weights.Rows(); c++ {
		// A centre takes the value that makes its row 0, found as a step from its heaviest neighbour's.
		if index, value := m.Weights.Row(c); len(index) > 0 {
			work[c] = work[index[floats.MaxIdx(value)]]
			work[c] -= m.row(c, work) / (kernel.Sum(value) + m.exit(c))
		} else {
			work[c] = 0
		}
	}
	m.Weights.EachRows(team, func(lo, hi int) {
		for u := lo; u < min(hi, m.Order); u++ {
			dst[u] += factor * m.row(u, work)
		}
	})
}

func (m *Matrix) exit(u int) float64 {
	if m.Exit == nil {
		return 0
	}
	return m.Exit[u]
}

func (m *Matrix) row(u int, x []float64) float64 {
	index, value := m.Weights.Row(u)
	own := x[u]
	sum := m.exit(u) * own
	value = value[:len(index)]
	for k, v := range index {
		sum += value[k] * (own - x[v])
	}
	return sum
}
