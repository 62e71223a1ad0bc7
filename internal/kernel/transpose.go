package kernel

import "sync/atomic"

// Transpose returns the transpose of a matrix with cols columns. Its rows are sorted.
func (a CSR) Transpose(team *Team, cols int) CSR {
	parts := min(team.PartsFor(a.Len()), 1+a.Len()/(cols+1))
	next := make([][]int32, parts)
	team.Run(parts, func(p int) {
		count := Make[int32](cols)
		lo, hi := a.SplitRows(parts, p)
		if lo < hi {
			for _, j := range a.Index[a.Start[lo]:a.Start[hi]] {
				count[j]++
			}
		}
		next[p] = count
	})
	t := NewCSR(offsets(next), Uncleared[int32](a.Len()), Uncleared[float64](a.Len()))
	team.Run(parts, func(p int) {
		lo, hi := a.SplitRows(parts, p)
		scatterRows(&t, &a, next[p], lo, hi)
	})
	return t
}

// scatterRowsGo copies a range of rows into a transpose, whose row j goes on at next[j].
func scatterRowsGo(to, from *CSR, next []int32, lo, hi int) {
	toIndex, toValue := to.Index, to.Value
	for i := lo; i < hi; i++ {
		index, value := from.Row(i)
		for k, j := range index {
			at := next[j]
			next[j] = at + 1
			toIndex[at], toValue[at] = int32(i), value[k]
		}
	}
}

// Symmetric reports whether a square matrix with no zeros equals its transpose and has sorted rows.
func (a CSR) Symmetric(team *Team) bool {
	const samples = 16 // rows that are tried before any work space is taken
	for i := 0; i < a.Rows(); i += 1 + a.Rows()/samples {
		index, value := a.Row(i)
		if len(index) > 0 && a.At(int(index[0]), i) != value[0] {
			return false
		}
	}
	var differs atomic.Bool
	var surplus atomic.Int64                                     // of the entries above the diagonal over those below
	parts := min(team.PartsFor(a.Len()), 2+a.Len()/(a.Rows()+1)) // each takes work space for every row
	team.Run(parts, func(p int) {
		own, mirrored := a.mirrorsAbove(a.SplitRows(parts, p))
		surplus.Add(int64(own))
		if !mirrored {
			differs.Store(true)
		}
	})
	return !differs.Load() && surplus.Load() == 0
}

// mirrorsAbove reports whether a range of rows is sorted, and each entry above the diagonal has its
// mirror image. It also returns how many more entries these rows have above the diagonal than below.
func (a *CSR) mirrorsAbove(lo, hi int) (surplus int, mirrored bool) {
	// Ascending rows meet the entries of a column in order. In row j, the next is likely at next[j-lo].
	start, index, value, next := a.Start, a.Index, a.Value, Make[int32](a.Rows()-lo)
	for i := int32(lo); i < int32(hi); i++ {
		k, end, last := start[i], start[i+1], int32(-1)
		for ; k < end && last < index[k] && index[k] <= i; k++ {
			last = index[k]
		}
		surplus += int(end-k) - int(k-start[i]) + oneIf(last == i)
		for ; k < end; k++ {
			j := index[k]
			if j <= last {
				return 0, false
			}
			last = j
			at := start[j] + next[int(j)-lo]
			if at >= start[j+1] || index[at] != i {
				at = start[j] + int32(a.find(int(j), i))
			}
			if at < start[j] || value[at] != value[k] {
				return 0, false
			}
			next[int(j)-lo] = at - start[j] + 1
		}
	}
	return surplus, true
}
