package graphio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// The names that headers use, as text.Key spells them, the surest first.
const (
	sourceNames = "source src from origin orig tail sender u i row start node1 vertex1 id1 nodea citing follower follows parent"
	targetNames = "target dst dest destination to tgt trg head receiver recipient sink v j col column end node2 vertex2 id2 nodeb cited followee followed child"
	weightNames = "weight weights w wt edgeweight value val rate probability prob p count flow capacity cost amount strength data"
	timeNames   = "time timestamp timestamps ts t date datetime unixts unixtime epoch year month day createdat created when"
	labelNames  = "label vertex node state name id nodeid vertexid"
	indexNames  = "unnamed0 index id edgeid key"
)

// named returns the column whose name comes first in the list, or -1. Names may
// be dressed up, as in FromNodeId and source_id.
func named(header []string, list string) int {
	keys := make([]string, min(len(header), 1000))
	for k := range keys {
		keys[k] = text.Key(header[k])
	}
	for name := range strings.FieldsSeq(list) {
		if k := slices.Index(keys, name); k >= 0 {
			return k
		}
		for k, key := range keys {
			if rest, ok := strings.CutPrefix(key, name); ok && len(name) > 1 && isOneOf(rest, "id node nodeid vertex state name label") {
				return k
			}
		}
	}
	return -1
}

func isOneOf(key, list string) bool { return slices.Contains(strings.Fields(list), key) }

func isTimeName(name string) bool {
	key := text.Key(name)
	return isOneOf(key, timeNames) || strings.Contains(key, "timestamp")
}

// namesEnds reports whether a row names the source and the target of an edge.
func namesEnds(row []string) bool {
	return named(row, sourceNames) >= 0 && named(row, targetNames) >= 0 &&
		!slices.ContainsFunc(row[min(2, len(row)):], text.IsNumber)
}

// isEdgeHeader recognises the header of an edge list.
func (r *reader) isEdgeHeader(row []string) bool {
	asked := slices.DeleteFunc(slices.Clone(r.opt.Columns), text.IsDigits)
	return namesEnds(row) || slices.ContainsFunc(asked, func(name string) bool { return columnNamed(row, name) >= 0 })
}

func columnNamed(header []string, name string) int {
	if k := slices.Index(header, name); k >= 0 || text.Key(name) == "" {
		return k
	}
	return slices.IndexFunc(header, func(cell string) bool { return text.Key(cell) == text.Key(name) })
}

// columns says where an edge list keeps what, counting from 0. An absent column is -1.
type columns struct {
	source, target, weight, time int
	names                        []string // nil without a header
	width                        int      // no row may have more fields
	guessed                      bool     // nothing but its place says that the weight is one
	optional                     bool     // rows may stop before the weight
}

func (c *columns) title(k int) string {
	if k < len(c.names) && c.names[k] != "" {
		return text.Quote(c.names[k])
	}
	return fmt.Sprint("column ", k+1)
}

// flag spells a value of --columns.
func (c *columns) flag(picked ...int) string {
	numbers := make([]string, len(picked))
	for k, column := range picked {
		numbers[k] = strconv.Itoa(column + 1)
	}
	return "--columns " + strings.Join(numbers, ",")
}

// headerOf returns the names of the columns, which SNAP puts in a comment.
func headerOf(l *text.Layout) []string {
	if l.Header.Line > 0 {
		if _, ok := counts(l.Header.Cells); ok {
			return nil
		}
		if l.Delimiter != ',' && len(l.Header.Cells) == l.Width-1 && strings.HasPrefix(firstRow(l), `"`) && l.Counts(0) {
			return append([]string{""}, l.Header.Cells...) // R does not name its row numbers
		}
		return l.Header.Cells
	}
	for _, remark := range slices.Backward(l.Remarks) {
		c := text.Cursor{Dialect: l.Dialect, Data: []byte(strings.TrimLeft(remark.Raw, "#% \t") + "\n")}
		if c.Next() && len(c.Fields) == l.Width && namesEnds(c.Strings()) {
			// A sentence such as "edges from to" names no columns.
			if names := c.Strings(); named(names, sourceNames) == 0 || named(names, targetNames) == 0 {
				return names
			}
		}
	}
	return nil
}

