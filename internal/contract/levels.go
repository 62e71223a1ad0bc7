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
	// The slots that have a group, in parts that share no group.
	members [][]membership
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
		stalled := 10*count > 8*g.Out.Rows()
		g = g.contract(team, group, count)
		if stalled || g.Out.Len()+count <= max(2000, top.Work()/tailShare) {
			l.link(team, group, count, nil)
			h.levels, h.tailSize = append(h.levels, l), count
			break
		}
		next := level{matrix: relax.New(team, g.Diagonal(team), g.Rows(transpose))}
		l.link(team, group, count, next.matrix)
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

// link records the groups in terms of slots. A nil next is the tail, whose slots are the groups themselves.
func (l *level) link(team *kernel.Team, group []int32, count int, next *relax.Matrix) {
	none := int32(count)
	if next != nil {
		none = int32(next.Len())
	}
	parts := team.PartsFor(len(group))
	l.coarse, l.members = kernel.Make[int32](l.matrix.Len()), make([][]membership, parts)
	team.Range(len(l.coarse), func(lo, hi int) {
		for slot := lo; slot < hi; slot++ {
			c := none
			if row := l.matrix.Row[slot]; row >= 0 && int(group[row]) < count {
				if c = group[row]; next != nil {
					c = next.Slot[c]
				}
			}
			l.coarse[slot] = c
		}
	})
	team.Run(parts, func(p int) {
		lo, hi := kernel.Split(int(none), parts, p)
		members := kernel.Make[membership](len(group) / parts * 9 / 8)[:0]
		for slot, c := range l.coarse {
			if uint(int(c)-lo) < uint(hi-lo) {
				members = append(members, membership{int32(slot), c})
			}
		}
		l.members[p] = members
	})
}
