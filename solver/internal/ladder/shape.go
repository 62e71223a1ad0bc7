package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/aggregate"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// shape is a block that is being looked at, to tell which rungs suit it.
type shape struct {
	*Block
	Team      *kernel.Team
	transpose bool
}

const (
	// SmallBlock is the number of vertices up to which a block is eliminated exactly.
	SmallBlock = 64
	// denseRow is the mean row length from which laying a block out for sweeps costs
	// as much as a short iteration on its rows as they are.
	denseRow = 24
	// fewEdges is the size up to which elimination takes a few milliseconds, and so is
	// worth its full accuracy. Up to mostExactEdges it beats the chain on a damped walk.
	fewEdges, mostExactEdges = 20_000, 1 << 18
	// mostDepth is the depth beyond which ILU cannot cross a graph within its budget.
	mostDepth = 700
	// shallow stands for the depth of a graph that is not a mesh.
	shallow = 14
)

// EliminatesCheaply reports whether even a dense elimination costs less than an
// iteration with its entrywise proof.
func EliminatesCheaply(order, edges int) bool {
	const leastWork, workPerEdge = 2e7 / 16, 400.0 / 16 // in units of exact.Speed
	n := float64(order)
	return n*n*n/3 <= (leastWork+workPerEdge*float64(edges))*exact.Speed()
}

func (b shape) isSmall() bool {
	if b.opts.fixed() && b.Main || b.norm == OneNorm { // a damped walk has its own, lower limit
		return false
	}
	return b.order <= SmallBlock || b.norm == Entrywise && EliminatesCheaply(b.order, b.edges)
}

func (b shape) isDense() bool { return !b.opts.fixed() && b.edges >= denseRow*b.order }

// wantsTwoLevel reports whether a dense block's groups will be few, and so be quick
// to eliminate. A matrix that is kept solved by its residual is left to Jacobi, which follows any edit for free.
func (b shape) wantsTwoLevel() bool {
	if !b.isDense() || !b.Matrix().Dominant() || b.norm == OneNorm || b.norm == Residual && b.opts.Cache != nil {
		return false
	}
	work, _ := fewProducts(b)
	return math.Pow(aggregate.LikelyNeighbourhoods(b.order, b.edges), 3)/3 <= work
}

func (b shape) extrapolates() bool { return b.norm == OneNorm && !b.opts.fixed() }

func (b shape) balanced() bool { return b.Matrix().Balanced(b.Team) }

// depth is about the number of edges across the block.
func (b shape) depth() int {
	return b.levels.Get(func() int {
		if out := b.Matrix().Out; b.edges <= mostExactEdges || kernel.Deep(out) {
			return kernel.Depth(out)
		}
		return shallow
	})
}

// isTooDeep reports whether ILU cannot be expected to cross the block. It is still the best
// start on a volume of any size, which is up to some multiple of its cube root deep.
func (b shape) isTooDeep() bool {
	const volumeDepth = 8
	return float64(b.depth()) > max(mostDepth, volumeDepth*math.Cbrt(float64(b.order)))
}

// wantsQuickILU reports whether a single solve of a small block should try ILU, which often takes
// a third of the time of an elimination. Below a thousand vertices that gains under a millisecond.
func (b shape) wantsQuickILU() bool {
	const leastOrder = 1000
	if !b.opts.Once || b.opts.fixed() || b.norm != Residual || b.order < leastOrder || b.edges > fewEdges {
		return false
	}
	return !b.isTreelike() && b.balanced() && b.mayMixFast()
}

// eliminatesFirst reports whether the block may be a plane mesh, on which elimination beats ILU.
func (b shape) eliminatesFirst() bool {
	if b.opts.fixed() || b.isDense() || b.norm == Residual && b.edges > fewEdges && b.balanced() {
		return false
	}
	return b.depth() > shallow || b.edges <= fewEdges && !b.Matrix().Dominant()
}

