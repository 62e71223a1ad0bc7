package precond

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/aggregate"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/laplacian"
)

// TwoLevel returns Jacobi with an exact solve on a few large groups of neighbours, which
// finds the slow modes that Jacobi leaves. It is for graphs with a hundred edges a vertex or
// more, on which it costs a few products to set up and next to nothing to apply. Where the
// groups are too many to eliminate, the error is laplacian.ErrTooLarge.
func TwoLevel(ctx context.Context, g laplacian.Source, opts *Options) (Preconditioner, error) {
	return build(ctx, g, opts, newTwoLevel)
}

// twoLevel is D⁻¹ + P (C⁻¹ − E⁻¹) Pᵀ S. P spreads a value over each group, S roughly balances A, and
// C = Pᵀ S A P. E = Pᵀ S D P takes back what D⁻¹ has already done for a vector that is level on each group.
type twoLevel struct {
	group          []int32
	inverse, scale []float64 // the diagonals of D⁻¹ and S
	groupInverse   []float64 // that of E⁻¹
	coarse         *exact.LU
}

func newTwoLevel(ctx context.Context, r *mmatrix.Request) (mmatrix.Preconditioner, error) {
	m := r.Matrix
	p := &twoLevel{inverse: inverseDiagonal(r), scale: kernel.Filled(m.Order(), 1.0)}
	if !m.Balanced(r.Team) {
		p.scale = p.inverse // under which all vertices have the same flow
	}
	var count int
	p.group, count = aggregate.Neighbourhoods(m.Out)
	const leastRoom = 1 << 20 // for the pairs of groups, which may else be as many as the edges
	if count*count > max(leastRoom, m.Out.Len()) {
		return nil, fault.New(fault.ErrTooLarge, "the graph is too sparse for two levels: it has %d groups of neighbours", count)
	}
	p.groupInverse = make([]float64, count)
	for v, d := range m.Diagonal(r.Team) {
		p.groupInverse[p.group[v]] += p.scale[v] * d
	}
	invert(p.groupInverse)
	c := aggregate.CoarsenDensely(r.Team, m, p.scale, p.group, count)
	var err error
	p.coarse, err = exact.Factor(ctx, c.Out, c.Slack, exact.Options{MaxWork: r.MaxWork, MaxBytes: r.MaxBytes, Threads: 1})
	if err != nil {
		return nil, err
	}
	return byVertex(r, func(*kernel.Team) inverse {
		right, solution := make([]float64, count), make([]float64, count)
		return func(x, b []float64, transpose bool) { p.apply(x, b, right, solution, transpose) }
	}), nil
}

// apply sets x from b. The other two vectors are work space, with an entry for each group.
func (p *twoLevel) apply(x, b, right, solution []float64, transpose bool) {
	clear(right)
	for v, g := range p.group {
		if transpose {
			right[g] += b[v]
		} else {
			right[g] += p.scale[v] * b[v]
		}
	}
	p.coarse.Solve(solution, right, transpose)
	for g := range solution {
		solution[g] -= p.groupInverse[g] * right[g]
	}
	for v, g := range p.group {
		spread := solution[g]
		if transpose {
			spread *= p.scale[v]
		}
		x[v] = p.inverse[v]*b[v] + spread
	}
}
