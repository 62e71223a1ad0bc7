package kernel

import "slices"

// StrongComponents labels the strongly connected components of the graph a so
// that every edge goes from a label to the same or a larger one.
func StrongComponents(a CSR) (label []int32, count int) {
	n := a.Rows()
	t := &tarjan{CSR: a, low: Make[int32](n), component: int32(n)}
	giant, below := giantComponent(a)
	if giant == nil { // the search may then pass through every vertex
		t.path, t.waiting = Make[frame](n)[:0], Uncleared[int32](n)[:0]
	} else {
		for _, root := range below {
			t.from(root)
		}
		for v, in := range giant {
			if in {
				t.low[v] = t.component
			}
		}
		t.component--
	}
	for root := range int32(n) {
		if t.low[root] == 0 {
			t.from(root)
		}
	}
	for u := range t.low {
		t.low[u] -= t.component + 1
	}
	return t.low, n - int(t.component)
}

// tarjan is Pearce's form of Tarjan's search, with an explicit stack.
type tarjan struct {
	CSR
	// Open vertices hold the lowest entry time they reach, and finished ones a
	// component number counted down from n, which is above every time in use.
	low       []int32
	component int32
	path      []frame
	waiting   []int32
}

type frame struct{ vertex, edge, entered int32 }

// from finishes every component that a root leads to.
func (t *tarjan) from(root int32) {
	a, low := t.CSR, t.low
	if low[root] != 0 {
		return
	}
	low[root] = 1
	path, waiting, clock := append(t.path, frame{vertex: root, edge: a.Start[root], entered: 1}), t.waiting, int32(2)
	for len(path) > 0 {
		top := &path[len(path)-1]
		u, k := top.vertex, top.edge
		lowest, end := low[u], a.Start[u+1]
		for ; k < end && low[a.Index[k]] != 0; k++ {
			lowest = min(lowest, low[a.Index[k]])
		}
		low[u], top.edge = lowest, k
		if k < end {
			v := a.Index[k]
			low[v] = clock
			path = append(path, frame{vertex: v, edge: a.Start[v], entered: clock})
			clock++
			continue
		}
		path = path[:len(path)-1]
		if lowest < top.entered {
			waiting = append(waiting, u)
			continue
		}
		for len(waiting) > 0 && low[waiting[len(waiting)-1]] >= lowest {
			low[waiting[len(waiting)-1]] = t.component
			waiting = waiting[:len(waiting)-1]
		}
		low[u], clock = t.component, lowest
		t.component--
	}
	t.path, t.waiting = path, waiting
}

// giantComponent marks one strong component of a well connected graph, on which a depth-first
// search would wait for memory at every vertex. It also lists the other vertices that this
// leads to. They are those that a pivot reaches, and that do or do not reach it (Fleischer,
// Hendrickson and Pınar, "On identifying strongly connected components in parallel", 2000).
// It returns nil for any other graph.
func giantComponent(a CSR) (giant []bool, below []int32) {
	const (
		fewEdges   = 1 << 16
		samples    = 64
		mostPasses = 12 // a pass over a well connected graph gains several levels
	)
	if a.Len() < fewEdges || !scatters(a) || Deep(a) {
		return nil, nil
	}
	n, pivot := a.Rows(), 0
	for v := 0; v < n; v += 1 + n/samples {
		if a.Start[v+1]-a.Start[v] > a.Start[pivot+1]-a.Start[pivot] {
			pivot = v
		}
	}
	s := newSearch(a)
	s.add(int32(pivot))
	s.hurry()
	giant, below = make([]bool, n), s.found[:0]
	giant[pivot] = true
	for v, seen := range s.seen {
		if seen && v != pivot {
			below = append(below, int32(v))
		}
	}
	for range mostPasses {
		before := len(below)
		below = slices.DeleteFunc(below, func(v int32) bool {
			giant[v] = slices.ContainsFunc(a.Index[a.Start[v]:a.Start[v+1]], func(u int32) bool { return giant[u] })
			return giant[v]
		})
		if len(below) == before {
			return giant, below
		}
	}
	return nil, nil
}

// WeakComponents labels the components of a with directions ignored, in the
// order of their first vertices.
func WeakComponents(a CSR) (label []int32, count int) {
	// A vertex's parent is never above it, so one ascending pass can label.
	// Following each row's first edge joins most vertices without a search.
	parent, trees := Uncleared[int32](a.Rows()), 0
	hub, longest := 0, int32(0)
	for u := range parent {
		first, length := a.Start[u], a.Start[u+1]-a.Start[u]
		if length > longest {
			hub, longest = u, length
		}
		if length > 0 && int(a.Index[first]) < u {
			parent[u] = parent[a.Index[first]]
		} else {
			parent[u] = int32(u)
			trees++
		}
	}
	find := func(u int32) int32 {
		for parent[u] != u {
			parent[u] = parent[parent[u]]
			u = parent[u]
		}
		return u
	}
	join := func(u int) {
		root := find(int32(u))
		for _, v := range a.Index[a.Start[u]:a.Start[u+1]] {
			if parent[v] == root {
				continue
			}
			other := find(v)
			if other != root {
				parent[max(root, other)] = min(root, other)
				root = min(root, other)
				trees--
			}
		}
	}
	if trees > 1 {
		join(hub) // which may leave nothing to join
	}
	for u := 0; u < len(parent) && trees > 1; u++ {
		join(u)
	}
	for u, p := range parent {
		if int(p) == u {
			parent[u] = int32(count)
			count++
		} else {
			parent[u] = parent[p]
		}
	}
	return parent, count
}

// Group sorts 0 … len(label)-1 by label, stably: the members of group c are
// member[start[c]:start[c+1]].
func Group(label []int32, count int) (start, member []int32) {
	member = Uncleared[int32](len(label))
	if count == 1 {
		for u := range member {
			member[u] = int32(u)
		}
		return []int32{0, int32(len(label))}, member
	}
	next := Make[int32](count)
	for _, c := range label {
		next[c]++
	}
	start = offsets([][]int32{next})
	for u, c := range label {
		member[next[c]] = int32(u)
		next[c]++
	}
	return start, member
}
