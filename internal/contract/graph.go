package contract

import "github.com/eulerian-go/dsolve/internal/kernel"

// Graph stands for the matrix A = diag(Out·1 + Exit) − Out.
type Graph struct {
	Out, In kernel.CSR // In is the transpose of Out, and neither has a diagonal
	Exit    []float64  // may be nil
}

// Diagonal returns the diagonal of A.
func (g Graph) Diagonal(team *kernel.Team) []float64 {
	diagonal := g.Out.RowSums(team)
	for v, e := range g.Exit {
		diagonal[v] += e
	}
	return diagonal
}

// Rows returns the off-diagonal weights of A, or of its transpose.
func (g Graph) Rows(transpose bool) kernel.CSR {
	if transpose {
		return g.In
	}
	return g.Out
}

// contract returns the graph of the groups. An edge to a vertex that is in none becomes an exit.
func (g Graph) contract(team *kernel.Team, group []int32, count int) Graph {
	start, member := kernel.Group(group, count+1)
	c := Graph{Out: kernel.CSR{Start: kernel.Make[int32](count + 1)}}
	if g.Exit != nil {
		c.Exit = kernel.Make[float64](count)
	}
	parts := team.PartsFor(g.Out.Len())
	pieces := make([]kernel.CSR, parts)
	team.Run(parts, func(p int) {
		lo, hi := kernel.Split(count, parts, p)
		room := g.Out.Len() / parts * 3 / 4
		index, value := kernel.Make[int32](room)[:0], kernel.Make[float64](room)[:0]
		position := kernel.Make[int32](count + 1) // 1 + where a group last stood in index
		for i := lo; i < hi; i++ {
			first, exit := int32(len(index)), 0.0
			for _, v := range member[start[i]:start[i+1]] {
				if g.Exit != nil {
					exit += g.Exit[v]
				}
				ends, weights := g.Out.Row(int(v))
				for k, u := range ends {
					switch j := group[u]; {
					case int(j) == i:
					case int(j) == count:
						exit += weights[k]
					case position[j] > first:
						value[position[j]-1] += weights[k]
					default:
						index, value = append(index, j), append(value, weights[k])
						position[j] = int32(len(index))
					}
				}
			}
			if c.Out.Start[i+1] = int32(len(index)) - first; c.Exit != nil {
				c.Exit[i] = exit
			}
		}
		pieces[p] = kernel.CSR{Index: index, Value: value}
	})
	for i := range count {
		c.Out.Start[i+1] += c.Out.Start[i]
	}
	c.Out.Index, c.Out.Value = kernel.Make[int32](int(c.Out.Start[count])), kernel.Make[float64](int(c.Out.Start[count]))
	team.Run(parts, func(p int) {
		lo, _ := kernel.Split(count, parts, p)
		copy(c.Out.Index[c.Out.Start[lo]:], pieces[p].Index)
		copy(c.Out.Value[c.Out.Start[lo]:], pieces[p].Value)
	})
	c.In = c.Out.Transpose(team, count)
	return c
}
