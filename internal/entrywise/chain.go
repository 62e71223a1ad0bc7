package entrywise

import (
	"math"

	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// Krylov steps allowed in one run. Sweeps that need more lose to an elimination.
const (
	sweepsBudget = 120
	chainBudget  = 150
)

// unpreconditioned returns plain Krylov steps. A small exit from a chain that
// mixes fast leaves one tiny eigenvalue, on which they seem to stall for a while.
func (s *search) unpreconditioned() approach {
	if s.b == nil {
		return approach{budget: sweepsBudget}
	}
	return approach{budget: sweepsBudget, patience: 28}
}

func (s *search) preconditioned(chain *elim.Chain) approach {
	solver := chain.Solver(s.team)
	return approach{precondition: func(x, b []float64) { solver.Solve(x, b, s.transpose) }, budget: chainBudget}
}

// sample returns a fresh sampled elimination of A, balanced by x.
func (s *search) sample(exit, source []float64, rebalance int) (*elim.Chain, error) {
	s.seeds++
	opts := elim.Options{Seed: s.opts.Seed + s.seeds<<32, Scale: s.x, Source: source, Rebalance: rebalance}
	return elim.New(s.ctx, s.team, s.out, s.in, exit, opts)
}

// rescale replaces x by the solution for a sampled elimination M that x itself
// balances. Then Mᵀx = Aᵀx, so this is a step of refinement, but one with no
// subtraction: it sees couplings of any size. It returns M and the largest
// logarithm of the factor by which an entry changed.
func (s *search) rescale(rough bool) (chain *elim.Chain, change float64, err error) {
	rebalance := 0
	if rough {
		rebalance = 4
	}
	if chain, err = s.sample(s.exit, s.b, rebalance); err != nil {
		return nil, 0, err
	}
	y, classes := s.step, 0
	if s.b != nil {
		chain.Solver(s.team).Solve(y, s.b, true)
	} else {
		chain.Solver(s.team).Kernel(y)
		classes = 1
	}
	sound, largest := chain.ZeroPivots() == classes, 0.0
	for u, v := range y {
		if !(v < ceiling) {
			y[u], sound = min(v, math.MaxFloat64), sound && s.b == nil && v < math.MaxFloat64
			if math.IsNaN(v) || s.b != nil {
				y[u] = ceiling
			}
		}
		largest = max(largest, y[u])
	}
	least, most, factor := 1.0, 1.0, 1.0
	if s.b == nil {
		factor = (1 << topExp) / largest
		least, most = math.Inf(1), 0
	}
	for u, old := range s.x {
		s.x[u] = y[u] * factor
		if old >= floor || s.x[u] >= floor {
			ratio := max(s.x[u], floor/2) / max(old, floor/2)
			least, most = min(least, ratio), max(most, ratio)
		}
	}
	if change = math.Log(most / least); !sound || !(change >= 0) {
		change = math.Inf(1)
	}
	s.steps++
	s.progress(min(change, math.MaxFloat64))
	return chain, change, nil
}

// nearChange is the change in a rescaling below which its elimination is a good preconditioner.
const nearChange = 3

// approximate rescales until x is roughly right, and returns the last elimination, or nil.
func (s *search) approximate() (*elim.Chain, error) {
	s.stage = "rescale"
	for range 16 {
		chain, change, err := s.rescale(true)
		if err != nil || change < nearChange {
			return chain, err
		}
		s.smooth(2)
	}
	return nil, nil
}

// leak makes the slowest modes, which no residual shows, harmless to an iteration.
const leak = 1e-12

// polish removes the imbalance between neighbours, which is what limits the
// gain of a rescaling. The weights of nearly closed sets stay much as they are.
func (s *search) polish(sweeps *bool) error {
	const target = 1e-15
	if *sweeps {
		c := s.correct(approach{leak: leak, budget: sweepsBudget}, target)
		if *sweeps = c.after < max(1e-4*c.before, 100*target); *sweeps {
			return nil
		}
	}
	exit, source := kernel.Make[float64](len(s.x)), kernel.Make[float64](len(s.x))
	copy(exit, s.exit)
	copy(source, s.b)
	for u, d := range s.d {
		exit[u] += leak * d
		source[u] += leak * d * s.x[u]
	}
	chain, err := s.sample(exit, source, 0)
	if err != nil {
		return err
	}
	a := s.preconditioned(chain)
	a.leak = leak
	for range 2 {
		c := s.correct(a, target)
		if !c.valid {
			s.smooth(2)
		} else if c.after < 100*target || !c.reached {
			break
		}
	}
	return nil
}

// settle polishes and rescales in turn until a rescaling changes nothing. It
// returns an estimate of the error.
func (s *search) settle() (float64, error) {
	// A sampled elimination may understate an error by about this factor.
	const safety = 4
	s.stage = "settle"
	estimate, best, sweeps := math.Inf(1), math.Inf(1), true
	for round, stalled := 0, 0; round < 60 && stalled < 5 && estimate > s.goal(); round++ {
		if err := s.polish(&sweeps); err != nil {
			return 0, err
		}
		chain, change, err := s.rescale(false)
		if err != nil {
			return 0, err
		}
		estimate = safety*(math.Expm1(change)+s.clippingError(chain)) + 256*roundoff
		if stalled++; estimate < best/2 {
			best, stalled = estimate, 0
		}
	}
	return estimate, nil
}

// clippingError estimates what the entries of b that underflowed would have added.
func (s *search) clippingError(chain *elim.Chain) (worst float64) {
	if s.clipped {
		chain.Solver(s.team).Solve(s.step, kernel.Filled(len(s.x), 0x1p-1000), true)
		for u, v := range s.step {
			worst = max(worst, v/max(s.x[u], floor))
		}
	}
	return worst
}

// byChain solves Aᵀx = b from a rough x. It returns the error, whether that is
// proven, and the preconditioner.
func (s *search) byChain() (bound float64, proven bool, chain *elim.Chain, err error) {
	if chain, err = s.approximate(); err != nil {
		return 0, false, nil, err
	}
	bound, proven, err = s.finish(chain)
	return bound, proven, chain, err
}

// finish is byChain for an x that approximate has left, with the elimination that it returned.
func (s *search) finish(chain *elim.Chain) (bound float64, proven bool, err error) {
	if chain != nil {
		if bound, ok := s.reuse(chain, true, chainBudget); ok {
			return bound, true, nil
		}
	}
	bound, err = s.settle()
	return bound, false, err
}

// hopeless is an error that no other method would improve much.
const hopeless = 1e-13
