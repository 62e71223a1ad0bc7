// Package fault holds the errors that several packages return, and lets a
// message that mentions vertices be worded again with the caller's own names.
package fault

import (
	"errors"
	"fmt"
	"strconv"
)

// The kinds of failure that are shared. Public packages export them again.
var (
	ErrOption       = errors.New("invalid option")
	ErrSize         = errors.New("sizes do not match")
	ErrNotFinite    = errors.New("value is not finite")
	ErrVertex       = errors.New("no such vertex")
	ErrNotConverged = errors.New("tolerance not reached")
	ErrNoSolution   = errors.New("the system has no solution")
	ErrTooLarge     = errors.New("problem too large")
)

// V marks an argument of New as a vertex, row or column. Format it with %v.
type V int

// Error is a failure whose message may mention vertices.
type Error struct {
	kind   error
	format string
	args   []any
}

// New returns an error that errors.Is matches with kind.
func New(kind error, format string, args ...any) error {
	return &Error{kind, format, args}
}

// Error gives the message with vertices counted from 0.
func (e *Error) Error() string { return e.Describe(strconv.Itoa) }

// Unwrap returns the kind of failure.
func (e *Error) Unwrap() error { return e.kind }

// Describe gives the message with each vertex v written as name(v).
func (e *Error) Describe(name func(int) string) string {
	args := make([]any, len(e.args))
	for i, arg := range e.args {
		if v, ok := arg.(V); ok {
			arg = name(int(v))
		}
		args[i] = arg
	}
	return fmt.Sprintf(e.format, args...)
}

// Vertices lists the vertices that the message mentions, in its order.
func (e *Error) Vertices() []int {
	var vertices []int
	for _, arg := range e.args {
		if v, ok := arg.(V); ok {
			vertices = append(vertices, int(v))
		}
	}
	return vertices
}
