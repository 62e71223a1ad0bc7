package markov_test

import (
	"math"
	"math/big"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

// oracle answers from the textbook definitions in exact fractions. A nil value is +Inf.
type oracle struct {
	n     int
	rates bool
	q     [][]*big.Rat // the generator, which is P − I in discrete time
}

func rat(x float64) *big.Rat       { return new(big.Rat).SetFloat64(x) }
func plus(a, b *big.Rat) *big.Rat  { return new(big.Rat).Add(a, b) }
func minus(a, b *big.Rat) *big.Rat { return new(big.Rat).Sub(a, b) }
func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }
func over(a, b *big.Rat) *big.Rat  { return new(big.Rat).Quo(a, b) }

func vector(n int, entry func(u int) *big.Rat) []*big.Rat {
	x := make([]*big.Rat, n)
	for u := range x {
		x[u] = entry(u)
	}
	return x
}

func dot(a, b []*big.Rat) *big.Rat {
	total := rat(0)
	for u := range a {
		if a[u].Sign() == 0 {
			continue
		}
		if b[u] == nil {
			return nil
		}
		total = plus(total, times(a[u], b[u]))
	}
	return total
}

func indicator(holds bool) *big.Rat {
	if holds {
		return rat(1)
	}
	return rat(0)
}

func (o *oracle) constant(x float64) []*big.Rat {
	return vector(o.n, func(int) *big.Rat { return rat(x) })
}

func newOracle(g *laplacian.Graph, rates bool) *oracle {
	o := &oracle{n: g.Order(), rates: rates}
	for u := range o.n {
		row := vector(o.n, func(v int) *big.Rat { return rat(g.Weight(u, v)) })
		total := dot(row, o.constant(1))
		row[u] = minus(row[u], total)
		if !rates && total.Sign() > 0 {
			row = vector(o.n, func(v int) *big.Rat { return over(row[v], total) })
		}
		o.q = append(o.q, row)
	}
	return o
}

// leads says whether u leads to v without passing through a state to avoid (Warshall).
func (o *oracle) leads(avoid []int) [][]bool {
	leads := make([][]bool, o.n)
	for u := range leads {
		for v := range o.n {
			leads[u] = append(leads[u], u == v || o.q[u][v].Sign() > 0 && !slices.Contains(avoid, u))
		}
	}
	for via := range o.n {
		for u := range o.n {
			for v := range o.n {
				leads[u][v] = leads[u][v] || leads[u][via] && leads[via][v]
			}
		}
	}
	return leads
}

// closedClasses lists them in the order of their first states.
func (o *oracle) closedClasses() (classes [][]int) {
	leads := o.leads(nil)
	for u := range o.n {
		var class []int
		closed := true
		for v := range o.n {
			if leads[u][v] {
				class, closed = append(class, v), closed && leads[v][u]
			}
		}
		if closed && class[0] == u {
			classes = append(classes, class)
		}
	}
	return classes
}

// dirichlet solves −Q x = source where fixed is nil, with x = fixed elsewhere.
func (o *oracle) dirichlet(fixed, source []*big.Rat) []*big.Rat {
	a, b := make([][]*big.Rat, o.n), make([]*big.Rat, o.n)
	for u := range a {
		if a[u], b[u] = o.q[u], minus(rat(0), source[u]); fixed[u] != nil {
			a[u], b[u] = vector(o.n, func(v int) *big.Rat { return indicator(u == v) }), fixed[u]
		}
	}
	return testgraph.SolveRat(a, b)
}

func (o *oracle) committor(targets, avoid []int) []*big.Rat {
	leads := o.leads(avoid)
	return o.dirichlet(vector(o.n, func(u int) *big.Rat {
		if slices.Contains(targets, u) || !slices.ContainsFunc(targets, func(v int) bool { return leads[u][v] }) {
			return indicator(slices.Contains(targets, u))
		}
		return nil
	}), o.constant(0))
}

func (o *oracle) rewards(targets []int, reward []*big.Rat) []*big.Rat {
	reach := o.committor(targets, nil)
	uncertain := func(u int) bool { return reach[u].Cmp(rat(1)) < 0 }
	x := o.dirichlet(vector(o.n, func(u int) *big.Rat {
		if uncertain(u) || slices.Contains(targets, u) {
			return rat(0)
		}
		return nil
	}), reward)
	for u := range x {
		if uncertain(u) {
			x[u] = nil
		}
	}
	return x
}

func (o *oracle) hitting(targets ...int) []*big.Rat { return o.rewards(targets, o.constant(1)) }

