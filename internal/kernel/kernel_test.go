package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

func randomVector(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func TestAssemblyAgreesWithGoAtEverySmallLength(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 70 {
		// The offset of 1 leaves the vectors unaligned, and a guard follows each result.
		x, y, z := randomVector(random, n+1)[1:], randomVector(random, n), randomVector(random, n)
		fast, plain := append(make([]float64, n), 7), append(make([]float64, n), 7)
		pair := func(a, b float64) []float64 { return []float64{a, b} }
		require.InDeltaSlice(t, pair(dot2Go(x, y, z)), pair(dot2(x, y, z)), 1e-12)
		require.InDeltaSlice(t, pair(axpyGo(plain[:n], x, 0.3, y, z)), pair(axpy(fast[:n], x, 0.3, y, z)), 1e-12)
		require.InDeltaSlice(t, plain, fast, 1e-14)
		require.InDeltaSlice(t, pair(axpyGo(plain[:n], x, 2, y, plain)), pair(axpy(fast[:n], x, 2, y, fast)), 1e-11)
		combineGo(plain[:n], x, 0.3, y, -2, z)
		combine(fast[:n], x, 0.3, y, -2, z)
		require.InDeltaSlice(t, plain, fast, 1e-14)
		scaleGo(plain[:n], 3, x)
		scale(fast[:n], 3, x)
		require.Equal(t, plain, fast)
	}
}

func TestNormAtTheEndsOfTheRange(t *testing.T) {
	ops := NewVectors(nil)
	for _, unit := range []float64{1e-300, 1, 1e300} {
		require.InEpsilon(t, 5*unit, ops.Norm([]float64{3 * unit, 0, -4 * unit}), 1e-15)
	}
	require.Zero(t, ops.Norm([]float64{0}))
	require.True(t, math.IsNaN(ops.Norm([]float64{1, math.NaN()})))
}

func TestTeamRunsEveryPartOnce(t *testing.T) {
	team := NewTeam(4)
	for round := range 2000 {
		counts := make([]atomic.Int32, round%9)
		team.Run(len(counts), func(p int) { counts[p].Add(1) })
		for p := range counts {
			require.EqualValues(t, 1, counts[p].Load())
		}
	}
}

func TestAssembleAndTransposeMatchAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, m := range []int{0, 5, 300, 40000} {
		const rows, cols = 200, 150
		row, col, value := make([]int32, m), make([]int32, m), make([]float64, m)
		want := map[[2]int]float64{}
		for k := range m {
			row[k], col[k], value[k] = random.Int32N(rows), random.Int32N(cols), float64(random.IntN(5)-2)
			want[[2]int{int(row[k]), int(col[k])}] += value[k]
		}
		team := NewTeam(3)
		a := Assemble(team, rows, row, col, value)
		transposed, nonzero := a.Transpose(team, cols), 0
		for at, v := range want {
			if a.At(at[0], at[1]) != v || transposed.At(at[1], at[0]) != v {
				t.Fatalf("entry %v is not %g", at, v)
			}
			if v != 0 {
				nonzero++
			}
		}
		require.Equal(t, nonzero, a.Len())
		require.Equal(t, a, transposed.Transpose(nil, rows))
	}
}

func TestComponentsMatchReachability(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 300 {
		n := 1 + random.IntN(14)
		var from, to []int32
		for range random.IntN(2 * n) {
			from, to = append(from, random.Int32N(int32(n))), append(to, random.Int32N(int32(n)))
		}
		a := Assemble(nil, n, from, to, nil)
		reaches, joined := closure(n, from, to), closure(n, slices.Concat(from, to), slices.Concat(to, from))
		strong, strongCount := StrongComponents(a)
		weak, weakCount := WeakComponents(a)
		require.EqualValues(t, strongCount-1, slices.Max(strong))
		require.EqualValues(t, weakCount-1, slices.Max(weak))
		for u := range n {
			for v := range n {
				if (strong[u] == strong[v]) != (reaches[u][v] && reaches[v][u]) || reaches[u][v] && strong[u] > strong[v] || (weak[u] == weak[v]) != joined[u][v] {
					t.Fatalf("%d and %d are mislabelled in %v → %v", u, v, from, to)
				}
			}
		}
	}
}

// closure is Warshall's algorithm.
func closure(n int, from, to []int32) [][]bool {
	reaches := make([][]bool, n)
	for u := range reaches {
		reaches[u] = make([]bool, n)
		reaches[u][u] = true
	}
	for k, u := range from {
		reaches[u][to[k]] = true
	}
	for via := range n {
		for u := range n {
			for v := range n {
				reaches[u][v] = reaches[u][v] || reaches[u][via] && reaches[via][v]
			}
		}
	}
	return reaches
}

