package tablefile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// timeColumn returns the first column of times in a table of signals, or -1.
func (t *Table) timeColumn() int {
	if !t.OfSignals {
		return -1
	}
	return slices.Index(t.Kinds, Temporal)
}

var fieldWidth = regexp.MustCompile(`^(\d+[sdnSDN]|[-=_:+ ]{3,})?$`)

// isSubheader recognises a row between the header and the data: of units, of processing, of field widths
// such as "15s", or of facts about the nodes. Where there are times, it is one that has none.
func (t *Table) isSubheader(r Row, header []string) bool {
	if t.isUnits(r) || lex.TimeNames.Has(header[0]) && lex.All(r.Cells, lex.IsMissing) {
		return true
	}
	if r.Used() > 1 && lex.All(r.Cells, fieldWidth.MatchString) && t.lacksNumbers(r) {
		return true
	}
	c := t.timeColumn()
	if c < 0 && t.OfSignals && t.Kinds[0] == Numeric && (lex.TimeNames.Mentions(header[0]) || lex.CounterNames.Has(header[0])) {
		c = 0
	}
	if c < 0 || t.KindOf(r.Cell(c)) == t.Kinds[c] {
		return false
	}
	cell := r.Cell(c)
	if lex.IsMissing(cell) {
		return t.hasWordsForNumbers(r) && (t.lacksNumbers(r) || r.Cells[0] == "" && !slices.ContainsFunc(r.Cells, lex.IsFraction))
	}
	return !strings.ContainsAny(cell, "0123456789") || t.Kinds[c] == Temporal && len(cell) <= 3 || !startsWithDigit(cell) && t.lacksNumbers(r)
}

// skipSubheaders takes the rows that belong to a header off the sample.
func (t *Table) skipSubheaders(header []string) {
	const most = 20 // More rows of words than that are faulty data.
	for n := 0; n < most && len(t.Head) > 1 && t.isSubheader(t.Head[0], header); n++ {
		r := t.Head[0]
		if fits, _ := t.fit(r); fits > 0 {
			t.warnOfAside(r, "")
		} else if t.First("units") {
			t.Warn(r.Line, "each row with no numbers below the header was skipped as a row of units")
		}
		t.Above, t.Head = append(t.Above, r.Cells), t.Head[1:]
	}
}

func startsWithDigit(cell string) bool { return cell != "" && cell[0]-'0' <= 9 }

// isPlainlyData is a shortcut for the usual row.
func (t *Table) isPlainlyData(r Row, timeColumn int) bool {
	if timeColumn > 0 {
		return len(r.Cell(timeColumn)) > 3 && startsWithDigit(r.Cell(timeColumn))
	}
	return startsWithDigit(r.Cells[0]) && len(r.Cells) > 1 && (timeColumn < 0 || len(r.Cells[0]) > 3)
}

// repeatsHeader recognises the header, or another row from the top, where files were joined.
func (t *Table) repeatsHeader(r Row) bool {
	cells := r.Cells[:r.Used()]
	same := func(other []string) bool { return slices.Equal(cells, other[:Row{Cells: other}.Used()]) }
	if t.Header != nil && !lex.IsNumber(r.Cells[0]) && (same(t.Header) || t.OfSignals && slices.ContainsFunc(t.Above, same)) {
		if t.First("header") {
			t.Note(r.Line, "the header is repeated here, and was skipped")
		}
		return true
	}
	if t.ValueColumn == 0 || t.Header == nil || len(r.Cells) != t.Width() {
		return false
	}
	for c, name := range t.Header[:t.ValueColumn] {
		if r.Cells[c] != name {
			return false
		}
	}
	if t.First("renamed") {
		t.Warn(r.Line, "the header is repeated here with %s for %s, which was taken to be the same variable", lex.Quote(r.Cells[t.ValueColumn]), lex.Quote(t.Header[t.ValueColumn]))
	}
	return true
}

