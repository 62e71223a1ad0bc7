package entrywise

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/internal/report"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/solver/internal/certify"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// iterative makes a small chain go the way of one that is too large to eliminate.
var iterative = []string{option.Exact}

func options(tol float64, skip ...string) ladder.Options {
	return ladder.Options{Common: option.Common{Tol: tol, Method: option.Auto, Iteration: option.Auto, Threads: 1}, Skip: skip}
}

// outcome is how an answer was found, and how right it says it is.
type outcome struct {
	certify.Bound
	report.Report
}

func stationary(t testing.TB, w kernel.CSR, opts ladder.Options) ([]exact.Wide, outcome) {
	worker := (&ladder.Workers{Options: &opts}).Take()
	a, err := Stationary(t.Context(), worker, mmatrix.New(w, nil), opts)
	require.NoError(t, err)
	return a.X, outcome{a.Bound, worker.Report}
}

// The exact answers carry rounding errors of about this size themselves.
const oracleError = 1e-13

func exactStationary(t *testing.T, w kernel.CSR) []exact.Wide {
	lu, err := exact.Factor(t.Context(), w, nil, exact.Options{})
	require.NoError(t, err)
	return lu.Stationary()
}

func exactSolution(t *testing.T, w kernel.CSR, q stopped) []exact.Wide {
	lu, err := exact.Factor(t.Context(), w, q.slack, exact.Options{})
	require.NoError(t, err)
	x := Widen(q.b)
	lu.SolveWide(x, x, q.transpose)
	return x
}

func requireHonest(t *testing.T, got, want []exact.Wide, r outcome, tol float64, name string) {
	require.LessOrEqual(t, r.Error, tol, "%s by %s", name, r.Stages)
	require.LessOrEqual(t, worstError(got, want), r.Error+oracleError, "%s by %s", name, r.Stages)
}

func solveWide(t testing.TB, w kernel.CSR, q stopped, opts ladder.Options) ([]exact.Wide, outcome) {
	worker := (&ladder.Workers{Options: &opts}).Take()
	a, err := New(mmatrix.New(w, q.slack), opts).Solve(t.Context(), worker, [][]exact.Wide{Widen(q.b)}, q.transpose)
	require.NoError(t, err, q.name)
	return a[0].X, outcome{a[0].Bound, worker.Report}
}

func TestIterationsAreHonestOnHardChains(t *testing.T) {
	for i, c := range hardChains() {
		if testing.Short() && i%4 != 0 {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			w := c.make(2400)
			opts := options([]float64{1e-8, 1e-3, 1e-10}[i%3], iterative...)
			opts.Seed = uint64(i)
			p, r := stationary(t, w, opts)
			requireHonest(t, p, exactStationary(t, w), r, opts.Tol, "stationary")
			for _, q := range stoppedQuestions(w) {
				x, r := solveWide(t, w, q, opts)
				requireHonest(t, x, exactSolution(t, w, q), r, opts.Tol, q.name)
			}
		})
	}
}

func TestEstimatesAreHonestWhereNoProofExists(t *testing.T) {
	opts := options(1e-8, option.Exact, option.Aggregation, ladder.Anchors)
	for _, w := range []kernel.CSR{clusters(4000, 3, 1e-13), clusters(4000, 20, 1e-20), queues(4000, 100)} {
		q := stoppedQuestions(w)[3]
		x, r := solveWide(t, w, q, opts)
		require.False(t, r.Proven)
		requireHonest(t, x, exactSolution(t, w, q), r, 1e-8, q.name)
	}
}

// driftingJumps is a walk on a line that may jump far, and does so by the given mean.
func driftingJumps(drift int32) kernel.CSR {
	const n, reach = 900, 200
	random := rand.New(rand.NewPCG(1, 1))
	var from, to []int32
	var rates []float64
	for u := range int32(n) {
		for v := max(0, u-reach); v < min(n, u+reach); v++ {
			from, to = append(from, u), append(to, v)
			rates = append(rates, (1+random.Float64())*math.Exp(-math.Pow(float64(v-u-drift)/55, 2)))
		}
	}
	return kernel.Assemble(nil, n, from, to, rates).OffDiagonal(nil)
}

