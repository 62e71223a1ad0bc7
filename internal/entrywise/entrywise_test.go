package entrywise

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/testgraph"
)

// iterative makes a small chain go the way of one that is too large to eliminate.
const iterative = byExact | byLastResort

// The exact answers carry rounding errors of about this size themselves.
const oracleError = 1e-13

func exactStationary(t *testing.T, w kernel.CSR) []exact.Wide {
	p, _, err := exact.Stationary(t.Context(), w, exact.Options{})
	require.NoError(t, err)
	return p
}

func exactSolution(t *testing.T, w kernel.CSR, q stopped) []exact.Wide {
	lu, err := exact.Factor(t.Context(), w, q.exit, exact.Options{})
	require.NoError(t, err)
	x := widen(q.b)
	lu.SolveWide(x, x, q.transpose)
	return x
}

func requireHonest(t *testing.T, got, want []exact.Wide, r Report, tol float64, name string) {
	require.LessOrEqual(t, r.Error, tol, "%s by %s", name, r.Method)
	require.LessOrEqual(t, worstError(got, want), r.Error+oracleError, "%s by %s", name, r.Method)
}

func solveWide(t *testing.T, w kernel.CSR, q stopped, opts Options) ([]exact.Wide, Report) {
	s, err := New(t.Context(), w, q.exit, opts)
	require.NoError(t, err, q.name)
	x, r, err := s.solve(t.Context(), widen(q.b), q.transpose)
	require.NoError(t, err, q.name)
	return x, r
}

func TestIterationsAreHonestOnHardChains(t *testing.T) {
	for i, c := range hardChains() {
		if testing.Short() && i%4 != 0 {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			w := c.make(2400)
			opts := Options{skip: iterative, Tol: []float64{1e-8, 1e-3, 1e-10}[i%3], Seed: uint64(i), Threads: 1}
			p, r, err := StationaryWide(t.Context(), w, nil, opts)
			require.NoError(t, err)
			requireHonest(t, p, exactStationary(t, w), r, opts.Tol, "stationary")
			for _, q := range stoppedQuestions(w) {
				x, r := solveWide(t, w, q, opts)
				requireHonest(t, x, exactSolution(t, w, q), r, opts.Tol, q.name)
			}
		})
	}
}

func TestEstimatesAreHonestWhereNoProofExists(t *testing.T) {
	opts := Options{skip: iterative | byAnchors}
	for _, w := range []kernel.CSR{clusters(4000, 3, 1e-13), clusters(4000, 20, 1e-20), queues(4000, 100)} {
		q := stoppedQuestions(w)[3]
		x, r := solveWide(t, w, q, opts)
		require.False(t, r.Proven)
		requireHonest(t, x, exactSolution(t, w, q), r, 1e-8, q.name)
	}
}

func TestChoiceOfMethod(t *testing.T) {
	for method, w := range map[string]kernel.CSR{
		"sweeps": family("kernel", 250000),
		"exact":  family("wells", 10000),
	} {
		p, r, err := StationaryWide(t.Context(), w, nil, Options{})
		require.NoError(t, err)
		require.Equal(t, method, r.Method)
		require.True(t, r.Proven)
		requireHonest(t, p, exactStationary(t, w), r, 1e-8, method)
	}
}

// dividedRows returns rates whose stationary vector spans 100 decades, and that vector.
func dividedRows(name string, edges int, smooth bool) (kernel.CSR, []exact.Wide) {
	w, rng := family(name, edges), rand.New(rand.NewPCG(3, 3))
	p := make([]float64, w.Rows())
	for u := range p {
		if p[u] = math.Pow(10, -100*rng.Float64()); smooth {
			p[u] = math.Pow(10, -100*float64(u)/float64(len(p)))
		}
	}
	want := widen(p)
	exact.Normalize(want)
	return reweigh(w, func(u, _ int) float64 { return 1 / p[u] }), want
}

func TestRowsDividedByAChosenDistribution(t *testing.T) {
	for i, name := range testgraph.Eulerian {
		w, want := dividedRows(name, 5000, i%2 == 0)
		for _, skip := range []method{0, iterative} {
			p, _, err := StationaryWide(t.Context(), w, nil, Options{skip: skip})
			require.NoError(t, err, name)
			require.Less(t, worstError(p, want), 1e-8, name)
		}
	}
}

func TestTightTolerancesMeasureTheRounding(t *testing.T) {
	w := testgraph.CSR(testgraph.Path(20000, 0.3, 0.3))
	p, r, err := StationaryWide(t.Context(), w, nil, Options{Tol: 1e-12})
	require.NoError(t, err)
	require.LessOrEqual(t, worstError(p, widen(kernel.Filled(20000, 1.0/20000))), r.Error)

	// From u, leaving by the left end takes (u+1)(2n−u)/2 moves.
	q := stopped{exit: make([]float64, 20000), b: kernel.Filled(20000, 0.3)}
	q.exit[0] = 0.3
	x, r := solveWide(t, w, q, Options{Tol: 6e-12})
	require.LessOrEqual(t, r.Error, 6e-12)
	for u := range x {
		require.InEpsilon(t, float64((u+1)*(40000-u)/2), x[u].Float(), r.Error)
	}
}

func TestUnderflowsAreCountedAndSpoilNothing(t *testing.T) {
	p, r, err := Stationary(t.Context(), testgraph.CSR(testgraph.Path(20000, 1, 2)), nil, Options{})
	require.NoError(t, err)
	require.InDelta(t, 20000-1074, r.Underflows, 1)
	for u := range 1000 {
		require.InEpsilon(t, math.Ldexp(1, -u-1), p[u], r.Error)
	}
}

