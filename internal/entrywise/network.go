package entrywise

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

const roundoff = 0x1p-53

// network is a block in the form that iterations need. It is immutable.
type network struct {
	out, in kernel.CSR
	exit    []float64 // nil if there is none
	d, dLow []float64 // the diagonal is their sum
	// Row u is the block's divided by 2^shift[u], which brings extreme rates near
	// 1 without a rounding. It is nil where none are extreme.
	shift []int64
	lossy bool // a rate underflowed in that division
}

func newNetwork(team *kernel.Team, w kernel.CSR, exit []float64) *network {
	n := w.Rows()
	g := &network{out: w, exit: exit, d: kernel.Make[float64](n), dLow: kernel.Make[float64](n)}
	g.sumRows(team)
	for _, d := range g.d {
		if !(0x1p-60 < d && d < 0x1p60) {
			g.levelRows()
			g.sumRows(team)
			break
		}
	}
	g.in = g.out.Transpose(team, n)
	return g
}

func (g *network) sumRows(team *kernel.Team) {
	g.out.EachRows(team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			exit := 0.0
			if g.exit != nil {
				exit = g.exit[u]
			}
			_, rates := g.out.Row(u)
			g.d[u], g.dLow[u] = accurateSum(exit, rates)
		}
	})
}

// accurateSum returns first + Σ rest in twice the working precision.
func accurateSum(first float64, rest []float64) (high, low float64) {
	for _, v := range rest {
		var lost float64
		first, lost = kernel.TwoSum(first, v)
		low += lost
	}
	return kernel.TwoSum(first, low)
}

func (g *network) levelRows() {
	g.shift, g.out.Value = kernel.Make[int64](len(g.d)), kernel.Clone(g.out.Value)
	if g.exit != nil {
		g.exit = kernel.Clone(g.exit)
	}
	for u := range g.shift {
		var exit []float64
		if g.exit != nil && g.exit[u] > 0 {
			exit = g.exit[u : u+1]
		}
		_, rates := g.out.Row(u)
		largest := 0.0
		for _, part := range [2][]float64{rates, exit} {
			for _, rate := range part {
				largest = max(largest, rate)
			}
		}
		g.shift[u] = exact.Widen(largest).Exp
		for _, part := range [2][]float64{rates, exit} {
			for k, rate := range part {
				part[k] = exact.Scaled(rate, -g.shift[u]).Float()
				g.lossy = g.lossy || !isNormal(part[k])
			}
		}
	}
}

// shiftOf returns shift[u] if the row scaling applies, and otherwise 0.
func (g *network) shiftOf(u int, applies bool) int64 {
	if g.shift == nil || !applies {
		return 0
	}
	return g.shift[u]
}

// balanced tells whether as much weight enters each vertex as leaves it, exits aside.
func (g *network) balanced() bool {
	for v, d := range g.d {
		sum := 0.0
		for _, rate := range g.in.Value[g.in.Start[v]:g.in.Start[v+1]] {
			sum += rate
		}
		if math.Abs(sum-d) > 1e-9*d {
			return false
		}
	}
	return true
}

// isNormal tells whether v is positive, finite and of full precision.
func isNormal(v float64) bool { return v >= 0x1p-1022 && v <= math.MaxFloat64 }

// residual sets r = b + feed·x − diag·x in twice the working precision, and adds a
// bound on its error to doubt. A nil b means zeros, and r may be b.
func (g *network) residual(team *kernel.Team, feed kernel.CSR, r, doubt, x, b []float64) {
	bounds := feed.RowBounds(team)
	team.Run(len(bounds)-1, func(p int) { g.residualRows(feed, r, doubt, x, b, bounds[p], bounds[p+1]) })
}

func (g *network) residualRows(feed kernel.CSR, r, doubt, x, b []float64, lo, hi int) {
	for v := lo; v < hi; v++ {
		index, rates := feed.Row(v)
		sum := kernel.Careful{Low: -g.dLow[v] * x[v]}.Plus(-g.d[v], x[v])
		if b != nil {
			sum = sum.Plus(1, b[v])
		}
		sum = sum.PlusRow(index, rates, x)
		r[v] = sum.High + sum.Low
		gamma := roundoff * float64(len(index)+int(g.out.Start[v+1]-g.out.Start[v])+4)
		doubt[v] += 2*roundoff*math.Abs(r[v]) + gamma*gamma*sum.Size + 0x1p-1000
	}
}
