package testgraph

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/eulerian-go/dsolve/laplacian"
)

// Eulerian names the families that are connected and Eulerian.
var Eulerian = []string{"vortex2d", "vortex3d", "contrast2d", "contrast3d", "streets", "communities", "grid", "expander", "dense"}

// Chains names the families that are strongly connected and not Eulerian.
var Chains = []string{"kernel", "knn", "tandem", "wells"}

// Make returns a graph of about the given number of edges from a family in
// Eulerian or Chains, or from "web". The families are those of
// bench/families.py, drawn with other random numbers.
func Make(name string, edges int, seed uint64) *laplacian.Graph {
	rng := newRand(seed)
	switch name {
	case "vortex2d":
		return vortex(edges, 2, rng)
	case "vortex3d":
		return vortex(edges, 3, rng)
	case "contrast2d":
		return contrast(edges, 2, 3, rng)
	case "contrast3d":
		return contrast(edges, 3, 5.6, rng)
	case "streets":
		return streets(edges, rng)
	case "communities":
		return communities(edges, rng)
	case "grid":
		return grid(edges)
	case "expander":
		return expander(edges, rng)
	case "dense":
		return denseClusters(edges, rng)
	case "kernel":
		return downwind(edges, rng)
	case "knn":
		return tenNearest(edges, rng)
	case "tandem":
		return tandem(edges)
	case "wells":
		return wells(edges, rng)
	case "web":
		return web(edges, rng)
	}
	panic("testgraph: no family named " + name)
}

// pareto returns a number from 1 up that exceeds x with probability x^-shape.
func pareto(rng *rand.Rand, shape float64) float64 { return math.Exp(rng.ExpFloat64() / shape) }

// expander is eight random Hamiltonian cycles.
func expander(edges int, rng *rand.Rand) *laplacian.Graph {
	n, b := max(2, edges/8), newBuilder(edges)
	for range 8 {
		b.cycle(1+rng.Float64(), rng.Perm(n)...)
	}
	return b.graph(n)
}

// communities has directed triangles on heavy-tailed communities along a ring,
// joined by light triangles.
func communities(edges int, rng *rand.Rand) *laplacian.Graph {
	const size = 200
	groups, b := max(1, edges/8/size), newBuilder(edges)
	for range edges / 3 {
		home, weight := rng.IntN(groups), spread(rng, 2)
		var corner [3]int
		for k := range corner {
			r := rng.Float64()
			corner[k] = home*size + int(size*r*r)
		}
		if rng.Float64() < 0.02 {
			hop := int(min(pareto(rng, 1), float64(groups)))
			corner[2], weight = (corner[2]+hop*size)%(groups*size), weight*1e-3
		}
		b.cycle(weight, corner[:]...)
	}
	return LargestComponent(b.graph(groups * size))
}

// denseClusters is eight clusters with half of their inner pairs present,
// weakly joined in a chain.
func denseClusters(edges int, rng *rand.Rand) *laplacian.Graph {
	size, count := max(8, int(math.Sqrt(16*float64(edges)))/8), int(1.4*float64(edges))/3
	b := newBuilder(3 * count)
	for range count {
		home := rng.IntN(8)
		last := home
		if rng.Float64() < 1e-4 && home < 7 {
			last++
		}
		b.cycle(spread(rng, 1), home*size+rng.IntN(size), home*size+rng.IntN(size), last*size+rng.IntN(size))
	}
	return LargestComponent(b.graph(8 * size))
}

// downwind links each point of a square to a quarter of the others, downwind most.
func downwind(edges int, rng *rand.Rand) *laplacian.Graph {
	n := max(8, int(math.Sqrt(4*float64(edges))))
	p, b := newPlane(n, rng), newBuilder(n*(n/4))
	for u, at := range p.points {
		for _, near := range p.nearest(at[0]+0.03, at[1], n/4) {
			b.edge(u, near.vertex, math.Exp(-near.squared/0.04))
		}
	}
	return b.graph(n)
}

// tenNearest links points of a square to their ten nearest, with Gaussian weights.
func tenNearest(edges int, rng *rand.Rand) *laplacian.Graph {
	n := max(11, edges/10)
	p, b := newPlane(n, rng), newBuilder(10*n)
	for u, at := range p.points {
		found := p.nearest(at[0], at[1], 11)
		for _, near := range found {
			b.edge(u, near.vertex, math.Exp(-near.squared/found[10].squared))
		}
	}
	return LargestComponent(b.graph(n))
}

// plane holds random points of the unit square, binned into side × side cells.
type plane struct {
	points [][2]float64
	side   int
	cells  [][]int
	found  []neighbour
}

type neighbour struct {
	vertex  int
	squared float64 // distance
}

func newPlane(n int, rng *rand.Rand) *plane {
	side := int(math.Sqrt(float64(n)/2)) + 1
	p := &plane{points: make([][2]float64, n), side: side, cells: make([][]int, side*side)}
	for u := range p.points {
		x, y := rng.Float64(), rng.Float64()
		cell := p.bin(x)*side + p.bin(y)
		p.points[u], p.cells[cell] = [2]float64{x, y}, append(p.cells[cell], u)
	}
	return p
}

func (p *plane) bin(x float64) int { return max(0, min(p.side-1, int(x*float64(p.side)))) }

// nearest returns the k points nearest to (x, y), nearest first, in a buffer that it reuses.
func (p *plane) nearest(x, y float64, k int) []neighbour {
	p.found = p.found[:0]
	for radius := math.Sqrt(0.4 * float64(k) / float64(len(p.points))); len(p.found) < k; radius *= 1.2 {
		p.found = p.found[:0]
		for i := p.bin(x - radius); i <= p.bin(x+radius); i++ {
			for _, cell := range p.cells[i*p.side+p.bin(y-radius) : i*p.side+p.bin(y+radius)+1] {
				for _, v := range cell {
					if dx, dy := p.points[v][0]-x, p.points[v][1]-y; dx*dx+dy*dy <= radius*radius {
						p.found = append(p.found, neighbour{v, dx*dx + dy*dy})
					}
				}
			}
		}
	}
	slices.SortFunc(p.found, func(a, b neighbour) int { return cmp.Compare(a.squared, b.squared) })
	return p.found[:k]
}

// web has sites of heavy-tailed size that mostly link inward, with closed
// sites and dangling pages.
func web(edges int, rng *rand.Rand) *laplacian.Graph {
	type site struct {
		first, size int
		closed      bool
	}
	var siteOf []*site
	var linking []int
	for n := max(8, edges/8); ; {
		s := &site{len(siteOf), int(min(10*pareto(rng, 1.1)-7, float64(n/50+3))), rng.Float64() < 0.15}
		if s.first+s.size >= n {
			break
		}
		for range s.size {
			if s.closed || rng.Float64() > 0.1 {
				linking = append(linking, len(siteOf))
			}
			siteOf = append(siteOf, s)
		}
	}
	count := int(1.15 * float64(edges))
	b := newBuilder(count)
	for range count {
		u := linking[rng.IntN(len(linking))]
		target := siteOf[u]
		if !target.closed && rng.Float64() < 0.05 {
			target = siteOf[rng.IntN(len(siteOf))]
		}
		r := rng.Float64()
		b.edge(u, target.first+int(float64(target.size)*r*r*r), 1)
	}
	return b.graph(len(siteOf)).Unweighted()
}
