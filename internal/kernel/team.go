// Package kernel holds the vector and sparse-matrix loops that everything else
// is built on, and the threads that run them.
package kernel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// maxThreads keeps a job's part count within the 16 bits that a ticket gives it.
const maxThreads = 256

// idleLife is how long a worker spins for its next job before it ends. Waking
// a parked thread costs about as much as a whole vector operation.
const idleLife = time.Millisecond

// A job passes from team to team. An idle worker must not keep its core from those of the next.
var (
	allWorkers atomic.Int32 // of every team
	allStarts  atomic.Int32 // how many have ever been started
)

// Team runs the parts of one job at a time on several threads. Workers start
// on demand and end when idle, so a Team needs no closing. A nil Team runs
// everything on the caller's thread. A Team is not safe for concurrent use.
type Team struct {
	threads int
	job     func(part int)
	worker  func()
	ticket  atomic.Uint64 // job number<<32 | parts<<16 | next part
	done    atomic.Int32
	alive   atomic.Int32
	started atomic.Int32 // allStarts when it last started a worker
}

// Threads resolves a requested thread count: zero or less means every core.
func Threads(requested int) int {
	if requested <= 0 {
		requested = runtime.GOMAXPROCS(0)
	}
	return min(requested, maxThreads)
}

// NewTeam returns a team of Threads(threads) threads, the caller's included.
func NewTeam(threads int) *Team {
	t := &Team{threads: Threads(threads)}
	t.worker = t.work
	return t
}

// Size is the number of threads.
func (t *Team) Size() int {
	if t == nil {
		return 1
	}
	return t.threads
}

// PartsFor is the number of parts worth cutting a job of the given number of
// elementary steps into.
func (t *Team) PartsFor(work int) int {
	const grain = 8192
	return max(1, min(t.Size(), work/grain))
}

// Run calls job(0) … job(parts-1), with parts below 65536, and returns when all
// are done. Any thread may take any part, so parts must not wait for each other.
func (t *Team) Run(parts int, job func(part int)) {
	if t.Size() == 1 || parts <= 1 {
		for p := range parts {
			job(p)
		}
		return
	}
	t.job = job
	t.done.Store(0)
	t.ticket.Store((t.ticket.Load()>>32+1)<<32 | uint64(parts)<<16)
	for int(t.alive.Load()) < min(t.threads, parts)-1 {
		t.alive.Add(1)
		allWorkers.Add(1)
		t.started.Store(allStarts.Add(1))
		go t.worker()
	}
	for t.takePart() {
	}
	for spins := 1; int(t.done.Load()) < parts; spins++ {
		if spins > 1<<22 {
			time.Sleep(50 * time.Microsecond)
		} else if spins%(1<<14) == 0 {
			runtime.Gosched()
		}
	}
	t.job = nil
}

// Range calls job on consecutive pieces that cover [0, n).
func (t *Team) Range(n int, job func(lo, hi int)) {
	parts := t.PartsFor(n)
	t.Run(parts, func(p int) { job(Split(n, parts, p)) })
}

// Split returns the p-th of parts nearly equal pieces of [0, n).
func Split(n, parts, p int) (lo, hi int) {
	return int(int64(n) * int64(p) / int64(parts)), int(int64(n) * int64(p+1) / int64(parts))
}

func (t *Team) takePart() bool {
	for {
		ticket := t.ticket.Load()
		if uint16(ticket) >= uint16(ticket>>16) {
			return false
		}
		if t.ticket.CompareAndSwap(ticket, ticket+1) {
			t.job(int(uint16(ticket)))
			t.done.Add(1)
			return true
		}
	}
}

func (t *Team) work() {
	defer t.alive.Add(-1)
	defer allWorkers.Add(-1)
	idleSince, cores := time.Now(), int32(runtime.GOMAXPROCS(0))
	for spins := 1; ; spins++ {
		if t.takePart() {
			idleSince = time.Now()
		} else if spins%1024 == 0 && (time.Since(idleSince) > idleLife || t.isInTheWay(cores)) {
			return
		}
	}
}

// isInTheWay reports whether a later team has a worker for which there may be no core.
func (t *Team) isInTheWay(cores int32) bool {
	return allWorkers.Load() >= cores && allStarts.Load() != t.started.Load()
}
