package sparsify

import (
	"github.com/eulerian-go/dsolve/internal/lift"
	"github.com/eulerian-go/dsolve/laplacian"
)

// journal collects the changes that one batch makes to a sparsifier.
type journal struct {
	open    bool
	changes []laplacian.Change
}

func (j *journal) record(from, to int32, before, after float64) {
	if j.open && before != after {
		j.changes = append(j.changes, laplacian.Change{From: int(from), To: int(to), Old: before, New: after})
	}
}

// flush returns the net changes, which hold until the next record.
func (j *journal) flush() []laplacian.Change {
	changes := lift.Net(j.changes)
	if j.changes = j.changes[:0]; cap(j.changes) > 1<<16 {
		j.changes = nil
	}
	return changes
}
