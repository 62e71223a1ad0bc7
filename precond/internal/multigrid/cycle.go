package multigrid

import (
	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// Cycle applies Levels without allocating, once it has run. It is not safe for concurrent use.
type Cycle struct {
	*Levels
	team   *kernel.Team
	ops    *kernel.Vectors
	width  int
	states []state // one for each level, and one for the tail
	solver *elim.Solver
	column []float64 // of the tail

	at                int // the fine level of the running transfer
	fine              []float64
	restrict, prolong func(part int)
}

// state is the work space of one level. The solution has a last slot that stays 0.
type state struct {
	worker          *relax.Worker
	right, solution []float64
	inner           iterate.InnerSteps
}

// Cycle returns a cycle that runs on team, for the vectors of a relax.Worker of that width.
func (h *Levels) Cycle(team *kernel.Team, width int) *Cycle {
	c := &Cycle{Levels: h, team: team, ops: kernel.NewVectors(team), width: width, solver: h.tail.Solver(nil), column: make([]float64, h.tailSize)}
	for k, l := range h.levels {
		s := state{worker: l.matrix.Worker(team, width)}
		if n := s.worker.Size(); k > 0 {
			s.right, s.solution = kernel.Make[float64](n), kernel.Make[float64](n+width)
			step := func(x, y, b []float64) {
				c.correct(k, x, b)
				c.states[k].worker.SmoothProduct(x, y, b, relax.Units{})
			}
			s.inner = iterate.InnerSteps{Ops: c.ops, Step: step, Twice: l.twice}
		}
		c.states = append(c.states, s)
	}
	c.states = append(c.states, state{right: make([]float64, h.tailSize*width), solution: make([]float64, (h.tailSize+1)*width)})
	c.restrict, c.prolong = c.restrictPart, c.prolongPart
	return c
}

// Apply sets x to an approximate solution for b, both indexed by the top level's
// slots. The map is not linear, so it needs a flexible iteration.
func (c *Cycle) Apply(x, b []float64) {
	c.begin(x, b)
	c.states[0].worker.Smooth(x, b)
}

// Step is Apply followed by y = A x. Both b and y are in the given units.
func (c *Cycle) Step(x, y, b []float64, units relax.Units) {
	plain := b
	if units.Size != nil {
		c.ops.Multiply(y, b, units.Size)
		plain = y
	}
	c.begin(x, plain)
	c.states[0].worker.SmoothProduct(x, y, b, units)
}

// begin is all of a cycle but its last sweep.
func (c *Cycle) begin(x, b []float64) {
	c.correct(0, x, b)
	if c.resmooths {
		c.states[0].worker.Smooth(x, b)
	}
}

// correct solves on the groups of level k, and spreads the result over their members.
func (c *Cycle) correct(k int, x, b []float64) {
	l, below := &c.levels[k], &c.states[k+1]
	c.ops.Clear(below.right)
	c.at, c.fine = k, b
	c.team.Run(len(l.members), c.restrict)
	if k+1 == len(c.levels) {
		c.solveTail(below)
	} else {
		below.inner.Solve(below.solution[:len(below.right)], below.right)
	}
	c.at, c.fine = k, x
	c.team.Run(len(l.members), c.prolong)
}

func (c *Cycle) solveTail(s *state) {
	for first := range c.width {
		for i := range c.column {
			c.column[i] = s.right[first+i*c.width]
		}
		c.solver.Solve(c.column, c.column, c.transpose)
		for i, e := range c.column {
			s.solution[first+i*c.width] = e
		}
	}
}

type wideSlot = [relax.Wide]float64

func (c *Cycle) restrictPart(p int) {
	l, fine, coarse := &c.levels[c.at], c.fine, c.states[c.at+1].right
	members := l.members[p]
	if c.width == 1 {
		for _, m := range members {
			coarse[m.coarse] += fine[m.fine]
		}
		return
	}
	for _, m := range members {
		to, from := (*wideSlot)(coarse[int(m.coarse)*relax.Wide:]), (*wideSlot)(fine[int(m.fine)*relax.Wide:])
		to[0], to[1], to[2], to[3] = to[0]+from[0], to[1]+from[1], to[2]+from[2], to[3]+from[3]
	}
}

func (c *Cycle) prolongPart(p int) {
	l, coarse := &c.levels[c.at], c.states[c.at+1].solution
	lo, hi := kernel.Split(len(l.coarse), len(l.members), p)
	fine := c.fine[lo*c.width : hi*c.width]
	if c.width == 1 {
		for i, group := range l.coarse[lo:hi] {
			fine[i] = coarse[group]
		}
		return
	}
	for i, group := range l.coarse[lo:hi] {
		to, from := (*wideSlot)(fine[i*relax.Wide:]), (*wideSlot)(coarse[int(group)*relax.Wide:])
		to[0], to[1], to[2], to[3] = from[0], from[1], from[2], from[3]
	}
}
