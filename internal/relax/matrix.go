// Package relax lays a matrix diag(d) − w out for fast products and Gauss–Seidel sweeps.
//
// Rows are renumbered and stored in slices of eight of nearly equal length, column by
// column, so that one vector instruction serves eight rows (Monakov, Lokhmotov and
// Avetisyan, "Automatically tuning sparse matrix-vector multiplication for GPU
// architectures", 2010). The weights are kept in two triangles, w = L + U, because most
// passes need only one of them.
package relax

import (
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// lanes is the number of rows in a slice.
const lanes = 8

// firstSlice is the first that holds rows. Padding reads slot 0, which no thread writes.
const firstSlice = 1

// Matrix is immutable. Its vectors are indexed by slot, and are zero in the slots that hold no row.
type Matrix struct {
	// Slot is the place of each row, and Row its inverse, with -1 in an empty slot.
	Slot, Row []int32

	slices
	stages []ranges // in the order of a forward sweep; no range reads another of its stage
	even   ranges   // a division of all slices by work, for products
	// coupled says that L has entries within a level, which a forward sweep may read before it sets them.
	coupled bool
	long    longRows
	entries int
}

// slices is what the kernels read. A column is eight entries of index and value.
type slices struct {
	// Slice s has the columns of L from lower[s] up to lower[s+1], and likewise those of U.
	lower, upper []int32
	index        []int32
	value        []float64
	diagonal     []float64
	inverse      []float64 // (1 − keep) / pivot
	keep         float64   // the share of its old value that a relaxed unknown keeps
}

// ranges holds a range of slices for each thread: number p is from r[p] up to r[p+1].
type ranges []int

func (r ranges) parts() int { return len(r) - 1 }

// Len is the number of slots.
func (m *Matrix) Len() int { return len(m.Row) }

// Work is the number of entries that a product reads. Padding is left out: it is large only
// where the whole is too small to matter, and there it would talk multigrid out of its second visits.
func (m *Matrix) Work() int { return m.entries + 2*len(m.Slot) }

// New lays out diag(diagonal) − off for team.
func New(team *kernel.Team, diagonal []float64, off kernel.CSR) *Matrix {
	p := newPlan(team, off)
	m := &Matrix{Slot: p.upper, stages: p.stages, coupled: p.coupled, entries: off.Len()}
	slots := p.slices*lanes + len(p.long)
	m.keep = kept
	m.Row = kernel.Uncleared[int32](slots)
	m.diagonal = kernel.Make[float64](slots)
	m.inverse = kernel.Make[float64](slots)
	starts := kernel.Make[int32](2*p.slices + 1)
	m.lower, m.upper = starts[:p.slices+1], starts[p.slices:]

	for slot := range firstSlice * lanes {
		m.Row[slot] = -1
	}
	sorters := make([]sorter, p.parts)
	p.eachPiece(team, func(part int, piece *piece) {
		m.pack(p, piece, &sorters[part], diagonal)
	})
	for k, row := range p.long {
		m.place(p.slices*lanes+k, row, diagonal[row])
	}
	for s := range 2 * p.slices {
		starts[s+1] += starts[s]
	}

	entries := int(starts[2*p.slices]) * lanes
	m.index = kernel.Uncleared[int32](entries)
	m.value = kernel.Uncleared[float64](entries)
	p.eachPiece(team, func(_ int, piece *piece) { m.fill(off, piece) })
	m.divide(p.parts)
	m.long = newLongRows(team, off, p.long, m.Slot, p.slices*lanes)
	return m
}

// pack puts a piece's rows into its slices, and leaves their widths in lower and upper.
func (m *Matrix) pack(p *plan, piece *piece, sorter *sorter, diagonal []float64) {
	first, end := piece.first*lanes, piece.end()*lanes
	rows := m.Row[first:end]
	sorter.sort(rows, piece.rows, p)
	for k := len(piece.rows); k < len(rows); k++ {
		rows[k] = -1
	}
	for k, row := range rows[:len(piece.rows)] {
		// The plan's count is about to give way to the slot, in the same array.
		lower, upper := p.counts(row)
		next := piece.first + k/lanes + 1
		m.lower[next] = max(m.lower[next], lower)
		m.upper[next] = max(m.upper[next], upper)
		m.place(first+k, row, diagonal[row])
	}
}

func (m *Matrix) place(slot int, row int32, diagonal float64) {
	m.Row[slot], m.Slot[row] = row, int32(slot)
	m.diagonal[slot] = diagonal
	if diagonal > kernel.Smallest || diagonal < -kernel.Smallest {
		m.inverse[slot] = (1 - kept) / diagonal
	}
}

// fill copies the entries of a piece's rows. Those that read a later level go to U.
func (m *Matrix) fill(off kernel.CSR, piece *piece) {
	slotOf, toIndex, toValue := m.Slot, m.index, m.value
	last := int32(piece.levelEnd*lanes - 1)
	rows := m.Row[piece.first*lanes:][:len(piece.rows)]
	for k, row := range rows {
		s, lane := piece.first+k/lanes, k%lanes
		if k%kernel.TouchedRows == 0 {
			end := min(s+kernel.TouchedRows/lanes, piece.end())
			m.pad(m.lower[s], m.lower[end])
			m.pad(m.upper[s], m.upper[end])
			off.Touch(rows[k:min(k+kernel.TouchedRows, len(rows))])
		}
		lower, upper := int(m.lower[s])*lanes+lane, int(m.upper[s])*lanes+lane
		index, value := off.Row(int(row))
		for e, j := range index {
			slot := slotOf[j]
			later := kernel.MaskIfLess(last, slot)
			at := lower + (upper-lower)&int(later)
			toIndex[at], toValue[at] = slot, value[e]
			upper += lanes & int(later)
			lower += lanes &^ int(later)
		}
	}
}

// pad fills a range of columns with entries that add nothing.
func (m *Matrix) pad(from, to int32) {
	clear(m.index[int(from)*lanes : int(to)*lanes])
	clear(m.value[int(from)*lanes : int(to)*lanes])
}

// divide cuts the slices into ranges of equal work.
func (m *Matrix) divide(parts int) {
	const sliceWork = 2 // in columns
	count := len(m.lower) - 1
	before := func(s int) int { return int(m.lower[s]) + int(m.upper[s]-m.upper[0]) + sliceWork*s }
	m.even = ranges{firstSlice}
	s := firstSlice
	for p := range parts {
		_, work := kernel.Split(before(count), parts, p)
		for before(s) < work {
			s++
		}
		m.even = append(m.even, s)
	}
}
