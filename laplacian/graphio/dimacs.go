package graphio

import "github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"

// dimacs reads arcs "a u v w" after "p sp n m" or "p max n m", undirected edges
// "e u v" after "p edge n m", and PACE's "u v" after "p tw n m".
func (r *reader) dimacs() (*entries, error) {
	c := text.Cursor{Dialect: r.words("c#%")}
	if !r.nextRecord(&c, nil) {
		return nil, errEmpty()
	}
	problem := string(c.Field(1))
	sizes, _ := counts(c.Fields[min(2, len(c.Fields)):])
	if string(c.Fields[0]) != "p" || len(sizes) != 2 {
		return nil, text.Errorf(c.Line, ErrSyntax, `expected "p sp VERTICES ARCS", found %s (for an edge list, give --format edges)`, text.Quote(c.Raw))
	}
	n, promised := sizes[0], sizes[1]
	if err := r.checkShape(n, n, promised, c.Line); err != nil {
		return nil, err
	}
	e := &entries{rows: n, cols: n, labels: Numbered(1, n), mirror: 1}
	p := plainLines{base: 1, rows: uint32(n), cols: uint32(n)}
	switch problem {
	case "sp", "max":
		p.tag, p.weighted, e.mirror = 'a', true, 0
		r.detail("lengths or capacities as weights")
	case "edge", "edges", "col":
		p.tag = 'e'
		r.detail("undirected")
	case "tw":
		r.detail("undirected")
	default:
		return nil, text.Errorf(c.Line, ErrUnsupported, "expected the problem sp, max, edge, col or tw, found %s", text.Quote(problem))
	}
	var err error
	e.triplets, err = r.readNumbered(c.Dialect, p, promised, func(c *text.Cursor) ([][]byte, error) {
		switch tag := string(c.Fields[0]); {
		case p.tag == 0:
			return c.Fields, nil
		case tag == string(p.tag):
			return c.Fields[1:], nil
		case tag == "n": // about a vertex
			return nil, nil
		}
		return nil, text.Errorf(c.Line, ErrSyntax, "expected a line that starts with %c, found %s", p.tag, text.Quote(c.Raw))
	})
	return e, err
}