// These drifts spread the probabilities over 5, 10 and more than 20 decades.
func TestTwoLevelOnUnevenFlows(t *testing.T) {
	for drift, method := range map[int32]string{10: ladder.TwoLevel, 20: ladder.TwoLevel, 60: option.Jacobi} {
		w := driftingJumps(drift)
		p, r := stationary(t, w, options(1e-10))
		requireHonest(t, p, exactStationary(t, w), r, 1e-10, "drift")
		require.Equal(t, method, r.Main.Method, "drift %d", drift)
		require.LessOrEqual(t, r.Stages[0].Steps, 60)
	}
}

func TestChoiceOfMethod(t *testing.T) {
	for method, w := range map[string]kernel.CSR{
		"two-level": family("kernel", 250000),
		"exact":     family("wells", 10000),
	} {
		p, r := stationary(t, w, options(1e-8))
		require.Equal(t, method, r.Main.Method)
		require.True(t, r.Proven)
		requireHonest(t, p, exactStationary(t, w), r, 1e-8, method)
	}
}

// dividedRows returns rates whose stationary vector spans 100 decades, and that vector.
func dividedRows(name string, edges int, smooth bool) (kernel.CSR, []exact.Wide) {
	w, rng := family(name, edges), rand.New(rand.NewPCG(3, 3))
	p := make([]float64, w.Rows())
	for u := range p {
		p[u] = math.Pow(10, -100*rng.Float64())
		if smooth {
			p[u] = math.Pow(10, -100*float64(u)/float64(len(p)))
		}
	}
	want := Widen(p)
	exact.Normalize(want)
	return reweigh(w, func(u, _ int) float64 { return 1 / p[u] }), want
}

func TestRowsDividedByAChosenDistribution(t *testing.T) {
	for i, name := range testgraph.Eulerian {
		w, want := dividedRows(name, 5000, i%2 == 0)
		for _, skip := range [][]string{nil, iterative} {
			p, _ := stationary(t, w, options(1e-8, skip...))
			require.Less(t, worstError(p, want), 1e-8, name)
		}
	}
}

func TestTightTolerancesMeasureTheRounding(t *testing.T) {
	w := testgraph.CSR(testgraph.Path(20000, 0.3, 0.3))
	p, r := stationary(t, w, options(1e-12))
	require.LessOrEqual(t, r.Error, 1e-12)
	require.LessOrEqual(t, worstError(p, Widen(kernel.Filled(20000, 1.0/20000))), r.Error)

	// From u, leaving by the left end takes (u+1)(2n−u)/2 moves.
	q := stopped{slack: make([]float64, 20000), b: kernel.Filled(20000, 0.3)}
	q.slack[0] = 0.3
	x, r := solveWide(t, w, q, options(6e-12))
	require.LessOrEqual(t, r.Error, 6e-12)
	for u := range x {
		require.InEpsilon(t, float64((u+1)*(40000-u)/2), x[u].Float(), r.Error)
	}
}

