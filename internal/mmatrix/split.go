package mmatrix

import (
	"github.com/eulerian-go/dsolve/internal/contract"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// split makes a block of each strongly connected component of several vertices.
func (s *System) split(team *kernel.Team, count int) {
	s.start, s.member = kernel.Group(s.Label, count)
	s.blocks = make([]*block, count)
	local := kernel.Make[int32](len(s.Label))
	for at, v := range s.member {
		local[v] = int32(at) - s.start[s.Label[v]]
	}
	for c := range count {
		vertices := s.member[s.start[c]:s.start[c+1]]
		if len(vertices) == 1 {
			s.Closed[c] = s.diagonal[vertices[0]] == 0
			continue
		}
		g := s.subgraph(vertices, local)
		g.In = g.Out.Transpose(team, len(vertices))
		diagonal := g.Diagonal(team)
		b := s.newBlock(g, diagonal, isBalanced(team, g, diagonal))
		b.vertices = vertices
		if s.Closed[c] = b.graph.Exit == nil; s.Closed[c] {
			b.classes = newClasses(nil, 1)
		}
		if s.blocks[c] = b; s.largest == nil || b.size() > s.largest.size() {
			s.largest = b
		}
	}
}

// subgraph returns the edges within a component. Those that leave it become exits.
func (s *System) subgraph(vertices, local []int32) contract.Graph {
	out, edges, closed := s.graph.Out, 0, true
	for _, v := range vertices {
		edges += int(out.Start[v+1] - out.Start[v])
	}
	w := kernel.CSR{Start: kernel.Make[int32](len(vertices) + 1), Index: kernel.Make[int32](edges)[:0], Value: kernel.Make[float64](edges)[:0]}
	exit := kernel.Make[float64](len(vertices))
	for i, v := range vertices {
		if s.graph.Exit != nil {
			exit[i] = s.graph.Exit[v]
		}
		index, value := out.Row(int(v))
		for k, u := range index {
			if s.Label[u] == s.Label[v] {
				w.Index, w.Value = append(w.Index, local[u]), append(w.Value, value[k])
			} else {
				exit[i] += value[k]
			}
		}
		w.Start[i+1], closed = int32(w.Len()), closed && exit[i] == 0
	}
	if closed {
		exit = nil
	}
	return contract.Graph{Out: w, Exit: exit}
}

// Class returns the vertices and the weights of a component that has several
// vertices, in a system that is not Eulerian, and whether that component is.
// The vertices are nil where they are all there are.
func (s *System) Class(c int) (vertices []int32, w kernel.CSR, eulerian bool) {
	if s.whole != nil {
		return nil, s.graph.Out, s.whole.balanced
	}
	if b := s.blocks[c]; b != nil {
		w, eulerian = b.graph.Out, b.balanced
	}
	return s.member[s.start[c]:s.start[c+1]], w, eulerian || s.blocks[c] == nil
}

// classes are the closed classes that make up a singular block.
type classes struct {
	label []int32 // nil where there is one
	count int
}

func newClasses(label []int32, count int) *classes {
	if count == 1 {
		label = nil
	}
	return &classes{label, count}
}

// center removes from b its mean on each class, and returns the sum of the squares removed, in the given unit.
func (c *classes) center(b []float64, unit float64) (squares float64) {
	if c.label == nil {
		mean := kernel.Sum(b) / float64(len(b))
		for i := range b {
			b[i] -= mean
		}
		return (mean / unit) * (mean / unit) * float64(len(b))
	}
	sum, size := make([]float64, c.count), make([]float64, c.count)
	for i, e := range b {
		sum[c.label[i]] += e
		size[c.label[i]]++
	}
	for i := range b {
		mean := sum[c.label[i]] / size[c.label[i]]
		b[i] -= mean
		squares += (mean / unit) * (mean / unit)
	}
	return squares
}
