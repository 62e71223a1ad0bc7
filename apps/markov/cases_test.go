package markov_test

import (
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/laplacian"
)

var (
	inf   = math.Inf(1)
	rates = &markov.Options{Rates: true}
)

// must returns an answer, and panics on an error, which fails the test.
func must[T any](answer T, err error) T {
	if err != nil {
		panic(err)
	}
	return answer
}

// graphOf takes edges as from, to and weight.
func graphOf(n int, edges ...[3]float64) *laplacian.Graph {
	var list []laplacian.Edge
	for _, e := range edges {
		list = append(list, laplacian.Edge{From: int(e[0]), To: int(e[1]), Weight: e[2]})
	}
	return must(laplacian.New(n, list))
}

func chainOf(opts *markov.Options, n int, edges ...[3]float64) *markov.Chain {
	return must(markov.New(graphOf(n, edges...), opts))
}

// near checks each entry relative to its own size.
func near(t *testing.T, want, got []float64, tol float64) {
	t.Helper()
	require.Len(t, got, len(want))
	for u, x := range want {
		if got[u] != x && !(math.Abs(got[u]/x-1) <= tol) {
			t.Fatalf("state %d is %g, not %g", u, got[u], x)
		}
	}
}

func noted(t *testing.T, stats markov.Stats, words string) {
	t.Helper()
	require.Contains(t, strings.Join(stats.Notes, "\n"), words)
}

func TestPeriodicChain(t *testing.T) {
	c := chainOf(nil, 3, [][3]float64{{0, 1, 1}, {1, 0, 1}, {1, 2, 1}, {2, 1, 1}}...)
	require.Equal(t, []int{2}, c.Classes().Period)
	near(t, []float64{0.25, 0.5, 0.25}, must(c.Stationary(ctx)).Values, 1e-15)
	near(t, []float64{4, 3, 0}, must(c.HittingTimes(ctx, []int{2})).Values, 1e-15)
}

func TestSeveralClosedClasses(t *testing.T) {
	c := chainOf(nil, 4, [][3]float64{{0, 1, 1}, {0, 3, 3}, {1, 2, 1}, {2, 1, 1}, {3, 3, 1}}...)
	d := must(c.Stationary(ctx))
	require.Equal(t, 2, d.Count)
	near(t, []float64{0, 0.5, 0.5, 0}, d.Of(0), 1e-15)
	near(t, []float64{0, 0, 0, 1}, d.Of(1), 1e-15)
	near(t, []float64{0, 0.125, 0.125, 0.75}, must(c.LongRun(ctx, 0)).Values, 1e-15)
}

func TestTinyProbabilities(t *testing.T) {
	c := chainOf(nil, 3, [][3]float64{{0, 0, 1}, {0, 1, 1e-20}, {1, 0, 1}, {1, 2, 1e-20}, {2, 1, 1}}...)
	near(t, []float64{1, 1e-20, 1e-40}, must(c.Stationary(ctx)).Values, 1e-15)
	near(t, []float64{1e40, 1e40, 0}, must(c.HittingTimes(ctx, []int{2})).Values, 1e-15)
	require.InEpsilon(t, 1e-40, must(c.Escape(ctx, 0, []int{2})).Value, 1e-15)
}

func TestUncertainArrival(t *testing.T) {
	c := chainOf(nil, 3, [][3]float64{{0, 1, 1}, {0, 2, 1}}...)
	require.Empty(t, c.Notes())
	h := must(c.HittingTimes(ctx, []int{1}))
	require.Equal(t, []float64{inf, 0, inf}, h.Values)
	require.Equal(t, "graph", h.Method)
	require.True(t, h.Proven)
	noted(t, h.Stats, "not certain from 2 states")
	require.Equal(t, []float64{0.5, 1, 0}, must(c.Reach(ctx, []int{1})).Values)
	require.Equal(t, []float64{1, 0, 0}, must(c.HittingTimes(ctx, []int{1, 2})).Values)

	// A chance of failure that rounds away beside 1 still makes the time infinite.
	c = chainOf(nil, 3, [][3]float64{{0, 1, 1}, {0, 2, 1e-30}}...)
	require.Equal(t, inf, must(c.HittingTimes(ctx, []int{1})).Values[0])
}

