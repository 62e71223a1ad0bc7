package perron

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/noda"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

// problem is the matrix M, which is Wᵀ or W, in block triangular form, with a record of what has run.
type problem struct {
	opts   Options
	team   *kernel.Team
	m      kernel.CSR
	blocks *mmatrix.Blocks   // a row has entries in its own block and in later ones
	roots  []*noda.Iteration // for each block; nil for a single vertex

	stages     []solver.Stage
	iterations int
	estimated  bool
	notes      []string
}

func newProblem(src laplacian.Source, opts *Options) (*problem, error) {
	p := &problem{}
	if opts != nil {
		p.opts = *opts
	}
	common, err := option.Common{Tol: p.opts.Tol, Method: string(p.opts.Method), Iteration: string(p.opts.Iteration), Threads: p.opts.Threads}.Resolve()
	if err != nil {
		return nil, err
	}
	p.opts.Tol = common.Tol
	g, err := laplacian.From(src)
	if err != nil {
		return nil, err
	}
	if g.Order() == 0 {
		return nil, fault.New(ErrSize, "the graph has no vertices")
	}
	p.team = kernel.NewTeam(p.opts.Threads)
	p.notes = slices.Clone(g.Notes())
	p.m = kernel.NewCSR(g.CSR())
	if !p.opts.Right {
		p.m = p.m.Transpose(p.team, g.Order())
	}
	if u := slices.IndexFunc(p.m.RowSums(p.team), func(sum float64) bool { return sum > math.MaxFloat64/2 }); u >= 0 {
		return nil, fault.New(ErrNotFinite, "the weights at vertex %v add up to more than can be computed with", fault.V(u))
	}
	p.blocks = mmatrix.New(p.m.OffDiagonal(nil), nil).Blocks()
	p.roots = make([]*noda.Iteration, p.blocks.Count())
	place := kernel.Make[int32](g.Order())
	for c := range int32(len(p.roots)) {
		if p.blocks.Size(c) > 1 {
			p.roots[c] = noda.New(p.team, p.diagonalBlock(c, place), p.stepSolver())
		}
	}
	return p, nil
}

// diagonalBlock returns the entries of M within block c. It writes to place as work space.
func (p *problem) diagonalBlock(c int32, place []int32) kernel.CSR {
	if p.blocks.Count() == 1 {
		return p.m
	}
	members := p.blocks.Members(c)
	for i, u := range members {
		place[u] = int32(i)
	}
	block := kernel.CSR{Start: make([]int32, 1, len(members)+1)}
	for _, u := range members {
		to, weight := p.m.Row(int(u))
		for k, v := range to {
			if p.blocks.Label[v] == c {
				block.Index = append(block.Index, place[v])
				block.Value = append(block.Value, weight[k])
			}
		}
		block.Start = append(block.Start, int32(len(block.Index)))
	}
	return block
}

// root returns what is known of the Perron root of block c.
func (p *problem) root(c int32) noda.Interval {
	if p.roots[c] != nil {
		return p.roots[c].Interval
	}
	u := int(p.blocks.Members(c)[0])
	loop := p.m.At(u, u)
	return noda.Interval{Lower: loop, Upper: loop}
}

// narrow works at the root of block c until done accepts it, or it can get no narrower.
func (p *problem) narrow(ctx context.Context, c int32, done func(noda.Interval) bool) error {
	it := p.roots[c]
	if it == nil {
		return nil
	}
	_, err := it.Run(ctx, func(i noda.Interval) bool {
		if steps := it.Products + it.Solves; p.opts.Progress != nil && steps > 0 {
			p.opts.Progress("perron", steps, i.Width())
		}
		return done(i)
	})
	return err
}

