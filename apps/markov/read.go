package markov

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// How far a sum may lie from its target, relatively, and be put down to …
const (
	arithmeticGap = kernel.BalanceTolerance // … floating-point arithmetic
	printingGap   = 1e-5                    // … a file written with six digits
	typingGap     = 0.02                    // … a table typed with two
)

const byColumnHint = "to take entry (v, u) as the step u → v, read it by column (--by-column, or Options.ByColumn)"

// read returns the entries of src as they are given, and checks that they are read
// the right way round. A generator's diagonal is left out, or with killing negated.
func read(src laplacian.Source, opts Options) (weights kernel.CSR, notes []string, err error) {
	a, notes, err := entries(src)
	if err != nil {
		return a, nil, err
	}
	a, generator, err := checkSigns(a, opts)
	if err != nil {
		return a, nil, err
	}
	var note string
	switch {
	case opts.Killing && opts.Rates:
		a, err = negateDiagonal(a)
	case opts.Killing:
	case generator:
		note, err = checkGenerator(a, opts)
		a = a.OffDiagonal(nil)
	default:
		note, err = checkStochastic(a, opts)
		if note == "" && !opts.Rates {
			note = doubtShortRows(a, opts.ByColumn)
		}
	}
	if note != "" {
		notes = append(notes, note)
	}
	return a, notes, err
}

// entries returns src as a square matrix, and the doubts about how it was made.
func entries(src laplacian.Source) (a kernel.CSR, notes []string, err error) {
	var m *laplacian.Matrix
	switch src := src.(type) {
	case *laplacian.Dynamic:
		if src != nil {
			m = src.Matrix()
		}
	case *laplacian.Laplacian, graph.Graph:
	case mat.Matrix:
		m, err = laplacian.MatrixFrom(src)
		if err != nil {
			return a, nil, err
		}
	}
	if m == nil {
		g, err := laplacian.From(src)
		if err != nil {
			return a, nil, err
		}
		return kernel.NewCSR(g.CSR()), slices.Clone(g.Notes()), nil
	}
	if rows, cols := m.Dims(); rows != cols {
		return a, nil, fault.New(laplacian.ErrNotSquare, "the matrix of a chain must be square, and this one is %d×%d", rows, cols)
	}
	return kernel.NewCSR(m.CSR()), nil, nil
}

// checkSigns reports whether a is a generator, whose diagonal has negative entries.
// No other entry may be negative, but a 1 − Σ p that rounding took below 0 is dropped.
func checkSigns(a kernel.CSR, opts Options) (checked kernel.CSR, generator bool, err error) {
	if a.Positive(kernel.NewTeam(opts.Threads)) {
		return a, false, nil
	}
	sums := sync.OnceValue(func() []float64 { return lineSums(a, opts.ByColumn) })
	rounded := false
	for u := range a.Rows() {
		to, weight := a.Row(u)
		for k, w := range weight {
			switch {
			case w > 0:
			case int(to[k]) != u:
				return a, false, fault.New(laplacian.ErrNegative, "edge %v → %v has the negative weight %g", fault.V(u), fault.V(to[k]), w)
			case opts.Rates:
				generator = true
			case -w <= arithmeticGap*sums()[u]:
				rounded = true
			default:
				return a, false, fault.New(laplacian.ErrNegative,
					"edge %v → %v has the negative weight %g; if the matrix is a generator, read it as rates (--rates, or Options.Rates)", fault.V(u), fault.V(u), w)
			}
		}
	}
	if rounded {
		a = a.Filter(func(_ int, _ int32, w float64) bool { return w > 0 })
	}
	return a, generator, nil
}

// lineSums returns the sum of each row, or of each column.
func lineSums(a kernel.CSR, byColumn bool) []float64 {
	if !byColumn {
		return a.RowSums(nil)
	}
	sums := kernel.Make[float64](a.Rows())
	for k, v := range a.Index {
		sums[v] += a.Value[k]
	}
	return sums
}

