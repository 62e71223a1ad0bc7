package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/eulerian-go/dsolve/cmd/dsolve/internal/memory"
)

// About the least memory that a job takes, reading included. The watch catches
// the jobs that turn out to need more.
const (
	bytesPerEntry  = 32
	bytesPerVertex = 48
)

// Beyond largeHeap, the heap may grow by gcPercent between collections. It is
// then a few arrays without pointers, so a collection costs less than the fresh
// pages that it saves. A job that starts below smallJob and gives one answer is
// over so soon that even those collections would show in its time.
const (
	largeHeap       = 16 << 20
	smallJob        = 96 << 20
	gcPercent       = 30
	smallJobPercent = 200
)

// limitMemory calls stop before the system would end the process.
func (j *job) limitMemory(stop context.CancelCauseFunc) {
	if j.budget = j.maxMemory; j.budget == 0 {
		free := memory.Available()
		if free == 0 {
			return
		}
		j.budget = memory.Used() + free - free/20
	}
	j.reading.MaxEntries = int(min(j.budget/bytesPerEntry, 1<<30))
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), j.budget-j.budget/10))
	go func() {
		if memory.Watch(j.ctx, j.budget) {
			stop(j.tooLarge("it needs more"))
		}
	}()
}

// admit refuses a graph or matrix that is too large by its size alone.
func (j *job) admit(vertices, entries int) error {
	if need := bytesPerVertex*int64(vertices) + bytesPerEntry*int64(entries); j.budget > 0 && need > j.budget {
		return j.tooLarge("it needs at least " + memory.Format(need))
	}
	return nil
}

func (j *job) tooLarge(need string) error {
	return &stopped{statusBadInput, fmt.Sprintf("the problem is too large for the %s of memory that is available: %s", memory.Format(j.budget), need)}
}

// tuneCollector lets the work use the memory that reading is done with, and keeps its peak low.
func tuneCollector(oneAnswer bool) {
	if memory.Used() < largeHeap {
		return
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
		if oneAnswer && memory.Used() < smallJob {
			debug.SetGCPercent(smallJobPercent)
		}
	}
	runtime.GC()
}