func TestEntriesBeyondAFloatAreKept(t *testing.T) {
	p, r := stationary(t, testgraph.CSR(testgraph.Path(20000, 1, 2)), options(1e-8))
	for u := range p {
		require.InEpsilon(t, 1, p[u].Div(exact.Scaled(1, int64(-u-1))).Float(), r.Error)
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
	slack, b := make([]float64, n), make([]float64, n)
	slack[n-1], slack[5], b[n/2] = 1, 0.1, 1
	for _, skip := range [][]string{nil, {option.Exact, option.ILU}} {
		s := New(mmatrix.New(w, slack), options(1e-8, skip...))
		var x [4][]Answer
		var errs [4]error
		var group sync.WaitGroup
		for i := range x {
			group.Go(func() { x[i], errs[i] = s.Solve(t.Context(), ladder.NewWorker(1), [][]exact.Wide{Widen(b)}, i%2 == 1) })
		}
		group.Wait()
		for i := range x {
			require.NoError(t, errs[i])
			require.Equal(t, x[i%2], x[i])
			require.Contains(t, x[i][0].X, exact.Wide{})
			want := exactSolution(t, w, stopped{slack: slack, b: b, transpose: i%2 == 1})
			requireHonest(t, x[i][0].X, want, outcome{Bound: x[i][0].Bound}, 1e-8, "layered")
		}
	}
}

func TestCacheSparesTheSetUp(t *testing.T) {
	w := queues(8000, 10)
	balance, hitting := options(1e-8, option.Exact), options(1e-8, option.Exact)
	balance.Cache, hitting.Cache = new(ladder.Cache), new(ladder.Cache)
	q := stoppedQuestions(w)[0]
	q.slack[0] = 1
	for round := range 3 {
		p, first := stationary(t, w, balance)
		requireHonest(t, p, exactStationary(t, w), first, 1e-8, "stationary")
		x, second := solveWide(t, w, q, hitting)
		requireHonest(t, x, exactSolution(t, w, q), second, 1e-8, q.name)
		for _, stage := range append(first.Stages, second.Stages...) {
			require.Equal(t, round > 0, stage.Reused, "%v in round %d", stage, round)
		}
		w = reweigh(w, func(u, v int) float64 { return 1 + float64(max(0, 1-(u+7*v+round)%500)) })
	}

	// The cache of some other chain must do no harm.
	w = randomChain(8*w.Rows(), 8, 1)
	p, r := stationary(t, w, balance)
	requireHonest(t, p, exactStationary(t, w), r, 1e-8, "another chain")
}

func TestAnyStartWillDo(t *testing.T) {
	w := randomChain(4000, 1, 1)
	want, n := exactStationary(t, w), w.Rows()
	lone := make([]float64, n)
	lone[3] = 1
	for _, start := range [][]float64{make([]float64, n), kernel.Filled(n, math.NaN()), kernel.Filled(n, -1.0), lone, {1}} {
		opts := options(1e-8, iterative...)
		opts.Cache = &ladder.Cache{Answers: [2][]exact.Wide{nil, Widen(start)}}
		p, r := stationary(t, w, opts)
		requireHonest(t, p, want, r, 1e-8, "start")
	}
}

func TestMissedToleranceAndCancellation(t *testing.T) {
	w := randomChain(8000, 1, 1)
	p, r := stationary(t, w, options(1e-30))
	requireHonest(t, p, exactStationary(t, w), r, 1e-12, "best answer")

	for _, skip := range [][]string{nil, {option.Exact, option.ILU}} {
		ctx, cancel := context.WithCancel(t.Context())
		opts := options(1e-8, skip...)
		opts.Progress = func(string, int, float64) { cancel() }
		_, err := Stationary(ctx, ladder.NewWorker(1), mmatrix.New(w, nil), opts)
		require.ErrorIs(t, err, context.Canceled)
		cancel()
	}
}

func benchmarkChains(b *testing.B, solve func(w kernel.CSR, opts ladder.Options) outcome) {
	for _, c := range hardChains() {
		b.Run(c.name, func(b *testing.B) {
			w, opts := c.make(1e6), options(1e-8)
			opts.Threads = 0
			for b.Loop() {
				r := solve(w, opts)
				b.ReportMetric(r.Error*1e9, "error/1e-9")
				b.Log(r.Proven, r.Stages)
			}
		})
	}
}

func BenchmarkStationary(b *testing.B) {
	benchmarkChains(b, func(w kernel.CSR, opts ladder.Options) outcome {
		_, r := stationary(b, w, opts)
		return r
	})
}

func BenchmarkHittingTimes(b *testing.B) {
	benchmarkChains(b, func(w kernel.CSR, opts ladder.Options) outcome {
		_, r := solveWide(b, w, stoppedQuestions(w)[0], opts)
		return r
	})
}
