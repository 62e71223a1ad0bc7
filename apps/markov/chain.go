// Package markov analyses finite Markov chains, in discrete and continuous
// time: classes, stationary and long-run distributions, hitting times, rewards,
// reach probabilities, committors, fates, reactive flux, the other quantities of a
// random walk, and their derivatives with respect to the weights.
//
// A chain is a weighted directed graph. In discrete time it steps from u to v
// with probability w(u, v) / Σₓ w(u, x), self-loops included. In continuous time
// w(u, v) is a rate, and self-loops have no effect. A state with no way out absorbs.
// With Options.Killing or Options.Discount the walk can also end, or die, on its way.
//
// Periodic, reducible and nearly decomposable chains need no special care. Each
// entry of an answer is accurate relative to its own size, because only the
// weights between different states enter the computation and 1 − p is never
// formed. Which entries are 0, 1 or infinite is decided on the graph, exactly.
package markov

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// The kinds of failure, for errors.Is. A bad graph gives those of package laplacian.
var (
	// ErrByColumn is a matrix that is a chain by its columns and not by its
	// rows. Options.ByColumn or Options.ByRow says which reading is meant.
	ErrByColumn = errors.New("the matrix is written by column")
	// ErrReducible is a question that has an answer only if all states communicate.
	ErrReducible = errors.New("the chain is reducible")
	// ErrSet is a set of states that must not be empty and is, or a state in two
	// sets that must be disjoint.
	ErrSet = errors.New("invalid set of states")
	// ErrKilling is a row that sums to more than Options.Killing allows, or a
	// question about the long run of a chain in which every walk ends.
	ErrKilling = errors.New("the chain does not suit killing")
	// ErrOption is an option out of range.
	ErrOption = fault.ErrOption
	// ErrVertex is a state that the chain does not have.
	ErrVertex = fault.ErrVertex
	// ErrSize is a chain with no states, or a vector of the wrong length.
	ErrSize = fault.ErrSize
	// ErrNotFinite is a NaN or an infinity, given or reached by adding.
	ErrNotFinite = fault.ErrNotFinite
	// ErrTooLarge is a chain that only an exact elimination could answer, and too large for one.
	ErrTooLarge = fault.ErrTooLarge
	// ErrNotConverged is a missed tolerance. The best answer comes with it.
	ErrNotConverged = fault.ErrNotConverged
)

// Options says how to read a chain and how well to answer. The zero value, or
// nil, is a discrete-time chain whose entry (u, v) is the step u → v.
type Options struct {
	// Rates makes time continuous and the weights rates. The diagonal is ignored,
	// and may be negative as in a generator.
	Rates bool
	// ByColumn makes entry (v, u) the step u → v.
	ByColumn bool
	// ByRow insists that entry (u, v) is the step u → v in a matrix that New
	// would refuse with ErrByColumn.
	ByRow bool
	// Tol is the relative error allowed in each entry of an answer. 0 means 1e-8.
	Tol float64
	// Probes is the number of random vectors that estimate Kemeny's constant, at
	// least 2. With as many probes as states the constant is computed exactly.
	// 0 means exactly up to 2,000 states, and 64 probes beyond.
	Probes int
	// Seed fixes the random choices.
	Seed uint64
	// Threads is the number of threads. 0 means every core.
	Threads int
	// Progress, if set, hears of each stage's steps, with the current error of an
	// iteration or the fraction done.
	Progress func(stage string, step int, value float64)
	// Method and Iteration are as in package solver, whose choice is the default.
	Method    solver.Method
	Iteration solver.Iteration
	// MaxBytes limits the memory of a method, as in package solver. Zero means no limit.
	MaxBytes int64
	// Killing takes the weights as probabilities just as they are written, and what
	// a row lacks of 1 as the probability that the walk ends there. With Rates the
	// matrix is a generator, and what a row lacks of 0 is the rate of ending.
	Killing bool
	// Discount, above 0 and at most 1, is the probability that the walk survives a
	// step, or in continuous time a unit of time. 0 means no discount, as does 1.
	Discount float64
}

// resolve checks the options and fills in the defaults.
func (o *Options) resolve() (Options, error) {
	var opts Options
	if o != nil {
		opts = *o
	}
	common, err := option.Common{Tol: opts.Tol, Method: string(opts.Method), Iteration: string(opts.Iteration), Threads: opts.Threads}.Resolve()
	opts.Tol = common.Tol
	switch {
	case opts.ByRow && opts.ByColumn:
		return opts, fault.New(ErrOption, "a matrix cannot be read both by row and by column")
	case !(opts.Discount >= 0 && opts.Discount <= 1):
		return opts, fault.New(ErrOption, "the discount is %g, and must be above 0 and at most 1", opts.Discount)
	case opts.Probes < 0 || opts.Probes == 1:
		return opts, fault.New(ErrOption, "a standard error needs at least 2 probes, not %d", opts.Probes)
	}
	return opts, err
}

