package testgraph

import (
	"math/big"
	"slices"

	"github.com/eulerian-go/dsolve/laplacian"
)

// Rats returns the exact values of x.
func Rats(x []float64) []*big.Rat {
	exact := make([]*big.Rat, len(x))
	for i, v := range x {
		exact[i] = new(big.Rat).SetFloat64(v)
	}
	return exact
}

// Floats rounds x.
func Floats(x []*big.Rat) []float64 {
	rounded := make([]float64, len(x))
	for i, v := range x {
		rounded[i], _ = v.Float64()
	}
	return rounded
}

// RatLaplacian returns the rows of D_out − Aᵀ, or of its transpose, with the
// diagonal summed exactly.
func RatLaplacian(g *laplacian.Graph, transpose bool) [][]*big.Rat {
	l := make([][]*big.Rat, g.Order())
	for u := range l {
		l[u] = Rats(make([]float64, len(l)))
	}
	for e := range g.WithoutLoops().Edges() {
		w, entry := new(big.Rat).SetFloat64(e.Weight), l[e.To][e.From]
		if transpose {
			entry = l[e.From][e.To]
		}
		entry.Neg(w)
		l[e.From][e.From].Add(l[e.From][e.From], w)
	}
	return l
}

// SolveRat returns an exact solution of a x = b, with 0 for each free unknown,
// or nil if there is none. a is given by rows and need not be square.
func SolveRat(a [][]*big.Rat, b []*big.Rat) []*big.Rat {
	if len(a) == 0 {
		return []*big.Rat{}
	}
	cols := len(a[0])
	rows := make([][]big.Rat, len(a))
	for i := range rows {
		rows[i] = make([]big.Rat, cols+1)
		for j, v := range a[i] {
			rows[i][j].Set(v)
		}
		rows[i][cols].Set(b[i])
	}
	var pivots []int
	var factor, product big.Rat
	for j := 0; j <= cols; j++ {
		rest := rows[len(pivots):]
		at := slices.IndexFunc(rest, func(row []big.Rat) bool { return row[j].Sign() != 0 })
		if at < 0 {
			continue
		}
		if j == cols {
			return nil
		}
		rest[0], rest[at] = rest[at], rest[0]
		for _, row := range rest[1:] {
			if factor.Quo(&row[j], &rest[0][j]); factor.Sign() != 0 {
				for k := j; k <= cols; k++ {
					row[k].Sub(&row[k], product.Mul(&factor, &rest[0][k]))
				}
			}
		}
		pivots = append(pivots, j)
	}
	x := Rats(make([]float64, cols))
	for i, j := range slices.Backward(pivots) {
		x[j].Set(&rows[i][cols])
		for k := j + 1; k < cols; k++ {
			x[j].Sub(x[j], product.Mul(&rows[i][k], x[k]))
		}
		x[j].Quo(x[j], &rows[i][j])
	}
	return x
}
