package dataset

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/sniff"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
)

// Record is a row of a table, read by its schema. It is valid until the next one is read.
type Record struct {
	Line int
	// Cells has the text of every column.
	Cells []string
	// Node is made of the keys, and Variable is the cell of that role. Each is empty where the schema has none.
	Node, Variable string
	// Values has a number, or NaN, for each column whose role is RoleValue.
	Values []float64
}

// decoder turns the rows of a table into records by a schema. It guesses nothing about their columns.
type decoder struct {
	*tablefile.Table
	schema                        *Schema
	keys, variable, values, empty []int
	// selected are the columns that Options.Where tests.
	selected []int
	numbers  *tablefile.Numbers
	record   Record
}

// openTable starts on a table of signals with the pinned schema, or else with a guess. The graph, which may be nil,
// tells which cells are IDs. After a failed guess the decoder holds as much of the schema as there is.
func openTable(in *input.File, g *gsp.Graph) (*decoder, error) {
	var l *input.Lines
	if in.IsText() {
		l = input.NewLines(in)
		if format, err := input.TextFormat(l); err != nil {
			return nil, err
		} else if format != "" {
			return nil, in.Fail(ErrFormat, 0, "this is %s, not a table of signals", format)
		}
	}
	rows, err := tablefile.Open(in, l)
	if err != nil {
		return nil, err
	}
	if rows.OfSignals = true; in.Options.Schema != nil {
		err = rows.Pin(in.Options.Schema)
	} else {
		err = sniff.Header(rows, g)
	}
	if err != nil {
		return nil, err
	}
	return newDecoder(rows, g)
}

// newDecoder takes a table that is at its first row of data.
func newDecoder(rows *tablefile.Table, g *gsp.Graph) (*decoder, error) {
	t := &decoder{Table: rows, schema: rows.Describe()}
	var lacking, err error
	if t.selected, lacking, err = t.Select(); err != nil {
		return nil, err
	}
	if pinned := t.Options.Schema; pinned != nil {
		*t.schema = *pinned
		t.schema.Columns = slices.Clone(pinned.Columns)
		for c, column := range pinned.Columns {
			if column.Unit != "" {
				t.SetUnit(c, column.Unit)
			}
		}
	} else {
		err = sniff.Roles(t.schema, rows, g, t.selected)
	}
	switch layout := t.schema.Layout; {
	case lacking != nil && (layout == schema.Long || layout == schema.DayARow):
		return t, lacking
	case err != nil:
		return t, err
	case lacking != nil:
		// It may be meant for the other file of a case.
		t.Warn(0, "--%s names a column that this table lacks, and that condition was ignored", input.SetWhere.Flag)
	}
	t.keys, t.variable, t.values, t.empty = t.schema.With(RoleKey), t.schema.With(RoleVariable), t.schema.With(RoleValue), t.schema.With(RoleEmpty)
	t.numbers, t.record.Values = t.signalNumbers(t.values), make([]float64, len(t.values))
	// Every source has its own codes.
	if flags := slices.DeleteFunc(t.schema.With(RoleFlag), func(c int) bool { return slices.Contains(t.selected, c) }); len(flags) > 0 {
		t.Note(t.HeaderLine, "%s taken for quality flags, which were not applied: %s", lex.Count(len(flags), "column"), lex.Few(t.Names(flags)))
	}
	return t, nil
}

// collect reads the whole table.
func (t *decoder) collect(g *gsp.Graph) (*signalFile, error) {
	switch t.schema.Layout {
	case schema.Wide:
		return t.collectWide()
	case schema.Transposed:
		return t.collectTransposed()
	}
	return t.collectLong(g)
}

// decode reads a row that has the table's width.
func (t *decoder) decode(r tablefile.Row) (_ *Record, err error) {
	record := &t.record
	record.Line, record.Cells = r.Line, r.Cells
	record.Node, record.Variable = joinCells(r.Cells, t.keys, t.schema.KeySeparator), joinCells(r.Cells, t.variable, "")
	for j, c := range t.values {
		var ok bool
		if record.Values[j], ok = t.numbers.Read(t.Bare(r, c), r.Line); !ok {
			if record.Values[j], err = t.readMarked(r, c); err != nil {
				return nil, err
			}
		}
	}
	for _, c := range t.empty {
		if !lex.IsMissing(r.Cells[c]) {
			return nil, t.Fail(ErrFormat, r.Line, "column %d holds %s but has no name in the header", c+1, lex.Quote(r.Cells[c]))
		}
	}
	return record, nil
}

