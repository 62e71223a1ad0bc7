// Package entrywise solves Markov chain problems with every entry accurate
// relative to its own size.
//
// Throughout, w holds positive rates (row u lists the edges that leave u, with
// no loops), exit ≥ 0 (nil: none), and A = diag(rowsum(w) + exit) − w.
package entrywise

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// Options steer a computation. The zero value is the default.
type Options struct {
	Tol      float64 // for the relative error of every entry; 0 means 1e-8
	Seed     uint64
	Threads  int
	Progress func(stage string, step int, value float64)
}

func (o Options) tol() float64 {
	if o.Tol == 0 {
		return 1e-8
	}
	return o.Tol
}

// Report says what ran and how right the answer is.
type Report struct {
	Method     string
	Iterations int
	Error      float64 // the worst relative error of an entry
	Proven     bool    // Error is a bound and not an estimate
	Underflows int     // positive entries returned as 0
}

func exactReport(stats exact.Stats, tol float64) Report {
	if stats.Bound <= tol {
		return Report{Method: "exact", Error: stats.Bound, Proven: true}
	}
	return Report{Method: "exact", Error: stats.Estimate}
}

func (r Report) verdict(tol float64) error {
	if r.Error <= tol {
		return nil
	}
	return fault.New(fault.ErrNotConverged, "the relative error of an entry may be %.2g, above the tolerance %.2g", r.Error, tol)
}

// Stationary returns the p with Aᵀp = 0 that sums to 1, for strongly connected
// rates w. start is nil or an earlier answer. A missed tolerance returns the
// best answer and an error that wraps fault.ErrNotConverged.
func Stationary(ctx context.Context, w kernel.CSR, start []float64, opts Options) ([]float64, Report, error) {
	wide, r, err := StationaryWide(ctx, w, start, opts)
	if wide == nil {
		return nil, r, err
	}
	p := kernel.Make[float64](len(wide))
	for u, v := range wide {
		if p[u] = v.Float(); p[u] == 0 {
			r.Underflows++
		}
	}
	return p, r, err
}

// StationaryWide is Stationary with mantissas and exponents, so that no entry is lost.
func StationaryWide(ctx context.Context, w kernel.CSR, start []float64, opts Options) ([]exact.Wide, Report, error) {
	p, stats, err := exact.Stationary(ctx, w, exact.Options{Threads: opts.Threads})
	if err != nil {
		return nil, Report{}, err
	}
	r := exactReport(stats, opts.tol())
	return p, r, r.verdict(opts.tol())
}

// System is a nonsingular A, ready for solves. It is safe for concurrent use.
type System struct {
	lu    *exact.LU
	stats exact.Stats
	opts  Options
}

// New prepares A. Every vertex must reach an exit. w and exit must not change afterwards.
func New(ctx context.Context, w kernel.CSR, exit []float64, opts Options) (*System, error) {
	lu, err := exact.Factor(ctx, w, exit, exact.Options{Threads: opts.Threads})
	if err != nil {
		return nil, err
	}
	return &System{lu, lu.Stats(), opts}, nil
}

// Solve returns x with A x = b, or Aᵀ x = b, for b ≥ 0. An entry too large for
// a float64 is +Inf. A missed tolerance returns the best answer and an error
// that wraps fault.ErrNotConverged.
func (s *System) Solve(ctx context.Context, b []float64, transpose bool) ([]float64, Report, error) {
	if err := ctx.Err(); err != nil {
		return nil, Report{}, err
	}
	x, r := kernel.Make[float64](len(b)), exactReport(s.stats, s.opts.tol())
	r.Underflows = s.lu.SolveCounting(x, b, transpose)
	return x, r, r.verdict(s.opts.tol())
}
