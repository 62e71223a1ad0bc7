package kernel

import "slices"

// Assemble builds a matrix from entries (row[k], col[k], value[k]), which it
// only reads. A nil value means ones. Repeated entries add in their order,
// zeros are dropped, and the rows come out sorted.
func Assemble(team *Team, rows int, row, col []int32, value []float64) CSR {
	m := len(row)
	parts := min(team.PartsFor(m), 1+m/(rows+1))
	next := make([][]int32, parts)
	team.Run(parts, func(p int) {
		count := Make[int32](rows)
		lo, hi := Split(m, parts, p)
		for _, i := range row[lo:hi] {
			count[i]++
		}
		next[p] = count
	})
	a := CSR{offsets(next), Uncleared[int32](m), Uncleared[float64](m)}
	team.Run(parts, func(p int) {
		slot := next[p]
		lo, hi := Split(m, parts, p)
		for k := lo; k < hi; k++ {
			at := slot[row[k]]
			slot[row[k]] = at + 1
			a.Index[at], a.Value[at] = col[k], 1
			if value != nil {
				a.Value[at] = value[k]
			}
		}
	})
	return a.Tidy(team)
}

// Tidy sorts each row, adds repeated entries and drops zeros, in a's own arrays.
func (a CSR) Tidy(team *Team) CSR {
	parts := team.PartsFor(a.Len() + a.Rows())
	shrinks := make([]bool, parts)
	team.Run(parts, func(p int) {
		var sorter rowSorter
		lo, hi := a.SplitRows(parts, p)
		shrink := false
		for i := lo; i < hi; i++ {
			index, value := a.Row(i)
			sorter.sort(index, value)
			for k, v := range value {
				shrink = shrink || v == 0 || k > 0 && index[k] == index[k-1]
			}
		}
		shrinks[p] = shrink
	})
	if !slices.Contains(shrinks, true) {
		return a
	}
	end, k := int32(0), int32(0)
	for i := range a.Rows() {
		for stop := a.Start[i+1]; k < stop; {
			j, sum := a.Index[k], 0.0
			for ; k < stop && a.Index[k] == j; k++ {
				sum += a.Value[k]
			}
			if sum != 0 {
				a.Index[end], a.Value[end] = j, sum
				end++
			}
		}
		a.Start[i+1] = end
	}
	return CSR{a.Start, a.Index[:end], a.Value[:end]}
}

// rowSorter sorts rows by column, stably, and keeps its buffers between rows.
type rowSorter struct {
	keys   []uint64
	values []float64
}

func (s *rowSorter) sort(index []int32, value []float64) {
	if slices.IsSorted(index) {
		return
	}
	if len(index) <= 32 {
		for k := 1; k < len(index); k++ {
			j, v, at := index[k], value[k], k
			for ; at > 0 && index[at-1] > j; at-- {
				index[at], value[at] = index[at-1], value[at-1]
			}
			index[at], value[at] = j, v
		}
		return
	}
	s.keys, s.values = s.keys[:0], append(s.values[:0], value...)
	for k, j := range index {
		s.keys = append(s.keys, uint64(j)<<32|uint64(k))
	}
	slices.Sort(s.keys)
	for k, key := range s.keys {
		index[k], value[k] = int32(key>>32), s.values[uint32(key)]
	}
}
