// Package multigrid preconditions a balanced directed Laplacian by algebraic
// multigrid. It contracts groups of tightly joined vertices, level by level, which
// keeps a graph Eulerian, and ends in an elimination chain. The cycle is the K-cycle
// of Notay, "An aggregation-based algebraic multigrid method" (2010).
package multigrid

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/aggregate"
	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// Levels is immutable: each thread of control applies it through a Cycle of its own.
type Levels struct {
	levels    []level
	tail      *elim.Chain // factors what the last level contracts to
	tailSize  int
	transpose bool
	resmooths bool // the top is smoothed twice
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
	tailShare = 1024
	// smallestLevel is the number of vertices and edges under which a chain costs less than a level.
	smallestLevel = 2000
	// stalledShare is the ratio of groups to vertices above which coarsening has stalled.
	stalledShare = 0.8
)

// New builds the levels for g or its transpose. The error is the context's.
func New(ctx context.Context, team *kernel.Team, g *mmatrix.Matrix, transpose bool, seed uint64) (*Levels, error) {
	top := g.Layout(team, transpose)
	h := &Levels{transpose: transpose, resmooths: isVolume(g)}
	l := level{matrix: top}
	visits := aggregate.NewVisits(top.Work())
	how := aggregate.StyleFor(g)
	undirected := g.Out.Is(g.In(team))
	for {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		group, count := aggregate.Group(team, g, how)
		stalled := float64(count) > stalledShare*float64(g.Order())
		g = aggregate.Coarsen(team, g, group, count)
		g.Undirected = undirected
		if stalled || g.Out.Len()+count <= max(smallestLevel, top.Work()/tailShare) {
			l.link(team, group, count, nil)
			h.levels = append(h.levels, l)
			h.tailSize = count
			break
		}
		next := level{matrix: g.Layout(team, transpose)}
		l.link(team, group, count, next.matrix)
		next.twice = visits.Twice(next.matrix.Work())
		h.levels = append(h.levels, l)
		l = next
	}
	in := g.Out.Transpose(nil, h.tailSize)
	sorted := in.Transpose(nil, h.tailSize)
	tail, err := elim.New(ctx, nil, sorted, in, g.Slack, elim.Options{Seed: seed})
	if err != nil {
		return nil, err
	}
	h.tail = tail
	return h, nil
}

// isVolume reports whether g has about the degrees of a mesh in three dimensions. Its groups are then
// too large for one sweep, and its coarse levels so costly that a second one saves time, by a third of the cycles.
func isVolume(g *mmatrix.Matrix) bool {
	const leastDegree, mostDegree = 5, 24
	return g.Out.Len() > leastDegree*g.Order() && g.Out.Len() < mostDegree*g.Order()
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
				c = group[row]
				if next != nil {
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
				members = append(members, membership{fine: int32(slot), coarse: c})
			}
		}
		l.members[p] = members
	})
}
