package sparsify

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/eulerian-go/dsolve/internal/expander"
	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/lift"
	"github.com/eulerian-go/dsolve/laplacian"
)

// part is the sparsifier of one expander.
type part struct {
	sample  *sample
	patch   patch
	rate    float64 // infinite if the expander is kept whole
	centres []int32 // its auxiliary vertices

	// A Dynamic measures the part again when its expander falls below either.
	checkSize, checkVolume float64
}

func (p *part) whole() bool { return math.IsInf(p.rate, 1) }

// union makes the parts of a sparsifier. The error of a union of edge-disjoint
// graphs is at most the largest of theirs.
type union struct {
	settings
	rng         *rand.Rand
	team        *kernel.Team
	centres     int // auxiliary vertices ever in use
	freeCentres []int32
}

func newUnion(s settings) union {
	return union{settings: s, rng: rand.New(rand.NewPCG(s.Seed, 0x7370617273)), team: kernel.NewTeam(s.Threads)}
}

// worthwhile is the largest share of an expander's edges that is worth an error.
const worthwhile = 0.9

// sparsify samples and patches an expander, or keeps it whole if that is nearly
// as small, or if its degrees cannot be kept.
func (u *union) sparsify(piece *expander.Piece, rate float64) *part {
	slack := min(mostSlack, u.slackPerGap*piece.Gap)
	p := &part{sample: newSample(piece, rate, slack, u.rng.Uint64()), rate: rate}
	if p.whole() {
		p.patch = bare{p.sample}
		return p
	}
	size := len(p.sample.drawn)
	for _, end := range p.sample.ends {
		if end.deficit > 0 && u.Patch != Internal {
			size++
		}
	}
	if float64(size) > worthwhile*float64(piece.Size()) {
		return u.sparsify(piece, math.Inf(1))
	}
	switch u.Patch {
	case External:
		p.patch = newExternalPatch(p.sample, u.Preserve)
	case Internal:
		p.patch = &internalPatch{bare: bare{p.sample}}
	case Star:
		for range starCentres(u.Preserve) {
			p.centres = append(p.centres, u.newCentre())
		}
		p.patch = newStarPatch(p.sample, p.centres)
	}
	if !p.patch.follow(p.sample.vertices()) {
		u.release(p)
		return u.sparsify(piece, math.Inf(1))
	}
	return p
}

func (u *union) newCentre() int32 {
	if last := len(u.freeCentres) - 1; last >= 0 {
		centre := u.freeCentres[last]
		u.freeCentres = u.freeCentres[:last]
		return centre
	}
	u.centres++
	return int32(-u.centres)
}

// release frees the auxiliary vertices of a part that is no longer used.
func (u *union) release(p *part) { u.freeCentres = append(u.freeCentres, p.centres...) }

// denser replaces p by a part with enough samples to bring the error down from
// measured to the aim.
func (u *union) denser(p *part, measured float64) *part {
	growth := 4.0
	if ratio := measured / u.aim; ratio < 2 {
		growth = max(1.15, 1.08*ratio*ratio)
	}
	u.release(p)
	return u.sparsify(p.sample.piece, p.rate*growth)
}

// measure returns the error of p as a sparsifier of its own expander.
func (u *union) measure(ctx context.Context, p *part) (float64, error) {
	if p.whole() {
		return 0, nil
	}
	piece := p.sample.piece
	number := map[int32]int32{}
	local := make([]int32, len(piece.Vertices))
	for v, name := range piece.Vertices {
		if _, ok := number[lift.Vertex(name)]; !ok {
			number[lift.Vertex(name)] = int32(len(number))
		}
		local[v] = number[lift.Vertex(name)]
	}
	n := len(number)
	for _, centre := range p.centres {
		number[centre] = int32(len(number))
	}
	g, h := newEdgeList(n, piece.Size()), newEdgeList(n, 0)
	for _, e := range piece.Edges {
		if e.Weight > 0 {
			g.add(local[e.U], local[e.V], e.Weight)
		}
	}
	p.patch.edges(func(from, to int32, weight float64) { h.add(number[from], number[to], weight) })
	return u.errorOf(ctx, g.assemble(u.team, n), h.assemble(u.team, len(number)), nil)
}

// errorOf measures h against g. What cannot be measured, or has lost the
// balance, counts as infinitely wrong. The only error is the context's.
func (u *union) errorOf(ctx context.Context, g, h kernel.CSR, progress func(string, int, float64)) (float64, error) {
	m, err := measure(ctx, u.team, g, h, u.rng.Uint64(), progress)
	if err != nil || !(m.Balance <= 1e-10) {
		return math.Inf(1), ctx.Err()
	}
	return m.Error, nil
}

// edgeList collects edges, and numbers auxiliary vertices after the originals.
type edgeList struct {
	originals int32
	from, to  []int32
	weight    []float64
}

func newEdgeList(originals, room int) *edgeList {
	return &edgeList{int32(originals), kernel.Make[int32](room)[:0], kernel.Make[int32](room)[:0], kernel.Make[float64](room)[:0]}
}

func (l *edgeList) add(from, to int32, weight float64) {
	if from < 0 {
		from = l.originals + ^from
	}
	if to < 0 {
		to = l.originals + ^to
	}
	l.from, l.to, l.weight = append(l.from, from), append(l.to, to), append(l.weight, weight)
}

func (l *edgeList) addLifted(e expander.Edge) { l.add(lift.Vertex(e.U), lift.Vertex(e.V), e.Weight) }

func (l *edgeList) assemble(team *kernel.Team, order int) kernel.CSR {
	return kernel.Assemble(team, order, l.from, l.to, l.weight)
}

func (l *edgeList) graph(auxiliary int) (*laplacian.Graph, error) {
	return laplacian.FromTriplets(int(l.originals)+auxiliary, l.from, l.to, l.weight)
}

func adjacency(g *laplacian.Graph) kernel.CSR {
	start, to, weight := g.CSR()
	return kernel.CSR{Start: start, Index: to, Value: weight}
}
