package markov_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

// large is a size, cut down in a short run.
func large(size int) int {
	if testing.Short() {
		return size / 20
	}
	return size
}

func tabulate(n int, f func(u float64) float64) []float64 {
	x := make([]float64, n)
	for u := range x {
		x[u] = f(float64(u))
	}
	return x
}

func TestLongFairWalk(t *testing.T) {
	n := large(100_000)
	c, end, last := must(markov.New(testgraph.Path(n, 1, 1), nil)), n-1, float64(n-1)
	require.Equal(t, []int{2}, c.Classes().Period)
	near(t, tabulate(n, func(u float64) float64 { return last*last - u*u }), must(c.HittingTimes(ctx, []int{end})).Values, 1e-8)
	committor := tabulate(n, func(u float64) float64 { return u / last })
	near(t, committor, must(c.Committor(ctx, []int{end}, []int{0})).Values, 1e-8)
	near(t, committor, must(c.BackwardCommittor(ctx, []int{end}, []int{0})).Values, 1e-8)
	require.InEpsilon(t, 2*last*last, must(c.CommuteTime(ctx, 0, end)).Value, 1e-8)
	require.InEpsilon(t, 1/last, must(c.Escape(ctx, 0, []int{end})).Value, 1e-8)
}

// A walk of billions of steps gains left of the middle what it loses right of it.
func TestRewardsThatCancelOverALongWalk(t *testing.T) {
	half := large(40_000)
	n, h := 2*half+1, float64(half)
	reward := tabulate(n, func(u float64) float64 { return 0.1 * float64(cmp.Compare(h, u)) })
	got := must(must(markov.New(testgraph.Path(n, 0.3, 0.3), nil)).Rewards(ctx, []int{0, n - 1}, reward))
	near(t, tabulate(n, func(u float64) float64 { return 0.1 * (h - u) * (h - math.Abs(h-u)) }), got.Values, 1e-8)
}

func TestLongOneWayPath(t *testing.T) {
	n := large(300_000)
	c := must(markov.New(testgraph.Path(n, 1, 0), nil))
	classes := c.Classes()
	require.Equal(t, []int{n, 1}, []int{classes.Count, classes.Closed})
	near(t, tabulate(n, func(u float64) float64 { return float64(n-1) - u }), must(c.HittingTimes(ctx, []int{n - 1})).Values, 1e-8)
	near(t, append(slices.Repeat([]float64{1}, n-1), inf), must(c.Visits(ctx, 0, nil)).Values, 1e-8)
	require.Equal(t, []int{n}, must(markov.New(testgraph.Cycle(n), nil)).Classes().Period)
}

// manyClasses is a state that enters each of count cycles, of 1 to 3 states, with equal chance.
func manyClasses(count int) (g *laplacian.Graph, stationary []float64) {
	var edges []laplacian.Edge
	stationary = []float64{0}
	for class := range count {
		first, size := len(stationary), 1+class%3
		edges = append(edges, laplacian.Edge{From: 0, To: first, Weight: 1})
		for k := range size {
			edges = append(edges, laplacian.Edge{From: first + k, To: first + (k+1)%size, Weight: float64(1 + k)})
			stationary = append(stationary, 1/float64(size))
		}
	}
	return must(laplacian.New(len(stationary), edges)), stationary
}

func TestVeryManyClasses(t *testing.T) {
	count := large(60_000)
	g, want := manyClasses(count)
	c := must(markov.New(g, nil))
	d := must(c.Stationary(ctx))
	require.Equal(t, count, d.Count)
	near(t, want, d.Values, 1e-14)
	for u := range want {
		want[u] /= float64(count)
	}
	near(t, want, must(c.LongRun(ctx, 0)).Values, 1e-12)
}

// Each step up is a quarter as likely as a step down, so π(u) = ¾ 4⁻ᵘ.
func TestBeyondTheRangeOfFloat64(t *testing.T) {
	const n = 2000
	c := must(markov.New(testgraph.Path(n, 1, 4), rates))
	inRange := func(x float64) float64 {
		if x < 0x1p-1022 {
			return 0
		}
		return x
	}
	d := must(c.Stationary(ctx))
	near(t, tabulate(n, func(u float64) float64 { return inRange(math.Ldexp(0.75, -2*int(u))) }), d.Values, 1e-8)
	noted(t, d.Stats, "too small for a float64 are given as 0: 1489")

	h := must(c.HittingTimes(ctx, []int{n - 1}))
	require.Equal(t, inf, h.Values[0])
	noted(t, h.Stats, "too large")
	noted(t, must(c.ReturnTimes(ctx)).Stats, "too large")
	noted(t, must(c.Rewards(ctx, []int{n - 1}, slices.Repeat([]float64{-1}, n))).Stats, "too large")

	// The chain is reversible, so its two committors are the same.
	for _, ask := range []func(targets, avoid []int) *markov.Result{
		func(targets, avoid []int) *markov.Result { return must(c.Committor(ctx, targets, avoid)) },
		func(targets, avoid []int) *markov.Result { return must(c.BackwardCommittor(ctx, targets, avoid)) },
	} {
		down, up := ask([]int{0}, []int{n - 1}), ask([]int{n - 1}, []int{0})
		near(t, tabulate(n, func(u float64) float64 { return 1 - math.Ldexp(1, 2*(int(u)-n+1)) }), down.Values, 1e-8)
		up.Values[n-1-511] = 0x1p-1022 // on the very edge of the range, where either answer is right
		near(t, tabulate(n, func(u float64) float64 { return inRange(math.Ldexp(1, 2*(int(u)-n+1))) }), up.Values, 1e-8)
		noted(t, up.Stats, "too small")
	}
}

