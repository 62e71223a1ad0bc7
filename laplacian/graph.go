// Package laplacian holds weighted directed graphs, fixed and changing, their
// Laplacians, and sparse matrices.
//
// Vertices count from 0. Entry (u, v) of the adjacency matrix A is the edge
// u → v, and the Laplacian is L = D_out − Aᵀ: its columns sum to zero, and its
// rows too when the graph is Eulerian. Repeated edges add, a zero weight is no
// edge, and self-loops are kept although they have no effect on L.
package laplacian

import (
	"fmt"
	"iter"
	"math"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// MaxSize is the largest number of vertices, and of edges or entries.
const MaxSize = 1<<30 - 1

// Edge is the edge From → To. Weight has no default: left out, it is 0, which is
// no edge. FromPairs takes edges without weights.
type Edge struct {
	From, To int
	Weight   float64
}

// Graph is an immutable directed graph with positive weights. It takes 12
// bytes an edge, and is safe for concurrent use. The zero value has no vertices.
type Graph struct {
	out        kernel.CSR
	weightless int // the edges given to New with Weight 0
}

// New returns the graph on n vertices with the given edges. Those of Weight 0
// are left out, and the graph's Notes say so.
func New(n int, edges []Edge) (*Graph, error) {
	if err := checkSize(n, len(edges)); err != nil {
		return nil, err
	}
	from, to := make([]int32, len(edges)), make([]int32, len(edges))
	weight := make([]float64, len(edges))
	weightless := 0
	for k, e := range edges {
		if e.From < 0 || e.From >= n || e.To < 0 || e.To >= n {
			return nil, fault.New(ErrVertex, "edge %d → %d is outside a graph of %d vertices", e.From, e.To, n)
		}
		from[k], to[k], weight[k] = int32(e.From), int32(e.To), e.Weight
		if e.Weight == 0 {
			weightless++
		}
	}
	g, err := FromTriplets(n, from, to, weight)
	if err != nil {
		return nil, err
	}
	g.weightless = weightless
	return g, nil
}

// FromPairs returns the graph on n vertices with an edge pair[0] → pair[1] of
// weight 1 for each pair. Repeated pairs add.
func FromPairs(n int, pairs [][2]int) (*Graph, error) {
	edges := make([]Edge, len(pairs))
	for k, pair := range pairs {
		edges[k] = Edge{From: pair[0], To: pair[1], Weight: 1}
	}
	return New(n, edges)
}

// FromTriplets returns the graph on n vertices with the edges from[k] → to[k]
// of weight[k]. A nil weight means ones. The slices are not kept.
func FromTriplets(n int, from, to []int32, weight []float64) (*Graph, error) {
	if len(weight) == len(from) && len(to) == len(from) {
		for k, w := range weight {
			if w < 0 {
				return nil, negativeWeight(int(from[k]), int(to[k]), w)
			}
		}
	}
	m, err := NewMatrix(n, n, from, to, weight)
	if err != nil {
		return nil, err
	}
	return &Graph{out: m.rows}, nil
}

func negativeWeight(u, v int, w float64) error {
	return fault.New(ErrNegative, "edge %v → %v has the negative weight %g", fault.V(u), fault.V(v), w)
}

// Notes returns doubts about how g was made, which a user should see.
func (g *Graph) Notes() []string {
	if g.weightless == 0 {
		return nil
	}
	return []string{fmt.Sprintf("laplacian.New left out the edges with Weight 0 (%d of them): set Weight, or use laplacian.FromPairs", g.weightless)}
}

// Order is the number of vertices.
func (g *Graph) Order() int { return g.out.Rows() }

// Size is the number of edges, self-loops included.
func (g *Graph) Size() int { return g.out.Len() }

// Out returns the ends, in increasing order, and the weights of the edges that
// leave the vertex u. The slices are the graph's own and must not be changed.
func (g *Graph) Out(u int) (to []int32, weight []float64) { return g.out.Row(u) }

// CSR returns all edges at once: those that leave u are at the positions from
// start[u] up to start[u+1]. The slices are the graph's own and must not be changed.
func (g *Graph) CSR() (start, to []int32, weight []float64) {
	return g.out.Start, g.out.Index, g.out.Value
}

// Weight returns the weight of u → v, or 0 where there is no such edge.
func (g *Graph) Weight(u, v int) float64 {
	if u < 0 || u >= g.Order() || v < 0 || v >= g.Order() {
		return 0
	}
	return g.out.At(u, v)
}

// Edges yields every edge, ordered by From and then To.
func (g *Graph) Edges() iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for u := range g.Order() {
			to, weight := g.out.Row(u)
			for k, v := range to {
				if !yield(Edge{From: u, To: int(v), Weight: weight[k]}) {
					return
				}
			}
		}
	}
}

