package text

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
	"sync"
)

// ScanIndex reads the digits at b[i:] as an integer below 2³¹ with no leading
// zero, and returns where they end. It returns -1 for anything else. Like
// ScanFloat, it relies on a line end to stop it.
func ScanIndex(b []byte, i int) (value int32, end int) {
	start, v := i, uint64(0)
	for ; b[i]-'0' <= 9; i++ {
		v = v*10 + uint64(b[i]-'0')
	}
	if uint(i-start-1) >= 10 || v > math.MaxInt32 || b[start] == '0' && i-start > 1 {
		return -1, i
	}
	return int32(v), i
}

// ScanFloat reads a plain decimal number at b[i:], correctly rounded, and
// returns where it ends. It declines the rare ones that need more care.
func ScanFloat(b []byte, i int, point byte) (value float64, end int, ok bool) {
	negative := b[i] == '-'
	if negative {
		i++
	}
	start, mantissa, exponent := i, uint64(0), 0
	for ; b[i]-'0' <= 9; i++ {
		mantissa = mantissa*10 + uint64(b[i]-'0')
	}
	digits := i - start
	if b[i] == point {
		fraction := i + 1
		mantissa, i = scanDigits(b, fraction, mantissa)
		exponent = fraction - i
		digits -= exponent
	}
	for k := start; digits > 19 && (b[k] == '0' || b[k] == point); k++ {
		if b[k] == '0' {
			digits--
		}
	}
	if digits == 0 || digits > 19 {
		return 0, i, false
	}
	if b[i]|0x20 == 'e' {
		sign, power := 1, 0
		i++
		if b[i] == '-' || b[i] == '+' {
			sign = ',' - int(b[i]) // the comma lies between + and -
			i++
		}
		for start = i; b[i]-'0' <= 9; i++ {
			power = power*10 + int(b[i]-'0')
		}
		if i == start || i > start+4 {
			return 0, i, false
		}
		exponent += sign * power
	}
	switch value, ok = float64(mantissa), true; {
	case exponent == 0 || mantissa == 0:
	case mantissa < 1<<53 && exponent < 0 && -exponent < len(exactPowers):
		value /= exactPowers[-exponent]
	default:
		value, ok = scale(mantissa, exponent)
	}
	if negative {
		value = -value
	}
	return value, i, ok
}

// scanDigits appends the digits at b[i:] to v, eight at a time where it can.
func scanDigits(b []byte, i int, v uint64) (uint64, int) {
	const ones = 0x0101010101010101
	for ; i+8 < len(b); i += 8 {
		word := binary.LittleEndian.Uint64(b[i:]) ^ '0'*ones
		if (word|(word+6*ones))&(0xf0*ones) != 0 {
			break
		}
		word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
		word = (word*100 + word>>16) & 0x0000ffff0000ffff
		v = v*1e8 + (word*10000+word>>32)&0xffffffff
	}
	for ; b[i]-'0' <= 9; i++ {
		v = v*10 + uint64(b[i]-'0')
	}
	return v, i
}

var exactPowers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

// widestPower keeps every product in scale a normal float64.
const widestPower = 280

// power is (high·2⁶⁴ + low)·2^shift, a power of ten rounded down to 128 bits.
type power struct {
	high, low uint64
	shift     int
}

var powers = sync.OnceValue(func() *[2*widestPower + 1]power {
	var table [2*widestPower + 1]power
	const guard = 1100 // bits, more than 10^widestPower has
	one, ten, p := new(big.Int).Lsh(big.NewInt(1), guard), big.NewInt(10), big.NewInt(1)
	leading := func(x *big.Int) power {
		drop := x.BitLen() - 128
		top := x.Rsh(x, uint(drop)).Bytes()
		return power{binary.BigEndian.Uint64(top), binary.BigEndian.Uint64(top[8:]), drop - guard}
	}
	for k := range widestPower + 1 {
		table[widestPower+k] = leading(new(big.Int).Mul(one, p))
		table[widestPower-k] = leading(new(big.Int).Quo(one, p))
		p.Mul(p, ten)
	}
	return &table
})

// scale rounds mantissa·10^exponent by the idea of Eisel and Lemire: the top 128
// bits of the product, short by less than 2, settle it unless they are at a tie.
func scale(mantissa uint64, exponent int) (float64, bool) {
	if exponent < -widestPower || exponent > widestPower {
		return 0, false
	}
	p := &powers()[widestPower+exponent]
	zeros := bits.LeadingZeros64(mantissa)
	high, low := bits.Mul64(mantissa<<zeros, p.high)
	cross, _ := bits.Mul64(mantissa<<zeros, p.low)
	low, carry := bits.Add64(low, cross, 0)
	high += carry
	drop := 10 + high>>63
	half := uint64(1) << (drop - 1)
	if rest := high & (2*half - 1); rest == half && low == 0 || rest == half-1 && low >= math.MaxUint64-1 {
		return 0, false
	}
	rounded := high>>drop + high>>(drop-1)&1
	shift := p.shift + 128 + int(drop) - zeros
	// The leading bit of rounded adds one to the exponent field, or two if rounding overflowed.
	return math.Float64frombits(uint64(shift+52+1022)<<52 + rounded), true
}
