package solver

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// operator is the input matrix in one orientation, as a judge of solutions.
// A stored matrix is rows. A Laplacian is diag(degrees·1) − rows.
type operator struct {
	rows     kernel.CSR
	degrees  kernel.CSR
	diagonal []float64 // degrees·1 as rounded, or nil for a stored matrix
}

// apply sets y = A x.
func (a operator) apply(y, x []float64) {
	for i := range y {
		y[i], _ = a.rowProduct(i, x)
	}
}

// rowProduct returns entry i of A x, and the sum of the sizes of its terms.
func (a *operator) rowProduct(i int, x []float64) (sum, size float64) {
	index, value := a.rows.Row(i)
	for k, j := range index {
		term := value[k] * x[j]
		sum, size = sum+term, size+math.Abs(term)
	}
	if a.diagonal != nil {
		term := a.diagonal[i] * x[i]
		return term - sum, size + math.Abs(term)
	}
	return sum, size
}

// residual sets r = b − A x and returns its norm. Where rounding could hide a
// miss of the target, it works in twice the precision.
func (a operator) residual(team *kernel.Team, r, x, b []float64, target float64) float64 {
	bounds := a.rows.RowBounds(team)
	doubts := make([]float64, len(bounds)-1)
	team.Run(len(doubts), func(p int) {
		squares := 0.0
		for i := bounds[p]; i < bounds[p+1]; i++ {
			terms := a.rows.Start[i+1] - a.rows.Start[i] + 2
			if a.diagonal != nil {
				terms += a.degrees.Start[i+1] - a.degrees.Start[i]
			}
			if terms > 4096 { // a hub's doubt alone would call for a second pass
				r[i] = a.carefulRow(i, x, b[i])
				continue
			}
			sum, size := a.rowProduct(i, x)
			doubt := float64(terms) * 0x1p-53 * size / target
			r[i], squares = b[i]-sum, squares+doubt*doubt
		}
		doubts[p] = squares
	})
	ops := kernel.NewVectors(team)
	if norm := ops.Norm(r); norm+target*math.Sqrt(kernel.Sum(doubts)) <= target {
		return norm
	}
	a.rows.EachRows(team, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			r[i] = a.carefulRow(i, x, b[i])
		}
	})
	return ops.Norm(r)
}

// carefulRow returns b − (A x)[i] as if computed in twice the precision.
func (a *operator) carefulRow(i int, x []float64, b float64) float64 {
	index, value := a.rows.Row(i)
	if a.diagonal == nil {
		sum := kernel.Careful{High: -b}.PlusRow(index, value, x)
		return -(sum.High + sum.Low)
	}
	sum := kernel.Careful{High: b}.PlusRow(index, value, x)
	_, weights := a.degrees.Row(i)
	for _, w := range weights {
		sum = sum.Plus(-w, x[i])
	}
	return sum.High + sum.Low
}
