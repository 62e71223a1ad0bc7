package noda

import (
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// scaled is the matrix and the vector, with powers of two moved from the vector into
// the matrix so that neither leaves the range of a float64.
type scaled struct {
	team     *kernel.Team
	given    kernel.CSR
	w        kernel.CSR // given(u, v) × 2^(exponent[v] − exponent[u] − unit)
	x        []float64  // the vector's entry is x[u] × 2^exponent[u]
	exponent []int64
	unit     int

	ratio     []float64 // (w x)(u) / x(u)
	low, high float64   // bounds on the ratios
}

const (
	// Beyond this factor from 1, an entry of x or the largest ratio is rescaled.
	farFromOne = 0x1p200
	// underflow bounds what products that underflow can change in a ratio.
	underflow = 0x1p-700
)

func newScaled(team *kernel.Team, w kernel.CSR) scaled {
	n := w.Rows()
	s := scaled{team: team, given: w, w: w, x: kernel.Filled(n, 1.0), exponent: kernel.Make[int64](n), ratio: kernel.Make[float64](n)}
	s.high = slices.Max(w.RowSums(team))
	return s
}

// rescale brings x and the largest ratio near 1.
func (s *scaled) rescale() {
	const beyondRange = 4096
	for u, x := range s.x {
		frac, exp := math.Frexp(x)
		s.x[u] = frac
		s.exponent[u] += int64(exp)
	}
	s.unit += math.Ilogb(s.high)
	s.w.Value = kernel.Make[float64](s.given.Len())
	for u := range s.x {
		for k := s.w.Start[u]; k < s.w.Start[u+1]; k++ {
			shift := s.exponent[s.w.Index[k]] - s.exponent[u] - int64(s.unit)
			s.w.Value[k] = math.Ldexp(s.given.Value[k], int(max(shift, -beyondRange)))
		}
	}
}

// measure computes the ratios, in twice the working precision if careful, and returns
// their range with the rounding allowed for.
func (s *scaled) measure(careful bool) Interval {
	if s.high == 0 {
		return Interval{}
	}
	outOfRange := func(x float64) bool { return x < 1/farFromOne || x > farFromOne }
	if outOfRange(s.high) || slices.ContainsFunc(s.x, outOfRange) {
		s.rescale()
	}
	bounds := s.w.RowBounds(s.team)
	lows, highs := make([]float64, len(bounds)-1), make([]float64, len(bounds)-1)
	s.team.Run(len(lows), func(part int) {
		lows[part], highs[part] = s.measureRows(bounds[part], bounds[part+1], careful)
	})
	s.low = max(0, slices.Min(lows)-underflow)
	s.high = slices.Max(highs) + underflow
	i := Interval{Lower: math.Ldexp(s.low, s.unit), Upper: math.Ldexp(s.high, s.unit)}
	if i.Lower < kernel.Smallest { // where Ldexp rounds
		i.Lower = math.Nextafter(i.Lower, 0)
		i.Upper = math.Nextafter(i.Upper, math.Inf(1))
	}
	return i
}

func (s *scaled) measureRows(lo, hi int, careful bool) (low, high float64) {
	low = math.Inf(1)
	for u := lo; u < hi; u++ {
		to, weight := s.w.Row(u)
		terms := float64(len(to))
		var sum, roundings float64
		if careful {
			c := kernel.Careful{}.PlusRow(to, weight, s.x)
			sum = c.High + c.Low
			roundings = 4 + 2*terms*terms*kernel.Roundoff
		} else {
			sum = kernel.RowDot(to, weight, s.x)
			roundings = 4 + 1.01*terms
		}
		r := sum / s.x[u]
		s.ratio[u] = r
		doubt := roundings * kernel.Roundoff * r
		if r-doubt < low {
			low = r - doubt
		}
		if r+doubt > high {
			high = r + doubt
		}
	}
	return low, high
}

// similar returns factor × w(u, v) x(v) / x(u).
func (s *scaled) similar(factor float64) kernel.CSR {
	out := kernel.NewCSR(s.w.Start, s.w.Index, kernel.Make[float64](s.w.Len()))
	out.EachRows(s.team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			row := factor / s.x[u]
			for k := out.Start[u]; k < out.Start[u+1]; k++ {
				out.Value[k] = max(row*s.w.Value[k]*s.x[out.Index[k]], kernel.Smallest)
			}
		}
	})
	return out
}

// shifted returns I − diag(x)⁻¹ w diag(x) / σ, which is dominant for a σ above the ratios.
// The slack is exactly what the rounded weights leave.
func (s *scaled) shifted(sigma float64) *mmatrix.Matrix {
	out := s.similar(1 / sigma)
	slack, slackLow := kernel.Make[float64](len(s.x)), kernel.Make[float64](len(s.x))
	out.EachRows(s.team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			_, weight := out.Row(u)
			left := kernel.Double{Hi: -1}.AddAll(weight).Tidy().Negated()
			slack[u], slackLow[u] = left.Hi, left.Lo
		}
	})
	a := mmatrix.New(out.OffDiagonal(nil), slack)
	a.SlackLow = slackLow
	return a
}
