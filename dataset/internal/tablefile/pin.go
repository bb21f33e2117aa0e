package tablefile

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
)

// Describe starts a schema with what is known once the header has been found. Every column is a label.
func (t *Table) Describe() *schema.Schema {
	s := &schema.Schema{Header: t.Fields != nil || t.Header != nil && t.lists(t.Header), Columns: make([]schema.Column, t.Width())}
	s.Skip = len(t.rowsAbove())
	for name, delimiter := range delimiters {
		if delimiter == t.Delimiter {
			s.Delimiter = name
		}
	}
	for c := range s.Columns {
		s.Columns[c] = schema.Column{Name: strings.Clone(Row{Cells: t.Header}.Cell(c)), Role: schema.Label}
	}
	return s
}

func (t *Table) rowsAbove() []Row {
	end, _ := slices.BinarySearchFunc(t.top, t.Head[0].Line, func(r Row, line int) int { return r.Line - line })
	return t.top[:end]
}

// lists reports whether a row or comment above the data ends with those names. One that was joined from a
// date and a clock, or follows a lead such as "Fields:", still counts.
func (t *Table) lists(names []string) bool {
	spell := func(cells []string) string {
		var text strings.Builder
		for _, cell := range cells[:Row{Cells: cells}.Used()] {
			if text.Len() > 0 || cell != "" {
				text.WriteString(" " + lex.UnescapeCell(cell))
			}
		}
		return text.String()
	}
	wanted := spell(names)
	return slices.ContainsFunc(slices.Concat(t.rowsAbove(), t.comments), func(r Row) bool { return strings.HasSuffix(spell(r.Cells), wanted) })
}

// Pin takes the header and the rows above the data from a schema, in place of FindHeader.
func (t *Table) Pin(s *schema.Schema) error {
	if s.Skip >= len(t.Head) {
		return t.noData()
	}
	stored := t.Header
	t.Head, t.Header = t.Head[s.Skip:], s.Names()
	for _, r := range slices.Concat(t.rowsAbove(), t.comments) {
		t.Above = append(t.Above, r.Cells)
	}
	if t.Fields != nil && (len(stored) != len(s.Columns) || s.Header && !slices.Equal(stored, t.Header)) || t.Fields == nil && s.Header && !t.lists(t.Header) {
		return t.notOfSchema()
	}
	t.Classify(t.body(), len(s.Columns))
	t.cutFooter()
	t.Classify(t.Head, len(s.Columns))
	if s.Skip > 0 {
		last := t.top[s.Skip-1]
		if fits, misfits := t.fit(last); fits > 0 && misfits == 0 && !slices.Equal(last.Cells[:last.Used()], t.Header) {
			t.Warn(last.Line, "the schema skips this row, which looks like data")
		}
	}
	if t.Head = slices.DeleteFunc(t.Head, t.repeatsHeader); len(t.Head) == 0 {
		return t.noData()
	}
	return nil
}

func (t *Table) notOfSchema() error {
	return t.Fail(input.ErrMismatch, 0, "its columns are not those of the schema, %s", lex.List(t.Header))
}
