package lex

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// PlainNumber reads digits with an optional sign, decimal mark and exponent.
func PlainNumber(s string, mark byte) (value float64, ok bool) {
	i, digits, markAt := 0, 0, -1
	if s != "" && (s[0] == '-' || s[0] == '+') {
		i++
	}
	var mantissa uint64
	for ; i < len(s); i++ {
		if d := s[i] - '0'; d <= 9 {
			mantissa = 10*mantissa + uint64(d)
			digits++
		} else if s[i] == mark && markAt < 0 {
			markAt = i
			for ; i+8 < len(s); i, digits = i+8, digits+8 {
				eight, ok := eightDigits(s[i+1:])
				if !ok {
					break
				}
				mantissa = 1e8*mantissa + eight
			}
		} else {
			break
		}
	}
	decimals := 0
	if markAt >= 0 {
		decimals = i - markAt - 1
	}
	if digits == 0 || i < len(s) && s[i]|0x20 != 'e' {
		return 0, false
	}
	if i == len(s) && digits < len(powersOfTen) {
		if value = quotient(mantissa, powersOfTen[decimals]); s[0] == '-' {
			value = -value
		}
		return value, true
	}
	if mark != '.' && markAt >= 0 {
		s = s[:markAt] + "." + s[markAt+1:]
	}
	value, err := strconv.ParseFloat(s, 64)
	return value, err == nil && !strings.Contains(s[i:], "_")
}

// eightDigits reads the first eight bytes of s at once, if all are digits: it joins them in pairs, then fours, then all.
func eightDigits(s string) (value uint64, ok bool) {
	const zeros, past9, signs = 0x3030303030303030, 0x4646464646464646, 0x8080808080808080
	word := binary.LittleEndian.Uint64([]byte(s[:8]))
	value = word - zeros
	ok = (value|(word+past9))&signs == 0
	value = (10*value + value>>8) & 0x00ff00ff00ff00ff
	value = (100*value + value>>16) & 0x0000ffff0000ffff
	return (10000*value + value>>32) & 0xffffffff, ok
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// quotient divides by a power of ten with correct rounding.
func quotient(n, power uint64) float64 {
	if n < 1<<53 {
		return float64(n) / float64(power) // Both are exact.
	}
	// The quotient has at least 63 bits, and its last one records a remainder, which breaks ties.
	shiftN, shiftPower := bits.LeadingZeros64(n), bits.LeadingZeros64(power)
	n <<= shiftN
	q, remainder := bits.Div64(n>>1, n<<63, power<<shiftPower)
	return float64(q|min(remainder, 1)) * math.Float64frombits(uint64(1023+shiftPower-shiftN-63)<<52)
}

var typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "D", "e", "d", "e")

// ParseNumber also reads thousands separators, typographic forms and accountants' negatives.
func ParseNumber(s string, mark byte) (float64, bool) {
	if value, ok := PlainNumber(s, mark); ok {
		return value, true
	}
	if s == "" || len(s) > 100 || s[0] >= 'A' && s[0] <= 'z' {
		return 0, false
	}
	if s = strings.TrimSpace(s); !IsASCII(s) || strings.ContainsAny(s, "Dd") {
		s = typography.Replace(width.Narrow.String(s))
	}
	sign := ""
	switch last := len(s) - 1; {
	case last < 1:
	case s[0] == '(' && s[last] == ')':
		sign, s = "-", s[1:last]
	case s[0] == '-' || s[0] == '+':
		sign, s = s[:1], s[1:]
	case s[last] == '-':
		sign, s = "-", s[:last]
	}
	whole, _, _ := strings.Cut(s, string(mark))
	if i := strings.IndexAny(whole, ".,' "); i >= 0 {
		groups := strings.Split(whole, whole[i:i+1])
		if !isGrouped(groups) {
			return 0, false
		}
		s = strings.Join(groups, "") + s[len(whole):]
	}
	value, ok := PlainNumber(sign+s, mark)
	return value, ok
}

// isGrouped recognises groups of thousands, and the Indian 12,34,567.
func isGrouped(groups []string) bool {
	last := len(groups) - 1
	inner := func(size int) bool {
		return len(groups[0]) <= size && All(groups[1:last], func(g string) bool { return len(g) == size })
	}
	return All(groups, IsDigits) && groups[0][0] != '0' && len(groups[last]) == 3 && (inner(3) || inner(2))
}

// IsDigits reports whether s is made of the digits 0 to 9.
func IsDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// AnyNumber reads a number with whichever decimal mark suits it.
func AnyNumber(s string) (float64, bool) {
	if value, ok := ParseNumber(s, '.'); ok {
		return value, true
	}
	return ParseNumber(s, ',')
}

// IsNumber reports whether s is a number under either decimal mark.
func IsNumber(s string) bool {
	_, ok := AnyNumber(s)
	return ok
}

// SpelledAs reports whether s is one of the spellings, in any case.
func SpelledAs(s string, spellings ...string) bool {
	return slices.ContainsFunc(spellings, func(spelling string) bool { return len(s) == len(spelling) && strings.EqualFold(s, spelling) })
}

// IsMissing reports whether s is a usual mark for a gap.
func IsMissing(s string) bool {
	return s == "" || SpelledAs(Trim(s), "", "NA", "N/A", "NaN", "-NaN", "null", "-", "#N/A", "#NA", "<NA>", "None", "n.a.", "--", "---", "–", "—", "?", ".", `\N`, "missing", "#NV")
}

// IsSheetError reports whether s is what a spreadsheet shows for a failed formula.
func IsSheetError(s string) bool {
	return SpelledAs(s, "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
}

// IsFraction reports whether a cell is a number that is not whole.
func IsFraction(cell string) bool {
	value, ok := AnyNumber(cell)
	return ok && value != math.Trunc(value)
}

// IsCount recognises a whole number without a sign, also as 3.0, which is how pandas writes one in a column of floats.
func IsCount(cell string) bool {
	return IsDigits(strings.TrimSuffix(strings.TrimSuffix(cell, ".0"), ",0"))
}

// Atoi reads digits that a pattern has matched. No digits are 0.
func Atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
