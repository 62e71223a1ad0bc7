package quadruple_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
)

// BenchmarkNew times the set-up, and reports the size of G₃ and the measured links.
func BenchmarkNew(b *testing.B) {
	for _, name := range []string{"dense", "kernel"} {
		b.Run(name, func(b *testing.B) {
			g := testgraph.Make(name, 1e6, 1)
			if !g.IsEulerian() {
				g = g.Symmetrize()
			}
			var q *quadruple.Quadruple
			var err error
			for b.Loop() {
				q, err = quadruple.New(ctx, g, nil)
				require.NoError(b, err)
			}
			links, err := q.Contractions(ctx)
			require.NoError(b, err)
			b.Logf("%d edges, β %.3g, α %.3g, links %.3g, bounds %.3g", g.Size(), q.Beta(), q.Alpha(), links, q.Bounds())
			b.ReportMetric(float64(graphs(b, q)[3].Size())/float64(g.Size()), "G3/G0")
		})
	}
}

// BenchmarkApply times single updates on a million edges: an edge is deleted, and then put back.
func BenchmarkApply(b *testing.B) {
	g, random := testgraph.Make("dense", 1e6, 1), rand.New(rand.NewPCG(1, 1))
	q, err := quadruple.New(ctx, g, nil)
	require.NoError(b, err)
	var update laplacian.Update
	for b.Loop() {
		if update.Op == laplacian.Delete {
			update.Op = laplacian.Add
		} else {
			u := random.IntN(g.Order())
			to, weight := g.Out(u)
			k := random.IntN(len(to))
			update = laplacian.Update{Op: laplacian.Delete, From: u, To: int(to[k]), Weight: weight[k]}
		}
		if _, err := q.Apply(update); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(q.Stats().Recourse)/float64(b.N), "changes/op")
	b.ReportMetric(float64(graphs(b, q)[3].Size())/float64(g.Size()), "G3/G0")
}
