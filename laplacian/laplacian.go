package laplacian

import "gonum.org/v1/gonum/mat"

// Laplacian is the matrix L = D_out − Aᵀ of a graph. It stores no diagonal, so
// a solver that is given one sees weights that a stored sum would round away.
// It is a mat.Matrix, and like gonum's own its methods panic on a bad index or shape.
type Laplacian struct {
	g *Graph
}

// Graph returns the graph whose Laplacian this is.
func (l *Laplacian) Graph() *Graph { return l.g }

// Dims returns the number of vertices twice.
func (l *Laplacian) Dims() (rows, cols int) { return l.g.Order(), l.g.Order() }

// At returns entry (i, j).
func (l *Laplacian) At(i, j int) float64 {
	if w := l.g.Adjacency().At(j, i); i != j {
		return 0 - w
	}
	return l.diagonal(i)
}

func (l *Laplacian) diagonal(u int) float64 {
	sum := 0.0
	to, weight := l.g.Out(u)
	for k, v := range to {
		if int(v) != u {
			sum += weight[k]
		}
	}
	return sum
}

// T returns the row form D_out − A as a view.
func (l *Laplacian) T() mat.Matrix { return mat.Transpose{Matrix: l} }

// DoNonZero calls fn on each nonzero entry, column by column.
func (l *Laplacian) DoNonZero(fn func(i, j int, v float64)) {
	for u := range l.g.Order() {
		if d := l.diagonal(u); d != 0 {
			fn(u, u, d)
		}
		to, weight := l.g.Out(u)
		for k, v := range to {
			if int(v) != u {
				fn(int(v), u, -weight[k])
			}
		}
	}
}

// MulVecTo sets dst to L x, or to Lᵀ x if trans is set. An empty dst is resized.
func (l *Laplacian) MulVecTo(dst *mat.VecDense, trans bool, x mat.Vector) { mulVecTo(dst, l, trans, x) }
