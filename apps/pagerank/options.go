package pagerank

import (
	"cmp"
	"errors"
	"math"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// The kinds of failure, for errors.Is. A bad graph or update gives those of
// package laplacian.
var (
	// ErrOption is an option out of range.
	ErrOption = fault.ErrOption
	// ErrPersonalization is a personalization with a negative weight, with no
	// positive one, or with both weights and seeds.
	ErrPersonalization = errors.New("invalid personalization")
	// ErrNotFinite is a personalization that holds a NaN or an infinity.
	ErrNotFinite = fault.ErrNotFinite
	// ErrSize is a personalization of the wrong length.
	ErrSize = fault.ErrSize
	// ErrVertex is a seed that the graph does not have.
	ErrVertex = fault.ErrVertex
	// ErrNotConverged is a missed tolerance. The best answer comes with it.
	ErrNotConverged = fault.ErrNotConverged
)

// Dangling is the rule for a dead end, a vertex that no edge leaves.
type Dangling uint8

// Where the walk goes from a dead end, when it does not teleport.
const (
	DanglingTeleport Dangling = iota // where a teleport would take it
	DanglingUniform                  // to any vertex, with equal probability
	DanglingStay                     // nowhere, as if by a self-loop
)

// Personalization says where a teleport lands. Set at most one field. The zero
// value gives every vertex the same probability.
type Personalization struct {
	// Weights has a nonnegative number for each vertex. They need not sum to 1.
	Weights []float64
	// Seeds are vertices that share the probability equally. Repeats count once.
	Seeds []int
}

// Options describes the walk and the accuracy wanted. The zero value, or nil,
// is the usual PageRank.
type Options struct {
	// Damping is the probability, from 0 to 1, of following an edge and not
	// teleporting. Nil means 0.85; write new(0.99) for another value.
	Damping *float64
	// Personalization is where a teleport lands.
	Personalization Personalization
	// Dangling is the rule for dead ends.
	Dangling Dangling
	// Tol is the error allowed in the 1-norm. 0 means 1e-8.
	Tol float64
	// Seed fixes the random choices.
	Seed uint64
	// Threads is the number of threads. 0 means every core.
	Threads int
	// Progress, if set, hears of each stage's steps and their current error, on
	// the goroutine that asked for the answer.
	Progress func(stage string, step int, value float64)
}

// settings are options that have been checked, with the defaults filled in.
type settings struct {
	damping  float64
	dangling Dangling
	tol      float64
	seed     uint64
	threads  int
	progress func(stage string, step int, value float64)
}

func (o *Options) settings() (settings, Personalization, error) {
	if o == nil {
		o = &Options{}
	}
	s := settings{0.85, o.Dangling, cmp.Or(o.Tol, 1e-8), o.Seed, kernel.Threads(o.Threads), o.Progress}
	if o.Damping != nil {
		s.damping = *o.Damping
	}
	if s.progress == nil {
		s.progress = func(string, int, float64) {}
	}
	var err error
	switch {
	case !(s.damping >= 0 && s.damping <= 1):
		err = fault.New(ErrOption, "the damping is %g, and must be from 0 to 1", s.damping)
	case !(s.tol > 0 && s.tol <= math.MaxFloat64):
		err = fault.New(ErrOption, "the tolerance is %g, and must be positive and finite", s.tol)
	case s.dangling > DanglingStay:
		err = fault.New(ErrOption, "unknown rule %d for dead ends", s.dangling)
	case o.Threads < 0:
		err = fault.New(ErrOption, "the number of threads is %d", o.Threads)
	}
	return s, o.Personalization, err
}

// weights returns new teleport weights for n vertices, scaled without rounding
// so that the largest is near 1. They are nil if the teleport is uniform.
func (p Personalization) weights(n int) ([]float64, error) {
	switch {
	case p.Weights == nil && p.Seeds == nil:
		return nil, nil
	case p.Weights != nil && p.Seeds != nil:
		return nil, fault.New(ErrPersonalization, "the personalization has both weights and seeds")
	case p.Weights != nil && len(p.Weights) != n:
		return nil, fault.New(ErrSize, "the personalization has %d weights for %d vertices", len(p.Weights), n)
	}
	weights, largest := kernel.Make[float64](n), 0.0
	for _, u := range p.Seeds {
		if u < 0 || u >= n {
			return nil, fault.New(ErrVertex, "seed %d is outside a graph of %d vertices", u, n)
		}
		weights[u], largest = 1, 1
	}
	for u, w := range p.Weights {
		if math.IsNaN(w) || math.IsInf(w, 0) {
			return nil, fault.New(ErrNotFinite, "the personalization of vertex %v is %g", fault.V(u), w)
		}
		if w < 0 {
			return nil, fault.New(ErrPersonalization, "the personalization of vertex %v is negative: %g", fault.V(u), w)
		}
		largest = max(largest, w)
	}
	if largest == 0 {
		return nil, fault.New(ErrPersonalization, "the personalization is zero everywhere")
	}
	scale := nearInverse(largest)
	for u, w := range p.Weights {
		weights[u] = w * scale
	}
	return weights, nil
}

// nearInverse returns a power of two that takes x > 0 into [2⁻⁷⁴, 2²⁴].
func nearInverse(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(1, max(-1000, min(1000, 1-exponent)))
}
