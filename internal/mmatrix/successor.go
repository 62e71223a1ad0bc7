package mmatrix

import (
	"context"
	"math"
	"slices"

	"github.com/eulerian-go/dsolve/internal/kernel"
)

// legacy is an old block's preconditioner, kept in service for a block that has changed a little.
type legacy struct {
	climber *climber // the old block's
	steps   int      // what a solve took when the preconditioner was new
	excess  int      // the steps beyond that, in all solves since
}

// setupSteps is about what building each preconditioner costs, in its own steps.
var setupSteps = [External + 1]int{Sweeps: 10, Contraction: 25, Chain: 30, Exact: 30, External: 40}

// Successor returns the system for changed weights, as New would. Its largest
// block goes on with the preconditioner of s while that costs less than building
// another. Neither system is then safe for concurrent use, and s is spent.
func (s *System) Successor(ctx context.Context, w kernel.CSR, exit []float64) (*System, error) {
	next, err := New(ctx, w, exit, s.opts)
	if err != nil {
		return nil, err
	}
	old, blk := s.largest, next.largest
	if old == nil || blk == nil || blk.size() <= smallBlock || old.size() <= smallBlock || old.balanced != blk.balanced || old.treelike || blk.treelike || len(s.idle) == 0 {
		return next, nil
	}
	for side := range blk.first {
		// A rung of last resort says more about one graph than about the next.
		blk.first[side].Store(min(old.first[side].Load(), int32(min(2, len(blk.ladder())-1))))
	}
	previous := s.idle[0]
	run := newSession(next, previous.team)
	next.idle = append(next.idle, run)
	kept := previous.legacy
	if kept == nil {
		return next, nil
	}
	if base := kept.climber.block; base.size() == blk.size() && base.classCount() == blk.classCount() && kept.excess < setupSteps[kept.climber.rung.method] {
		run.legacy, kept.climber.session = kept, run
		base.system.idle = nil
	}
	return next, nil
}

func (b *block) classCount() int {
	if b.classes == nil {
		return 0
	}
	return b.classes.count
}

// solveByLegacy tries the old preconditioner on blk, and reports whether that settled it.
func (run *session) solveByLegacy(ctx context.Context, blk *block, x, b []float64, target float64) (bool, error) {
	kept := run.legacy
	if kept == nil || blk != run.largest || kept.climber.block == blk || kept.climber.transpose != run.transpose {
		return false, nil
	}
	c := kept.climber
	if run.patch == nil {
		var err error
		if run.patch, err = newPatch(ctx, c, blk, run.transpose); run.patch == nil {
			run.legacy = nil
			return false, err
		}
	}
	r := c.rung
	r.budget, r.grace = kept.steps+setupSteps[r.method], max(r.grace, kept.steps)
	c.worker.ToSlots(c.x, x)
	c.worker.ToSlots(c.b, b)
	outcome, err := c.iterate(ctx, r, run.patch.product, run.patch.apply, target, run.allowedSteps(), true)
	c.worker.FromSlots(x, c.x)
	if kept.excess += max(0, outcome.Steps-kept.steps); !outcome.Converged {
		run.legacy, run.patch = nil, nil
		return false, err
	}
	run.squares += math.Pow(outcome.Residual/run.norm, 2)
	return true, nil
}

// changedVertices lists the vertices at either end of an edge that differs
// between two blocks, and those whose exit differs. It gives up beyond the limit.
func changedVertices(old, blk *block, limit int) (changed []int32, ok bool) {
	for v := range blk.size() {
		oldIndex, oldValue := old.graph.Out.Row(v)
		index, value := blk.graph.Out.Row(v)
		if old.diagonal[v] == blk.diagonal[v] && slices.Equal(oldIndex, index) && slices.Equal(oldValue, value) {
			continue
		}
		changed = append(changed, int32(v))
		for i, j := 0, 0; i < len(oldIndex) || j < len(index); {
			switch {
			case j == len(index) || i < len(oldIndex) && oldIndex[i] < index[j]:
				changed, i = append(changed, oldIndex[i]), i+1
			case i == len(oldIndex) || index[j] < oldIndex[i]:
				changed, j = append(changed, index[j]), j+1
			default:
				if oldValue[i] != value[j] {
					changed = append(changed, index[j])
				}
				i, j = i+1, j+1
			}
		}
		if len(changed) > 4*limit {
			return nil, false
		}
	}
	slices.Sort(changed)
	changed = slices.Compact(changed)
	return changed, len(changed) <= limit
}
