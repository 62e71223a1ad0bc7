package relax

// kept is the share of its old value that a relaxed unknown keeps. Without it
// values circle round a heavy directed cycle and are never smoothed.
const kept = 0.125

// sums returns the off-diagonal products of slice s with x.
func (m *slices) sums(s int, x []float64) [lanes]float64 {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for at, end := int(m.start[s])*lanes, int(m.start[s+1])*lanes; at < end; at += lanes {
		j, w := (*[lanes]int32)(m.index[at:]), (*[lanes]float64)(m.value[at:])
		s0 += w[0] * x[j[0]]
		s1 += w[1] * x[j[1]]
		s2 += w[2] * x[j[2]]
		s3 += w[3] * x[j[3]]
		s4 += w[4] * x[j[4]]
		s5 += w[5] * x[j[5]]
		s6 += w[6] * x[j[6]]
		s7 += w[7] * x[j[7]]
	}
	return [lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7}
}

// productGo sets y = A x on the slices from lo up to hi.
func (m *slices) productGo(y, x []float64, lo, hi int) {
	for s := lo; s < hi; s++ {
		for lane, sum := range m.sums(s, x) {
			i := s*lanes + lane
			y[i] = m.diagonal[i]*x[i] - sum
		}
	}
}

// sweepGo relaxes the slices from first, in steps of step, up to but not including stop.
func (m *slices) sweepGo(x, b []float64, first, stop, step int) {
	for s := first; s != stop; s += step {
		for lane, sum := range m.sums(s, x) {
			i := s*lanes + lane
			x[i] = kept*x[i] + (b[i]+sum)*m.inverse[i]
		}
	}
}
