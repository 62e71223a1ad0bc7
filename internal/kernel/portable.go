//go:build !amd64 || purego

package kernel

func dot2(x, y, z []float64) (xy, xz float64) { return dot2Go(x, y, z) }

func axpy(w, x []float64, a float64, y, z []float64) (ww, wz float64) { return axpyGo(w, x, a, y, z) }

func combine(w, x []float64, a float64, y []float64, b float64, z []float64) {
	combineGo(w, x, a, y, b, z)
}

func scale(w []float64, a float64, x []float64) { scaleGo(w, a, x) }

func longDot(index []int32, value, x []float64) float64 { return rowDotGo(index, value, x) }

func (c Careful) plusLongRow(index []int32, value, x []float64) Careful {
	return c.plusRowGo(index, value, x)
}

func (a Double) addMany(terms []float64) (sum Double, rest []float64) { return a, terms }

func productRows(dst, x, diagonal []float64, off *CSR, lo, hi int) {
	productRowsGo(dst, x, diagonal, off, lo, hi)
}

func scatterRows(to, from *CSR, next []int32, lo, hi int) { scatterRowsGo(to, from, next, lo, hi) }
