package relax

import "github.com/eulerian-go/dsolve/internal/kernel"

// Worker runs a Matrix's operations on a team without allocating. It is not safe for concurrent use.
type Worker struct {
	*Matrix
	team                               *kernel.Team
	x, y                               []float64
	from                               []int32
	product, forward, backward, gather func(part int)
}

// Worker returns a worker that runs on team.
func (m *Matrix) Worker(team *kernel.Team) *Worker {
	w := &Worker{Matrix: m, team: team}
	w.product = func(p int) { m.slices.product(w.y, w.x, m.even[p], m.even[p+1]) }
	w.forward = func(p int) { m.slices.sweep(w.x, w.y, m.inner[p], m.inner[p+1], 1) }
	w.backward = func(p int) { m.slices.sweep(w.x, w.y, m.inner[p+1]-1, m.inner[p]-1, -1) }
	w.gather = w.gatherPart
	return w
}

// Product sets y = A x.
func (w *Worker) Product(y, x []float64) {
	w.x, w.y = x[:w.Len()], y[:w.Len()]
	w.team.Run(len(w.even)-1, w.product)
	for k := range w.long.Rows() {
		i, sum := w.longRow(k, x)
		y[i] = w.diagonal[i]*x[i] - sum
	}
}

// Smooth improves x towards A x = b by one sweep forwards and one backwards.
func (w *Worker) Smooth(x, b []float64) {
	w.x, w.y = x[:w.Len()], b[:w.Len()]
	parts, count := len(w.inner)-1, len(w.start)-1
	w.team.Run(parts, w.forward)
	w.sweep(x, b, w.inner[parts], count, 1)
	for k := range w.long.Rows() {
		i, sum := w.longRow(k, x)
		x[i] = kept*x[i] + (b[i]+sum)*w.inverse[i]
	}
	w.sweep(x, b, count-1, w.inner[parts]-1, -1)
	w.team.Run(parts, w.backward)
}

// longRow returns the slot of the k-th long row and its off-diagonal product with x.
func (m *Matrix) longRow(k int, x []float64) (slot int, sum float64) {
	index, value := m.long.Row(k)
	for at, j := range index {
		sum += value[at] * x[j]
	}
	return m.Len() - m.long.Rows() + k, sum
}

// ToSlots sets slots to the vector x, which is indexed by row.
func (w *Worker) ToSlots(slots, x []float64) { w.permute(slots, x, w.Row) }

// FromSlots undoes ToSlots.
func (w *Worker) FromSlots(x, slots []float64) { w.permute(x, slots, w.Slot) }

func (w *Worker) permute(dst, src []float64, from []int32) {
	w.y, w.x, w.from = dst, src, from
	w.team.Run(len(w.even)-1, w.gather)
}

func (w *Worker) gatherPart(p int) {
	lo, hi := kernel.Split(len(w.from), len(w.even)-1, p)
	dst, src := w.y[lo:hi], w.x
	for i, j := range w.from[lo:hi] {
		if dst[i] = 0; j >= 0 {
			dst[i] = src[j]
		}
	}
}
