package pagerank

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/exact"
)

// roundoff is the largest relative error of one operation on float64.
const roundoff = 0x1p-53

// double is the unevaluated sum hi + lo, which holds about 32 digits. The sums
// and products are the error-free ones of Knuth and Dekker. Each operation
// returns |lo| ≤ roundoff·|hi|, and errs by under 8·roundoff² of the sizes of
// its terms.
type double struct{ hi, lo float64 }

func twoSum(a, b float64) double {
	sum := a + b
	part := sum - a
	return double{sum, (a - (sum - part)) + (b - part)}
}

func twoProduct(a, b float64) double {
	product := float64(a * b) // the conversion forbids fusing with a later sum
	return double{product, math.FMA(a, b, -product)}
}

func (a double) plus(b double) double {
	sum := twoSum(a.hi, b.hi)
	return twoSum(sum.hi, sum.lo+(a.lo+b.lo))
}

func (a double) times(b double) double {
	product := twoProduct(a.hi, b.hi)
	return twoSum(product.hi, product.lo+(a.hi*b.lo+a.lo*b.hi))
}

// gather adds x and leaves lo to grow. k such steps err by under (k·roundoff)²
// of the sizes of the terms.
func (a double) gather(x float64) double {
	sum := twoSum(a.hi, x)
	return double{sum.hi, a.lo + sum.lo}
}

// wideSum is the sum, of any size, of nonnegative numbers: total × 2^exponent.
type wideSum struct {
	total    double
	exponent int64
}

func (s wideSum) plus(x exact.Wide) wideSum {
	if x.Frac == 0 {
		return s
	}
	if s.total.hi == 0 || x.Exp > s.exponent {
		scale := exact.Scaled(1, min(0, s.exponent-x.Exp)).Float()
		s = wideSum{double{scale * s.total.hi, scale * s.total.lo}, x.Exp}
	}
	s.total = s.total.plus(double{hi: exact.Scaled(x.Frac, x.Exp-s.exponent).Float()})
	return s
}

func (s wideSum) value() exact.Wide { return exact.Scaled(s.total.hi, s.exponent) }
