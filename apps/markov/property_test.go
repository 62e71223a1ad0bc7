package markov_test

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

var ctx = context.Background()

// trial is a small random chain with its oracle, and states to ask about.
type trial struct {
	*rand.Rand
	graph          *laplacian.Graph
	opts           markov.Options
	chain          *markov.Chain
	oracle         *oracle
	targets, avoid []int
	start          int
}

// weight draws small integers, or in a wild chain numbers over 40 decades.
func weight(rng *rand.Rand, wild bool) float64 {
	if wild {
		return float64(1+rng.IntN(1000)) * math.Ldexp(1, rng.IntN(130)-80)
	}
	return float64(1 + rng.IntN(3))
}

// newTrial draws a chain that often has several classes, dead ends and self-loops.
func newTrial(t *testing.T, seed uint64, irreducible bool) trial {
	rng := rand.New(rand.NewPCG(seed, 1))
	n, wild := 1+rng.IntN(7), rng.IntN(2) == 0
	var edges []laplacian.Edge
	for range rng.IntN(3*n + 1) {
		edges = append(edges, laplacian.Edge{From: rng.IntN(n), To: rng.IntN(n), Weight: weight(rng, wild)})
	}
	if irreducible || rng.IntN(4) == 0 {
		for u := range n {
			edges = append(edges, laplacian.Edge{From: u, To: (u + 1) % n, Weight: weight(rng, wild)})
		}
	}
	g, err := laplacian.New(n, edges)
	require.NoError(t, err)
	r := trial{Rand: rng, graph: g, start: rng.IntN(n), opts: markov.Options{Rates: rng.IntN(2) == 0, ByColumn: rng.IntN(4) == 0}}
	if r.opts.ByRow = !r.opts.ByColumn; r.opts.ByColumn {
		r.graph = g.Reverse()
	}
	r.chain, err = markov.New(r.graph, &r.opts)
	require.NoError(t, err)
	r.oracle = newOracle(g, r.opts.Rates)
	order, some := rng.Perm(n), min(n, 1+rng.IntN(2))
	r.targets, r.avoid = order[:some], order[some:min(n, some+rng.IntN(3))]
	return r
}

func eachTrial(t *testing.T, count int, irreducible bool, check func(t *testing.T, r trial)) {
	for seed := range count {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { check(t, newTrial(t, uint64(seed), irreducible)) })
	}
}

const trials = 150

func TestClassesMatchTheDefinition(t *testing.T) {
	eachTrial(t, trials, false, func(t *testing.T, r trial) {
		classes, leads, closed := r.chain.Classes(), r.oracle.leads(nil), r.oracle.closedClasses()
		require.Equal(t, len(closed), classes.Closed)
		for k, class := range closed {
			require.Equal(t, class, classes.States(k))
		}
		require.Equal(t, classes.Count-1, int(slices.Max(classes.Label)))
		require.Nil(t, classes.States(classes.Count))
		for u, class := range classes.Label {
			require.Equal(t, r.oracle.period(u), classes.Period[class], "state %d", u)
			for v, other := range classes.Label {
				require.Equal(t, leads[u][v] && leads[v][u], class == other)
			}
		}
	})
}

func TestStationaryMatchesFractions(t *testing.T) {
	eachTrial(t, trials, false, func(t *testing.T, r trial) {
		d, err := r.chain.Stationary(ctx)
		require.NoError(t, err)
		agree(t, r.oracle.stationary(), d.Values, d.Stats)
		want := slices.Repeat([]int32{-1}, r.oracle.n)
		for k, class := range r.oracle.closedClasses() {
			only := make([]float64, r.oracle.n)
			for _, u := range class {
				want[u], only[u] = int32(k), d.Values[u]
			}
			require.Equal(t, only, d.Of(k))
		}
		require.Equal(t, want, d.Class)
		require.Nil(t, d.Of(d.Count))
	})
}

