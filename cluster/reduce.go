package cluster

import (
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/cluster/internal/spread"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/ranks"
	"github.com/eulerian-go/dsolve/solver"
)

// reduction writes the matrix as S·M, where S holds the signs of its diagonal, and M is
// a walk's matrix or the transpose of one.
//
// Where signs are mixed, each rank gives each of its vertices a twin that stands for −x,
// and an entry of the wrong sign joins a vertex to a twin (Gremban's reduction).
type reduction struct {
	// input is the matrix as it was given. For a graph it has the weights that M has off its diagonal.
	input   spread.Matrix
	isGraph bool

	walk      *spread.Walk
	transpose bool
	sign      []float64 // nil for all positive
	twins     bool      // vertex v is 2v of the walk, and its twin 2v + 1
	// raised is nil, or what M has on its diagonal beyond a matrix that is not dominant.
	raised []float64
	// notDominant is nil, or names the row or column that falls furthest short.
	notDominant error
}

// reduceGraph takes the Laplacian D_out − Wᵀ of the graph, or its transpose.
func reduceGraph(team *kernel.Team, g spread.Matrix, transpose bool) (*reduction, error) {
	out := g.With(g.OffDiagonal(nil))
	in, err := out.Transpose(team)
	if err != nil {
		return nil, err
	}
	r := &reduction{isGraph: true, walk: spread.NewWalk(team, out, in, nil), transpose: !transpose}
	r.input = r.walk.Rows(r.transpose)
	return r, checkSums(out.Halo.Partition, r.walk.Diagonal)
}

func checkSums(p *ranks.Partition, sums []float64) (err error) {
	if v := slices.IndexFunc(sums, func(sum float64) bool { return !(math.Abs(sum) <= math.MaxFloat64) }); v >= 0 {
		err = fault.New(fault.ErrNotFinite, "the weights of vertex %v add up to more than a float64 holds", vertex(p, v))
	}
	return p.Agree(err)
}

// reduceMatrix takes a stored matrix, or its transpose.
func reduceMatrix(team *kernel.Team, a spread.Matrix, transpose bool) (r *reduction, err error) {
	if transpose {
		a, err = a.Transpose(team)
		if err != nil {
			return nil, err
		}
	}
	p := a.Halo.Partition
	r = &reduction{input: a}
	diagonal, weights := r.takeSigns()
	if err := checkSums(p, diagonal); err != nil {
		return nil, err
	}
	r.twins = p.Any(slices.ContainsFunc(weights.Value, func(w float64) bool { return w < 0 }))
	if r.twins {
		if err := spread.CheckSize(p.Group, 2*max(weights.Len(), p.Own)); err != nil {
			return nil, err
		}
		weights, diagonal = withTwins(weights, diagonal)
	}
	transposed, err := weights.Transpose(team)
	if err != nil {
		return nil, err
	}
	out, in := weights, transposed
	others, columns := out.RowSums(team), in.RowSums(team)
	byRows, byColumns := p.Sum2(totalShortfall(diagonal, others), totalShortfall(diagonal, columns))
	r.transpose = byColumns < byRows
	if r.transpose {
		out, in, others = in, out, columns
	}
	if shortfall := min(byRows, byColumns); shortfall > 0 {
		r.notDominant = r.findWorst(diagonal, others)
		if math.IsInf(shortfall, 0) {
			return nil, r.notDominant
		}
		r.raised = kernel.Make[float64](len(diagonal))
	}
	r.walk = spread.NewWalk(team, out, in, r.findSlack(diagonal, others))
	return r, nil
}

// takeSigns sets S, and returns the diagonal of S·A and the negatives of its other entries.
func (r *reduction) takeSigns() ([]float64, spread.Matrix) {
	a := r.input
	diagonal := kernel.Make[float64](a.Rows())
	w := kernel.NewCSR(kernel.Make[int32](a.Rows()+1), kernel.Make[int32](a.Len())[:0], kernel.Make[float64](a.Len())[:0])
	for i := range diagonal {
		index, value := a.Row(i)
		if k := slices.Index(index, int32(i)); k >= 0 {
			diagonal[i] = value[k]
		}
		sign := 1.0
		if diagonal[i] < 0 {
			sign = -1
			if r.sign == nil {
				r.sign = kernel.Filled(len(diagonal), 1.0)
			}
			r.sign[i] = sign
		}
		diagonal[i] *= sign
		for k, j := range index {
			if int(j) != i {
				w.Index = append(w.Index, j)
				w.Value = append(w.Value, -sign*value[k])
			}
		}
		w.Start[i+1] = int32(w.Len())
	}
	return diagonal, a.With(w)
}

