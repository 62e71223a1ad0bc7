package pagerank

import (
	"math"
	"slices"
	"sort"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

const (
	// cycle is the number of sweeps between extrapolations.
	cycle = 8
	// sweepBudget is about what factoring a block costs, in sweeps.
	sweepBudget = 150
	// noise is the relative residual below which a float64 solution cannot be relied on to go.
	noise = 16 * roundoff
	// maxParts limits the threads on one block, since each keeps a copy of z.
	maxParts = 8
)

// block is one strong component during a pass. Its vectors count from its first row.
type block struct {
	*worker
	id                      int32
	in                      kernel.CSR
	b, z, base, pivot, leak []float64
	absolute                float64 // its share of the residual allowed

	bounds  []int                // each thread sweeps a range of rows
	own     [][]float64          // in a copy of z of its own
	history [cycle + 1][]float64 // z before a cycle, and after each of its sweeps
	// After a sweep, change bounds the 1-norm of the residual and mass is ‖pivot·z‖₁.
	change, mass float64
}

func (w *worker) newBlock(c int32) *block {
	lo, hi := w.rows(c)
	blk := &block{worker: w, id: c, in: w.inner, b: w.b[lo:hi], z: w.z[lo:hi], pivot: w.pivot[lo:hi], leak: w.leak[lo:hi]}
	blk.in.Start = w.inner.Start[lo : hi+1]
	if w.base != nil {
		blk.base = w.base[lo:hi]
	}
	// Shares in proportion to the work make the total work least.
	blk.absolute = w.absolute * float64(w.work(c)) / float64(w.sweptWork)

	n, parts := hi-lo, min(maxParts, w.team.PartsFor(w.work(c)/4))
	for p := range parts + 1 {
		work, _ := kernel.Split(w.work(c), parts, p)
		blk.bounds = append(blk.bounds, sort.Search(n, func(i int) bool { return int(blk.in.Start[i]-blk.in.Start[0])+rowWork*i >= work }))
	}
	vectors := slices.Collect(slices.Chunk(w.space(n*(cycle+parts)), n))
	blk.history[0], blk.own = blk.z, vectors[copy(blk.history[1:], vectors):]
	return blk
}

func (blk *block) target() float64 {
	return max(blk.absolute+blk.relative*blk.mass, noise*blk.mass)
}

// iterate runs Gauss–Seidel sweeps with extrapolation. It gives up once
// their rate shows that factoring would be quicker.
func (blk *block) iterate() (sweeps int, slow bool) {
	if blk.base == nil && !blk.balance() {
		clear(blk.z)
		blk.sweep(1)
		copy(blk.z, blk.history[1])
		blk.balance()
		sweeps++
	}
	var changes []float64
	for blk.ctx.Err() == nil {
		for k := 1; k <= cycle && blk.ctx.Err() == nil; k++ {
			sweeps++
			if blk.sweep(k); blk.change <= blk.target() {
				copy(blk.z, blk.history[k])
				return sweeps, false
			}
		}
		if blk.team != nil {
			blk.progress("sweeps", sweeps, blk.change/blk.mass)
		}
		if changes = append(changes, blk.change); len(changes) >= 3 && !(blk.forecast(changes) <= sweepBudget) {
			copy(blk.z, blk.history[cycle])
			// So near the noise, rounding may be what stalls them, and refinement cures that.
			return sweeps, !(blk.change <= 256*noise*blk.mass)
		}
		blk.extrapolate()
		blk.balance()
	}
	return sweeps, false
}

// forecast is the number of sweeps still needed, at the rate of the later half of the cycles.
func (blk *block) forecast(changes []float64) float64 {
	last := len(changes) - 1
	half := last / 2
	gain := math.Log(changes[half]/changes[last]) / float64(cycle*(last-half))
	return math.Log(changes[last]/blk.target()) / max(gain, 0)
}

// balance makes as much leave the block as enters it, by adding a multiple of
// the base, or of z where there is none. That removes the slowest error, which
// a sweep lessens only by the fraction that leaks. It fails if that vector is 0.
func (blk *block) balance() bool {
	shape := blk.base
	if shape == nil {
		shape = blk.z
	}
	var sums [maxParts][3]float64
	blk.eachPart(func(p, lo, hi int) {
		var entering, leaving, unit float64
		for i := lo; i < hi; i++ {
			entering += blk.b[i]
			leaving += blk.leak[i] * blk.z[i]
			unit += blk.leak[i] * shape[i]
		}
		sums[p] = [3]float64{entering, leaving, unit}
	})
	var entering, leaving, unit float64
	for _, s := range sums {
		entering, leaving, unit = entering+s[0], leaving+s[1], unit+s[2]
	}
	keep, add := 1.0, (entering-leaving)/unit
	if blk.base == nil {
		keep, add = 0, entering/unit
	}
	if !(math.Abs(add) <= math.MaxFloat64) {
		return false
	}
	blk.eachPart(func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			blk.z[i] = keep*blk.z[i] + add*shape[i]
		}
	})
	return true
}

func (blk *block) eachPart(job func(p, lo, hi int)) {
	blk.team.Run(len(blk.own), func(p int) { job(p, blk.bounds[p], blk.bounds[p+1]) })
}

// sweep makes history[k] from history[k-1], going down the rows and up again so
// as to follow a flow in either direction. A thread sees the other threads' rows
// as they were before the sweep, so timing cannot change the result.
func (blk *block) sweep(k int) {
	old, next := blk.history[k-1], blk.history[k]
	var change, mass [maxParts]float64
	blk.eachPart(func(p, lo, hi int) {
		z := blk.own[p]
		if k == 1 {
			copy(z, old)
		} else {
			copy(z[:lo], old)
			copy(z[hi:], old[hi:])
		}
		blk.relax(z, lo, hi, 1)
		blk.relax(z, hi-1, lo-1, -1)
		change[p], mass[p] = record(next[lo:hi], z[lo:hi], old[lo:hi], blk.pivot[lo:hi])
	})
	blk.change, blk.mass = 0, 0
	for p := range blk.own {
		blk.change, blk.mass = blk.change+change[p], blk.mass+mass[p]
	}
}

// relax solves each row for its own unknown, from first up or down to end, which is left out.
func (blk *block) relax(z []float64, first, end, step int) {
	start, index, value, damping := blk.in.Start, blk.in.Index, blk.in.Value, blk.damping
	b, pivot := blk.b[:len(z)], blk.pivot[:len(z)]
	for i := first; i != end; i += step {
		from, total := index[start[i]:start[i+1]], 0.0
		if value != nil {
			weight := value[start[i]:][:len(from)]
			for k, j := range from {
				total += weight[k] * z[j]
			}
		} else {
			for ; len(from) >= 4; from = from[4:] {
				total += (z[from[0]] + z[from[1]]) + (z[from[2]] + z[from[3]])
			}
			for _, j := range from {
				total += z[j]
			}
		}
		z[i] = (b[i] + damping*total) * (1 / pivot[i]) // the division need not wait for the sum
	}
}

// record copies z to next, and returns ‖pivot·(z − old)‖₁ and ‖pivot·z‖₁.
func record(next, z, old, pivot []float64) (change, mass float64) {
	next, old, pivot = next[:len(z)], old[:len(z)], pivot[:len(z)]
	for i, v := range z {
		next[i] = v
		change += pivot[i] * math.Abs(v-old[i])
		mass += pivot[i] * math.Abs(v)
	}
	return change, mass
}
