package pagerank

import (
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// pass is one solution of the system, block by block.
type pass struct {
	*system
	ctx context.Context
	// The pass turns b into each block's own right-hand side, and improves z.
	b, z []float64
	// base is nil when b holds the teleport weights. When b is a residual, base is
	// the solution that z will correct.
	base []float64
	// The 1-norm of the residual may reach absolute + relative·‖degree·z‖₁.
	absolute, relative float64
	slow               []bool // by block: sweeps have been given up
	stalled            bool   // refinement is failing, so slow blocks are eliminated at almost any cost

	mutex sync.Mutex // guards the fields below
	spare [][]float64
	err   error
	tally
}

// worker is what one thread needs to solve blocks.
type worker struct {
	*pass
	team    *kernel.Team // nil when other workers are running
	scratch []float64
	done    tally
}

// solve returns the ranks for the teleport weights, which are nil if uniform,
// starting from guess if there is one. It refines them until their bound is
// within tol or stops falling.
func (s *system) solve(ctx context.Context, weights, guess []float64, tol float64) (*answer, error) {
	const rounds, patience = 16, 3
	n, team := len(s.row), kernel.NewTeam(s.threads)
	teleport, z := kernel.Filled(n, 1.0), kernel.Make[float64](n)
	for u, w := range weights {
		teleport[s.row[u]] = w
	}
	for u, x := range guess {
		z[s.row[u]] = x / s.degree[s.row[u]].hi
	}
	// The bound is at most 2‖residual‖ / ((1 − α)·mass), plus the output's rounding.
	allowed := 0.45 * (1 - s.damping) * min(max(tol-outputError, roundoff), 0.1)
	p := &pass{system: s, ctx: ctx, b: kernel.Clone(teleport), z: z, slow: make([]bool, len(s.first)-1)}
	p.absolute, p.relative = allowed/2*s.leastMass(teleport), allowed/2

	best, low := &answer{bound: math.Inf(1)}, []float64(nil)
	for round, idle := 1, 0; round <= rounds && idle < patience; round++ {
		if err := p.run(team); err != nil {
			return nil, err
		}
		best.methods, best.iterations = best.methods|p.methods, best.iterations+p.iterations
		if p.base != nil {
			for i, correction := range p.z {
				next := double{z[i], low[i]}.plus(double{hi: correction})
				z[i], low[i], p.z[i] = next.hi, next.lo, 0
			}
		}
		bound, mass := s.verify(team, p.b, teleport, z, low)
		s.progress("verify", round, bound)
		if idle++; bound < best.bound/2 {
			idle = 0
		}
		if bound < best.bound || best.values == nil {
			best.values, best.bound = s.ranks(team, z, mass), bound
		}
		if bound <= max(tol, 1.5*outputError) {
			break
		}
		if p.base == nil {
			p.base, p.z, low = z, kernel.Make[float64](n), kernel.Make[float64](n)
		}
		p.absolute, p.relative, p.tally = allowed*mass, 0, tally{}
		p.stalled = p.stalled || idle > 0 || round > rounds/2
	}
	if s.dangling == DanglingUniform {
		best.loyal = s.loyalty(best.values)
	}
	return best, nil
}

// loyalty is the share of teleports among all jumps, those from dead ends included.
func (s *system) loyalty(x []float64) float64 {
	var dead double
	for _, u := range s.deadEnds {
		dead = dead.plus(double{hi: x[u]})
	}
	return (1 - s.damping) / (1 - s.damping + s.damping*dead.hi)
}

// leastMass is a lower bound on Σ degree·z: what enters a block stays there for
// at least the least of degree/leak steps.
func (s *system) leastMass(teleport []float64) float64 {
	mass := 0.0
	for c := range int32(len(s.first) - 1) {
		lo, hi := s.rows(c)
		entering, steps := 0.0, math.Inf(1)
		for i := lo; i < hi; i++ {
			entering += teleport[i]
			if ratio := s.degree[i].hi / s.leak[i]; ratio < steps {
				steps = ratio
			}
		}
		mass += entering * steps
	}
	return mass
}

// ranks returns degree·z / mass by vertex. No true rank is negative, so raising
// one to 0 only lessens the error.
func (s *system) ranks(team *kernel.Team, z []float64, mass float64) []float64 {
	x := kernel.Make[float64](len(z))
	team.Range(len(z), func(lo, hi int) {
		for u := lo; u < hi; u++ {
			x[u] = max(0, s.degree[s.row[u]].hi*z[s.row[u]]/mass)
		}
	})
	return x
}

func (p *pass) run(team *kernel.Team) error {
	for _, tasks := range p.stages {
		if len(tasks) == 1 {
			p.runTask(tasks[0], team)
		} else {
			team.Run(len(tasks), func(t int) { p.runTask(tasks[t], nil) })
		}
		if p.err != nil {
			break
		}
	}
	return p.err
}

func (p *pass) runTask(blocks []int32, team *kernel.Team) {
	w := &worker{pass: p, team: team}
	p.mutex.Lock()
	if last := len(p.spare) - 1; last >= 0 {
		w.scratch, p.spare = p.spare[last], p.spare[:last]
	}
	p.mutex.Unlock()

	var err error
	for k := 0; k < len(blocks) && err == nil; k++ {
		if err = w.solveBlock(blocks[k]); err == nil && k%1024 == 0 {
			err = p.ctx.Err()
		}
	}

	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.spare, p.err = append(p.spare, w.scratch), cmp.Or(p.err, err)
	p.methods, p.iterations = p.methods|w.done.methods, max(p.iterations, w.done.iterations)
}

// space returns n numbers of any value, which hold until it is called again.
func (w *worker) space(n int) []float64 {
	if len(w.scratch) < n {
		w.scratch = kernel.Make[float64](n)
	}
	return w.scratch[:n]
}

func (w *worker) solveBlock(c int32) error {
	lo, hi := w.rows(c)
	size := 0.0
	for i := lo; i < hi; i++ {
		w.b[i] += w.damping * inflow(&w.outer, i, w.z)
		size += math.Abs(w.b[i])
	}
	switch {
	case size == 0:
		clear(w.z[lo:hi])
	case hi-lo == 1:
		w.z[lo] = w.b[lo] / w.pivot[lo]
		w.done.methods |= byElimination
	case hi-lo <= smallBlock:
		w.eliminate(lo, hi)
		w.done.methods |= byElimination
	default:
		return w.solveLarge(c, size)
	}
	return nil
}

// solveLarge sweeps a block, and factors it if that is too slow.
func (w *worker) solveLarge(c int32, size float64) error {
	blk := w.newBlock(c)
	if w.base != nil && size <= blk.absolute {
		return nil
	}
	steps := 0
	if !w.slow[c] {
		steps, w.slow[c] = blk.iterate()
		w.done.methods |= bySweeps
	}
	if err := w.ctx.Err(); err != nil {
		return err
	}
	if w.slow[c] {
		more, err := blk.solveFactored()
		if err != nil {
			return err
		}
		steps += more
	}
	w.done.iterations = max(w.done.iterations, steps)
	return nil
}
