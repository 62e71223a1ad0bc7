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
	p.job = func(part int) { productRows(p.dst, p.x, p.diagonal, p.off, p.bounds[part], p.bounds[part+1]) }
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

func productRows(dst, x, diagonal []float64, off CSR, lo, hi int) {
	for i := lo; i < hi; i++ {
		index, value := off.Row(i)
		sum := diagonal[i] * x[i]
		if len(index) >= longRow {
			sum -= longDot(index, value, x)
		} else {
			for k, j := range index {
				sum -= value[k] * x[j]
			}
		}
		dst[i] = sum
	}
}

// longRow is the length from which one running sum is slower than several.
const longRow = 16

func longDot(index []int32, value, x []float64) float64 {
	var a, b, c, d float64
	for ; len(index) >= 4 && len(value) >= 4; index, value = index[4:], value[4:] {
		a += value[0] * x[index[0]]
		b += value[1] * x[index[1]]
		c += value[2] * x[index[2]]
		d += value[3] * x[index[3]]
	}
	for k, j := range index {
		a += value[k] * x[j]
	}
	return (a + b) + (c + d)
}