// fitsBetter reports whether sums that miss their target by gap are on target,
// while those that miss it by other are not.
func fitsBetter(gap, other float64) bool {
	return gap <= typingGap && other > 4*gap+arithmeticGap
}

// beyondDoubt reports whether the rounding of a file cannot explain why one way fits better.
func beyondDoubt(gap, other float64) bool { return gap <= printingGap && other > printingGap }

// checkStochastic looks for a matrix that sums to 1 the other way round.
func checkStochastic(a kernel.CSR, opts Options) (note string, err error) {
	if opts.ByRow {
		return "", nil
	}
	columns, fractions := kernel.Make[float64](a.Rows()), false
	for k, w := range a.Value {
		v := a.Index[k]
		columns[v] += w
		if columns[v] > 1+typingGap && !opts.ByColumn {
			return "", nil // where most graphs leave, after a few edges
		}
		fractions = fractions || w != 1
	}
	columnGap, emptyColumns := gapFromOne(columns)
	rowGap, _ := gapFromOne(a.RowSums(nil))
	switch {
	case opts.ByColumn && fractions && fitsBetter(rowGap, columnGap):
		return "the rows of the matrix sum to 1 and its columns do not, yet it is read by column, as asked", nil
	case opts.ByColumn || !fitsBetter(columnGap, rowGap):
		return "", nil
	case emptyColumns && !fractions:
		return "", nil // an unweighted forest
	case emptyColumns || !fractions || opts.Rates || !beyondDoubt(columnGap, rowGap):
		return warning(1), nil
	}
	return "", refusal(1)
}

// gapFromOne returns the furthest that a sum other than 0 lies from 1, and whether any is 0.
func gapFromOne(sums []float64) (gap float64, zeros bool) {
	for _, s := range sums {
		if s == 0 {
			zeros = true
		} else {
			gap = max(gap, math.Abs(s-1))
		}
	}
	return gap, zeros
}

// checkGenerator compares the diagonal of a generator with its other entries.
func checkGenerator(a kernel.CSR, opts Options) (note string, err error) {
	n := a.Rows()
	diagonal, rows, columns := kernel.Make[float64](n), kernel.Make[float64](n), kernel.Make[float64](n)
	for u := range n {
		to, weight := a.Row(u)
		for k, v := range to {
			if int(v) == u {
				diagonal[u] = weight[k]
			} else {
				rows[u] += weight[k]
				columns[v] += weight[k]
			}
		}
	}
	gap := func(sums []float64) (worst float64) {
		for u, s := range sums {
			if s != -diagonal[u] {
				worst = max(worst, math.Abs(s+diagonal[u])/max(s, math.Abs(diagonal[u])))
			}
		}
		return worst
	}
	used, unused, lines := gap(rows), gap(columns), "rows"
	if opts.ByColumn {
		used, unused, lines = unused, used, "columns"
	}
	wrongWay, chosen := fitsBetter(unused, used), opts.ByRow || opts.ByColumn
	switch {
	case wrongWay && !chosen && beyondDoubt(unused, used):
		return "", refusal(0)
	case wrongWay && !chosen:
		return warning(0), nil
	case !wrongWay && used > printingGap && slices.Max(lineSums(a, opts.ByColumn)) <= -printingGap*slices.Min(diagonal):
		return fmt.Sprintf("the %s of the generator do not sum to 0 (the worst misses by %.2g of its rate); its diagonal is ignored; %s", lines, used, killingHint), nil
	case wrongWay || used > printingGap:
		return fmt.Sprintf("the %s of the generator do not sum to 0 (the worst misses by %.2g of its rate); its diagonal is ignored", lines, used), nil
	}
	return "", nil
}

func warning(sum int) string {
	return fmt.Sprintf("the columns of the matrix sum to %d and its rows do not, yet it is read by row; %s", sum, byColumnHint)
}

func refusal(sum int) error {
	return fault.New(ErrByColumn, "the columns of the matrix sum to %d and its rows do not; %s, or insist on rows (--by-row, or Options.ByRow)", sum, byColumnHint)
}
