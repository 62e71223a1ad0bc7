package entrywise

import (
	"context"
	"slices"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// System is a nonsingular A, ready for solves. It is safe for concurrent use.
type System struct {
	tol    float64
	stages []stage // edges lead to the same stage or a later one
}

// stage is one large strongly connected component, or a run of small ones.
type stage struct {
	*block
	vertices []int32 // nil for all
	onward   kernel.CSR
	rounding Report
	share    float64 // of the tolerance
}

// New prepares A. Every vertex must reach an exit. w and exit must not change afterwards.
func New(ctx context.Context, w kernel.CSR, exit []float64, opts Options) (*System, error) {
	opts = opts.withDefaults()
	s := &System{tol: opts.Tol}
	label, large := splitStages(w, opts.skip&byLastResort != 0)
	start, member := kernel.Group(label, len(large))
	largest, total := 0, 0.0
	for i := range large {
		if start[i+1]-start[i] > start[largest+1]-start[largest] {
			largest = i
		}
		total += weightOf(large[i])
	}
	position := kernel.Filled(w.Rows(), int32(-1))
	for i := range large {
		own, p := opts, part{w: w, exit: exit}
		st := stage{share: 0.98 * weightOf(large[i]) / total}
		if len(large) > 1 {
			st.vertices = member[start[i]:start[i+1]]
			p = restrict(w, exit, st.vertices, position)
		}
		if !large[i] {
			own.skip = bySweeps | byExact | byAnchors | byChain
		}
		if i != largest {
			own.Memory = nil
		}
		st.block, st.onward, st.rounding = newBlock(p.w, p.exit, own), p.onward, p.rounding(st.share*opts.Tol)
		if err := st.prepare(ctx); err != nil {
			return nil, err
		}
		s.stages = append(s.stages, st)
	}
	return s, nil
}

// weightOf is a stage's claim on the tolerance. An exact one needs little.
func weightOf(large bool) float64 {
	if large {
		return 8
	}
	return 1
}

// splitStages labels each vertex with its stage, and tells which stages are
// large. With eager set, for want of exact elimination, any component with an
// edge counts as large.
func splitStages(w kernel.CSR, eager bool) (label []int32, large []bool) {
	label, count := kernel.StrongComponents(w)
	vertices, edges := kernel.Make[int32](count), kernel.Make[int32](count)
	for u, c := range label {
		vertices[c]++
		edges[c] += w.Start[u+1] - w.Start[u]
	}
	stageOf := vertices
	for c, size := range vertices {
		isLarge := !isSmall(int(size), int(edges[c])) || eager && size > 1
		if isLarge || len(large) == 0 || large[len(large)-1] {
			large = append(large, isLarge)
		}
		stageOf[c] = int32(len(large) - 1)
	}
	for u, c := range label {
		label[u] = stageOf[c]
	}
	return label, large
}

// part is a graph stopped on leaving some of its vertices.
type part struct {
	w       kernel.CSR
	exit    []float64
	onward  kernel.CSR // the edges that leave, with their ends in the whole graph's numbering
	rounded int        // sums that are not exact
}

// restrict returns the part on the given vertices, which are in order.
// position must be -1 throughout, and is left so.
func restrict(w kernel.CSR, exit []float64, vertices, position []int32) part {
	n, edges := len(vertices), 0
	for i, u := range vertices {
		position[u] = int32(i)
		edges += int(w.Start[u+1] - w.Start[u])
	}
	p := part{exit: kernel.Make[float64](n)}
	p.w = kernel.CSR{Start: kernel.Make[int32](n + 1), Index: kernel.Make[int32](edges)[:0], Value: kernel.Make[float64](edges)[:0]}
	p.onward.Start = kernel.Make[int32](n + 1)
	for i, u := range vertices {
		var sum, low float64
		if exit != nil {
			sum = exit[u]
		}
		to, rates := w.Row(int(u))
		for k, v := range to {
			if position[v] >= 0 {
				p.w.Index, p.w.Value = append(p.w.Index, position[v]), append(p.w.Value, rates[k])
				continue
			}
			p.onward.Index, p.onward.Value = append(p.onward.Index, v), append(p.onward.Value, rates[k])
			var lost float64
			sum, lost = kernel.TwoSum(sum, rates[k])
			low += lost
		}
		if p.exit[i] = sum + low; low != 0 {
			p.rounded++
		}
		p.w.Start[i+1], p.onward.Start[i+1] = int32(p.w.Len()), int32(p.onward.Len())
	}
	for _, u := range vertices {
		position[u] = -1
	}
	return p
}

// rounding reports the effect of the rounded exits and of summing the onward
// edges: the worst case if that is well within tol, and otherwise a likely one.
func (p part) rounding(tol float64) Report {
	if worst := roundoff * float64(4*p.rounded+2*p.onward.Len()); worst <= tol/8 {
		return Report{Error: worst, Proven: true}
	}
	return Report{Error: 16 * roundoff}
}

func pick(x []exact.Wide, vertices []int32) []exact.Wide {
	picked := kernel.Make[exact.Wide](len(vertices))
	for i, u := range vertices {
		picked[i] = x[u]
	}
	return picked
}

// Solve returns x with A x = b, or Aᵀ x = b, for b ≥ 0. An entry too large for
// a float64 is +Inf. A missed tolerance returns the best answer and an error
// that wraps fault.ErrNotConverged.
func (s *System) Solve(ctx context.Context, b []float64, transpose bool) ([]float64, Report, error) {
	x, r, err := s.solve(ctx, widen(b), transpose)
	if err != nil {
		return nil, r, err
	}
	return narrow(x, r, r.verdict(s.tol))
}

// solve takes the stages in turn, and overwrites b. With no subtraction
// anywhere, their relative errors add at worst.
func (s *System) solve(ctx context.Context, b []exact.Wide, transpose bool) ([]exact.Wide, Report, error) {
	x, total := b, Report{Proven: true}
	for i := range s.stages {
		if !transpose {
			i = len(s.stages) - 1 - i
		}
		st := &s.stages[i]
		q := question{b: x, transpose: transpose, tol: st.share*s.tol - st.rounding.Error}
		if st.vertices != nil {
			q.b = pick(x, st.vertices)
		}
		for k := 0; k < st.onward.Rows() && !transpose; k++ {
			to, rates := st.onward.Row(k)
			for e, v := range to {
				q.b[k] = q.b[k].AddMul(exact.Widen(rates[e]), x[v])
			}
		}
		if !slices.ContainsFunc(q.b, func(v exact.Wide) bool { return v.Frac != 0 }) {
			continue
		}
		y, r, err := st.solve(ctx, q)
		if err != nil {
			return nil, Report{}, err
		}
		if total = total.then(r).then(st.rounding); st.vertices == nil {
			x = y
		}
		for k, u := range st.vertices {
			x[u] = y[k]
			if to, rates := st.onward.Row(k); transpose {
				for e, v := range to {
					x[v] = x[v].AddMul(exact.Widen(rates[e]), y[k])
				}
			}
		}
	}
	if total.Method == "" {
		total.Method = "exact"
	}
	return x, total, ctx.Err()
}
