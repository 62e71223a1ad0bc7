// Package spelling finds the name that a mistyped one stands for.
package spelling

import (
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Fold removes what makes two typings of one name differ: case, width and a final full stop.
func Fold(name string) string {
	if utf8.RuneCountInString(name) < len(name) {
		name = width.Fold.String(name)
	}
	return strings.ToLower(strings.TrimSuffix(name, "."))
}

// Nearest returns the candidate that name is most likely a mistyping of: once
// both are folded, at most a third of its letters, and three in all, may differ.
func Nearest(name string, among []string) (best string, ok bool) {
	const longest = 200 // keeps the quadratic comparison quick
	typed := []rune(Fold(name))
	limit := min(3, (len(typed)+1)/3)
	if len(typed) > longest {
		return "", false
	}
	table := make([]int, 3*(len(typed)+1))
	for _, candidate := range among {
		if len(candidate) < len(typed)-limit || len(candidate) > 4*(len(typed)+limit) {
			continue
		}
		if d := editDistance(typed, Fold(candidate), limit, table); d <= limit {
			best, ok, limit = candidate, true, d-1
		}
	}
	return best, ok
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
// It stops once the count must exceed limit.
func editDistance(a []rune, b string, limit int, table []int) int {
	n := len(a) + 1
	older, old, row := table[:n], table[n:2*n], table[2*n:]
	for i := range row {
		row[i] = i
	}
	previous := rune(-1)
	for _, letter := range b {
		older, old, row = old, row, older
		row[0] = old[0] + 1
		for i := 1; i < n; i++ {
			row[i] = min(old[i], row[i-1], old[i-1]) + 1
			if a[i-1] == letter {
				row[i] = min(row[i], old[i-1])
			} else if i > 1 && a[i-1] == previous && a[i-2] == letter {
				row[i] = min(row[i], older[i-2]+1)
			}
		}
		previous = letter
		if slices.Min(row) > limit {
			return limit + 1
		}
	}
	return row[n-1]
}
