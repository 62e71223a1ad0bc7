//go:build !purego

package kernel

import "sort"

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

// fetchAhead is how many entries before its use an entry of x is fetched.
const fetchAhead = 48

// shortRowsFMA is productRowsGo for one or more rows, after which the matrix has fetchAhead further entries.
//
//go:noescape
func shortRowsFMA(rows int, start, index *int32, value, x, diagonal, own, dst *float64)

// nextStretch returns the end of the first rows of a range that one call of the assembly may take.
// They have fetchAhead entries after them, and are few, since the collector cannot interrupt such a call.
func (a *CSR) nextStretch(lo, hi int) int {
	const mostEntries = 1 << 16
	return lo + sort.Search(hi-lo, func(k int) bool {
		return a.Start[lo+k]-a.Start[lo] > mostEntries || a.Start[a.Rows()]-a.Start[lo+k+1] < fetchAhead
	})
}

// productRows fetches x ahead across the ends of short rows, at which a processor would lose its way.
func productRows(dst, x, diagonal []float64, off *CSR, lo, hi int) {
	const mostMeanRow = 24 // beyond which vector instructions gain more
	for end := off.nextStretch(lo, hi); hasAVX2 && end > lo; end = off.nextStretch(lo, hi) {
		if int(off.Start[end]-off.Start[lo]) < mostMeanRow*(end-lo) {
			shortRowsFMA(end-lo, &off.Start[lo], &off.Index[0], &off.Value[0], &x[0], &diagonal[lo], &x[lo], &dst[lo])
		} else {
			productRowsGo(dst, x, diagonal, off, lo, end)
		}
		lo = end
	}
	productRowsGo(dst, x, diagonal, off, lo, hi)
}

// scatterAhead is scatterRowsGo for one or more rows, after which the matrix has fetchAhead further entries.
//
//go:noescape
func scatterAhead(lo, hi int, start, index *int32, value *float64, next, toIndex *int32, toValue *float64)

// scatterRows fetches the places that it will write to, since a processor waits for such stores one by one.
func scatterRows(to, from *CSR, next []int32, lo, hi int) {
	for end := from.nextStretch(lo, hi); end > lo; end = from.nextStretch(lo, hi) {
		scatterAhead(lo, end, &from.Start[0], &from.Index[0], &from.Value[0], &next[0], &to.Index[0], &to.Value[0])
		lo = end
	}
	scatterRowsGo(to, from, next, lo, hi)
}
