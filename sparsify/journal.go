package sparsify

import (
	"cmp"
	"slices"

	"github.com/eulerian-go/dsolve/internal/expander"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/laplacian"
)

// journal collects the changes that one batch makes to a sparsifier.
type journal struct {
	open    bool
	changes []laplacian.Change
}

func (j *journal) record(from, to int32, before, after float64) {
	if j.open && before != after {
		j.changes = append(j.changes, laplacian.Change{From: int(from), To: int(to), Old: before, New: after})
	}
}

// flush returns the net changes, which hold until the next record.
func (j *journal) flush() []laplacian.Change {
	changes := netChanges(j.changes)
	if j.changes = j.changes[:0]; cap(j.changes) > 1<<16 {
		j.changes = nil
	}
	return changes
}

// netChanges turns a history into one change for each edge that ends otherwise
// than it began, in order of edges and in the same array.
func netChanges(history []laplacian.Change) []laplacian.Change {
	byEdge := func(a, b laplacian.Change) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) }
	slices.SortStableFunc(history, byEdge)
	net := history[:0]
	for i := 0; i < len(history); {
		c := history[i]
		for ; i < len(history) && byEdge(history[i], c) == 0; i++ {
			c.New = history[i].New
		}
		if c.Old != c.New {
			net = append(net, c)
		}
	}
	return net
}

// edgeIDs finds the decomposition's name for an edge. An edge of the first graph
// is named by its position there, so only later ones need a table.
type edgeIDs struct {
	first kernel.CSR
	later map[[2]int32]int32
}

func newEdgeIDs(first *laplacian.Graph) edgeIDs {
	start, to, _ := first.CSR()
	return edgeIDs{kernel.CSR{Start: start, Index: to}, map[[2]int32]int32{}}
}

func (x edgeIDs) add(e expander.Edge, id int32) { x.later[[2]int32{unlifted(e.U), unlifted(e.V)}] = id }

// find returns the name of u → v, which must be an edge.
func (x edgeIDs) find(u, v int) int32 {
	if id, ok := x.later[[2]int32{int32(u), int32(v)}]; ok {
		return id
	}
	k, _ := slices.BinarySearch(x.first.Index[x.first.Start[u]:x.first.Start[u+1]], int32(v))
	return x.first.Start[u] + int32(k)
}

// remove is find for an edge that is about to go.
func (x edgeIDs) remove(u, v int) int32 {
	id := x.find(u, v)
	delete(x.later, [2]int32{int32(u), int32(v)})
	return id
}
