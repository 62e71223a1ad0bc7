//go:build !amd64 || purego

package exact

// Speed is roughly how many multiply-adds a core does in a nanosecond in a large front.
func Speed() float64 { return 2 }

func addTiles(c []float64, cStride int, a, b []float64, stride, cols, depth int) {
	addTilesGo(c, cStride, a, b, stride, cols, depth)
}

func finishRow(row, a, b []float64, stride, n, depth int) (sum, least float64) {
	return finishRowGo(row, a, b, stride, n, depth)
}

func scaleRow(row []float64, n int, factor float64) { scaleRowGo(row, n, factor) }
