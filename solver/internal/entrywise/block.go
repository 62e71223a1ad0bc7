package entrywise

import (
	"context"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/solver/internal/certify"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// question is one solve on a block.
type question struct {
	b         []exact.Wide // nil for the stationary vector
	transpose bool
	start     []exact.Wide // may be nil
	tol       float64
	// best is the best answer so far. Until a stationary vector is normalized, its bound is on the ratios of entries.
	best Answer
}

// offer keeps the better of two answers.
func (q *question) offer(a Answer) {
	if a.X != nil && (q.best.X == nil || a.Error < q.best.Error) {
		q.best = a
	}
	if q.best.Error < 1 {
		q.start = q.best.X
	}
}

// roundingLimit is an error that no other rung would improve much.
const roundingLimit = 1e-13

func (q *question) answered() bool {
	return q.best.X != nil && q.best.Error <= max(q.tol, roundingLimit)
}

// block is a strongly connected graph, or any graph that is only eliminated. Its
// matrix has been levelled.
type block struct {
	*ladder.Block
	opts      *ladder.Options
	shift     []int64
	depth     int    // of the layer: see deepen
	onlyExact bool   // no iteration may run
	first     [2]int // the rung at which solves of A and of Aᵀ begin
	solved    [2]bool

	precise   [2]kernel.Lazy[*certify.Precise]
	twin      kernel.Lazy[*twin]
	visits    kernel.Lazy[*visits]
	anchored  kernel.Lazy[*anchored]
	reversals sync.Map // from a method's name to its *kernel.Lazy[*reversal]
}

func newBlock(opts *ladder.Options, part *mmatrix.Part, main bool, depth int, onlyExact bool) *block {
	b := &block{opts: opts, depth: depth, onlyExact: onlyExact}
	levelled := *part
	if !onlyExact {
		var ok bool
		levelled.Matrix, b.shift, ok = level(part.Matrix)
		b.onlyExact = !ok
	}
	b.Block = ladder.Of(opts, ladder.Entrywise, main, &levelled)
	if b.onlyExact {
		b.OnlyExact()
	}
	return b
}

// solve climbs the ladder until all the questions, which have one orientation, are
// answered. A missed tolerance shows in their bounds only.
func (b *block) solve(ctx context.Context, w *ladder.Worker, questions []*question) error {
	if len(questions) == 0 {
		return nil
	}
	first, cache := questions[0], b.opts.Cache
	side := mmatrix.Side(first.transpose)
	// Only the block's first question is the one that an earlier matrix was asked.
	remembers := cache != nil && b.Main && !b.onlyExact && !b.solved[side]
	if remembers {
		first.start, b.solved[side] = cache.Answers[side], true
	}
	for _, q := range questions {
		if !q.transpose {
			q.b = shifted(q.b, b.shift)
		}
		if q.b == nil {
			q.tol /= 2.01 // normalizing can double an error
		}
	}
	open := slices.Clone(questions)
	reached, err := b.Climb(ctx, w, b.first[side], first.transpose, func(ctx context.Context, t *ladder.Trial) (bool, error) {
		err := b.judge(ctx, t, open)
		open = slices.DeleteFunc(open, (*question).answered)
		return err == nil && (len(open) == 0 || isExact(t)), err
	})
	if err != nil {
		return err
	}
	if cache != nil {
		b.first[side] = reached
	}
	if remembers {
		cache.Answers[side] = slices.Clone(first.best.X)
	}
	for _, q := range questions {
		if q.best.X == nil {
			return fault.New(fault.ErrNotConverged, "no method that fits the options came near the answer")
		}
		if q.transpose {
			q.best.X = shifted(q.best.X, b.shift)
		}
		if q.b == nil {
			exact.Normalize(q.best.X)
			q.best.Bound = q.best.Normalized()
		}
	}
	return nil
}

func isExact(t *ladder.Trial) bool { return t.Rung.Method == option.Exact && !t.Reused }

// judge is the judge by each entry's error: it offers each question the answer that one rung gives, with its bound.
func (b *block) judge(ctx context.Context, t *ladder.Trial, questions []*question) error {
	var alone func(context.Context, *ladder.Trial, *question) (Answer, error)
	switch {
	case isExact(t):
		return b.eliminate(ctx, t, questions)
	case t.Rung.Method == ladder.Balance:
		alone = b.byBalance
	case t.Rung.Method == option.Aggregation:
		alone = b.byAggregation
	case t.Rung.Method == ladder.Anchors:
		alone = b.byAnchors
	case t.Rung.Method == option.Chain && !t.Reused:
		alone = b.byChain
	default:
		return b.iterate(ctx, t, questions)
	}
	for _, q := range questions {
		a, err := alone(ctx, t, q)
		if err != nil {
			return err
		}
		q.offer(a)
	}
	return nil
}

// iterate answers by Krylov steps with the rung's preconditioner, several questions at a time.
func (b *block) iterate(ctx context.Context, t *ladder.Trial, questions []*question) error {
	if err := t.Prepare(ctx); err != nil {
		return err
	}
	for together := range slices.Chunk(questions, ladder.Batch) {
		var all, cold batch
		for _, q := range together {
			s := b.newSearch(ctx, t, q)
			all = append(all, s)
			switch {
			case s.begin(q.start):
				s.smooth(2)
			case q.b == nil && t.Rung.Method == ladder.TwoLevel:
				// A dense chain has no states far away for a first run to reach, so equal flows are a fit start.
			default:
				cold = append(cold, s)
			}
		}
		if !cold.spread() {
			return cold[0].err
		}
		all.prove()
		for k, s := range all {
			a, err := b.conclude(ctx, s, together[k], certify.Proven(s.bound))
			if err != nil {
				return err
			}
			together[k].offer(a)
		}
	}
	return nil
}

// conclude turns a finished search into an answer.
func (b *block) conclude(ctx context.Context, s *search, q *question, bound certify.Bound) (Answer, error) {
	if s.err != nil {
		return Answer{}, s.err
	}
	a := Answer{X: s.answer(), Bound: certify.None}
	if !(bound.Error < 1) {
		return a, nil
	}
	deeper, err := b.deepen(ctx, s.Worker, a.X, q, q.tol-bound.Error)
	a.Bound = bound.Then(deeper)
	return a, err
}

// inner returns the options for a system that is solved on the way to an answer.
func (b *block) inner(tol float64) ladder.Options {
	opts := *b.opts
	opts.Tol, opts.Cache, opts.Amend = tol, nil, nil
	return opts
}

// deepen fills in the entries of x that were too small for an iteration to hold
// beside the others. Given the rest, they solve a system of their own.
func (b *block) deepen(ctx context.Context, w *ladder.Worker, x []exact.Wide, q *question, tol float64) (certify.Bound, error) {
	const deepest = 8 // layers of 270 decades each, below which elimination is the quicker way
	var missing []int32
	for u, v := range x {
		if v.Frac == 0 {
			missing = append(missing, int32(u))
		}
	}
	if missing == nil {
		return certify.Proven(0), nil
	}
	opts := b.inner(max(tol, q.tol/16))
	opts.Skip = nil
	if b.depth+1 == deepest {
		opts.Method = option.Exact
	}
	right, rows, terms := kernel.Make[exact.Wide](len(missing)), b.Matrix().Rows(w.Team, q.transpose), 0
	for i, u := range missing {
		if q.b != nil {
			right[i] = q.b[u]
		}
		index, rates := rows.Row(int(u))
		for k, v := range index {
			right[i] = right[i].AddMul(exact.Widen(rates[k]), x[v])
		}
		terms = max(terms, len(index))
	}
	deeper, err := newSystem(b.Matrix().Restrict(missing).Matrix, opts, b.depth+1).Solve(ctx, w, [][]exact.Wide{right}, q.transpose)
	if err != nil {
		return certify.None, err
	}
	for i, y := range deeper[0].X {
		x[missing[i]] = y
	}
	return deeper[0].Then(certify.Proven(2 * kernel.Roundoff * float64(terms))), nil
}
