package entrywise

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// question is one solve on a block.
type question struct {
	b         []exact.Wide // nil for the stationary vector
	transpose bool
	start     []exact.Wide // may be nil
	tol       float64
}

// lazy is a value that is made on first use. A cancelled attempt is forgotten.
type lazy[T any] struct {
	mutex sync.Mutex
	done  bool
	value T
	err   error
}

func (l *lazy[T]) get(ctx context.Context, build func() (T, error)) (T, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.done {
		l.value, l.err = build()
		if l.done = ctx.Err() == nil; !l.done {
			l.err = ctx.Err()
		}
	}
	return l.value, l.err
}

// block is a strongly connected graph, or any graph that is sure to be
// eliminated exactly. What a solve does never depends on the solves before it,
// unless they share a Memory.
type block struct {
	w       kernel.CSR
	exit    []float64
	opts    Options
	known   lesson
	network func() *network
	twin    func() *twin

	affordable, lastResort lazy[*factor]
	anchored               lazy[*anchored]
	visits                 lazy[*visits]
	reversal               lazy[*reversal]
}

// isSmall tells whether even a dense elimination costs less than trying sweeps.
func isSmall(vertices, edges int) bool {
	n := float64(vertices)
	return n*n*n/3 <= (2e7+400*float64(edges))*exact.Speed()/16
}

// isDeeper tells whether some vertex is more than depth steps from vertex 0,
// which is further than that many sweeps can see.
func isDeeper(w kernel.CSR, depth int) bool {
	seen, queue := make([]bool, w.Rows()), append(kernel.Make[int32](w.Rows())[:0], 0)
	seen[0] = true
	for done := 0; depth > 0; depth-- {
		for end := len(queue); done < end && len(queue) < len(seen); done++ {
			to, _ := w.Row(int(queue[done]))
			for _, v := range to {
				if !seen[v] {
					seen[v], queue = true, append(queue, v)
				}
			}
		}
		if len(queue) == len(seen) {
			return false
		}
	}
	return true
}

func newBlock(w kernel.CSR, exit []float64, opts Options) *block {
	b := &block{w: w, exit: exit, opts: opts}
	if isSmall(w.Rows(), w.Len()) && opts.skip == 0 {
		b.opts.Memory, b.opts.skip = nil, bySweeps
	}
	b.known = b.opts.Memory.recall(w.Rows(), w.Len())
	if b.tries(bySweeps) && isDeeper(w, sweepsBudget) {
		b.opts.skip |= bySweeps
	}
	b.twin = sync.OnceValue(func() *twin { return newTwin(b) })
	b.network = sync.OnceValue(func() *network { return newNetwork(kernel.NewTeam(opts.Threads), w, exit) })
	return b
}

func (b *block) tries(m method) bool { return (b.opts.skip|b.known.failed)&m == 0 }

// prepare finds out, before any solve, whether sweeps can work, and otherwise
// makes the exact factors if they are affordable.
func (b *block) prepare(ctx context.Context) error {
	if b.tries(bySweeps) {
		s := newSearch(ctx, b.network(), b.uniformStart(), b.opts)
		s.stage = "sweeps"
		s.smooth(2)
		probe := s.unpreconditioned()
		if probe.budget /= 3; s.correct(probe, 1e-2).reached {
			return ctx.Err()
		}
		b.known.failed |= bySweeps
	}
	if b.tries(byExact) {
		if _, err := b.factor(ctx, byExact); !errors.Is(err, fault.ErrTooLarge) {
			return err
		}
		b.known.failed |= byExact
	}
	return ctx.Err()
}

// uniformStart asks for the time spent at each vertex by one walk from each.
func (b *block) uniformStart() question {
	return question{b: kernel.Filled(b.w.Rows(), exact.Widen(1)), transpose: true}
}

// attempt is what one method made of a question.
type attempt struct {
	x      []exact.Wide // nil if nothing
	report Report
	chain  *elim.Chain // worth remembering
}

