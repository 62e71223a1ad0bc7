package graphio

import (
	"math"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// plainLines describes the lines that need no general parser: two integers,
// perhaps a weight, and perhaps further numbers that are not wanted.
type plainLines struct {
	tag        byte  // a letter before the first number, or 0
	base       int32 // subtracted from both integers
	rows, cols uint32
	weighted   bool
	signed     bool
	extra      int
}

// anyIndex admits every integer that text.ScanIndex reads.
const anyIndex = math.MaxInt32 + 1

// scan appends the plain lines at the cursor to t, and stops before any other line.
func (p *plainLines) scan(c *text.Cursor, t *triplets) {
	data, done, mark, point := c.Data, 0, c.Delimiter, c.Point()
	if point == mark {
		return
	}
	from, to, weight := t.from, t.to, t.weight
lines:
	for done < len(data) {
		i := skipBlanks(data, done, mark)
		if p.tag != 0 {
			if data[i] != p.tag || data[i+1] != ' ' {
				break
			}
			i += 2
		}
		u, i := text.ScanIndex(data, i)
		i = nextField(data, i, mark)
		if i < 0 || uint32(u-p.base) >= p.rows {
			break
		}
		v, i := text.ScanIndex(data, i)
		if uint32(v-p.base) >= p.cols {
			break
		}
		w, ok := 1.0, true
		if p.weighted {
			i = nextField(data, i, mark)
			if i < 0 {
				break
			}
			w, i, ok = text.ScanFloat(data, i, point)
			if !ok || w < 0 && !p.signed {
				break
			}
		}
		for range p.extra {
			i = nextField(data, i, mark)
			if i < 0 {
				break lines
			}
			_, i, _ = text.ScanFloat(data, i, point)
		}
		if data[i] != '\n' {
			i = skipBlanks(data, i, text.Blank)
			if data[i] != '\n' {
				break
			}
		}
		from, to, weight = append(from, u-p.base), append(to, v-p.base), append(weight, w)
		done = i + 1
	}
	c.Data, c.Done = data[done:], c.Done+len(from)-len(t.from)
	t.from, t.to, t.weight = from, to, weight
}

func skipBlanks(data []byte, i int, mark byte) int {
	for data[i] == ' ' || data[i] == '\t' && mark != '\t' {
		i++
	}
	return i
}

// nextField steps over the delimiter at data[i], or returns -1 if there is none.
func nextField(data []byte, i int, mark byte) int {
	if data[i] != mark && (data[i] != '\t' || mark != text.Blank) {
		return -1
	}
	return skipBlanks(data, i+1, mark)
}

// collector gathers the triplets of all blocks.
type collector struct {
	triplets
	r        *reader
	weighted bool
	promised int // by a header, or -1
	expected int
}

// take appends the triplets of a block of the given size in bytes. The first
// block and the file's size tell how much room to make; a header can only lower it.
func (c *collector) take(t *triplets, size int) error {
	if err := c.r.checkCount(len(c.from)+len(t.from), 0, "entries"); err != nil {
		return err
	}
	if s := c.r.stream; c.from == nil && s.Size > 0 {
		estimate := 1.05 * float64(len(t.from)) * float64(s.Size) / float64(size)
		if c.promised >= 0 {
			estimate = min(2*estimate, float64(c.promised))
		}
		c.expected = int(min(estimate, float64(c.r.opt.MaxEntries)))
	}
	c.from, c.to = extend(c.from, t.from, c.expected), extend(c.to, t.to, c.expected)
	if c.weighted {
		c.weight = extend(c.weight, t.weight, c.expected)
	}
	t.clear()
	return nil
}

// numberedLines reads the formats whose lines hold a row number, a column number and a weight.
type numberedLines struct {
	collector
	plainLines
	// other may deal with a line that is not plain, and returns the fields that are left to read.
	other func(c *text.Cursor) ([][]byte, error)
}

// readNumbered reads the rest of the file, and checks that it has the promised number of entries.
func (r *reader) readNumbered(d text.Dialect, p plainLines, promised int, other func(*text.Cursor) ([][]byte, error)) (triplets, error) {
	p.signed = r.allows(-1, false)
	n := &numberedLines{collector{r: r, weighted: p.weighted, promised: promised}, p, other}
	if err := r.lines.Parallel(r.opt.Threads, d, func() text.Worker { return &numberedWorker{all: n} }); err != nil {
		return triplets{}, err
	}
	r.info.Entries = len(n.from)
	return n.triplets, r.checkPromise(promised, len(n.from))
}

func (r *reader) checkPromise(promised, found int) error {
	switch {
	case found < promised:
		return text.Errorf(r.lines.Line, ErrTruncated, "the file is cut short: its header promises %s, and it ends after %d", counted(promised, "entry", "entries"), found)
	case found > promised && promised >= 0:
		return text.Errorf(0, ErrSyntax, "the header promises %s, and %d follow", counted(promised, "entry", "entries"), found)
	}
	return nil
}

type numberedWorker struct {
	all   *numberedLines
	batch triplets
	size  int
}

func (w *numberedWorker) Parse(c *text.Cursor) error {
	for w.size = len(c.Data); ; {
		w.all.scan(c, &w.batch)
		if !c.Next() {
			return c.Err
		}
		fields := c.Fields
		if w.all.other != nil {
			var err error
			if fields, err = w.all.other(c); err != nil {
				return err
			}
		}
		if fields != nil {
			if err := w.entry(c, fields); err != nil {
				return err
			}
		}
	}
}

func (w *numberedWorker) entry(c *text.Cursor, fields [][]byte) error {
	p := &w.all.plainLines
	want, shape := 2, "a row and a column"
	if p.weighted {
		want, shape = 3, "a row, a column and a value"
	}
	if len(fields) != want {
		if len(fields) < want && len(c.Data) == 0 && w.all.promised >= 0 {
			shape += " (is the file cut short?)"
		}
		return text.Errorf(c.Line, ErrSyntax, "expected %s, found %s", shape, text.Quote(c.Raw))
	}
	var ends [2]int32
	for k, size := range [2]uint32{p.rows, p.cols} {
		what := [2]string{"row", "column"}[k]
		i, ok := text.Count(fields[k])
		if !ok {
			return text.Errorf(c.Line, ErrSyntax, "expected a %s number, found %s", what, text.Quote(fields[k]))
		}
		i -= int(p.base)
		if i < 0 || i >= int(size) {
			return text.Errorf(c.Line, laplacian.ErrVertex, "%s %s is outside the range %d to %d", what, fields[k], p.base, int(size)+int(p.base)-1)
		}
		ends[k] = int32(i)
	}
	weight := 1.0
	if p.weighted {
		var err error
		if weight, err = c.Number(fields[2], "a value"); err != nil {
			return err
		}
	}
	if loop := ends[0] == ends[1]; !w.all.r.allows(weight, loop) {
		return negative(c.Line, ends[0]+p.base, ends[1]+p.base, weight, loop)
	}
	w.batch.add(ends[0], ends[1], weight)
	return nil
}

func (w *numberedWorker) Commit() error { return w.all.take(&w.batch, w.size) }
