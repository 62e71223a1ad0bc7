package pagerank

import "strings"

// method is a set of the methods that can run, with a bit for each of methodNames.
type method uint8

const (
	bySweeps method = 1 << iota
	byElimination
)

var methodNames = [...]string{"sweeps", "exact", "contraction", "chain", "anchors"}

// methodsIn returns the methods that another package's report names.
func methodsIn(report string) (m method) {
	report = strings.ReplaceAll(report, "gauss-seidel", "sweeps")
	for k, name := range methodNames {
		if strings.Contains(report, name) {
			m |= 1 << k
		}
	}
	return m
}

// tally records what ran.
type tally struct {
	methods    method
	iterations int
}

func (t tally) name() string {
	var names []string
	for k, name := range methodNames {
		if t.methods&(1<<k) != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "graph"
	}
	return strings.Join(names, "+")
}
