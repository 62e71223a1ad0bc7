package pagerank

import "github.com/eulerian-go/dsolve/internal/kernel"

// grain is the least work, in edges, that is worth a thread of its own.
const grain = 8192

// schedule is an order in which to solve the blocks.
type schedule struct {
	// A stage is a list of tasks that may run at the same time, and a task is a
	// list of blocks. The blocks of a stage's only task may use every thread.
	stages [][][]int32
	// sweptWork is the work of one sweep over all blocks that are not small.
	sweptWork int
}

// work is the cost of a sweep over a block, in edges.
func (s *system) work(block int32) int {
	lo, hi := s.rows(block)
	return int(s.inner.Start[hi]-s.inner.Start[lo]) + rowWork*(hi-lo)
}

// rowWork is the cost of starting and ending a row, in edges.
const rowWork = 12

// plan sorts the blocks by the longest path of blocks that leads to them. Those
// of one level are independent, and the large ones among them take turns.
func (s *system) plan() schedule {
	var plan schedule
	level, key := kernel.Make[int32](len(s.row)), kernel.Make[int32](len(s.first)-1)
	keys := 0
	for c := range int32(len(key)) {
		lo, hi := s.rows(c)
		depth := int32(0)
		for _, j := range s.outer.Index[s.outer.Start[lo]:s.outer.Start[hi]] {
			depth = max(depth, level[j]+1)
		}
		for i := lo; i < hi; i++ {
			level[i] = depth
		}
		key[c] = 2 * depth
		if hi-lo > smallBlock {
			plan.sweptWork += s.work(c)
			if s.work(c) > 8*grain {
				key[c]++
			}
		}
		keys = max(keys, int(key[c])+1)
	}

	start, order := kernel.Group(key, keys)
	planned := int32(0)
	inTurn := func(end int32) {
		if planned < end {
			plan.stages = append(plan.stages, [][]int32{order[planned:end]})
		}
	}
	for k := 0; k < keys; k += 2 {
		if tasks := s.tasks(order[start[k]:start[k+1]]); len(tasks) > 1 {
			inTurn(start[k])
			plan.stages, planned = append(plan.stages, tasks), start[k+1]
		}
	}
	inTurn(int32(len(order)))
	return plan
}

// tasks cuts independent blocks into tasks. It returns none if they are too little work.
func (s *system) tasks(blocks []int32) (tasks [][]int32) {
	const sweeps = 16 // what a block that is not a single vertex costs, roughly
	least := max(grain, (len(s.inner.Index)+len(s.row))/256)
	from, work := 0, 0
	for k, c := range blocks {
		if lo, hi := s.rows(c); hi-lo > 1 {
			work += sweeps * s.work(c)
		} else {
			work += rowWork
		}
		if work >= least || k == len(blocks)-1 && from > 0 {
			tasks, from, work = append(tasks, blocks[from:k+1]), k+1, 0
		}
	}
	return tasks
}
