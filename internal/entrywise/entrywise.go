// Package entrywise solves Markov chain problems with every entry accurate
// relative to its own size.
//
// Throughout, w holds positive rates (row u lists the edges that leave u, in
// order, with no loops), exit ≥ 0 (nil: none), and A = diag(rowsum(w) + exit) − w.
//
// A strongly connected block gets the first of these methods that works:
//
//   - "sweeps": Krylov steps with no preconditioner, where the chain mixes fast;
//   - "exact": subtraction-free elimination, where the fill is modest;
//   - "anchors": where a few sets are left only by very rare steps, exact
//     elimination of the chain watched at one vertex of each;
//   - "chain": Krylov steps preconditioned by sampled elimination;
//   - "exact" again, with all the time and memory that it may take.
//
// An iteration's answer comes with a proof: for an M-matrix B, a vector z with
// B z ≥ |residual| bounds the error. Where walks last so long (some 1e13 steps)
// that no float64 vector can be such a z, the error is estimated from what a
// fresh sampled elimination changes.
package entrywise

import (
	"context"
	"slices"
	"strings"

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
	// Memory, if not nil, links the calls that ask one question of a changing chain.
	Memory *Memory

	skip  method // the methods not to try
	depth int    // of the layer: see block.deepen
}

func (o Options) withDefaults() Options {
	if o.Tol == 0 {
		o.Tol = 1e-8
	}
	return o
}

// method is a set of the ways to solve a block.
type method uint8

const (
	bySweeps method = 1 << iota
	byExact
	byAnchors
	byChain
	byLastResort
)

// Report says what ran and how right the answer is.
type Report struct {
	Method     string // several are joined by "+"
	Iterations int
	Error      float64 // the worst relative error of an entry
	Proven     bool    // Error is a bound and not an estimate
	Underflows int     // positive entries returned as 0
}

// then returns the report of a computation that uses r's answer in next's.
func (r Report) then(next Report) Report {
	for name := range strings.SplitSeq(next.Method, "+") {
		if !slices.Contains(strings.Split(r.Method, "+"), name) {
			r.Method = strings.Trim(r.Method+"+"+name, "+")
		}
	}
	r.Iterations += next.Iterations
	r.Error = (r.Error + next.Error) * (1 + min(r.Error, next.Error))
	r.Proven = r.Proven && next.Proven
	return r
}

func (r Report) verdict(tol float64) error {
	if r.Error <= tol {
		return nil
	}
	return fault.New(fault.ErrNotConverged, "the relative error of an entry may be %.2g, above the tolerance %.2g", r.Error, tol)
}

// narrow rounds an answer, and counts its underflows in the report.
func narrow(wide []exact.Wide, r Report, err error) ([]float64, Report, error) {
	if wide == nil {
		return nil, r, err
	}
	x := kernel.Make[float64](len(wide))
	for u, v := range wide {
		if x[u] = v.Float(); x[u] == 0 && v.Frac != 0 {
			r.Underflows++
		}
	}
	return x, r, err
}

func widen(x []float64) []exact.Wide {
	if x == nil {
		return nil
	}
	wide := kernel.Make[exact.Wide](len(x))
	for u, v := range x {
		wide[u] = exact.Widen(v)
	}
	return wide
}

// Stationary returns the p with Aᵀp = 0 that sums to 1, for strongly connected
// rates w. start is nil or an earlier answer, with 0 for new vertices. A missed
// tolerance returns the best answer and an error that wraps fault.ErrNotConverged.
func Stationary(ctx context.Context, w kernel.CSR, start []float64, opts Options) ([]float64, Report, error) {
	return narrow(StationaryWide(ctx, w, start, opts))
}

// StationaryWide is Stationary with mantissas and exponents, so that no entry is lost.
func StationaryWide(ctx context.Context, w kernel.CSR, start []float64, opts Options) ([]exact.Wide, Report, error) {
	opts = opts.withDefaults()
	q := question{transpose: true, tol: opts.Tol}
	if len(start) == w.Rows() {
		q.start = widen(start)
	}
	p, r, err := newBlock(w, nil, opts).solve(ctx, q)
	if err != nil {
		return nil, r, err
	}
	return p, r, r.verdict(opts.Tol)
}
