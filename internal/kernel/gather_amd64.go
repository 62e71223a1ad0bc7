//go:build !purego

package kernel

// The assembly takes the first n entries, a multiple of 8, and checks no index.

//go:noescape
func rowDotAVX2(n int, index *int32, value, x *float64) float64

// carefulDotAVX2 stores four lanes of each of High, Low and Size.
//
//go:noescape
func carefulDotAVX2(n int, index *int32, value, x *float64, lanes *[3][4]float64)

func longDot(index []int32, value, x []float64) float64 {
	n := vectorized(len(index))
	sum := rowDotGo(index[n:], value[n:], x)
	if n > 0 {
		sum += rowDotAVX2(n, &index[0], &value[0], &x[0])
	}
	return sum
}

func (c Careful) plusLongRow(index []int32, value, x []float64) Careful {
	n := vectorized(len(index))
	if n > 0 {
		var lanes [3][4]float64
		carefulDotAVX2(n, &index[0], &value[0], &x[0], &lanes)
		for k, high := range lanes[0] {
			sum, lost := TwoSum(c.High, high)
			c = Careful{sum, c.Low + (lost + lanes[1][k]), c.Size + lanes[2][k]}
		}
	}
	return c.plusRowGo(index[n:], value[n:], x)
}
