package pagerank

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// Derivative says how a share changes with the weight of the edge From → To. The
// edge gains at the expense of the others that leave its vertex.
type Derivative struct {
	From, To int
	Value    float64
	// Error bounds the absolute error of Value.
	Error float64
}

// Influence is the total rank of some vertices, and how each edge bears on it.
type Influence struct {
	Share float64
	// Derivatives has an entry for each edge, ordered by From and then To.
	Derivatives []Derivative
	// Result is the PageRank. Its Error also bounds that of Share, and that of each
	// derivative times its edge's weight.
	Result
}

// Sensitivity returns the total rank of the targets, and its derivative with respect to
// the weight of every edge. The damping must be below 1. Errors are as for Rank.
//
// Let z(u) be the expected number of visits to the targets from u until the walk next
// teleports. The derivative for u → v is then α x(u) (z(v) − (P z)(u)) / Σₓ w(u, x).
func Sensitivity(ctx context.Context, g laplacian.Source, targets []int, opts *Options) (*Influence, error) {
	graph, err := laplacian.From(g)
	if err != nil {
		return nil, err
	}
	set, personalization, err := opts.settings()
	if err != nil {
		return nil, err
	}
	if set.damping == 1 {
		return nil, fault.New(ErrOption, "a sensitivity needs a damping below 1; at 1, ask for that of the chain's long run")
	}
	s := &adjoint{settings: set, edges: kernel.NewCSR(graph.CSR()), target: kernel.Make[float64](graph.Order())}
	if len(targets) == 0 {
		return nil, fault.New(ErrVertex, "there are no target vertices")
	}
	for _, u := range targets {
		if u < 0 || u >= graph.Order() {
			return nil, fault.New(ErrVertex, "target %d is outside a graph of %d vertices", u, graph.Order())
		}
		s.target[u] = 1
	}
	teleport, err := personalization.weights(graph.Order())
	if err != nil {
		return nil, err
	}
	if set.dangling == DanglingTeleport {
		s.jump = teleport
	}
	if err := s.setUp(ctx); err != nil {
		return nil, err
	}
	// The error of the ranks is multiplied by the differences of z, which are known only afterwards.
	var influence *Influence
	for attempt, share := 0, 1.0/8; attempt < 2; attempt++ {
		closer := set
		closer.solver.Tol = max(share*set.solver.Tol, 16*kernel.Roundoff)
		influence, err = s.answer(ctx, graph, closer, teleport)
		if err != nil || influence.Error <= set.tol {
			return influence, err
		}
		share *= set.tol / influence.Error / 8
	}
	return influence, fault.New(ErrNotConverged, "the error of a derivative times its weight may be %.2g, above the tolerance %.2g", influence.Error, set.tol)
}

// adjoint is the system (I − αP) z = c, where c is 1 on the targets.
type adjoint struct {
	settings
	team   *kernel.Team
	edges  kernel.CSR
	target []float64
	jump   []float64 // where the walk goes from a dead end; nil if uniform

	mass    []float64
	matrix  *mmatrix.Matrix // I − αP, without the jumps from dead ends
	jumping bool            // there are such jumps

	// z + zLow solves the system with c − toll in place of c, which only shifts it by a constant.
	z, zLow  []float64
	toll     kernel.Double
	steps    []float64       // the solution for c = 1, without the jumps
	next     []kernel.Double // P z
	residual []float64
	worst    float64 // bounds the residual's entries
}

func (s *adjoint) setUp(ctx context.Context) error {
	s.team = kernel.NewTeam(s.solver.Threads)
	s.mass = s.edges.RowSums(s.team)
	steps := kernel.NewCSR(s.edges.Start, s.edges.Index, kernel.Make[float64](s.edges.Len()))
	slack := kernel.Filled(len(s.mass), 1-s.damping)
	for u, mass := range s.mass {
		if math.IsInf(mass, 0) {
			return fault.New(ErrNotFinite, "the weights that leave vertex %v add up to more than a float64 holds", fault.V(u))
		}
		if mass == 0 && s.dangling != DanglingStay {
			slack[u] = 1
			s.jumping = true
		}
	}
	steps.EachRows(s.team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			for k := steps.Start[u]; k < steps.Start[u+1]; k++ {
				steps.Value[k] = max(s.damping*(s.edges.Value[k]/s.mass[u]), kernel.Smallest)
			}
		}
	})
	s.matrix = mmatrix.New(steps.OffDiagonal(nil), slack)
	n := len(s.mass)
	s.z, s.zLow = kernel.Make[float64](n), kernel.Make[float64](n)
	s.next = kernel.Make[kernel.Double](n)
	s.residual = kernel.Clone(s.target)
	s.worst = 1
	return ctx.Err()
}

func (s *adjoint) answer(ctx context.Context, g *laplacian.Graph, set settings, teleport []float64) (*Influence, error) {
	ranker, err := newRanker(ctx, g, set, teleport)
	if err != nil {
		return nil, err
	}
	ranks, err := ranker.Rank(ctx, Personalization{})
	if ranks == nil {
		return nil, err
	}
	influence := &Influence{Result: *ranks}
	var share kernel.Double
	for u, x := range ranks.Values {
		share = share.Add(s.target[u] * x)
	}
	influence.Share = share.Value()
	// An error in z is at most the residual over 1 − α, and is multiplied by a rank.
	const corrections = 3
	allowed := s.tol / 4 * (1 - s.damping) / slices.Max(ranks.Values)
	for range corrections {
		if s.worst <= allowed {
			break
		}
		if err := s.correct(ctx, influence, allowed); err != nil {
			return nil, err
		}
	}
	s.differentiate(influence)
	return influence, nil
}

