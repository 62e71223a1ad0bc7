package solver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// retryDamped makes a last attempt after a miss, where some weights are negligible
// beside others. An accurate inverse blows the rounding errors of b up across such
// edges, until rounding x alone breaks the tolerance. Corrections found with a
// slightly larger diagonal do not (iterated Tikhonov regularization).
//
// Unless that meets the tolerance, the earlier result and its error stand.
func (j *job) retryDamped(ctx context.Context, miss error) error {
	_, inner, _ := j.opts.resolve()
	if inner.Method != mmatrix.Auto || inner.MaxSteps > 0 || j.w.Len() == 0 {
		return miss
	}
	shift := max(1e-3*j.opts.Tol, 1e-14) * slices.Max(j.system.Diagonal())
	if slices.Min(j.w.Value) >= shift {
		return miss
	}
	exit := kernel.Filled(j.w.Rows(), shift)
	for v, e := range j.exit {
		exit[v] += e
	}
	damped := j.reduction
	damped.exit = exit
	system, err := damped.newSystem(ctx, inner)
	x, residual, method := j.result.X, j.result.Residual, j.report.Method
	if err == nil {
		j.corrector, j.solved = system, false
		err = j.refine(ctx, kernel.Make[float64](j.n), false)
	}
	if err == nil {
		j.note(fmt.Sprintf("the weights span too wide a range for floating point, so x was found with %.2g added to the diagonal: it meets the tolerance in the true matrix, but lighter edges hardly determine it", shift))
		return nil
	}
	j.result.X, j.result.Residual, j.report.Method = x, residual, method
	if errors.Is(err, ctx.Err()) {
		return err
	}
	return miss
}
