// Package ladder takes one block of an M-matrix up a ladder of preconditioners,
// from the cheapest to the surest, until a judge accepts the answer.
//
// The ladder is the table in rungs.go, and package precond builds what it names.
// What counts as an answer is the judge's business: packages normwise, damped and
// entrywise each have one, for the residual, the 1-norm error and each entry's error.
package ladder

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/internal/report"
)

// Norm is the measure by which answers are judged.
type Norm uint8

// The norms.
const (
	Residual Norm = iota
	OneNorm
	Entrywise
)

// Options are checked, and have their defaults filled in.
type Options struct {
	option.Common
	// MaxSteps bounds the preconditioner applications of one climb. Zero means no bound.
	MaxSteps int
	// MaxBytes is about the most memory that a rung may take. Zero means no limit.
	MaxBytes float64
	Seed     uint64
	Progress report.Progress
	// Cache, if not nil, links the main block to that of an earlier matrix.
	Cache *Cache
	// Amend, if not nil, may add to a request for the block on the given vertices
	// (nil: all) before it goes to package precond. It returns notes for the user.
	Amend func(ctx context.Context, r *mmatrix.Request, vertices []int32) ([]string, error)
	// Dominate finds the units in which a block with negative slack is dominant, or returns exact.ErrNotMMatrix.
	Dominate func(ctx context.Context, team *kernel.Team, m *mmatrix.Matrix) ([]float64, error)
	// Once says that there is a single right-hand side, which has to pay for the whole set-up.
	Once bool
	// Skip names the methods that Auto must not try.
	Skip []string
}

// fixed reports whether one iteration was asked for, on every rung.
func (o *Options) fixed() bool { return o.Iteration != option.Auto }

// Block is a strongly connected or Eulerian matrix, with the preconditioners built
// for it so far. It is safe for concurrent use.
type Block struct {
	// Matrix returns the block's matrix, which it may have to make.
	Matrix func() *mmatrix.Matrix
	// Vertices holds the system's number for each vertex, or is nil where they agree.
	Vertices []int32
	// Main marks the system's largest block, which names the method, reports
	// progress and uses the cache.
	Main bool

	opts            *Options
	norm            Norm
	edited          bool // the matrix is a view, from which nothing is built
	order, edges    int
	rungs           []Rung
	built           []kernel.Lazy[built] // for each rung
	units           kernel.Lazy[[]float64]
	levels          kernel.Lazy[int]
	treelike, mixes kernel.Lazy[bool]
}

type built struct {
	mmatrix.Preconditioner
	notes []string
}

// NewBlock returns the block of the given size whose matrix makeMatrix returns.
func NewBlock(opts *Options, norm Norm, main bool, order, edges int, makeMatrix func() *mmatrix.Matrix) *Block {
	b := &Block{Matrix: sync.OnceValue(makeMatrix), Main: main, opts: opts, norm: norm, order: order, edges: edges, rungs: automatic}
	// Small blocks beside the largest are eliminated, whatever the method.
	if opts.Method != option.Auto && (main || order > SmallBlock) {
		b.rungs = named[opts.Method]
	}
	b.built = make([]kernel.Lazy[built], len(b.rungs))
	return b
}

// Of returns the block for a part of a system.
func Of(opts *Options, norm Norm, main bool, part *mmatrix.Part) *Block {
	b := NewBlock(opts, norm, main, part.Order(), part.Out.Len(), func() *mmatrix.Matrix { return part.Matrix })
	b.Vertices = part.Vertices
	b.edited = part.Edit != nil
	return b
}

// OnlyExact takes every rung but exact elimination away, before any climb.
func (b *Block) OnlyExact() { b.rungs = named[option.Exact] }

// Last is the number of the top rung.
func (b *Block) Last() int { return len(b.rungs) - 1 }

// Judge works at the answer with one rung, and reports whether the climb is over:
// the answer is good enough, or no other rung would do better.
type Judge func(ctx context.Context, t *Trial) (over bool, err error)

// Climb tries the rungs that suit the block, from the one numbered first, until the
// judge ends the climb. It returns the number of the last that ran. A rung that is
// too large is passed over, and is the error only if none ran.
func (b *Block) Climb(ctx context.Context, w *Worker, first int, transpose bool, judge Judge) (reached int, err error) {
	begun := Trial{Block: b, Worker: w, Transpose: transpose, begin: w.Report.Iterations}
	cache := b.cache()
	if over, err := cache.tryPatched(ctx, begun, judge); over || err != nil {
		return first, err
	}
	if b.edited {
		return first, ErrStale
	}
	reached = first
	ran, refusal, forecast := false, error(nil), 0.0
	for at := max(first, cache.firstRung(b)); at < len(b.rungs) && begun.stepsLeft() > 0; at++ {
		look := shape{Block: b, Team: w.Team, transpose: transpose}
		if b.rungs[at].isOutrun(forecast) || !look.tries(&b.rungs[at]) {
			continue
		}
		t := begun
		t.Rung, t.at = b.rungs[at], at
		if t.Rung.crosses {
			t.Rung.grace += min(look.depth(), mostDepth)
		}
		before := w.Report.Iterations
		over, err := judge(ctx, &t)
		if errors.Is(err, fault.ErrTooLarge) {
			refusal = err
			continue
		}
		if err != nil {
			return reached, err
		}
		ran, reached, forecast = true, at, t.forecast
		if over {
			cache.keep(&t, w.Report.Iterations-before)
			break
		}
	}
	if !ran && begun.stepsLeft() > 0 {
		return reached, cmp.Or(ctx.Err(), refusal, fault.New(fault.ErrOption, "the method %s does not apply to this system", b.opts.Method))
	}
	return reached, ctx.Err()
}

func (b shape) tries(r *Rung) bool {
	if len(b.rungs) == 1 || b.opts.Method != option.Auto && b.Main {
		return r.suits(b)
	}
	return !slices.Contains(b.opts.Skip, r.Method) && b.fits(r) && r.suits(b)
}

// Worker is the threads, the work space and the report of one thread of control.
type Worker struct {
	Team   *kernel.Team
	Ops    *kernel.Vectors
	Report report.Report
	// Quiet keeps progress from being told, as it must be off the caller's goroutine.
	Quiet bool

	Krylov *iterate.Workspace
	// These are in an operator's order.
	x, b, size, reciprocal, scaled []float64
	column                         []float64 // by vertex
}

// NewWorker returns a worker on the given number of threads, of which zero means every core.
func NewWorker(threads int) *Worker {
	team := kernel.NewTeam(threads)
	return &Worker{Team: team, Ops: kernel.NewVectors(team), Krylov: iterate.NewWorkspace(team)}
}

// Workers lends workers to the solves of one system. It is safe for concurrent use.
type Workers struct {
	Options *Options
	pool    kernel.Pool[*Worker]
}

// Take returns a worker with an empty report. With a cache it is the one of the
// earlier systems, so that their work space and operators stay in use.
func (ws *Workers) Take() *Worker {
	w := ws.lender().Take(func() *Worker { return NewWorker(ws.Options.Threads) })
	w.Report = report.Report{}
	w.Quiet = false
	return w
}

// Return ends the loan.
func (ws *Workers) Return(w *Worker) { ws.lender().Return(w) }

func (ws *Workers) lender() *kernel.Pool[*Worker] {
	if cache := ws.Options.Cache; cache != nil {
		return &cache.workers
	}
	return &ws.pool
}

// IsOwn reports whether the rung with the given number is one that the judge runs by itself.
func (b *Block) IsOwn(at int) bool { return b.rungs[at].Own }
