package tablefile

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Numbers reads the values of one table, all with the same decimal mark.
type Numbers struct {
	*input.File
	delimiter byte
	Mark      byte
	// Settled says that a value, or the user, has ruled out the other mark.
	Settled bool
	// doubt is the first value, such as 1,234, that was read before that.
	doubt     string
	doubtLine int
	// unclear is the first value for which isUnclearInSheet holds and the user has not chosen.
	unclear  string
	sawWhole bool
	// Missing are the user's spellings of a missing value.
	Missing []string
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// Numbers chooses the decimal mark from the sample's cells in those columns.
func (t *Table) Numbers(columns []int) *Numbers {
	n := &Numbers{File: t.File, delimiter: t.Delimiter, Mark: '.'}
	var points, commas int
	budget := 20_000
	for _, r := range t.Head {
		for _, c := range columns[:min(len(columns), budget)] {
			budget--
			if cell := t.Bare(r, c); n.bearsOnMark(cell) && !slices.Contains(t.Options.Missing, cell) {
				_, point := lex.ParseNumber(cell, '.')
				_, comma := lex.ParseNumber(cell, ',')
				if point && !comma {
					points++
				} else if comma && !point {
					commas++
				}
			}
		}
	}
	if commas > points || commas+points == 0 && t.Options.Decimal == "comma" && t.Delimiter != ',' {
		n.Mark = ','
	}
	n.Settled = commas+points > 0 || t.Options.Decimal != "" && t.Delimiter != ','
	return n
}

// bearsOnMark leaves out a workbook's own numbers, which always have a point.
func (n *Numbers) bearsOnMark(cell string) bool {
	return strings.Contains(cell, ",") || n.Workbook == nil && strings.Contains(cell, ".")
}

// Read returns a cell's value, NaN if it is missing, or false if it is neither.
func (n *Numbers) Read(cell string, line int) (float64, bool) {
	if n.Workbook != nil && n.Mark == ',' && isUnclearInSheet(cell) {
		return n.readUnclear(cell, line)
	}
	if n.Settled && n.Missing == nil {
		if value, ok := lex.PlainNumber(cell, n.Mark); ok {
			return value, true
		}
	}
	if cell == "" || lex.SpelledAs(cell, n.Missing...) {
		return math.NaN(), true
	}
	if !n.bearsOnMark(cell) {
		if value, ok := lex.PlainNumber(cell, '.'); ok {
			n.sawWhole = true
			return value, true
		}
	}
	value, ok := lex.ParseNumber(cell, n.Mark)
	switch {
	case ok && n.Settled:
		return value, true
	case lex.IsMissing(cell):
		return math.NaN(), true
	case lex.IsSheetError(cell):
		if n.First("sheet error") {
			n.Warn(line, "spreadsheet errors such as %s were read as missing values", cell)
		}
		return math.NaN(), true
	case n.Settled:
		return 0, false
	}
	return n.weigh(cell, line)
}

// isUnclearInSheet recognises 1.234 among text with decimal commas, where it may be a stored number or more text.
func isUnclearInSheet(cell string) bool {
	stored, isStored := lex.PlainNumber(cell, '.')
	text, isText := lex.ParseNumber(cell, ',')
	return isStored && isText && stored != text
}

func (n *Numbers) readUnclear(cell string, line int) (float64, bool) {
	// A stored number has no zero at its end.
	if strings.HasSuffix(cell, "0") || n.Options.Decimal == "comma" {
		return lex.ParseNumber(cell, ',')
	}
	if n.unclear == "" && n.Options.Decimal == "" {
		n.unclear, n.doubtLine = cell, line
	}
	return lex.PlainNumber(cell, '.')
}

// weigh reads a cell while the decimal mark is open.
func (n *Numbers) weigh(cell string, line int) (float64, bool) {
	value, ok := lex.ParseNumber(cell, n.Mark)
	other, otherOK := lex.ParseNumber(cell, otherMark(n.Mark))
	switch {
	case ok && otherOK && value != other:
		hasComma := strings.Contains(cell, ",")
		if hasComma && n.doubt == "" && n.Options.Decimal == "comma" {
			n.Mark, n.Settled = ',', true
			return other, true
		}
		if n.doubt == "" || hasComma && !strings.Contains(n.doubt, ",") {
			n.doubt, n.doubtLine = strings.Clone(cell), line
		}
	case ok && !otherOK:
		n.Settled = true
	case !ok && otherOK && n.doubt == "":
		n.Mark, n.Settled = otherMark(n.Mark), true
		return other, true
	}
	return value, ok
}

// Refuse explains a cell that read did not take.
func (n *Numbers) Refuse(cell string, line int, column string) *input.Error {
	where := lex.Quote(cell) + " in column " + lex.Quote(column)
	if _, ok := lex.ParseNumber(cell, otherMark(n.Mark)); ok {
		if !n.Settled {
			return input.SetDecimal.Settles(n.Fail(input.ErrAmbiguous, line, "%s has a decimal comma, but %s on line %d was read with a point", where, lex.Quote(n.doubt), n.doubtLine),
				"comma")
		}
		return n.Fail(input.ErrFormat, line, "%s does not have the decimal mark %q of the other numbers", where, string(n.Mark))
	}
	if value, _ := strconv.ParseFloat(cell, 64); math.IsInf(value, 0) {
		return n.Fail(input.ErrFormat, line, "%s is not a finite number", where)
	}
	return n.Fail(input.ErrFormat, line, "%s is not a number", where)
}

// Finish reports a decimal mark that the whole table left open.
func (n *Numbers) Finish() error {
	if n.unclear != "" {
		return input.SetDecimal.Settles(n.Fail(input.ErrAmbiguous, n.doubtLine, "the sheet has numbers as text with decimal commas, so the point in %s may separate thousands", lex.Quote(n.unclear)),
			"comma if it does, or --decimal point")
	}
	if n.Settled || n.doubt == "" || n.Options.Decimal == "point" {
		return nil
	}
	if !strings.Contains(n.doubt, ",") {
		// Only a spreadsheet would put points between thousands, and then small values have none.
		if n.delimiter == ',' || n.delimiter == ' ' {
			return nil
		}
		if n.delimiter != ';' && !n.sawWhole {
			n.Warn(n.doubtLine, "the point in %s was read as a decimal mark; if it separates thousands, use --%s comma", lex.Quote(n.doubt), input.SetDecimal.Flag)
			return nil
		}
	}
	return input.SetDecimal.Settles(n.Fail(input.ErrAmbiguous, n.doubtLine, "%s may have a decimal mark or a thousands separator, and no other number tells which", lex.Quote(n.doubt)),
		"point or --decimal comma")
}
