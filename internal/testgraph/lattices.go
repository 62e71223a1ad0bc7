package testgraph

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/eulerian-go/dsolve/laplacian"
)

// torus is a periodic lattice with an even side. Its last axis varies fastest.
type torus struct {
	side, size int
	stride     []int
}

func newTorus(edges, dim int, degree float64) torus {
	side := max(4, int(math.Round(math.Pow(float64(edges)/degree, 1/float64(dim))))/2*2)
	t := torus{side, 1, make([]int, dim)}
	for axis := dim - 1; axis >= 0; axis-- {
		t.stride[axis] = t.size
		t.size *= side
	}
	return t
}

func (t torus) coordinate(u, axis int) int { return u / t.stride[axis] % t.side }

// step returns the neighbour of u along an axis, for by = ±1.
func (t torus) step(u, axis, by int) int {
	at := t.coordinate(u, axis)
	return u + ((at+by+t.side)%t.side-at)*t.stride[axis]
}

// smoothField returns a sum of eight random long waves.
func (t torus) smoothField(rng *rand.Rand) []float64 {
	field := make([]float64, t.size)
	number, wave := make([]int, len(t.stride)), make([]float64, t.side)
	for range 8 {
		for axis := range number {
			number[axis] = t.side + rng.IntN(9) - 4
		}
		height, phase := rng.NormFloat64(), 7*rng.Float64()
		for k := range wave {
			wave[k] = height * math.Sin(2*math.Pi*float64(k)/float64(t.side)+phase)
		}
		for u := range field {
			k := 0
			for axis, times := range number {
				k += times * t.coordinate(u, axis)
			}
			field[u] += wave[k%t.side]
		}
	}
	return field
}

// vortex is an upwind recirculating flow with diffusion at 1e-3 of the mean speed.
func vortex(edges, dim int, rng *rand.Rand) *laplacian.Graph {
	t := newTorus(edges, dim, float64(2*dim))
	flux := make([]float64, dim*t.size)
	for a := range dim {
		for c := a + 1; c < dim; c++ {
			stream := t.smoothField(rng)
			for u, psi := range stream {
				flux[u*dim+a] += psi - stream[t.step(u, c, -1)]
				flux[u*dim+c] -= psi - stream[t.step(u, a, -1)]
			}
		}
	}
	speed := 0.0
	for _, f := range flux {
		speed += math.Abs(f) / float64(len(flux))
	}
	b := newBuilder(2 * len(flux))
	for k, f := range flux {
		u, ahead := k/dim, t.step(k/dim, k%dim, 1)
		b.edge(u, ahead, max(f/speed, 0)+1e-3)
		b.edge(ahead, u, max(-f/speed, 0)+1e-3)
	}
	return b.graph(t.size)
}

// contrast has one directed 4-cycle on every face, with weights over six decades.
func contrast(edges, dim int, degree float64, rng *rand.Rand) *laplacian.Graph {
	t := newTorus(edges, dim, degree)
	b := newBuilder(2 * dim * (dim - 1) * t.size)
	for a := range dim {
		for c := a + 1; c < dim; c++ {
			for u := range t.size {
				ring := [...]int{u, t.step(u, a, 1), t.step(t.step(u, a, 1), c, 1), t.step(u, c, 1)}
				if rng.IntN(2) == 0 {
					slices.Reverse(ring[:])
				}
				b.cycle(spread(rng, 6), ring[:]...)
			}
		}
	}
	return b.graph(t.size)
}

// streets is a torus of one-way streets: no edge has a reverse.
func streets(edges int, rng *rand.Rand) *laplacian.Graph {
	t := newTorus(edges, 2, 2)
	b, street := newBuilder(2*t.size), make([]int, t.side)
	for axis := range 2 {
		for line := range t.side {
			for k := range street {
				street[k] = line*t.stride[1-axis] + k*t.stride[axis]
			}
			if rng.IntN(2) == 0 {
				slices.Reverse(street)
			}
			b.cycle(spread(rng, 2), street...)
		}
	}
	return b.graph(t.size)
}

// nearest joins each vertex to its neighbours along every axis.
func (t torus) nearest(weight func(u, v, axis, by int) float64) *laplacian.Graph {
	b := newBuilder(2 * len(t.stride) * t.size)
	for u := range t.size {
		for axis := range t.stride {
			for by := -1; by <= 1; by += 2 {
				v := t.step(u, axis, by)
				b.edge(u, v, weight(u, v, axis, by))
			}
		}
	}
	return b.graph(t.size)
}

// grid is the undirected unit torus.
func grid(edges int) *laplacian.Graph {
	return newTorus(edges, 2, 4).nearest(func(_, _, _, _ int) float64 { return 1 })
}

// wells is a driven walk in a landscape of deep wells: metastable and not reversible.
func wells(edges int, rng *rand.Rand) *laplacian.Graph {
	t := newTorus(edges, 2, 4)
	energy := t.smoothField(rng)
	depth := 25 / (slices.Max(energy) - slices.Min(energy))
	return t.nearest(func(u, v, axis, by int) float64 {
		drive := float64(-10*by*(1-axis)) / float64(t.side)
		return math.Exp((depth*(energy[u]-energy[v]) + drive) / 2)
	})
}

// tandem is two finite queues in series near saturation.
func tandem(edges int) *laplacian.Graph {
	side := max(2, int(math.Sqrt(float64(edges)/3)))
	b := newBuilder(3 * side * side)
	for u := range side * side {
		first, second := u/side, u%side
		if first+1 < side {
			b.edge(u, u+side, 1)
		}
		if first > 0 && second+1 < side {
			b.edge(u, u-side+1, 1.02)
		}
		if second > 0 {
			b.edge(u, u-1, 1.05)
		}
	}
	return b.graph(side * side)
}
