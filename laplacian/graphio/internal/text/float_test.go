package text

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

// agrees compares ScanFloat with strconv, bit for bit, and reports whether it took the number.
func agrees(t *testing.T, s string) bool {
	got, end, ok := ScanFloat([]byte(s+"\n"), 0, '.')
	if !ok {
		return false
	}
	if want, err := strconv.ParseFloat(s[:end], 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q gave %v, and strconv %v, %v", s, got, want, err)
	}
	return true
}

func TestScanFloatRoundsCorrectly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	const rounds = 20_000
	taken := 0
	for range rounds {
		v := math.Ldexp(rng.NormFloat64(), rng.IntN(1600)-800)
		if agrees(t, strconv.FormatFloat(v, 'g', -1, 64)) {
			taken++
		}
		agrees(t, strconv.FormatFloat(v, 'e', rng.IntN(22), 64))
		agrees(t, strconv.FormatFloat(rng.Float64()/1000, 'f', rng.IntN(25), 64))
		agrees(t, fmt.Sprintf("%de%d", rng.Uint64()>>rng.IntN(64), rng.IntN(700)-350))
		// Halfway between two floats, exactly or to 19 digits.
		low := math.Ldexp(1+rng.Float64(), rng.IntN(80))
		tie := new(big.Float).SetPrec(64).Add(big.NewFloat(low), big.NewFloat(math.Nextafter(low, math.Inf(1))))
		agrees(t, tie.Quo(tie, big.NewFloat(2)).Text('e', 18))
	}
	if taken < rounds*99/100 {
		t.Errorf("only %d of %d ordinary numbers took the fast path", taken, rounds)
	}
}

func FuzzScanFloat(f *testing.F) {
	for _, s := range []string{"-0", "9007199254740993", "9007199254740993.0", "0.000000000000000000001234567890123456789", "1.7976931348623157e308", "9999999999999999999e280", "1e-280", ".5e+3"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) { agrees(t, s) })
}
