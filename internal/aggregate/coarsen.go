package aggregate

import (
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
)

// Coarsen returns the Galerkin matrix of the groups. An edge to a vertex that is in none becomes slack.
func Coarsen(team *kernel.Team, g *mmatrix.Matrix, group []int32, count int) *mmatrix.Matrix {
	start, member := kernel.Group(group, count+1)
	c := &mmatrix.Matrix{Out: kernel.CSR{Start: kernel.Make[int32](count + 1)}}
	if g.Slack != nil {
		c.Slack = kernel.Make[float64](count)
	}
	parts := team.PartsFor(g.Out.Len())
	mergers := make([]merger, parts)
	team.Run(parts, func(p int) {
		m := &mergers[p]
		*m = merger{edges: g.Out, group: group, start: start, member: member, position: kernel.Make[int32](count + 1)}
		lo, hi := kernel.Split(count, parts, p)
		if p == 0 { // the others' rows will follow in the same arrays
			m.reserve(m.estimate(0, count))
		} else {
			m.reserve(m.estimate(lo, hi))
		}
		for i := lo; i < hi; i++ {
			length, slack := m.merge(i)
			c.Out.Start[i+1] = length
			if g.Slack != nil {
				for _, v := range member[start[i]:start[i+1]] {
					slack += g.Slack[v]
				}
				c.Slack[i] = slack
			}
		}
	})
	for i := range count {
		c.Out.Start[i+1] += c.Out.Start[i]
	}
	first, total := &mergers[0], int(c.Out.Start[count])
	first.reserve(total - int(first.used))
	c.Out.Index, c.Out.Value = first.index[:total], first.value[:total]
	team.Run(parts-1, func(other int) {
		m := &mergers[other+1]
		lo, _ := kernel.Split(count, parts, other+1)
		copy(c.Out.Index[c.Out.Start[lo]:], m.index[:m.used])
		copy(c.Out.Value[c.Out.Start[lo]:], m.value[:m.used])
	})
	return c
}

// merger adds up the rows of groups, for one thread.
type merger struct {
	edges         kernel.CSR
	group         []int32
	start, member []int32 // the vertices of each group

	index    []int32
	value    []float64 // zero beyond those in use
	used     int32
	position []int32  // 1 + where a group last stood in index
	_        [64]byte // keeps two threads' fields off one cache line
}

// reserve makes room for the given number of further entries.
func (m *merger) reserve(more int) {
	need := int(m.used) + more
	if need <= len(m.index) {
		return
	}
	room := max(need, len(m.index)*3/2)
	index, value := kernel.Make[int32](room), kernel.Make[float64](room)
	copy(index, m.index[:m.used])
	copy(value, m.value[:m.used])
	m.index, m.value = index, value
}

// estimate returns the likely number of entries in a range of groups, from a sample.
// Room that is never used would cost as much as the merging.
func (m *merger) estimate(lo, hi int) int {
	const stride, margin = 61, 1.1
	for i := lo; i < hi; i += stride {
		m.merge(i)
	}
	sampled := m.used
	clear(m.position)
	clear(m.value)
	m.used = 0
	return min(int(margin*stride*float64(sampled)), m.edges.Len())
}

// merge appends the row of group i. It returns its length, and the weight that goes to no group.
func (m *merger) merge(i int) (length int32, outside float64) {
	members, starts := m.member[m.start[i]:m.start[i+1]], m.edges.Start
	most := int32(0)
	for _, v := range members {
		most += starts[v+1] - starts[v]
	}
	most = min(most, int32(len(m.position)))
	// Two places after the row collect the weights that it leaves out, so that the loop needs no branch.
	first, inner, outer := m.used, m.used+most+1, m.used+most+2
	m.reserve(int(most) + 2)
	index, value, position, group := m.index, m.value, m.position, m.group
	position[i], position[len(position)-1] = inner, outer
	used := first
	for _, v := range members {
		ends, weights := m.edges.Row(int(v))
		for k, u := range ends {
			j := group[u]
			at := position[j]
			fresh := ^kernel.MaskIfLess(first, at)
			used -= fresh
			at += (used - at) & fresh
			position[j] = at
			index[at-1] = j
			value[at-1] += weights[k]
		}
	}
	outside = value[outer-1]
	position[i], value[inner-1], value[outer-1] = 0, 0, 0
	m.used = used
	return used - first, outside
}
