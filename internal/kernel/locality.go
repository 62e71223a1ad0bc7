package kernel

// Deep reports whether a breadth-first search needs many levels to cover a
// sixteenth of the graph a. Meshes and paths are deep, and expanders are not.
func Deep(a CSR) bool {
	const levels = 14
	n := a.Rows()
	if n < 4096 {
		return false
	}
	seen := make([]bool, n)
	queue, head := []int32{int32(n / 2)}, 0
	seen[n/2] = true
	for range levels {
		for end := len(queue); head < end; head++ {
			queue = visit(a, queue[head], seen, queue)
			if len(queue) > n/16 {
				return false
			}
		}
	}
	return head < len(queue)
}

// Depth returns the number of levels in a breadth-first search from vertex 0.
func Depth(a CSR) (levels int) {
	seen := make([]bool, a.Rows())
	queue := append(Make[int32](a.Rows())[:0], 0)
	seen[0] = true
	for head := 0; head < len(queue) && len(queue) < len(seen); levels++ {
		for end := len(queue); head < end; head++ {
			queue = visit(a, queue[head], seen, queue)
		}
	}
	return levels
}

func visit(a CSR, v int32, seen []bool, queue []int32) []int32 {
	for _, u := range a.Index[a.Start[v]:a.Start[v+1]] {
		if !seen[u] {
			seen[u] = true
			queue = append(queue, u)
		}
	}
	return queue
}

// LocalOrder returns the vertices in breadth-first order where a's own
// numbering scatters neighbours and that order would not. Otherwise it returns nil.
func LocalOrder(a CSR) []int32 {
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
	if n < 16384 || 3*far < sampled || !Deep(a) {
		return nil
	}
	seen, order, head := make([]bool, n), Make[int32](n)[:0], 0
	for root := range int32(n) {
		if !seen[root] {
			seen[root] = true
			order = append(order, root)
		}
		for ; head < len(order); head++ {
			order = visit(a, order[head], seen, order)
		}
	}
	return order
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
