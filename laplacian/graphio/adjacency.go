package graphio

import (
	"bytes"

	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// adjacencyList reads lines that hold a vertex, perhaps a colon, and the vertex's successors.
func (r *reader) adjacencyList(l *text.Layout) (*entries, error) {
	r.info.Format = AdjacencyList
	all := &adjacencyLines{collector: collector{r: r, promised: -1}, namer: namer{r: r}}
	if err := r.lines.Parallel(r.opt.Threads, l.Dialect, func() text.Worker { return &adjacencyWorker{all: all} }); err != nil {
		return nil, err
	}
	e := &entries{triplets: all.triplets}
	r.info.Entries = len(e.from)
	all.namer.number(e, all.order)
	return e, nil
}

type adjacencyLines struct {
	collector
	namer namer
	order []int32 // each line's vertex, and each text label where it first appears
}

type adjacencyWorker struct {
	all    *adjacencyLines
	labels []label
	batch  triplets
	size   int
}

func (w *adjacencyWorker) Parse(c *text.Cursor) error {
	for w.size, w.labels = len(c.Data), w.labels[:0]; c.Next(); {
		head, rest := c.Fields[0], c.Fields[1:]
		if before, after, ok := bytes.Cut(head, []byte(": ")); ok { // "a: b, c"
			head, rest = before, append([][]byte{bytes.TrimSpace(after)}, rest...)
		}
		if c.Delimiter == text.Blank && bytes.HasSuffix(head, []byte(":")) && !bytes.ContainsAny(c.Raw, `"'`) {
			rest = bytes.Split(bytes.Join(rest, []byte(",")), []byte(","))
		}
		w.labels = append(w.labels, label{text: bytes.TrimSuffix(head, []byte(":")), line: c.Line})
		for k, field := range rest {
			if len(field) > 0 && (k > 0 || string(field) != ":" && string(field) != "->") {
				w.labels = append(w.labels, label{text: field, line: c.Line, isTarget: true})
			}
		}
	}
	return c.Err
}

func (w *adjacencyWorker) Commit() error {
	all, source := w.all, int32(0)
	for _, l := range w.labels {
		known := len(all.namer.names)
		key, err := all.namer.key(l.text, l.line)
		if err != nil {
			return err
		}
		if !l.isTarget || len(all.namer.names) > known {
			all.order = append(all.order, key)
		}
		if l.isTarget {
			w.batch.add(source, key, 1)
		} else {
			source = key
		}
	}
	if err := all.r.checkCount(len(all.order), 0, "vertices"); err != nil {
		return err
	}
	return all.take(&w.batch, w.size)
}