// Chain is a Markov chain on the states 0 … Order()-1, made by New. It is
// immutable and safe for concurrent use.
//
// Both kinds of time share one form: the chain moves from u to v ≠ u with
// probability, or at rate, moves(u, v) / mass(u), and ends with slack(u) / mass(u).
type Chain struct {
	opts   Options
	given  []float64  // the weights of the edges, before weighRows
	edges  kernel.CSR // the moves and the self-loops
	steps  kernel.CSR // the edges in discrete time, and else the moves
	moves  kernel.CSR
	matrix *mmatrix.Matrix // of the moves and the slack
	mass   []float64       // nil in continuous time, where it is 1
	notes  []string        // on how the matrix was read

	// A discount adds fade times a step's weight to the slack. The rest of the slack,
	// which ends the walk without a step along an edge, is sudden (nil: none).
	fade   kernel.Double
	sudden []float64

	partition func() *partition
	caches    *caches // set only for the chains of a Dynamic
}

// New returns the chain whose weights are those of g, which can be a
// *laplacian.Graph, a gonum graph or any square mat.Matrix.
//
// A matrix whose columns sum to 1 while its rows do not, or a generator whose
// columns sum to 0 while its rows do not, is refused with ErrByColumn unless the
// options say how to read it. Where the signs of that are weaker, every answer
// carries a note.
func New(g laplacian.Source, opts *Options) (*Chain, error) {
	o, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	weights, notes, err := read(g, o)
	if err != nil {
		return nil, err
	}
	return newChain(weights, notes, o)
}

// newChain takes the weights as they were given, by row or by column.
func newChain(weights kernel.CSR, notes []string, opts Options) (*Chain, error) {
	n, team := weights.Rows(), kernel.NewTeam(opts.Threads)
	if n == 0 {
		return nil, fault.New(ErrSize, "the chain has no states")
	}
	if opts.ByColumn {
		weights = weights.Transpose(team, n)
	}
	c := &Chain{opts: opts, given: weights.Value, edges: weights, notes: notes}
	var err error
	switch {
	case opts.Rates && opts.Killing:
		c.edges = weights.OffDiagonal(team)
		c.given = c.edges.Value
	case opts.Killing:
		c.mass = kernel.Filled(n, 1.0)
	case !opts.Rates:
		c.edges, c.mass, err = weighRows(weights, team)
	}
	c.moves = c.edges.OffDiagonal(team)
	c.steps = c.edges
	if opts.Rates {
		c.steps = c.moves
	}
	if err != nil {
		return nil, err
	}
	c.matrix = mmatrix.New(c.moves, nil) // unless there is slack to add
	if u := slices.Index(c.matrix.Diagonal(team), math.Inf(1)); u >= 0 {
		return nil, overflowingRow(u)
	}
	if err := c.addSlack(weights); err != nil {
		return nil, err
	}
	c.partition = sync.OnceValue(func() *partition { return newPartition(c.matrix.Blocks()) })
	return c, nil
}

// Order is the number of states.
func (c *Chain) Order() int { return c.moves.Rows() }

// Notes lists what is worth knowing about how the matrix was read. Every answer repeats them.
func (c *Chain) Notes() []string { return append([]string(nil), c.notes...) }

// incoming returns the moves reversed.
func (c *Chain) incoming() kernel.CSR { return c.matrix.In(kernel.NewTeam(c.opts.Threads)) }

func (c *Chain) massOf(u int32) float64 {
	if c.mass == nil {
		return 1
	}
	return c.mass[u]
}

func overflowingRow(u int) error {
	return fault.New(ErrNotFinite, "the weights that leave state %v add up to more than a float64 holds", fault.V(u))
}

// A row whose total lies beyond these is of extreme size.
const lightRow, heavyRow = 0x1p-20, 0x1p64

// weighRows returns a discrete-time chain's weights and each row's total, which
// is 1 for a dead end. The scale of a row means nothing, so rows of extreme size
// are brought near 1, where products with them neither overflow nor underflow.
func weighRows(weights kernel.CSR, team *kernel.Team) (kernel.CSR, []float64, error) {
	mass := kernel.Make[float64](weights.Rows())
	weights.EachRows(team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			mass[u] = kernel.Total(weights.Value[weights.Start[u]:weights.Start[u+1]])
		}
	})
	copied := false
	for u, m := range mass {
		if m == 0 {
			mass[u] = 1
		} else if !(m > lightRow && m < heavyRow) {
			if !copied {
				weights.Value, copied = kernel.Clone(weights.Value), true
			}
			_, row := weights.Row(u)
			rescale(row)
			mass[u] = kernel.Total(row)
			if !(mass[u] <= math.MaxFloat64) {
				return weights, nil, overflowingRow(u)
			}
		}
	}
	return weights, mass, nil
}

// rescale multiplies a row by the power of two that brings its largest entry
// nearest to 1 without taking a digit from its smallest.
func rescale(row []float64) {
	lowest, highest := math.MaxInt, math.MinInt
	for _, w := range row {
		e := math.Ilogb(w)
		lowest, highest = min(lowest, e), max(highest, e)
	}
	shift := max(-highest, min(0, -1022-lowest))
	for k, w := range row {
		row[k] = math.Ldexp(w, shift)
	}
}
