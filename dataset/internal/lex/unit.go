package lex

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// SplitUnit parts a cell such as "8.3 °C", "12%" or "$5" into its number and its unit. The unit is empty for any other cell.
func SplitUnit(cell string) (number, unit string) {
	const longest = 20 // Anything longer is a remark.
	if first, size := utf8.DecodeRuneInString(cell); unicode.Is(unicode.Sc, first) {
		number, unit = Trim(cell[size:]), cell[:size]
	} else if at := unitStart(cell); at > 0 {
		number, unit = Trim(cell[:at]), cell[at:]
	}
	if len(unit) > longest || !IsNumber(number) {
		return cell, ""
	}
	return number, unit
}

// unitStart finds the first letter or symbol that is not the e of an exponent, or returns -1.
func unitStart(cell string) int {
	for i, r := range cell {
		if r|0x20 == 'e' && i+1 < len(cell) && strings.IndexByte("+-0123456789", cell[i+1]) >= 0 {
			continue
		}
		if unicode.IsLetter(r) || unicode.In(r, unicode.Sc, unicode.So) || r == '%' || r == '‰' {
			return i
		}
	}
	return -1
}
