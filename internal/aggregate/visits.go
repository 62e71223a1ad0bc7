package aggregate

const (
	// shrink is the share of one level's work, all visits counted, that the next may take.
	shrink = 0.6
	// firstAllowance is the work allowed to the levels before shrink applies, in sweeps of the top.
	firstAllowance = 1.25
)

// Visits decides, from the top down, which levels a cycle visits twice for each visit of
// the level above: those whose visits then cost a shrinking share of the top's.
type Visits struct {
	count     int
	allowance float64
}

// NewVisits starts at a top level whose sweep takes the given work.
func NewVisits(work int) *Visits {
	return &Visits{count: 1, allowance: firstAllowance * float64(work)}
}

// Twice decides for the next level.
func (v *Visits) Twice(work int) bool {
	v.allowance *= shrink
	twice := float64(2*v.count*work) <= v.allowance
	if twice {
		v.count *= 2
	}
	return twice
}
