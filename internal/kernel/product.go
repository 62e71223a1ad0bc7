package kernel

// Product multiplies by the matrix diag(Diagonal) − Off on a team, without
// allocating. It is not safe for concurrent use.
type Product struct {
	off      CSR
	diagonal []float64
	team     *Team
	bounds   []int
	job      func(part int)
	dst, x   []float64
}

// NewProduct returns the product with diag(diagonal) − off, which it does not copy.
func NewProduct(team *Team, diagonal []float64, off CSR) *Product {
	p := &Product{off: off, diagonal: diagonal, team: team, bounds: off.RowBounds(team)}
	p.job = func(part int) { productRows(p.dst, p.x, p.diagonal, &p.off, p.bounds[part], p.bounds[part+1]) }
	return p
}

// Apply sets dst to the product with x.
func (p *Product) Apply(dst, x []float64) {
	p.dst, p.x = dst[:len(p.diagonal)], x[:len(p.diagonal)]
	p.team.Run(len(p.bounds)-1, p.job)
	p.dst, p.x = nil, nil
}

// RowBounds cuts the rows into as many ranges of equal work as team should
// take: range p is from bounds[p] up to bounds[p+1].
func (a CSR) RowBounds(team *Team) []int {
	bounds := make([]int, team.PartsFor(a.Len()+a.Rows())+1)
	for p := range len(bounds) - 1 {
		_, bounds[p+1] = a.SplitRows(len(bounds)-1, p)
	}
	return bounds
}

func productRowsGo(dst, x, diagonal []float64, off *CSR, lo, hi int) {
	for i := lo; i < hi; i++ {
		index, value := off.Row(i)
		sum := diagonal[i] * x[i]
		if len(index) >= longRow {
			sum -= longDot(index, value, x)
		} else {
			sum -= rowDotGo(index, value, x) // inlined, unlike RowDot
		}
		dst[i] = sum
	}
}
