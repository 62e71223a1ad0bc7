package pagerank

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// smallBlock is the most vertices for which dense elimination beats sweeps.
const smallBlock = 32

// eliminate solves the small block with the rows from lo up to hi. Each pivot
// is the sum of what leaves its vertex, so nothing cancels at any damping.
func (w *worker) eliminate(lo, hi int) {
	n := hi - lo
	space, z := w.space(n*n+2*n), w.z[lo:hi]
	rate, leak, pivot := space[:n*n], space[n*n:][:n], space[n*n+n:] // rate[u*n+v] is that of u → v
	clear(rate)
	copy(leak, w.leak[lo:hi])
	copy(z, w.b[lo:hi])
	for v := range n {
		for k := w.inner.Start[lo+v]; k < w.inner.Start[lo+v+1]; k++ {
			rate[int(w.inner.Index[k])*n+v] = w.damping * weightAt(&w.inner, k)
		}
	}
	for p := n - 1; p >= 0; p-- {
		out := rate[p*n:][:p]
		pivot[p] = leak[p] + floats.Sum(out)
		floats.AddScaled(z[:p], z[p]/pivot[p], out)
		for u := range p {
			if share := rate[u*n+p] / pivot[p]; share != 0 {
				floats.AddScaled(rate[u*n:][:p], share, out)
				leak[u] += share * leak[p]
			}
		}
	}
	for p := range n {
		for u := range p {
			z[p] += rate[u*n+p] * z[u]
		}
		z[p] /= pivot[p]
	}
}

// factor holds what has been built for a block on which sweeps are slow.
type factor struct {
	lu lazy[*exact.LU]
}

// rates returns the block's edges, times the damping, by the vertex they leave.
func (blk *block) rates() kernel.CSR {
	first, end := blk.in.Start[0], blk.in.Start[len(blk.z)]
	in := kernel.CSR{Start: kernel.Clone(blk.in.Start), Index: blk.in.Index[first:end], Value: kernel.Make[float64](int(end - first))}
	for i := range in.Start {
		in.Start[i] -= first
	}
	for k := range in.Value {
		in.Value[k] = blk.damping * weightAt(&blk.in, first+int32(k))
	}
	return in.Transpose(blk.team, len(blk.z)).Filter(func(_ int, _ int32, rate float64) bool { return rate > 0 })
}

func (blk *block) solveFactored() (int, error) {
	stored, _ := blk.factors.LoadOrStore(blk.id, &factor{})
	f := stored.(*factor)
	lu, err := f.lu.get(func() (*exact.LU, error) {
		lu, err := exact.Factor(blk.ctx, blk.rates(), blk.leak, exact.Options{Threads: blk.team.Size()})
		if errors.Is(err, fault.ErrTooLarge) {
			return nil, nil
		}
		return lu, err
	})
	if lu != nil {
		lu.Solve(blk.z, blk.b, true)
		blk.done.methods |= byElimination
	}
	return 0, err
}
