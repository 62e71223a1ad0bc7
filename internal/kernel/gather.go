package kernel

import "math"

// longRow is the length from which a row is worth several running sums.
const longRow = 16

// MaskIfLess is all ones if a < b, and else 0, for numbers that are not negative.
// On a graph with no pattern, a branch in its place would be mispredicted half the time.
func MaskIfLess(a, b int32) int32 { return (a - b) >> 31 }

// oneIf is 1 for true and 0 for false, and compiles to no branch.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// RowDot returns Σ value[k] x[index[k]].
func RowDot(index []int32, value, x []float64) float64 {
	if len(index) >= longRow {
		return longDot(index, value, x)
	}
	return rowDotGo(index, value, x)
}

func rowDotGo(index []int32, value, x []float64) (sum float64) {
	for k, j := range index {
		sum += value[k] * x[j]
	}
	return sum
}

// Careful is a sum of products in twice the working precision, as in the Dot2
// of Ogita, Rump and Oishi. Its value is High + Low.
type Careful struct {
	High, Low float64
	Size      float64 // the sum of the terms' absolute values
}

// Plus adds a × b.
func (c Careful) Plus(a, b float64) Careful {
	term := float64(a * b) // the conversion keeps the product from being fused with the sum
	high, lost := TwoSum(c.High, term)
	return Careful{high, c.Low + (lost + math.FMA(a, b, -term)), c.Size + math.Abs(term)}
}

// PlusRow adds Σ value[k] x[index[k]].
func (c Careful) PlusRow(index []int32, value, x []float64) Careful {
	if len(index) >= longRow {
		return c.plusLongRow(index, value, x)
	}
	return c.plusRowGo(index, value, x)
}

func (c Careful) plusRowGo(index []int32, value, x []float64) Careful {
	high, low, size := c.High, c.Low, c.Size
	for k, j := range index {
		a, b := value[k], x[j]
		term := float64(a * b)
		var lost float64
		high, lost = TwoSum(high, term)
		low, size = low+(lost+math.FMA(a, b, -term)), size+math.Abs(term)
	}
	return Careful{high, low, size}
}
