// Package mmatrix solves systems in A = diag(w·1 + exit) − w and its transpose,
// for weights w ≥ 0 and exits ≥ 0. With no exits, Aᵀ is the Laplacian of the graph w.
//
// An Eulerian graph is solved whole. Any other is split into strongly connected
// components, which are solved in topological order.
package mmatrix

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/eulerian-go/dsolve/internal/contract"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// System is a matrix split into blocks. It builds preconditioners as solves need
// them and keeps them. It is safe for concurrent use.
type System struct {
	graph    contract.Graph
	diagonal []float64
	opts     Options

	// Label gives each vertex's strongly connected component, in topological
	// order. Closed says of each component that nothing leaves it.
	Label  []int32
	Closed []bool

	whole         *block   // the only block, or nil
	start, member []int32  // the vertices of each component
	blocks        []*block // nil for a component of one vertex
	largest       *block
	frozen        atomic.Bool

	mu   sync.Mutex
	idle []*session
}

// New analyses the matrix. The rows of w are sorted and have no diagonal, exit
// may be nil, and neither may change afterwards.
func New(ctx context.Context, w kernel.CSR, exit []float64, opts Options) (*System, error) {
	team := kernel.NewTeam(opts.Threads)
	if !slices.ContainsFunc(exit, func(e float64) bool { return e > 0 }) {
		exit = nil
	}
	s := &System{graph: contract.Graph{Out: w, In: w.Transpose(team, w.Rows()), Exit: exit}, opts: opts}
	s.diagonal = s.graph.Diagonal(team)
	if v := slices.Index(s.diagonal, math.Inf(1)); v >= 0 {
		return nil, fault.New(fault.ErrNotFinite, "the weights of vertex %v add up to more than a float64 holds", fault.V(v))
	}
	balanced := isBalanced(team, s.graph, s.diagonal)
	count := 0
	if balanced && exit == nil {
		// An edge of an Eulerian graph lies on a cycle, so weak components are strong.
		s.Label, count = kernel.WeakComponents(w)
	} else {
		s.Label, count = kernel.StrongComponents(w)
	}
	s.Closed = kernel.Filled(count, true)
	if count == 1 || balanced && exit == nil {
		s.whole = s.newBlock(s.graph, s.diagonal, balanced)
		if s.largest = s.whole; exit == nil {
			s.whole.classes = newClasses(s.Label, count)
		} else {
			s.Closed[0] = false
		}
	} else {
		s.split(team, count)
	}
	return s, ctx.Err()
}

// isBalanced reports whether the matrix is dominant by columns too.
func isBalanced(team *kernel.Team, g contract.Graph, diagonal []float64) bool {
	for v, in := range g.In.RowSums(team) {
		if in > diagonal[v]*(1+kernel.BalanceTolerance) || g.Exit == nil && in < diagonal[v]*(1-kernel.BalanceTolerance) {
			return false
		}
	}
	return true
}

// Graph returns the weights, their transpose and the exits, which may be nil.
func (s *System) Graph() contract.Graph { return s.graph }

// Diagonal returns the diagonal of A, which must not be changed.
func (s *System) Diagonal() []float64 { return s.diagonal }

// Eulerian reports whether both the rows and the columns of A sum to zero.
func (s *System) Eulerian() bool { return s.whole != nil && s.whole.balanced && s.graph.Exit == nil }

// Settle chooses and builds each block's preconditioner by a short solve for a
// random right-hand side. Until then a solve begins with the preconditioner that
// finished the last one; afterwards its result does not depend on earlier solves.
// It must not run beside other calls.
func (s *System) Settle(ctx context.Context, transpose bool) error {
	n, rows := len(s.diagonal), s.graph.Rows(transpose)
	x, b := kernel.Make[float64](n), kernel.Make[float64](n)
	random := rand.New(rand.NewPCG(s.opts.Seed, 1))
	for i := range b {
		b[i] = random.Float64() - 0.5
	}
	// Plain noise is the harder test, but only a product is sure to have a solution.
	if !transpose && !s.Eulerian() && slices.Contains(s.Closed, true) {
		x, b = b, x
		kernel.NewProduct(nil, s.diagonal, rows).Apply(b, x)
		clear(x)
	}
	progress := s.opts.Progress
	s.opts.Progress = nil
	_, err := s.Solve(ctx, x, b, transpose, 1e-5)
	s.opts.Progress = progress
	s.Freeze(transpose)
	if errors.Is(err, fault.ErrNotConverged) {
		return nil
	}
	return err
}

// Freeze keeps the preconditioners that solves in one orientation have reached, for both.
func (s *System) Freeze(transpose bool) {
	for _, b := range s.allBlocks() {
		b.first[side(!transpose)].Store(b.first[side(transpose)].Load())
	}
	s.frozen.Store(true)
}

func (s *System) allBlocks() []*block {
	return slices.DeleteFunc(append([]*block{s.whole}, s.blocks...), func(b *block) bool { return b == nil })
}

// Solve improves x until ‖b − A x‖ ≤ tol ‖b‖, or the same for Aᵀ. A singular
// system needs a b that has a solution, and x is then any one of them. A miss
// leaves the best x and returns an error that wraps fault.ErrNotConverged.
func (s *System) Solve(ctx context.Context, x, b []float64, transpose bool, tol float64) (Report, error) {
	run := s.session()
	defer s.release(run)
	norm := run.ops.Norm(b)
	if norm == 0 {
		clear(x)
		return Report{Method: "none"}, nil
	}
	run.report, run.norm, run.transpose = Report{}, norm, transpose
	// What upstream blocks leave unsolved adds up in the closed ones, and may call for a tighter pass.
	residual, target := math.Inf(1), tol*norm
	for pass := 0; pass < 4 && residual > tol*norm; pass++ {
		run.squares, run.surplus, run.missed = 0, 0, false
		before := residual
		if err := run.pass(ctx, x, b, target); err != nil {
			return run.report, err
		}
		residual = norm * math.Sqrt(run.squares+run.surplus)
		if s.whole != nil || run.missed || !(residual < before/2) {
			break
		}
		target *= 0.1 * tol * norm / residual
	}
	if run.report.Residual = residual / norm; !(run.report.Residual <= tol) {
		return run.report, fault.New(fault.ErrNotConverged, "the residual stopped at %.3g, above the tolerance %.3g", run.report.Residual, tol)
	}
	return run.report, nil
}

// Inverse builds each block's first preconditioner, and returns one pass through
// the blocks with a single application of each.
func (s *System) Inverse(ctx context.Context) (Inverse, error) {
	team := kernel.NewTeam(s.opts.Threads)
	for _, b := range s.allBlocks() {
		for _, transpose := range []bool{false, true} {
			if _, err := b.prepare(ctx, team, b.firstRung(transpose), transpose); err != nil {
				return nil, err
			}
		}
	}
	return func(x, b []float64, transpose bool) {
		run := s.session()
		defer s.release(run)
		run.transpose, run.norm, run.once = transpose, 1, true
		_ = run.pass(context.Background(), x, b, 0) // only building can fail, and that is done
		run.once = false
	}, nil
}

func (s *System) session() *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		run := s.idle[last]
		s.idle = s.idle[:last]
		return run
	}
	return newSession(s, kernel.NewTeam(s.opts.Threads))
}

func (s *System) release(run *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, run)
}
