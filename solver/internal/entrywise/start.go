package entrywise

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// likelyVertex returns the vertex at which a short simulated walk is most often.
func likelyVertex(m *mmatrix.Matrix, diagonal []float64, seed uint64) int32 {
	const edgesPerStep = 32 // which keeps the walk to about the time of one sweep
	random, visits := rand.New(rand.NewPCG(seed, 3)), kernel.Make[int32](m.Order())
	at, best := int32(m.Order()/2), int32(m.Order()/2)
	for seen := 0; seen < m.Out.Len(); {
		to, rates := m.Out.Row(int(at))
		seen += max(len(to), edgesPerStep)
		k, left := 0, random.Float64()*diagonal[at]
		for ; k < len(to)-1 && left >= rates[k]; k++ {
			left -= rates[k]
		}
		at = to[k]
		visits[at]++
		if visits[at] > visits[best] {
			best = at
		}
	}
	return best
}

// spread makes a first x by an iteration from zero, or from a likely vertex for the
// stationary vector. Each step then carries values outwards at about their true size,
// so the small entries come out far better than the plain residual promises. From a
// uniform start they would be lost in the noise of what they had to shed.
//
// It reports whether the iteration came near enough to be worth refining.
func (searches batch) spread() (near bool) {
	if len(searches) == 0 {
		return true
	}
	s := searches[0]
	if s.b != nil {
		return searches.spreadFrom(func(s *search) { clear(s.x) })
	}
	v := likelyVertex(s.Matrix(), s.diagonal, s.seed)
	atVertex := func(s *search) {
		clear(s.x)
		s.x[v] = 1 << topExp
	}
	near = searches.spreadFrom(atVertex)
	// A preconditioner that is exact on that vertex's column finds the solution 0, and leaves only noise.
	const wipedOut = 1e-9
	if s.err != nil || floats.Max(s.x) > wipedOut*(1<<topExp) {
		return near
	}
	return searches.spreadFrom(func(s *search) {
		atVertex(s)
		s.smooth(2)
	})
}

// spreadFrom is spread from the x that start sets.
func (searches batch) spreadFrom(start func(s *search)) (near bool) {
	const (
		usualWalk  = 1e4   // the steps by which a residual is multiplied in the error
		mostGain   = 1e-12 // of one run
		nearEnough = 1e-4
	)
	var first ladder.Column
	outcome, reached := searches.iterate(false, func(s *search) ladder.Column {
		c := ladder.Column{X: s.x, B: s.b}
		start(s)
		switch {
		case s.b == nil:
			c.B, c.Unit = kernel.Make[float64](len(s.x)), floats.Max(floats.MulTo(s.step, s.x, s.diagonal))
		case s.Transpose:
			c.Unit = s.Ops.Norm(s.b)
		default: // the scale of a row of A means nothing
			c.Size, c.Unit = s.diagonal, s.Ops.Norm(floats.DivTo(s.step, s.b, s.diagonal))
		}
		c.Target = c.Unit * max(s.tol/usualWalk, mostGain)
		if s == searches[0] {
			first = c
		}
		return c
	})
	for _, s := range searches {
		for u, v := range s.x {
			if !(v > 0 && v < ceiling) {
				s.x[u] = 0
			}
		}
		s.fill()
	}
	return searches[0].err == nil && (reached || outcome.Floor && outcome.Residual < nearEnough*first.Unit)
}

// fill sweeps until every entry has a value, or the sweeps stop finding new ones.
func (s *search) fill() {
	const mostSweeps = 32
	system, before := s.Matrix().Positive(s.Team, s.b, s.Transpose), len(s.x)+1
	for sweep := 0; sweep < mostSweeps; sweep += 2 {
		empty := floats.Count(func(v float64) bool { return v == 0 }, s.x)
		if empty == 0 || empty == before {
			return
		}
		system.Smooth(s.x, 2)
		before = empty
	}
}
