package dataset

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
)

// row is a line of a table. Its cells are valid until the next row is read.
type row struct {
	cells []string
	// size is the row's length in the file, in bytes.
	line, size int
	comment    bool
	// afterGap says that an empty row stands above.
	afterGap bool
}

func (r row) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// used is the width of the row without empty cells at its end.
func (r row) used() int {
	n := len(r.cells)
	for n > 0 && trim(r.cells[n-1]) == "" {
		n--
	}
	return n
}

// table streams the rows of delimited text or a sheet, after a look at the first of them.
type table struct {
	*input
	source func() (row, error)
	// delimiter is 0 if the table is not text.
	delimiter byte
	// head is the sample's rows of data, and complete says that there are no others.
	head     []row
	complete bool
	// header is nil if there is none. Caption is the last comment above the data, which may serve as one.
	header, caption []string
	headerLine      int
	// kinds has an entry for each column.
	kinds []kind
	// gapLine is the first row of data that has an empty row above it.
	gapLine int
	// declaredDirected says that a comment calls the graph directed, as those of SNAP do.
	declaredDirected bool
	// margin is the number of empty columns left of the table, which are cut off.
	margin int
	// mayHaveTotals says that the first cell names its row, so that "Total" there is not one end of an edge.
	mayHaveTotals bool
}

// openTable starts on a workbook, or else on the lines.
func openTable(in *input, l *lines) (*table, error) {
	t := &table{input: in}
	if in.workbook != nil {
		var err error
		if t.source, err = openSheet(in); err != nil {
			return nil, err
		}
	} else {
		d, err := newDelimited(l)
		if err != nil {
			return nil, err
		}
		t.source, t.delimiter = d.next, d.delimiter
	}
	return t, t.readHead()
}

func (t *table) readHead() error {
	for s := (sample{}); !s.full(); {
		r, err := t.nextFilled()
		if errors.Is(err, io.EOF) {
			t.complete = true
			break
		} else if err != nil {
			return err
		}
		r.cells = slices.Clone(r.cells)
		t.head = append(t.head, r)
		s.add(r.size)
	}
	if len(t.head) == 0 {
		return t.fail(ErrFormat, 0, "the file is empty, or holds only comments")
	}
	// Without a header, an empty column may be a node with no values.
	if first := t.head[0]; slices.ContainsFunc(first.cells, func(cell string) bool { return t.kindOf(cell) == textual }) {
		for all(t.head, func(r row) bool { return r.cell(t.margin) == "" }) {
			t.margin++
		}
		for i := range t.head {
			t.head[i].cells = t.head[i].cells[t.margin:]
		}
	}
	return nil
}

// nextFilled passes over comments and empty rows.
func (t *table) nextFilled() (row, error) {
	for gap := false; ; {
		r, err := t.source()
		switch {
		case err != nil:
			return r, err
		case r.used() == 0:
			gap = gap || !r.comment
		case !r.comment:
			if (row{cells: r.cells[:min(t.margin, len(r.cells))]}).used() > 0 {
				return r, t.fail(ErrFormat, r.line, "there is a cell to the left of the table")
			}
			r.afterGap, r.cells = gap, r.cells[t.margin:]
			return r, nil
		case len(t.head) == 0:
			t.caption = slices.Clone(r.cells)
			t.declaredDirected = t.declaredDirected || strings.HasPrefix(r.cells[0], "Directed")
		case len(r.cells) == len(t.head[len(t.head)-1].cells) && isNumber(r.cells[r.used()-1]) && t.first("comment"):
			t.warn(r.line, "rows that start with a comment mark were skipped; if one is data, put its first cell in quotes")
		}
	}
}

func (t *table) width() int { return len(t.kinds) }

// name is that of a column in messages.
func (t *table) name(column int) string {
	if t.header != nil && t.header[column] != "" {
		return t.header[column]
	}
	return strconv.Itoa(column + 1)
}

// column finds the column that a setting gives by name, or by number from 1.
func (t *table) column(s setting, name string) (int, error) {
	if c := slices.Index(t.header, name); c >= 0 {
		return c, nil
	}
	if c := slices.IndexFunc(t.header, func(h string) bool { return fold(h) == fold(name) }); c >= 0 {
		return c, nil
	}
	if c, err := strconv.Atoi(name); err == nil && c >= 1 && c <= t.width() {
		return c - 1, nil
	}
	names := make([]string, t.width())
	for c := range names {
		names[c] = t.name(c)
	}
	return 0, t.fail(ErrFormat, t.headerLine, "there is no column %s among %s", quote(name), list(names)).settledBy(s, "with one of these")
}

