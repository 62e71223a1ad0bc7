//go:build !purego

package relax

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func productAVX2(start, index *int32, value, diagonal, x, y *float64, first, stop int)

//go:noescape
func sweepAVX2(start, index *int32, value, inverse, x, b *float64, first, stop, step int, keep float64)

func (m *slices) product(y, x []float64, lo, hi int) {
	if !hasAVX2 || lo == hi {
		m.productGo(y, x, lo, hi)
		return
	}
	productAVX2(&m.start[0], unsafe.SliceData(m.index), unsafe.SliceData(m.value), &m.diagonal[0], &x[0], &y[0], lo, hi)
}

func (m *slices) sweep(x, b []float64, first, stop, step int) {
	if !hasAVX2 || first == stop {
		m.sweepGo(x, b, first, stop, step)
		return
	}
	sweepAVX2(&m.start[0], unsafe.SliceData(m.index), unsafe.SliceData(m.value), &m.inverse[0], &x[0], &b[0], first, stop, step, kept)
}
