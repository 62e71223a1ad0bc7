// Package numpy reads NumPy's .npy arrays as a stream, so that memory follows
// the bytes that are there and not the sizes that a header claims.
package numpy

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const maxHeader = 1 << 16

// Array is an array whose header has been read.
type Array struct {
	Shape   []int
	Len     int    // the product of Shape
	Fortran bool   // the first index runs fastest
	Type    string // as in "<f8"
	r       io.Reader
}

var (
	typeField  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

// Open reads the header.
func Open(r io.Reader) (*Array, error) {
	start := make([]byte, 12)
	if err := readFull(r, start[:8]); err != nil {
		return nil, err
	}
	version := start[6]
	if string(start[:6]) != Magic || version < 1 || version > 3 {
		return nil, text.Errorf(0, text.ErrSyntax, "expected a NumPy array of version 1, 2 or 3")
	}
	if err := readFull(r, start[8:8+2*min(version, 2)]); err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(start[8:])
	if size > maxHeader {
		return nil, text.Errorf(0, fault.ErrTooLarge, "the array's header is longer than the limit of %d bytes", maxHeader)
	}
	header := make([]byte, size)
	if err := readFull(r, header); err != nil {
		return nil, err
	}
	kind, order, shape := typeField.FindSubmatch(header), orderField.FindSubmatch(header), shapeField.FindSubmatch(header)
	if kind == nil || order == nil || shape == nil {
		return nil, text.Errorf(0, text.ErrSyntax, "expected descr, fortran_order and shape in the array's header, found %s", text.Quote(header))
	}
	a := &Array{Len: 1, Fortran: string(order[1]) == "True", Type: string(kind[1]), r: r}
	for _, field := range strings.FieldsFunc(string(shape[1]), func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := text.Count(field)
		if n > math.MaxInt32 || float64(a.Len)*float64(n) > math.MaxInt32 {
			return nil, text.Errorf(0, fault.ErrTooLarge, "an array of the shape (%s) is above the limit of %d values", shape[1], math.MaxInt32)
		}
		a.Shape, a.Len = append(a.Shape, n), a.Len*n
	}
	return a, nil
}

func readFull(r io.Reader, b []byte) error {
	_, err := io.ReadFull(r, b)
	if err == io.EOF || errors.Is(err, io.ErrUnexpectedEOF) {
		return text.Errorf(0, text.ErrTruncated, "the file is cut short: an array ends before its header says")
	}
	return err
}

// decoder returns the size of an element and its conversion.
func (a *Array) decoder() (int, func([]byte) float64, error) {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasPrefix(a.Type, ">") {
		order = binary.BigEndian
	}
	kind := strings.TrimLeft(a.Type, "<>|=")
	decode := map[string]func([]byte) float64{
		"f8": func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) },
		"f4": func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) },
		"f2": func(b []byte) float64 { return half(order.Uint16(b)) },
		"i8": func(b []byte) float64 { return float64(int64(order.Uint64(b))) },
		"i4": func(b []byte) float64 { return float64(int32(order.Uint32(b))) },
		"i2": func(b []byte) float64 { return float64(int16(order.Uint16(b))) },
		"i1": func(b []byte) float64 { return float64(int8(b[0])) },
		"u8": func(b []byte) float64 { return float64(order.Uint64(b)) },
		"u4": func(b []byte) float64 { return float64(order.Uint32(b)) },
		"u2": func(b []byte) float64 { return float64(order.Uint16(b)) },
		"u1": func(b []byte) float64 { return float64(b[0]) },
		"b1": func(b []byte) float64 { return float64(min(b[0], 1)) },
	}[kind]
	switch {
	case decode != nil:
		return int(kind[1] - '0'), decode, nil
	case strings.HasPrefix(kind, "c"):
		return 0, nil, text.Errorf(0, text.ErrUnsupported, "the array is complex, and only real numbers can be read")
	case kind == "O":
		return 0, nil, text.Errorf(0, text.ErrUnsupported, "the array holds pickled Python objects: save a sparse matrix with scipy.sparse.save_npz")
	}
	return 0, nil, text.Errorf(0, text.ErrUnsupported, "the array's type %s is no plain number: convert it with astype(float)", text.Quote(a.Type))
}

func half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		v = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		v = math.Inf(1)
	case exponent == 31:
		v = math.NaN()
	}
	return math.Copysign(v, float64(int16(bits)))
}

// Read gives take all elements in the order in which they are stored, some thousands at a time.
func (a *Array) Read(take func(values []float64) error) error {
	size, decode, err := a.decoder()
	if err != nil {
		return err
	}
	values := make([]float64, min(a.Len, 16<<10))
	raw := make([]byte, size*len(values))
	for left := a.Len; left > 0; left -= len(values) {
		values = values[:min(left, len(values))]
		if err := readFull(a.r, raw[:size*len(values)]); err != nil {
			return err
		}
		for k := range values {
			values[k] = decode(raw[k*size:])
		}
		if err := take(values); err != nil {
			return err
		}
	}
	// Reading to the end is what makes a decompressor compare its checksum.
	switch n, err := io.ReadFull(a.r, make([]byte, 1)); {
	case n > 0:
		return text.Errorf(0, text.ErrSyntax, "more data follow the end of the array")
	case err != io.EOF:
		return err
	}
	return nil
}

// Word reads an array that is one short ASCII word.
func (a *Array) Word() (string, error) {
	kind := strings.TrimLeft(a.Type, "<>|=")
	size, err := strconv.Atoi(strings.TrimLeft(kind, "SU"))
	if err != nil || size < 0 || size > 64 || a.Len != 1 {
		return "", text.Errorf(0, text.ErrSyntax, "expected a word, found an array of the type %s", text.Quote(a.Type))
	}
	if kind[0] == 'U' {
		size *= 4
	}
	word := make([]byte, size)
	err = readFull(a.r, word)
	return strings.ReplaceAll(string(word), "\x00", ""), err
}
