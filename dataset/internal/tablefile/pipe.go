package tablefile

import (
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
)

// OpenPipe reads a header, or the rows that a schema skips, and nothing more. A row is then a line.
func OpenPipe(l *input.Lines, s *schema.Schema) (*Table, error) {
	d := &delimited{Lines: l, delimiter: delimiters[l.Options.Delimiter], byLine: true}
	t := &Table{File: l.File, Source: d.next, OfSignals: true}
	skip := 1
	if s != nil {
		skip, t.Header = s.Skip, s.Names()
	}
	for range skip {
		r, err := t.nextFilled()
		if err != nil {
			return nil, err
		}
		r.Cells = slices.Clone(r.Cells)
		t.top, t.Above, t.HeaderLine = append(t.top, r), append(t.Above, r.Cells), r.Line
	}
	t.Delimiter, t.Head = d.delimiter, []Row{{Line: t.HeaderLine + 1}}
	switch {
	case s == nil:
		for _, name := range t.top[0].Cells[:t.top[0].Used()] {
			t.Header = append(t.Header, lex.UnescapeCell(name))
		}
		t.Kinds = make([]Kind, len(t.Header))
	case s.Header && skip > 0 && !t.lists(t.Header):
		return nil, t.notOfSchema()
	default:
		t.Kinds = make([]Kind, len(s.Columns))
	}
	t.Head = nil
	return t, nil
}

// NextRow returns a pipe's next row of data, of the table's width. The first serves as the sample.
func (t *Table) NextRow() (r Row, err error) {
	for r, err = t.nextFilled(); err == nil && t.repeatsHeader(r); {
		r, err = t.nextFilled()
	}
	if err != nil {
		return r, err
	}
	if r.Cells, err = t.fitted(r); err == nil && t.Head == nil {
		t.Head = []Row{{Cells: slices.Clone(r.Cells), Line: r.Line}}
		t.Classify(t.Head, t.Width())
	}
	return r, err
}
