// Package lift is the bipartite lift of a directed graph, in which u → v joins the
// source 2u to the sink 2v+1, and its expander decomposition as the graph changes.
package lift

import (
	"cmp"
	"context"
	"slices"

	"github.com/eulerian-go/dsolve/internal/expander"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// Edge returns the lift of from → to.
func Edge(from, to int, weight float64) expander.Edge {
	return expander.Edge{U: int32(2 * from), V: int32(2*to + 1), Weight: weight}
}

// Edges returns the lift of a graph without self-loops, in the order of g.CSR.
func Edges(g *laplacian.Graph) []expander.Edge {
	edges := kernel.Make[expander.Edge](g.Size())[:0]
	for e := range g.Edges() {
		edges = append(edges, Edge(e.From, e.To, e.Weight))
	}
	return edges
}

// Vertex returns the vertex that a source or a sink stands for.
func Vertex(lifted int32) int32 { return lifted >> 1 }

// IsSource reports whether a vertex of the lift holds out-edges.
func IsSource(lifted int32) bool { return lifted&1 == 0 }

// Decomposition is an expander.Dynamic whose edges are named by their ends.
type Decomposition struct {
	*expander.Dynamic
	// An edge of the first graph has its position there as its ID, so only later ones need a table.
	first kernel.CSR
	later map[[2]int32]int32
}

// New decomposes the lift of g without its self-loops. The only error is the context's.
func New(ctx context.Context, g *laplacian.Graph, opts expander.Options) (*Decomposition, error) {
	g = g.WithoutLoops()
	d := &Decomposition{later: map[[2]int32]int32{}}
	d.first.Start, d.first.Index, _ = g.CSR()
	var err error
	d.Dynamic, err = expander.NewDynamic(ctx, Edges(g), opts)
	return d, err
}

// Change makes changes, at most one for each edge. One that keeps the weight
// takes the edge from its piece and inserts it again.
func (d *Decomposition) Change(changes []laplacian.Change) *expander.Report {
	var deleted []int32
	var inserted []expander.Edge
	for _, c := range changes {
		if c.From != c.To && c.Old > 0 {
			deleted = append(deleted, d.ID(c.From, c.To))
			delete(d.later, [2]int32{int32(c.From), int32(c.To)})
		}
		if c.From != c.To && c.New > 0 {
			inserted = append(inserted, Edge(c.From, c.To, c.New))
		}
	}
	report := d.Update(deleted, inserted)
	for k, e := range inserted {
		d.later[[2]int32{Vertex(e.U), Vertex(e.V)}] = report.Inserted[k]
	}
	return report
}

// ID returns the ID of from → to, which must be an edge.
func (d *Decomposition) ID(from, to int) int32 {
	if id, ok := d.later[[2]int32{int32(from), int32(to)}]; ok {
		return id
	}
	start := d.first.Start[from]
	k, _ := slices.BinarySearch(d.first.Index[start:d.first.Start[from+1]], int32(to))
	return start + int32(k)
}

// ByEdge orders changes by their ends.
func ByEdge(a, b laplacian.Change) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
}

// Net turns a history into one change for each edge that ends otherwise than it
// began, in order of edges and in the same array.
func Net(history []laplacian.Change) []laplacian.Change {
	slices.SortStableFunc(history, ByEdge)
	net := history[:0]
	for _, c := range history {
		if last := len(net) - 1; last >= 0 && ByEdge(net[last], c) == 0 {
			net[last].New = c.New
		} else {
			net = append(net, c)
		}
	}
	return slices.DeleteFunc(net, func(c laplacian.Change) bool { return c.Old == c.New })
}
