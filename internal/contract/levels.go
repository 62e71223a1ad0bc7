// Package contract preconditions a balanced directed Laplacian by contracting
// groups of tightly joined vertices, level by level. Contraction keeps a graph
// Eulerian. It is aggregation multigrid with Notay's K-cycle, and ends in an
// elimination chain.
package contract

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// Graph stands for the matrix A = diag(Out·1 + Exit) − Out.
type Graph struct {
	Out, In kernel.CSR // In is the transpose of Out, and neither has a diagonal
	Exit    []float64  // may be nil
}

// Diagonal returns the diagonal of A.
func (g Graph) Diagonal(team *kernel.Team) []float64 {
	diagonal := g.Out.RowSums(team)
	for v, e := range g.Exit {
		diagonal[v] += e
	}
	return diagonal
}

// Rows returns the off-diagonal weights of A, or of its transpose.
func (g Graph) Rows(transpose bool) kernel.CSR {
	if transpose {
		return g.In
	}
	return g.Out
}

// Levels is immutable: each thread of control applies it through a Cycle of its own.
type Levels struct {
	levels    []level
	tail      *elim.Chain // factors what the last level contracts to
	tailSize  int
	transpose bool
}

// level is a matrix with the map from its slots to those of the next.
type level struct {
	matrix *relax.Matrix
	twice  bool    // visited twice for each visit of the level above
	coarse []int32 // each slot's group, or one past the last for none
	// The slots that have a group, ordered by it, and cut into parts that share no group.
	members []membership
	parts   []int
}

type membership struct{ fine, coarse int32 }

const (
	// tailShare is how many times smaller than the top a graph must be to be factored.
	tailShare = 256
	// shrink is the share of one level's work, all visits counted, that the next may take.
	shrink = 0.7
)

// New builds the levels under top, the layout of g's matrix or of its transpose.
// The error is the context's.
func New(ctx context.Context, team *kernel.Team, g Graph, top *relax.Matrix, transpose bool, seed uint64) (*Levels, error) {
	h := &Levels{transpose: transpose}
	l := level{matrix: top}
	// A level is visited twice where its visits then cost a shrinking share of the top's.
	visits, allowance := 1, 1.5*float64(top.Work())
	how := styleFor(g)
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		group, count := aggregate(team, g, how)
		start, member := kernel.Group(withSpare(group, count), count+1)
		stalled := 10*count > 8*g.Out.Rows()
		g = g.contract(team, group, start[:count+1], member)
		if stalled || g.Out.Len()+count <= max(2000, top.Work()/tailShare) {
			l.link(team, group, start[:count+1], member, nil)
			h.levels, h.tailSize = append(h.levels, l), count
			break
		}
		next := level{matrix: relax.New(team, g.Diagonal(team), g.Rows(transpose))}
		l.link(team, group, start[:count+1], member, next.matrix)
		allowance *= shrink
		if next.twice = float64(2*visits*next.matrix.Work()) <= allowance; next.twice {
			visits *= 2
		}
		h.levels, l = append(h.levels, l), next
	}
	var err error
	if h.tail, err = elim.New(ctx, nil, g.In.Transpose(nil, h.tailSize), g.In, g.Exit, elim.Options{Seed: seed}); err != nil {
		return nil, err
	}
	return h, nil
}

// withSpare moves the vertices that have no group to a spare one after the last.
func withSpare(group []int32, count int) []int32 {
	for v, c := range group {
		if c < 0 {
			group[v] = int32(count)
		}
	}
	return group
}

// contract returns the graph of the groups. An edge to a vertex of the spare group becomes an exit.
func (g Graph) contract(team *kernel.Team, group, start, member []int32) Graph {
	count := len(start) - 1
	c := Graph{Out: kernel.CSR{Start: kernel.Make[int32](count + 1)}}
	if g.Exit != nil {
		c.Exit = kernel.Make[float64](count)
	}
	parts := team.PartsFor(g.Out.Len())
	pieces := make([]kernel.CSR, parts)
	team.Run(parts, func(p int) {
		lo, hi := kernel.Split(count, parts, p)
		room := g.Out.Len() / parts * 3 / 4
		index, value := kernel.Make[int32](room)[:0], kernel.Make[float64](room)[:0]
		position := kernel.Make[int32](count + 1) // 1 + where a group last stood in index
		for i := lo; i < hi; i++ {
			first, exit := int32(len(index)), 0.0
			for _, v := range member[start[i]:start[i+1]] {
				if g.Exit != nil {
					exit += g.Exit[v]
				}
				ends, weights := g.Out.Row(int(v))
				for k, u := range ends {
					switch j := group[u]; {
					case int(j) == i:
					case int(j) == count:
						exit += weights[k]
					case position[j] > first:
						value[position[j]-1] += weights[k]
					default:
						index, value = append(index, j), append(value, weights[k])
						position[j] = int32(len(index))
					}
				}
			}
			if c.Out.Start[i+1] = int32(len(index)) - first; c.Exit != nil {
				c.Exit[i] = exit
			}
		}
		pieces[p] = kernel.CSR{Index: index, Value: value}
	})
	for i := range count {
		c.Out.Start[i+1] += c.Out.Start[i]
	}
	c.Out.Index, c.Out.Value = kernel.Make[int32](int(c.Out.Start[count])), kernel.Make[float64](int(c.Out.Start[count]))
	team.Run(parts, func(p int) {
		lo, _ := kernel.Split(count, parts, p)
		copy(c.Out.Index[c.Out.Start[lo]:], pieces[p].Index)
		copy(c.Out.Value[c.Out.Start[lo]:], pieces[p].Value)
	})
	c.In = c.Out.Transpose(team, count)
	return c
}

// link records the groups in terms of slots. A nil next is the tail, whose slots are the groups themselves.
func (l *level) link(team *kernel.Team, group, start, member []int32, next *relax.Matrix) {
	count := len(start) - 1
	none := int32(count)
	if next != nil {
		none = int32(next.Len())
	}
	l.coarse, l.members = kernel.Filled(l.matrix.Len(), none), kernel.Make[membership](int(start[count]))
	parts := team.PartsFor(len(group))
	l.parts = make([]int, parts+1)
	team.Run(parts, func(p int) {
		lo, hi := kernel.Split(count, parts, p)
		l.parts[p+1] = int(start[hi])
		for at := start[lo]; at < start[hi]; at++ {
			m := membership{l.matrix.Slot[member[at]], group[member[at]]}
			if next != nil {
				m.coarse = next.Slot[m.coarse]
			}
			l.members[at], l.coarse[m.fine] = m, m.coarse
		}
	})
}

// Sizes lists the number of slots and the work of each level, and the size of the tail.
func (h *Levels) Sizes() (s [][3]int) {
	for _, l := range h.levels {
		t := 1
		if l.twice {
			t = 2
		}
		s = append(s, [3]int{l.matrix.Len(), l.matrix.Work(), t})
	}
	return append(s, [3]int{h.tailSize, h.tail.Entries()})
}