func TestLongRunAndAbsorptionMatchFractions(t *testing.T) {
	eachTrial(t, trials, false, func(t *testing.T, r trial) {
		point := vector(r.oracle.n, func(u int) *big.Rat { return indicator(u == r.start) })
		got, err := r.chain.LongRun(ctx, r.start)
		require.NoError(t, err)
		agree(t, r.oracle.longRun(point), got.Values, got.Stats)

		got, err = r.chain.Absorption(ctx, r.start)
		require.NoError(t, err)
		agree(t, r.oracle.absorption(point), got.Values, got.Stats)

		initial := make([]float64, r.oracle.n)
		for range 3 {
			initial[r.IntN(len(initial))] = weight(r.Rand, true)
		}
		got, err = r.chain.LongRunFrom(ctx, initial)
		require.NoError(t, err)
		agree(t, r.oracle.longRun(testgraph.Rats(initial)), got.Values, got.Stats)
	})
}

func TestHittingTimesAndRewardsMatchFractions(t *testing.T) {
	eachTrial(t, 2*trials, false, func(t *testing.T, r trial) {
		got, err := r.chain.HittingTimes(ctx, r.targets)
		require.NoError(t, err)
		agree(t, r.oracle.hitting(r.targets...), got.Values, got.Stats)

		reward := make([]float64, r.oracle.n)
		for u := range reward {
			reward[u] = float64(r.IntN(5) - 2)
		}
		got, err = r.chain.Rewards(ctx, r.targets, reward)
		require.NoError(t, err)
		agree(t, r.oracle.rewards(r.targets, testgraph.Rats(reward)), got.Values, got.Stats)
	})
}

// The reward of one state is chosen so that its total is what rounding leaves of 0.
func TestCancellingRewardsAreRightOrSayTheyAreNot(t *testing.T) {
	met := 0
	eachTrial(t, trials, true, func(t *testing.T, r trial) {
		if slices.Contains(r.targets, r.start) {
			met++
			return
		}
		reward := make([]float64, r.oracle.n)
		for u := range reward {
			reward[u] = r.Float64()
		}
		reward[r.start] = 0
		gains := r.oracle.rewards(r.targets, testgraph.Rats(reward))[r.start]
		reward[r.start], _ = over(minus(rat(0), gains), r.oracle.visits(r.start, r.start, r.targets)).Float64()
		got, err := r.chain.Rewards(ctx, r.targets, reward)
		if err != nil {
			require.ErrorIs(t, err, markov.ErrNotConverged)
			require.Greater(t, got.Error, 1e-8)
			return
		}
		met++
		want := r.oracle.rewards(r.targets, testgraph.Rats(reward))
		if got.Values[r.start] == 0 && want[r.start].Sign() != 0 {
			require.Contains(t, got.Notes[0], "cancel")
			share, _ := over(want[r.start], gains).Float64()
			require.Less(t, math.Abs(share), 1e-19)
			want[r.start] = rat(0)
		}
		agree(t, want, got.Values, got.Stats)
	})
	require.Greater(t, met, trials*9/10)
}

func TestCommittorsMatchFractions(t *testing.T) {
	eachTrial(t, 2*trials, false, func(t *testing.T, r trial) {
		got, err := r.chain.Reach(ctx, r.targets)
		require.NoError(t, err)
		agree(t, r.oracle.committor(r.targets, nil), got.Values, got.Stats)

		got, err = r.chain.Committor(ctx, r.targets, r.avoid)
		require.NoError(t, err)
		agree(t, r.oracle.committor(r.targets, r.avoid), got.Values, got.Stats)

		got, err = r.chain.BackwardCommittor(ctx, r.targets, r.avoid)
		require.NoError(t, err)
		for u, pi := range r.oracle.stationary() {
			if pi.Sign() == 0 && !slices.Contains(r.targets, u) && !slices.Contains(r.avoid, u) {
				require.True(t, math.IsNaN(got.Values[u]))
				got.Values[u] = 0
			}
		}
		agree(t, r.oracle.reversed().committor(r.targets, r.avoid), got.Values, got.Stats)
	})
}

