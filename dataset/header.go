package dataset

import (
	"slices"
	"strings"
)

// kind is what a cell, or most of a column, holds.
type kind uint8

const (
	blank kind = iota
	numeric
	temporal
	textual
)

func (t *table) kindOf(cell string) kind {
	switch {
	case cell == "":
		return blank
	case isNumber(cell):
		return numeric
	case isMissing(cell) || isSheetError(cell) || spelledAs(cell, t.options.Missing...):
		return blank
	case isTime(cell):
		return temporal
	}
	return textual
}

// classify sets the kinds of that many columns from some of the rows.
func (t *table) classify(rows []row, width int) {
	t.kinds = make([]kind, width)
	stride := 1 + len(rows)/64
	for c := range t.kinds {
		var votes [textual + 1]int
		for i := 0; i < len(rows); i += stride {
			votes[t.kindOf(rows[i].cell(c))]++
		}
		for i := 0; i < len(rows) && stride > 1 && votes[numeric]+votes[temporal]+votes[textual] == 0; i++ {
			votes[t.kindOf(rows[i].cell(c))]++
		}
		votes[blank] = 0
		t.kinds[c] = kind(slices.Index(votes[:], slices.Max(votes[:])))
	}
}

// fit counts a row's cells that agree, and that disagree, with their columns of numbers or times.
func (t *table) fit(r row) (fits, misfits int) {
	for c, k := range t.kinds[:min(len(t.kinds), mostNamedColumns)] {
		if k != numeric && k != temporal {
			continue
		}
		if own := t.kindOf(r.cell(c)); own == k {
			fits++
		} else if own != blank {
			misfits++
		}
	}
	return fits, misfits
}

// isTitle recognises a line of text, or a name and its value, that is narrower than the table.
func (t *table) isTitle(r row) bool {
	used := r.used()
	narrow := used < t.width() && (used <= 2 || t.workbook == nil && len(r.cells) < t.width()-1)
	return narrow && t.kindOf(r.cells[0]) == textual
}

func (t *table) isData(r row) bool {
	fits, misfits := t.fit(r)
	first := t.kindOf(r.cells[0])
	return !t.isTitle(r) && (misfits == 0 || fits > 0 && first == t.kinds[0] && first != textual)
}

// findHeader takes titles, the header and a row of units off the sample. Named recognises a header by
// its words, and isData the first row below it. If the first row could be data, there is no header.
func (t *table) findHeader(named func(cells []string) bool, isData func(row) bool) error {
	for last := len(t.head) - 1; t.complete && last > 1 && isFootnote(t.head[last]); last-- {
		t.warnOfAside(t.head[last])
		t.head = t.head[:last]
	}
	body := t.head[len(t.head)/2:]
	t.classify(body, usualWidth(body))
	t.skip(t.preface(named, isData))
	end := 0
	for end < len(t.head) && !isData(t.head[end]) {
		end++
	}
	const deepest = 100
	for i, r := range t.head[:min(len(t.head), deepest)] {
		if fits, _ := t.fit(r); named(r.cells) && (!t.isTitle(r) || r.used() > 1 && i == 0) {
			end = max(end, i+1)
			break
		} else if fits > 0 && i >= end && r.used() > 1 {
			break
		}
	}
	at := t.bestHeader(t.head[:end], named)
	skip := at
	if at < 0 {
		// With no header to confirm it, only what is plainly not data is a title.
		skip = 0
		for i, r := range t.head[:min(end, len(t.head)-1)] {
			if t.head[i+1].afterGap || i == skip && (r.used() == 1 || strings.Contains(r.cells[0], ":")) {
				skip = i + 1
			}
		}
	}
	t.skip(skip)
	if at >= 0 || len(t.head) > 1 && t.head[0].used() == t.width()-1 && len(t.head[0].cells) < t.width() && t.lacksNumbers(t.head[0]) {
		return t.promote()
	}
	width := 0
	for _, r := range t.head {
		width = max(width, r.used())
	}
	if t.workbook == nil {
		width = min(width, len(t.head[0].cells))
	}
	t.classify(t.head, width)
	if len(t.caption) == width && named(t.caption) {
		t.header = t.caption
	}
	return nil
}

// preface counts the first rows if they start with words, and an empty row parts them from a header of another width.
func (t *table) preface(named func([]string) bool, isData func(row) bool) int {
	const longest = 30
	for i := 1; i < min(len(t.head)-1, longest) && t.kindOf(t.head[i-1].cells[0]) == textual; i++ {
		r := t.head[i]
		if r.afterGap && !t.isTitle(r) && (named(r.cells) || !isData(r) && !t.isUnits(r)) &&
			all(t.head[:i], func(above row) bool { return above.used() != r.used() && len(above.cells) != len(r.cells) }) && t.workbook == nil {
			return i
		}
	}
	return 0
}

func (t *table) skip(rows int) {
	if rows > 0 {
		first := t.head[0]
		t.note(first.line, "skipped %s above the table, starting with %s", count(rows, "row"), quote(strings.Join(first.cells[:min(3, first.used())], " ")))
		t.head = t.head[rows:]
	}
}

// usualWidth is the greatest width in use among the rows, if those with stray cells are left out.
func usualWidth(rows []row) int {
	lengths := make([]int, len(rows))
	for i, r := range rows {
		lengths[i] = len(r.cells)
	}
	slices.Sort(lengths)
	width := 1
	for _, r := range rows {
		width = max(width, min(r.used(), lengths[len(lengths)/2]))
	}
	return width
}

