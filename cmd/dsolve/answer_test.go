package main

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestLargestAgreesWithSorting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOf(rapid.SampledFrom([]float64{-1, 0, 1, 2, 3, math.Inf(1), math.NaN()})).Draw(t, "values")
		k := rapid.IntRange(1, 12).Draw(t, "k")
		order := make([]int, len(values))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(values[v], values[u]) })
		require.Equal(t, order[:min(k, len(order))], largest(values, k))
	})
}

func TestOutcomeKeepsTheWeakerClaim(t *testing.T) {
	var o outcome
	for _, other := range []outcome{{"exact", 1, math.NaN(), ""}, {"sweeps", 2, 1e-12, estimate}, {"exact", 3, 1e-9, bound}} {
		o.add(other)
	}
	require.Equal(t, outcome{"exact, sweeps", 6, 1e-9, estimate}, o)
}