// withTwins returns the positive weights and the diagonal on the vertices and their twins.
func withTwins(w spread.Matrix, diagonal []float64) (spread.Matrix, []float64) {
	start, doubled := kernel.Make[int32](2*w.Rows()+1), kernel.Make[float64](2*w.Rows())
	column, value := kernel.Make[int64](2 * w.Len())[:0], kernel.Make[float64](2 * w.Len())[:0]
	for v := range doubled {
		doubled[v] = diagonal[v/2]
		index, weight := w.Row(v / 2)
		for k, j := range index {
			side := int64(v % 2)
			if weight[k] < 0 {
				side = 1 - side
			}
			column = append(column, 2*w.Global(j)+side)
			value = append(value, math.Abs(weight[k]))
		}
		start[v+1] = int32(len(column))
	}
	return spread.New(ranks.NewPartition(w.Halo.Group, len(doubled)), start, column, value), doubled
}

// shortfall is the share of a diagonal entry by which the others of its line exceed it, rounding aside.
func shortfall(diagonal, others float64) float64 {
	if others <= diagonal*(1+kernel.BalanceTolerance) {
		return 0
	}
	return others/diagonal - 1
}

func totalShortfall(diagonal, others []float64) (total float64) {
	for v, d := range diagonal {
		total += shortfall(d, others[v])
	}
	return total
}

// findWorst returns the error that names the line that is furthest from dominance.
func (r *reduction) findWorst(diagonal, others []float64) error {
	g := r.input.Halo.Group
	worst, at := 0.0, 0
	for v, d := range diagonal {
		if short := shortfall(d, others[v]); short > worst {
			worst = short
			at = v
		}
	}
	line := "row"
	if r.transpose {
		line = "column"
	}
	switch {
	case worst < g.Max(worst):
		return g.Agree(nil)
	case math.IsInf(worst, 0):
		return g.Agree(fault.New(solver.ErrNotDominant, "the matrix is not diagonally dominant: %s %v has entries but a zero on the diagonal", line, r.row(at)))
	}
	return g.Agree(fault.New(solver.ErrNotDominant, "the matrix is not diagonally dominant: in %s %v the other entries add up to %.4g times the diagonal", line, r.row(at), 1+worst))
}

// findSlack returns the slack, or nil if no rank has any. A line that falls short is raised
// to a little slack, which keeps M from being singular where the matrix is not.
func (r *reduction) findSlack(diagonal, others []float64) []float64 {
	const little = 0.01 // of the shortfall
	slack := kernel.Make[float64](len(diagonal))
	for v, d := range diagonal {
		slack[v] = mmatrix.Excess(d, others[v])
		if shortfall(d, others[v]) > 0 {
			slack[v] = little * (others[v] - d)
			r.raised[v] = others[v] - d + slack[v]
		}
	}
	if !r.input.Halo.Any(slices.ContainsFunc(slack, func(s float64) bool { return s > 0 })) {
		return nil
	}
	return slack
}

// row is the matrix's row for one of the walk's own vertices.
func (r *reduction) row(v int) fault.V {
	if r.twins {
		v /= 2
	}
	return vertex(r.input.Halo.Partition, v)
}

// lift returns a vector of the matrix as a new one of the walk, with the signs of S if signed.
func (r *reduction) lift(x []float64, signed bool) []float64 {
	y := kernel.Make[float64](r.walk.Own)
	for i, e := range x {
		if signed && r.sign != nil {
			e *= r.sign[i]
		}
		if r.twins {
			y[2*i] = e
			y[2*i+1] = -e
		} else {
			y[i] = e
		}
	}
	return y
}

// lower undoes lift.
func (r *reduction) lower(y []float64, signed bool) []float64 {
	x := kernel.Make[float64](r.input.Rows())
	for i := range x {
		x[i] = y[i]
		if r.twins {
			x[i] = y[2*i]/2 - y[2*i+1]/2
		}
		if signed && r.sign != nil {
			x[i] *= r.sign[i]
		}
	}
	return x
}
