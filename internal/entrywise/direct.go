package entrywise

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

type factor struct {
	*exact.LU
	stats exact.Stats
}

func newFactor(ctx context.Context, w kernel.CSR, exit []float64, opts exact.Options) (*factor, error) {
	lu, err := exact.Factor(ctx, w, exit, opts)
	if err != nil {
		return nil, err
	}
	return &factor{lu, lu.Stats()}, nil
}

func exactReport(stats exact.Stats, tol float64) Report {
	if stats.Bound <= tol {
		return Report{Method: "exact", Error: stats.Bound, Proven: true}
	}
	return Report{Method: "exact", Error: stats.Estimate}
}

// limits returns what an exact elimination may cost. Before the chain has been
// tried, that is about the time that the chain would take.
func (b *block) limits(m method) exact.Options {
	opts := exact.Options{Threads: b.opts.Threads}
	if edges := float64(b.w.Len()); m == byExact {
		opts.MaxWork, opts.MaxBytes = (3e8+3000*edges)*exact.Speed(), min(8<<30, 5e8+1500*edges)
	}
	return opts
}

func (b *block) factor(ctx context.Context, m method) (*factor, error) {
	cache := &b.affordable
	if m == byLastResort {
		cache = &b.lastResort
	}
	return cache.get(ctx, func() (*factor, error) { return newFactor(ctx, b.w, b.exit, b.limits(m)) })
}

// eliminate answers exactly. Where the usual estimate of the rounding error is
// above the tolerance, it measures that error instead.
func (b *block) eliminate(ctx context.Context, m method, q question) (attempt, error) {
	if b.opts.Progress != nil && !isSmall(b.w.Rows(), b.w.Len()) {
		b.opts.Progress("exact", 0, 0)
	}
	x, stats, err := b.substitute(ctx, m, q)
	if err != nil {
		return attempt{}, err
	}
	r := exactReport(stats, q.tol)
	if r.Error > q.tol {
		const safety = 4
		other, err := b.twin().solve(ctx, m, q)
		if err != nil {
			return attempt{}, err
		}
		if measured := safety*worstError(other, x) + 16*roundoff; measured < r.Error {
			r.Error = measured
		}
	}
	return attempt{x: x, report: r}, nil
}

func (b *block) substitute(ctx context.Context, m method, q question) ([]exact.Wide, exact.Stats, error) {
	if q.b == nil {
		return exact.Stationary(ctx, b.w, b.limits(m))
	}
	f, err := b.factor(ctx, m)
	if err != nil {
		return nil, exact.Stats{}, err
	}
	x := kernel.Make[exact.Wide](len(q.b))
	f.SolveWide(x, q.b, q.transpose)
	return x, f.stats, nil
}

// twin is a block with each row multiplied by a random number. It has the same
// answers, once they are scaled back, and other rounding errors.
type twin struct {
	scaled *block
	scale  []exact.Wide
}

func newTwin(b *block) *twin {
	w, exit, rng := b.w, kernel.Make[float64](b.w.Rows()), rand.New(rand.NewPCG(b.opts.Seed, 0))
	w.Value = kernel.Clone(w.Value)
	copy(exit, b.exit)
	scale := kernel.Make[exact.Wide](len(exit))
	for u := range scale {
		factor := 0.6 + 0.4*rng.Float64()
		scale[u], exit[u] = exact.Widen(factor), factor*exit[u]
		_, rates := w.Row(u)
		for k := range rates {
			rates[k] *= factor
		}
	}
	return &twin{&block{w: w, exit: exit, opts: b.opts}, scale}
}

func (t *twin) solve(ctx context.Context, m method, q question) ([]exact.Wide, error) {
	if !q.transpose {
		q.b = times(q.b, t.scale)
	}
	x, _, err := t.scaled.substitute(ctx, m, q)
	if err != nil || !q.transpose {
		return x, err
	}
	if x = times(x, t.scale); q.b == nil {
		exact.Normalize(x)
	}
	return x, nil
}

// times multiplies two vectors entry by entry.
func times(x, y []exact.Wide) []exact.Wide {
	product := kernel.Make[exact.Wide](len(x))
	for u := range x {
		product[u] = x[u].Mul(y[u])
	}
	return product
}

// worstError is the largest relative error of an entry.
func worstError(got, want []exact.Wide) float64 {
	worst := 0.0
	for u := range want {
		if got[u] != want[u] {
			worst = max(worst, math.Abs(got[u].Div(want[u]).Float()-1))
		}
	}
	return worst
}
