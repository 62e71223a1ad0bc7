package kernel

import "slices"

// Deep reports whether a breadth-first search needs many levels to cover a
// sixteenth of the graph a. Meshes and paths are deep, and expanders are not.
func Deep(a CSR) bool {
	const levels = 14
	n := a.Rows()
	if n < 4096 {
		return false
	}
	s := newSearch(a)
	s.add(int32(n / 2))
	for range levels {
		s.nextLevel(n/16 + 1)
	}
	return len(s.found) <= n/16 && s.open()
}

// Clustered reports whether a consists of small sets that only light edges leave,
// to judge by those round a few vertices. Each such set is a slow mode of a sweep.
func Clustered(a CSR) bool {
	const (
		samples = 3
		light   = 0.01 // of the heaviest edge of a row
		largest = 4096 // bounds the cost of finding that a set is not small
	)
	n, s := a.Rows(), newSearch(a)
	for sample := range samples {
		s.add(int32((2*sample + 1) * (n / (2 * samples))))
		for ; s.head < len(s.found); s.head++ {
			if len(s.found) > min(n/16, (sample+1)*largest) {
				return false
			}
			to, weight := a.Row(int(s.found[s.head]))
			if len(to) == 0 {
				continue
			}
			least := light * slices.Max(weight)
			for k, v := range to {
				if weight[k] >= least {
					s.add(v)
				}
			}
		}
	}
	return true
}

// Depth returns the number of levels in a breadth-first search from vertex 0.
func Depth(a CSR) (levels int) {
	s := newSearch(a)
	s.add(0)
	for ; s.open(); levels++ {
		s.nextLevel(a.Rows())
	}
	return levels
}

// scatters reports whether a's numbering puts many neighbours far apart.
func scatters(a CSR) bool {
	n, far, sampled := a.Rows(), 0, 0
	for v := 0; v < n; v += 1 + n/1024 {
		index, _ := a.Row(v)
		for _, u := range index[:min(len(index), 16)] {
			sampled++
			if max(int(u)-v, v-int(u)) > n/8 {
				far++
			}
		}
	}
	return 3*far >= sampled
}

// LocalOrder returns the vertices in breadth-first order where a's own
// numbering scatters neighbours and that order would not. Otherwise it returns nil.
func LocalOrder(a CSR) []int32 {
	if a.Rows() < 16384 || !scatters(a) || !Deep(a) {
		return nil
	}
	s := newSearch(a)
	for root := range int32(a.Rows()) {
		s.add(root)
		s.finish()
	}
	return s.found
}

// Renumbered returns the square matrix a with row and column order[i] moved to i.
func (a CSR) Renumbered(team *Team, order []int32) CSR {
	b := CSR{Make[int32](len(a.Start)), Uncleared[int32](a.Len()), Uncleared[float64](a.Len())}
	place := Make[int32](len(order))
	for i, v := range order {
		place[v], b.Start[i+1] = int32(i), b.Start[i]+a.Start[v+1]-a.Start[v]
	}
	b.EachRows(team, func(lo, hi int) {
		var sorter rowSorter
		for i := lo; i < hi; i++ {
			index, value := b.Row(i)
			oldIndex, oldValue := a.Row(int(order[i]))
			for k, u := range oldIndex {
				index[k], value[k] = place[u], oldValue[k]
			}
			sorter.sort(index, value)
		}
	})
	return b
}
