package ladder

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/precond"
)

// Rung is a preconditioner, the iteration that applies it, and the patience that it is given.
type Rung struct {
	// Method is the preconditioner's name in reports.
	Method string
	// Own marks a rung that the judge runs by a kernel of its own, with no preconditioner.
	Own bool

	build     func(context.Context, laplacian.Source, *precond.Options) (precond.Preconditioner, error)
	iteration iterate.Method
	// A rung is left once it has had grace steps and their rate forecasts more than
	// budget further ones. That is about what the next rung costs, set-up included.
	budget, grace int
	// speedUp, unless 0, is about the factor by which the rung cuts the steps of the one before it.
	speedUp float64
	// crosses adds to the grace the steps that a value needs to cross the graph.
	crosses bool
	bytes   float64 // about the memory that the rung takes for each edge, where that is much
	basis   int     // of GMRES, or 0 to choose by size
	setup   int     // what building the preconditioner costs, in its own steps
	// samples and rebalance make a chain denser and better scaled.
	samples, rebalance int
	// limit is the work and memory allowed to an exact elimination.
	limit func(b shape) (work, bytes float64)
	// suits says whether the method Auto tries the rung on a block.
	suits func(b shape) bool
}

// isOutrun reports whether the steps forecast for the rung before show that this one would be too slow as well.
func (r *Rung) isOutrun(forecast float64) bool {
	return r.speedUp > 0 && forecast > r.speedUp*float64(r.budget)
}

// The entrywise judge's own rungs, beside aggregation.
const (
	Balance = "balance" // for reversible and Eulerian chains
	Anchors = "anchors" // for chains with a few sets that only very rare steps leave
)

// TwoLevel is a rung for dense graphs that cannot be asked for by name.
const TwoLevel = "two-level"

// automatic is the ladder of the method Auto. A block climbs the rungs that suit it.
var automatic = []Rung{
	exactRung(unlimited, shape.isSmall),
	{Method: Balance, Own: true, suits: func(b shape) bool { return b.norm == Entrywise && b.Matrix().Slack == nil }},
	{Method: option.Chain, build: precond.Chain, iteration: iterate.Refinement, budget: 1, grace: 2, suits: shape.isTreelike},
	{Method: option.GaussSeidel, Own: true, suits: shape.extrapolates},
	{Method: option.ILU, build: precond.ILU, budget: 200, grace: 30, suits: shape.wantsQuickILU},
	exactRung(quickerThanSweeps, shape.eliminatesFirst),
	{Method: TwoLevel, build: precond.TwoLevel, iteration: iterate.GMRES, budget: 40, grace: 10, setup: 10, limit: fewProducts, suits: shape.wantsTwoLevel},
	{Method: option.Jacobi, build: precond.Jacobi, iteration: iterate.GMRES, budget: 30, grace: 6, basis: 40, suits: func(b shape) bool { return b.isDense() && b.norm == Residual }},
	{Method: option.Jacobi, build: precond.Jacobi, iteration: iterate.GMRES, budget: 120, grace: 12, suits: func(b shape) bool { return b.isDense() && b.norm == Entrywise }},
	{Method: option.Jacobi, build: precond.Jacobi, budget: 30, grace: 8, suits: shape.wantsJacobi},
	gaussSeidelRung,
	longGaussSeidelRung,
	iluRung,
	exactRung(affordable, shape.eliminatesNext),
	multigridRung,
	aggregationRung,
	{Method: Anchors, Own: true, suits: func(b shape) bool { return b.norm == Entrywise }},
	chainRungs[0], chainRungs[1], chainRungs[2], chainRungs[3],
	patient(iluRung, func(b shape) bool { return !b.fits(&chainRungs[0]) }),
	exactRung(lastResort, always),
}

// named holds the ladder of each method that can be asked for. No other method stands in for it.
var named = map[string][]Rung{
	option.Jacobi:      {patient(Rung{Method: option.Jacobi, build: precond.Jacobi}, always)},
	option.GaussSeidel: {patient(gaussSeidelRung, always)},
	option.ILU:         {patient(iluRung, always)},
	option.Multigrid:   {patient(multigridRung, always)},
	option.Aggregation: {aggregationRung},
	option.Chain:       chainRungs,
	option.Exact:       {exactRung(unlimited, always)},
	option.Sparsifier:  {{Method: option.Sparsifier, build: precond.Sparsifier, budget: 5000, grace: 100, setup: 40, suits: always}},
	option.Quadruple:   {{Method: option.Quadruple, build: precond.Quadruple, budget: 5000, grace: 100, setup: 40, suits: always}},
}

