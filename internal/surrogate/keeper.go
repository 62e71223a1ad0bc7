package surrogate

import (
	"context"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/schur"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
	"github.com/eulerian-go/dsolve/sparsify"
)

// Keeper keeps the stand-ins of a changing graph or matrix. Each is started when
// it is first needed. A Keeper is not safe for concurrent use.
type Keeper struct {
	opts      Options
	mirror    *mirror
	quadruple *quadruple.Quadruple
	star      *star

	// Recourse counts the edges of the stand-ins that updates have changed.
	Recourse int64
}

const notKept = "the sparsifier that is kept under updates does not suit the matrix as it stands, which was sparsified afresh"

// NewKeeper returns a keeper of entries, to be told of their every change.
func NewKeeper(entries *laplacian.Dynamic, isGraph bool, opts Options) *Keeper {
	return &Keeper{opts: opts, mirror: newMirror(entries, isGraph)}
}

// Follow takes in the changes of one batch, after they were made. A stand-in
// that cannot follow, as when a weight overflows, is started again when needed.
func (k *Keeper) Follow(changes []laplacian.Change) {
	updates := k.mirror.follow(changes)
	if k.star != nil {
		changed, err := k.star.apply(updates)
		if k.Recourse += int64(changed); err != nil {
			k.star = nil
		}
	}
	if k.quadruple != nil {
		changes, err := k.quadruple.Apply(updates...)
		if k.Recourse += int64(len(changes.Stars) + len(changes.Sample)); err != nil {
			k.quadruple = nil
		}
	}
}

// Unbalanced returns a vertex at which the graph is not Eulerian, or the matrix
// not dominant by rows and by columns, or −1 if there is none.
func (k *Keeper) Unbalanced() int { return k.mirror.unbalanced() }

// Start makes sure that the stand-in which the options choose is being kept.
func (k *Keeper) Start(ctx context.Context) error {
	if !k.opts.Quadruple {
		return k.startStar(ctx, chainEps)
	}
	if k.double(); k.quadruple != nil {
		return nil
	}
	g, err := k.mirror.graph()
	if err == nil {
		k.quadruple, err = quadruple.New(ctx, g, k.opts.quadruple())
	}
	return err
}

// startStar makes sure that a star sparsifier with an error of at most eps is being kept.
func (k *Keeper) startStar(ctx context.Context, eps float64) error {
	if k.double(); k.star != nil && k.star.eps <= eps {
		return nil
	}
	g, err := k.mirror.graph()
	if err != nil {
		return err
	}
	kept, err := sparsify.NewDynamic(ctx, g, eps, k.opts.star())
	if err == nil {
		k.star = &star{Dynamic: kept, eps: eps}
	}
	return err
}

// double gives the rows twins the first time that signs are mixed.
func (k *Keeper) double() {
	if k.mirror.copies == 1 && k.mirror.mixed() {
		k.mirror.copies, k.star, k.quadruple = 2, nil, nil
	}
}

// Build returns a block's preconditioner from the stand-in that is kept, as
// mmatrix.Options.Build does. The block's system has twins after the rows, and its
// row i is the matrix's row order[i] (nil: i), or that column if byColumn is set.
func (k *Keeper) Build(ctx context.Context, b mmatrix.Block, order []int32, byColumn bool) (mmatrix.Inverse, []string, error) {
	n, size := len(k.mirror.rows), b.Weights.Rows()
	if byColumn || k.Unbalanced() >= 0 {
		inverse, notes, err := k.opts.Build(ctx, b)
		return inverse, append(notes, notKept), err
	}
	if size < n/64 {
		return k.opts.Build(ctx, b) // less work than reading the whole stand-in
	}
	if err := k.Start(ctx); err != nil {
		return nil, nil, err
	}
	var vertices []int32
	if !k.mirror.isGraph || b.Vertices != nil || order != nil {
		vertices = kernel.Make[int32](size)
	}
	for i := range vertices {
		v := i
		if b.Vertices != nil {
			v = int(b.Vertices[i])
		}
		row := v % n
		if order != nil {
			row = int(order[row])
		}
		vertices[i] = int32(k.mirror.vertex(row, v/n))
	}
	if k.opts.Quadruple {
		return k.opts.Nested(ctx, k.quadruple, vertices)
	}
	h, err := k.star.graph()
	if err != nil {
		return nil, nil, err
	}
	inverse, err := k.opts.chain(ctx, schur.Of(h, k.star.Order()), vertices)
	return inverse, noteIf(!hasCentres(h, k.star.Order()), alreadySparse), err
}

// hasCentres reports whether any of a star sparsifier is sampled.
func hasCentres(h *laplacian.Graph, order int) bool {
	start, _, _ := h.CSR()
	return h.Order() > order && int(start[order]) < h.Size()
}

// Sparsifier is a matrix's star sparsifier in row form, with the matrix's rows
// first, their twins next if there are any, and the centres last.
type Sparsifier struct {
	schur.Matrix
	// Sign holds the sign by which each row was multiplied, or is nil for all positive.
	Sign []float64
	// Eps bounds its error. It is 0 where nothing is sampled.
	Eps float64
}

// Sparsifier returns the star sparsifier as it stands, with an error of at most eps.
func (k *Keeper) Sparsifier(ctx context.Context, eps float64) (Sparsifier, error) {
	if err := k.startStar(ctx, eps); err != nil {
		return Sparsifier{}, err
	}
	h, err := k.star.graph()
	if err != nil {
		return Sparsifier{}, err
	}
	s, m := Sparsifier{Matrix: schur.Of(h, k.star.Order())}, k.mirror
	if hasCentres(h, s.Order) {
		s.Eps = k.star.eps
	}
	if m.isGraph {
		return s, nil
	}
	vertices := make([]int32, 0, m.copies*len(m.rows))
	for twin := range m.copies {
		for row := range m.rows {
			vertices = append(vertices, int32(m.vertex(row, twin)))
		}
	}
	s.Matrix, s.Sign = s.Restricted(kernel.NewTeam(k.opts.Threads), vertices), kernel.Filled(len(m.rows), 1.0)
	for row, d := range m.diagonal {
		if d < 0 {
			s.Sign[row] = -1
		}
	}
	return s, nil
}
