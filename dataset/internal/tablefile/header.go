package tablefile

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// Kind is what a cell, or most of a column, holds.
type Kind uint8

// The kinds of cell.
const (
	Blank Kind = iota
	Numeric
	Temporal
	Textual
)

// KindOf tells what a cell holds.
func (t *Table) KindOf(cell string) Kind {
	switch {
	case cell == "":
		return Blank
	case lex.IsNumber(cell):
		return Numeric
	case lex.IsMissing(cell) || lex.IsSheetError(cell) || lex.SpelledAs(cell, t.Options.Missing...):
		return Blank
	case timelabel.IsTime(cell):
		return Temporal
	}
	return Textual
}

// Classify sets the kinds of that many columns from some of the rows.
func (t *Table) Classify(rows []Row, width int) {
	t.Kinds = make([]Kind, width)
	stride := 1 + len(rows)/64
	for c := range t.Kinds {
		var votes [Textual + 1]int
		for i := 0; i < len(rows); i += stride {
			votes[t.KindOf(rows[i].Cell(c))]++
		}
		for i := 0; i < len(rows) && stride > 1 && votes[Numeric]+votes[Temporal]+votes[Textual] == 0; i++ {
			votes[t.KindOf(rows[i].Cell(c))]++
		}
		votes[Blank] = 0
		t.Kinds[c] = Kind(slices.Index(votes[:], slices.Max(votes[:])))
	}
	t.findUnits(rows)
}

// fit counts a row's cells that agree, and that disagree, with their columns of numbers or times.
func (t *Table) fit(r Row) (fits, misfits int) {
	for c, k := range t.Kinds[:min(len(t.Kinds), lex.MostNamedColumns)] {
		if k != Numeric && k != Temporal {
			continue
		}
		if own := t.KindOf(t.Bare(r, c)); own == k {
			fits++
		} else if own != Blank {
			misfits++
		}
	}
	return fits, misfits
}

// IsTitle recognises a line of text, or a name and its value, that is narrower than the table.
func (t *Table) IsTitle(r Row) bool {
	used := r.Used()
	narrow := used < t.Width() && (used <= 2 || t.Workbook == nil && len(r.Cells) < t.Width()-1)
	return narrow && t.KindOf(r.Cells[0]) == Textual
}

// IsData reports whether a row's cells are of their columns' kinds.
func (t *Table) IsData(r Row) bool {
	fits, misfits := t.fit(r)
	first := t.KindOf(r.Cells[0])
	return !t.IsTitle(r) && (misfits == 0 || fits > 0 && first == t.Kinds[0] && first != Textual)
}

// FindHeader takes titles, the header, the rows that belong to it and any footer off the sample. Named recognises a header by
// its words, and isData the first row below it. If the first row could be data, there is no header.
func (t *Table) FindHeader(named func(cells []string) bool, isData func(Row) bool) error {
	if t.Fields != nil {
		return nil
	}
	body := t.body()
	t.Classify(body, usualWidth(body))
	t.cutFooter()
	t.skip(max(t.preface(named, isData), t.tableOfFacts(named), t.preamble(named, len(body[0].Cells))))
	end := 0
	for end < len(t.Head) && !isData(t.Head[end]) {
		end++
	}
	if c := t.timeColumn(); c >= 0 && end+2 < len(t.Head) && t.Head[end].Cell(c) == "" && t.lacksNumbers(t.Head[end+1]) {
		end += 2 // Numbers with no time, above a row of words, are IDs.
	}
	const deepest = 1000 // Half of the sample, so that data is left below.
	for i, r := range t.Head[:min(len(t.Head), deepest)] {
		if fits, _ := t.fit(r); named(r.Cells) && (!t.IsTitle(r) || r.Used() > 1 && i == 0) {
			end = max(end, i+1)
			break
		} else if fits > 0 && i >= end && r.Used() > 1 {
			break
		}
	}
	if t.endsFacts(t.Head[:end], named) {
		t.skip(end - 1)
		end = 1
	}
	at := t.bestHeader(t.Head[:end], named)
	skip := at
	if at < 0 {
		// With no header to confirm it, only what is plainly not data is a title.
		skip = 0
		for i, r := range t.Head[:min(end, len(t.Head)-1)] {
			if t.Head[i+1].afterGap || i == skip && (r.Used() == 1 || strings.Contains(r.Cells[0], ":")) {
				skip = i + 1
			}
		}
	}
	t.skip(skip)
	if at >= 0 || len(t.Head) > 1 && t.Head[0].Used() == t.Width()-1 && len(t.Head[0].Cells) < t.Width() && t.lacksNumbers(t.Head[0]) {
		t.findCaption(named)
		return t.Promote()
	}
	width := 0
	for _, r := range t.Head {
		width = max(width, r.Used())
	}
	if t.Workbook == nil {
		width = min(width, len(t.Head[0].Cells))
	}
	t.Classify(t.Head, width)
	if t.findCaption(named); t.Caption != nil && named(t.Caption) {
		t.Header = t.Caption
	}
	return nil
}