// solve tries the methods in turn. A missed tolerance shows in the report only.
func (b *block) solve(ctx context.Context, q question) ([]exact.Wide, Report, error) {
	if q.start == nil {
		q.start = b.known.answers[q.transpose]
	}
	learnt, best, steps := b.known, attempt{report: Report{Error: math.Inf(1)}}, 0
	refusal := error(fault.ErrNotConverged)
	for _, m := range []method{bySweeps, byExact, byAnchors, byChain, byLastResort} {
		if !b.tries(m) {
			continue
		}
		a, err := b.try(ctx, m, q)
		if ctx.Err() != nil {
			return nil, Report{}, ctx.Err()
		} else if errors.Is(err, fault.ErrTooLarge) {
			refusal = err
		} else if err != nil {
			return nil, Report{}, err
		}
		steps += a.report.Iterations
		if a.x != nil && (best.x == nil || a.report.Error < best.report.Error) {
			best = a
		}
		if best.report.Error <= max(q.tol, hopeless) || a.report.Method == "exact" {
			break
		}
		learnt.failed |= m & (bySweeps | byExact)
	}
	if best.x == nil {
		return nil, Report{}, refusal
	}
	if best.chain != nil {
		learnt.chain, learnt.chainOrder = best.chain, len(best.x)
	}
	if b.opts.Memory != nil {
		learnt.answers = map[bool][]exact.Wide{q.transpose: slices.Clone(best.x), !q.transpose: learnt.answers[!q.transpose]}
		b.opts.Memory.keep(learnt)
	}
	best.report.Iterations = steps
	return best.x, best.report, nil
}

func (b *block) try(ctx context.Context, m method, q question) (attempt, error) {
	if m == byExact || m == byLastResort {
		return b.eliminate(ctx, m, q)
	}
	if b.network().lossy {
		return attempt{}, nil
	}
	if m == byAnchors {
		return b.byAnchors(ctx, q)
	}
	s := newSearch(ctx, b.network(), q, b.opts)
	if m == byChain {
		return b.byChain(ctx, s, q)
	}
	s.stage = "sweeps"
	if s.begin(q.start); !s.smooth(16) {
		return attempt{}, nil
	}
	bound := s.prove(s.unpreconditioned())
	if math.IsInf(bound, 1) {
		return attempt{report: Report{Iterations: s.steps}}, nil
	}
	return b.conclude(ctx, s, q, Report{Method: "sweeps", Error: bound, Proven: true})
}

// conclude turns a finished search into an answer.
func (b *block) conclude(ctx context.Context, s *search, q question, r Report) (attempt, error) {
	x := s.answer()
	r.Iterations += s.steps
	if r.Error < 1 {
		deeper, err := b.deepen(ctx, x, q, s.tol-r.Error)
		if err != nil {
			return attempt{report: Report{Iterations: r.Iterations}}, err
		}
		r = r.then(deeper)
	}
	if q.b == nil {
		exact.Normalize(x)
		r.Error = 2*r.Error/max(0, 1-r.Error) + 64*roundoff
	}
	return attempt{x: x, report: r}, nil
}

// deepen fills in the entries of x that were too small for an iteration to
// hold beside the others. Given the rest, they solve a system of their own.
func (b *block) deepen(ctx context.Context, x []exact.Wide, q question, tol float64) (Report, error) {
	var missing []int32
	for u, v := range x {
		if v.Frac == 0 {
			missing = append(missing, int32(u))
		}
	}
	if missing == nil {
		return Report{Proven: true}, nil
	}
	const deepest = 8
	opts := b.opts
	opts.Memory, opts.Tol, opts.skip = nil, max(tol, q.tol/16), 0
	if opts.depth++; opts.depth == deepest {
		opts.skip = bySweeps | byAnchors | byChain
	}
	part := restrict(b.w, b.exit, missing, kernel.Filled(len(x), int32(-1)))
	system, err := New(ctx, part.w, part.exit, opts)
	if err != nil {
		return Report{}, err
	}
	right := kernel.Make[exact.Wide](len(x))
	copy(right, q.b)
	for u := range x {
		to, rates := b.w.Row(u)
		for k, v := range to {
			source, sink := int(v), u
			if q.transpose {
				source, sink = sink, source
			}
			if x[sink].Frac == 0 && x[source].Frac != 0 {
				right[sink] = right[sink].AddMul(exact.Widen(rates[k]), x[source])
				part.rounded++
			}
		}
	}
	y, r, err := system.solve(ctx, pick(right, missing), q.transpose)
	for i := range y {
		x[missing[i]] = y[i]
	}
	return r.then(part.rounding(opts.Tol)), err
}