func TestWalkOrRates(t *testing.T) {
	edges := [][3]float64{{0, 1, 3}, {1, 0, 5}}
	near(t, []float64{0.5, 0.5}, must(chainOf(nil, 2, edges...).Stationary(ctx)).Values, 1e-15)
	near(t, []float64{0.625, 0.375}, must(chainOf(rates, 2, edges...).Stationary(ctx)).Values, 1e-15)
}

// In discrete time the scale of a row means nothing, however extreme.
func TestRowsOfExtremeSize(t *testing.T) {
	g := graphOf(3, [][3]float64{{0, 1, 1.5e308}, {0, 2, 1.5e308}, {1, 0, 5e-324}, {1, 1, 1.5e-323}, {2, 0, 1e-200}, {2, 1, 1e-300}}...)
	c, o := must(markov.New(g, nil)), newOracle(g, false)
	d := must(c.Stationary(ctx))
	agree(t, o.stationary(), d.Values, d.Stats)
	visits := must(c.Visits(ctx, 0, []int{2}))
	agree(t, vector(3, func(u int) *big.Rat { return o.visits(0, u, []int{2}) }), visits.Values, visits.Stats)
	rewards := must(c.Rewards(ctx, []int{2}, []float64{1e10, 1e-10, 0}))
	agree(t, o.rewards([]int{2}, []*big.Rat{rat(1e10), rat(1e-10), rat(0)}), rewards.Values, rewards.Stats)
	require.Equal(t, 1.5e308, g.Weight(0, 1), "the graph is left alone")

	_, err := markov.New(g, rates)
	require.ErrorIs(t, err, markov.ErrNotFinite)
}

func TestRewardsThatCancel(t *testing.T) {
	line := chainOf(nil, 4, [][3]float64{{0, 1, 3}, {1, 2, 0.1}, {2, 3, 7}}...)
	got := must(line.Rewards(ctx, []int{3}, []float64{1e25, 1, -1e25, 0}))
	near(t, []float64{1, -1e25, -1e25, 0}, got.Values, got.Error)

	// By symmetry the middle total is exactly 0, and the others are not float64s.
	ruin := chainOf(nil, 5, [][3]float64{{1, 0, 0.3}, {1, 2, 0.4}, {2, 1, 1}, {2, 3, 1}, {3, 2, 0.4}, {3, 4, 0.3}, {1, 1, 0.1}, {3, 3, 0.1}}...)
	got = must(ruin.Rewards(ctx, []int{0, 4}, []float64{0, 1, 0, -1, 0}))
	near(t, []float64{0, 8.0 / 7, 0, -8.0 / 7, 0}, got.Values, 1e-14)
	noted(t, got.Stats, "cancel at 1 state")

	// Each of 1e100 steps gains or loses 1, which no correction can see through.
	slow := chainOf(nil, 3, [][3]float64{{0, 1, 1}, {1, 0, 3}, {1, 2, 1e-100}}...)
	got, err := slow.Rewards(ctx, []int{2}, []float64{1, -1, 0})
	if err == nil {
		near(t, []float64{0, -1, 0}, got.Values, got.Error)
	} else {
		require.ErrorIs(t, err, markov.ErrNotConverged)
		require.Greater(t, got.Error, 1e-8)
		noted(t, got.Stats, "nearly cancel")
	}
}

func TestMissedToleranceComesWithTheAnswer(t *testing.T) {
	c := chainOf(&markov.Options{Tol: 1e-18, Rates: true}, 2, [][3]float64{{0, 1, 1}, {1, 0, 2}}...)
	d, err := c.Stationary(ctx)
	require.ErrorIs(t, err, markov.ErrNotConverged)
	near(t, []float64{2.0 / 3, 1.0 / 3}, d.Values, d.Error)
	h, err := c.HittingTimes(ctx, []int{0})
	require.ErrorIs(t, err, markov.ErrNotConverged)
	near(t, []float64{0, 0.5}, h.Values, h.Error)
}

// The time spent in state 1 is below the range of a float64, but the flow through it is not.
func TestAbsorptionThroughFastStates(t *testing.T) {
	c := chainOf(rates, 5, [][3]float64{{0, 1, 1e-200}, {0, 3, 1}, {1, 2, 1e200}, {1, 4, 3e200}}...)
	near(t, []float64{0.25e-200, 1, 0.75e-200}, must(c.Absorption(ctx, 0)).Values, 1e-14)
}