func TestWalkQuantitiesMatchFractions(t *testing.T) {
	eachTrial(t, trials, false, func(t *testing.T, r trial) {
		o, other := r.oracle, r.targets[0]
		commute, err := r.chain.CommuteTime(ctx, r.start, other)
		require.NoError(t, err)
		want := dot([]*big.Rat{rat(1), rat(1)}, []*big.Rat{o.hitting(other)[r.start], o.hitting(r.start)[other]})
		agree(t, []*big.Rat{want}, []float64{commute.Value}, commute.Stats)

		escape, err := r.chain.Escape(ctx, r.start, r.targets)
		if slices.Contains(r.targets, r.start) {
			require.ErrorIs(t, err, markov.ErrSet)
		} else {
			require.NoError(t, err)
			agree(t, []*big.Rat{o.escape(r.start, r.targets)}, []float64{escape.Value}, escape.Stats)
		}

		got, err := r.chain.Visits(ctx, r.start, r.avoid)
		require.NoError(t, err)
		agree(t, vector(o.n, func(u int) *big.Rat { return o.visits(r.start, u, r.avoid) }), got.Values, got.Stats)

		got, err = r.chain.ReturnTimes(ctx)
		require.NoError(t, err)
		agree(t, vector(o.n, o.returnTime), got.Values, got.Stats)
	})
}

func TestKemenyMatchesFractions(t *testing.T) {
	eachTrial(t, trials/2, true, func(t *testing.T, r trial) {
		k, err := r.chain.Kemeny(ctx)
		require.NoError(t, err)
		require.Zero(t, k.StandardError)
		fromStart := vector(r.oracle.n, func(v int) *big.Rat { return r.oracle.hitting(v)[r.start] })
		agree(t, []*big.Rat{dot(r.oracle.stationary(), fromStart)}, []float64{k.Value}, k.Stats)
	})
}

func TestDynamicMatchesFractions(t *testing.T) {
	eachTrial(t, trials/5, false, func(t *testing.T, r trial) {
		d, err := markov.NewDynamic(r.graph, &r.opts)
		require.NoError(t, err)
		plain := laplacian.NewDynamic(r.graph)
		for range 5 {
			for range r.IntN(4) {
				n := min(8, plain.Order()+1)
				update := laplacian.Update{Op: laplacian.Op(r.IntN(3)), From: r.IntN(n), To: r.IntN(n), Weight: weight(r.Rand, false)}
				if update.Op == laplacian.Subtract {
					update.Op, update.Weight = laplacian.Set, 0
				}
				_, err := plain.Apply(update)
				require.NoError(t, err)
				require.NoError(t, d.Apply(update))
			}
			g := plain.Graph()
			if r.opts.ByColumn {
				g = g.Reverse()
			}
			o := newOracle(g, r.opts.Rates)
			require.Equal(t, o.n, d.Order())
			pi, err := d.Stationary(ctx)
			require.NoError(t, err)
			agree(t, o.stationary(), pi.Values, pi.Stats)
			check := func(want []*big.Rat) func(*markov.Result, error) {
				return func(got *markov.Result, err error) {
					require.NoError(t, err)
					agree(t, want, got.Values, got.Stats)
				}
			}
			check(o.longRun(vector(o.n, func(u int) *big.Rat { return indicator(u == r.start) })))(d.LongRun(ctx, r.start))
			check(o.hitting(r.targets...))(d.HittingTimes(ctx, r.targets))
			check(o.rewards(r.targets, o.constant(-3)))(d.Rewards(ctx, r.targets, slices.Repeat([]float64{-3}, o.n)))
			check(o.committor(r.targets, nil))(d.Reach(ctx, r.targets))
			check(o.committor(r.targets, r.avoid))(d.Committor(ctx, r.targets, r.avoid))
		}
	})
}
