package relax

import "github.com/eulerian-go/dsolve/internal/kernel"

// longRows holds the rows that are too long to share a slice. They have the last slots.
type longRows struct {
	// Row 2k has the entries of long row k that read slices, and row 2k+1 those that read long rows.
	kernel.CSR
	first  int   // the first one's slot
	bounds []int // a division of the long rows among threads
}

func (l *longRows) count() int { return l.Rows() / 2 }

func newLongRows(team *kernel.Team, off kernel.CSR, rows, slotOf []int32, first int) longRows {
	l := longRows{first: first}
	l.Start = make([]int32, 2*len(rows)+1)
	for k, row := range rows {
		l.Start[2*k+1] = l.Start[2*k]
		l.Start[2*k+2] = l.Start[2*k] + off.Start[row+1] - off.Start[row]
	}
	entries := int(l.Start[2*len(rows)])
	l.Index, l.Value = kernel.Uncleared[int32](entries), kernel.Uncleared[float64](entries)
	l.bounds = l.RowBounds(team)
	for p := range l.bounds {
		l.bounds[p] /= 2
	}
	team.Run(len(l.bounds)-1, func(p int) {
		for k := l.bounds[p]; k < l.bounds[p+1]; k++ {
			front, back := l.Start[2*k], l.Start[2*k+2]-1
			index, value := off.Row(int(rows[k]))
			for e, j := range index {
				sliced := kernel.MaskIfLess(slotOf[j], int32(first))
				at := back + (front-back)&sliced
				l.Index[at], l.Value[at] = slotOf[j], value[e]
				front += 1 & sliced
				back -= 1 &^ sliced
			}
			l.Start[2*k+1] = front
		}
	})
	return l
}

// sum returns the product of one of the stored rows with a column of x.
func (l *longRows) sum(row int, x []float64, column, width int) (sum float64) {
	index, value := l.Row(row)
	if width == 1 {
		return kernel.RowDot(index, value, x)
	}
	for at, j := range index {
		sum += value[at] * x[int(j)*width+column]
	}
	return sum
}

// longRightPart sets y to b plus what the long rows take from the slices.
func (w *Worker) longRightPart(p int) {
	for k := w.long.bounds[p]; k < w.long.bounds[p+1]; k++ {
		for column := range w.Width {
			i := (w.long.first+k)*w.Width + column
			w.y[i] = w.scaled(w.b[i], i) + w.long.sum(2*k, w.x, column, w.Width)
		}
	}
}

// sweepLong relaxes the long rows forwards and backwards.
func (w *Worker) sweepLong() {
	w.team.Run(len(w.long.bounds)-1, w.longRight)
	count := w.long.count()
	for step := range 2 * count {
		k := min(step, 2*count-1-step)
		slot := w.long.first + k
		for column := range w.Width {
			i := slot*w.Width + column
			w.x[i] = w.keep*w.x[i] + w.inverse[slot]*(w.y[i]+w.long.sum(2*k+1, w.x, column, w.Width))
		}
	}
}

func (w *Worker) longProductPart(p int) {
	for k := w.long.bounds[p]; k < w.long.bounds[p+1]; k++ {
		slot := w.long.first + k
		for column := range w.Width {
			i := slot*w.Width + column
			sum := w.long.sum(2*k, w.x, column, w.Width) + w.long.sum(2*k+1, w.x, column, w.Width)
			w.y[i] = w.scaled(w.diagonal[slot]*w.x[i]-sum, i)
		}
	}
}
