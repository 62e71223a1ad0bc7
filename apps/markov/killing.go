package markov

import (
	"fmt"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

const killingHint = "if what is missing ends the walk, say so (--killing, or Options.Killing)"

// entryRounding is what a row can lack for each of its entries, if it was normalized
// in floating point and then written with 15 digits.
const entryRounding = 5e-16 + kernel.Roundoff

// addSlack sets the chain's matrix, whose slack is the weight with which the walk ends.
//
// A discount G in discrete time leaves the weights as they are and divides each mass
// by G, which adds (1 − G)/G of it to the slack. In continuous time it adds −ln G.
func (c *Chain) addSlack(weights kernel.CSR) error {
	discount := c.opts.Discount
	if discount == 0 {
		discount = 1
	}
	if !c.opts.Killing && discount == 1 {
		return nil
	}
	if !c.opts.Rates {
		c.fade = kernel.ExactSum(1, -discount).Over(kernel.Double{Hi: discount})
	}
	n := c.Order()
	slack, slackLow := kernel.Make[float64](n), kernel.Make[float64](n)
	c.sudden = kernel.Make[float64](n)
	for u := range n {
		_, row := c.edges.Row(u)
		total := kernel.Double{}.AddAll(row).Tidy()
		sudden, err := c.lack(weights, u, total)
		if err != nil {
			return err
		}
		switch {
		case c.opts.Rates:
			sudden = sudden.Add(-math.Log(discount)).Tidy()
		case c.rests(int32(u)):
			sudden = c.fade
		default:
			sudden = sudden.Plus(sudden.Times(c.fade))
		}
		ending := sudden.Plus(total.Times(c.fade))
		c.sudden[u] = sudden.Value()
		slack[u], slackLow[u] = ending.Hi, ending.Lo
		if c.rests(int32(u)) {
			total.Hi = 1
		}
		mass := total.Plus(ending).Value()
		if !(mass <= math.MaxFloat64) {
			return fault.New(ErrOption, "the discount %g is too small to compute with", discount)
		}
		if !c.opts.Rates {
			c.mass[u] = mass
		}
	}
	c.matrix = mmatrix.New(c.moves, slack)
	if c.matrix.Slack != nil {
		c.matrix.SlackLow = slackLow
	}
	return nil
}

// lack returns what the total of row u lacks under killing, beyond rounding.
func (c *Chain) lack(weights kernel.CSR, u int, total kernel.Double) (kernel.Double, error) {
	if !c.opts.Killing {
		return kernel.Double{}, nil
	}
	full := 1.0
	if c.opts.Rates {
		full = weights.At(u, u)
	}
	lack := total.Negated().Add(full).Tidy()
	entries := float64(weights.Start[u+1] - weights.Start[u])
	switch {
	case lack.Hi > entries*entryRounding*full:
		return lack, nil
	case lack.Hi >= -arithmeticGap*full:
		return kernel.Double{}, nil
	case c.opts.Rates:
		return lack, fault.New(ErrKilling, "with killing, the rates that leave state %v may add up to at most %.15g, which is minus its diagonal entry, and they add up to %.15g",
			fault.V(u), full, total.Hi)
	}
	hint := ""
	if !c.opts.ByColumn && slices.Max(lineSums(weights, true)) <= 1+arithmeticGap {
		hint = "; " + byColumnHint
	}
	return lack, fault.New(ErrKilling, "with killing the weights are probabilities, and those that leave state %v add up to %.15g, which is above 1%s", fault.V(u), total.Hi, hint)
}

// dies reports whether the walk can end at state u.
func (c *Chain) dies(u int32) bool { return c.matrix.Slack != nil && c.matrix.Slack[u] > 0 }

// rests reports whether u is a dead end that acts as if it had a self-loop of weight 1.
func (c *Chain) rests(u int32) bool {
	return !c.opts.Rates && !c.opts.Killing && c.edges.Start[u] == c.edges.Start[u+1]
}

// negateDiagonal returns a generator with each state's total rate on the diagonal.
func negateDiagonal(a kernel.CSR) (kernel.CSR, error) {
	a.Value = kernel.Clone(a.Value)
	for u := range a.Rows() {
		to, weight := a.Row(u)
		k, found := slices.BinarySearch(to, int32(u))
		if !found {
			continue
		}
		if weight[k] > 0 {
			return a, fault.New(ErrKilling, "with killing the rates are a generator, and its diagonal entry at state %v is %g, which is above 0", fault.V(u), weight[k])
		}
		weight[k] = -weight[k]
	}
	return a, nil
}

// doubtShortRows returns a note if the weights look like probabilities of which some are missing.
func doubtShortRows(a kernel.CSR, byColumn bool) string {
	if slices.ContainsFunc(a.Value, func(w float64) bool { return w > 1+printingGap }) {
		return ""
	}
	short, least := 0, 1.0
	for _, sum := range lineSums(a, byColumn) {
		if sum > 1+printingGap {
			return ""
		}
		if sum > 0 && sum < 1-printingGap {
			short++
			least = min(least, sum)
		}
	}
	if short == 0 {
		return ""
	}
	return fmt.Sprintf("the weights look like probabilities, but at %s they sum to less than 1 (as little as %.6g) and are scaled up; %s", count(short, "state"), least, killingHint)
}

func errNoLongRun() error {
	return fault.New(ErrKilling, "every walk ends sooner or later, so the chain has no long run; "+
		"the distribution of the walks that survive is the Perron vector (dsolve perron, or package perron)")
}
