package markov

import (
	"context"
	"slices"

	"github.com/eulerian-go/dsolve/internal/entrywise"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// system is the chain stopped on leaving some states, all of which it does leave
// in the end. Its matrix is A = diag(rowsum(w)) − w on those states, with the
// row sums taken over all moves.
type system struct {
	ledger *ledger
	states []int32
	engine *entrywise.System // nil if there are no states
	// rounding bounds the relative effect on a solution of the rounding in the
	// exits. By the matrix-forest theorem each rounded row counts twice.
	rounding float64
}

// newSystem stops the moves on leaving the given states, which are in increasing order.
func (l *ledger) newSystem(ctx context.Context, moves kernel.CSR, states []int32, opts entrywise.Options) (*system, error) {
	s := &system{ledger: l, states: states}
	if err := ctx.Err(); err != nil || len(states) == 0 {
		return s, err
	}
	position := kernel.Filled(moves.Rows(), int32(-1))
	w, exit, rounded := restrict(moves, states, position)
	s.rounding = 4 * roundoff * float64(rounded)
	if earlier := l.chain.earlier; earlier != nil {
		opts.Memory = &earlier.system
	}
	var err error
	s.engine, err = entrywise.New(ctx, w, exit, opts)
	return s, err
}

// restrict returns the moves among the states, the weight that leaves them from
// each, and how many of those weights were rounded. It writes the states' places
// into position, which must be negative at every other state that they lead to.
func restrict(moves kernel.CSR, states, position []int32) (w kernel.CSR, exit []float64, rounded int) {
	size := int32(0)
	for i, u := range states {
		position[u] = int32(i)
		size += moves.Start[u+1] - moves.Start[u]
	}
	w = kernel.CSR{Start: kernel.Make[int32](len(states) + 1), Index: kernel.Make[int32](int(size)), Value: kernel.Make[float64](int(size))}
	exit, size = kernel.Make[float64](len(states)), 0
	for i, u := range states {
		var leaving sum
		to, weight := moves.Row(int(u))
		for k, v := range to {
			if j := position[v]; j >= 0 {
				w.Index[size], w.Value[size] = j, weight[k]
				size++
			} else {
				leaving.add(weight[k])
			}
		}
		w.Start[i+1], exit[i] = size, leaving.value()
		if leaving.lost != 0 {
			rounded++
		}
	}
	w.Index, w.Value = w.Index[:size], w.Value[:size]
	return w, exit, rounded
}

// vector returns entry(u) for each of the system's states.
func (s *system) vector(entry func(u int32) float64) []float64 {
	b := kernel.Make[float64](len(s.states))
	for i, u := range s.states {
		b[i] = entry(u)
	}
	return b
}

// solution is a solve's vector, on the states of its system, and relative error.
type solution struct {
	x          []float64
	error      float64
	underflows int
}

// solve returns A⁻¹ b or A⁻ᵀ b, for b ≥ 0.
func (s *system) solve(ctx context.Context, b []float64, transpose bool) (solution, error) {
	if s.engine == nil {
		return solution{}, nil
	}
	x, report, err := s.engine.Solve(ctx, b, transpose)
	if x == nil {
		return solution{}, err
	}
	if s.rounding <= s.ledger.chain.opts.Tol/100 {
		report.Error += s.rounding
	} else {
		report.Proven = false // the worst case of many roundings is far from the likely one
	}
	relative, err := s.ledger.record(report, err)
	return solution{x, relative, report.Underflows}, err
}

// weightInto returns the weight of row u of g that ends in a set.
func weightInto(g kernel.CSR, u int32, member func(v int32) bool) float64 {
	var into sum
	to, weight := g.Row(int(u))
	for k, v := range to {
		if member(v) {
			into.add(weight[k])
		}
	}
	return into.value()
}

// place returns the index of one of the system's states.
func (s *system) place(u int32) int {
	i, _ := slices.BinarySearch(s.states, u)
	return i
}

// without returns a copy of the states that lacks one of them.
func without(states []int32, u int32) []int32 {
	i := slices.Index(states, u)
	return slices.Concat(states[:i], states[i+1:])
}
