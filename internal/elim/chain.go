package elim

import "github.com/eulerian-go/dsolve/internal/kernel"

// Chain is an approximate LU factorization. It is immutable: each thread of
// control solves through a Solver of its own.
type Chain struct {
	n      int
	levels []level
}

// level is one sweep of eliminations, in the numbering of the graph it swept.
type level struct {
	size      int
	parts     [][]segment // no two parts touch the same vertex
	survivors []int32     // the vertices of the next level
}

// segment is a run of eliminated vertices. Row k of out and of in holds the
// weights that left and entered vertex[k], over its pivot.
type segment struct {
	vertex  []int32
	inverse []float64 // of the pivot, or 0 for the last vertex of a closed class
	out, in kernel.CSR
}

// pivots collects segments in large blocks that are filled and never copied.
type pivots struct {
	open  segment
	done  []segment
	block int
}

func (p *pivots) begin(expected int) { p.done, p.block = nil, max(p.block, expected+1024) }

func (p *pivots) add(v int32, pivot float64, in, out []arc) {
	s := &p.open
	if len(s.vertex) == cap(s.vertex) || len(s.out.Start)+1 >= cap(s.out.Start) ||
		s.out.Len()+len(out) > cap(s.out.Index) || s.in.Len()+len(in) > cap(s.in.Index) {
		p.cut()
		entries := p.block + len(in) + len(out)
		rows := entries / 4
		newRows := func() kernel.CSR {
			return kernel.CSR{Start: kernel.Make[int32](rows)[:1], Index: kernel.Make[int32](entries)[:0], Value: kernel.Make[float64](entries)[:0]}
		}
		*s = segment{kernel.Make[int32](rows)[:0], kernel.Make[float64](rows)[:0], newRows(), newRows()}
	}
	inverse := 0.0
	if pivot > 0x1p-1022 {
		inverse = 1 / pivot
	}
	s.vertex, s.inverse = append(s.vertex, v), append(s.inverse, inverse)
	appendRow(&s.out, out, inverse)
	appendRow(&s.in, in, inverse)
}

func appendRow(a *kernel.CSR, arcs []arc, factor float64) {
	at := len(a.Index)
	a.Index, a.Value = a.Index[:at+len(arcs)], a.Value[:at+len(arcs)]
	index, value := a.Index[at:], a.Value[at:]
	for k, e := range arcs {
		index[k], value[k] = e.vertex, e.length*factor
	}
	a.Start = append(a.Start, int32(len(a.Index)))
}

// cut closes the open segment, and opens one on the rest of its block.
func (p *pivots) cut() {
	s := p.open
	if len(s.vertex) == 0 {
		return
	}
	rest := func(a kernel.CSR) kernel.CSR {
		return kernel.CSR{Start: append(a.Start[len(a.Start):], 0), Index: a.Index[a.Len():], Value: a.Value[a.Len():]}
	}
	p.done = append(p.done, s)
	p.open = segment{s.vertex[len(s.vertex):], s.inverse[len(s.inverse):], rest(s.out), rest(s.in)}
}

func (p *pivots) end() []segment {
	p.cut()
	return p.done
}

// Entries is the number of off-diagonal entries in the factors.
func (c *Chain) Entries() int {
	entries := 0
	c.eachSegment(func(s *segment) { entries += s.out.Len() + s.in.Len() })
	return entries
}

// ZeroPivots counts the closed classes that the factor has. More than the
// matrix has means that weights underflowed and the factor is of no use.
func (c *Chain) ZeroPivots() int {
	count := 0
	c.eachSegment(func(s *segment) {
		for _, inverse := range s.inverse {
			if inverse == 0 {
				count++
			}
		}
	})
	return count
}

func (c *Chain) eachSegment(visit func(*segment)) {
	for _, l := range c.levels {
		for _, part := range l.parts {
			for k := range part {
				visit(&part[k])
			}
		}
	}
}
