package entrywise

import (
	"sync"

	"github.com/eulerian-go/dsolve/internal/elim"
	"github.com/eulerian-go/dsolve/internal/exact"
)

// Memory lets a computation start from what the last one learnt about its
// largest block: which methods failed, the preconditioner, and the answer. The
// chain may have changed in any way, since every answer is judged afresh. The
// zero value is empty.
type Memory struct {
	mutex sync.Mutex
	last  lesson
}

// lesson is what is known about a block.
type lesson struct {
	order, edges int    // when the methods were tried
	failed       method // of bySweeps and byExact
	chain        *elim.Chain
	chainOrder   int
	answers      map[bool][]exact.Wide // by transposition; replaced and never changed
}

// recall returns the parts of the last lesson that can serve a block of this size.
func (m *Memory) recall(order, edges int) lesson {
	var l lesson
	if m != nil {
		m.mutex.Lock()
		l = m.last
		m.mutex.Unlock()
	}
	near := func(a, b int) bool { return 10*max(a, b) <= 11*min(a, b) }
	if !near(l.order, order) || !near(l.edges, edges) {
		return lesson{order: order, edges: edges}
	}
	if l.chainOrder != order {
		l.chain = nil
	}
	return l
}

func (m *Memory) keep(l lesson) {
	if m != nil {
		m.mutex.Lock()
		m.last = l
		m.mutex.Unlock()
	}
}
