//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// The assembly takes the first n entries, a multiple of 8, and Go takes the rest.

//go:noescape
func dot2AVX2(n int, x, y, z *float64) (xy, xz float64)

//go:noescape
func axpyAVX2(n int, w, x, y, z *float64, a float64) (ww, wz float64)

//go:noescape
func combineAVX2(n int, w, x, y, z *float64, a, b float64)

//go:noescape
func scaleAVX2(n int, w, x *float64, a float64)

func vectorized(length int) int {
	if !hasAVX2 {
		return 0
	}
	return length &^ 7
}

func dot2(x, y, z []float64) (xy, xz float64) {
	n := vectorized(len(x))
	xy, xz = dot2Go(x[n:], y[n:], z[n:])
	if n > 0 {
		s, t := dot2AVX2(n, &x[0], &y[0], &z[0])
		xy, xz = xy+s, xz+t
	}
	return xy, xz
}

func axpy(w, x []float64, a float64, y, z []float64) (ww, wz float64) {
	n := vectorized(len(w))
	ww, wz = axpyGo(w[n:], x[n:], a, y[n:], z[n:])
	if n > 0 {
		s, t := axpyAVX2(n, &w[0], &x[0], &y[0], &z[0], a)
		ww, wz = ww+s, wz+t
	}
	return ww, wz
}

func combine(w, x []float64, a float64, y []float64, b float64, z []float64) {
	n := vectorized(len(w))
	combineGo(w[n:], x[n:], a, y[n:], b, z[n:])
	if n > 0 {
		combineAVX2(n, &w[0], &x[0], &y[0], &z[0], a, b)
	}
}

func scale(w []float64, a float64, x []float64) {
	n := vectorized(len(w))
	scaleGo(w[n:], a, x[n:])
	if n > 0 {
		scaleAVX2(n, &w[0], &x[0], a)
	}
}

// twoSumsAVX2 stores eight lanes of each of Hi and Lo.
//
//go:noescape
func twoSumsAVX2(n int, terms *float64, lanes *[2][8]float64)

// addMany adds the terms that the assembly can take, and returns the others.
func (a Double) addMany(terms []float64) (sum Double, rest []float64) {
	n := vectorized(len(terms))
	if n > 0 {
		var lanes [2][8]float64
		twoSumsAVX2(n, &terms[0], &lanes)
		for k, high := range lanes[0] {
			a = a.Add(high)
			a.Lo += lanes[1][k]
		}
	}
	return a, terms[n:]
}
