// Package text turns bytes, however they were compressed, encoded and
// punctuated, into lines, fields, numbers and labels.
package text

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/eulerian-go/dsolve/internal/fault"
)

// The kinds of unreadable file. Package graphio exports and describes them.
var (
	ErrSyntax      = errors.New("malformed file")
	ErrTruncated   = errors.New("file is cut short")
	ErrAmbiguous   = errors.New("file can be read in several ways")
	ErrUnsupported = errors.New("unsupported kind of file")
)

// Error is a fault in a file.
type Error struct {
	File string
	Line int // from 1, or 0 where no one line is at fault
	Err  error
}

// Error gives the file, the line and the cause.
func (e *Error) Error() string {
	var place []string
	if e.File != "" {
		place = append(place, e.File)
	}
	if e.Line > 0 {
		place = append(place, fmt.Sprint("line ", e.Line))
	}
	if place == nil {
		return e.Err.Error()
	}
	return strings.Join(place, ", ") + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an *Error of the given kind.
func Errorf(line int, kind error, format string, args ...any) error {
	return &Error{Line: line, Err: fault.New(kind, "%s", fmt.Sprintf(format, args...))}
}

// Quote shortens and quotes a piece of a file, so that it is safe in a message.
func Quote[T string | []byte](s T) string {
	const most = 60
	if len(s) > most {
		return strconv.Quote(strings.ToValidUTF8(string(s[:most]), "")) + "…"
	}
	return strconv.Quote(string(s))
}
