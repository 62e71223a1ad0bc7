package aggregate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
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
