package entrywise

import (
	"context"
	"math"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// An iteration keeps its largest source near 1, or its largest probability near
// 2^topExp. Entries below floor are judged as if they were floor, and are left
// to a deeper layer.
const (
	topExp  = 300
	floor   = 0x1p-600
	ceiling = 0x1p660
)

// search is an iteration on B x = b, where B is A or Aᵀ. It is not safe for concurrent use.
type search struct {
	*network
	ctx       context.Context
	opts      Options
	team      *kernel.Team
	transpose bool
	feed      kernel.CSR // B = diag(d) − feed
	b         []float64  // nil for the stationary vector
	clipped   bool       // an entry of b underflowed
	exp       int64      // b and x are 2^exp times the true ones, row scaling aside
	x         []float64
	tol       float64

	stage string
	steps int
	seeds uint64

	unit, flux []float64 // the sizes against which x and a residual are measured
	r, doubt   []float64 // a residual, and a bound on its own error
	right      []float64 // a right-hand side in units of flux
	step       []float64
	scratch    []float64
	product    *kernel.Product
	krylov     *iterate.Workspace
}

func newSearch(ctx context.Context, g *network, q question, opts Options) *search {
	s := &search{network: g, ctx: ctx, opts: opts, team: kernel.NewTeam(opts.Threads), transpose: q.transpose, feed: g.out, tol: q.tol}
	if q.transpose {
		s.feed = g.in
	}
	n := len(g.d)
	for _, v := range []*[]float64{&s.x, &s.unit, &s.flux, &s.r, &s.doubt, &s.right, &s.step, &s.scratch} {
		*v = kernel.Make[float64](n)
	}
	s.product, s.krylov = kernel.NewProduct(s.team, g.d, s.feed), iterate.NewWorkspace(s.team, n)
	if q.b == nil {
		s.tol /= 2.01 // normalizing can double an error
		return s
	}
	s.b = kernel.Make[float64](n)
	s.exp = rebase(s.b, q.b, 0, func(u int) int64 { return -g.shiftOf(u, !q.transpose) })
	for u, v := range q.b {
		s.clipped = s.clipped || v.Frac > 0 && !isNormal(s.b[u])
	}
	return s
}

// rebase sets dst[u] = src[u] × 2^(shift(u) + exp), with the exp that brings the largest to 2^top.
func rebase(dst []float64, src []exact.Wide, top int64, shift func(u int) int64) (exp int64) {
	largest := int64(math.MinInt64 / 2)
	for u, v := range src {
		if v.Frac > 0 {
			largest = max(largest, v.Exp+shift(u))
		}
	}
	for u, v := range src {
		dst[u] = exact.Scaled(v.Frac, v.Exp+shift(u)+top-largest).Float()
	}
	return top - largest
}

// begin sets x from a guess, which may be nil or nonsense, and reports whether it was used.
func (s *search) begin(guess []exact.Wide) bool {
	shift := func(u int) int64 { return s.shiftOf(u, s.transpose) }
	if len(guess) == len(s.x) {
		if s.b == nil {
			rebase(s.x, guess, topExp, shift)
		} else {
			for u, v := range guess {
				s.x[u] = exact.Scaled(v.Frac, v.Exp+shift(u)+s.exp).Float()
			}
		}
		usable, positive := true, false
		for _, v := range s.x {
			usable, positive = usable && v >= 0 && v < ceiling, positive || v > floor
		}
		if usable && positive {
			return true
		}
	}
	clear(s.x)
	if s.b == nil {
		balanced := s.balanced()
		for u, d := range s.d {
			if s.x[u] = 1 << topExp; !balanced {
				s.x[u] /= d
			}
		}
	}
	return false
}

// answer returns x in the block's own scale, with 0 for what is below the floor.
func (s *search) answer() []exact.Wide {
	x := kernel.Make[exact.Wide](len(s.x))
	for u, v := range s.x {
		if v >= floor {
			x[u] = exact.Scaled(v, -s.exp-s.shiftOf(u, s.transpose))
		}
	}
	return x
}

// goal is the error to reach. A deeper layer, if there is one, needs its share.
func (s *search) goal() float64 {
	for _, v := range s.x {
		if v < floor {
			return s.tol / 4
		}
	}
	return s.tol
}

// smooth makes Gauss–Seidel sweeps, in alternate directions, until none of the
// entries changes by more than half. It reports whether that came about.
func (s *search) smooth(sweeps int) bool {
	n, x := len(s.x), s.x
	for sweep := 0; sweep < sweeps && s.ctx.Err() == nil; sweep++ {
		calm := true
		for i := range n {
			v, sum := i, 0.0
			if sweep%2 == 1 {
				v = n - 1 - i
			}
			if s.b != nil {
				sum = s.b[v]
			}
			index, rates := s.feed.Row(v)
			sum += kernel.RowDot(index, rates, x)
			// A vertex whose neighbours have no value yet must not lose its own.
			if next := min(sum/s.d[v], ceiling); next > 0 {
				calm = calm && next <= 2*x[v] && x[v] <= 2*next
				x[v] = next
			} else {
				calm = false
			}
		}
		if calm {
			return true
		}
	}
	return false
}

// measure takes the units from x.
func (s *search) measure() {
	s.team.Range(len(s.x), func(lo, hi int) {
		for u := lo; u < hi; u++ {
			s.unit[u] = max(s.x[u], floor)
			s.flux[u] = s.unit[u] * s.d[u]
		}
	})
}

func (s *search) progress(value float64) {
	if s.opts.Progress != nil {
		s.opts.Progress(s.stage, s.steps, value)
	}
}

// approach is a way to run Krylov steps.
type approach struct {
	precondition func(x, b []float64) // nil for none
	leak         float64              // B is taken with this multiple of its diagonal added
	steady       bool                 // GMRES, also where BiCGStab would be cheaper
	patience     int                  // further steps before the rate is judged
	budget       int                  // steps for one run
}

// solve improves y towards B (unit∘y) = flux∘right, until the residual has the
// given root mean square, and reports whether it got there. In these variables
// every entry counts alike, whatever its size.
func (s *search) solve(a approach, y []float64, target float64) bool {
	n := len(y)
	multiply := func(dst, x, factor []float64) {
		s.team.Range(n, func(lo, hi int) {
			dst, factor := dst[lo:hi], factor[lo:hi]
			for u, v := range x[lo:hi] {
				dst[u] = v * factor[u]
			}
		})
	}
	over := func(dst, divisor []float64, share float64, x []float64) {
		s.team.Range(n, func(lo, hi int) {
			dst, divisor := dst[lo:hi], divisor[lo:hi]
			for u, v := range x[lo:hi] {
				dst[u] = dst[u]/divisor[u] + share*v
			}
		})
	}
	root := math.Sqrt(float64(n))
	problem := iterate.Problem{
		A: func(dst, x []float64) {
			multiply(s.scratch, x, s.unit)
			s.product.Apply(dst, s.scratch)
			over(dst, s.flux, a.leak, x)
		},
		M:      func(dst, x []float64) { copy(dst, x) },
		Target: target * root,
		Budget: a.budget,
		Grace:  12 + a.patience,
		Progress: func(_ int, residual float64) {
			s.steps++
			s.progress(residual / root)
		},
	}
	method := iterate.BiCGStab
	if a.precondition != nil {
		problem.M = func(dst, x []float64) {
			multiply(s.scratch, x, s.flux)
			a.precondition(dst, s.scratch)
			over(dst, s.unit, 0, x)
		}
	}
	// GMRES takes fewer steps, and its own cost shows only beside a sparse product.
	if a.steady || a.precondition != nil || s.feed.Len() > 40*n {
		method = iterate.GMRES
	}
	outcome, err := s.krylov.Solve(s.ctx, method, problem, y, s.right)
	return err == nil && (outcome.Converged || outcome.Floor)
}

// correction is the outcome of one step of iterative refinement.
type correction struct {
	reached       bool    // the Krylov run met its target
	before, after float64 // the largest residual, in units of flux
	valid         bool    // x took the whole step, so r and doubt bound its residual
}

// correct adds a correction to x that aims at a residual of target, in units of flux.
func (s *search) correct(a approach, target float64) correction {
	s.measure()
	clear(s.doubt)
	s.residual(s.team, s.feed, s.r, s.doubt, s.x, s.b)
	c, squares := correction{reached: true, valid: true}, 0.0
	for u, r := range s.r {
		s.right[u] = r / s.flux[u]
		c.before = max(c.before, math.Abs(s.right[u]))
		squares += s.right[u] * s.right[u]
	}
	if !(c.before < 1e100) {
		return correction{before: math.Inf(1), after: math.Inf(1)}
	}
	if c.after = c.before; c.before <= target {
		return c
	}
	const peakOverMean, mostGain = 8, 1e-12
	mean := math.Sqrt(squares / float64(len(s.r)))
	clear(s.step)
	c.reached = s.solve(a, s.step, max(min(target/peakOverMean, mean*target/c.before/2), mean*mostGain))
	for u := range s.step {
		s.step[u] *= s.unit[u]
	}
	// The residual is that of the sum before it is rounded, which no float64 vector could match.
	s.residual(s.team, s.feed, s.r, s.doubt, s.step, s.r)
	c.after = 0
	for u, old := range s.x {
		// An entry that was far too large is lost in the noise of its correction.
		s.x[u] = min(old+s.step[u], ceiling)
		if least := 1e-6 * old; !(s.x[u] >= least) {
			s.x[u], c.valid = least, c.valid && old < floor && s.step[u] > -2*floor
		}
		c.valid = c.valid && s.x[u] < ceiling
		c.after = max(c.after, math.Abs(s.r[u])/(s.d[u]*max(s.x[u], floor)))
	}
	return c
}
