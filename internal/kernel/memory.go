package kernel

import (
	"strings"
	"unsafe"
)

// hugePage is the size of a transparent huge page on the common platforms.
const hugePage = 2 << 20

// largeArray is the size in bytes from which page faults cost more than the calls that avoid them.
const largeArray = 256 << 10

// Make returns n zeros, on huge pages where the array is large and the system
// offers them. First touches of small pages otherwise cost as much as a set-up.
func Make[T any](n int) []T {
	s := make([]T, n)
	if n > 0 {
		if size := n * int(unsafe.Sizeof(s[0])); size >= largeArray {
			adviseHugePages(unsafe.Pointer(&s[0]), size)
		}
	}
	return s
}

// Uncleared returns n entries of any value, for a caller that sets them all. Where Make
// reuses memory it clears that on one thread, and before huge pages can be asked for.
func Uncleared[T int32 | float64](n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if size < largeArray {
		return make([]T, n)
	}
	// A Builder is the standard library's only way to memory that has not been cleared.
	var room strings.Builder
	room.Grow(size)
	room.WriteByte(0)
	first := unsafe.Pointer(unsafe.StringData(room.String()))
	adviseHugePages(first, size)
	return unsafe.Slice((*T)(first), n)
}

// Clone returns a copy of s allocated by Make.
func Clone[T any](s []T) []T {
	c := Make[T](len(s))
	copy(c, s)
	return c
}

// Filled returns n copies of value.
func Filled[T any](n int, value T) []T {
	s := Make[T](n)
	for i := range s {
		s[i] = value
	}
	return s
}

// Resized returns n entries of any value, in the storage of s if that has room.
func Resized[T any](s []T, n int) []T {
	if cap(s) < n {
		return Make[T](n)
	}
	return s[:n]
}

// Pick returns x[at[0]], x[at[1]] and so on, or x itself if at is nil.
func Pick[T any](x []T, at []int32) []T {
	if at == nil {
		return x
	}
	picked := Make[T](len(at))
	for i, v := range at {
		picked[i] = x[v]
	}
	return picked
}