var gaussSeidelRung = Rung{Method: option.GaussSeidel, build: precond.GaussSeidel, budget: 45, grace: 6, speedUp: 2.5, setup: 10, suits: shape.wantsGaussSeidel}

// What comes after ILU must first find a scaling, and on an expander it fills in. So it
// pays to wait out the plateau on which a Krylov method looks for a few slow modes.
var iluRung = Rung{Method: option.ILU, build: precond.ILU, budget: 600, grace: 90, crosses: true, setup: 15, suits: shape.wantsILU}

// Off a mesh, ILU's pivots are all but the diagonal, and not worth the transpose that they need.
var longGaussSeidelRung = Rung{Method: option.GaussSeidel, build: precond.GaussSeidel, budget: iluRung.budget, grace: iluRung.grace, setup: 10, suits: shape.wantsLongGaussSeidel}

var aggregationRung = Rung{Method: option.Aggregation, Own: true, bytes: 250, suits: func(b shape) bool { return b.norm == Entrywise }}

// The cycle of multigrid is not linear. That upsets BiCGStab, and a longer basis costs more than it saves.
var multigridRung = Rung{Method: option.Multigrid, build: precond.Contraction, iteration: iterate.GMRES, budget: 120, grace: 24, basis: 6, setup: 25, bytes: 120, suits: shape.wantsMultigrid}

// The entrywise judge samples its own further chains, each scaled by its latest answer.
var chainRungs = []Rung{
	{Method: option.Chain, build: precond.Chain, budget: 200, grace: 30, setup: 30, bytes: 400, rebalance: 4, suits: always},
	{Method: option.Chain, build: precond.Chain, budget: 200, grace: 40, setup: 30, bytes: 800, samples: 2, rebalance: 8, suits: normwise},
	{Method: option.Chain, build: precond.Chain, iteration: iterate.GMRES, budget: 300, grace: 60, setup: 30, bytes: 1500, samples: 3, rebalance: 16, suits: normwise},
	{Method: option.Chain, build: precond.Chain, iteration: iterate.GMRES, budget: 600, grace: 100, setup: 30, bytes: 2500, samples: 5, rebalance: 32, suits: normwise},
}

func exactRung(limit func(shape) (work, bytes float64), suits func(shape) bool) Rung {
	return Rung{Method: option.Exact, build: precond.Exact, iteration: iterate.Refinement, budget: 20, grace: 20, setup: 30, limit: limit, suits: suits}
}

// patient returns a rung that has nothing above it, and so goes on while it makes any progress.
func patient(r Rung, suits func(shape) bool) Rung {
	r.budget, r.grace, r.crosses = 20000, 1000, false
	r.suits = suits
	return r
}

func always(shape) bool { return true }

func normwise(b shape) bool { return b.norm != Entrywise }

// unlimited leaves an elimination to the limits of package exact.
func unlimited(shape) (work, bytes float64) { return 0, 0 }

// fewProducts allows an elimination about the time of some ten products with the block.
func fewProducts(b shape) (work, bytes float64) {
	const workPerEdge = 10 // in units of exact.Speed
	_, bytes = affordable(b)
	return workPerEdge * float64(b.edges) * exact.Speed(), bytes
}

// quickerThanSweeps allows an elimination about the time that ILU would take, at a few steps for each level of depth.
func quickerThanSweeps(b shape) (work, bytes float64) {
	const workPerEdgeAndLevel = 10 // in units of exact.Speed
	_, bytes = affordable(b)
	return workPerEdgeAndLevel * float64(b.edges) * float64(max(b.depth(), shallow)) * exact.Speed(), bytes
}

// affordable allows an elimination about the time and memory that the rungs above it would take.
func affordable(b shape) (work, bytes float64) {
	const (
		leastWork, workPerEdge   = 3e7, 1500 // in units of exact.Speed
		leastBytes, bytesPerEdge = 5e8, 800
		mostBytes                = 8 << 30
		normwiseWorkPerEdge      = 1000 // those rungs need no accurate scaling, and so are cheaper
	)
	edges := float64(b.edges)
	if b.norm != Entrywise {
		return normwiseWorkPerEdge * edges * exact.Speed(), leastBytes + bytesPerEdge*edges
	}
	return (leastWork + workPerEdge*edges) * exact.Speed(), min(mostBytes, leastBytes+bytesPerEdge*edges)
}

// lastResort allows some seconds, or for an entrywise answer whatever package exact does.
func lastResort(b shape) (work, bytes float64) {
	const someSeconds = 2e11
	if b.norm == Entrywise {
		return 0, 0
	}
	return someSeconds, 0
}
