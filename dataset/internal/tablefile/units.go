package tablefile

import (
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// findUnits makes a column of signals numeric if all its text is numbers with one unit. A first column
// alone is left as text, since labels such as "10 m" are likelier there.
func (t *Table) findUnits(rows []Row) {
	t.units = nil
	for c, k := range t.Kinds {
		if k != Textual || !t.OfSignals {
			continue
		}
		if unit := t.sharedUnit(rows, c); unit != "" {
			t.SetUnit(c, unit)
		}
	}
	if t.Unit(0) != "" && t.Width() > 1 && lex.Distinct(t.units[1:]) == 0 {
		t.Kinds[0], t.units = Textual, nil
	}
}

// SetUnit has a unit dropped from a column's cells.
func (t *Table) SetUnit(column int, unit string) {
	if t.units == nil {
		t.units = make([]string, t.Width())
	}
	t.Kinds[column], t.units[column] = Numeric, unit
}

// sharedUnit returns the unit of the first text that starts like a number, if all other such text has it too
// and makes up most of the column's text.
func (t *Table) sharedUnit(rows []Row, column int) (shared string) {
	words := 0
	for i := 0; i < len(rows); i += 1 + len(rows)/64 {
		cell := rows[i].Cell(column)
		switch _, unit := lex.SplitUnit(cell); {
		case t.KindOf(cell) != Textual:
		case unit == "":
			words++
		case shared != "" && unit != shared:
			return ""
		default:
			shared = unit
			words--
		}
	}
	if words >= 0 {
		return ""
	}
	return shared
}

// Unit returns the unit that a column's cells carry, if they do.
func (t *Table) Unit(column int) string {
	if column < 0 || column >= len(t.units) {
		return ""
	}
	return t.units[column]
}

// Bare returns a cell without its column's unit. A column with no values in the sample takes any unit that another has.
func (t *Table) Bare(r Row, column int) string {
	cell := r.Cell(column)
	if column < 0 || column >= len(t.units) || t.units[column] == "" && t.Kinds[column] != Blank {
		return cell
	}
	number, unit := lex.SplitUnit(cell)
	if t.units[column] == "" && slices.Contains(t.units, unit) {
		t.units[column] = unit
	}
	if unit != t.units[column] {
		return cell
	}
	return number
}

// NoteUnits reports the units that were dropped from those columns.
func (t *Table) NoteUnits(columns []int) {
	var units []string
	for _, c := range columns {
		if unit := t.Unit(c); unit != "" && len(units) < lex.MostNamedColumns && !slices.Contains(units, unit) {
			units = append(units, unit)
		}
	}
	if len(units) == 1 {
		t.Note(0, "the unit %s was dropped from the values", lex.Quote(units[0]))
	} else if len(units) > 1 {
		t.Warn(0, "the columns have different units, %s, which were dropped and not converted", lex.List(units))
	}
}
