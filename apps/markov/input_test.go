package markov_test

import (
	"context"
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

func square(entries ...float64) *mat.Dense {
	n := int(math.Sqrt(float64(len(entries))))
	return mat.NewDense(n, n, entries)
}

func TestMatrixByColumnIsRefused(t *testing.T) {
	for name, test := range map[string]struct {
		byColumn *mat.Dense
		rates    bool
	}{
		"stochastic": {square(0.9, 0.3, 0.1, 0.7), false},
		"six digits": {square(0.888889, 0.333333, 0.111111, 0.666666), false},
		"generator":  {square(-1, 3, 1, -3), true},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := markov.New(test.byColumn, &markov.Options{Rates: test.rates})
			require.ErrorIs(t, err, markov.ErrByColumn)
			require.ErrorContains(t, err, "--by-column")
			_, err = markov.NewDynamic(test.byColumn, &markov.Options{Rates: test.rates})
			require.ErrorIs(t, err, markov.ErrByColumn)

			for _, c := range []*markov.Chain{
				must(markov.New(test.byColumn, &markov.Options{Rates: test.rates, ByColumn: true})),
				must(markov.New(test.byColumn.T(), &markov.Options{Rates: test.rates})),
			} {
				d := must(c.Stationary(ctx))
				near(t, []float64{0.75, 0.25}, d.Values, 1e-5)
				require.Empty(t, d.Notes)
			}
			insisted := must(markov.New(test.byColumn, &markov.Options{Rates: test.rates, ByRow: true}))
			require.Less(t, must(insisted.Stationary(ctx)).Values[0], 0.5)
			wrongWay := must(markov.New(test.byColumn.T(), &markov.Options{Rates: test.rates, ByColumn: true}))
			noted(t, must(wrongWay.Stationary(ctx)).Stats, "columns")
		})
	}
}

func TestDoubtfulReadingsAreNoted(t *testing.T) {
	for name, test := range map[string]struct {
		matrix *mat.Dense
		rates  bool
		note   string
	}{
		"two digits":              {square(0.33, 0.9, 0.66, 0.1), false, "--by-column"},
		"nearly decomposable":     {square(1-1e-9, 3e-9, 1e-9, 1-3e-9), false, "--by-column"},
		"an empty column":         {square(0.5, 0, 0.5, 0), false, "--by-column"},
		"a map":                   {square(1, 1, 0, 0), false, "--by-column"},
		"stochastic, as rates":    {square(0.9, 0.3, 0.1, 0.7), true, "--by-column"},
		"generator of two digits": {square(-0.33, 3, 0.333, -3), true, "--by-column"},
		"leaking generator":       {square(-2, 1, 1, -5), true, "diagonal is ignored"},
		"doubly stochastic":       {square(0.1, 0.9, 0.9, 0.1), false, ""},
		"row stochastic":          {square(0.9, 0.1, 0.3, 0.7), false, ""},
		"counts":                  {square(90, 10, 3, 7), false, ""},
		"absorbing generator":     {square(-2, 2, 0, 0), true, ""},
	} {
		t.Run(name, func(t *testing.T) {
			c := must(markov.New(test.matrix, &markov.Options{Rates: test.rates}))
			if test.note == "" {
				require.Empty(t, c.Notes())
			} else {
				noted(t, must(c.Stationary(ctx)).Stats, test.note)
				noted(t, must(c.Reach(ctx, []int{0})).Stats, test.note)
			}
		})
	}
}