// lacksNumbers reports whether a row has words where the table has numbers, and no numbers.
func (t *table) lacksNumbers(r row) bool {
	fits, misfits := t.fit(r)
	return fits == 0 && misfits > 0
}

// bestHeader picks the row with most distinct cells, since groups and units repeat. It returns -1 if all are titles.
func (t *table) bestHeader(rows []row, named func([]string) bool) int {
	best, bestScore := -1, 0
	for i, r := range rows {
		isShortHeader := r.used() > 1 && named(r.cells) && !slices.ContainsFunc(r.cells, isTime)
		if r.used() == 1 && t.width() > 1 && i < len(rows)-1 || t.isTitle(r) && !isShortHeader {
			continue
		}
		fits, _ := t.fit(r)
		if fits > 0 && best >= 0 && !named(r.cells) && (!r.afterGap || !t.hasWordsForNumbers(r)) {
			break
		}
		score := 4 * distinct(r.cells[:min(len(r.cells), t.width(), mostNamedColumns)])
		if named(r.cells) {
			score += 2
		}
		if r.afterGap {
			score++
		}
		if score > bestScore {
			best, bestScore = i, score
		}
		if fits > 0 && named(r.cells) {
			break
		}
	}
	return best
}

// hasWordsForNumbers looks right of the first column, which may hold IDs of any kind.
func (t *table) hasWordsForNumbers(r row) bool {
	_, misfits := t.fit(row{cells: append([]string{""}, r.cells[1:min(len(r.cells), mostNamedColumns)]...)})
	return misfits > 0
}

// distinct counts the different cells that are not empty.
func distinct(cells []string) int {
	seen := make(map[string]struct{}, len(cells))
	for _, cell := range cells {
		if cell != "" {
			seen[cell] = struct{}{}
		}
	}
	return len(seen)
}

// promote makes the first row the header.
func (t *table) promote() error {
	header := t.head[0]
	t.head, t.headerLine = t.head[1:], header.line
	if source, target := edgeEnds(header.cells); min(source, target) >= 0 && source < t.width() {
		t.kinds[source] = textual // A word among numbered nodes is an ID, not a unit.
	}
	if len(t.head) > 1 && (t.isUnits(t.head[0]) || timeNames.has(header.cells[0]) && all(t.head[0].cells, isMissing)) {
		t.warn(t.head[0].line, "the row below the header has no numbers, and was skipped as a row of units")
		t.head = t.head[1:]
	}
	if len(t.head) == 0 {
		return t.noData()
	}
	names := header.cells
	// The reader of text with spaces makes one cell of a date and its clock time.
	if c := slices.Index(t.kinds, temporal); t.delimiter == ' ' && c >= 0 && c+1 < len(names) && len(names) == len(t.head[0].cells)+1 && strings.Contains(t.head[0].cell(c), " ") {
		names = slices.Replace(names, c, c+2, names[c]+" "+names[c+1])
	}
	if t.workbook == nil && t.hasRowNames(names) {
		t.note(header.line, "the header is one cell short, so the first column was read as row names")
		names = append([]string{""}, names...)
	}
	width := row{cells: names}.used()
	for _, r := range t.head {
		if t.workbook != nil || r.used() <= len(names) {
			width = max(width, r.used())
		}
	}
	t.header = make([]string, width)
	for c := range min(width, len(names)) {
		t.header[c] = unescapeCell(names[c])
	}
	t.classify(t.head, width)
	return nil
}

// demote makes the header a row of data again.
func (t *table) demote() {
	if t.header != nil && t.headerLine > 0 {
		t.head = slices.Insert(t.head, 0, row{cells: t.header, line: t.headerLine})
	}
	t.header, t.headerLine = nil, 0
}

// hasRowNames recognises the tables of R, whose header has no cell above the names of the rows.
func (t *table) hasRowNames(header []string) bool {
	if timeNames.find(header) == 0 || sourceNames.find(header) == 0 && t.delimiter != ' ' ||
		!all(t.head, func(r row) bool { return len(r.cells) == len(header)+1 }) || all(t.head, func(r row) bool { return r.used() <= len(header) }) {
		return false
	}
	names := t.sampled(0)
	for i, name := range names {
		if value, ok := anyNumber(name); ok && value != float64(i+1) {
			return false
		}
	}
	return distinct(names) == len(names) && (sourceNames.find(header) != 0 || names[0] == "1" && !isNumber(t.head[0].cell(1)))
}

// isUnits recognises a row with words above the numbers, and neither an ID nor a time of its own.
func (t *table) isUnits(r row) bool {
	for c, cell := range r.cells[:min(len(r.cells), t.width())] {
		// A unit may be in brackets, and a Markdown table has a rule here.
		isID := t.kinds[c] == textual && !isMissing(cell) && strings.IndexAny(cell, "([") != 0 && !strings.Contains(cell, "---")
		if isID || slices.ContainsFunc(strings.Fields(cell), isNumber) {
			return false
		}
	}
	if all(r.cells, isMissing) {
		// Without a column of IDs or times, this is a snapshot with no values.
		return r.cells[0] == "" && (slices.Contains(t.kinds, textual) || slices.Contains(t.kinds, temporal))
	}
	if all(r.cells, func(cell string) bool { return cell == "" || strings.Contains(cell, "---") }) && r.cell(1) != "" {
		return true
	}
	return t.lacksNumbers(r) && !slices.ContainsFunc(r.cells, func(cell string) bool { return spelledAs(cell, "inf", "-inf", "infinity") })
}