// isAside recognises, and reports, a repeated header, a row of totals and a remark.
func (t *Table) isAside(r Row) bool {
	if t.repeatsHeader(r) {
		return true
	}
	// In a column of text, a word may well be an ID or a label.
	first, typed := r.Cells[0], t.Kinds[0] == Numeric || t.Kinds[0] == Temporal
	if startsWithDigit(first) || !typed && !t.MayHaveTotals && r.Cell(1) != "" || lex.IsMissing(first) || lex.IsNumber(first) {
		return false
	}
	isTotal := lex.SummaryNames.Has(first) && r.Used() > 1 && (r.Cell(1) == "" || t.Kinds[0] == Numeric && lex.IsNumber(r.Cell(1)))
	if t.MayHaveTotals {
		isTotal = lex.SummaryNames.Has(first) && (typed || strings.Contains(strings.ToLower(first), "total"))
	}
	isRemark := typed && (t.MayHaveTotals || len(r.Cells) == 1) && r.Used() == 1 && t.Width() > 1 && strings.Contains(first, " ") && !lex.HasUnit(first) && !timelabel.IsTime(first)
	if isTotal || isRemark || isFootnote(r) {
		t.warnOfAside(r, "")
		return true
	}
	return false
}

// isFootnote recognises a row such as "Source: the operator".
func isFootnote(r Row) bool { return r.Used() == 1 && strings.Contains(r.Cells[0], ": ") }

func (t *Table) warnOfAside(r Row, more string) {
	const most = 20 // A screen of notes.
	if len(t.Notes) < most {
		t.Warn(r.Line, "the row %s is not data, and was skipped%s", lex.Quote(r.Cells[0]), more)
	} else if t.First("aside") {
		t.Warn(r.Line, "more rows that are not data, like %s, were skipped", lex.Quote(r.Cells[0]))
	}
}

var wordOrRule = regexp.MustCompile(`\pL{3}|^\D+$`)

// opensFooter recognises prose, a rule or a summary, but not a row of data that was cut short.
func (t *Table) opensFooter(r Row) bool {
	first, c := r.Cells[0], t.timeColumn()
	if isFootnote(r) {
		return true
	}
	if !t.OfSignals && len(r.Cells) >= t.Width() || t.Width() < 2 || t.KindOf(first) != Textual || !wordOrRule.MatchString(first) {
		return false
	}
	if c > 0 && (startsWithDigit(r.Cell(c)) || t.KindOf(r.Cell(c)) == Temporal) {
		return false
	}
	if r.Used() > 1 {
		fits, _ := t.fit(r)
		isSummary := lex.StatisticNames.Mentions(first) && (c >= 0 || t.Kinds[0] == Numeric)
		return t.OfSignals && isSummary || c >= 0 && (fits == 0 || r.afterGap || len(r.Cells) != t.Width() && t.Workbook == nil)
	}
	isProse := strings.Contains(first, " ") || fieldWidth.MatchString(first)
	if t.Kinds[0] == Textual {
		isCut := slices.ContainsFunc(t.Head, func(other Row) bool {
			return len(other.Cells) > 1 && other.Line != r.Line && strings.HasPrefix(other.Cells[0], first)
		})
		return !isCut && (c >= 0 || isProse && len(r.Cells) < t.Width() && t.Workbook == nil)
	}
	return c >= 0 || isProse && t.Bare(r, 0) == first || t.OfSignals && len(r.Cells) < t.Width() && t.Workbook == nil
}

// endsFooter recognises a row of data, above which nothing is a footer.
func (t *Table) endsFooter(r Row) bool {
	if c := t.timeColumn(); c >= 0 {
		return t.KindOf(r.Cell(c)) == Temporal && r.Used() > 1 || t.KindOf(r.Cell(c)) == Numeric && c == 0 && len(r.Cells) == t.Width()
	}
	return (len(r.Cells) >= t.Width() || t.Workbook != nil) && !t.opensFooter(r) && (t.IsData(r) || !t.OfSignals)
}

// cutFooter takes the footer off a sample that holds the whole table, so that it does not bear on the layout.
func (t *Table) cutFooter() {
	start := len(t.Head)
	for t.Complete && start > 1 && !t.endsFooter(t.Head[start-1]) {
		start--
	}
	for start < len(t.Head) && !t.opensFooter(t.Head[start]) {
		start++
	}
	if start > 1 && start < len(t.Head) {
		t.warnOfFooter(t.Head[start:])
		t.Head = t.Head[:start]
	}
}

func (t *Table) warnOfFooter(rows []Row) {
	if len(rows) == 1 {
		t.warnOfAside(rows[0], "")
	} else if len(rows) > 1 {
		t.warnOfAside(rows[0], " with the "+lex.Count(len(rows)-1, "row")+" below it")
	}
}
