// Package noda finds the Perron root ρ and vector of a nonnegative matrix W.
//
// For any positive x, ρ lies between the least and the greatest of the ratios
// (W x)(u) / x(u) (Collatz and Wielandt). Power steps narrow that interval while they
// do so fast. After that each step solves (σI − W) y = x, with σ at the interval's
// top (Noda, "Note on the computation of the maximal eigenvalue of a non-negative
// irreducible matrix", 1971).
package noda

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// Solve returns a positive z with A z ≈ b, for b > 0 and an A with slack in every row.
// It should aim for the relative error tol in each entry. A miss does no harm, as
// the interval is measured afresh.
type Solve func(ctx context.Context, a *mmatrix.Matrix, b []float64, tol float64) ([]float64, error)

// Interval is a proven range for ρ. Upper also bounds every ratio (W x)(u) / x(u).
type Interval struct{ Lower, Upper float64 }

// Width is the interval's length over its upper end.
func (i Interval) Width() float64 {
	if i.Upper == 0 {
		return 0
	}
	return (i.Upper - i.Lower) / i.Upper
}

// wellWithin reports whether the interval has half the width of another, or has come
// nearer by a good factor at either end.
func (i Interval) wellWithin(other Interval) bool {
	const factor = 1.25
	return i.Width() < other.Width()/2 || i.Upper < other.Upper/factor || i.Lower > other.Lower*factor
}

const (
	// Power steps go on while each run of this many halves the interval. That takes
	// about as many passes to converge as the solves would.
	powerRun = 10
	// A power step multiplies by W plus this share of ρ, which damps a periodic matrix.
	powerShift = 0.125
	// σ stays this far above the interval, so that a float64 can still certify a solve.
	margin = 1e-11
	// solveTol is asked of each solve. The error that is left lies mostly along x.
	solveTol = 1e-6
	// floor is the width that the rounding of x and of the ratios leaves.
	floor = 32 * kernel.Roundoff
	// The iteration ends after this many solves in a row that gain nothing.
	patience = 3
	// maxSolves ends an iteration that gains ever less, as on a reducible matrix.
	maxSolves = 2000
)

// Iteration is a positive vector on its way to the x with W x = ρ x. If W is
// reducible, only the upper end of the interval is sure to approach ρ.
type Iteration struct {
	Interval
	Products, Solves int // the steps of each kind so far

	scaled
	solve   Solve
	solving bool      // power steps have become slow
	idle    int       // solves in a row that gained nothing
	settled bool      // the last solve left the upper end where it was
	fall    []float64 // the factor by which it multiplied each entry
}

// New starts from x = 1. The matrix has sorted rows with finite sums, and may have a diagonal.
func New(team *kernel.Team, w kernel.CSR, solve Solve) *Iteration {
	it := &Iteration{scaled: newScaled(team, w), solve: solve}
	it.Interval = it.measure(true)
	return it
}

// Run takes steps until done accepts the interval, and reports whether it did. It
// reports false once the interval has stopped narrowing. It may be called again.
func (it *Iteration) Run(ctx context.Context, done func(Interval) bool) (bool, error) {
	before := it.Interval
	for step := 0; !done(it.Interval); step++ {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		if it.Width() <= floor || it.idle >= patience || it.Solves >= maxSolves {
			return false, nil
		}
		if !it.solving && step > 0 && step%powerRun == 0 {
			it.solving = !it.wellWithin(before)
			before = it.Interval
		}
		if !it.solving {
			it.powerStep()
		} else if _, err := it.Step(ctx); err != nil {
			return false, err
		}
	}
	return true, nil
}

// powerStep multiplies x by W + cI. Far from the answer it takes the geometric mean
// of x and W x instead, which crosses many decades at once.
func (it *Iteration) powerStep() {
	const far, leastRatio, fine = 0.99, 0x1p-200, 1e-9
	isFar, shift := it.Width() > far, powerShift*it.low
	it.team.Range(len(it.x), func(lo, hi int) {
		for u := lo; u < hi; u++ {
			if isFar {
				it.x[u] *= math.Sqrt(max(it.ratio[u]/it.high, leastRatio))
			} else {
				it.x[u] *= (it.ratio[u] + shift) / it.high
			}
		}
	})
	it.Products++
	it.Interval = it.measure(it.Width() < fine)
}

// Step takes one of Noda's steps, and returns the largest relative change that it
// made to the quotient of two entries.
func (it *Iteration) Step(ctx context.Context) (change float64, err error) {
	// Once ρ is known, what is left are entries that must still fall by many decades.
	// They fall faster where the right-hand side is all but 0 at those that fell last time.
	const unsettled, deepest = 1e-3, 0x1p-400
	if it.Upper == 0 {
		return 0, nil
	}
	b := kernel.Filled(len(it.x), 1.0)
	if it.settled && it.Width() > unsettled {
		for u, fall := range it.fall {
			b[u] = max(fall*fall*fall*fall, deepest)
		}
	}
	z, err := it.solve(ctx, it.shifted(it.high*(1+margin)), b, solveTol)
	if err != nil {
		return 0, err
	}
	it.Solves++
	least, most := slices.Min(z), slices.Max(z)
	if !(least > 0 && most <= math.MaxFloat64) {
		it.idle = patience
		return math.Inf(1), nil
	}
	for u := range it.x {
		z[u] = max(z[u]/most, deepest)
		it.x[u] *= z[u]
	}
	it.fall = z
	before := it.Interval
	it.Interval = it.measure(true)
	it.settled = before.Upper-it.Upper < margin*it.Upper
	change = most/least - 1
	it.idle++
	if !it.settled || change > 1 || it.Width() < 0.9*before.Width() {
		it.idle = 0
	}
	return change, nil
}

// Vector returns x, whose entries may span more than a float64 does.
func (it *Iteration) Vector() []exact.Wide {
	x := kernel.Make[exact.Wide](len(it.x))
	for u := range x {
		x[u] = exact.Scaled(it.x[u], it.exponent[u])
	}
	return x
}

// WeightRounding bounds the relative error of the weights from Shifted and Walk.
const WeightRounding = 5 * kernel.Roundoff

// Shifted returns I − diag(x)⁻¹ W diag(x) / σ, for a σ above Upper × (1 + WeightRounding).
func (it *Iteration) Shifted(sigma float64) *mmatrix.Matrix {
	return it.shifted(min(math.Ldexp(sigma, -it.unit), math.MaxFloat64))
}

// Walk returns the matrix with the weights W(u, v) x(v) / (x(u) Upper) and no slack.
// As x converges, they become the probabilities of a walk. It also returns what each
// ratio has above Lower, as a share of Upper, computed in twice the working precision.
func (it *Iteration) Walk() (walk *mmatrix.Matrix, excess []float64) {
	excess = kernel.Make[float64](len(it.x))
	it.w.EachRows(it.team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			to, weight := it.w.Row(u)
			c := kernel.Careful{}.PlusRow(to, weight, it.x).Plus(-it.low, it.x[u])
			excess[u] = max(0, (c.High+c.Low)/it.x[u]/it.high)
		}
	})
	return mmatrix.New(it.similar(1/it.high).OffDiagonal(nil), nil), excess
}
