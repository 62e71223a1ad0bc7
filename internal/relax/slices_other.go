//go:build !amd64 || purego

package relax

func (m *slices) product(y, x []float64, lo, hi int) { m.productGo(y, x, lo, hi) }

func (m *slices) sweep(x, b []float64, first, stop, step int) { m.sweepGo(x, b, first, stop, step) }