// OutDegrees returns the total weight that leaves each vertex, self-loops included.
func (g *Graph) OutDegrees() []float64 { return g.out.RowSums(nil) }

// InDegrees returns the total weight that enters each vertex, self-loops included.
func (g *Graph) InDegrees() []float64 {
	degree := make([]float64, g.Order())
	for k, v := range g.out.Index {
		degree[v] += g.out.Value[k]
	}
	return degree
}

// IsEulerian reports whether, self-loops aside, the same weight enters and
// leaves each vertex, to within rounding.
func (g *Graph) IsEulerian() bool {
	h := g.WithoutLoops()
	in := h.InDegrees()
	for u, out := range h.OutDegrees() {
		if math.Abs(out-in[u]) > kernel.BalanceTolerance*out {
			return false
		}
	}
	return true
}

// Reverse returns the graph with every edge turned round.
func (g *Graph) Reverse() *Graph { return &Graph{out: g.out.Transpose(nil, g.Order())} }

// Symmetrize returns the graph with adjacency matrix (A + Aᵀ)/2, which has the
// degrees of g where g is Eulerian.
func (g *Graph) Symmetrize() *Graph {
	m := g.Size()
	from, to, weight := make([]int32, 0, 2*m), make([]int32, 0, 2*m), make([]float64, 0, 2*m)
	for e := range g.Edges() {
		from, to = append(from, int32(e.From), int32(e.To)), append(to, int32(e.To), int32(e.From))
		weight = append(weight, e.Weight/2, e.Weight/2)
	}
	return &Graph{out: kernel.Assemble(nil, g.Order(), from, to, weight)}
}

// Unweighted returns the graph with the same edges, each of weight 1.
func (g *Graph) Unweighted() *Graph {
	return &Graph{out: kernel.CSR{Start: g.out.Start, Index: g.out.Index, Value: kernel.Filled(g.Size(), 1.0)}}
}

// WithoutLoops returns the graph without its self-loops.
func (g *Graph) WithoutLoops() *Graph { return &Graph{out: g.out.OffDiagonal(nil)} }

// Components is a partition of the vertices.
type Components struct {
	Count int
	Label []int32 // each vertex's component, from 0 to Count-1
}

// StrongComponents returns the strongly connected components in topological
// order: no edge leads to a smaller label.
func (g *Graph) StrongComponents() Components {
	label, count := kernel.StrongComponents(g.out)
	return Components{Count: count, Label: label}
}

// WeakComponents returns the components with directions ignored, in the order
// of their first vertices.
func (g *Graph) WeakComponents() Components {
	label, count := kernel.WeakComponents(g.out)
	return Components{Count: count, Label: label}
}

// Adjacency returns the matrix A whose entry (u, v) is the weight of u → v.
func (g *Graph) Adjacency() *Matrix { return &Matrix{rows: g.out, cols: g.Order()} }

// Laplacian returns L = D_out − Aᵀ.
func (g *Graph) Laplacian() *Laplacian { return &Laplacian{g} }
