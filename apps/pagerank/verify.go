package pagerank

import (
	"math"
	"sort"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// outputError bounds what rounding adds to the 1-norm error when z becomes
// ranks: three roundings in degree·z, four in the mass and one in the quotient.
const outputError = 9 * roundoff

// burst is the most terms that are gathered before a sum is put in order again.
const burst = 16

// audit is what the residual of some rows adds up to.
type audit struct {
	norm, signed float64 // Σ|r| and Σr
	mass         double  // Σ degree·z
	size         float64 // Σ|degree·z|
	longest      int32   // the most edges into one row
}

// verify sets r to the residual of z + low, computed in about 32 digits from
// the graph's own weights, and returns a bound on the 1-norm error of the ranks
// and the mass Σ degree·z. low may be nil.
//
// With y = degree·z, one step of the walk moves y/Σy by (r − v Σr)/Σy, where v
// is the teleport distribution. A step shrinks every error by the factor α, so
// the error is at most (‖r‖₁ + |Σr|) / ((1 − α) Σy).
func (s *system) verify(team *kernel.Team, r, teleport, z, low []float64) (bound, mass float64) {
	const rows = 4096
	audits := make([]audit, (len(z)+rows-1)/rows)
	parts := min(len(audits), 16*team.Size())
	team.Run(parts, func(p int) {
		for k, end := kernel.Split(len(audits), parts, p); k < end; k++ {
			audits[k] = s.residual(r, teleport, z, low, k*rows, min(len(z), (k+1)*rows))
		}
	})
	var total audit
	for _, a := range audits {
		total = audit{total.norm + a.norm, total.signed + a.signed, total.mass.plus(a.mass), total.size + a.size, max(total.longest, a.longest)}
	}
	mass = total.mass.hi

	// A term of a residual, or of a degree, errs by under 4·burst·roundoff² of the
	// sizes of all terms in its row, which sum to at most 3·size + ‖r‖₁. That dwarfs
	// any underflow. The plain sums above err by under n roundings.
	terms := float64(total.longest) + float64(s.longest) + 2*burst
	unseen := 4 * burst * roundoff * roundoff * terms * (3*total.size + total.norm)
	margin := 1 + 4*roundoff*float64(len(z)+8)
	bound = margin * (margin*total.norm + math.Abs(total.signed) + 2*unseen) / ((1 - s.damping) * mass)
	spread := total.size / mass
	if bound += outputError * spread * spread; !(mass > 0 && bound <= math.MaxFloat64) {
		bound = math.Inf(1)
	}
	return bound, mass
}

// residual sets r on the rows from lo up to hi.
func (s *system) residual(r, teleport, z, low []float64, lo, hi int) (a audit) {
	c := sort.Search(len(s.first), func(c int) bool { return int(s.first[c]) > lo }) - 1
	for i := lo; i < hi; i++ {
		if int(s.first[c+1]) == i {
			c++
		}
		own := double{hi: z[i]}
		if low != nil {
			own.lo = low[i]
		}
		var flow double
		if s.loop[i] != 0 {
			flow = own.times(double{hi: s.loop[i]})
		}
		flow = addInflow(flow, &s.inner, i, s.first[c], z, low)
		if s.outer.Start[i] < s.outer.Start[i+1] {
			flow = addInflow(flow, &s.outer, i, 0, z, low)
		}
		y := own.times(s.degree[i])
		r[i] = flow.times(double{hi: s.damping}).plus(double{-y.hi, -y.lo}.gather(teleport[i])).hi
		a.norm, a.signed = a.norm+math.Abs(r[i]), a.signed+r[i]
		a.mass, a.size = a.mass.gather(y.hi), a.size+math.Abs(y.hi)
		a.longest = max(a.longest, s.inner.Start[i+1]-s.inner.Start[i]+s.outer.Start[i+1]-s.outer.Start[i])
	}
	return a
}

// addInflow adds Σ w·(z + low) over the edges of row i, whose sources count from first.
func addInflow(flow double, in *kernel.CSR, i int, first int32, z, low []float64) double {
	for k, end := in.Start[i], in.Start[i+1]; k < end; k += burst {
		from := in.Index[k:min(end, k+burst)]
		if in.Value == nil {
			for _, j := range from {
				flow = flow.gather(z[first+j])
			}
		} else {
			for at, j := range from {
				term := twoProduct(in.Value[int(k)+at], z[first+j])
				flow = flow.gather(term.hi)
				flow.lo += term.lo
			}
		}
		if low != nil {
			for at, j := range from {
				flow.lo += weightAt(in, k+int32(at)) * low[first+j]
			}
		}
		flow = twoSum(flow.hi, flow.lo)
	}
	return flow
}
