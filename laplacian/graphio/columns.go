package graphio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/internal/spelling"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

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
	if len(free) > 2 && every(l, func(row text.Row) bool { return isOneOf(row.Cell(free[1]), "-> --> => →") }) {
		free = slices.Delete(free, 1, 2)
	}
	c.source, c.target = free[0], free[1]
	if err := checkEnds(c, l, len(free)); err != nil {
		return nil, err
	}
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

func every(l *text.Layout, is func(text.Row) bool) bool {
	return len(l.Rows) > 0 && !slices.ContainsFunc(l.Rows, func(row text.Row) bool { return !is(row) })
}

// checkEnds refuses rows whose values or punctuation would otherwise become labels.
func checkEnds(c *columns, l *text.Layout, width int) error {
	switch {
	case width == 2 && !namesEnds(c.names) && named(c.names, "weight value probability rate count") >= 0:
		return text.Errorf(l.Header.Line, ErrAmbiguous, "the header names a column of values, which leaves none for the target: give %s if both hold labels", c.flag(c.source, c.target))
	case c.names != nil:
	case width > 2 && every(l, func(row text.Row) bool { return isOneOf(row.Cell(c.target), "- -- <- <-> : |") }):
		return text.Errorf(firstLine(l), ErrAmbiguous, "%s holds a sign and no labels: give %s, with --undirected if edges go both ways", c.title(c.target), c.flag(c.source, c.target+1))
	case every(l, func(row text.Row) bool {
		first := row.Cell(c.source)
		return strings.IndexAny(first, "([") == 0 && !strings.ContainsAny(first, ")]")
	}):
		return text.Errorf(firstLine(l), ErrSyntax, "expected a source and a target, found %s: remove the brackets, or quote labels that have them", text.Quote(firstRow(l)))
	}
	return nil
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
			others := slices.Clone(c.names)
			others[k] = ""
			if rival := named(others, weightNames); slices.Contains(free, rival) && l.Numeric(rival) && (text.Key(c.names[k]) != "weight" || others[rival] == c.names[k]) {
				r.note("%s was taken for the weight: %s takes %s instead", c.title(k), c.flag(c.source, c.target, rival), c.title(rival))
			}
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
		switch near, isNear := spelling.Nearest(text.Label(name), c.names); {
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