// The walk leaves the well after some 4¹⁰⁰⁰ steps, through a left door twice as wide as the right.
func TestAbsorptionAfterAnAstronomicalWait(t *testing.T) {
	const half = 1000
	var edges [][3]float64
	for u := 1.0; u < 2*half; u++ {
		left, right := 1.0, 1.0
		if u < half {
			right = 4
		} else if u > half {
			left = 4
		} else {
			left = 2
		}
		edges = append(edges, [3]float64{u, u - 1, left}, [3]float64{u, u + 1, right})
	}
	c := chainOf(nil, 2*half+1, edges...)
	near(t, []float64{2.0 / 3, 1.0 / 3}, must(c.Absorption(ctx, half)).Values, 1e-8)
	require.InEpsilon(t, 2.0/3, must(c.Reach(ctx, []int{0})).Values[half], 1e-8)
}

// withStationary divides each row of an Eulerian graph by a p spread over some
// decades, which makes p the stationary distribution of the rates.
func withStationary(g *laplacian.Graph, decades float64) (*laplacian.Graph, []float64) {
	rng, total := rand.New(rand.NewPCG(1, 2)), 0.0
	p := tabulate(g.Order(), func(float64) float64 { return math.Pow(10, -decades*rng.Float64()) })
	var edges []laplacian.Edge
	for e := range g.Edges() {
		edges = append(edges, laplacian.Edge{From: e.From, To: e.To, Weight: e.Weight / p[e.From]})
	}
	for _, x := range p {
		total += x
	}
	for u := range p {
		p[u] /= total
	}
	return must(laplacian.New(g.Order(), edges)), p
}

func TestStationaryOverAHundredDecades(t *testing.T) {
	for _, name := range testgraph.Eulerian {
		t.Run(name, func(t *testing.T) {
			g, want := withStationary(testgraph.Make(name, max(3000, large(10_000)), 1), 100)
			near(t, want, must(must(markov.New(g, rates)).Stationary(ctx)).Values, 1e-8)
		})
	}
}

func TestKemenyOfKnownChains(t *testing.T) {
	const n = 300
	for name, test := range map[string]struct {
		g    *laplacian.Graph
		want float64
	}{
		"cycle": {testgraph.Cycle(n), (n - 1) / 2.0},
		"path":  {testgraph.Path(n, 1, 1), (2*(n-1)*(n-1) + 1) / 6.0},
	} {
		k := must(must(markov.New(test.g, nil)).Kemeny(ctx))
		require.InEpsilon(t, test.want, k.Value, k.Error, name)
		require.Zero(t, k.StandardError)
	}

	const long = 3000
	k := must(must(markov.New(testgraph.Path(long, 1, 1), nil)).Kemeny(ctx))
	require.InDelta(t, (2*(long-1)*(long-1)+1)/6.0, k.Value, 4*k.StandardError)
	require.Less(t, k.Error, 0.01)
	require.False(t, k.Proven)
	noted(t, k.Stats, "64 random probes")
}

// Over many seeds, the misses of the estimate must be of the size of its standard error.
func TestKemenyStandardErrorIsHonest(t *testing.T) {
	for name, g := range map[string]*laplacian.Graph{
		"random":     testgraph.RandomStrong(120, 500, 3, 1),
		"drift":      testgraph.Path(150, 1, 5),
		"metastable": testgraph.JoinedCliques(3, 20, 1e-6),
	} {
		const seeds = 20
		want, squares := must(must(markov.New(g, nil)).Kemeny(ctx)).Value, 0.0
		for seed := range uint64(seeds) {
			k := must(must(markov.New(g, &markov.Options{Probes: 24, Seed: seed})).Kemeny(ctx))
			squares += math.Pow((k.Value-want)/k.StandardError, 2)
		}
		require.InDelta(t, 1.1, math.Sqrt(squares/seeds), 0.6, name)
	}
}
