package testgraph

import "github.com/eulerian-go/dsolve/laplacian"

// Cycle returns 0 → 1 → … → n-1 → 0 with unit weights.
func Cycle(n int) *laplacian.Graph {
	b := newBuilder(n)
	for u := range n {
		b.edge(u, (u+1)%n, 1)
	}
	return b.graph(n)
}

// Path returns the path on n vertices with the weight forward on u → u+1 and
// back on u+1 → u. Either may be 0.
func Path(n int, forward, back float64) *laplacian.Graph {
	b := newBuilder(2 * n)
	for u := 1; u < n; u++ {
		b.edge(u-1, u, forward)
		b.edge(u, u-1, back)
	}
	return b.graph(n)
}

// Hub returns an Eulerian wheel on n vertices with unit weights: vertex 0 is
// joined both ways to all the others, which form a directed cycle.
func Hub(n int) *laplacian.Graph {
	b := newBuilder(3 * n)
	for u := 1; u < n; u++ {
		b.cycle(1, 0, u)
		b.edge(u, u%(n-1)+1, 1)
	}
	return b.graph(n)
}

// CliquesOnHub returns count unit cliques of the given size, each joined both
// ways by its first vertex to a hub, which is the last vertex.
func CliquesOnHub(count, size int) *laplacian.Graph {
	b := newBuilder(count * (size*size + 2))
	for c := range count {
		b.clique(c*size, size)
		b.cycle(1, c*size, count*size)
	}
	return b.graph(count*size + 1)
}

// JoinedCliques returns count unit cliques of the given size, whose first
// vertices form a directed cycle of the weight light. It is Eulerian.
func JoinedCliques(count, size int, light float64) *laplacian.Graph {
	b := newBuilder(count * size * size)
	for c := range count {
		b.clique(c*size, size)
		b.edge(c*size, (c+1)%count*size, light)
	}
	return b.graph(count * size)
}

// Random returns at most the given number of edges between uniform ends, with
// weights from 1 to 10^decades. It has no self-loops, and need not be connected.
func Random(n, edges int, decades float64, seed uint64) *laplacian.Graph {
	rng, b := newRand(seed), newBuilder(edges)
	b.random(n, edges, decades, rng)
	return b.graph(n)
}

// RandomStrong is Random with a random Hamiltonian cycle among the edges, so
// it is strongly connected. It is not Eulerian.
func RandomStrong(n, edges int, decades float64, seed uint64) *laplacian.Graph {
	rng, b := newRand(seed), newBuilder(edges)
	tour := rng.Perm(n)
	for k, u := range tour {
		b.edge(u, tour[(k+1)%n], spread(rng, decades))
	}
	b.random(n, edges-n, decades, rng)
	return b.graph(n)
}

// RandomEulerian returns a connected Eulerian graph of about the given number
// of edges: a Hamiltonian cycle and short closed walks, with weights from 1 to 10^decades.
func RandomEulerian(n, edges int, decades float64, seed uint64) *laplacian.Graph {
	rng, b := newRand(seed), newBuilder(edges)
	b.cycle(spread(rng, decades), rng.Perm(n)...)
	for made := n; made < edges; {
		walk := make([]int, 2+rng.IntN(4))
		for k := range walk {
			walk[k] = rng.IntN(n)
		}
		b.cycle(spread(rng, decades), walk...)
		made += len(walk)
	}
	return b.graph(n)
}
