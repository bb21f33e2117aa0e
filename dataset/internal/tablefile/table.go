package tablefile

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/parquetfile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// Row is a line of a table. Its cells are valid until the next row is read.
type Row struct {
	Cells []string
	// Size is the row's length in the file, in bytes.
	Line, Size int
	comment    bool
	// afterGap says that an empty row stands above.
	afterGap bool
}

// Cell is empty for a column that the row lacks.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Used is the width of the row without empty cells at its end.
func (r Row) Used() int {
	n := len(r.Cells)
	for n > 0 && lex.Trim(r.Cells[n-1]) == "" {
		n--
	}
	return n
}

// Table streams the rows of delimited text or a sheet, after a look at the first of them.
type Table struct {
	*input.File
	Source func() (Row, error)
	// sheet is nil unless the table is one.
	sheet *sheet
	// Fields and parquet are nil unless the table is a Parquet file.
	Fields  []parquetfile.Field
	parquet *parquetfile.Reader
	// keeps, if set, picks the rows to read.
	keeps func(Row) bool
	// Delimiter is 0 if the table is not text.
	Delimiter byte
	// Head is the sample's rows of data, and complete says that there are no others.
	Head     []Row
	Complete bool
	// Header is nil if there is none. Caption is the comment above the data that could best serve as one.
	Header, Caption []string
	HeaderLine      int
	// Above holds the other rows and comments above the data.
	Above    [][]string
	comments []Row
	// top is the first sample, before any row was taken off it.
	top []Row
	// Kinds has an entry for each column, and so has units if any column's cells carry one.
	Kinds []Kind
	units []string
	// OfSignals says that the table is no graph, so that it may have times, units in its cells and summaries.
	OfSignals bool
	// ValueColumn is that of a long table if its other parts stand to the left, and otherwise 0. A repeated header may rename it.
	ValueColumn int
	// GapLine is the first row of data that has an empty row above it.
	GapLine int
	// DeclaredDirected says that a comment calls the graph directed, as those of SNAP do.
	DeclaredDirected bool
	// margin is the number of empty columns left of the table, which are cut off.
	margin int
	// MayHaveTotals says that the first cell names its row, so that "Total" there is not one end of an edge.
	MayHaveTotals bool
}

// Open starts on a workbook or a Parquet file, or else on the lines.
func Open(in *input.File, l *input.Lines) (*Table, error) {
	if l == nil && in.IsParquet() {
		return openParquet(in)
	}
	t := &Table{File: in}
	if in.Workbook != nil {
		var err error
		if t.sheet, err = openSheet(in); err != nil {
			return nil, err
		}
		t.Source = t.sheet.next
	} else {
		d, err := newDelimited(l)
		if err != nil {
			return nil, err
		}
		t.Source, t.Delimiter = d.next, d.delimiter
	}
	return t, t.ReadHead()
}

// fillSample reads rows until the sample is full or the table ends.
func (t *Table) fillSample() error {
	var s input.Sample
	for _, r := range t.Head {
		s.Add(r.Size)
	}
	for !s.Full() && !t.Complete {
		r, err := t.nextFilled()
		if t.Complete = errors.Is(err, io.EOF); t.Complete {
			break
		} else if err != nil {
			return err
		}
		r.Cells = slices.Clone(r.Cells)
		t.Head = append(t.Head, r)
		s.Add(r.Size)
	}
	return nil
}

// ReadHead takes the first sample from the Source.
func (t *Table) ReadHead() error {
	if err := t.fillSample(); err != nil {
		return err
	}
	if len(t.Head) == 0 {
		return t.Fail(input.ErrFormat, 0, "the file is empty, or holds only comments")
	}
	// Without a header, an empty column may be a node with no values.
	if first := t.Head[0]; slices.ContainsFunc(first.Cells, func(cell string) bool { return t.KindOf(cell) == Textual }) {
		for lex.All(t.Head, func(r Row) bool { return r.Cell(t.margin) == "" }) {
			t.margin++
		}
		for i := range t.Head {
			t.Head[i].Cells = t.Head[i].Cells[t.margin:]
		}
	}
	t.top = slices.Clone(t.Head)
	return nil
}

// nextFilled passes over comments and empty rows.
func (t *Table) nextFilled() (Row, error) {
	for gap := false; ; {
		r, err := t.Source()
		switch {
		case err != nil:
			return r, err
		case r.Used() == 0:
			gap = gap || !r.comment
		case !r.comment:
			if (Row{Cells: r.Cells[:min(t.margin, len(r.Cells))]}).Used() > 0 {
				return r, t.Fail(input.ErrFormat, r.Line, "there is a cell to the left of the table")
			}
			r.afterGap, r.Cells = gap, r.Cells[t.margin:]
			if t.keeps == nil || t.keeps(r) {
				return r, nil
			}
		case t.keepComment(r), len(t.Head) == 0:
		case len(r.Cells) == len(t.Head[len(t.Head)-1].Cells) && lex.IsNumber(r.Cells[r.Used()-1]) && t.First("comment"):
			t.Warn(r.Line, "rows that start with a comment mark were skipped; if one is data, put its first cell in quotes")
		}
	}
}

// Width is the number of columns.
func (t *Table) Width() int { return len(t.Kinds) }

