package mmatrix

import (
	"context"
	"errors"
	"slices"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// patch fits an old block's product and preconditioner to a changed block. The
// product redoes the changed rows. The preconditioner is the old one between two
// exact solves on a region around the changes. All indices are the old layout's slots.
type patch struct {
	old       *climber
	transpose bool
	region    []int32    // the changed vertices come first
	changed   int        // how many of them there are
	rows      kernel.CSR // the region's rows as they are now
	diagonal  []float64
	spill     kernel.CSR // the region's columns, outside it
	lu        *exact.LU

	local, first, saved []float64
}

// newPatch returns nil where too much has changed for a patch to pay.
func newPatch(ctx context.Context, old *climber, blk *block, transpose bool) (*patch, error) {
	region, ok := changedVertices(old.block, blk, blk.size()/8)
	if !ok {
		return nil, nil
	}
	p := &patch{old: old, transpose: transpose, changed: len(region)}
	region, place := surround(blk, region)
	slot := old.worker.Slot
	inner, exit := kernel.CSR{Start: []int32{0}}, make([]float64, len(region))
	p.rows.Start, p.spill.Start = []int32{0}, []int32{0}
	for i, v := range region {
		p.region, p.diagonal = append(p.region, slot[v]), append(p.diagonal, blk.diagonal[v])
		if blk.graph.Exit != nil {
			exit[i] = blk.graph.Exit[v]
		}
		index, value := blk.graph.Out.Row(int(v))
		for k, u := range index {
			if place[u] > 0 {
				inner.Index, inner.Value = append(inner.Index, place[u]-1), append(inner.Value, value[k])
			} else {
				exit[i] += value[k]
			}
		}
		index, value = blk.graph.Rows(transpose).Row(int(v))
		for k, u := range index {
			p.rows.Index, p.rows.Value = append(p.rows.Index, slot[u]), append(p.rows.Value, value[k])
		}
		index, value = blk.graph.Rows(!transpose).Row(int(v))
		for k, u := range index {
			if place[u] == 0 {
				p.spill.Index, p.spill.Value = append(p.spill.Index, slot[u]), append(p.spill.Value, value[k])
			}
		}
		for _, a := range [3]*kernel.CSR{&inner, &p.rows, &p.spill} {
			a.Start = append(a.Start, int32(a.Len()))
		}
	}
	if len(region) == 0 {
		return p, nil
	}
	var err error
	limits := exact.Options{MaxWork: 1e5 + 10*float64(blk.graph.Out.Len()), Threads: 1}
	if p.lu, err = exact.Factor(ctx, inner.Tidy(nil), exit, limits); err != nil {
		if errors.Is(err, fault.ErrTooLarge) {
			err = nil
		}
		return nil, err
	}
	p.local, p.first, p.saved = make([]float64, len(region)), make([]float64, len(region)), make([]float64, len(region)+p.spill.Len())
	return p, nil
}

// surround adds to a region the vertices within three hops, while its edges stay
// a small share of the block's. It also returns 1 + each vertex's place in it, or 0.
func surround(blk *block, region []int32) (all, place []int32) {
	g := blk.graph
	place, room := kernel.Make[int32](blk.size()), g.Out.Len()/64
	for i, v := range region {
		place[v], room = int32(i+1), room-int(g.Out.Start[v+1]-g.Out.Start[v])
	}
	for hop, from := 0, 0; hop < 3; hop++ {
		ring := region[from:]
		from = len(region)
		for _, v := range ring {
			out, _ := g.Out.Row(int(v))
			in, _ := g.In.Row(int(v))
			for _, u := range slices.Concat(out, in) {
				if place[u] == 0 && room > 0 {
					region = append(region, u)
					place[u], room = int32(len(region)), room-int(g.Out.Start[u+1]-g.Out.Start[u])
				}
			}
		}
	}
	return region, place
}

// row returns entry region[i] of A x.
func (p *patch) row(i int, x []float64) float64 {
	sum := p.diagonal[i] * x[p.region[i]]
	index, value := p.rows.Row(i)
	for k, j := range index {
		sum -= value[k] * x[j]
	}
	return sum
}

func (p *patch) product(y, x []float64) {
	p.old.worker.Product(y, x)
	for i, s := range p.region[:p.changed] {
		y[s] = p.row(i, x)
	}
}

// apply changes b while it runs, and puts it back.
func (p *patch) apply(x, b []float64) {
	if p.lu == nil {
		p.old.apply(x, b)
		return
	}
	saved, savedSpill := p.saved[:len(p.region)], p.saved[len(p.region):]
	for k, s := range p.spill.Index {
		savedSpill[k] = b[s]
	}
	for i, s := range p.region {
		saved[i], b[s] = b[s], 0
	}
	p.lu.Solve(p.first, saved, p.transpose)
	for i, e := range p.first {
		index, value := p.spill.Row(i)
		for k, s := range index {
			b[s] += value[k] * e
		}
	}
	p.old.apply(x, b)
	for k, s := range p.spill.Index {
		b[s] = savedSpill[k]
	}
	for i, s := range p.region {
		b[s] = saved[i]
		x[s] += p.first[i]
	}
	for i, s := range p.region {
		p.local[i] = b[s] - p.row(i, x)
	}
	p.lu.Solve(p.local, p.local, p.transpose)
	for i, s := range p.region {
		x[s] += p.local[i]
	}
}
