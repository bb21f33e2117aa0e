package dataset

import (
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// category is a further column of a long table that may say which variable a row holds.
type category struct {
	column int
	// named says that its name is a usual one for that.
	named  bool
	values []string
	// codes has a position in values, from 1, for each reading. It is nil once there are too many values.
	codes []uint8
}

// categories returns the columns to watch, the likeliest first.
func (t *signalTable) categories(c longColumns) (found []*category) {
	for _, names := range []lex.Vocabulary{lex.VariableNames, lex.LevelNames, nil} {
		for column, k := range t.Kinds[:min(t.Width(), lex.MostNamedColumns)] {
			taken := column == c.node || column == c.value || slices.Contains(c.times, column) || slices.Contains(t.selected, column) ||
				slices.ContainsFunc(found, func(other *category) bool { return other.column == column })
			if taken || t.isFlag(column) || slices.ContainsFunc(t.Sampled(column), lex.IsFraction) && !lex.LevelNames.Has(t.name(column)) {
				continue
			}
			if names.Mentions(t.name(column)) || names == nil && k == tablefile.Textual {
				found = append(found, &category{column: column, named: lex.VariableNames.Mentions(t.name(column)) && k == tablefile.Textual, codes: []uint8{}})
			}
		}
	}
	return found
}

func (c *category) add(r tablefile.Row) {
	if c.codes == nil {
		return
	}
	i := slices.Index(c.values, r.Cells[c.column])
	if i < 0 {
		if i = len(c.values); i == math.MaxUint8 {
			c.codes = nil
			return
		}
		c.values = append(c.values, strings.Clone(r.Cells[c.column]))
	}
	c.codes = append(c.codes, uint8(i+1))
}

// clashes counts the readings whose node and time an earlier one had in another category, and returns the line of the first.
func (c *category) clashes(readings []reading, snapshots, nodes int) (count, line int) {
	seen := make([]uint8, snapshots*nodes)
	for i, r := range readings {
		if cell := &seen[int(r.snapshot)*nodes+int(r.node)]; *cell == 0 {
			*cell = c.codes[i]
		} else if *cell != c.codes[i] {
			if count++; count == 1 {
				line = r.line
			}
		}
	}
	return count, line
}

// checkVariables refuses a long table that holds several variables. A few clashes in a column of some other
// name, such as a time zone at a change of the clocks, are left to the rules for repeated times.
func (t *signalTable) checkVariables(categories []*category, readings []reading, snapshots, nodes int) error {
	categories = slices.DeleteFunc(categories, func(c *category) bool { return c.codes == nil || lex.Distinct(c.values) < 2 })
	usage := func(c *category) string { return lex.Argument(t.Name(c.column) + "=" + c.values[0]) }
	for _, c := range categories {
		if count, line := c.clashes(readings, snapshots, nodes); count > 0 && (c.named || 10*count >= len(readings)) {
			return input.SetWhere.Settles(t.Fail(ErrAmbiguous, line, "a node has several values at one time, which column %s tells apart as %s",
				lex.Quote(t.Name(c.column)), lex.List(c.values)), usage(c)+" or another of these")
		}
	}
	if i := slices.IndexFunc(categories, func(c *category) bool { return c.named }); i >= 0 {
		c := categories[i]
		t.Warn(0, "column %s holds %s, which were read as one variable; to keep one, use --%s %s", lex.Quote(t.Name(c.column)), lex.List(c.values), input.SetWhere.Flag, usage(c))
	}
	return nil
}
