package entrywise

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// certificate is a z with B z ≥ push > 0. Since B⁻¹ ≥ 0, a residual within
// c × push means an error within c × z. For the stationary vector, B is Aᵀ
// without the row and column of one vertex, the anchor.
type certificate struct {
	z, push []float64
	anchor  int // -1 for none
}

// bound returns the worst relative error of x, from the residual in s.r.
func (s *search) bound(c *certificate) float64 {
	var share, reach float64
	for u, r := range s.r {
		if u != c.anchor {
			share = max(share, (math.Abs(r)+s.doubt[u])/c.push[u])
			reach = max(reach, c.z[u]/max(s.x[u], floor))
		}
	}
	if e := share * reach * (1 + 1e-6); e < 0.5 {
		return e/(1-e) + 2*roundoff
	}
	return math.Inf(1)
}

// ownCertificate returns x as a certificate for itself, if b is positive enough for that.
func (s *search) ownCertificate() *certificate {
	if s.b == nil {
		return nil
	}
	for u, b := range s.b {
		if !(math.Abs(s.r[u])+s.doubt[u] < 1e-7*b) {
			return nil
		}
	}
	return &certificate{z: kernel.Clone(s.x), push: s.b, anchor: -1}
}

// anchor returns the vertex with the most flux, and the mean number of steps between visits to it.
func (s *search) anchor() (vertex int, period float64) {
	total := 0.0
	for u, f := range s.flux {
		if total += f; f > s.flux[vertex] {
			vertex = u
		}
	}
	return vertex, total / s.flux[vertex]
}

// certify solves B z = flux roughly. Then z / x is the expected number of steps
// that a walk, weighted by x, takes to an exit or the anchor. It returns nil if
// that fails, as it does on a nearly decomposable chain.
func (s *search) certify(a approach) *certificate {
	n := len(s.x)
	s.measure()
	c := &certificate{z: kernel.Make[float64](n), push: kernel.Make[float64](n), anchor: -1}
	for u := range s.right {
		s.right[u] = 1
	}
	if s.b == nil {
		// Taking all the flux out at the anchor makes the singular system
		// consistent, and spares the iteration a tiny eigenvalue.
		var period float64
		c.anchor, period = s.anchor()
		s.right[c.anchor] -= period
		a.steady = true // BiCGStab breaks down on such a spike
	}
	y, doubt := s.step, kernel.Make[float64](n)
	clear(y)
	for _, target := range []float64{0.03, 0.3 / math.Sqrt(float64(n))} {
		reached, offset := s.solve(a, y, target), 0.0
		if c.anchor >= 0 {
			offset = y[c.anchor]
		}
		for u := range y {
			c.z[u] = (y[u] - offset) * s.unit[u]
		}
		clear(doubt)
		s.residual(s.team, s.feed, c.push, doubt, c.z, nil)
		holds := true
		for u := range c.push {
			c.push[u] = -c.push[u] - doubt[u]
			holds = holds && (c.push[u] > s.flux[u]/4 || u == c.anchor)
		}
		if holds {
			return c
		}
		if !reached {
			break
		}
	}
	return nil
}

// prove refines x until its error is proven to be within the tolerance, or
// progress ends. It returns the bound, which is +Inf if there is none.
func (s *search) prove(a approach) float64 {
	s.measure()
	_, period := s.anchor()
	if s.b != nil {
		period = float64(len(s.x))
	}
	var c *certificate
	bound, target := math.Inf(1), s.tol/(4*period)
	for range 6 {
		step := s.correct(a, target)
		if bound = math.Inf(1); !step.reached && !(step.after < 1e-6*min(1, step.before)) {
			break
		}
		if !step.valid || step.after > 1e-3 {
			s.smooth(2)
			continue
		}
		if c == nil {
			c = s.ownCertificate()
		}
		if c == nil {
			if c = s.certify(a); c == nil {
				break
			}
		}
		goal := max(s.goal(), 4*roundoff)
		if bound = s.bound(c); bound <= goal || !step.reached {
			break
		}
		target = step.after * goal / min(bound, 1) / 4
	}
	return bound
}
