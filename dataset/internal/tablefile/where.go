package tablefile

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// condition asks for any of some values in one column.
type condition struct {
	column int
	values []string
	// met says that some row has passed it, and seen lists a few cells that did not.
	met  bool
	seen []string
}

func (c *condition) holds(cell string) bool {
	if slices.ContainsFunc(c.values, func(value string) bool { return sameCell(cell, value) }) {
		c.met = true
		return true
	}
	const most = 50 // More than a message lists, so that it can say that there are others.
	if !c.met && len(c.seen) < most && !slices.Contains(c.seen, cell) {
		c.seen = append(c.seen, strings.Clone(cell))
	}
	return false
}

// sameCell takes 2 for 2.0. Case counts, since m and M may be different flags.
func sameCell(cell, value string) bool {
	if lex.Canonical(cell) == value {
		return true
	}
	a, ok := lex.PlainNumber(cell, '.')
	b, bothOK := lex.PlainNumber(value, '.')
	return ok && bothOK && a == b && lex.IsDigits(cell) != lex.IsDigits(value)
}

// Select keeps the rows that Options.Where asks for, and samples the table again. It returns the columns
// that it tests. A condition on a column that the table lacks is left out, and returned as an error of its own.
func (t *Table) Select() (columns []int, lacking, err error) {
	var conditions []*condition
	for _, text := range t.Options.Where {
		name, value, _ := strings.Cut(text, "=")
		column, err := t.Column(input.SetWhere, lex.Trim(name))
		if err != nil {
			lacking = err
			continue
		}
		if !slices.Contains(columns, column) {
			columns, conditions = append(columns, column), append(conditions, &condition{column: column})
		}
		c := conditions[slices.Index(columns, column)]
		c.values = append(c.values, lex.Canonical(value))
	}
	if conditions == nil {
		return nil, lacking, nil
	}
	matched := false
	t.keeps = func(r Row) bool {
		if len(r.Cells) < t.Width() && t.Workbook == nil || t.Header != nil && r.Cell(columns[0]) == t.Header[columns[0]] {
			return true // A row that is cut short, or a header, is judged as in any table.
		}
		holds := true
		for _, c := range conditions {
			holds = c.holds(r.Cell(c.column)) && holds
		}
		matched = matched || holds
		return holds
	}
	t.Head = slices.DeleteFunc(t.Head, func(r Row) bool { return !t.keeps(r) })
	if err := t.fillSample(); err != nil {
		return nil, nil, err
	}
	if !matched {
		return nil, nil, t.noMatch(conditions)
	}
	t.Classify(t.Head, t.Width())
	return columns, lacking, nil
}

func (t *Table) noMatch(conditions []*condition) error {
	for _, c := range conditions {
		if !c.met {
			return input.SetWhere.Settles(t.Fail(input.ErrMismatch, 0, "no row has %s in column %s, which holds %s", lex.List(c.values), lex.Quote(t.Name(c.column)), lex.List(c.seen)),
				"with one of these")
		}
	}
	return t.Fail(input.ErrMismatch, 0, "no row meets all the conditions of --%s at once", input.SetWhere.Flag)
}
