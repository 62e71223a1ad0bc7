package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/eulerian-go/dsolve/internal/fault"
)

const bufferSize = 64 << 10

// Stream is the content of a file, with any compression taken off.
type Stream struct {
	*bufio.Reader
	Compression string
	Encoding    string // empty for UTF-8
	Size        int64  // bytes on disk, or -1 for a pipe
	release     func()
}

// Open recognises compression by its first bytes. Like Decode, it never waits
// for input beyond the first line of a text.
func Open(ctx context.Context, r io.Reader, progress func(done, total int64)) (*Stream, error) {
	m := &meter{ctx: ctx, r: r, total: sizeOf(r), progress: progress}
	s := &Stream{Reader: bufio.NewReaderSize(m, bufferSize), Size: m.total, release: func() {}}
	in := &inflater{source: m}
	switch {
	case s.HasPrefix("\x1f\x8b"):
		in.name = "gzip"
		in.r, in.err = gzip.NewReader(s.Reader)
	case s.HasPrefix("BZh") && s.hasBzip2Block():
		in.name, in.r = "bzip2", bzip2.NewReader(s.Reader)
	case s.HasPrefix("\x28\xb5\x2f\xfd"), s.HasPrefix("\x50\x2a\x4d\x18"):
		z, err := zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<27))
		if err != nil {
			return nil, err
		}
		in.name, in.r, s.release = "zstd", z, z.Close
	default:
		return s, nil
	}
	s.Reader, s.Compression = bufio.NewReaderSize(in, bufferSize), in.name
	return s, nil
}

// Close frees the decompressor. It leaves the reader given to Open alone.
func (s *Stream) Close() { s.release() }

// HasPrefix reports whether the unread bytes start with magic. It asks for one
// more byte only while those before it match.
func (s *Stream) HasPrefix(magic string) bool {
	for n := 1; n <= len(magic); n++ {
		if head, _ := s.Peek(n); string(head) != magic[:n] {
			return false
		}
	}
	return true
}

func (s *Stream) hasBzip2Block() bool {
	head, _ := s.Peek(7)
	return bytes.HasSuffix(head, []byte("1AY")) || bytes.HasSuffix(head, []byte("\x17rE"))
}

// Decode returns the content as UTF-8 in which every line ends with one \n. A
// byte-order mark overrules the named encoding, which may be empty.
func (s *Stream) Decode(name string) (io.Reader, error) {
	var enc encoding.Encoding
	if name != "" {
		var err error
		if enc, err = EncodingNamed(name); err != nil {
			return nil, err
		}
		s.Encoding = name
	}
	head, _ := s.Peek(1) // an error here is met again by the first read
	if !bytes.ContainsAny(head, "\r\n") {
		head, _ = s.Peek(2)
	}
	if bytes.IndexByte(head, 0) >= 0 {
		head, _ = s.Peek(4)
	}
	head = bytes.Clone(head)
	switch {
	case s.HasPrefix("\xef\xbb\xbf"):
		s.Discard(3)
		enc, s.Encoding = nil, ""
	case s.HasPrefix("\xff\xfe\x00\x00"), s.HasPrefix("\x00\x00\xfe\xff"):
		enc, s.Encoding = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case s.HasPrefix("\xff\xfe"), s.HasPrefix("\xfe\xff"), len(head) == 4 && head[0] != 0 && head[1] == 0 && head[3] == 0:
		enc, s.Encoding = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0:
		enc, s.Encoding = unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	if enc == nil {
		return &lineEnds{r: s.Reader, last: '\n'}, nil
	}
	return &lineEnds{r: enc.NewDecoder().Reader(s.Reader), last: '\n'}, nil
}

// EncodingNamed finds an encoding by any of its usual names.
func EncodingNamed(name string) (encoding.Encoding, error) {
	aliases := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1", "macroman": "macintosh"}
	if alias, ok := aliases[strings.ToLower(name)]; ok {
		name = alias
	}
	enc, err := htmlindex.Get(name)
	if err != nil {
		return nil, Errorf(0, fault.ErrOption, "unknown encoding %s: try utf-8, utf-16, windows-1252, windows-1251, gbk or shift_jis", Quote(name))
	}
	return enc, nil
}

// sizeOf returns the length of a regular file or of a reader in memory, else -1.
func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case interface{ Stat() (fs.FileInfo, error) }:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	case interface{ Len() int }:
		return int64(r.Len())
	}
	return -1
}

