package expander

import "math"

// RateKept is the share of its rate that a vertex of a Sampler may fall to.
const RateKept = 0.8

// Sampler keeps an independent sample of a piece's edges as the piece loses them.
//
// Each vertex v has a threshold τ_v with Σ min(1, w/τ_v) = rate over its edges,
// or 0 if it has too few. An edge's limit τ is the lower threshold of its ends.
// It is kept with probability min(1, w/τ), which is at least
// RateKept·rate·w/min(d_u, d_v) or 1, and then weighs max(w, τ).
//
// An edge's coin is tossed once, and thresholds only fall, so an edge stays in
// the sample until it leaves the piece. This is sound against an oblivious
// adversary only. A vertex's edges are looked at again when it has lost a fixed
// share of its rate, so a deletion changes O(1) sampled edges amortized.
type Sampler struct {
	piece     *Piece
	rate      float64
	seed      uint64
	threshold []float64
	expected  []float64 // Σ min(1, w/τ_v)
	stale     []int32
}

// Draw is an edge's state in a Sampler.
type Draw struct {
	Limit  float64 // τ
	Weight float64 // in the sample; 0 if it was not drawn
}

// NewSampler samples p at about rate edges a vertex. Each piece needs its own seed.
func NewSampler(p *Piece, rate float64, seed uint64) *Sampler {
	n := len(p.Vertices)
	s := &Sampler{piece: p, rate: rate, seed: seed, threshold: make([]float64, n), expected: make([]float64, n)}
	// All vertices take the steps of level together, which reads the edges in order.
	type tally struct{ light, heavy, edges float64 }
	tallies := make([]tally, n)
	for v := range s.threshold {
		s.threshold[v] = math.Inf(1)
	}
	for moving := true; moving; {
		clear(tallies)
		for _, e := range p.Edges {
			if e.Weight == 0 {
				continue
			}
			for _, v := range [2]int32{e.U, e.V} {
				t := &tallies[v]
				if t.edges++; e.Weight < s.threshold[v] {
					t.light += e.Weight
				} else {
					t.heavy++
				}
			}
		}
		moving = false
		for v, t := range tallies {
			moving = s.level(int32(v), t.light, t.heavy, t.edges) || moving
		}
	}
	return s
}

// level takes one step of v's threshold down towards its rate, given the weight
// of its edges below the threshold, the number of the others, and the number of
// all. It reports whether another step is needed.
func (s *Sampler) level(v int32, light, heavy, edges float64) bool {
	if edges <= s.rate || s.threshold[v] == 0 {
		s.threshold[v] = 0
		return false
	}
	if s.expected[v] = heavy + light/s.threshold[v]; s.expected[v] >= 0.98*s.rate {
		return false
	}
	s.threshold[v] = min(light/(s.rate-heavy), math.Nextafter(s.threshold[v], 0))
	return true
}

// Limit returns the limit of edge k.
func (s *Sampler) Limit(k int32) float64 {
	e := &s.piece.Edges[k]
	return min(s.threshold[e.U], s.threshold[e.V])
}

// Draw returns the state of edge k. One that has left the piece is not in the sample.
func (s *Sampler) Draw(k int32) Draw { return s.draw(k, s.piece.Edges[k].Weight, s.Limit(k)) }

func (s *Sampler) draw(k int32, weight, limit float64) Draw {
	if weight >= limit {
		return Draw{limit, weight}
	}
	// The coin is output k of SplitMix64.
	z := s.seed + uint64(k+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	if coin := float64(int64((z^z>>31)>>11)) * 0x1p-53; coin*limit < weight {
		return Draw{limit, limit}
	}
	return Draw{Limit: limit}
}

// Drop notes that edge k, of the given weight, has left the piece, and returns
// the state that it had. Call it for all of an update's departures, and then Settle.
func (s *Sampler) Drop(k int32, weight float64) Draw {
	e := s.piece.Edges[k]
	for _, v := range [2]int32{e.U, e.V} {
		if s.threshold[v] > 0 {
			before := s.expected[v]
			s.expected[v] -= min(1, weight/s.threshold[v])
			if floor := RateKept * s.rate; before >= floor && s.expected[v] < floor {
				s.stale = append(s.stale, v)
			}
		}
	}
	return s.draw(k, weight, s.Limit(k))
}

// Settle restores the rate of the vertices that have fallen short of it. It calls
// changed on each edge whose limit falls, whether or not its weight changes too.
func (s *Sampler) Settle(changed func(k int32, before, after Draw)) {
	for _, v := range s.stale {
		old := s.threshold[v]
		for moving := true; moving; {
			var light, heavy, edges float64
			for _, k := range s.piece.Incident(v) {
				if w := s.piece.Edges[k].Weight; w >= s.threshold[v] && w > 0 {
					heavy, edges = heavy+1, edges+1
				} else if w > 0 {
					light, edges = light+w, edges+1
				}
			}
			moving = s.level(v, light, heavy, edges)
		}
		s.announce(v, old, changed)
	}
	s.stale = s.stale[:0]
}

// Lower makes v's threshold factor times the largest limit of its edges, for a
// factor below 1, and calls changed as Settle does. Factor 0 keeps all its edges.
func (s *Sampler) Lower(v int32, factor float64, changed func(k int32, before, after Draw)) {
	old, largest := s.threshold[v], 0.0
	for _, k := range s.piece.Incident(v) {
		if s.piece.Edges[k].Weight > 0 {
			largest = max(largest, s.Limit(k))
		}
	}
	s.threshold[v], s.expected[v] = factor*largest, 0
	for _, k := range s.piece.Incident(v) {
		if w := s.piece.Edges[k].Weight; w > 0 {
			s.expected[v] += min(1, w/s.threshold[v])
		}
	}
	s.announce(v, old, changed)
}

// announce reports the edges whose limit fell when v's threshold came down from old.
func (s *Sampler) announce(v int32, old float64, changed func(k int32, before, after Draw)) {
	for _, k := range s.piece.Incident(v) {
		e := s.piece.Edges[k]
		if before := min(old, s.threshold[e.Other(v)]); e.Weight > 0 && s.threshold[v] < before {
			changed(k, s.draw(k, e.Weight, before), s.Draw(k))
		}
	}
}
