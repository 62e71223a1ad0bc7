package solver_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/solver"
)

// benchmarkFamilies times set-up and solves together, on each Eulerian family at 1M edges.
func benchmarkFamilies(b *testing.B, sides int, opts *solver.Options) {
	for _, name := range testgraph.Eulerian {
		b.Run(name, func(b *testing.B) {
			g, columns := testgraph.Make(name, 1_000_000, 1), make([][]float64, sides)
			for k := range columns {
				columns[k] = testgraph.RHS(g.Order(), uint64(k))
			}
			for b.Loop() {
				results, err := solver.SolveMany(ctx, g.Laplacian(), columns, opts)
				require.NoError(b, err)
				b.ReportMetric(float64(results[0].Iterations), "iterations")
			}
		})
	}
}

func BenchmarkSolve(b *testing.B) { benchmarkFamilies(b, 1, nil) }

func BenchmarkSixteenSides(b *testing.B) { benchmarkFamilies(b, 16, nil) }

func BenchmarkChainRichardson(b *testing.B) {
	benchmarkFamilies(b, 1, &solver.Options{Method: solver.Chain, Iteration: solver.Richardson})
}