// meter counts the bytes read, and gives up when the context ends.
type meter struct {
	ctx         context.Context
	r           io.Reader
	done, total int64
	progress    func(done, total int64)
	spare       []byte
	err         error
}

func (m *meter) Read(p []byte) (n int, err error) {
	if m.err == nil {
		m.err = m.ctx.Err()
	}
	if m.err != nil {
		return 0, m.err
	}
	if m.total < 0 && m.ctx.Done() != nil {
		n, m.err = m.readOrGiveUp(p)
	} else {
		n, m.err = m.r.Read(p)
	}
	m.done += int64(n)
	if m.progress != nil && n > 0 {
		m.progress(m.done, m.total)
	}
	return n, m.err
}

// readOrGiveUp reads a pipe, which may block for ever, on another goroutine.
func (m *meter) readOrGiveUp(p []byte) (int, error) {
	if m.spare == nil {
		m.spare = make([]byte, bufferSize)
	}
	var n int
	spare, done := m.spare[:min(len(p), bufferSize)], make(chan error, 1)
	go func() {
		var err error
		n, err = m.r.Read(spare)
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, spare[:n]), err
	case <-m.ctx.Done():
		return 0, m.ctx.Err()
	}
}

// inflater words the errors of a decompressor.
type inflater struct {
	name   string
	r      io.Reader
	source *meter
	err    error
}

func (z *inflater) Read(p []byte) (n int, err error) {
	if z.err == nil {
		z.err = z.source.ctx.Err()
	}
	if z.err == nil {
		n, z.err = z.r.Read(p)
	}
	switch {
	case z.err == nil || z.err == io.EOF || errors.Is(z.err, z.source.err) || errors.Is(z.err, z.source.ctx.Err()):
		return n, z.err
	case errors.Is(z.err, io.ErrUnexpectedEOF):
		return n, Errorf(0, ErrTruncated, "the file is cut short: its %s stream has no end", z.name)
	}
	return n, Errorf(0, ErrSyntax, "the %s stream is damaged: %v", z.name, z.err)
}

// lineEnds turns \r\n and \r into \n, and ends an unfinished last line.
type lineEnds struct {
	r    io.Reader
	last byte
	err  error
}

func (l *lineEnds) Read(p []byte) (n int, err error) {
	for n == 0 && l.err == nil && len(p) > 0 {
		n, l.err = l.r.Read(p)
		if n > 0 {
			n = l.convert(p[:n])
		}
	}
	switch {
	case n > 0 || len(p) == 0:
		return n, nil
	case l.err == io.EOF && l.last != '\n' && l.last != '\r':
		p[0], l.last = '\n', '\n'
		return 1, nil
	}
	return 0, l.err
}

func (l *lineEnds) convert(p []byte) (n int) {
	afterReturn := l.last == '\r'
	l.last = p[len(p)-1]
	for rest := p; ; afterReturn = true {
		if afterReturn && len(rest) > 0 && rest[0] == '\n' {
			rest = rest[1:]
		}
		k := bytes.IndexByte(rest, '\r')
		if k < 0 && len(rest) == len(p) {
			return len(p)
		} else if k < 0 {
			return n + copy(p[n:], rest)
		}
		rest[k] = '\n'
		n += copy(p[n:], rest[:k+1])
		rest = rest[k+1:]
	}
}
