package text

import (
	"bytes"
	"slices"
	"strings"
)

const (
	sampleRows = 1000 // the records that a layout is judged by
	mostTitles = 30   // the rows above a table that may be passed over
)

// Row is a record of the sample.
type Row struct {
	Line   int
	Cells  []string // without the empty ones at the end
	Width  int      // with them
	offset int
}

// Cell returns cell k, which is empty where the row has none.
func (r Row) Cell(k int) string {
	if k < 0 || k >= len(r.Cells) {
		return ""
	}
	return r.Cells[k]
}

// Hints is what is known of a table before it is seen.
type Hints struct {
	Dialect                              // zero marks are to be found
	Header, NoHeader bool                // the first row is, or is not, a header
	IsHeader         func([]string) bool // recognises names that are expected
	IsLabel          func(string) bool   // recognises a first cell of data
}

// Layout is what the first records of a table show.
type Layout struct {
	Dialect
	Remarks []Row // the comments above the data, as one cell each
	Titles  []Row // rows above the data, other than the header
	Header  Row   // on line 0 where there is none
	Rows    []Row // the first rows of data
	Whole   bool  // Rows are all there are
	Width   int   // the commonest number of cells in Rows
}

// Sniff works out the layout of a table, and leaves s at its first row of data.
func Sniff(s *Scanner, h Hints) (*Layout, error) {
	if head, _ := s.Head(1); h.Delimiter == 0 {
		line, _, _ := bytes.Cut(head, newline)
		if mark := bytes.ToLower(bytes.Trim(line, `" `)); len(mark) >= 5 && string(mark[:4]) == "sep=" && len(bytes.Trim(mark[5:], ",;\t")) == 0 {
			h.Delimiter = mark[4]
			s.Next()
		}
	}
	l := &Layout{Dialect: h.Dialect}
	var head []byte
	for size := blockSize; len(l.Rows) < 4 && !l.Whole && size <= MaxLine; size *= 4 {
		if head, l.Whole = s.Head(size); s.Err() != nil {
			return nil, s.Err()
		}
		if h.Delimiter == 0 {
			l.Delimiter = findDelimiter(head, h.Dialect)
		}
		c := Cursor{Dialect: l.Dialect, Data: head, Done: s.Line}
		l.Rows, l.Remarks = sample(&c, sampleRows)
		if c.Err != nil && l.Whole {
			return nil, c.Err
		}
		l.Whole = l.Whole && !c.Next()
	}
	l.findHeader(h)
	if l.Decimal == 0 {
		l.findDecimal()
	}
	if len(l.Rows) == 0 {
		s.Skip(len(head))
		return l, nil
	}
	l.Remarks = slices.DeleteFunc(l.Remarks, func(r Row) bool { return r.Line > l.Rows[0].Line })
	l.Width, _ = commonest(l.Rows, func(r Row) int { return len(r.Cells) })
	s.Skip(l.Rows[0].offset)
	return l, nil
}

func sample(c *Cursor, most int) (rows, remarks []Row) {
	for size, offset := len(c.Data), 0; len(rows) < most && c.Step(); offset = size - len(c.Data) {
		if c.Comment && len(remarks) < most {
			remarks = append(remarks, Row{Line: c.Line, Cells: []string{string(trim(c.Raw))}})
		} else if len(c.Fields) > 0 {
			rows = append(rows, Row{c.Line, c.Strings(), c.Cells, offset})
		}
	}
	return rows, remarks
}

// commonest returns the value that most rows have, the larger of equals, and how many have it.
func commonest(rows []Row, of func(Row) int) (value, count int) {
	counts := map[int]int{}
	for _, r := range rows {
		v := of(r)
		if counts[v]++; counts[v] > count || counts[v] == count && v > value {
			value, count = v, counts[v]
		}
	}
	return value, count
}

// body leaves out the rows that may be titles.
func body(rows []Row) []Row { return rows[min(len(rows)/2, mostTitles):] }

