package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"syscall"

	"golang.org/x/term"

	"github.com/eulerian-go/dsolve/cmd/dsolve/internal/memory"
	"github.com/eulerian-go/dsolve/cmd/dsolve/internal/output"
	"github.com/eulerian-go/dsolve/laplacian"
)

// About the least memory that a job takes, reading included. The watch catches
// the jobs that turn out to need more.
const (
	bytesPerEntry  = 32
	bytesPerVertex = 48
)

// Beyond largeHeap, the heap may grow by gcPercent between collections. It is
// then a few arrays without pointers, so a collection costs less than the fresh
// pages that it saves. But after each one the runtime gives pages back, which must
// then be fetched again. So a job with one answer is left alone up to smallJob.
const (
	largeHeap = 16 << 20
	smallJob  = 128 << 20
	gcPercent = 30
)

// A job stays short of all the memory there is, so that it can be stopped in time.
const (
	budgetShare    = 0.95 // of what is free, the rest being for other programs
	methodShare    = 0.5  // of the budget, the rest being for the matrix and the vectors
	collectorShare = 0.9  // of the budget, above which garbage is collected at any cost
)

// limitMemory calls stop before the system would end the process.
func (j *job) limitMemory(stop context.CancelCauseFunc) {
	j.budget = j.maxMemory
	if j.budget == 0 {
		free := memory.Available()
		if free == 0 {
			return
		}
		j.budget = memory.Used() + int64(budgetShare*float64(free))
	}
	j.reading.MaxEntries = int(min(j.budget/bytesPerEntry, laplacian.MaxSize))
	fromEnvironment := debug.SetMemoryLimit(-1) // a negative limit only asks
	debug.SetMemoryLimit(min(fromEnvironment, int64(collectorShare*float64(j.budget))))
	go func() {
		if memory.Watch(j.ctx, j.budget) {
			stop(j.tooLarge("it needs more"))
		}
	}()
}

// spareMemory is what a method may take. It is 0 where there is no budget.
func (j *job) spareMemory() int64 {
	if j.budget == 0 {
		return 0
	}
	return int64(methodShare * float64(j.budget))
}

// admit refuses a graph or matrix that is too large by its size alone.
func (j *job) admit(vertices, entries int) error {
	if need := bytesPerVertex*int64(vertices) + bytesPerEntry*int64(entries); j.budget > 0 && need > j.budget {
		return j.tooLarge("it needs at least " + memory.Format(need))
	}
	return nil
}

func (j *job) tooLarge(need string) error {
	return failf(statusBadInput, "the problem is too large for the %s of memory that is available: %s", memory.Format(j.budget), need)
}

// concludeChild ends a job whose work a supervised child has done, and returns the exit status.
func (j *job) concludeChild(child *memory.Exit) int {
	_, outputs := j.namedFiles()
	for _, path := range outputs {
		output.RemoveTemporaries(path, child.Pid())
	}
	if status, ok := child.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return statusSignal + int(status.Signal())
	}
	if !child.OutOfMemory {
		return child.ExitCode()
	}
	if term.IsTerminal(int(os.Stderr.Fd())) {
		fmt.Fprintln(os.Stderr) // ends the line of the child's progress bar
	}
	return j.conclude(failf(statusBadInput, "the problem is too large for the memory that ulimit allows"))
}

// tuneCollector lets the work use the memory that reading is done with, and keeps its peak low.
func tuneCollector(oneAnswer bool) {
	if memory.Used() >= largeHeap {
		runtime.GC()
	} else if !oneAnswer {
		return
	}
	if os.Getenv("GOGC") != "" {
		return
	}
	const leastHeap = 4 << 20 // which the runtime takes to be alive
	toSmallJob := int(100*smallJob/max(memory.Live(), leastHeap)) - 100
	if !oneAnswer || toSmallJob <= gcPercent {
		debug.SetGCPercent(gcPercent)
		return
	}
	debug.SetGCPercent(toSmallJob)
	// The next collection finds this garbage.
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, gcPercent)
}
