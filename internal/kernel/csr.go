package kernel

import (
	"math"
	"slices"
	"sort"
	"sync/atomic"
)

// CSR is a sparse matrix stored by rows: row i holds Index[k], Value[k] for
// Start[i] ≤ k < Start[i+1]. As a graph, row u lists the edges that leave u.
type CSR struct {
	Start []int32
	Index []int32
	Value []float64
}

// NewCSR returns the matrix in the given arrays, which it does not copy.
func NewCSR(start, index []int32, value []float64) CSR {
	return CSR{Start: start, Index: index, Value: value}
}

// Rows is the number of rows.
func (a CSR) Rows() int { return max(0, len(a.Start)-1) }

// Len is the number of stored entries.
func (a CSR) Len() int { return len(a.Index) }

// Row returns the columns and values of row i without copying them.
// The receiver is a pointer because inner loops would copy a value for every row.
func (a *CSR) Row(i int) ([]int32, []float64) {
	lo, hi := a.Start[i], a.Start[i+1]
	return a.Index[lo:hi:hi], a.Value[lo:hi:hi]
}

// TouchedRows is the number of scattered rows that are fetched into the cache together.
const TouchedRows = 64

// Touch reads both ends of scattered rows, with their values unless a has none. A loop
// this short waits for all their cache misses at once.
//
//go:noinline
func (a *CSR) Touch(rows []int32) (unused uint64) {
	for _, row := range rows {
		first, last := a.Start[row], a.Start[row+1]-1
		if first > last {
			continue
		}
		unused += uint64(a.Index[first] + a.Index[last])
		if a.Value != nil {
			unused += math.Float64bits(a.Value[first]) + math.Float64bits(a.Value[last])
		}
	}
	return unused
}

// At returns entry (i, j) of a matrix whose rows are sorted.
func (a CSR) At(i, j int) float64 {
	k := a.find(i, int32(j))
	if k < 0 {
		return 0
	}
	return a.Value[int(a.Start[i])+k]
}

// SplitRows returns the p-th of parts ranges of rows with nearly equal work.
func (a CSR) SplitRows(parts, p int) (lo, hi int) {
	n := a.Rows()
	from, to := Split(a.Len()+n, parts, p)
	first := func(work int) int {
		return sort.Search(n, func(i int) bool { return int(a.Start[i])+i >= work })
	}
	return first(from), first(to)
}

// EachRows calls job on ranges of rows that cover the matrix.
func (a CSR) EachRows(team *Team, job func(lo, hi int)) {
	parts := team.PartsFor(a.Len() + a.Rows())
	team.Run(parts, func(p int) { job(a.SplitRows(parts, p)) })
}

// RowSums returns the sum of each row.
func (a CSR) RowSums(team *Team) []float64 {
	sums := Uncleared[float64](a.Rows())
	a.EachRows(team, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sums[i] = a.RowSum(i)
		}
	})
	return sums
}

// RowSum returns the sum of row i.
func (a *CSR) RowSum(i int) (sum float64) {
	row := a.Value[a.Start[i]:a.Start[i+1]]
	if len(row) >= longRow {
		return Sum(row)
	}
	for _, v := range row {
		sum += v
	}
	return sum
}

// Positive reports whether every stored entry is above 0.
func (a CSR) Positive(team *Team) bool {
	var other atomic.Bool
	team.Range(a.Len(), func(lo, hi int) {
		if slices.ContainsFunc(a.Value[lo:hi], func(v float64) bool { return !(v > 0) }) {
			other.Store(true)
		}
	})
	return !other.Load()
}

// Is reports whether two matrices share their values, of which there are some.
func (a CSR) Is(b CSR) bool { return a.Len() > 0 && a.Len() == b.Len() && &a.Value[0] == &b.Value[0] }

// find returns the position of entry (i, j) in its row, which is sorted, or -1.
func (a *CSR) find(i int, j int32) int {
	index := a.Index[a.Start[i]:a.Start[i+1]]
	if len(index) < longRow {
		return slices.Index(index, j)
	}
	k, ok := slices.BinarySearch(index, j)
	if !ok {
		return -1
	}
	return k
}

// offsets turns each part's count for each row into the position of its first
// entry there, and returns the row starts.
func offsets(counts [][]int32) []int32 {
	rows := len(counts[0])
	start := Make[int32](rows + 1)
	total := int32(0)
	for i := range rows {
		for _, count := range counts {
			count[i], total = total, total+count[i]
		}
		start[i+1] = total
	}
	return start
}

// Filter returns the entries that keep accepts. Where that is all of them, it
// returns a itself.
func (a CSR) Filter(keep func(i int, j int32, v float64) bool) CSR {
	kept := 0
	for i := range a.Rows() {
		index, value := a.Row(i)
		for k, j := range index {
			if keep(i, j, value[k]) {
				kept++
			}
		}
	}
	if kept == a.Len() {
		return a
	}
	f := NewCSR(Make[int32](len(a.Start)), Make[int32](kept)[:0], Make[float64](kept)[:0])
	for i := range a.Rows() {
		index, value := a.Row(i)
		for k, j := range index {
			if keep(i, j, value[k]) {
				f.Index, f.Value = append(f.Index, j), append(f.Value, value[k])
			}
		}
		f.Start[i+1] = int32(len(f.Index))
	}
	return f
}

// OffDiagonal returns a, whose rows are sorted, without its diagonal. That may be a itself.
func (a CSR) OffDiagonal(team *Team) CSR {
	var found atomic.Bool
	a.EachRows(team, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if a.find(i, int32(i)) >= 0 {
				found.Store(true)
				return
			}
		}
	})
	if !found.Load() {
		return a
	}
	bounds := a.RowBounds(team)
	before := make([]int32, len(bounds)) // the diagonal entries before each range of rows
	team.Run(len(bounds)-1, func(p int) {
		count := 0
		for i := bounds[p]; i < bounds[p+1]; i++ {
			for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
				count += oneIf(int(j) == i)
			}
		}
		before[p+1] = int32(count)
	})
	for p := range len(bounds) - 1 {
		before[p+1] += before[p]
	}
	kept := a.Len() - int(before[len(bounds)-1])
	off := NewCSR(Make[int32](len(a.Start)), Uncleared[int32](kept), Uncleared[float64](kept))
	team.Run(len(bounds)-1, func(p int) {
		at := a.Start[bounds[p]] - before[p]
		for i := bounds[p]; i < bounds[p+1]; i++ {
			index, value := a.Row(i)
			for k, j := range index {
				if int(j) != i {
					off.Index[at], off.Value[at] = j, value[k]
					at++
				}
			}
			off.Start[i+1] = at
		}
	})
	return off
}

// BalanceTolerance is the relative gap between two sums of weights, or between
// such a sum and a diagonal entry, that still counts as rounding.
const BalanceTolerance = 1e-12
