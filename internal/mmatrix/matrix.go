// Package mmatrix holds an M-matrix as data: its weights and slack, its strongly
// connected blocks, and its restriction to a set of vertices. It solves nothing.
package mmatrix

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/relax"
)

// Matrix is A = diag(Out·1 + Slack) − Out. As a walk, it moves from u to v at the
// rate Out(u, v) and ends at the rate Slack(u). With no slack, Aᵀ is the Laplacian
// of the graph Out.
//
// The diagonal is derived and not stored, as a stored one would round 1 + 1e-20
// to 1. A Matrix is immutable, and safe for concurrent use.
type Matrix struct {
	Out   kernel.CSR // positive, with no diagonal
	Slack []float64  // nil where every row sums to zero
	// Undirected promises that Out equals its transpose but for rounding, which spares a check.
	Undirected bool
	// SlackLow is nil, or what rounding has left out of each slack.
	SlackLow []float64
	// Edit is nil, except in a view that Edited has made.
	Edit *Edit
	// Given is nil, or the diagonal of a matrix in which some slack is negative. Deriving it would cancel.
	Given []float64

	in       kernel.Lazy[kernel.CSR]
	hasIn    atomic.Bool
	diagonal kernel.Lazy[[]float64]
	balanced kernel.Lazy[bool]
	layouts  [2]kernel.Lazy[*relax.Matrix]
	units    [2]kernel.Lazy[[]float64]
	blocks   kernel.Lazy[*Blocks]
	places   kernel.Pool[[]int32] // work space of Restrict
}

// New returns the matrix of the weights and the slack, which may be nil. It copies neither.
func New(out kernel.CSR, slack []float64) *Matrix {
	if !slices.ContainsFunc(slack, func(s float64) bool { return s != 0 }) {
		slack = nil
	}
	return &Matrix{Out: out, Slack: slack}
}

// Side numbers the two orientations: 0 for A, and 1 for Aᵀ.
func Side(transpose bool) int {
	if transpose {
		return 1
	}
	return 0
}

// Order is the number of vertices.
func (m *Matrix) Order() int { return m.Out.Rows() }

// SlackAt returns the slack of vertex v with all its digits.
func (m *Matrix) SlackAt(v int) (slack kernel.Double) {
	if m.Slack != nil {
		slack.Hi = m.Slack[v]
	}
	if m.SlackLow != nil {
		slack.Lo = m.SlackLow[v]
	}
	return slack
}

// In returns the transpose of Out, which for an undirected graph is Out itself.
func (m *Matrix) In(team *kernel.Team) kernel.CSR {
	defer m.hasIn.Store(true)
	return m.in.Get(func() kernel.CSR {
		if m.Undirected || m.Out.Symmetric(team) {
			return m.Out
		}
		return m.Out.Transpose(team, m.Order())
	})
}

// KnowIn sets the transpose of Out, for a caller that has it, before any use of m.
func (m *Matrix) KnowIn(in kernel.CSR) {
	m.in.Get(func() kernel.CSR { return in })
	m.hasIn.Store(true)
}

// entering returns a function for the weight into a vertex. A matrix with slack may never need its transpose, so none is made for this.
func (m *Matrix) entering(team *kernel.Team) func(v int) float64 {
	if m.Slack == nil || m.Undirected || m.hasIn.Load() {
		in := m.In(team)
		return in.RowSum
	}
	sums := kernel.Make[float64](m.Order())
	for k, v := range m.Out.Index {
		sums[v] += m.Out.Value[k]
	}
	return func(v int) float64 { return sums[v] }
}

// Rows returns the off-diagonal weights of A, or of Aᵀ.
func (m *Matrix) Rows(team *kernel.Team, transpose bool) kernel.CSR {
	if transpose {
		return m.In(team)
	}
	return m.Out
}

// Diagonal returns the diagonal of A.
func (m *Matrix) Diagonal(team *kernel.Team) []float64 {
	return m.diagonal.Get(func() []float64 {
		if m.Given != nil {
			return m.Given
		}
		diagonal := m.Out.RowSums(team)
		for v, slack := range m.Slack {
			diagonal[v] += slack
		}
		return diagonal
	})
}

// Balanced reports whether A is dominant by columns too. With no slack, its graph is then Eulerian.
func (m *Matrix) Balanced(team *kernel.Team) bool {
	return m.balanced.Get(func() bool {
		if !m.Dominant() {
			return false
		}
		if m.Slack == nil && m.In(team).Is(m.Out) {
			return true
		}
		diagonal, entering := m.Diagonal(team), m.entering(team)
		var unbalanced atomic.Bool
		m.Out.EachRows(team, func(lo, hi int) {
			for v := lo; v < hi; v++ {
				excess := entering(v) - diagonal[v]
				allowed := kernel.BalanceTolerance * diagonal[v]
				if excess > allowed || m.Slack == nil && excess < -allowed {
					unbalanced.Store(true)
					return
				}
			}
		})
		return !unbalanced.Load()
	})
}

// Layout returns A, or Aᵀ, laid out for vectorized products and sweeps.
func (m *Matrix) Layout(team *kernel.Team, transpose bool) *relax.Matrix {
	return m.layouts[Side(transpose)].Get(func() *relax.Matrix {
		return relax.New(team, m.Diagonal(team), m.Rows(team, transpose))
	})
}

// Dims, At and T make a Matrix a mat.Matrix, in which form package solver takes it.
func (m *Matrix) Dims() (rows, cols int) { return m.Order(), m.Order() }

// At returns entry (i, j) of A.
func (m *Matrix) At(i, j int) float64 {
	if i == j {
		return m.Diagonal(nil)[i]
	}
	return -m.Out.At(i, j)
}

// T returns Aᵀ as a view.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// CheckDiagonal returns an error if the weights of a vertex overflow when added.
func (m *Matrix) CheckDiagonal(team *kernel.Team) error {
	if v := slices.Index(m.Diagonal(team), math.Inf(1)); v >= 0 {
		return fault.New(fault.ErrNotFinite, "the weights of vertex %v add up to more than a float64 holds", fault.V(v))
	}
	return nil
}

// Excess is what a diagonal entry has beyond the others of its row or column, rounding aside.
func Excess(diagonal, others float64) float64 {
	if diagonal-others <= kernel.BalanceTolerance*diagonal {
		return 0
	}
	return diagonal - others
}

// DiagonalAt returns entry (v, v) of A in twice the working precision.
func (m *Matrix) DiagonalAt(v int) kernel.Double {
	_, weight := m.Out.Row(v)
	return m.SlackAt(v).AddAll(weight).Tidy()
}

// Scaled returns diag(scale)·A.
func (m *Matrix) Scaled(team *kernel.Team, scale []float64) *Matrix {
	out := kernel.NewCSR(m.Out.Start, m.Out.Index, kernel.Make[float64](m.Out.Len()))
	out.EachRows(team, func(lo, hi int) {
		for u := lo; u < hi; u++ {
			for k := out.Start[u]; k < out.Start[u+1]; k++ {
				out.Value[k] = scale[u] * m.Out.Value[k]
			}
		}
	})
	slack := slices.Clone(m.Slack)
	for u := range slack {
		slack[u] *= scale[u]
	}
	return &Matrix{Out: out, Slack: slack}
}
