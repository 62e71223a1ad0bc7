package normwise

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// pass solves each block once. Its targets and sums are in units of the norm of b.
type pass struct {
	*System
	*ladder.Worker
	transpose bool
	unit      float64
	size      []float64 // nil, or the unit of each row

	squares float64 // of the blocks' residuals
	surplus float64 // the squares of the part of b, in closed classes, that has no solution
	missed  bool    // a block fell short of its target
	floor   bool    // because of rounding
}

func (p *pass) run(ctx context.Context, x, b []float64, target float64) error {
	p.squares, p.surplus, p.missed = 0, 0, false
	if p.whole() {
		return p.solveBlock(ctx, p.blocks[0], x, b, target)
	}
	if p.Report.Main.Method == "" {
		p.Report.Main.Method = "substitution"
	}
	rows, diagonal := p.Matrix.Rows(p.Team, p.transpose), p.Matrix.Diagonal(p.Team)
	var xs, bs []float64
	return mmatrix.InOrder(len(p.blocks), p.transpose).Each(ctx, func(ctx context.Context, c int32) error {
		vertices := p.Blocks.Members(c)
		xs, bs = kernel.Resized(xs, len(vertices)), kernel.Resized(bs, len(vertices))
		for i, v := range vertices {
			xs[i], bs[i] = x[v], b[v]+p.Blocks.Inflow(rows, v, x)
		}
		var err error
		switch {
		case p.blocks[c] != nil:
			const margin = 0.9 // the rest is for what closed classes cannot take
			share := margin * math.Sqrt(float64(len(vertices))/float64(len(x)))
			err = p.solveBlock(ctx, p.blocks[c], xs, bs, target*share)
		case p.Blocks.Closed[c]:
			p.surplus += square(normIn(p.Ops, bs, p.sizeOf(vertices)) / p.unit)
			xs[0] = 0
		default:
			xs[0] = bs[0] / diagonal[vertices[0]]
		}
		for i, v := range vertices {
			x[v] = xs[i]
		}
		return err
	})
}

func (p *pass) sizeOf(vertices []int32) []float64 {
	if p.size == nil {
		return nil
	}
	return kernel.Pick(p.size, vertices)
}

func square(x float64) float64 { return x * x }

// centers reports whether a block's range is the vectors that sum to zero on each class.
func (p *pass) centers(blk *block) bool {
	return blk.classes != nil && (p.transpose || blk.Matrix().Balanced(p.Team))
}

func (p *pass) solveBlock(ctx context.Context, blk *block, x, b []float64, target float64) error {
	size := p.sizeOf(blk.Vertices)
	if p.centers(blk) {
		var surplus float64
		b, surplus = p.centered(blk.classes, b, size, target)
		p.surplus += surplus
		if left := square(target) - surplus; left > 0 {
			target = max(math.Sqrt(left), target/10)
		}
	}
	c := ladder.Column{X: x, B: b, Size: size, Unit: p.unit}
	if m := blk.Matrix(); size == nil && !m.Dominant() {
		// The plain norm would be that of the rows with the largest units. The block
		// gains as much as it would there, but in a norm in which all rows count.
		c.Size = floats.MulTo(kernel.Make[float64](len(b)), m.Diagonal(p.Team), m.RoughUnits(p.Team, p.transpose))
		own := p.Ops.Norm(b)
		if own == 0 {
			clear(x)
			return nil
		}
		c.Unit = normIn(p.Ops, b, c.Size) * (p.unit / own)
	}
	c.Target = max(target*c.Unit, math.SmallestNonzeroFloat64)
	return p.climb(ctx, blk, []ladder.Column{c})
}

// centered returns b without its mean on each class, and the sum of the squares that this takes off.
func (p *pass) centered(classes *mmatrix.Blocks, b, size []float64, target float64) (_ []float64, surplus float64) {
	const negligible = 1e-3 // of the target: so small a part may stay in the residual, which spares a copy
	means, surplus := classMeans(classes, b, p.unit)
	if size == nil && surplus <= square(negligible*target) {
		return b, 0
	}
	rest := kernel.Clone(b)
	subtract(classes, rest, means)
	if size != nil {
		surplus = square(normIn(p.Ops, floats.SubTo(kernel.Make[float64](len(b)), b, rest), size) / p.unit)
	}
	return rest, surplus
}

// climb is the judge by the residual. It ends the climb at the target, or where
// the residual is within a few times what rounding x alone leaves.
func (p *pass) climb(ctx context.Context, blk *block, columns []ladder.Column) error {
	// A residual within sureFloor times that is at the floor, as is one within
	// likelyFloor times where the iteration has seen its progress vanish.
	const sureFloor, likelyFloor = 5, 30
	task := ladder.Task{Columns: columns}
	if p.centers(blk) {
		task.InRange = func(r []float64) {
			means, _ := classMeans(blk.classes, r, 1)
			subtract(blk.classes, r, means)
		}
	}
	var outcome iterate.Outcome
	unit := columns[0].Unit
	first := &blk.first[mmatrix.Side(p.transpose)]
	reached, err := blk.Climb(ctx, p.Worker, *first, p.transpose, func(ctx context.Context, t *ladder.Trial) (over bool, err error) {
		tried, err := t.Iterate(ctx, task)
		if err != nil {
			return false, err
		}
		outcome = tried
		if outcome.Converged || t.Reused {
			return outcome.Converged, nil
		}
		floor := 0.0
		for _, c := range columns {
			diagonal := blk.Matrix().Diagonal(p.Team)
			if c.Size != nil {
				diagonal = floats.DivTo(kernel.Make[float64](len(diagonal)), diagonal, c.Size)
			}
			floor = math.Hypot(floor, RoundingFloor(diagonal, c.X, unit*(c.Target/columns[0].Target)))
		}
		residual := outcome.Residual / unit
		over = residual < sureFloor*floor || outcome.Floor && residual < likelyFloor*floor
		p.floor = p.floor || over
		return over, nil
	})
	if !p.settled {
		*first = reached
	}
	p.squares += square(outcome.Residual / unit)
	p.missed = p.missed || !outcome.Converged
	return err
}

// RoundingFloor is about the norm of the residual that rounding x leaves, in the given unit.
func RoundingFloor(diagonal, x []float64, unit float64) float64 {
	squares := 0.0
	for v, e := range x {
		squares += square(diagonal[v] * e / unit)
	}
	return 2 * kernel.Roundoff * math.Sqrt(squares)
}

// classMeans returns the mean of b on each class, and the sum of their squares over all vertices, in the given unit.
func classMeans(classes *mmatrix.Blocks, b []float64, unit float64) (means []float64, squares float64) {
	means = make([]float64, classes.Count())
	if len(means) == 1 {
		means[0] = kernel.Sum(b)
	} else {
		for i, c := range classes.Label {
			means[c] += b[i]
		}
	}
	for c := range means {
		size := float64(classes.Size(int32(c)))
		means[c] /= size
		squares += size * square(means[c]/unit)
	}
	return means, squares
}

func subtract(classes *mmatrix.Blocks, b, means []float64) {
	for i, c := range classes.Label {
		b[i] -= means[c]
	}
}
