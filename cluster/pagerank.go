package cluster

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/cluster/internal/spread"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/onenorm"
	"github.com/eulerian-go/dsolve/internal/ranks"
	"github.com/eulerian-go/dsolve/solver"
)

// Dangling is the rule for a dead end, as in package pagerank.
type Dangling uint8

// Where the walk goes from a dead end, when it does not teleport.
const (
	DanglingTeleport Dangling = iota // where a teleport would take it
	DanglingUniform                  // to any vertex, with equal probability
	DanglingStay                     // nowhere, as if by a self-loop
)

// PageRankOptions describes the walk and the accuracy wanted. The zero value, or nil, is the usual PageRank.
type PageRankOptions struct {
	// Damping is the probability of following an edge, at least 0 and below 1. Nil means 0.85.
	Damping *float64
	// Personalization has a nonnegative teleport weight for each of this rank's vertices.
	// If it is nil on every rank, all vertices have the same.
	Personalization []float64
	// Dangling is the rule for dead ends.
	Dangling Dangling
	// Tol is the error allowed in the 1-norm. Zero means 1e-8.
	Tol float64

	// The rest are as in Options.
	Method    solver.Method
	Iteration solver.Iteration
	Seed      uint64
	Threads   int
	Progress  func(stage string, step int, value float64)
}

const (
	// usualDamping is that of Brin and Page.
	usualDamping = 0.85
	// mostRounds bounds the corrections of a PageRank vector.
	mostRounds = 12
	// deepestRound is the most that one correction is asked to gain, as it is found in working precision.
	deepestRound = 1e-11
)

// PageRank returns the ranks of this process's vertices in X, given the edges that leave them.
// Error is a proven bound on the 1-norm error of the whole vector, rounding included. If it is
// above the tolerance, the result comes with solver.ErrNotConverged.
func PageRank(ctx context.Context, c Comm, g Rows, opts *PageRankOptions) (*Result, error) {
	if opts == nil {
		opts = &PageRankOptions{}
	}
	set, err := newSettings(c, Options{Tol: opts.Tol, Method: opts.Method, Iteration: opts.Iteration, Seed: opts.Seed, Threads: opts.Threads, Progress: opts.Progress})
	if err != nil {
		return nil, err
	}
	shared := set.group.Watch(ctx)
	damping, err := opts.damping()
	if err := set.group.Agree(err); err != nil {
		return nil, err
	}
	edges, err := g.adopt(set.group, set.team, true)
	if err != nil {
		return nil, err
	}
	teleport, err := teleportWeights(edges.Halo.Partition, opts.Personalization)
	if err != nil {
		return nil, err
	}
	s, err := newSurfer(set, edges, damping, opts.Dangling == DanglingStay)
	if err != nil {
		return nil, err
	}
	x, bound, err := s.rank(shared, teleport, opts.Dangling)
	if err != nil {
		return nil, explain(ctx, s.group, err)
	}
	r := s.ran.result()
	r.X = x
	r.Error = bound
	r.Proven = true
	r.Method = solver.Summary(r.Stages)
	if !(bound <= s.Tol) {
		return r, fault.New(fault.ErrNotConverged, "the 1-norm error may be %.2g, above the tolerance %.2g", bound, s.Tol)
	}
	return r, nil
}

func (o *PageRankOptions) damping() (float64, error) {
	switch {
	case o.Dangling > DanglingStay:
		return 0, fault.New(fault.ErrOption, "unknown rule %d for dead ends", o.Dangling)
	case o.Damping == nil:
		return usualDamping, nil
	case *o.Damping == 1:
		return 0, fault.New(fault.ErrOption, "a damping of 1 does not run on several ranks")
	case !(*o.Damping >= 0 && *o.Damping < 1):
		return 0, fault.New(fault.ErrOption, "the damping is %g, and must be at least 0 and below 1", *o.Damping)
	}
	return *o.Damping, nil
}

// teleportWeights scales the weights, without rounding, so that the largest is near 1. They are nil if no rank has any.
func teleportWeights(p *ranks.Partition, given []float64) ([]float64, error) {
	if !p.Any(given != nil) {
		return nil, nil
	}
	if err := checkVector(p, given, "the personalization"); err != nil {
		return nil, err
	}
	var err error
	largest := 0.0
	for v, w := range given {
		largest = max(largest, w)
		if w < 0 && err == nil {
			err = fault.New(ErrPersonalization, "the personalization of vertex %v is negative: %g", vertex(p, v), w)
		}
	}
	if err := p.Agree(err); err != nil {
		return nil, err
	}
	largest = p.Max(largest)
	if largest == 0 {
		return nil, fault.New(ErrPersonalization, "the personalization is zero everywhere")
	}
	weights, scale := kernel.Make[float64](len(given)), kernel.NearInverse(largest)
	for v, w := range given {
		weights[v] = w * scale
	}
	return weights, nil
}

// surfer is the system degree(u) z(u) − α Σᵥ w(v, u) z(v) = b(u) of package onenorm.
type surfer struct {
	*settings
	proof   onenorm.Walk
	deadEnd []bool
	// ladder solves the system divided by scale, which leaves the weights as the proof has them.
	ladder *ladder
	scale  float64
	ran    tally
}

