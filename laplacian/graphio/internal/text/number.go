package text

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/eulerian-go/dsolve/internal/fault"
)

// Number reads a field of the current record as a finite number. The error
// says what was expected, as in "a weight".
func (c *Cursor) Number(field []byte, what string) (float64, error) {
	return c.Dialect.Number(field, c.Line, what)
}

// Number reads a field on the given line as a finite number.
func (d Dialect) Number(field []byte, line int, what string) (float64, error) {
	var ended [32]byte
	if len(field) < len(ended) {
		copy(ended[:], field)
		if v, end, ok := ScanFloat(ended[:], 0, d.Point()); ok && end == len(field) {
			return v, nil
		}
	}
	s := plainSpelling(string(field))
	v, isPoint := readAs(s, '.')
	other, isComma := readAs(s, ',')
	switch {
	case len(field) == 0:
		return 0, Errorf(line, ErrSyntax, "expected %s, and the field is empty or missing", what)
	case !isPoint && !isComma:
		return 0, Errorf(line, ErrSyntax, "expected %s, found %s", what, Quote(field))
	case !isPoint || isComma && d.Decimal == ',':
		v = other
	case isComma && d.Decimal == 0 && strings.Contains(s, ","):
		return 0, Errorf(line, ErrAmbiguous, "%s may mean %v or %v: give --decimal point or --decimal comma", Quote(field), v, other)
	}
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, Errorf(line, fault.ErrNotFinite, "expected %s, found %s, which is not a finite number", what, Quote(field))
	}
	if digits, _, scaled := strings.Cut(strings.ToLower(s), "e"); v == 0 && scaled && strings.ContainsAny(digits, "123456789") {
		return 0, Errorf(line, ErrSyntax, "expected %s, found %s, which is too small for a float64", what, Quote(field))
	}
	return v, nil
}

// Point is the decimal mark to try first.
func (d Dialect) Point() byte {
	if d.Decimal == ',' {
		return ','
	}
	return '.'
}

// IsNumber reports whether s is a number, finite or not, in any spelling.
func IsNumber(s string) bool {
	s = plainSpelling(s)
	_, ok := readAs(s, '.')
	if !ok {
		_, ok = readAs(s, ',')
	}
	return ok
}

// IsDigits reports whether s is one or more decimal digits.
func IsDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// Integer returns the usual spelling of an integer that may be written with a
// sign or leading zeros, or as the float that a data frame made of it.
func Integer(s string) (string, bool) {
	sign, digits := "", strings.TrimPrefix(s, "+")
	if strings.HasPrefix(s, "-") {
		sign, digits = "-", s[1:]
	}
	if IsDigits(digits) {
		digits = strings.TrimLeft(digits, "0")
		if digits == "" {
			return "0", true
		}
		return sign + digits, true
	}
	// Without a point or a signed exponent, 12e3 is more likely a name.
	if digits == "" || digits[0]-'0' > 9 || !strings.ContainsAny(digits, ".+") || strings.ContainsAny(digits, "xX_") {
		return "", false
	}
	v, err := strconv.ParseFloat(s, 64)
	if err != nil || v != math.Trunc(v) || math.Abs(v) >= 1<<53 {
		return "", false
	}
	return strconv.FormatInt(int64(v), 10), true
}

// Ungrouped returns the digits of an integer that has marks between its thousands, as 1,234 and 1.000 may.
func Ungrouped(s string) (string, bool) {
	k := strings.IndexAny(s, ",. '")
	if k < 0 {
		return "", false
	}
	groups := strings.Split(s, s[k:k+1])
	if lead := strings.TrimLeft(groups[0], "+-"); !IsDigits(lead) || len(lead) > 3 || lead[0] == '0' {
		return "", false
	}
	return strings.Join(groups, ""), all(groups[1:], func(group string) bool { return len(group) == 3 && IsDigits(group) })
}

// Count reads a size or an index, which is a whole number from 0.
func Count[T string | []byte](field T) (int, bool) {
	s, ok := Integer(string(field))
	if !ok || s[0] == '-' {
		return 0, false
	}
	n, _ := strconv.Atoi(s) // one too large comes out as the largest int
	return n, true
}

var typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2019", "'")

func plainSpelling(s string) string {
	if isASCII(s) {
		return s
	}
	return width.Narrow.String(typography.Replace(s))
}

// readAs reads s with the given decimal mark. It also takes marks between
// thousands, Fortran's D exponent and fractions.
func readAs(s string, point byte) (float64, bool) {
	if top, bottom, ok := strings.Cut(s, "/"); ok {
		p, _ := strconv.ParseFloat(top, 64)
		q, _ := strconv.ParseFloat(bottom, 64)
		return p / q, IsDigits(strings.TrimPrefix(top, "-")) && IsDigits(bottom)
	}
	whole, fraction, hasPoint := strings.Cut(s, string(point))
	s = whole
	if strings.ContainsAny(whole, ",. '") {
		var ok bool
		s, ok = Ungrouped(whole)
		if !ok {
			return 0, false
		}
	}
	if hasPoint {
		s += "." + fraction
	}
	if strings.ContainsAny(s, "xX_") {
		return 0, false
	}
	if k := strings.IndexAny(s, "dD"); k > 0 && (hasPoint || strings.ContainsAny(s[k:], "+-")) {
		s = s[:k] + "e" + s[k+1:]
	}
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// DecimalMark returns the mark that s can only be read with, or 0.
func DecimalMark(s string) byte {
	if !strings.ContainsAny(s, ".,") {
		return 0
	}
	s = plainSpelling(s)
	_, isPoint := readAs(s, '.')
	switch _, isComma := readAs(s, ','); {
	case isPoint == isComma:
		return 0
	case isPoint:
		return '.'
	}
	return ','
}
