package aggregate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// overlap is about the number of seeds that have an edge to each vertex. A group is then that
// many times smaller than a seed's neighbourhood, across which a slow mode already varies little.
const overlap = 12

// Neighbourhoods puts every vertex of a dense graph in a group, and reads only the rows of a
// few seeds. A vertex joins the seed whose edge to it is nearest to that seed's heaviest.
func Neighbourhoods(out kernel.CSR) (group []int32, count int) {
	n := out.Rows()
	group = kernel.Filled(n, int32(free))
	hold := make([]float64, n) // of its seed on each vertex
	addSeed := func(seed int) {
		const unbeatable = 2
		group[seed], hold[seed] = int32(count), unbeatable
		to, weight := out.Row(seed)
		if len(to) > 0 {
			heaviest := floats.Max(weight)
			for k, v := range to {
				if weight[k] > hold[v]*heaviest {
					group[v], hold[v] = int32(count), weight[k]/heaviest
				}
			}
		}
		count++
	}
	stride := int(float64(n)/LikelyNeighbourhoods(n, out.Len())) | 1 // an odd one seldom matches a pattern in the numbering
	for seed := 0; seed < n; seed += stride {
		addSeed(seed)
	}
	// A light edge shows less of what belongs together. But where most are light, no number of seeds would do.
	const leastHold, mostSeeds = 0.4, 2
	most := mostSeeds * count
	for v := range n {
		if group[v] == free || hold[v] < leastHold && count < most {
			addSeed(v)
		}
	}
	return group, count
}

// LikelyNeighbourhoods is about the number of groups that Neighbourhoods makes in a graph of this size.
func LikelyNeighbourhoods(order, edges int) float64 {
	const few = 96 // so many cost less to eliminate than one step of an iteration
	return max(few, overlap*float64(order)*float64(order)/float64(max(edges, 1)))
}

// CoarsenDensely is Coarsen for diag(scale)·g, where every vertex has a group and the groups are
// few enough for a table of all their pairs. It reads g in order, and its rows come out sorted.
func CoarsenDensely(team *kernel.Team, g *mmatrix.Matrix, scale []float64, group []int32, count int) *mmatrix.Matrix {
	parts := min(team.PartsFor(g.Out.Len()), 1+g.Out.Len()/(count*count))
	tables := make([][]float64, parts)
	team.Run(parts, func(p int) {
		tables[p] = kernel.Make[float64](count * count)
		lo, hi := g.Out.SplitRows(parts, p)
		for v := lo; v < hi; v++ {
			to, weight := g.Out.Row(v)
			addByGroup(tables[p][int(group[v])*count:], group, to, weight, scale[v])
		}
	})
	for _, other := range tables[1:] {
		floats.Add(tables[0], other)
	}
	// The weights take the place of the table, ahead of which they never get.
	out := kernel.NewCSR(make([]int32, count+1), make([]int32, 0, count*count), tables[0][:0])
	for i := range count {
		for j, weight := range tables[0][i*count:][:count] {
			if weight > 0 && j != i {
				out.Index, out.Value = append(out.Index, int32(j)), append(out.Value, weight)
			}
		}
		out.Start[i+1] = int32(out.Len())
	}
	slack := make([]float64, count)
	for v, own := range g.Slack {
		slack[group[v]] += scale[v] * own
	}
	return mmatrix.New(out, slack)
}

// addByGroup stays a call, so that its loop has the registers to itself.
//
//go:noinline
func addByGroup(sums []float64, group, to []int32, weight []float64, factor float64) {
	weight = weight[:len(to)]
	for k, u := range to {
		sums[group[u]] += factor * weight[k]
	}
}
