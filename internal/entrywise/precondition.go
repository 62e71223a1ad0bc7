package entrywise

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// visits is a rough answer to block.uniformStart, and the elimination that gave
// it. That preconditions A and Aᵀ for any solution that is not too uneven.
type visits struct {
	x     []exact.Wide
	chain *elim.Chain // nil if rescaling did not settle
}

func (b *block) roughVisits(ctx context.Context) (*visits, error) {
	return b.visits.get(ctx, func() (*visits, error) {
		s := newSearch(ctx, b.network(), b.uniformStart(), b.opts)
		s.smooth(2)
		chain, err := s.approximate()
		return &visits{s.answer(), chain}, err
	})
}

// byChain answers with a remembered elimination, with the block's shared one,
// or with ones made for this question.
func (b *block) byChain(ctx context.Context, s *search, q question) (attempt, error) {
	warm := s.begin(q.start)
	succeed := func(chain *elim.Chain, bound float64, proven bool) (attempt, error) {
		a, err := b.conclude(ctx, s, q, Report{Method: "chain", Error: bound, Proven: proven})
		a.chain = chain
		return a, err
	}
	if old := b.known.chain; old != nil && (warm || q.b != nil) {
		if bound, ok := s.reuse(old, warm, chainBudget/3); ok {
			return succeed(old, bound, true)
		}
	}
	if q.b != nil {
		shared, err := b.roughVisits(ctx)
		if err != nil {
			return attempt{}, err
		}
		if shared.chain != nil {
			if bound, ok := s.reuse(shared.chain, false, chainBudget/2); ok {
				return succeed(shared.chain, bound, true)
			}
		}
	}
	s.smooth(4)
	if !q.transpose {
		a, err := b.byReversal(ctx, q, s.answer())
		a.report.Iterations += s.steps
		return a, err
	}
	bound, proven, chain, err := s.byChain()
	if err != nil {
		return attempt{}, err
	}
	return succeed(chain, bound, proven)
}

// reuse tries for a proven answer with an elimination that was not balanced by
// x. If that fails it leaves a rough x.
func (s *search) reuse(chain *elim.Chain, warm bool, budget int) (bound float64, ok bool) {
	s.stage = "chain"
	a := s.preconditioned(chain)
	if a.budget = budget; !warm {
		a.precondition(s.x, s.b)
		for u, v := range s.x {
			if !(v < ceiling) {
				s.x[u] = ceiling
			}
		}
	}
	s.smooth(2)
	rough := kernel.Clone(s.x)
	if bound = s.prove(a); bound <= max(s.goal(), hopeless) {
		return bound, true
	}
	s.x = rough
	return bound, false
}

// reversal is the block with time reversed. Given t with Aᵀt = 1, the rates
// t(u) w(u,v) / t(v) from v to u and the exits 1 / t(v) have the matrix R with
// Rᵀ (t∘x) = t∘(A x). So A x = b becomes a balance of flows, which is what a
// rescaling can solve.
type reversal struct {
	*block
	t      []exact.Wide
	report Report
}

// reverse returns nil if the reversed rates are beyond a float64.
func (b *block) reverse(ctx context.Context, tol float64) (*reversal, error) {
	return b.reversal.get(ctx, func() (*reversal, error) {
		rough, err := b.roughVisits(ctx)
		if err != nil {
			return nil, err
		}
		q := b.uniformStart()
		q.tol = tol
		s := newSearch(ctx, b.network(), q, b.opts)
		s.begin(rough.x)
		bound, _, err := s.finish(rough.chain)
		if err != nil || !(bound < 1) {
			return nil, err
		}
		a, err := b.conclude(ctx, s, q, Report{Method: "chain", Error: bound})
		if err != nil {
			return nil, err
		}
		t, w, exit := a.x, b.w.Transpose(s.team, len(a.x)), kernel.Make[float64](len(a.x))
		for v := range exit {
			from, rates := w.Row(v)
			for k, u := range from {
				if rates[k] = exact.Widen(rates[k]).Mul(t[u]).Div(t[v]).Float(); !isNormal(rates[k]) {
					return nil, nil
				}
			}
			if exit[v] = exact.Widen(1).Div(t[v]).Float(); !isNormal(exit[v]) {
				return nil, nil
			}
		}
		opts := b.opts
		opts.Memory, opts.skip = nil, bySweeps|byExact
		return &reversal{newBlock(w, exit, opts), t, a.report}, nil
	})
}

// byReversal solves A x = b from a rough x.
func (b *block) byReversal(ctx context.Context, q question, rough []exact.Wide) (attempt, error) {
	// An error in t moves each reversed rate twice as much, and x by a like amount.
	const gain = 8
	r, err := b.reverse(ctx, max(q.tol/(4*gain), hopeless))
	if r == nil {
		return attempt{}, err
	}
	flows := question{b: times(q.b, r.t), transpose: true, tol: q.tol / 2}
	s := newSearch(ctx, r.network(), flows, b.opts)
	s.begin(times(rough, r.t))
	s.smooth(2)
	bound, _, _, err := s.byChain()
	if err != nil || r.network().lossy {
		return attempt{}, err
	}
	a, err := r.conclude(ctx, s, flows, Report{Method: "chain", Error: bound})
	for u := range a.x {
		a.x[u] = a.x[u].Div(r.t[u])
	}
	scaling := r.report
	scaling.Error *= gain
	a.report = scaling.then(a.report)
	return a, err
}
