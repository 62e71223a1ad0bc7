package markov

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/exact"
	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// Reach returns the probability, from each state, that the chain is ever in one
// of the targets.
func (c *Chain) Reach(ctx context.Context, targets []int) (*Result, error) {
	return c.Committor(ctx, targets, nil)
}

// Committor returns the probability, from each state, that the chain is in one
// of the targets before it is in a state to avoid: 1 on the former, 0 on the
// latter, and q(u) = Σᵥ P(u, v) q(v) elsewhere.
func (c *Chain) Committor(ctx context.Context, targets, avoid []int) (*Result, error) {
	target, avoided, err := c.targetSets(targets, avoid)
	if err != nil {
		return nil, err
	}
	l := c.newLedger()
	q, open := settle(c.outlook(target, avoided))
	if err := l.solveOpen(ctx, c.matrix, q, open, 1); err != nil {
		return nil, err
	}
	return l.result(q)
}

// settle returns a vector that is 1 where arrival is certain and 0 elsewhere,
// and the states whose probability lies strictly between.
func settle(mayArrive, mayFail set) (q []float64, open []int32) {
	q, open = kernel.Make[float64](len(mayArrive)), kernel.Make[int32](len(mayArrive))[:0]
	for u, arrives := range mayArrive {
		if arrives && mayFail[u] {
			open = append(open, int32(u))
		} else if arrives {
			q[u] = 1
		}
	}
	return q, open
}

// solveOpen fills in the probabilities that settle left open, and adds their error to the ledger's.
func (l *ledger) solveOpen(ctx context.Context, moves *mmatrix.Matrix, q []float64, open []int32, share float64) error {
	s, err := l.newSystem(ctx, moves, open, l.options(share))
	if err != nil {
		return err
	}
	certain := func(v int32) bool { return q[v] == 1 }
	y, err := s.solve(ctx, s.vector(func(u int32) float64 { return weightInto(moves.Out, u, certain) }), false)
	if err != nil {
		return err
	}
	for i, u := range open {
		q[u] = l.positive(min(1, y.x[i]))
	}
	l.error += y.error
	return nil
}

// Escape returns the probability that the chain, started in from, reaches one of
// the targets before it is in from again. In discrete time a self-loop is a return.
func (c *Chain) Escape(ctx context.Context, from int, targets []int) (*Scalar, error) {
	if err := c.checkStates(from); err != nil {
		return nil, err
	}
	target, home, err := c.targetSets(targets, nil)
	if err != nil {
		return nil, err
	}
	if target[from] {
		return nil, fault.New(ErrSet, "state %v is both the start and a target", fault.V(from))
	}
	home[from] = true
	l := c.newLedger()
	mayArrive, mayFail := c.outlook(target, home)
	to, weight := c.steps.Row(from)
	if weightInto(c.steps, int32(from), func(v int32) bool { return mayArrive[v] }) == 0 {
		return l.scalar(0)
	}
	q, open := settle(mayArrive, mayFail)
	if err := l.solveOpen(ctx, c.matrix, q, open, 1); err != nil {
		return nil, err
	}
	var escape kernel.Double
	leaving := c.matrix.SlackAt(from).AddAll(weight).Value()
	for k, v := range to {
		escape = escape.Add(weight[k] / leaving * q[v])
	}
	l.error += ownRounding
	if l.underflows > 0 && escape.Value() >= kernel.Smallest {
		l.error += kernel.Smallest / escape.Value()
	}
	l.underflows = 0
	return l.scalar(l.positive(min(1, escape.Value())))
}

