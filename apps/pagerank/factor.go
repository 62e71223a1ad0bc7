package pagerank

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

const (
	// smallBlock is the most vertices for which dense elimination beats sweeps.
	smallBlock = 32
	// Sparse elimination beats the chain on a block whose work is at most
	// exactBlock, if it takes at most exactCost multiply-adds for each unit of that.
	exactBlock, exactCost = 1 << 19, 2000
	// lastResort is the multiply-adds, some seconds' worth, allowed where the chain has failed.
	lastResort = 2e11
)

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

// factor is what has been built for a block on which sweeps are slow. One field is set.
type factor struct {
	exact *exact.LU
	chain *mmatrix.System
}

type factorKey struct {
	block   int32
	stalled bool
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

func (blk *block) newFactor() (f factor, err error) {
	rates, threads := blk.rates(), blk.team.Size()
	if work := blk.work(blk.id); work <= exactBlock || blk.stalled {
		limits := exact.Options{MaxWork: exactCost * float64(work), Threads: threads}
		if blk.stalled {
			limits.MaxWork = max(limits.MaxWork, lastResort)
		}
		f.exact, err = exact.Factor(blk.ctx, rates, blk.leak, limits)
		if !errors.Is(err, fault.ErrTooLarge) {
			return f, err
		}
	}
	opts := mmatrix.Options{Hard: true, Seed: blk.seed, Threads: threads}
	if blk.team != nil {
		opts.Progress = blk.progress
	}
	if f.chain, err = mmatrix.New(blk.ctx, rates, blk.leak, opts); err == nil {
		f.chain.Freeze(true) // so that no answer depends on the ones before it
	}
	return f, err
}

// solveFactored finishes a block by its factor, and returns the steps that took.
func (blk *block) solveFactored() (steps int, err error) {
	stored, _ := blk.factors.LoadOrStore(factorKey{blk.id, blk.stalled}, &lazy[factor]{})
	f, err := stored.(*lazy[factor]).get(blk.newFactor)
	if err != nil {
		return 0, err
	}
	if f.exact != nil {
		f.exact.Solve(blk.z, blk.b, true)
		blk.done.methods |= byElimination
		return 0, nil
	}
	// The chain judges by the 2-norm, which is at least the 1-norm over √n.
	tol := blk.target() / math.Sqrt(float64(len(blk.z))) / floats.Norm(blk.b, 2)
	report, err := f.chain.Solve(blk.ctx, blk.z, blk.b, true, tol)
	if err != nil && !errors.Is(err, ErrNotConverged) {
		return 0, err
	}
	blk.balance()
	for _, stage := range report.Stages {
		blk.done.methods |= methodsIn(stage.Method)
	}
	return report.Iterations, nil
}
