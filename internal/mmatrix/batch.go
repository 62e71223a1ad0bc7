package mmatrix

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/relax"
)

// BatchSize is the number of right-hand sides that SolveBatch takes in one pass.
const BatchSize = relax.Wide

// Batches reports whether SolveBatch can be used: the matrix is one block.
func (s *System) Batches() bool {
	return s.whole != nil && s.whole.size() > smallBlock && !s.whole.treelike
}

// SolveBatch works on up to BatchSize systems, from zero, until each residual has
// a norm below its target. They share every pass over the matrix, and the
// coefficients of one Krylov iteration. It reports no miss: the caller judges each x.
func (s *System) SolveBatch(ctx context.Context, xs, bs [][]float64, transpose bool, targets []float64) (Report, error) {
	run := s.session()
	defer s.release(run)
	run.report, run.transpose = Report{}, transpose
	c := run.climber(s.whole, BatchSize)
	if err := c.mount(ctx, c.block.firstRung(transpose)); err != nil {
		return run.report, err
	}
	// In units of its target each column has the same goal, and a total of 1 meets them all.
	run.ops.Clear(c.x)
	if len(bs) < BatchSize {
		run.ops.Clear(c.b)
	}
	for k, b := range bs {
		run.ops.Scale(run.b, 1/targets[k], b)
		c.worker.SetColumn(c.b, k, run.b)
	}
	run.norm = run.ops.Norm(c.b)
	err := c.climb(ctx, 1)
	for k, x := range xs {
		c.worker.Column(x, c.x, k)
		run.ops.Scale(x, targets[k], x)
	}
	return run.report, err
}
