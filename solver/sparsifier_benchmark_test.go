package solver_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// BenchmarkSparseMethods times whole solves to 1e-8, set-up included.
func BenchmarkSparseMethods(b *testing.B) {
	for _, c := range []struct {
		name string
		g    *laplacian.Graph
	}{
		{"dense", testgraph.Make("dense", 500000, 1)},
		{"streets", testgraph.Make("streets", 20000, 1)},
		{"cliques", testgraph.JoinedCliques(8, 100, 1e-3)},
	} {
		l, rhs := c.g.Laplacian(), testgraph.RHS(c.g.Order(), 1)
		for _, method := range sparseMethods {
			for _, iteration := range []solver.Iteration{solver.AutoIteration, solver.Richardson} {
				b.Run(fmt.Sprint(c.name, "/", method, "/", iteration), func(b *testing.B) {
					for b.Loop() {
						result, err := solver.Solve(ctx, l, rhs, &solver.Options{Method: method, Iteration: iteration})
						require.NoError(b, err)
						b.ReportMetric(float64(result.Iterations), "iterations")
					}
				})
			}
		}
	}
}

// BenchmarkApproximate times a batch of 100 updates and an approximate solve. Beside
// it, for every tenth batch, are a fresh solve and the approximation's true error.
func BenchmarkApproximate(b *testing.B) {
	for _, edges := range []int{1e6, 1e7} {
		b.Run(fmt.Sprintf("dense/%dM", edges/1e6), func(b *testing.B) {
			g := testgraph.Make("dense", edges, 1)
			d, err := solver.NewDynamic(ctx, g, nil)
			require.NoError(b, err)
			for _, eps := range []float64{0.9, 0.5} {
				b.Run(fmt.Sprint("eps=", eps), func(b *testing.B) { benchmarkApproximate(b, d, g, eps) })
			}
		})
	}
}

func benchmarkApproximate(b *testing.B, d *solver.Dynamic, g *laplacian.Graph, eps float64) {
	random, start := rand.New(rand.NewPCG(1, 8)), time.Now()
	_, err := d.Approximate(ctx, make([]float64, g.Order()), eps)
	require.NoError(b, err)
	setUp := time.Since(start)
	var fresh time.Duration
	var worst float64
	batches, solves := 0, 0
	var rough *solver.Approximation
	for b.Loop() {
		b.StopTimer()
		rhs := testgraph.RHS(g.Order(), random.Uint64())
		var batch []laplacian.Update
		for len(batch) < 100 {
			batch = append(batch, nearbyCycle(g, random, 4)...)
		}
		b.StartTimer()
		require.NoError(b, d.Apply(batch...))
		rough, err = d.Approximate(ctx, rhs, eps)
		b.StopTimer()
		require.NoError(b, err)
		if batches++; batches%10 == 1 {
			a := d.Matrix()
			start := time.Now()
			exact, err := solver.Solve(ctx, a, rhs, nil)
			fresh, solves = fresh+time.Since(start), solves+1
			require.NoError(b, err)
			worst = max(worst, energyError(a, rough.X, exact.X))
		}
		b.StartTimer()
	}
	b.ReportMetric(setUp.Seconds(), "setup-s")
	b.ReportMetric(1e3*fresh.Seconds()/float64(solves), "fresh-ms")
	b.ReportMetric(float64(fresh)/float64(solves)/(float64(b.Elapsed())/float64(batches)), "times-faster")
	b.ReportMetric(float64(rough.Edges), "edges")
	b.ReportMetric(float64(rough.Iterations), "iterations")
	b.ReportMetric(worst, "true-error")
}
