package markov_test

import (
	"math"
	"testing"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

func eachChain(b *testing.B, run func(b *testing.B, g *laplacian.Graph)) {
	for _, name := range testgraph.Chains {
		b.Run(name, func(b *testing.B) { run(b, testgraph.Make(name, 1_000_000, 1)) })
	}
}

func BenchmarkStationary(b *testing.B) {
	eachChain(b, func(b *testing.B, g *laplacian.Graph) {
		for b.Loop() {
			must(must(markov.New(g, rates)).Stationary(ctx))
		}
	})
}

// BenchmarkAnalysis is the part of BenchmarkStationary that comes before any solve.
func BenchmarkAnalysis(b *testing.B) {
	eachChain(b, func(b *testing.B, g *laplacian.Graph) {
		for b.Loop() {
			must(markov.New(g, rates)).Classes()
		}
	})
}

func BenchmarkHittingTimes(b *testing.B) {
	eachChain(b, func(b *testing.B, g *laplacian.Graph) {
		for b.Loop() {
			must(must(markov.New(g, rates)).HittingTimes(ctx, []int{0}))
		}
	})
}

// BenchmarkUpdates answers again after each batch of 100 changed rates.
func BenchmarkUpdates(b *testing.B) {
	eachChain(b, func(b *testing.B, g *laplacian.Graph) {
		d, u := must(markov.NewDynamic(g, rates)), 0
		must(d.Stationary(ctx))
		for b.Loop() {
			batch := make([]laplacian.Update, 100)
			for k := range batch {
				u = (u + 7919) % g.Order()
				to, weight := g.Out(u)
				batch[k] = laplacian.Update{From: u, To: int(to[0]), Weight: weight[0] / 2}
			}
			if err := d.Apply(batch...); err != nil {
				b.Fatal(err)
			}
			must(d.Stationary(ctx))
		}
	})
}

func BenchmarkManyClasses(b *testing.B) {
	g, _ := manyClasses(300_000)
	for b.Loop() {
		must(must(markov.New(g, nil)).Stationary(ctx))
	}
}

// BenchmarkHundredDecades reports the worst relative error of an entry, against the known answer.
func BenchmarkHundredDecades(b *testing.B) {
	for _, name := range testgraph.Eulerian {
		b.Run(name, func(b *testing.B) {
			g, want := withStationary(testgraph.Make(name, 250_000, 1), 100)
			worst := 0.0
			for b.Loop() {
				for u, p := range must(must(markov.New(g, rates)).Stationary(ctx)).Values {
					worst = max(worst, math.Abs(p/want[u]-1))
				}
			}
			b.ReportMetric(worst*1e9, "worst-error-ppb")
		})
	}
}