// sampled returns a column's cells in the sample.
func (t *table) sampled(column int) []string {
	cells := make([]string, len(t.head))
	for i, r := range t.head {
		cells[i] = r.cell(column)
	}
	return cells
}

// each calls visit with every row of data, cut or filled to the table's width.
func (t *table) each(visit func(row) error) error {
	rows := 0
	for i := 0; i < len(t.head) || !t.complete; i++ {
		var r row
		var err error
		if i < len(t.head) {
			r = t.head[i]
		} else if r, err = t.nextFilled(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if r.afterGap && rows > 0 && t.gapLine == 0 {
			t.gapLine = r.line
		}
		if t.isAside(r, rows == 0) {
			continue
		}
		if r.cells, err = t.fitted(r); err != nil {
			return err
		}
		if err := visit(r); err != nil {
			return err
		}
		rows++
	}
	if rows == 0 {
		return t.noData()
	}
	return nil
}

func (t *table) noData() error {
	return t.fail(ErrFormat, t.headerLine, "there is a header but no data below it")
}

// isAside recognises, and reports, a repeated header, a row of totals, a footnote, and at the top of a
// table of dates a row of facts about the nodes.
func (t *table) isAside(r row, atTop bool) bool {
	first := r.cells[0]
	if first != "" && first[0]-'0' <= 9 {
		return false
	}
	if t.header != nil && first == t.header[0] && slices.Equal(r.cells[:min(len(r.cells), t.width())], t.header) && !isNumber(first) {
		if t.first("header") {
			t.note(r.line, "the header is repeated here, and was skipped")
		}
		return true
	}
	// In a column of text, a word may well be an ID or a label.
	typed := t.kinds[0] == numeric || t.kinds[0] == temporal
	if !typed && !t.mayHaveTotals && r.cell(1) != "" || isMissing(first) || isNumber(first) {
		return false
	}
	isTotal := summaryNames.has(first) && r.used() > 1 && (r.cell(1) == "" || t.kinds[0] == numeric && isNumber(r.cell(1)))
	if t.mayHaveTotals {
		isTotal = summaryNames.has(first) && (typed || strings.Contains(strings.ToLower(first), "total"))
	}
	isRemark := typed && (t.mayHaveTotals || len(r.cells) == 1) && r.used() == 1 && t.width() > 1 && strings.Contains(first, " ") && !hasUnit(first) && !isTime(first)
	isFact := atTop && t.kinds[0] == temporal && t.mayHaveTotals && !strings.ContainsAny(first, "0123456789")
	if isTotal || isRemark || isFact || isFootnote(r) {
		t.warnOfAside(r)
		return true
	}
	return false
}

// isFootnote recognises a row such as "Source: the operator".
func isFootnote(r row) bool { return r.used() == 1 && strings.Contains(r.cells[0], ": ") }

func (t *table) warnOfAside(r row) {
	const most = 20
	if len(t.notes) < most {
		t.warn(r.line, "the row %s is not data, and was skipped", quote(r.cells[0]))
	} else if t.first("aside") {
		t.warn(r.line, "more rows that are not data, like %s, were skipped", quote(r.cells[0]))
	}
}

func (t *table) fitted(r row) ([]string, error) {
	switch width := t.width(); {
	case len(r.cells) == width:
		return r.cells, nil
	case r.used() > width:
		e := t.fail(ErrFormat, r.line, "the row has %s, but the table has %s", count(r.used(), "cell"), count(width, "column"))
		if t.delimiter == ',' || t.delimiter == ' ' {
			e.Message += "; a cell with the delimiter " + strconv.Quote(string(t.delimiter)) + " in it needs quotes"
		}
		return nil, e
	case len(r.cells) > width:
		return r.cells[:width], nil
	case t.workbook != nil:
		return append(r.cells, make([]string, width-len(r.cells))...), nil
	default:
		return nil, t.fail(ErrFormat, r.line, "the row has %s, but the table has %s; is the file cut short, or a missing value not marked?",
			count(len(r.cells), "cell"), count(width, "column"))
	}
}