// pickColumns decides what the columns of an edge list mean.
func (r *reader) pickColumns(l *text.Layout, timed bool) (*columns, error) {
	c := &columns{weight: -1, time: -1, names: headerOf(l), width: l.Width}
	if c.names != nil {
		c.width = max(len(c.names), l.Header.Width)
		if l.Delimiter == text.Blank && !namesEnds(c.names) && len(r.opt.Columns) == 0 {
			c.width = l.Width // the header may be a title, or have names of several words
			if len(c.names) != l.Width {
				c.names = nil
			}
		}
	} else if c.optional = hasOptionalWeights(l); c.optional {
		c.width = 3
	}
	if len(r.opt.Columns) > 0 {
		return c, r.askedColumns(c, l, timed)
	}
	var free []int
	for k := range c.width {
		filled := len(l.Rows) == 0 || slices.ContainsFunc(l.Rows, func(row text.Row) bool { return row.Cell(k) != "" })
		if k < len(c.names) && c.names[k] != "" || filled && c.names == nil || filled && k > 0 {
			free = append(free, k)
		}
	}
	if c.names != nil && len(free) > 2 && isOneOf(text.Key(c.names[min(free[0], len(c.names)-1)]), indexNames) && l.Counts(free[0]) {
		free = free[1:]
	}
	if len(free) < 2 {
		return nil, text.Errorf(firstLine(l), ErrSyntax, "expected a source and a target, found %s (--delimiter says what divides them)", text.Quote(firstRow(l)))
	}
	c.source, c.target = free[0], free[1]
	known := namesEnds(c.names)
	if known {
		c.source, c.target = named(c.names, sourceNames), named(c.names, targetNames)
	}
	free = slices.DeleteFunc(free, func(k int) bool { return k == c.source || k == c.target })
	if !known && c.names != nil && (len(free) > 2 || len(free) > 0 && !hasPlainOrder(c, l, free)) {
		return nil, text.Errorf(l.Header.Line, ErrAmbiguous, "the header does not say which columns hold the edges: give --columns SOURCE,TARGET or --columns SOURCE,TARGET,WEIGHT from %s", listed(c.names))
	}
	if timed {
		return c, r.pickTime(c, l, free)
	}
	return c, r.pickWeight(c, l, free)
}

// hasPlainOrder reports whether unknown names can be taken as source, target, and a weight or a time.
func hasPlainOrder(c *columns, l *text.Layout, free []int) bool {
	others := slices.DeleteFunc(slices.Clone(free), func(k int) bool { return k < len(c.names) && isTimeName(c.names[k]) })
	first := c.names[:min(len(c.names), c.target+1)]
	return named(first, weightNames) < 0 && !slices.ContainsFunc(first, isTimeName) &&
		l.Numeric(c.source) == l.Numeric(c.target) && (len(others) == 0 || len(others) == 1 && l.Numeric(others[0]))
}

// hasOptionalWeights reports whether some lines have a weight and others plainly do not.
func hasOptionalWeights(l *text.Layout) bool {
	short, long := 0, 0
	for k, row := range l.Rows {
		switch {
		case row.Width == 2 && k > 0: // the first may be a line of counts
			short++
		case len(row.Cells) == 3 && text.IsNumber(row.Cells[2]):
			long++
		}
	}
	return long > 0 && (l.Width == 2 || l.Width == 3 && short > 0 && 10*short >= len(l.Rows))
}

func (r *reader) pickWeight(c *columns, l *text.Layout, free []int) error {
	if c.names != nil {
		if k := named(c.names, weightNames); slices.Contains(free, k) {
			c.weight = k
			return nil
		}
		free = slices.DeleteFunc(free, func(k int) bool {
			if k < len(c.names) && isTimeName(c.names[k]) && !r.opt.Unweighted {
				r.note("%s holds times, not weights, and was ignored", c.title(k))
			}
			return !l.Numeric(k) || k < len(c.names) && (isTimeName(c.names[k]) || isOneOf(text.Key(c.names[k]), indexNames))
		})
	} else if len(free) == 2 && (isKonect(l) || !l.Numeric(free[1]) || sampleIsEpoch(l, free[1])) {
		r.detail("%s ignored", c.title(free[1]))
		free = free[:1]
	}
	switch {
	case len(free) == 0:
	case r.opt.Unweighted && (len(free) > 1 || c.names != nil || !l.Numeric(free[0])):
	case len(free) > 1:
		advice := ""
		if c.names == nil {
			advice = ", or for another kind of table --format dense or --format adjacency"
		}
		return text.Errorf(firstLine(l), ErrAmbiguous, "the weight could be %s or %s: give %s or the like, or --unweighted%s",
			c.title(free[0]), c.title(free[1]), c.flag(c.source, c.target, free[0]), advice)
	default:
		c.weight, c.guessed = free[0], !isKonect(l)
		if c.names != nil {
			r.note("%s was taken for the weight: %s leaves it out", c.title(c.weight), c.flag(c.source, c.target))
		}
	}
	return nil
}

