// Package certify bounds the relative error of each entry of an answer for an M-matrix, from
// the input and the answer alone. The other certificates are packages rowwise and onenorm.
package certify

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// Bound is the largest relative error of an entry.
type Bound struct {
	Error  float64
	Proven bool // Error is a bound and not an estimate
}

// None is the bound of an answer about which nothing is known.
var None = Bound{Error: math.Inf(1)}

// Proven returns a bound that is proven.
func Proven(relative float64) Bound { return Bound{Error: relative, Proven: true} }

// Then returns the bound of a computation, free of subtraction, that uses b's answer in next's.
func (b Bound) Then(next Bound) Bound {
	return Bound{Error: (b.Error + next.Error) * (1 + min(b.Error, next.Error)), Proven: b.Proven && next.Proven}
}

// Or returns the bound of an answer whose entries come from b's or from other's.
func (b Bound) Or(other Bound) Bound {
	return Bound{Error: max(b.Error, other.Error), Proven: b.Proven && other.Proven}
}

// Normalized returns the bound after a vector is divided by its sum, which can double an error.
func (b Bound) Normalized() Bound {
	const summing = 64 * kernel.Roundoff // a pairwise sum and a division
	b.Error = 2*b.Error/max(0, 1-b.Error) + summing
	return b
}

// Precise is an M-matrix B = diag(d) − feed, which is A or Aᵀ, with its diagonal in twice the working precision.
type Precise struct {
	out, feed kernel.CSR
	diagonal  []kernel.Double
}

// NewPrecise returns A, or Aᵀ.
func NewPrecise(team *kernel.Team, m *mmatrix.Matrix, transpose bool) *Precise {
	p := &Precise{out: m.Out, feed: m.Rows(team, transpose), diagonal: kernel.Make[kernel.Double](m.Order())}
	m.Out.EachRows(team, func(lo, hi int) {
		for v := lo; v < hi; v++ {
			p.diagonal[v] = m.DiagonalAt(v)
		}
	})
	return p
}

// Residual sets r = b − B x in twice the working precision, and adds a bound on its
// own error to doubt. A nil b means zeros, and r may be b.
func (p *Precise) Residual(team *kernel.Team, r, doubt, x, b []float64) {
	p.feed.EachRows(team, func(lo, hi int) { p.residualRows(r, doubt, x, b, lo, hi) })
}

func (p *Precise) residualRows(r, doubt, x, b []float64, lo, hi int) {
	const underflow = 0x1p-1000
	for v := lo; v < hi; v++ {
		index, rates := p.feed.Row(v)
		sum := kernel.Careful{Low: -p.diagonal[v].Lo * x[v]}.Plus(-p.diagonal[v].Hi, x[v])
		if b != nil {
			sum = sum.Plus(1, b[v])
		}
		sum = sum.PlusRow(index, rates, x)
		r[v] = sum.High + sum.Low
		gamma := kernel.Roundoff * float64(len(index)+int(p.out.Start[v+1]-p.out.Start[v])+4)
		doubt[v] += 2*kernel.Roundoff*math.Abs(r[v]) + gamma*gamma*sum.Size + underflow
	}
}

// Supersolution is a Z with B Z ≥ Push > 0. Since B⁻¹ ≥ 0, a residual within
// c × Push means an error within c × Z. For a stationary vector, B is Aᵀ without
// the row and column of one vertex, the ground.
type Supersolution struct {
	Z, Push []float64
	Ground  int // −1 for none
}

// Supersolution checks z, and returns it with its push if that is above least in every row.
func (p *Precise) Supersolution(team *kernel.Team, z []float64, ground int, least func(v int) float64) *Supersolution {
	s := &Supersolution{Z: z, Push: kernel.Make[float64](len(z)), Ground: ground}
	doubt := kernel.Make[float64](len(z))
	p.Residual(team, s.Push, doubt, z, nil)
	for v := range s.Push {
		s.Push[v] = -s.Push[v] - doubt[v]
		if v != ground && !(s.Push[v] > least(v)) {
			return nil
		}
	}
	return s
}

// Bound returns the worst relative error of x, from its residual r ± doubt. An entry below floor counts as floor.
func (s *Supersolution) Bound(r, doubt, x []float64, floor float64) float64 {
	if s.Ground >= 0 && !(x[s.Ground] > floor) {
		return math.Inf(1) // zeros have no residual, and are no stationary vector
	}
	var share, reach float64
	for v := range r {
		if v != s.Ground {
			share = max(share, (math.Abs(r[v])+doubt[v])/s.Push[v])
			reach = max(reach, s.Z[v]/max(x[v], floor))
		}
	}
	return ofTheTruth(share * reach)
}

// ByInverse returns the worst relative error of x, from an inverse whose every entry is
// right to a relative eps: step is that inverse times r, and gross is it times |r| + doubt/eps.
func ByInverse(step, gross, x []float64, eps float64) float64 {
	worst := 0.0
	for v := range x {
		worst = max(worst, (math.Abs(step[v])+2*eps*gross[v])/x[v])
	}
	return ofTheTruth(worst)
}

// ofTheTruth turns an error relative to the computed entry, which is then rounded,
// into one relative to the true entry. A result of 1 or more bounds nothing.
func ofTheTruth(relative float64) float64 {
	const ownRounding = 1 + 1e-12
	if math.IsNaN(relative) {
		return math.Inf(1)
	}
	return ownRounding*relative/max(1-relative, 0.5) + 2*kernel.Roundoff
}
