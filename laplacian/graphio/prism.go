package graphio

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// transitions reads a .tra file. Storm's starts with the kind of model, and
// PRISM's with the numbers of states and transitions, and the kind in a comment.
func (r *reader) transitions() (*entries, error) {
	kind := ""
	c := text.Cursor{Dialect: r.words("#")}
	if !r.nextRecord(&c, func(remark []byte) {
		if _, rest, ok := strings.Cut(strings.ToLower(string(remark)), "transitions ("); ok {
			kind = strings.TrimRight(rest, ") \t")
		}
	}) {
		return nil, errEmpty()
	}
	states, promised := laplacian.MaxSize, -1
	sizes, _ := counts(c.Fields)
	switch {
	case len(c.Fields) == 1 && sizes == nil:
		kind = strings.ToLower(string(c.Fields[0]))
	case len(sizes) == 2:
		states, promised = sizes[0], sizes[1]
		if err := r.checkShape(states, states, promised, c.Line); err != nil {
			return nil, err
		}
	case len(sizes) == 3 && kind == "":
		return nil, text.Errorf(c.Line, ErrUnsupported, "three counts mean a model with choices (an MDP), which is no Markov chain; for an edge list, give --format edges")
	case kind == "" || kind == "dtmc" || kind == "ctmc":
		return nil, text.Errorf(c.Line, ErrSyntax, "expected dtmc, ctmc, or the numbers of states and transitions, found %s (for an edge list, give --format edges)", text.Quote(c.Raw))
	}
	if kind != "" && kind != "dtmc" && kind != "ctmc" {
		return nil, text.Errorf(c.Line, ErrUnsupported, "the model is of the kind %s, and only a dtmc or a ctmc is a Markov chain", text.Quote(kind))
	}
	if r.info.Rates = kind == "ctmc"; kind != "" {
		r.detail("%s", kind)
	}
	p := plainLines{rows: uint32(states), cols: uint32(states), weighted: true}
	t, err := r.readNumbered(c.Dialect, p, promised, func(c *text.Cursor) ([][]byte, error) {
		if len(c.Fields) == 4 && !text.IsNumber(string(c.Fields[3])) {
			return c.Fields[:3], nil // without the name of the action
		}
		return c.Fields, nil
	})
	if err != nil {
		return nil, err
	}
	if promised < 0 {
		if len(t.from) == 0 {
			return nil, text.Errorf(c.Line, ErrTruncated, "the file is cut short: it has no transitions")
		}
		states = int(max(slices.Max(t.from), slices.Max(t.to))) + 1
	}
	return &entries{triplets: t, rows: states, cols: states, labels: Numbered(0, states)}, nil
}

// ReadStateSets reads a PRISM or Storm .lab file. For each name that it
// declares, it returns the vertices that bear it, in increasing order.
func ReadStateSets(ctx context.Context, in Input, labels *Labels, opt *Options) (map[string][]int, error) {
	if labels == nil {
		return nil, errNoLabels()
	}
	return read(ctx, in, sideOptions(opt), func(r *reader) (map[string][]int, error) { return r.stateSets(labels) })
}

func (r *reader) stateSets(labels *Labels) (map[string][]int, error) {
	if r.lines == nil {
		return nil, text.Errorf(0, ErrUnsupported, "a .lab file is text, and this file is not")
	}
	c := text.Cursor{Dialect: r.words("#")}
	declaring := false
	remark := func(line []byte) {
		if word := string(bytes.TrimSpace(line)); word == "#DECLARATION" || word == "#END" {
			declaring = word != "#END"
		}
	}
	sets, names := map[string][]int{}, map[string]string{} // names by what the lines call them
	for members := 0; r.nextRecord(&c, remark); members += len(c.Fields) {
		if err := r.checkCount(members, c.Line, "entries"); err != nil {
			return nil, err
		}
		if declaring || len(names) == 0 {
			for _, field := range c.Strings() {
				key, name, numbered := strings.Cut(field, "=")
				if name = strings.Trim(name, `"`); declaring {
					key, name = field, field
				} else if !numbered || !text.IsDigits(key) || name == "" {
					return nil, text.Errorf(c.Line, ErrSyntax, `expected #DECLARATION, or names as in 0="init", found %s`, text.Quote(field))
				}
				name, err := r.label(name, c.Line)
				if err != nil {
					return nil, err
				}
				names[text.Label(key)], sets[name] = name, []int{}
			}
			continue
		}
		v, err := labels.find(strings.TrimSuffix(string(c.Fields[0]), ":"), c.Line)
		if err != nil {
			return nil, err
		}
		for _, field := range c.Fields[1:] {
			name, ok := names[text.Label(string(field))]
			if !ok {
				return nil, text.Errorf(c.Line, ErrSyntax, "expected a name that the file declares, found %s", text.Quote(field))
			}
			sets[name] = append(sets[name], v)
		}
	}
	switch {
	case declaring:
		return nil, text.Errorf(r.lines.Line, ErrTruncated, "the file is cut short: #END is missing")
	case len(names) == 0:
		return nil, errEmpty()
	}
	for name, set := range sets {
		slices.Sort(set)
		sets[name] = slices.Compact(set)
	}
	return sets, r.lines.Err()
}