// layered returns a reducible graph: single vertices and large components in turn.
func layered() kernel.CSR {
	var b builder
	for c := range 3 {
		first := b.graph(randomChain(5000, 1, uint64(c)))
		b.edge(first+7, b.order, 1e-3)
		for range 50 {
			b.edge(b.order-1, b.order, 2)
		}
		b.edge(first+9, b.order-20, 1e-5)
		if first > 0 {
			b.edge(first-1, first+3, 1)
		}
	}
	return b.done()
}

func TestReducibleSystemsAndConcurrentSolves(t *testing.T) {
	w := layered()
	n := w.Rows()
	exit, b := make([]float64, n), make([]float64, n)
	exit[n-1], exit[5], b[n/2] = 1, 0.1, 1
	for _, skip := range []method{0, iterative | bySweeps} {
		s, err := New(t.Context(), w, exit, Options{skip: skip})
		require.NoError(t, err)
		var x [4][]float64
		var reports [4]Report
		var errs [4]error
		var group sync.WaitGroup
		for i := range x {
			group.Go(func() { x[i], reports[i], errs[i] = s.Solve(t.Context(), b, i%2 == 1) })
		}
		group.Wait()
		for i := range x {
			require.NoError(t, errs[i])
			require.Equal(t, x[i%2], x[i])
			require.Contains(t, x[i], 0.0)
			require.Zero(t, reports[i].Underflows)
			want := exactSolution(t, w, stopped{exit: exit, b: b, transpose: i%2 == 1})
			requireHonest(t, widen(x[i]), want, reports[i], 1e-8, "layered")
		}
	}
}

func TestMemorySparesTheEliminations(t *testing.T) {
	w, rescalings := queues(8000, 10), 0
	count := func(stage string, _ int, _ float64) {
		if stage == "rescale" {
			rescalings++
		}
	}
	stationary := Options{skip: iterative, Memory: new(Memory), Progress: count}
	hitting := Options{skip: iterative, Memory: new(Memory), Progress: count}
	q := stoppedQuestions(w)[0]
	q.exit[0] = 1
	for round := range 3 {
		rescalings = 0
		p, r, err := StationaryWide(t.Context(), w, nil, stationary)
		require.NoError(t, err)
		requireHonest(t, p, exactStationary(t, w), r, 1e-8, "stationary")
		x, r := solveWide(t, w, q, hitting)
		requireHonest(t, x, exactSolution(t, w, q), r, 1e-8, q.name)
		require.Equal(t, round == 0, rescalings > 0)
		w = reweigh(w, func(u, v int) float64 { return 1 + float64(max(0, 1-(u+7*v+round)%500)) })
	}

	// A memory of some other chain must do no harm.
	w = randomChain(8*w.Rows(), 8, 1)
	p, r, err := StationaryWide(t.Context(), w, nil, stationary)
	require.NoError(t, err)
	requireHonest(t, p, exactStationary(t, w), r, 1e-8, "another chain")
}

func TestAnyStartWillDo(t *testing.T) {
	w := randomChain(4000, 1, 1)
	want, n := exactStationary(t, w), w.Rows()
	lone := make([]float64, n)
	lone[3] = 1
	for _, start := range [][]float64{make([]float64, n), kernel.Filled(n, math.NaN()), kernel.Filled(n, -1.0), lone, {1}} {
		p, r, err := StationaryWide(t.Context(), w, start, Options{skip: iterative})
		require.NoError(t, err)
		requireHonest(t, p, want, r, 1e-8, "start")
	}
}

func TestMissedToleranceAndCancellation(t *testing.T) {
	w := randomChain(8000, 1, 1)
	p, r, err := Stationary(t.Context(), w, nil, Options{Tol: 1e-30})
	require.ErrorIs(t, err, fault.ErrNotConverged)
	requireHonest(t, widen(p), exactStationary(t, w), r, 1e-12, "best answer")

	for _, skip := range []method{0, iterative | bySweeps} {
		ctx, cancel := context.WithCancel(t.Context())
		_, _, err = Stationary(ctx, w, nil, Options{skip: skip, Progress: func(string, int, float64) { cancel() }})
		require.ErrorIs(t, err, context.Canceled)
		cancel()
	}
}

func BenchmarkStationary(b *testing.B) {
	for _, c := range hardChains() {
		b.Run(c.name, func(b *testing.B) {
			w := c.make(1e6)
			for b.Loop() {
				_, r, err := StationaryWide(b.Context(), w, nil, Options{})
				require.NoError(b, err)
				b.ReportMetric(float64(r.Iterations), "steps")
			}
		})
	}
}

func BenchmarkHittingTimes(b *testing.B) {
	for _, c := range hardChains() {
		b.Run(c.name, func(b *testing.B) {
			w := c.make(1e6)
			q := stoppedQuestions(w)[0]
			for b.Loop() {
				s, err := New(b.Context(), w, q.exit, Options{})
				require.NoError(b, err)
				_, _, err = s.Solve(b.Context(), q.b, q.transpose)
				require.NoError(b, err)
			}
		})
	}
}

func BenchmarkDividedRows(b *testing.B) {
	for _, name := range testgraph.Eulerian {
		for _, spread := range []string{"random", "smooth"} {
			b.Run(name+"/"+spread, func(b *testing.B) {
				w, want := dividedRows(name, 250000, spread == "smooth")
				for b.Loop() {
					p, _, err := StationaryWide(b.Context(), w, nil, Options{})
					require.NoError(b, err)
					b.ReportMetric(worstError(p, want)*1e12, "error/1e-12")
				}
			})
		}
	}
}
