package entrywise

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/solver/internal/certify"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// batch is searches with one trial, whose iterations share their passes over the matrix.
type batch []*search

// iterate runs the trial's iteration on a column from each search, and reports whether all reached their targets.
func (searches batch) iterate(spiked bool, column func(s *search) ladder.Column) (outcome iterate.Outcome, reached bool) {
	if len(searches) == 0 {
		return outcome, true
	}
	task := ladder.Task{Spiked: spiked, Rough: true}
	for _, s := range searches {
		task.Columns = append(task.Columns, column(s))
	}
	outcome, err := searches[0].Iterate(searches[0].ctx, task)
	for _, s := range searches {
		s.err = cmp.Or(s.err, err)
	}
	const nearTarget = 1e4 // for a run that rounding has stopped
	return outcome, err == nil && (outcome.Converged || outcome.Floor && outcome.Residual < nearTarget*task.Columns[0].Target)
}

// scaled returns the column that improves step towards B step = right, until the residual
// in units of flux has the given root mean square. In those units every entry counts
// alike, whatever its size.
func (s *search) scaled(right []float64, target float64) ladder.Column {
	root := math.Sqrt(float64(len(right)))
	return ladder.Column{X: s.step, B: right, Size: s.flux, Target: target * root, Unit: root}
}

// prove refines each x until its error is proven to be within the tolerance, or
// progress ends. It leaves the bounds in the searches.
func (searches batch) prove() {
	const (
		rounds = 12
		rough  = 1e-3  // an imbalance above which the flux is not yet a fit unit
		fine   = 1e-10 // one at which a better x would bring no certificate either
		wild   = 1e100 // one whose square would soon overflow
	)
	open := slices.Clone(searches)
	for _, s := range open {
		s.residual()
	}
	for round, gaining := 0, true; ; round++ {
		open = slices.DeleteFunc(open, func(s *search) bool { return !(s.imbalance < wild) })
		uncertified := slices.DeleteFunc(slices.Clone(open), func(s *search) bool { return s.certificate != nil || s.imbalance > rough })
		uncertified.certify()
		open = slices.DeleteFunc(open, func(s *search) bool {
			if s.certificate == nil {
				return s.imbalance <= fine
			}
			s.bound = s.certificate.Bound(s.r, s.doubt, s.x, floor) + s.drift
			return s.bound <= s.goal()
		})
		if len(open) == 0 || !gaining || round == rounds {
			return
		}
		gaining = open.correct()
	}
}

// correct is a step of iterative refinement, which leaves the residuals measured. It reports whether another is worth taking.
func (searches batch) correct() (gaining bool) {
	const (
		mostGain  = 1e-12 // of one run
		goodGain  = 1e-6  // a run that gains this much is worth following up, though it missed its target
		usualWalk = 1e3   // the steps that the bound multiplies the imbalance by, until a certificate tells
		margin    = 8     // the largest entry of a residual falls less than its mean
	)
	_, reached := searches.iterate(false, func(s *search) ladder.Column {
		gain := s.goal() / (margin * usualWalk * s.mean * margin)
		if s.certificate != nil {
			gain = s.goal() / (margin * s.bound)
		}
		clear(s.step)
		return s.scaled(s.r, s.mean*max(gain, mostGain))
	})
	gaining = true
	for _, s := range searches {
		before := s.imbalance
		s.advance()
		gaining = gaining && (reached || s.imbalance < goodGain*min(1, before))
	}
	return gaining
}

// advance adds the step to x.
func (s *search) advance() {
	// An entry that was far too large is lost in the noise of its correction. Sweeps find its size afresh.
	const mostShrink = 1e-6
	// A step for the stationary vector may hold any multiple of that vector, even one that wipes x out.
	if c := s.certificate; c != nil && c.Ground >= 0 {
		floats.AddScaled(s.step, -s.step[c.Ground]/s.x[c.Ground], s.x)
	}
	// The residual is that of the sum before it is rounded, which no float64 vector could match.
	s.precise.Residual(s.Team, s.r, s.doubt, s.step, s.r)
	s.bound = math.Inf(1)
	whole, shrink := true, 1.0
	for u, old := range s.x {
		s.x[u] = old + s.step[u]
		if !(s.x[u] >= mostShrink*old && s.x[u] < ceiling) {
			s.x[u] = 0
			whole = whole && old < floor && math.Abs(s.step[u]) < 2*floor
		} else if old > shrink*s.x[u] {
			shrink = old / s.x[u]
		}
	}
	// An entry that shrinks makes its earlier roundings count for more, and those of its residual too.
	const mostDrift, mildShrink = 16 * kernel.Roundoff, 100
	s.drift = s.drift*shrink + kernel.Roundoff
	if whole && s.drift <= mostDrift && shrink <= mildShrink {
		s.measure()
		return
	}
	s.fill()
	s.residual()
}

// certify looks for a supersolution for each search: x itself, or a rough solution of
// B z = flux. Then z / x is the expected number of steps that a walk, weighted by x,
// takes to slack or the ground. It finds none where that is beyond some 1e13.
func (searches batch) certify() {
	searches = slices.DeleteFunc(searches, (*search).certifiesItself)
	if len(searches) == 0 {
		return
	}
	n, ground := len(searches[0].x), -1
	right := searches[0].flux
	if searches[0].b == nil {
		// Taking all the flux out at the busiest vertex makes the singular system
		// consistent, and spares the iteration a tiny eigenvalue.
		right, ground = kernel.Clone(right), floats.MaxIdx(right)
		right[ground] -= kernel.Sum(right)
	}
	for _, s := range searches {
		clear(s.step)
	}
	// The first target is usually enough, and the second is sure to be.
	for _, target := range []float64{0.03, 0.3 / math.Sqrt(float64(n))} {
		_, reached := searches.iterate(ground >= 0, func(s *search) ladder.Column {
			if ground >= 0 {
				return s.scaled(right, target)
			}
			return s.scaled(s.flux, target)
		})
		searches = slices.DeleteFunc(searches, func(s *search) bool {
			z := kernel.Clone(s.step)
			if ground >= 0 {
				floats.AddScaled(z, -z[ground]/s.x[ground], s.x)
				z[ground] = 0
			}
			s.certificate = s.precise.Supersolution(s.Team, z, ground, func(v int) float64 { return s.flux[v] / 4 })
			return s.certificate != nil || !reached
		})
	}
}

// certifiesItself makes x its own supersolution, if b is positive and outweighs the residual.
func (s *search) certifiesItself() bool {
	if s.b == nil {
		return false
	}
	for u, b := range s.b {
		if !(math.Abs(s.r[u])+s.doubt[u] < b/2) {
			return false
		}
	}
	push := kernel.Make[float64](len(s.b))
	for u, b := range s.b {
		push[u] = b - math.Abs(s.r[u]) - s.doubt[u]
	}
	// r may belong to x before it was rounded, which this factor covers.
	z := floats.ScaleTo(kernel.Make[float64](len(s.x)), 1+4*kernel.Roundoff+s.drift, s.x)
	s.certificate = &certify.Supersolution{Z: z, Push: push, Ground: -1}
	return true
}
