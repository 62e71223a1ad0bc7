package mmatrix

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/eulerian-go/dsolve/internal/contract"
	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// smallBlock is the size up to which a block is eliminated exactly.
const smallBlock = 64

// block is a strongly connected or Eulerian graph, with the preconditioners built for it so far.
type block struct {
	system   *System
	graph    contract.Graph
	diagonal []float64
	vertices []int32  // in the system, or nil where the block is all of it
	balanced bool     // dominant by columns too
	classes  *classes // nil where the block is nonsingular
	// Auto tries a shortcut first on a treelike or a dense block.
	treelike, dense bool
	first           [2]atomic.Int32 // the rung at which a solve begins

	mu      sync.Mutex
	layouts [2]*relax.Matrix // of A and of Aᵀ, as is every pair here
	levels  [2]*contract.Levels
	chains  []*elim.Chain // one for each chain in the ladder
	inverse [External + 1]Inverse
	notes   []string // on the External inverse
}

// rung is a preconditioner and the patience that it is given.
type rung struct {
	method        Method
	attempt       int // counts the chains of a ladder
	budget, grace int // as in iterate.Problem
	gmres         bool
}

// The budgets are about what the next rung costs, set-up included, in steps of this one.
var (
	chainRungs = []rung{{Chain, 0, 200, 30, false}, {Chain, 1, 200, 40, false}, {Chain, 2, 300, 60, true}, {Chain, 3, 600, 100, true}}
	exactRung  = rung{Exact, 0, 20, 20, true}
	sweepsRung = rung{Sweeps, 0, 45, 6, false}

	balancedLadder   = append(append([]rung{sweepsRung, {Contraction, 0, 120, 24, true}}, chainRungs...), exactRung)
	unbalancedLadder = append(append([]rung{{Sweeps, 0, 150, 12, false}}, chainRungs...), exactRung)
)

// contractionBasis is the length of GMRES with contraction, whose cycle is not
// linear: that upsets BiCGStab, and a longer basis costs more than it saves.
const contractionBasis = 6

// chainTurns is the density of each attempt at a chain.
var chainTurns = []int{0, 2, 3, 5}

// newBlock looks at g, whose diagonal is given, to choose where Auto begins.
func (s *System) newBlock(g contract.Graph, diagonal []float64, balanced bool) *block {
	b := &block{system: s, graph: g, diagonal: diagonal, balanced: balanced}
	if s.opts.Method != Auto || b.size() <= smallBlock {
		return b
	}
	b.dense = !s.opts.Fixed && g.Out.Len() >= denseRow*b.size()
	b.treelike = !s.opts.Fixed && isTreelike(g)
	// Sweeps move information one edge at a time, and only exits can spare them a long way.
	if !b.treelike && (s.opts.Hard || g.Exit == nil && kernel.Deep(g.Out)) {
		b.first[0].Store(1)
		b.first[1].Store(1)
	}
	return b
}

// centers reports whether the block's range is the vectors that sum to zero on each class.
func (b *block) centers(transpose bool) bool { return b.classes != nil && (transpose || b.balanced) }

func (b *block) size() int { return len(b.diagonal) }

// ladder lists the preconditioners to try in turn.
func (b *block) ladder() []rung {
	switch method := b.system.opts.Method; {
	case b.direct():
		return []rung{exactRung}
	case method == Chain:
		return chainRungs
	case b.treelike:
		return unbalancedLadder[1:]
	case method == External:
		return []rung{{External, 0, 5000, 100, false}}
	case method != Auto:
		return []rung{{method, 0, 20000, 1000, method == Contraction}}
	case b.balanced:
		return balancedLadder
	}
	return unbalancedLadder
}

// direct reports whether the block is solved by exact elimination alone. The
// largest block always gets the method that was asked for.
func (b *block) direct() bool {
	opts := &b.system.opts
	return opts.Method == Exact || b.size() <= smallBlock && (b != b.system.largest || opts.Method == Auto && !opts.Fixed)
}

func side(transpose bool) int {
	if transpose {
		return 1
	}
	return 0
}

func (b *block) firstIndex(transpose bool) int { return int(b.first[side(transpose)].Load()) }

func (b *block) firstRung(transpose bool) rung { return b.ladder()[b.firstIndex(transpose)] }

