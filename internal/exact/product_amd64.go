//go:build !purego

package exact

import "golang.org/x/sys/cpu"

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = hasAVX2 && cpu.X86.HasAVX512F
)

// Speed is roughly how many multiply-adds a core does in a nanosecond in a large front.
func Speed() float64 {
	if hasAVX2 {
		return 16
	}
	return 2
}

// The assembly runs on into the padding of each row, which holds zeros.

func addTiles(c []float64, cStride int, a, b []float64, stride, cols, depth int) {
	if !hasAVX2 {
		addTilesGo(c, cStride, a, b, stride, cols, depth)
		return
	}
	cols = roundUp(cols, tileWidth)
	_, _, _ = c[(tileHeight-1)*cStride+cols-1], a[(depth-1)*stride+tileHeight-1], b[(depth-1)*stride+cols-1]
	// Both kernels round alike.
	done := 0
	if hasAVX512 && cols >= 32 {
		done = cols &^ 31
		addTilesAVX512(&c[0], cStride, &a[0], &b[0], stride, done, depth)
	}
	if done < cols {
		addTilesAVX2(&c[done], cStride, &a[0], &b[done], stride, cols-done, depth)
	}
}

func finishRow(row, a, b []float64, stride, n, depth int) (sum, least float64) {
	if !hasAVX2 {
		return finishRowGo(row, a, b, stride, n, depth)
	}
	return finishRowAVX2(row[:roundUp(n, 4)], &a[0], &b[0], stride, depth)
}

func scaleRow(row []float64, n int, factor float64) {
	if !hasAVX2 {
		scaleRowGo(row, n, factor)
		return
	}
	scaleRowAVX2(row[:roundUp(n, 4)], factor)
}

//go:noescape
func addTilesAVX2(c *float64, cStride int, a, b *float64, stride, cols, depth int)

//go:noescape
func addTilesAVX512(c *float64, cStride int, a, b *float64, stride, cols, depth int)

//go:noescape
func finishRowAVX2(row []float64, a, b *float64, stride, depth int) (sum, least float64)

//go:noescape
func scaleRowAVX2(row []float64, factor float64)
