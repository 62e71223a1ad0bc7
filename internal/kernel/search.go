package kernel

// search is a breadth-first search.
type search struct {
	CSR
	seen   []bool
	found  []int32 // in order, with room for one more than all
	head   int     // the first of them whose edges have not been followed
	barred int     // how many are seen without being found
}

func newSearch(a CSR) *search {
	return &search{CSR: a, seen: make([]bool, a.Rows()), found: Uncleared[int32](a.Rows() + 1)[:0]}
}

// add finds v, unless it has been seen.
func (s *search) add(v int32) {
	if !s.seen[v] {
		s.seen[v] = true
		s.found = append(s.found, v)
	}
}

// open reports whether more may be found.
func (s *search) open() bool { return s.head < len(s.found) && len(s.found)+s.barred < len(s.seen) }

func (s *search) finish() {
	for s.open() {
		s.nextLevel(len(s.seen) - s.barred)
	}
}

// hurry is finish in no order. It follows the latest finds first, as they border on most of what is unseen.
func (s *search) hurry() {
	for s.open() {
		open := s.found[s.head:]
		count := min(TouchedRows, len(open))
		for k := range min(count, len(open)/2) {
			open[k], open[len(open)-1-k] = open[len(open)-1-k], open[k]
		}
		s.follow(count)
	}
}

// nextLevel follows the edges of the last level, but stops soon after enough vertices have been found.
func (s *search) nextLevel(enough int) {
	for end := len(s.found); s.head < end && len(s.found) < enough; {
		s.follow(min(TouchedRows, end-s.head))
	}
}

// follow follows the edges of the given number of vertices from the head on.
func (s *search) follow(vertices int) {
	rows := s.found[s.head:][:vertices]
	pattern := CSR{Start: s.Start, Index: s.Index}
	pattern.Touch(rows)
	seen, found, count := s.seen, s.found[:cap(s.found)], len(s.found)
	for _, v := range rows {
		for _, u := range s.Index[s.Start[v]:s.Start[v+1]] {
			// The next place is filled whether or not u needs it, which spares a branch.
			found[count] = u
			count += oneIf(!seen[u])
			seen[u] = true
		}
	}
	s.head += vertices
	s.found = found[:count]
}

// Reach marks the seeds and all that the edges of a lead to from them, without
// entering the barrier, which may be nil.
func Reach(a CSR, seeds, barrier []bool) []bool {
	s := newSearch(a)
	for u, seed := range seeds {
		if seed {
			s.add(int32(u))
		}
	}
	for u, barred := range barrier {
		if barred && !s.seen[u] {
			s.seen[u] = true
			s.barred++
		}
	}
	s.finish()
	for u, barred := range barrier {
		s.seen[u] = s.seen[u] && (!barred || seeds[u])
	}
	return s.seen
}
