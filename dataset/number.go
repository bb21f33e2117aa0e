package dataset

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// plainNumber reads digits with an optional sign, decimal mark and exponent.
func plainNumber(s string, mark byte) (value float64, ok bool) {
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

// parseNumber also reads thousands separators, typographic forms and accountants' negatives.
func parseNumber(s string, mark byte) (float64, bool) {
	if value, ok := plainNumber(s, mark); ok {
		return value, true
	}
	if s == "" || len(s) > 100 || s[0] >= 'A' && s[0] <= 'z' {
		return 0, false
	}
	s = typography.Replace(width.Narrow.String(strings.TrimSpace(s)))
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
	value, ok := plainNumber(sign+s, mark)
	return value, ok
}

// isGrouped recognises groups of thousands, and the Indian 12,34,567.
func isGrouped(groups []string) bool {
	last := len(groups) - 1
	inner := func(size int) bool {
		return len(groups[0]) <= size && all(groups[1:last], func(g string) bool { return len(g) == size })
	}
	return all(groups, isDigits) && groups[0][0] != '0' && len(groups[last]) == 3 && (inner(3) || inner(2))
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// anyNumber reads a number with whichever decimal mark suits it.
func anyNumber(s string) (float64, bool) {
	if value, ok := parseNumber(s, '.'); ok {
		return value, true
	}
	return parseNumber(s, ',')
}

func isNumber(s string) bool {
	_, ok := anyNumber(s)
	return ok
}

func spelledAs(s string, spellings ...string) bool {
	return slices.ContainsFunc(spellings, func(spelling string) bool { return len(s) == len(spelling) && strings.EqualFold(s, spelling) })
}

func isMissing(s string) bool {
	return s == "" || spelledAs(trim(s), "", "NA", "N/A", "NaN", "-NaN", "null", "-", "#N/A", "#NA", "<NA>", "None", "n.a.", "--", "–", "—", "?", ".", `\N`, "missing", "#NV")
}

func isSheetError(s string) bool {
	return spelledAs(s, "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
}

// numbers reads the values of one table, all with the same decimal mark.
type numbers struct {
	*input
	delimiter byte
	mark      byte
	// settled says that a value, or the user, has ruled out the other mark.
	settled bool
	// doubt is the first value, such as 1,234, that was read before that.
	doubt     string
	doubtLine int
	// unclear is the first value for which isUnclearInSheet holds and the user has not chosen.
	unclear  string
	sawWhole bool
	// missing are the user's spellings of a missing value.
	missing []string
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// numbers chooses the decimal mark from the sample's cells in those columns.
func (t *table) numbers(columns []int) *numbers {
	n := &numbers{input: t.input, delimiter: t.delimiter, mark: '.'}
	var points, commas int
	budget := 20_000
	for _, r := range t.head {
		for _, c := range columns[:min(len(columns), budget)] {
			budget--
			if cell := r.cell(c); n.bearsOnMark(cell) && !slices.Contains(t.options.Missing, cell) {
				_, point := parseNumber(cell, '.')
				_, comma := parseNumber(cell, ',')
				if point && !comma {
					points++
				} else if comma && !point {
					commas++
				}
			}
		}
	}
	if commas > points || commas+points == 0 && t.options.Decimal == "comma" && t.delimiter != ',' {
		n.mark = ','
	}
	n.settled = commas+points > 0 || t.options.Decimal != "" && t.delimiter != ','
	return n
}

// bearsOnMark leaves out a workbook's own numbers, which always have a point.
func (n *numbers) bearsOnMark(cell string) bool {
	return strings.Contains(cell, ",") || n.workbook == nil && strings.Contains(cell, ".")
}

// read returns a cell's value, NaN if it is missing, or false if it is neither.
func (n *numbers) read(cell string, line int) (float64, bool) {
	if n.workbook != nil && n.mark == ',' && isUnclearInSheet(cell) {
		return n.readUnclear(cell, line)
	}
	if n.settled && n.missing == nil {
		if value, ok := plainNumber(cell, n.mark); ok {
			return value, true
		}
	}
	if cell == "" || spelledAs(cell, n.missing...) {
		return math.NaN(), true
	}
	if !n.bearsOnMark(cell) {
		if value, ok := plainNumber(cell, '.'); ok {
			n.sawWhole = true
			return value, true
		}
	}
	value, ok := parseNumber(cell, n.mark)
	switch {
	case ok && n.settled:
		return value, true
	case isMissing(cell):
		return math.NaN(), true
	case isSheetError(cell):
		if n.first("sheet error") {
			n.warn(line, "spreadsheet errors such as %s were read as missing values", cell)
		}
		return math.NaN(), true
	case n.settled:
		return 0, false
	}
	return n.weigh(cell, line)
}

// isUnclearInSheet recognises 1.234 among text with decimal commas, where it may be a stored number or more text.
func isUnclearInSheet(cell string) bool {
	stored, isStored := plainNumber(cell, '.')
	text, isText := parseNumber(cell, ',')
	return isStored && isText && stored != text
}

func (n *numbers) readUnclear(cell string, line int) (float64, bool) {
	// A stored number has no zero at its end.
	if strings.HasSuffix(cell, "0") || n.options.Decimal == "comma" {
		return parseNumber(cell, ',')
	}
	if n.unclear == "" && n.options.Decimal == "" {
		n.unclear, n.doubtLine = cell, line
	}
	return plainNumber(cell, '.')
}

// weigh reads a cell while the decimal mark is open.
func (n *numbers) weigh(cell string, line int) (float64, bool) {
	value, ok := parseNumber(cell, n.mark)
	other, otherOK := parseNumber(cell, otherMark(n.mark))
	switch {
	case ok && otherOK && value != other:
		hasComma := strings.Contains(cell, ",")
		if hasComma && n.doubt == "" && n.options.Decimal == "comma" {
			n.mark, n.settled = ',', true
			return other, true
		}
		if n.doubt == "" || hasComma && !strings.Contains(n.doubt, ",") {
			n.doubt, n.doubtLine = strings.Clone(cell), line
		}
	case ok && !otherOK:
		n.settled = true
	case !ok && otherOK && n.doubt == "":
		n.mark, n.settled = otherMark(n.mark), true
		return other, true
	}
	return value, ok
}

// refuse explains a cell that read did not take.
func (n *numbers) refuse(cell string, line int, column string) *Error {
	where := quote(cell) + " in column " + quote(column)
	if _, ok := parseNumber(cell, otherMark(n.mark)); ok {
		if !n.settled {
			return n.fail(ErrAmbiguous, line, "%s has a decimal comma, but %s on line %d was read with a point", where, quote(n.doubt), n.doubtLine).
				settledBy(setDecimal, "comma")
		}
		return n.fail(ErrFormat, line, "%s does not have the decimal mark %q of the other numbers", where, string(n.mark))
	}
	if value, _ := strconv.ParseFloat(cell, 64); math.IsInf(value, 0) {
		return n.fail(ErrFormat, line, "%s is not a finite number", where)
	}
	return n.fail(ErrFormat, line, "%s is not a number", where)
}

// finish reports a decimal mark that the whole table left open.
func (n *numbers) finish() error {
	if n.unclear != "" {
		return n.fail(ErrAmbiguous, n.doubtLine, "the sheet has numbers as text with decimal commas, so the point in %s may separate thousands", quote(n.unclear)).
			settledBy(setDecimal, "comma if it does, or --decimal point")
	}
	if n.settled || n.doubt == "" || n.options.Decimal == "point" {
		return nil
	}
	if !strings.Contains(n.doubt, ",") {
		// Only a spreadsheet would put points between thousands, and then small values have none.
		if n.delimiter == ',' || n.delimiter == ' ' {
			return nil
		}
		if n.delimiter != ';' && !n.sawWhole {
			n.warn(n.doubtLine, "the point in %s was read as a decimal mark; if it separates thousands, use --%s comma", quote(n.doubt), setDecimal.flag)
			return nil
		}
	}
	return n.fail(ErrAmbiguous, n.doubtLine, "%s may have a decimal mark or a thousands separator, and no other number tells which", quote(n.doubt)).
		settledBy(setDecimal, "point or --decimal comma")
}