// newSurfer takes over the edges.
func newSurfer(set *settings, edges spread.Matrix, damping float64, stay bool) (*surfer, error) {
	// leastScale keeps the slack finite. At a smaller damping, the corrections make up the difference.
	const leastScale = 1e-30
	p := edges.Halo.Partition
	if err := checkSums(p, largestOfRows(edges.CSR)); err != nil {
		return nil, err
	}
	s := &surfer{settings: set, deadEnd: make([]bool, p.Own), scale: max(damping, leastScale)}
	s.proof = onenorm.Walk{Damping: damping, First: []int32{0, int32(p.Own)}, Degree: kernel.Make[kernel.Double](p.Own), Loop: kernel.Make[float64](p.Own)}
	slack := kernel.Make[float64](p.Own)
	for u := range p.Own {
		s.weigh(edges.CSR, u, stay)
		degree := s.proof.Degree[u].Hi
		slack[u] = (1 - damping) * degree / s.scale
		if s.deadEnd[u] {
			slack[u] = degree / s.scale
		}
	}
	s.proof.Longest = int(p.Max(float64(s.proof.Longest)))
	out := edges.With(edges.OffDiagonal(nil))
	in, err := out.Transpose(set.team)
	if err != nil {
		return nil, err
	}
	s.proof.Inner = in.CSR
	s.proof.Outer.Start = make([]int32, p.Own+1)
	s.ladder = newLadder(set, spread.NewWalk(set.team, out, in, slack), true, false, nil)
	return s, nil
}

func largestOfRows(a kernel.CSR) []float64 {
	largest := kernel.Make[float64](a.Rows())
	for i := range largest {
		if _, value := a.Row(i); len(value) > 0 {
			largest[i] = slices.Max(value)
		}
	}
	return largest
}

// weigh scales the weights that leave u to lie near 1, and enters its degree and its self-loop.
func (s *surfer) weigh(edges kernel.CSR, u int, stay bool) {
	_, weight := edges.Row(u)
	if len(weight) == 0 {
		s.proof.Degree[u].Hi = 1
		s.proof.Loop[u] = indicator(stay)
		s.deadEnd[u] = !stay
		return
	}
	scale := kernel.NearInverse(slices.Max(weight))
	for k := range weight {
		weight[k] *= scale
	}
	for burst := range slices.Chunk(weight, onenorm.Burst) {
		s.proof.Degree[u] = s.proof.Degree[u].AddAll(burst).Tidy()
	}
	s.proof.Loop[u] = edges.At(u, u)
	s.proof.Longest = max(s.proof.Longest, len(weight))
}

// rank returns the PageRank for the teleport weights (nil: uniform), and the bound on its error.
func (s *surfer) rank(ctx context.Context, teleport []float64, rule Dangling) ([]float64, float64, error) {
	uniform := kernel.Filled(len(s.deadEnd), 1.0)
	switch {
	case s.ladder.walk.Total == 0:
		return []float64{}, 0, nil
	case teleport == nil:
		return s.solve(ctx, uniform, s.Tol)
	case rule != DanglingUniform:
		return s.solve(ctx, teleport, s.Tol)
	}
	// Until it leaves a dead end the walk is that of teleport, and from then until it teleports that of uniform.
	const (
		each     = 0.45                 // of the tolerance
		rounding = 18 * kernel.Roundoff // of the share, and of the sum below
	)
	x, bound, err := s.solve(ctx, teleport, each*s.Tol)
	if err != nil {
		return nil, 0, err
	}
	later, laterBound, err := s.solve(ctx, uniform, each*s.Tol)
	if err != nil {
		return nil, 0, err
	}
	var own, dead kernel.Double
	for u, is := range s.deadEnd {
		own = own.Add(indicator(is) * x[u])
	}
	for _, part := range ranks.Gather(s.group, own.Tidy()) {
		dead = dead.Plus(part)
	}
	alpha := s.proof.Damping
	share := (1 - alpha) / (1 - alpha + alpha*dead.Value())
	for u := range x {
		x[u] = share*x[u] + (1-share)*later[u]
	}
	// The first bound also covers what its error does to the share.
	return x, bound + laterBound + rounding, nil
}

// solve corrects z + low, which has twice the working precision, until the proof is content or nothing more is gained.
func (s *surfer) solve(ctx context.Context, b []float64, tol float64) (x []float64, bound float64, err error) {
	const margin = 0.3 // as a residual's 2-norm falls a little faster than its 1-norm
	n, halo := len(b), s.ladder.walk.In.Halo
	z, low, r := kernel.Make[float64](n), kernel.Make[float64](n), kernel.Clone(b)
	gain := margin * tol
	bound = math.Inf(1)
	for range mostRounds {
		s.ops.Scale(r, 1/s.scale, r)
		norm := s.ops.Norm(r)
		// Progress is told the error that the bound so far leads one to expect.
		t := task{x: kernel.Make[float64](n), b: r, target: max(gain, deepestRound) * norm, unit: norm / min(bound, 1)}
		if _, err := s.ladder.climb(ctx, &s.ran, t); err != nil {
			return nil, 0, err
		}
		for u, step := range t.x {
			sum := kernel.Double{Hi: z[u], Lo: low[u]}.Plus(kernel.Double{Hi: step})
			if sum.Hi < 0 { // no rank is
				sum = kernel.Double{}
			}
			z[u], low[u] = sum.Hi, sum.Lo
		}
		var total onenorm.Audit
		for _, part := range ranks.Gather(s.group, s.proof.Audit(s.team, r, b, ranks.Extended(halo, z), ranks.Extended(halo, low))) {
			total.Add(part)
		}
		next, mass := s.proof.BoundOf(total)
		gained := next < bound/2
		if next < bound || x == nil {
			x = s.distribution(z, mass)
			bound = next
		}
		if bound <= tol || !gained {
			break
		}
		gain = margin * tol / bound
	}
	return x, bound, nil
}

func (s *surfer) distribution(z []float64, mass float64) []float64 {
	x := kernel.Make[float64](len(z))
	for u := range x {
		x[u] = s.proof.Degree[u].Hi * z[u] / mass
	}
	return x
}