// each calls visit with every record, and then completes the schema with what the cells have settled.
func (t *decoder) each(visit func(*Record) error) error {
	err := t.Each(func(r tablefile.Row) error {
		record, err := t.decode(r)
		if err != nil {
			return err
		}
		return visit(record)
	})
	if err != nil {
		return err
	}
	if t.schema.Layout != schema.Long || len(t.values) == 1 {
		t.NoteUnits(t.values)
	}
	for _, c := range t.values {
		t.schema.Columns[c].Unit = t.Unit(c)
	}
	if t.numbers.Settled {
		t.schema.Decimal = map[byte]string{'.': "point", ',': "comma"}[t.numbers.Mark]
	}
	return t.numbers.Finish()
}

func joinCells(cells []string, columns []int, separator string) (text string) {
	for k, c := range columns {
		if k > 0 {
			text += separator
		}
		text += lex.UnescapeCell(cells[c])
	}
	return text
}

// labelColumns starts those columns, with no cells yet.
func (t *decoder) labelColumns(columns []int) []timelabel.Column {
	labels := make([]timelabel.Column, len(columns))
	for k, c := range columns {
		column := t.schema.Columns[c]
		if labels[k] = (timelabel.Column{Header: column.Name, Time: column.Role == RoleTime, Main: column.Main}); t.Header == nil {
			labels[k].Header = "time"
		}
	}
	return labels
}

func appendLabels(labels []timelabel.Column, columns []int, r *Record) {
	for k, c := range columns {
		labels[k].Cells = append(labels[k].Cells, strings.Clone(lex.UnescapeCell(r.Cells[c])))
	}
}

// expectedRows is the likely height of the table, within the limit.
func (t *decoder) expectedRows(width int) int {
	return max(1, min(t.ExpectedRows(), t.Options.Limits.Cells/width))
}

// checkHeight refuses a large table with more cells than the limit, before it is parsed.
func (t *decoder) checkHeight(width int) error {
	if most := t.Options.Limits.Cells / width; t.IsTallerThan(most) {
		return t.Fail(ErrLimit, 0, "over %d rows of %s are more than the limit of %d cells", most, lex.Count(width, "value"), t.Options.Limits.Cells)
	}
	return nil
}

// signalNumbers reads values with the user's spellings of a missing one. Sentinels that are numbers are blanked later.
func (t *decoder) signalNumbers(columns []int) *tablefile.Numbers {
	n := t.Numbers(columns)
	for _, spelling := range t.Options.Missing {
		if _, plain := lex.PlainNumber(spelling, n.Mark); !plain || !n.Settled {
			n.Missing = append(n.Missing, lex.Trim(spelling))
		}
	}
	return n
}

// readMarked reads a cell that is no plain number: one with the mark of a footnote. It explains any other.
func (t *decoder) readMarked(r tablefile.Row, column int) (float64, error) {
	n, cell := t.numbers, t.Bare(r, column)
	if bare := strings.TrimRight(cell, "*#†"); bare != cell && lex.IsNumber(bare) {
		if value, ok := n.Read(bare, r.Line); ok {
			if t.First("marked") {
				t.Warn(r.Line, "values with a mark, such as %s, were read without it", lex.Quote(cell))
			}
			return value, nil
		}
	}
	e := n.Refuse(cell, r.Line, t.Name(column))
	if _, unit := lex.SplitUnit(cell); unit != "" {
		e.Message += fmt.Sprintf("; a unit is dropped only if all of a column's cells have the same one, which %s is not", lex.Quote(unit))
	} else if !lex.IsNumber(cell) {
		return 0, input.SetMissing.Settles(e, lex.Quote(cell)+" if it marks a missing value")
	}
	return 0, e
}
