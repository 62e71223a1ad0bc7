package laplacian

import (
	"errors"
	"fmt"

	"github.com/eulerian-go/dsolve/internal/fault"
)

// The kinds of bad input, for errors.Is.
var (
	// ErrNegative is a negative weight in a graph.
	ErrNegative = errors.New("negative weight")
	// ErrNotFinite is a NaN or an infinity, given or reached by adding.
	ErrNotFinite = fault.ErrNotFinite
	// ErrNotSquare is a matrix that has to be square and is not.
	ErrNotSquare = errors.New("matrix is not square")
	// ErrSize is a pair of lengths or dimensions that should agree and do not.
	ErrSize = fault.ErrSize
	// ErrVertex is a vertex, row or column out of range.
	ErrVertex = fault.ErrVertex
	// ErrMissingEdge is an update that takes away an edge that is not there.
	ErrMissingEdge = errors.New("no such edge")
	// ErrSource is a value that is neither a graph nor a matrix.
	ErrSource = errors.New("not a graph or a matrix")
	// ErrTooLarge is a size beyond MaxSize or beyond the memory there is.
	ErrTooLarge = fault.ErrTooLarge
)

// Error is a failure, from any package of this module, whose message may
// mention vertices. Its method Vertices() []int lists them, and
// Describe(name func(int) string) string words the message with other names.
type Error = fault.Error

// UpdateError says which update of a batch was refused.
type UpdateError struct {
	Index int // position in the batch, from 0
	Err   error
}

// Error names the update and its fault.
func (e *UpdateError) Error() string { return fmt.Sprintf("update %d: %v", e.Index, e.Err) }

// Unwrap returns the fault.
func (e *UpdateError) Unwrap() error { return e.Err }
