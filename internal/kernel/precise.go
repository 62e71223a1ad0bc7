package kernel

import "math"

// Roundoff is the largest relative error of one operation on float64.
const Roundoff = 0x1p-53

// Smallest is the least float64 that has all its digits.
const Smallest = 0x1p-1022

// IsNormal reports whether x is positive, finite and of full precision.
func IsNormal(x float64) bool { return x >= Smallest && x <= math.MaxFloat64 }

// TwoSum returns a + b and its rounding error (Knuth, Seminumerical Algorithms, 1969).
func TwoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}

// Double is the unevaluated sum Hi + Lo, which holds about 32 digits (Dekker, "A
// floating-point technique for extending the available precision", 1971). Plus and
// Times return |Lo| ≤ Roundoff·|Hi|, and err by under 8·Roundoff² of the sizes of
// their terms.
type Double struct{ Hi, Lo float64 }

// ExactSum returns a + b with no error.
func ExactSum(a, b float64) Double {
	sum, lost := TwoSum(a, b)
	return Double{Hi: sum, Lo: lost}
}

// ExactProduct returns a × b with no error, unless it underflows.
func ExactProduct(a, b float64) Double {
	product := float64(a * b) // the conversion forbids fusing with a later sum
	return Double{Hi: product, Lo: math.FMA(a, b, -product)}
}

// Plus returns a + b.
func (a Double) Plus(b Double) Double {
	sum := ExactSum(a.Hi, b.Hi)
	return ExactSum(sum.Hi, sum.Lo+(a.Lo+b.Lo))
}

// Times returns a × b.
func (a Double) Times(b Double) Double {
	product := ExactProduct(a.Hi, b.Hi)
	return ExactSum(product.Hi, product.Lo+(a.Hi*b.Lo+a.Lo*b.Hi))
}

// Over returns a / b.
func (a Double) Over(b Double) Double {
	rough := a.Hi / b.Hi
	rest := math.FMA(-rough, b.Hi, a.Hi) + a.Lo - rough*b.Lo
	return ExactSum(rough, rest/b.Hi)
}

// Negated returns −a.
func (a Double) Negated() Double { return Double{Hi: -a.Hi, Lo: -a.Lo} }

// Add returns a + x and leaves Lo to grow. k such steps err by under
// (k·Roundoff)² of the sizes of the terms.
func (a Double) Add(x float64) Double {
	sum, lost := TwoSum(a.Hi, x)
	return Double{Hi: sum, Lo: a.Lo + lost}
}

// AddAll adds each of the terms as Add does.
func (a Double) AddAll(terms []float64) Double {
	if len(terms) >= longRow {
		a, terms = a.addMany(terms)
	}
	for _, x := range terms {
		a = a.Add(x)
	}
	return a
}

// Tidy returns a with |Lo| ≤ Roundoff·|Hi| again.
func (a Double) Tidy() Double {
	if math.IsInf(a.Hi, 0) {
		return Double{Hi: a.Hi}
	}
	return ExactSum(a.Hi, a.Lo)
}

// Value rounds a to a float64.
func (a Double) Value() float64 { return a.Tidy().Hi }

// Total adds any number of terms of one sign with a relative error below 2·Roundoff.
func Total(terms []float64) float64 { return Double{}.AddAll(terms).Value() }

// Expansion is an exact sum, held as numbers of increasing size whose digits do
// not overlap (Shewchuk, "Adaptive precision floating-point arithmetic", 1997).
type Expansion []float64

// Add adds x.
func (e *Expansion) Add(x float64) {
	parts := (*e)[:0]
	for _, part := range *e {
		sum := ExactSum(x, part)
		x = sum.Hi
		if sum.Lo != 0 {
			parts = append(parts, sum.Lo)
		}
	}
	if x != 0 {
		parts = append(parts, x)
	}
	*e = parts
}

// AddProduct adds a × b.
func (e *Expansion) AddProduct(a, b float64) {
	product := ExactProduct(a, b)
	e.Add(product.Lo)
	e.Add(product.Hi)
}

// Take returns the sum, with a relative error below 2·Roundoff, and starts a new one.
func (e *Expansion) Take() float64 {
	var sum Double
	for k := len(*e) - 1; k >= 0 && sum.Lo == 0; k-- {
		sum = ExactSum(sum.Hi, (*e)[k])
	}
	*e = (*e)[:0]
	return sum.Hi
}

// NearInverse returns a power of two that takes x > 0 into [2⁻⁷⁴, 2²⁴], and near 1 unless x is extreme.
func NearInverse(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, max(-1000, min(1000, 1-exponent)))
}