func TestEverySourceGivesTheSameChain(t *testing.T) {
	g := testgraph.RandomStrong(6, 20, 2, 1)
	want := must(must(markov.New(g, rates)).Stationary(ctx)).Values
	generator := testgraph.Laplacian(g)
	generator.Scale(-1, generator)
	signed := must(laplacian.NewDynamicMatrix(must(laplacian.MatrixFrom(generator.T()))))
	for _, src := range []laplacian.Source{g.Gonum(), g.Adjacency().Sparse(), g.Laplacian(), laplacian.NewDynamic(g), generator.T(), signed} {
		require.Equal(t, want, must(must(markov.New(src, rates)).Stationary(ctx)).Values, "%T", src)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestBadInput(t *testing.T) {
	g := testgraph.Path(3, 1, 2)
	c, reducible := must(markov.New(g, nil)), must(markov.New(testgraph.Path(3, 1, 0), nil))
	for k, test := range []struct{ got, want error }{
		{errorOf(markov.New(nil, nil)), laplacian.ErrSource},
		{errorOf(markov.New((*laplacian.Dynamic)(nil), nil)), laplacian.ErrSource},
		{errorOf(markov.New((*mat.Dense)(nil), nil)), laplacian.ErrSource},
		{errorOf(markov.New(&laplacian.Graph{}, nil)), markov.ErrSize},
		{errorOf(markov.New(mat.NewDense(2, 3, nil), nil)), laplacian.ErrNotSquare},
		{errorOf(markov.New(square(0, math.NaN(), 1, 0), nil)), markov.ErrNotFinite},
		{errorOf(markov.New(square(1, -1, -1, 1), rates)), laplacian.ErrNegative},
		{errorOf(markov.New(square(-1, 1, 1, -1), nil)), laplacian.ErrNegative},
		{errorOf(markov.New(g, &markov.Options{Tol: math.NaN()})), markov.ErrOption},
		{errorOf(markov.New(g, &markov.Options{Tol: -1})), markov.ErrOption},
		{errorOf(markov.New(g, &markov.Options{Probes: 1})), markov.ErrOption},
		{errorOf(markov.New(g, &markov.Options{Threads: -1})), markov.ErrOption},
		{errorOf(markov.NewDynamic(g, &markov.Options{ByRow: true, ByColumn: true})), markov.ErrOption},
		{errorOf(c.HittingTimes(ctx, nil)), markov.ErrSet},
		{errorOf(c.HittingTimes(ctx, []int{3})), markov.ErrVertex},
		{errorOf(c.Committor(ctx, []int{0}, []int{-1})), markov.ErrVertex},
		{errorOf(c.Committor(ctx, []int{0, 1}, []int{1})), markov.ErrSet},
		{errorOf(c.BackwardCommittor(ctx, []int{0}, []int{0})), markov.ErrSet},
		{errorOf(c.Rewards(ctx, []int{0}, []float64{1})), markov.ErrSize},
		{errorOf(c.Rewards(ctx, []int{0}, []float64{1, inf, 1})), markov.ErrNotFinite},
		{errorOf(c.Rewards(ctx, []int{0}, []float64{1, 1e308, 1})), markov.ErrNotFinite},
		{errorOf(c.LongRun(ctx, 3)), markov.ErrVertex},
		{errorOf(c.LongRunFrom(ctx, []float64{0, 0, 0})), markov.ErrSet},
		{errorOf(c.LongRunFrom(ctx, []float64{2, -1, 0})), laplacian.ErrNegative},
		{errorOf(c.Absorption(ctx, -1)), markov.ErrVertex},
		{errorOf(c.CommuteTime(ctx, 0, 3)), markov.ErrVertex},
		{errorOf(c.Escape(ctx, 3, []int{0})), markov.ErrVertex},
		{errorOf(c.Visits(ctx, 3, nil)), markov.ErrVertex},
		{errorOf(c.Visits(ctx, 0, []int{3})), markov.ErrVertex},
		{errorOf(reducible.Kemeny(ctx)), markov.ErrReducible},
	} {
		require.ErrorIs(t, test.got, test.want, "case %d", k)
	}
	require.ErrorContains(t, errorOf(markov.New(square(-1, 1, 1, -1), nil)), "--rates")
	require.ErrorContains(t, errorOf(markov.New(square(0, 2, -1, 0), nil)), "edge 1 → 0")
}

func TestCancelledContext(t *testing.T) {
	c := must(markov.New(testgraph.Path(5, 1, 2), nil))
	done, cancel := context.WithCancel(ctx)
	cancel()
	for k, err := range []error{
		errorOf(c.Stationary(done)), errorOf(c.LongRun(done, 0)), errorOf(c.ReturnTimes(done)),
		errorOf(c.HittingTimes(done, []int{0})), errorOf(c.Rewards(done, []int{0}, make([]float64, 5))),
		errorOf(c.Reach(done, []int{0})), errorOf(c.BackwardCommittor(done, []int{0}, []int{4})),
		errorOf(c.CommuteTime(done, 0, 4)), errorOf(c.Escape(done, 0, []int{4})),
		errorOf(c.Visits(done, 0, []int{4})), errorOf(c.Kemeny(done)),
	} {
		require.ErrorIs(t, err, context.Canceled, "case %d", k)
	}
}

func TestConcurrentQuestionsGiveTheSameBits(t *testing.T) {
	c := must(markov.New(testgraph.RandomStrong(200, 800, 3, 1), nil))
	var answers [4][]float64
	var group sync.WaitGroup
	for k := range answers {
		group.Go(func() {
			answers[k] = append(must(c.Stationary(ctx)).Values, must(c.BackwardCommittor(ctx, []int{0}, []int{1})).Values...)
		})
	}
	group.Wait()
	for _, answer := range answers[1:] {
		require.Equal(t, answers[0], answer)
	}
}

func TestDynamicBatchesAndGenerators(t *testing.T) {
	d := must(markov.NewDynamic(square(-3, 3, 5, -5), rates))
	before := must(d.Chain())
	var refused *laplacian.UpdateError
	require.ErrorAs(t, d.Apply(laplacian.Update{From: 0, To: 2, Weight: 1}, laplacian.Update{From: 1, To: 0, Weight: -1}), &refused)
	require.Equal(t, 1, refused.Index)
	near(t, []float64{0.625, 0.375}, must(d.Stationary(ctx)).Values, 1e-15)

	batch := []laplacian.Update{
		{Op: laplacian.Set, From: 0, To: 1, Weight: 15},
		{Op: laplacian.Set, From: 0, To: 0, Weight: -15},
		{Op: laplacian.Delete, From: 1, To: 1},
	}
	require.NoError(t, d.Apply(batch...))
	require.Equal(t, -15.0, batch[1].Weight, "the updates are left alone")
	near(t, []float64{0.25, 0.75}, must(d.Stationary(ctx)).Values, 1e-15)
	near(t, []float64{0.625, 0.375}, must(before.Stationary(ctx)).Values, 1e-15)

	require.NoError(t, d.Apply(laplacian.Update{From: 2, To: 2, Weight: -1}))
	near(t, []float64{0.25, 0.75, 1}, must(d.Stationary(ctx)).Values, 1e-15)
	near(t, []float64{1, 0, 0}, must(d.BackwardCommittor(ctx, []int{0}, []int{1})).Values, 0)
}