func TestRowProductsMatchExactFractions(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	x := randomVector(random, 50)
	for n := range 70 {
		index, value, want := make([]int32, n), randomVector(random, n), new(big.Rat)
		rat := func(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }
		for k := range index {
			index[k] = random.Int32N(50)
			want.Add(want, new(big.Rat).Mul(rat(value[k]), rat(x[index[k]])))
		}
		// Taking the rounded sum away leaves only what a float64 cannot hold.
		rounded, _ := want.Float64()
		rest, _ := want.Sub(want, rat(rounded)).Float64()
		require.InDelta(t, rounded, RowDot(index, value, x), 1e-13)
		start := Careful{}.Plus(-1, rounded)
		fast, plain := start.PlusRow(index, value, x), start.plusRowGo(index, value, x)
		require.InDelta(t, rest, fast.High+fast.Low, 1e-28)
		require.InDelta(t, rest, plain.High+plain.Low, 1e-28)
		require.InDelta(t, plain.Size, fast.Size, 1e-12)
	}
}

func TestSymmetric(t *testing.T) {
	start, index := []int32{0, 1, 3, 4}, []int32{1, 0, 2, 1}
	require.True(t, NewCSR(start, index, []float64{1, 1, 2, 2}).Symmetric(nil))
	require.False(t, NewCSR(start, index, []float64{1, 1, 2, 3}).Symmetric(nil), "a weight differs")
	require.False(t, NewCSR(start, []int32{1, 2, 0, 1}, []float64{1, 2, 1, 2}).Symmetric(nil), "a row is not sorted")
	require.False(t, NewCSR([]int32{0, 1, 2, 3}, []int32{1, 0, 1}, []float64{1, 1, 2}).Symmetric(nil), "an entry below the diagonal has no mirror")
}

func TestSymmetricFindsOneChangeAnywhere(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	from, to := randomGraph(random, 600, 20000, 600)
	a, team := Assemble(nil, 600, slices.Concat(from, to), slices.Concat(to, from), nil).OffDiagonal(nil), NewTeam(3)
	require.True(t, a.Symmetric(team))
	for range 100 {
		k := random.IntN(a.Len())
		a.Value[k]++
		require.False(t, a.Symmetric(team))
		a.Value[k]--
	}
}

func TestOffDiagonalMatchesAFilter(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for _, cluster := range []int{5, 100} {
		from, to := randomGraph(random, 3000, 90000, cluster)
		a := Assemble(nil, 3000, from, to, randomVector(random, len(from)))
		off := a.OffDiagonal(NewTeam(3))
		require.Equal(t, a.Filter(func(i int, j int32, _ float64) bool { return int(j) != i }), off)
		require.True(t, off.OffDiagonal(nil).Is(off))
	}
}

func TestAddAllMatchesExactFractions(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	for n := range 70 {
		terms, rest := randomVector(random, n), big.NewRat(3, 1)
		sum := Double{Hi: 3}.AddAll(terms)
		for _, term := range append(terms, -sum.Hi, -sum.Lo) {
			rest.Add(rest, new(big.Rat).SetFloat64(term))
		}
		lost, _ := rest.Float64()
		require.InDelta(t, 0, lost, 1e-28)
	}
}

func TestUnclearedArraysOutliveACollection(t *testing.T) {
	var arrays [][]float64
	for k, n := range []int{0, 1, largeArray/8 - 1, largeArray / 8, hugePage} {
		arrays = append(arrays, Uncleared[float64](n))
		require.Len(t, arrays[k], n)
		copy(arrays[k], Filled(n, float64(k)))
		runtime.GC()
	}
	for k, array := range arrays {
		require.True(t, slices.Equal(Filled(len(array), float64(k)), array))
	}
}

func TestRowLoopsAgreeWithGoOnEveryRange(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 10))
	const n = 40
	for _, entries := range []int{0, 30, 90, 400} {
		from, to := randomGraph(random, n, entries, n)
		a := Assemble(nil, n, from, to, randomVector(random, entries))
		x, diagonal := randomVector(random, n), randomVector(random, n)
		start := a.Transpose(nil, n).Start
		for hi := range n + 1 {
			lo := random.IntN(hi + 1)
			fast, plain := make([]float64, n), make([]float64, n)
			productRows(fast, x, diagonal, &a, lo, hi)
			productRowsGo(plain, x, diagonal, &a, lo, hi)
			require.InDeltaSlice(t, plain, fast, 1e-13)

			var results [2]CSR
			for k, scatter := range []func(to, from *CSR, next []int32, lo, hi int){scatterRows, scatterRowsGo} {
				results[k] = NewCSR(slices.Clone(start), make([]int32, a.Len()), make([]float64, a.Len()))
				scatter(&results[k], &a, results[k].Start, lo, hi)
			}
			require.Equal(t, results[1], results[0])
		}
	}
}