// BackwardCommittor is Committor for the chain run backwards in time: the
// probability, given that the stationary chain is in a state, that it was in one
// of the targets more recently than in a state to avoid. It is 1 on the targets
// and 0 on avoid, so for transitions from A to B the targets are A.
//
// The stationary chain is never in a transient state, and the value there is NaN.
func (c *Chain) BackwardCommittor(ctx context.Context, targets, avoid []int) (*Result, error) {
	target, avoided, err := c.targetSets(targets, avoid)
	if err != nil {
		return nil, err
	}
	l, p, n := c.newLedger(), c.partition(), c.Order()
	q, open := c.settleBackward(target, avoided)
	needed := make([]bool, p.closed)
	for _, u := range open {
		needed[p.label[u]] = true
	}
	balance, err := l.balance(ctx, needed, 1.0/3)
	if err != nil {
		return nil, err
	}
	l.error *= 2 // the balance enters above and below the line
	if err := l.solveBackward(ctx, balance, q, open, 1.0/3); err != nil {
		return nil, err
	}
	undefined := 0
	for u := range int32(n) {
		if target[u] {
			q[u] = 1
		} else if !p.recurrent(u) && !avoided[u] {
			q[u] = math.NaN()
			undefined++
		}
	}
	if undefined > 0 {
		l.note("the chain cannot be run backwards from %s, where the answer is NaN", count(undefined, "transient state"))
	}
	return l.result(q)
}

// settleBackward is settle for the chain run backwards.
func (c *Chain) settleBackward(target, avoided set) (q []float64, open []int32) {
	p, n := c.partition(), c.Order()
	mayArrive := kernel.Reach(c.moves, where(n, func(u int32) bool { return target[u] && p.recurrent(u) }), avoided)
	mayFail := kernel.Reach(c.moves, where(n, func(u int32) bool { return !mayArrive[u] && p.recurrent(u) }), target)
	return settle(mayArrive, mayFail)
}

// solveBackward is solveOpen for the chain run backwards.
func (l *ledger) solveBackward(ctx context.Context, balance []exact.Wide, q []float64, open []int32, share float64) error {
	done, err := l.traceFlow(ctx, balance, q, open, share)
	if err != nil || done {
		return err
	}
	l.estimated = true
	return l.solveOpen(ctx, l.reversed(balance, open), q, open, share)
}

// traceFlow fills in a backward committor as the share of each state's balance p
// that came from the certain states: y = p q solves Aᵀ y = their outflow. The
// error of p is then not amplified. It does nothing if y is beyond a float64's range.
func (l *ledger) traceFlow(ctx context.Context, p []exact.Wide, q []float64, open []int32, share float64) (done bool, err error) {
	const margin = 0x1p-900
	c := l.chain
	inflow, incoming := kernel.Make[float64](len(open)), c.incoming()
	for i, u := range open {
		var flow kernel.Double
		from, weight := incoming.Row(int(u))
		for k, v := range from {
			if q[v] == 1 {
				term := scale(p[v], weight[k]).Float()
				if term < margin {
					return false, nil
				}
				flow = flow.Add(term)
			}
		}
		inflow[i] = flow.Value()
		if p[u].Float() < margin {
			return false, nil
		}
	}
	s, err := l.newSystem(ctx, c.matrix, open, l.options(share))
	if err != nil {
		return false, err
	}
	y, err := s.solve(ctx, inflow, true)
	if err != nil || slices.ContainsFunc(y.x, func(x float64) bool { return x < kernel.Smallest }) {
		return false, err
	}
	for i, u := range open {
		q[u] = l.positive(min(1, y.x[i]/p[u].Float()))
	}
	l.error += y.error
	return true, nil
}

// reversed returns the given rows of the chain run backwards, which moves from u
// to v in proportion to p(v) w(v, u).
func (l *ledger) reversed(p []exact.Wide, states []int32) *mmatrix.Matrix {
	label, in := l.chain.partition().label, l.chain.incoming()
	r := in.Filter(func(u int, v int32, _ float64) bool { return label[u] == label[v] })
	r.Value = kernel.Clone(r.Value)
	for _, u := range states {
		from, weight := r.Row(int(u))
		lowest, highest := int64(math.MaxInt64), int64(math.MinInt64)
		for k, v := range from {
			e := scale(p[v], weight[k]).Exp
			lowest, highest = min(lowest, e), max(highest, e)
		}
		// The scale of a row is free. Its largest entry goes to 1, or as much above as its smallest needs.
		const reach = 1000
		shift := min(reach-highest, max(-highest, -reach-lowest))
		if lowest+shift < -reach {
			l.error = math.Inf(1)
		}
		for k, v := range from {
			flow := scale(p[v], weight[k])
			weight[k] = max(exact.Scaled(flow.Frac, flow.Exp+shift).Float(), kernel.Smallest)
		}
	}
	return mmatrix.New(r, nil)
}