// body returns rows that are surely data: the later half of those with the length that holds most numbers,
// which leaves out long preambles and footers.
func (t *Table) body() []Row {
	numbers, best := map[int]int{}, 0
	for _, r := range t.Head {
		for _, cell := range r.Cells[:min(len(r.Cells), lex.MostNamedColumns)] {
			if startsWithDigit(strings.TrimPrefix(cell, "-")) {
				numbers[len(r.Cells)]++
			}
		}
		if numbers[len(r.Cells)] >= numbers[best] {
			best = len(r.Cells)
		}
	}
	rows := t.Head
	if numbers[best] >= 4*best && t.Workbook == nil {
		rows = slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return len(r.Cells) != best })
	}
	for len(rows) > 2 && isFootnote(rows[len(rows)-1]) {
		rows = rows[:len(rows)-1]
	}
	return rows[len(rows)/2:]
}

// preface counts the first rows if they start with words, and an empty row parts them from a header of another width.
func (t *Table) preface(named func([]string) bool, isData func(Row) bool) int {
	const longest = 30 // A page of titles; further down, an empty row is a gap in the data.
	for i := 1; i < min(len(t.Head)-1, longest) && t.KindOf(t.Head[i-1].Cells[0]) == Textual; i++ {
		r := t.Head[i]
		if r.afterGap && !t.IsTitle(r) && (named(r.Cells) || !isData(r) && !t.isUnits(r)) &&
			lex.All(t.Head[:i], func(above Row) bool { return above.Used() != r.Used() && len(above.Cells) != len(r.Cells) }) && t.Workbook == nil {
			return i
		}
	}
	return 0
}

// tableOfFacts counts the rows of a small table without times, such as the stations' places, if an empty row
// parts it from the header of one that has times.
func (t *Table) tableOfFacts(named func([]string) bool) int {
	c := t.timeColumn()
	at := slices.IndexFunc(t.Head, func(r Row) bool { return r.afterGap || t.KindOf(r.Cell(c)) == Temporal })
	if c < 0 || at < 2 || at == len(t.Head)-1 || t.KindOf(t.Head[at-1].Cells[0]) != Numeric {
		return 0
	}
	if header := t.Head[at]; named(header.Cells) && t.KindOf(header.Cell(c)) == Textual && lex.Distinct(header.Cells) == t.Width() {
		return at
	}
	return 0
}

// preamble counts the rows of other lengths that stand above a header, where there are several.
func (t *Table) preamble(named func([]string) bool, length int) int {
	const shortest = 3 // One or two such rows may be a header of several.
	data := slices.IndexFunc(t.Head, func(r Row) bool {
		fits, misfits := t.fit(r)
		return len(r.Cells) == length && fits > 0 && misfits == 0
	})
	header := data
	for header > 0 && len(t.Head[header-1].Cells) == length {
		header--
	}
	if header < shortest || header == data || t.Workbook != nil || t.IsData(t.Head[header]) ||
		named(t.Head[header-1].Cells) && !t.IsTitle(t.Head[header-1]) || slices.ContainsFunc(t.Head[:header], func(r Row) bool { return t.KindOf(r.Cells[0]) == Temporal }) {
		return 0
	}
	return header
}

