package pagerank

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// prove tries to put a bound in the place of an estimate, for a solution of
// Aᵀz = b with A = diag(rowsum(w) + exit) − w, or a stationary vector if exit
// and b are nil. The error is A⁻ᵀ applied to the residual, and that is so small
// that a rough solve, whose own bound is loose, pins it down.
func (e *entries) prove(ctx context.Context, w kernel.CSR, exit, b []float64, opts entrywise.Options) error {
	if !e.estimated {
		return nil
	}
	z := make([]float64, len(e.values))
	for u, v := range e.values {
		z[u] = v.Float()
	}
	gain, loss, flux := splitResidual(w, exit, b, z)
	if !inRange(z) || !inRange(flux) {
		return nil
	}
	if exit == nil {
		// The busiest vertex is taken to be right, and absorbs the error of the others.
		ground := floats.MaxIdx(flux)
		exit, gain[ground], loss[ground] = make([]float64, len(z)), 0, 0
		for u := range exit {
			exit[u] = w.At(u, ground)
		}
		w = w.Filter(func(_ int, v int32, _ float64) bool { return int(v) != ground })
	}
	tol := opts.Tol
	opts.Tol = 1e-3
	system, err := entrywise.New(ctx, w, exit, opts)
	var parts [2][]float64
	doubt := 32 * roundoff * float64(w.Len()+len(z)) // of the residual, beside gain + loss
	for k, r := range [...][]float64{gain, loss} {
		var report entrywise.Report
		if err == nil {
			parts[k], report, err = system.Solve(ctx, r, true)
		}
		if err != nil || !report.Proven || report.Underflows > 0 {
			return ctx.Err() // the estimate stands
		}
		doubt += 2 * report.Error
	}
	bound := 0.0
	for u, v := range z {
		bound = max(bound, (math.Abs(parts[0][u]-parts[1][u])+doubt*(parts[0][u]+parts[1][u]))/v)
	}
	if bound = 1.01 * bound / (1 - bound); bound >= 0 && bound <= tol {
		e.bound, e.estimated = bound, false
	}
	return nil
}

// splitResidual returns b − Aᵀz as gain − loss, and the flow out of each vertex.
// Both parts are at least a rounding of that flow, which dwarfs their own errors.
func splitResidual(w kernel.CSR, exit, b, z []float64) (gain, loss, flux []float64) {
	r, flux := make([]double, len(z)), make([]float64, len(z))
	for u := range b {
		r[u], flux[u] = twoProduct(-exit[u], z[u]).plus(double{hi: b[u]}), exit[u]*z[u]
	}
	for u := range z {
		to, rate := w.Row(u)
		for k, v := range to {
			flow := twoProduct(rate[k], z[u])
			r[u], r[v] = r[u].plus(double{-flow.hi, -flow.lo}), r[v].plus(flow)
			flux[u] += flow.hi
		}
	}
	gain, loss = make([]float64, len(z)), make([]float64, len(z))
	for u := range r {
		gain[u], loss[u] = max(r[u].hi, 0)+roundoff*flux[u], max(-r[u].hi, 0)+roundoff*flux[u]
	}
	return gain, loss, flux
}