// solve returns (I − αP)⁻¹ b without the jumps. No entry of its residual should be above allowed.
func (s *adjoint) solve(ctx context.Context, influence *Influence, b []float64, allowed float64) ([]float64, error) {
	const loosest, tightest = 0.1, 1e-12
	opts := s.solver
	opts.Tol = min(loosest, max(allowed/floats.Norm(b, 2), tightest, 64*kernel.Roundoff/(1-s.damping)))
	r, err := unjudged(solver.Solve(ctx, s.matrix, b, &opts))
	if err != nil {
		return nil, err
	}
	influence.Iterations += r.Iterations
	if method := solver.Summary(r.Stages); !strings.Contains(influence.Method, method) {
		influence.Method += ", " + method
	}
	return r.X, nil
}

// correct improves z by a solve with its residual, and measures the new one.
func (s *adjoint) correct(ctx context.Context, influence *Influence, allowed float64) error {
	change, err := s.solve(ctx, influence, s.residual, allowed/2)
	if err != nil {
		return err
	}
	if s.jumping && s.steps == nil {
		s.steps, err = s.solve(ctx, influence, kernel.Filled(len(change), 1.0), allowed/2/max(influence.Share, kernel.Roundoff))
		if err != nil {
			return err
		}
	}
	// A toll on each step keeps the mean of z at 0 where dead ends jump to, so that the jumps add nothing.
	if s.jumping {
		toll := s.afterJump(change).Plus(s.afterJump(s.z)).Value() / s.afterJump(s.steps).Value()
		s.toll = s.toll.Add(toll)
		floats.AddScaled(change, -toll, s.steps)
	}
	for u := range change {
		z := kernel.ExactSum(s.z[u], change[u]).Add(s.zLow[u]).Tidy()
		s.z[u], s.zLow[u] = z.Hi, z.Lo
	}
	s.measure()
	return nil
}

// afterJump returns the mean of x over where dead ends jump to.
func (s *adjoint) afterJump(x []float64) kernel.Double {
	var sum, total kernel.Double
	for u := range x {
		weight := 1.0
		if s.jump != nil {
			weight = s.jump[u]
		}
		sum = sum.Plus(kernel.ExactProduct(weight, x[u]))
		total = total.Add(weight)
	}
	return sum.Over(total.Tidy())
}

// measure sets next, and the residual c − toll − (I − αP) z with the jumps in P.
func (s *adjoint) measure() {
	var jumped kernel.Double
	if s.jumping {
		jumped = s.afterJump(s.z).Plus(s.afterJump(s.zLow))
	}
	size := 1 + floats.Norm(s.z, math.Inf(1))
	s.worst = s.greatest(func(u int) float64 {
		here := kernel.Double{Hi: s.z[u], Lo: s.zLow[u]}
		to, weight := s.edges.Row(u)
		terms := float64(len(to) + 8)
		rounding := terms * terms * kernel.Roundoff * kernel.Roundoff * size
		switch {
		case len(to) > 0:
			sum := kernel.Careful{}.PlusRow(to, weight, s.z)
			total := kernel.Double{}.AddAll(weight).Tidy()
			s.next[u] = kernel.ExactSum(sum.High, sum.Low+kernel.RowDot(to, weight, s.zLow)).Over(total)
			if total.Hi < 0x1p-500 { // products may underflow
				rounding += terms * math.SmallestNonzeroFloat64 / total.Hi
			}
		case s.jumping:
			s.next[u] = jumped
		default:
			s.next[u] = here
		}
		s.residual[u] = s.next[u].Times(kernel.Double{Hi: s.damping}).Plus(here.Plus(s.toll).Negated()).Add(s.target[u]).Value()
		return math.Abs(s.residual[u]) + 4*rounding
	})
}

// greatest does some work on each vertex, on all threads, and returns its greatest result.
func (s *adjoint) greatest(work func(u int) float64) float64 {
	results := kernel.Make[float64](len(s.mass))
	s.edges.EachRows(s.team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			results[u] = work(u)
		}
	})
	return slices.Max(results)
}

// differentiate fills in the derivatives, and raises the error to cover them.
func (s *adjoint) differentiate(influence *Influence) {
	rankError, doubt := influence.Error, s.worst/(1-s.damping)
	influence.Derivatives = kernel.Make[Derivative](s.edges.Len())
	worst := s.greatest(func(u int) (worst float64) {
		rank := influence.Values[u]
		lo, hi := s.edges.Start[u], s.edges.Start[u+1]
		mean, mass := s.next[u], s.mass[u]
		rounding := float64(hi-lo+4) * kernel.Roundoff * rank
		for k := lo; k < hi; k++ {
			v := s.edges.Index[k]
			d := Derivative{From: u, To: int(v)}
			if hi > lo+1 { // a lone edge is followed whatever its weight
				advantage := (s.z[v] - mean.Hi) + (s.zLow[v] - mean.Lo)
				bound := s.damping * (2*doubt*(rank+rankError) + (rankError+rounding)*math.Abs(advantage))
				d.Value = s.damping * rank * advantage / mass
				d.Error = bound / mass
				worst = max(worst, bound*(s.edges.Value[k]/mass))
			}
			influence.Derivatives[k] = d
		}
		return worst
	})
	influence.Error = max(rankError, worst)
}
