package quadruple

import (
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/lift"
	"github.com/eulerian-go/dsolve/laplacian"
)

// term is one of the three graphs of which the four are made.
type term int

const (
	original term = iota // G
	stars                // S
	sampled              // K
)

// mix gives, by term, the weight of the graph and that of its reverse.
type mix [3][2]float64

// level returns the mix that is G_i.
func (q *Quadruple) level(i int) mix {
	b := q.beta
	return [...]mix{
		{original: {1, 0}},
		{original: {1 + b, b}},
		{original: {b, b}, stars: {1, 0}},
		{stars: {1, 0}, sampled: {b / q.alpha, b / q.alpha}},
	}[i]
}

// Graph returns a copy of G_i as it stands, for i from 0 to 3, with its centres
// after the original vertices. A centre that is out of use has no edges. For G₃
// the time is nearly linear in its size. The error is laplacian.ErrNotFinite if
// weights overflow.
func (q *Quadruple) Graph(i int) (*laplacian.Graph, error) {
	if i < 0 || i > 3 {
		return nil, fault.New(ErrOption, "a quadruple has the graphs 0 to 3, not %d", i)
	}
	return q.assemble(q.level(i))
}

// Parts returns copies of S and K as they stand, with their centres after the
// original vertices. Both have the in- and out-degrees of the graph.
func (q *Quadruple) Parts() (s, k *laplacian.Graph, err error) {
	if s, err = q.assemble(mix{stars: {1, 0}}); err != nil {
		return nil, nil, err
	}
	k, err = q.assemble(mix{sampled: {1, 0}})
	return s, k, err
}

// assemble adds up a mix. Each graph and each reverse in it has centres of its own.
func (q *Quadruple) assemble(m mix) (*laplacian.Graph, error) {
	if m == (mix{original: {1, 0}}) {
		return q.graph.Graph().WithoutLoops(), nil
	}
	var ends [2][]int32
	var weights []float64
	order := q.Order()
	for t, factors := range m {
		for reversed, factor := range factors {
			if factor == 0 {
				continue
			}
			q.edges(term(t), func(from, to int, weight float64) {
				for side, v := range [2]int{from, to} {
					if v < 0 {
						v = order - 1 - v
					}
					ends[side^reversed] = append(ends[side^reversed], int32(v))
				}
				weights = append(weights, factor*weight)
			})
			if term(t) != original {
				order += len(q.parts)
			}
		}
	}
	return laplacian.FromTriplets(order, ends[0], ends[1], weights)
}

// edges yields the edges of a term, with centres named as in Changes.
func (q *Quadruple) edges(t term, yield func(from, to int, weight float64)) {
	if t == original {
		for u := range q.Order() {
			to, weight := q.graph.Out(u)
			for k, v := range to {
				if int(v) != u {
					yield(u, int(v), weight[k])
				}
			}
		}
		return
	}
	for id := range q.pieces.Loose() {
		e := q.pieces.Edge(id)
		yield(int(lift.Vertex(e.U)), int(lift.Vertex(e.V)), e.Weight)
	}
	for piece := range q.pieces.Pieces() {
		p := q.parts[piece.ID]
		for v, e := range p.ends {
			if from, to := p.spoke(int32(v)); t == stars {
				yield(from, to, e.star)
			} else {
				yield(from, to, e.patch)
			}
		}
		if t == sampled {
			p.eachSampled(func(k int32, weight float64) {
				from, to := p.names(k)
				yield(from, to, weight)
			})
		}
	}
}