// findDelimiter chooses the mark that cuts most rows into equally many cells.
func findDelimiter(head []byte, d Dialect) byte {
	split := func(mark byte) []Row {
		d.Delimiter = mark
		rows, _ := sample(&Cursor{Dialect: d, Data: head}, 4*mostTitles)
		return body(rows)
	}
	agreement := func(rows []Row) float64 {
		width, count := commonest(rows, func(r Row) int { return r.Width })
		if width < 2 && !slices.ContainsFunc(rows, func(r Row) bool { return r.Width > 1 }) {
			return 0
		}
		return float64(count) / float64(len(rows))
	}
	words := split(Blank)
	best, score := byte(Blank), 0.0
	for _, mark := range []byte("\t;,|") {
		if bytes.IndexByte(head, mark) < 0 || mark == d.Decimal && !bytes.ContainsAny(head, `"`) && spacedNumbers(words) {
			continue
		}
		rows := split(mark)
		if mark == '\t' && !tabsDelimit(head, rows) || mark == ',' && decimalCommas(words) {
			continue
		}
		cut := 0
		for _, r := range rows {
			if r.Width > 1 {
				cut++
			}
		}
		if a := agreement(rows); 2*cut >= len(rows) && a > score {
			best, score = mark, a
		}
	}
	if score < 1 && best == '\t' && agreement(words) > score {
		return Blank
	}
	return best
}

// tabsDelimit is false where tabs only pad lines that something else divides.
func tabsDelimit(head []byte, rows []Row) bool {
	tabbed := 0
	for _, r := range rows {
		line := head[r.offset:]
		if line = trim(line[:bytes.IndexByte(line, '\n')]); bytes.IndexByte(line, '\t') < 0 {
			continue
		}
		tabbed++
		first := r.Cell(0)
		if strings.HasSuffix(first, ",") || strings.HasSuffix(first, ";") {
			return false
		}
		for _, cell := range r.Cells[:min(2, len(r.Cells))] {
			if words := strings.Fields(cell); len(words) > 1 && all(words, IsNumber) && (cell == first || !IsNumber(cell)) {
				return false
			}
		}
	}
	return 2*tabbed >= len(rows)
}

// decimalCommas reports whether rows split at blanks have their commas inside numbers, after the first cell.
func decimalCommas(words []Row) bool {
	for _, r := range words {
		for k, cell := range r.Cells {
			if strings.Contains(cell, ",") && (!IsNumber(cell) || strings.HasSuffix(cell, ",") || len(r.Cells) == 1 || k == 0 && !all(r.Cells, IsNumber)) {
				return false
			}
		}
	}
	return true
}

func spacedNumbers(words []Row) bool {
	return all(words, func(r Row) bool { return all(r.Cells, IsNumber) })
}

func all[T any](s []T, is func(T) bool) bool {
	return !slices.ContainsFunc(s, func(x T) bool { return !is(x) })
}

// findDecimal takes the mark that most unambiguous numbers use. Semicolons
// between fields suggest the comma, unless points are all that the numbers have.
func (l *Layout) findDecimal() {
	var votes [256]int
	commas := false
	for _, r := range l.Rows {
		for _, cell := range r.Cells[:min(len(r.Cells), 64)] {
			votes[DecimalMark(cell)]++
			commas = commas || strings.Contains(cell, ",") && IsNumber(cell)
		}
	}
	switch {
	case votes[','] > votes['.'], votes['.'] == 0 && commas && l.Delimiter == ';':
		l.Decimal = ','
	case votes['.'] > 0:
		l.Decimal = '.'
	}
}

// Numeric reports whether most of the filled cells of a column are numbers.
func (l *Layout) Numeric(column int) bool { return numeric(l.Rows, column) }

func numeric(rows []Row, column int) bool {
	lead := 0
	for _, r := range rows[:min(len(rows), 100)] {
		if cell := r.Cell(column); IsNumber(cell) {
			lead += 2
		} else if !IsMissing(cell) {
			lead -= 2
		}
	}
	return lead > 0 || lead == 0 && slices.ContainsFunc(rows, func(r Row) bool { return IsNumber(r.Cell(column)) })
}

// IsMissing recognises the ways in which tables say that a value is not there.
func IsMissing(cell string) bool {
	return slices.Contains([]string{"", "na", "n/a", "null", "none", "-", "?", "."}, strings.ToLower(cell)) || isSpreadsheetError([]byte(cell))
}