// stationary is the sum of the closed classes' distributions.
func (o *oracle) stationary() []*big.Rat {
	var a [][]*big.Rat
	for v := range o.n {
		a = append(a, vector(o.n, func(u int) *big.Rat { return o.q[u][v] }))
	}
	b := o.constant(0)
	for _, class := range o.closedClasses() {
		a, b = append(a, vector(o.n, func(u int) *big.Rat { return indicator(slices.Contains(class, u)) })), append(b, rat(1))
	}
	return testgraph.SolveRat(a, b)
}

func (o *oracle) absorption(initial []*big.Rat) (ends []*big.Rat) {
	for _, class := range o.closedClasses() {
		ends = append(ends, over(dot(initial, o.committor(class, nil)), dot(initial, o.constant(1))))
	}
	return ends
}

func (o *oracle) longRun(initial []*big.Rat) []*big.Rat {
	x, ends := o.stationary(), o.absorption(initial)
	for k, class := range o.closedClasses() {
		for _, u := range class {
			x[u] = times(x[u], ends[k])
		}
	}
	return x
}

// reversed is the stationary chain run backwards, in which transient states stand still.
func (o *oracle) reversed() *oracle {
	r, pi := &oracle{n: o.n, rates: o.rates}, o.stationary()
	for u := range o.n {
		r.q = append(r.q, vector(o.n, func(v int) *big.Rat {
			if pi[u].Sign() == 0 {
				return rat(0)
			}
			return over(times(pi[v], o.q[v][u]), pi[u])
		}))
	}
	return r
}

// step is the distribution after one step from u, or after one jump; nil if there is no jump.
func (o *oracle) step(u int) []*big.Rat {
	if !o.rates {
		return vector(o.n, func(v int) *big.Rat { return plus(o.q[u][v], indicator(u == v)) })
	}
	if o.q[u][u].Sign() == 0 {
		return nil
	}
	return vector(o.n, func(v int) *big.Rat { return minus(indicator(u == v), over(o.q[u][v], o.q[u][u])) })
}

// stay is the mean length of a step from u.
func (o *oracle) stay(u int) *big.Rat {
	if o.rates {
		return over(rat(-1), o.q[u][u])
	}
	return rat(1)
}

func (o *oracle) escape(from int, targets []int) *big.Rat {
	return dot(o.step(from), o.committor(targets, []int{from}))
}

func (o *oracle) returnTime(u int) *big.Rat {
	if o.step(u) == nil {
		return nil
	}
	if back := dot(o.step(u), o.hitting(u)); back != nil {
		return plus(o.stay(u), back)
	}
	return nil
}

// visits counts a geometric number of returns after the first visit.
func (o *oracle) visits(start, u int, targets []int) *big.Rat {
	if slices.Contains(targets, u) {
		return rat(0)
	}
	reach := o.committor([]int{u}, targets)
	if reach[start].Sign() == 0 {
		return rat(0)
	}
	leaves := minus(rat(1), dot(o.step(u), reach))
	if o.step(u) == nil || leaves.Sign() == 0 {
		return nil
	}
	return over(times(reach[start], o.stay(u)), leaves)
}

// period is the greatest common divisor of the lengths of the closed walks through u.
func (o *oracle) period(u int) int {
	if o.rates {
		return 1
	}
	period, at := new(big.Int), map[int]bool{u: true}
	for length := 1; length <= 3*o.n; length++ {
		next := map[int]bool{}
		for v := range at {
			for x, p := range o.step(v) {
				if p.Sign() > 0 {
					next[x] = true
				}
			}
		}
		if at = next; at[u] {
			period.GCD(nil, nil, period, big.NewInt(int64(length)))
		}
	}
	return int(period.Int64())
}

// agree checks that an answer meets the default tolerance, and is as right as it says.
func agree(t require.TestingT, want []*big.Rat, got []float64, stats markov.Stats) {
	require.Len(t, got, len(want))
	require.LessOrEqual(t, stats.Error, 1e-8)
	require.NotEmpty(t, stats.Method)
	for u, x := range want {
		switch {
		case x == nil:
			require.Equal(t, math.Inf(1), got[u], "state %d", u)
		case x.Sign() == 0:
			require.Zero(t, got[u], "state %d", u)
		default:
			require.False(t, math.IsInf(got[u], 0) || math.IsNaN(got[u]), "state %d is %g", u, got[u])
			relative, _ := over(minus(rat(got[u]), x), x).Float64()
			require.LessOrEqual(t, math.Abs(relative), stats.Error, "state %d is %g, not %s", u, got[u], new(big.Float).SetRat(x).Text('g', 17))
		}
	}
}