// prepared is a rung's immutable parts. One of the last three is set, or none for sweeps.
type prepared struct {
	layout  *relax.Matrix
	levels  *contract.Levels
	chain   *elim.Chain
	inverse Inverse
}

// prepare builds what a rung needs, unless an earlier solve has.
func (b *block) prepare(ctx context.Context, team *kernel.Team, r rung, transpose bool) (p prepared, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	opts, s := &b.system.opts, side(transpose)
	if b.layouts[s] == nil && !b.minor() {
		b.layouts[s] = relax.New(team, b.diagonal, b.graph.Rows(transpose))
	}
	p.layout = b.layouts[s]
	switch r.method {
	case Contraction:
		if b.levels[s] == nil {
			b.levels[s], err = contract.New(ctx, team, b.graph, p.layout, transpose, opts.Seed)
		}
		p.levels = b.levels[s]
	case Chain:
		p.chain, err = b.chain(ctx, team, r.attempt)
	case Exact, External:
		if b.inverse[r.method] == nil {
			b.inverse[r.method], err = b.newInverse(ctx, r.method)
		}
		p.inverse = b.inverse[r.method]
	}
	return p, err
}

// minor reports whether the block is one of many small ones, which are solved
// once and not iterated on.
func (b *block) minor() bool { return b.direct() && b != b.system.largest && b.size() <= smallBlock }

func (b *block) newInverse(ctx context.Context, method Method) (Inverse, error) {
	opts := &b.system.opts
	if method == External {
		inverse, notes, err := opts.Build(ctx, Block{b.graph.Out, b.graph.Exit, b.vertices, b.balanced})
		b.notes = notes
		return inverse, err
	}
	limits := exact.Options{Threads: opts.Threads}
	if opts.Method != Exact {
		limits.MaxWork = 2e11 // as a last resort, some seconds
	}
	lu, err := exact.Factor(ctx, b.graph.Out, b.graph.Exit, limits)
	if err != nil {
		return nil, err
	}
	return lu.Solve, nil
}

func (b *block) firstChain(ctx context.Context, team *kernel.Team) (*elim.Chain, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.chain(ctx, team, 0)
}

// chain needs b.mu held.
func (b *block) chain(ctx context.Context, team *kernel.Team, attempt int) (*elim.Chain, error) {
	for len(b.chains) <= attempt {
		if err := b.addChain(ctx, team); err != nil {
			return nil, err
		}
	}
	return b.chains[attempt], nil
}

func (b *block) addChain(ctx context.Context, team *kernel.Team) error {
	attempt := len(b.chains)
	opts := elim.Options{Seed: b.system.opts.Seed + uint64(attempt), Turns: chainTurns[attempt]}
	if !b.balanced {
		opts.Scale, opts.Source = b.scaling(team)
		opts.Rebalance = 4 << attempt
	}
	chain, err := elim.New(ctx, team, b.graph.Out, b.graph.In, b.graph.Exit, opts)
	if err == nil {
		b.chains = append(b.chains, chain)
	}
	return err
}

// scaling estimates the s with Aᵀs = source, under which the block is balanced.
// The source spreads what leaves by the exits evenly. The estimate comes from the
// latest chain, or from a few sweeps where there is none.
func (b *block) scaling(team *kernel.Team) (scale, source []float64) {
	n := b.size()
	scale = kernel.Make[float64](n)
	leaving := 0.0
	for v, e := range b.graph.Exit {
		leaving += e / b.diagonal[v]
	}
	inflow := leaving / float64(n)
	if b.graph.Exit != nil {
		source = kernel.Filled(n, inflow)
	}
	if len(b.chains) > 0 {
		if solver := b.chains[len(b.chains)-1].Solver(team); source == nil {
			solver.Kernel(scale)
		} else {
			solver.Solve(scale, source, true)
		}
		return scale, source
	}
	for v, d := range b.diagonal {
		scale[v] = 1 / d
	}
	for range 3 {
		for v, d := range b.diagonal {
			sum := inflow
			index, value := b.graph.In.Row(v)
			for k, u := range index {
				sum += value[k] * scale[u]
			}
			scale[v] = 0.1*scale[v] + 0.9*sum/d
		}
	}
	return scale, source
}
