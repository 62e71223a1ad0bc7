package text

import (
	"bytes"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/eulerian-go/dsolve/internal/fault"
)

// MaxLine is the greatest length of a line, in bytes.
const MaxLine = 64 << 20

// blockSize keeps a block and what is parsed from it in a core's own cache.
const blockSize = 256 << 10

var newline = []byte{'\n'}

// Scanner reads decoded text by the line or by the block.
type Scanner struct {
	Line   int // lines consumed so far
	r      io.Reader
	unread []byte
	err    error
}

// NewScanner reads r, which comes from Stream.Decode.
func NewScanner(r io.Reader) *Scanner { return &Scanner{r: r} }

// Err returns the error, other than the end of the text, that stopped reading.
func (s *Scanner) Err() error {
	if s.err == io.EOF {
		return nil
	}
	return s.err
}

// fill appends to buf until it holds n bytes or the text ends.
func (s *Scanner) fill(buf []byte, n int) []byte {
	for len(buf) < n && s.err == nil {
		buf = s.readOnce(buf, n)
	}
	return buf
}

func (s *Scanner) readOnce(buf []byte, n int) []byte {
	if len(buf) == cap(buf) {
		buf = slices.Grow(buf, max(4096, len(buf)))
	}
	var got int
	got, s.err = s.r.Read(buf[len(buf):min(n, cap(buf))])
	return buf[:len(buf)+got]
}

func (s *Scanner) tooLong() {
	s.err = Errorf(s.Line+1, fault.ErrTooLarge, "the line is longer than the limit of %d MiB, or has a quote that is never closed", MaxLine>>20)
}

// Start returns the next bytes without consuming them: a block, or all there are.
func (s *Scanner) Start() []byte {
	s.unread = s.fill(s.unread, blockSize)
	return s.unread
}

// Head returns whole lines from the current position without consuming them:
// at least size bytes' worth, or else all that are left, as whole reports.
func (s *Scanner) Head(size int) (lines []byte, whole bool) {
	s.unread = s.fill(s.unread, size)
	for s.err == nil && bytes.IndexByte(s.unread[size-1:], '\n') < 0 {
		if len(s.unread) >= size+MaxLine {
			s.tooLong()
		}
		s.unread = s.fill(s.unread, min(2*len(s.unread), size+MaxLine))
	}
	return s.unread[:bytes.LastIndexByte(s.unread, '\n')+1], s.err != nil
}

// Skip consumes n bytes of what Head returned.
func (s *Scanner) Skip(n int) {
	s.Line += bytes.Count(s.unread[:n], newline)
	s.unread = s.unread[n:]
}

// Next returns the next line with its \n, or nil at the end or on an error. It
// waits for no input beyond that line.
func (s *Scanner) Next() []byte {
	for searched := 0; ; {
		if k := bytes.IndexByte(s.unread[searched:], '\n'); k >= 0 {
			line := s.unread[:searched+k+1]
			s.Skip(len(line))
			return line
		}
		searched = len(s.unread)
		if searched > MaxLine {
			s.tooLong()
		}
		if s.err != nil {
			return nil
		}
		s.unread = s.readOnce(s.unread, MaxLine+1)
	}
}

// Read gives the rest of the text to a parser that does not go by lines.
func (s *Scanner) Read(p []byte) (n int, err error) {
	if len(s.unread) > 0 {
		n = copy(p, s.unread)
		s.unread = s.unread[n:]
		return n, nil
	}
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

// A Worker parses blocks of records. Several parse at once, but they commit one
// at a time and in the file's order, so the result is that of a serial reader.
type Worker interface {
	// Parse consumes the cursor's records, and stops at the first bad one.
	Parse(c *Cursor) error
	// Commit hands on what was parsed, while the block's bytes are still valid.
	Commit() error
}

// Parallel gives the rest of the text to workers, and returns the first error.
func (s *Scanner) Parallel(threads int, d Dialect, newWorker func() Worker) error {
	var (
		reading sync.Mutex
		last    = make(chan struct{}) // closed once every block taken so far is committed
		failed  atomic.Bool
		first   error
	)
	close(last)
	work := func() {
		var block []byte
		worker, cursor := newWorker(), Cursor{Dialect: d}
		for !failed.Load() {
			reading.Lock()
			line := s.Line
			block = s.nextBlock(block, d)
			if len(block) == 0 {
				reading.Unlock()
				return
			}
			turn, done := last, make(chan struct{})
			last = done
			reading.Unlock()

			cursor.Reset(block, line)
			err := worker.Parse(&cursor)
			<-turn
			if first == nil {
				first = worker.Commit()
				if first == nil {
					first = err
				}
				failed.Store(first != nil)
			}
			close(done)
		}
	}
	var group sync.WaitGroup
	if s.err == nil {
		for range threads - 1 {
			group.Go(work)
		}
	}
	work()
	group.Wait()
	if first != nil {
		return first
	}
	return s.Err()
}

// nextBlock moves the next whole records into buf.
func (s *Scanner) nextBlock(buf []byte, d Dialect) []byte {
	buf = append(buf[:0], s.unread...)
	for size := blockSize; ; size *= 2 {
		buf = s.fill(buf, size)
		end := len(buf)
		if s.err != io.EOF {
			end = d.wholeRecords(buf)
		}
		if end == 0 && size >= MaxLine && s.err == nil {
			s.tooLong()
		}
		if end > 0 || s.err != nil {
			s.unread = append(s.unread[:0], buf[end:]...)
			s.Line += bytes.Count(buf[:end], newline)
			return buf[:end]
		}
	}
}