// endsFacts reports whether the last of the rows above the data is a header, below facts that hold numbers.
// Where the rows of data have dates, facts may also stand between a header and its units, so it takes a usual name.
func (t *Table) endsFacts(rows []Row, named func([]string) bool) bool {
	if !t.OfSignals || len(rows) < 2 {
		return false
	}
	above, last := rows[:len(rows)-1], rows[len(rows)-1]
	return last.Used() >= t.Width() && lex.Distinct(last.Cells[:t.Width()]) == t.Width() && (named(last.Cells) || t.timeColumn() < 0 && t.lacksNumbers(last)) &&
		slices.ContainsFunc(above, func(r Row) bool { fits, _ := t.fit(r); return fits > 0 }) &&
		!slices.ContainsFunc(above, func(r Row) bool { return named(r.Cells) && !t.IsTitle(r) })
}

func (t *Table) skip(rows int) {
	if rows > 0 {
		first := t.Head[0]
		t.Note(first.Line, "skipped %s above the table, starting with %s", lex.Count(rows, "row"), lex.Quote(strings.Join(first.Cells[:min(3, first.Used())], " ")))
		const mostKept = 20 // Rows with IDs or units stand just above the data.
		for _, r := range t.Head[max(0, rows-mostKept):rows] {
			t.Above = append(t.Above, r.Cells)
		}
		t.Head = t.Head[rows:]
	}
}

// usualWidth is the greatest width in use among the rows, if those with stray cells are left out.
func usualWidth(rows []Row) int {
	lengths := make([]int, len(rows))
	for i, r := range rows {
		lengths[i] = len(r.Cells)
	}
	slices.Sort(lengths)
	width := 1
	for _, r := range rows {
		width = max(width, min(r.Used(), lengths[len(lengths)/2]))
	}
	return width
}

// lacksNumbers reports whether a row has words where the table has numbers, and no numbers.
func (t *Table) lacksNumbers(r Row) bool {
	fits, misfits := t.fit(r)
	return fits == 0 && misfits > 0
}

// bestHeader picks the row with most distinct cells, since groups and units repeat. It returns -1 if all are titles.
func (t *Table) bestHeader(rows []Row, named func([]string) bool) int {
	best, bestScore := -1, 0
	for i, r := range rows {
		isShortHeader := r.Used() > 1 && named(r.Cells) && !slices.ContainsFunc(r.Cells[:min(len(r.Cells), lex.MostNamedColumns)], timelabel.IsTime)
		if r.Used() == 1 && t.Width() > 1 && i < len(rows)-1 || t.IsTitle(r) && !isShortHeader {
			continue
		}
		fits, _ := t.fit(r)
		if fits > 0 && best >= 0 && !named(r.Cells) && (!r.afterGap || !t.hasWordsForNumbers(r)) {
			break
		}
		score := 4 * lex.Distinct(r.Cells[:min(len(r.Cells), t.Width(), lex.MostNamedColumns)])
		if named(r.Cells) {
			score += 2
		}
		if r.afterGap {
			score++
		}
		if score > bestScore {
			best, bestScore = i, score
		}
		if fits > 0 && named(r.Cells) {
			break
		}
	}
	return best
}

// hasWordsForNumbers looks right of the first column, which may hold IDs of any kind.
func (t *Table) hasWordsForNumbers(r Row) bool {
	_, misfits := t.fit(Row{Cells: append([]string{""}, r.Cells[1:min(len(r.Cells), lex.MostNamedColumns)]...)})
	return misfits > 0
}