func (r *reader) pickTime(c *columns, l *text.Layout, free []int) error {
	if len(free) == 0 {
		return text.Errorf(firstLine(l), ErrSyntax, "expected a source, a target and a time, found %s", text.Quote(firstRow(l)))
	}
	c.time = free[len(free)-1]
	if k := slices.IndexFunc(c.names, isTimeName); slices.Contains(free, k) {
		c.time = k
	}
	if k := named(c.names, weightNames); slices.Contains(free, k) && k != c.time {
		c.weight = k
	} else if len(free) > 1 {
		r.detail("%s ignored", counted(len(free)-1, "column", "columns"))
	}
	return nil
}

// askedColumns follows Options.Columns.
func (r *reader) askedColumns(c *columns, l *text.Layout, timed bool) error {
	roles, usage := []*int{&c.source, &c.target, &c.weight}, "SOURCE,TARGET or SOURCE,TARGET,WEIGHT"
	if timed {
		roles, usage = append(roles, &c.time), "SOURCE,TARGET,TIME or SOURCE,TARGET,WEIGHT,TIME"
	}
	switch len(r.opt.Columns) {
	case len(roles):
	case len(roles) - 1:
		roles = slices.Delete(roles, 2, 3)
	default:
		return text.Errorf(0, fault.ErrOption, "--columns takes %s", usage)
	}
	if c.names == nil {
		for _, row := range l.Rows {
			c.width = max(c.width, len(row.Cells))
		}
	}
	var taken []int
	for k, name := range r.opt.Columns {
		name = strings.TrimSpace(name)
		column := columnNamed(c.names, name)
		if number, err := strconv.Atoi(name); err == nil {
			if column = number - 1; number < 1 || number > c.width {
				return text.Errorf(firstLine(l), fault.ErrOption, "--columns asks for column %d, and the file has the columns 1 to %d", number, c.width)
			}
		}
		switch near, isNear := nearest(name, c.names); {
		case slices.Contains(taken, column):
			return text.Errorf(0, fault.ErrOption, "--columns asks for %s twice", c.title(column))
		case column >= 0:
			*roles[k], taken = column, append(taken, column)
		case c.names == nil:
			return text.Errorf(firstLine(l), fault.ErrOption, "--columns asks for %s, and the file has no header: give numbers from 1", text.Quote(name))
		case isNear:
			return text.Errorf(l.Header.Line, fault.ErrOption, "no column is named %s: did you mean %s?", text.Quote(name), text.Quote(near))
		default:
			return text.Errorf(l.Header.Line, fault.ErrOption, "no column is named %s: choose from %s", text.Quote(name), listed(c.names))
		}
	}
	return nil
}

func listed(names []string) string {
	const most = 40
	quoted := make([]string, min(len(names), most))
	for k := range quoted {
		quoted[k] = text.Quote(names[k])
	}
	if len(names) > most {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}

func firstLine(l *text.Layout) int {
	if len(l.Rows) == 0 {
		return l.Header.Line
	}
	return l.Rows[0].Line
}

func firstRow(l *text.Layout) string {
	if len(l.Rows) == 0 {
		return l.Header.Raw
	}
	return l.Rows[0].Raw
}

// konectKind returns the first word of KONECT's header: sym, asym or bip.
func konectKind(l *text.Layout) string {
	if len(l.Remarks) > 0 {
		if words := strings.Fields(l.Remarks[0].Raw); len(words) >= 3 && words[0] == "%" && isOneOf(words[1], "sym asym bip") {
			return words[1]
		}
	}
	return ""
}

func isKonect(l *text.Layout) bool { return konectKind(l) != "" }
