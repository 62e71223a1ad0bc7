package graphio

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/numpy"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// archive is a .npz file. The first error sticks, and later reads return nothing.
type archive struct {
	r     *reader
	files map[string]*zip.File
	err   error
}

// npz reads what scipy.sparse.save_npz writes, or the one array of numpy.savez.
func (r *reader) npz() (*entries, error) {
	data, err := r.readAll()
	if err != nil {
		return nil, err
	}
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, text.Errorf(0, ErrTruncated, "the zip archive is cut short or damaged")
	}
	a := &archive{r: r, files: map[string]*zip.File{}}
	var names []string
	for _, f := range z.File {
		if f.Name == "[Content_Types].xml" || f.Name == "mimetype" {
			return nil, text.Errorf(0, ErrUnsupported, "the file is a spreadsheet workbook or another office document: save the sheet as CSV")
		}
		if name, ok := strings.CutSuffix(f.Name, ".npy"); ok {
			a.files[name], names = f, append(names, name)
		}
	}
	var e *entries
	switch {
	case len(names) == 0:
		return nil, text.Errorf(0, ErrUnsupported, "the file is a zip archive: unpack it, and give the file inside")
	case a.files["format"] != nil:
		e = a.sparse()
	case len(names) == 1:
		if array := a.open(names[0]); array != nil {
			e, a.err = r.denseArray(array)
		}
	default:
		return nil, text.Errorf(0, ErrAmbiguous, "the archive holds the arrays %s: save one alone, or a sparse matrix with scipy.sparse.save_npz", listed(names))
	}
	if _, ok := errors.AsType[*Error](a.err); !ok && a.err != nil {
		return nil, text.Errorf(0, ErrSyntax, "the zip archive is damaged: %v", a.err)
	}
	return e, a.err
}

func (a *archive) fail(format string, args ...any) {
	if a.err == nil {
		a.err = text.Errorf(0, ErrSyntax, format, args...)
	}
}

func (a *archive) open(name string) (array *numpy.Array) {
	if a.files[name] == nil {
		a.fail("the sparse matrix lacks its array %q", name)
	}
	var member io.Reader // in memory, so there is nothing to close
	if a.err == nil {
		member, a.err = a.files[name].Open()
	}
	if a.err == nil {
		array, a.err = numpy.Open(member)
	}
	return array
}

// integers reads a member whose values are sizes, indices or offsets.
func (a *archive) integers(name string) (list []int32) {
	if array := a.open(name); array != nil {
		a.err = a.r.checkCount(array.Len-1, 0, "entries")
		a.each(array, func(_ int, v float64) error {
			if v != float64(int32(v)) {
				return text.Errorf(0, ErrSyntax, "the array %q holds %g, which is no index or is above the limit", name, v)
			}
			if len(list) == cap(list) { // the header's length is not believed before the values have come
				list = reserve(list, min(array.Len, 4*len(list)+1))
			}
			list = append(list, int32(v))
			return nil
		})
	}
	return list
}

func (a *archive) each(array *numpy.Array, take func(k int, v float64) error) {
	if a.err != nil {
		return
	}
	k := 0
	a.err = array.Read(func(values []float64) error {
		for _, v := range values {
			if err := take(k, v); err != nil {
				return err
			}
			k++
		}
		return a.r.ctx.Err()
	})
}

func (a *archive) sparse() *entries {
	var format string
	if array := a.open("format"); array != nil {
		format, a.err = array.Word()
	}
	shape, data := a.integers("shape"), a.open("data")
	if len(shape) != 2 || min(shape[0], shape[1]) < 0 {
		a.fail("expected the shape of a matrix, found %v", shape[:min(len(shape), 8)])
	} else if a.err == nil && data.Fortran && len(data.Shape) > 1 {
		a.fail("the values are in Fortran order: convert the matrix with tocsr()")
	}
	if a.err != nil {
		return nil
	}
	e := &entries{rows: int(shape[0]), cols: int(shape[1]), labels: Numbered(0, int(shape[0]))}
	a.err = a.r.checkShape(e.rows, e.cols, data.Len, 0)
	var place func(k int) (i, j int)
	switch format {
	case "coo":
		place = a.coordinates(data)
	case "csr", "csc", "bsr":
		place = a.compressed(data, format == "csc")
	case "dia":
		place = a.diagonals(data)
	default:
		a.fail("expected the sparse format csr, csc, coo, bsr or dia, found %s", text.Quote(format))
	}
	a.r.detail("SciPy %s", format)
	a.each(data, func(k int, v float64) error {
		i, j := place(k)
		if format == "dia" && (i < 0 || i >= e.rows || j >= e.cols) {
			return nil // padding
		}
		e.makeRoom(1, data.Len-k)
		return a.r.addStored(e, i, j, v)
	})
	return e
}

func (a *archive) coordinates(data *numpy.Array) func(int) (int, int) {
	var row, col []int32
	if a.files["coords"] != nil {
		both := a.integers("coords")
		row, col = both[:len(both)/2], both[len(both)/2:]
	} else {
		row, col = a.integers("row"), a.integers("col")
	}
	if len(row) != data.Len || len(col) != data.Len {
		a.fail("%d rows, %d columns and %d values do not pair up", len(row), len(col), data.Len)
	}
	return func(k int) (int, int) { return int(row[k]), int(col[k]) }
}

// compressed places values that come by rows, by columns, or by rows of blocks. It must be asked in order.
func (a *archive) compressed(data *numpy.Array, byColumns bool) func(int) (int, int) {
	start, index := a.integers("indptr"), a.integers("indices")
	height, width := 1, 1
	if len(data.Shape) == 3 {
		height, width = data.Shape[1], data.Shape[2]
	}
	ownerOf, err := compressedOwner(start, len(index))
	if err != nil || product(len(index), height*width) != data.Len {
		a.fail("the arrays indptr, indices and data do not fit together")
	}
	return func(k int) (int, int) {
		block, within := k/(height*width), k%(height*width)
		i, j := ownerOf(block)*height+within/width, int(index[block])*width+within%width
		if byColumns {
			return j, i
		}
		return i, j
	}
}

func (a *archive) diagonals(data *numpy.Array) func(int) (int, int) {
	offsets := a.integers("offsets")
	if len(data.Shape) != 2 || data.Shape[0] != len(offsets) {
		a.fail("the arrays offsets and data do not fit together")
	}
	return func(k int) (int, int) {
		j := k % data.Shape[1]
		return j - int(offsets[k/data.Shape[1]]), j
	}
}
