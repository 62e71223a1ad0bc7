package markov

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// roundoff is the largest relative error of one floating-point operation.
const roundoff = 0x1p-53

// smallest is the least float64 that has all its digits.
const smallest = 0x1p-1022

// sum adds any number of terms of one sign with a relative error below 2·roundoff.
type sum struct{ rounded, lost float64 }

func (s *sum) add(x float64) {
	rounded, lost := kernel.TwoSum(s.rounded, x)
	s.rounded, s.lost = rounded, s.lost+lost
}

func (s sum) value() float64 {
	if math.IsInf(s.rounded, 0) {
		return s.rounded
	}
	return s.rounded + s.lost
}

func total(terms []float64) float64 {
	var s sum
	for _, x := range terms {
		s.add(x)
	}
	return s.value()
}

// expansion is an exact sum, held as numbers of increasing size whose digits do
// not overlap (Shewchuk).
type expansion []float64

func (e *expansion) add(x float64) {
	parts := (*e)[:0]
	for _, part := range *e {
		var lost float64
		if x, lost = kernel.TwoSum(x, part); lost != 0 {
			parts = append(parts, lost)
		}
	}
	if x != 0 {
		parts = append(parts, x)
	}
	*e = parts
}

func (e *expansion) addProduct(a, b float64) {
	product := float64(a * b) // the conversion forbids fusing
	e.add(math.FMA(a, b, -product))
	e.add(product)
}

// take returns the sum, with a relative error below 2·roundoff, and starts a new one.
func (e *expansion) take() float64 {
	value := 0.0
	for k := len(*e) - 1; k >= 0; k-- {
		var lost float64
		if value, lost = kernel.TwoSum(value, (*e)[k]); lost != 0 {
			break
		}
	}
	*e = (*e)[:0]
	return value
}