// Name is that of a column in messages.
func (t *Table) Name(column int) string {
	if t.Header != nil && t.Header[column] != "" {
		return t.Header[column]
	}
	return strconv.Itoa(column + 1)
}

// Column finds the column that a setting gives by name, or by number from 1.
func (t *Table) Column(s input.Setting, name string) (int, error) {
	if c := slices.Index(t.Header, name); c >= 0 {
		return c, nil
	}
	if c := slices.IndexFunc(t.Header, func(h string) bool { return lex.Fold(h) == lex.Fold(name) }); c >= 0 {
		return c, nil
	}
	if c, err := strconv.Atoi(name); err == nil && c >= 1 && c <= t.Width() {
		return c - 1, nil
	}
	names := make([]string, t.Width())
	for c := range names {
		names[c] = t.Name(c)
	}
	return 0, s.Settles(t.Fail(input.ErrFormat, t.HeaderLine, "there is no column %s among %s", lex.Quote(name), lex.List(names)), "with one of these")
}

// Columns is Column for several names. One that no column has may be a list with commas. Empty names are passed over.
func (t *Table) Columns(s input.Setting, names ...string) (columns []int, _ error) {
	for _, list := range names {
		parts := []string{list}
		if _, err := t.Column(s, list); err != nil || list == "" {
			parts = strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
		}
		for _, name := range parts {
			c, err := t.Column(s, name)
			if err != nil {
				return nil, err
			} else if !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
	}
	return columns, nil
}

// Sampled returns a column's cells in the sample.
func (t *Table) Sampled(column int) []string {
	cells := make([]string, len(t.Head))
	for i, r := range t.Head {
		cells[i] = r.Cell(column)
	}
	return cells
}

// Each calls visit with every row of data, cut or filled to the table's width.
func (t *Table) Each(visit func(Row) error) error {
	rows, timeColumn := 0, t.timeColumn()
	take := func(r Row) (err error) {
		if r.afterGap && rows > 0 && t.GapLine == 0 {
			t.GapLine = r.Line
		}
		if !t.isPlainlyData(r, timeColumn) && t.isAside(r) {
			return nil
		}
		if r.Cells, err = t.fitted(r); err != nil {
			return err
		}
		rows++
		return visit(r)
	}
	// Rows that look like a footer are held back, and taken after all if data follows.
	const longestFooter = 1000 // Bounds the memory for them.
	var footer []Row
	for i := 0; i < len(t.Head) || !t.Complete; i++ {
		var r Row
		var err error
		if i < len(t.Head) {
			r = t.Head[i]
		} else if r, err = t.nextFilled(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if footer == nil && !t.isPlainlyData(r, timeColumn) && t.opensFooter(r) || footer != nil && len(footer) < longestFooter && !t.endsFooter(r) {
			r.Cells = slices.Clone(r.Cells)
			footer = append(footer, r)
			continue
		}
		for _, held := range footer {
			if err := take(held); err != nil {
				return err
			}
		}
		footer = nil
		if err := take(r); err != nil {
			return err
		}
	}
	if rows == 0 {
		return t.noData()
	}
	t.warnOfFooter(footer)
	return nil
}

func (t *Table) noData() error {
	return t.Fail(input.ErrFormat, t.HeaderLine, "there is a header but no data below it")
}

func (t *Table) fitted(r Row) ([]string, error) {
	switch width := t.Width(); {
	case len(r.Cells) == width:
		return r.Cells, nil
	case r.Used() > width:
		e := t.Fail(input.ErrFormat, r.Line, "the row has %s, but the table has %s", lex.Count(r.Used(), "cell"), lex.Count(width, "column"))
		if t.Delimiter == ',' || t.Delimiter == ' ' {
			e.Message += "; a cell with the delimiter " + strconv.Quote(string(t.Delimiter)) + " in it needs quotes"
		}
		return nil, e
	case len(r.Cells) > width:
		return r.Cells[:width], nil
	case t.Workbook != nil:
		return append(r.Cells, make([]string, width-len(r.Cells))...), nil
	default:
		return nil, t.Fail(input.ErrFormat, r.Line, "the row has %s, but the table has %s; is the file cut short, or a missing value not marked?",
			lex.Count(len(r.Cells), "cell"), lex.Count(width, "column"))
	}
}

// HasFractions reports whether a leading row has a number that is not whole.
func (t *Table) HasFractions() bool {
	return slices.ContainsFunc(t.Head, func(r Row) bool { return slices.ContainsFunc(r.Cells, lex.IsFraction) })
}

// Names is Name for several columns.
func (t *Table) Names(columns []int) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = t.Name(c)
	}
	return names
}

// SuggestDelimiter completes the error for a table whose cells may not have been told apart. It names
// the flag only if another delimiter would split the last row of the sample.
func (t *Table) SuggestDelimiter(e *input.Error) error {
	if t.Delimiter == 0 {
		return e
	}
	text := strings.Join(t.Head[len(t.Head)-1].Cells, "")
	for _, name := range []string{"tab", "semicolon", "pipe", "comma", "space"} {
		if d := delimiters[name]; d != t.Delimiter && name != t.Options.Delimiter && strings.IndexByte(text, d) > 0 && (d != ' ' || !timelabel.IsTime(text)) {
			return input.SetDelimiter.Settles(e, name+" if that parts its cells")
		}
	}
	e.Message += "; cells must be parted by commas, semicolons, tabs, pipes or spaces"
	return e
}
