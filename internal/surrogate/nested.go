package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/schur"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
)

// The numbers of steps are fixed, so that the preconditioner is a linear map.
const (
	// starSteps are taken in G₁ with G₂.
	starSteps = 2
	// mostSampleSteps bounds those in G₂ with G₃. Each finds about α of what is left.
	mostSampleSteps = 6
	// chainSteps are taken in G₃ with its chain, which whole steps can overshoot.
	chainSteps  = 2
	chainLength = 0.5
)

// summand is a multiple of a graph's matrix plus one of its transpose.
type summand struct {
	matrices        *[2]schur.Matrix
	itself, reverse float64
}

// link is Richardson's iteration on a sum of matrices.
type link struct {
	summands []summand
	steps    int
	length   float64
}

// Nested returns the preconditioner for the principal submatrix of a quadruple's
// G₀ on vertices (nil: all). It solves roughly in G₁ by Richardson steps with G₂,
// in G₂ by steps with G₃, and in G₃ by steps with its elimination chain.
func (o Options) Nested(ctx context.Context, q *quadruple.Quadruple, vertices []int32) (mmatrix.Inverse, []string, error) {
	last, err := q.Graph(3)
	if err != nil {
		return nil, nil, err
	}
	beta, team := q.Beta(), kernel.NewTeam(o.Threads)
	f, err := o.newFactor(ctx, team, schur.Of(last, q.Order()).Restricted(team, vertices))
	if err != nil {
		return nil, nil, err
	}
	if beta == 0 {
		return o.shared(f.solver), []string{noExpanders}, nil
	}
	var graphs [3]*laplacian.Graph
	if graphs[0], err = q.Graph(0); err != nil {
		return nil, nil, err
	}
	if graphs[1], graphs[2], err = q.Parts(); err != nil {
		return nil, nil, err
	}
	var pairs [3][2]schur.Matrix
	for i, g := range graphs {
		m := schur.Of(g, q.Order())
		pairs[i] = [2]schur.Matrix{m.Restricted(team, vertices), m.Reversed(team).Restricted(team, vertices)}
	}
	g, s, k, scaled := &pairs[0], &pairs[1], &pairs[2], beta/q.Alpha()
	links := []link{
		{[]summand{{s, 1, 0}, {k, scaled, scaled}}, chainSteps, chainLength},
		{[]summand{{s, 1, 0}, {g, beta, beta}}, int(min(math.Ceil(1/q.Alpha()), mostSampleSteps)), 1},
		{[]summand{{g, 1 + beta, beta}}, starSteps, 1},
	}
	rows := graphs[1].Order()
	return o.shared(func(team *kernel.Team) mmatrix.Inverse {
		inverse, work := f.solver(team), kernel.Make[float64](rows)
		for _, l := range links {
			inverse = l.solver(team, inverse, f.order, work)
		}
		return inverse
	}), nil, ctx.Err()
}

// solver returns the iteration preconditioned by inner, for one thread of control. Its x may be b.
func (l link) solver(team *kernel.Team, inner mmatrix.Inverse, n int, work []float64) mmatrix.Inverse {
	r, z := kernel.Make[float64](n), kernel.Make[float64](n)
	return func(x, b []float64, transpose bool) {
		copy(r, b)
		clear(x)
		for step := 1; ; step++ {
			inner(z, r, transpose)
			if floats.AddScaled(x, l.length, z); step == l.steps {
				return
			}
			for _, s := range l.summands {
				factors := [2]float64{s.itself, s.reverse}
				if transpose {
					factors = [2]float64{s.reverse, s.itself}
				}
				for side, factor := range factors {
					if factor != 0 {
						s.matrices[side].AddProduct(team, r, -l.length*factor, z, work)
					}
				}
			}
		}
	}
}