// dominant narrows the largest root to the given width. It returns its block, and another
// whose root cannot be told from it or else -1. With separate, it goes on to part the two.
func (p *problem) dominant(ctx context.Context, width float64, separate bool) (best, rival int32, err error) {
	narrowEnough := func(i noda.Interval) bool { return i.Width() <= width }
	best = p.blocks.Largest()
	if err := p.narrow(ctx, best, narrowEnough); err != nil {
		return 0, 0, err
	}
	for c := range int32(len(p.roots)) {
		bar := p.root(best).Lower
		err := p.narrow(ctx, c, func(i noda.Interval) bool { return i.Upper < bar || narrowEnough(i) })
		if err != nil {
			return 0, 0, err
		}
		if p.root(c).Lower > bar {
			best = c
		}
	}
	for c := range int32(len(p.roots)) {
		if c == best || p.root(c).Upper < p.root(best).Lower {
			continue
		}
		if separate && width > 0 {
			return p.dominant(ctx, 0, separate)
		}
		return best, c, nil
	}
	return best, -1, nil
}

// wholeRoot returns what is known of the largest root.
func (p *problem) wholeRoot() (whole noda.Interval) {
	for c := range int32(len(p.roots)) {
		root := p.root(c)
		whole.Lower = max(whole.Lower, root.Lower)
		whole.Upper = max(whole.Upper, root.Upper)
	}
	return whole
}

func (p *problem) solverOptions(tol float64) *solver.Options {
	o := p.opts
	return &solver.Options{Accuracy: solver.Entrywise, Tol: tol, Method: o.Method, Iteration: o.Iteration, Seed: o.Seed, Threads: o.Threads}
}

// solve returns A⁻¹ b for each b ≥ 0 among columns. A missed tolerance shows in the results' errors only.
func (p *problem) solve(ctx context.Context, a *mmatrix.Matrix, opts *solver.Options, columns ...[]float64) ([]*solver.Result, error) {
	results, err := solver.SolveMany(ctx, a, columns, opts)
	if err != nil && (!errors.Is(err, ErrNotConverged) || slices.Contains(results, nil)) {
		return nil, cmp.Or(ctx.Err(), err)
	}
	for _, r := range results {
		p.record(r)
	}
	return results, nil
}

func (p *problem) record(r *solver.Result) {
	p.stages = append(p.stages, r.Stages...)
	p.iterations += r.Iterations
}

// trust returns the relative error of a solve on which the answer's own error rests.
func (p *problem) trust(r *solver.Result) float64 {
	p.estimated = p.estimated || !r.Proven
	return r.Error / max(0, 1-r.Error)
}

// stepSolver returns the solve for the steps of one block, each of which starts from what the last has built.
func (p *problem) stepSolver() noda.Solve {
	var cache *solver.Cache
	return func(ctx context.Context, a *mmatrix.Matrix, b []float64, tol float64) ([]float64, error) {
		if cache == nil {
			cache = &solver.Cache{}
		}
		opts := p.solverOptions(tol)
		opts.Cache = cache
		results, err := p.solve(ctx, a, opts, b)
		if err != nil {
			return nil, err
		}
		return results[0].X, nil
	}
}

// result completes an answer, and judges its error.
func (p *problem) result(values []float64, relative float64) (*Result, error) {
	root := p.wholeRoot()
	r := &Result{Values: values, RootLower: root.Lower, RootUpper: root.Upper, Error: relative, Proven: !p.estimated, Iterations: p.iterations, Notes: p.notes}
	products, solves := 0, 0
	for _, it := range p.roots {
		if it != nil {
			products += it.Products
			solves += it.Solves
		}
	}
	r.Iterations += products
	var methods []string
	if products > 0 {
		methods = append(methods, "power")
	}
	if solves > 0 {
		methods = append(methods, "noda")
	}
	if summary := solver.Summary(p.stages); summary != "" {
		methods = append(methods, summary)
	}
	r.Method = cmp.Or(strings.Join(methods, "+"), "graph")
	if math.IsNaN(relative) {
		r.Error = math.Inf(1)
	}
	if r.Error > p.opts.Tol {
		return r, fault.New(ErrNotConverged, "the relative error of an entry may be %.2g, above the tolerance %.2g; the root lies between %.17g and %.17g",
			r.Error, p.opts.Tol, root.Lower, root.Upper)
	}
	return r, nil
}
