package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// randomGraph has the given number of edges, which stay within clusters of the given size.
func randomGraph(random *rand.Rand, n, edges, cluster int) (from, to []int32) {
	for range edges {
		u := random.IntN(n)
		from, to = append(from, int32(u)), append(to, int32(u/cluster*cluster+random.IntN(cluster)))
	}
	return from, to
}

func TestGiantComponentAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	const n = 25000
	from, to := randomGraph(random, n, 3*n, n)
	// Two cycles of three, one above the giant and one below.
	from = append(from, n, n+1, n+2, n, n+3, n+4, n+5, from[0], from[1], from[2])
	to = append(to, n+1, n+2, n, to[0], n+4, n+5, n+3, n+3, n+3, n+3)
	a := Assemble(nil, n+6, from, to, nil).OffDiagonal(nil)
	giant, below := giantComponent(a)
	require.NotNil(t, giant)
	require.Contains(t, below, int32(n+4))

	label, count := StrongComponents(a)
	g := simple.NewDirectedGraph()
	for u := range a.Rows() {
		g.AddNode(simple.Node(u))
	}
	for k, u := range from {
		if u != to[k] {
			g.SetEdge(simple.Edge{F: simple.Node(u), T: simple.Node(to[k])})
		}
		require.LessOrEqual(t, label[u], label[to[k]])
	}
	want := topo.TarjanSCC(g)
	require.Len(t, want, count)
	for _, component := range want {
		for _, v := range component {
			require.Equal(t, label[component[0].ID()], label[v.ID()])
		}
	}
}

func TestReachMatchesTheClosure(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 300 {
		n := 1 + random.IntN(14)
		from, to := randomGraph(random, n, random.IntN(3*n), n)
		seeds, barrier := make([]bool, n), make([]bool, n)
		for v := range n {
			seeds[v], barrier[v] = random.IntN(5) == 0, random.IntN(4) == 0
		}
		got := Reach(Assemble(nil, n, from, to, nil), seeds, barrier)
		for k, v := range to {
			if barrier[v] {
				to[k] = from[k]
			}
		}
		want := make([]bool, n)
		for u, reaches := range closure(n, from, to) {
			for v := range n {
				want[v] = want[v] || seeds[u] && reaches[v]
			}
		}
		require.Equal(t, want, got)
	}
}

func TestClusteredGoesByTheWeightOfTheLinks(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	const n = 10000
	from, to := randomGraph(random, n, 8*n, 50)
	linkFrom, linkTo := randomGraph(random, n, n, n)
	for link, want := range map[float64]bool{1e-3: true, 0.5: false} {
		weights := slices.Concat(Filled(8*n, 1.0), Filled(n, link))
		require.Equal(t, want, Clustered(Assemble(nil, n, slices.Concat(from, linkFrom), slices.Concat(to, linkTo), weights)))
	}
}