// Promote makes the first row the header.
func (t *Table) Promote() error {
	header := t.Head[0]
	t.Head, t.HeaderLine = t.Head[1:], header.Line
	if source, target := lex.EdgeEnds(header.Cells); min(source, target) >= 0 && source < t.Width() {
		t.Kinds[source] = Textual // A word among numbered nodes is an ID, not a unit.
	}
	if t.skipSubheaders(header.Cells); len(t.Head) == 0 {
		return t.noData()
	}
	names := t.joinDateAndClock(header.Cells)
	if t.Workbook == nil && t.hasRowNames(names) {
		t.Note(header.Line, "the header is one cell short, so the first column was read as row names")
		names = append([]string{""}, names...)
	}
	width := Row{Cells: names}.Used()
	for _, r := range t.Head {
		if t.Workbook != nil || r.Used() <= len(names) {
			width = max(width, r.Used())
		}
	}
	t.Header = make([]string, width)
	for c := range min(width, len(names)) {
		t.Header[c] = lex.UnescapeCell(names[c])
	}
	if t.Head = slices.DeleteFunc(t.Head, t.repeatsHeader); len(t.Head) == 0 {
		return t.noData()
	}
	t.Classify(t.Head, width)
	return nil
}

// joinDateAndClock joins two names where the reader of text with spaces makes one cell of a date and its clock time.
func (t *Table) joinDateAndClock(names []string) []string {
	if c := slices.Index(t.Kinds, Temporal); t.Delimiter == ' ' && c >= 0 && c+1 < len(names) && len(names) == len(t.Head[0].Cells)+1 && strings.Contains(t.Head[0].Cell(c), " ") {
		return slices.Replace(slices.Clone(names), c, c+2, names[c]+" "+names[c+1])
	}
	return names
}

// Demote makes the header a row of data again.
func (t *Table) Demote() {
	if t.Header != nil && t.HeaderLine > 0 {
		t.Head = slices.Insert(t.Head, 0, Row{Cells: t.Header, Line: t.HeaderLine})
	}
	t.Header, t.HeaderLine = nil, 0
}

// hasRowNames recognises the tables of R, whose header has no cell above the names of the rows.
func (t *Table) hasRowNames(header []string) bool {
	if lex.TimeNames.Find(header) == 0 && t.timeColumn() != 1 || lex.SourceNames.Find(header) == 0 && t.Delimiter != ' ' ||
		!lex.All(t.Head, func(r Row) bool { return len(r.Cells) == len(header)+1 }) || lex.All(t.Head, func(r Row) bool { return r.Used() <= len(header) }) {
		return false
	}
	names := t.Sampled(0)
	for i, name := range names {
		if value, ok := lex.AnyNumber(name); ok && value != float64(i+1) {
			return false
		}
	}
	return lex.Distinct(names) == len(names) && (lex.SourceNames.Find(header) != 0 || names[0] == "1" && !lex.IsNumber(t.Head[0].Cell(1)))
}

// isUnits recognises a row with words above the numbers, and neither an ID nor a time of its own.
func (t *Table) isUnits(r Row) bool {
	for c, cell := range r.Cells[:min(len(r.Cells), t.Width())] {
		// A unit may be in brackets, and a Markdown table has a rule here.
		isID := t.Kinds[c] == Textual && !lex.IsMissing(cell) && strings.IndexAny(cell, "([") != 0 && !strings.Contains(cell, "---")
		if isID || slices.ContainsFunc(strings.Fields(cell), lex.IsNumber) {
			return false
		}
	}
	if lex.All(r.Cells, func(cell string) bool { return cell == "" || strings.Contains(cell, "---") }) && r.Cell(1) != "" {
		return true
	}
	if lex.All(r.Cells, lex.IsMissing) {
		// Without a column of IDs or times, this is a snapshot with no values.
		return r.Cells[0] == "" && (slices.Contains(t.Kinds, Textual) || slices.Contains(t.Kinds, Temporal))
	}
	return t.lacksNumbers(r) && !slices.ContainsFunc(r.Cells, func(cell string) bool { return lex.SpelledAs(cell, "inf", "-inf", "infinity") })
}