func (b shape) eliminatesNext() bool {
	switch b.norm {
	case OneNorm:
		return b.edges <= mostExactEdges
	case Residual:
		return !b.opts.fixed() && (b.edges <= fewEdges || !b.balanced())
	}
	return true
}

// wantsGaussSeidel reports whether sweeps are worth a short try before multigrid. They
// move information one edge at a time, and only slack can spare them a long way.
func (b shape) wantsGaussSeidel() bool {
	if b.norm == Entrywise || b.extrapolates() || b.isDense() || b.isTreelike() || !b.balanced() {
		return false
	}
	return b.Matrix().Slack != nil || b.mayMixFast()
}

func (b shape) mayMixFast() bool {
	return b.mixes.Get(func() bool { return !kernel.Deep(b.Matrix().Out) && !kernel.Clustered(b.Matrix().Out) })
}

// wantsJacobi reports whether to try without even a layout for sweeps, which costs as much as a whole solve on an expander.
func (b shape) wantsJacobi() bool {
	const leastDegree = 4 // with fewer edges a vertex, no graph mixes fast enough
	return b.opts.Once && !b.opts.fixed() && b.edges > max(fewEdges, leastDegree*b.order) && b.Matrix().Slack == nil && b.wantsGaussSeidel()
}

func (b shape) wantsLongGaussSeidel() bool {
	return b.norm == Residual && !b.isDense() && !b.isTreelike() && !b.balanced() && b.depth() <= shallow
}

func (b shape) wantsILU() bool {
	if b.isDense() && b.norm != OneNorm || b.isTreelike() || b.wantsLongGaussSeidel() {
		return false
	}
	if b.balanced() { // multigrid then needs no scaling
		return b.norm == Entrywise && b.depth() <= shallow
	}
	return !b.isTooDeep() || b.norm == Residual && b.Matrix().Slack != nil
}

// wantsMultigrid leaves to aggregation the entrywise systems whose answer is the very scaling
// that multigrid needs, and those on which ILU has failed, which have traps.
func (b shape) wantsMultigrid() bool {
	if b.norm == Entrywise {
		return b.balanced() && b.Matrix().Slack != nil && !b.hasTraps() || !b.balanced() && !b.transpose && b.isTooDeep()
	}
	return !b.isTreelike()
}

// hasTraps reports whether the weights of a balanced block differ so much that a walk
// may last too long for a float64 to certify an iteration on it.
func (b shape) hasTraps() bool {
	const longestWalk = 1e12
	diagonal := b.Matrix().Diagonal(b.Team)
	return floats.Max(diagonal)/floats.Min(diagonal)*math.Sqrt(float64(b.order)) > longestWalk
}

// fits reports whether a rung is within the limit on memory.
func (b shape) fits(r *Rung) bool {
	return b.opts.MaxBytes == 0 || r.bytes*float64(b.edges) <= b.opts.MaxBytes
}

// isTreelike reports whether the block, with directions ignored, has few more edges
// than vertices. The chain eliminates nearly all of such a graph with no sampling.
func (b shape) isTreelike() bool {
	const spareShare = 32 // one edge beyond a tree for this many vertices
	allowed := b.order + b.order/spareShare
	if b.norm != Residual || b.opts.fixed() || b.edges > 2*allowed || !b.Matrix().Dominant() {
		return false
	}
	return b.edges <= allowed || b.treelike.Get(func() bool { return b.linksWithin(allowed) })
}

// linksWithin reports whether the edges are no more than allowed, where those of a
// vertex whose successors are its predecessors count as halves.
func (b shape) linksWithin(allowed int) bool {
	out, in := b.Matrix().Out, b.Matrix().In(b.Team)
	halves := b.edges
	for v := 0; v < b.order && halves <= 2*allowed; v++ {
		successors, _ := out.Row(v)
		predecessors, _ := in.Row(v)
		if !slices.Equal(successors, predecessors) {
			halves += len(successors)
		}
	}
	return halves <= 2*allowed
}
