package markov_test

import (
	"context"
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

// The chains here fill in too much to be eliminated, so they are iterated.

const dimension = 11

// cube returns the walk that sets each bit at the rate up and clears it at the
// rate 1, and the small chain of the number of bits that are set.
func cube(up float64) (g *laplacian.Graph, lumped *oracle) {
	var edges, levels [][3]float64
	for u := range 1 << dimension {
		for bit := 1; bit < 1<<dimension; bit *= 2 {
			if u&bit == 0 {
				edges = append(edges, [3]float64{float64(u), float64(u | bit), up}, [3]float64{float64(u | bit), float64(u), 1})
			}
		}
	}
	for k := 0.0; k < dimension; k++ {
		levels = append(levels, [3]float64{k, k + 1, (dimension - k) * up}, [3]float64{k + 1, k, k + 1})
	}
	return graphOf(1<<dimension, edges...), newOracle(graphOf(dimension+1, levels...), true)
}

func onCube(byLevel []float64) []float64 {
	return tabulate(1<<dimension, func(u float64) float64 { return byLevel[bits.OnesCount(uint(u))] })
}

func TestIteratedAnswersAreAsRightAsTheySay(t *testing.T) {
	g, lumped := cube(0.5)
	c, top := must(markov.New(g, rates)), 1<<dimension-1
	h := must(c.HittingTimes(ctx, []int{0}))
	require.Positive(t, h.Iterations)
	near(t, onCube(testgraph.Floats(lumped.hitting(0))), h.Values, h.Error)

	committor := onCube(testgraph.Floats(lumped.committor([]int{dimension}, []int{0})))
	for _, q := range []*markov.Result{must(c.Committor(ctx, []int{top}, []int{0})), must(c.BackwardCommittor(ctx, []int{top}, []int{0}))} {
		near(t, committor, q.Values, q.Error)
	}
}

// The reward is odd under a symmetry that keeps the target, so half the totals are exactly 0.
func TestIteratedRewardsThatCancel(t *testing.T) {
	g, _ := cube(1)
	reward := tabulate(g.Order(), func(u float64) float64 { return float64(int(u)&1 - int(u)>>1&1) })
	got := must(must(markov.New(g, nil)).Rewards(ctx, []int{0}, reward))
	for u := range reward {
		reward[u] *= dimension / 2.0 // it is an eigenvector of P, with the eigenvalue 1 − 2/dimension
	}
	near(t, reward, got.Values, got.Error)
	noted(t, got.Stats, "cancel at 1023 states")
}

func TestKemenyOfTheCube(t *testing.T) {
	g, _ := cube(1)
	want, done := 0.0, 0.0
	for k := 1; k <= dimension; k++ {
		want += float64(combin.Binomial(dimension, k)) * dimension / float64(2*k)
	}
	k := must(must(markov.New(g, &markov.Options{Probes: 16, Progress: func(stage string, _ int, value float64) {
		if stage == "kemeny" {
			done = value
		}
	}})).Kemeny(ctx))
	require.InDelta(t, want, k.Value, 4*k.StandardError)
	require.Less(t, k.Error, 0.005)
	require.Equal(t, 1.0, done)
}

func TestDynamicStartsFromEarlierAnswers(t *testing.T) {
	g := testgraph.RandomStrong(3000, 24_000, 1, 1)
	d := must(markov.NewDynamic(g, nil))
	answers := func(c interface {
		HittingTimes(context.Context, []int) (*markov.Result, error)
		Committor(context.Context, []int, []int) (*markov.Result, error)
		LongRun(context.Context, int) (*markov.Result, error)
	}) []*markov.Result {
		return []*markov.Result{must(c.HittingTimes(ctx, []int{0})), must(c.Committor(ctx, []int{0}, []int{1})), must(c.LongRun(ctx, 0))}
	}
	answers(d)
	compare := func(updates ...laplacian.Update) (warm, fresh []*markov.Result) {
		require.NoError(t, d.Apply(updates...))
		warm, fresh = answers(d), answers(must(d.Chain()))
		for k := range warm {
			near(t, fresh[k].Values, warm[k].Values, warm[k].Error+fresh[k].Error)
		}
		return warm, fresh
	}
	warm, fresh := compare(laplacian.Update{From: 5, To: 9, Weight: 1e-4})
	for k := range warm {
		require.Less(t, warm[k].Iterations, fresh[k].Iterations, "question %d", k)
	}
	n := g.Order()
	compare(laplacian.Update{From: 7, To: n, Weight: 1e3}, laplacian.Update{From: n, To: 8, Weight: 1})
	warm, _ = compare(laplacian.Update{Op: laplacian.Delete, From: n, To: 8})
	require.True(t, math.IsInf(warm[0].Values[7], 1))
	compare(laplacian.Update{From: n, To: 0, Weight: 1})
}
