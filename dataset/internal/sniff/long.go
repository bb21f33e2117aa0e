package sniff

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// long gives the roles in a table with a node and a time a row, by the user's settings, by names, or by elimination.
func (t *sniffer) long(times []int, node int) error {
	t.schema.Layout = schema.Long
	values, err := t.Columns(input.SetValueColumn, t.Options.ValueColumns()...)
	if err != nil {
		return err
	}
	t.keepSnapshotColumns(times)
	if t.assign(schema.Value, "--"+input.SetValueColumn.Flag+" names it", values...); values == nil && t.namedValueColumn() >= 0 {
		t.assign(schema.Value, "it is named as the value", t.namedValueColumn())
	}
	if err := t.assignKeys(times, node); err != nil {
		return err
	}
	// Three columns are the time, the node and the value, in that order.
	for _, role := range []schema.Role{schema.Time, schema.Key} {
		if free := t.free(times); t.Width() == 3 && t.schema.With(role) == nil && free != nil {
			t.assign(role, "it is the first column that is left", free[0])
		}
	}
	switch {
	case t.schema.With(schema.Time) == nil:
		return input.SetTimeColumn.Settles(t.Fail(input.ErrAmbiguous, t.HeaderLine, "no column of this long table is named as the time"), "NAME")
	case t.schema.With(schema.Key) == nil:
		return input.SetNodeColumn.Settles(t.Fail(input.ErrAmbiguous, t.HeaderLine, "no column of this long table is named as the node"), "NAME")
	case t.schema.With(schema.Value) == nil:
		if err := t.assignValues(t.free(times)); err != nil {
			return err
		}
	}
	return t.assignRest(times)
}

// dayARow gives the roles in a table with a column for each time of day.
func (t *sniffer) dayARow(times []int, node int, clocks []int) error {
	t.schema.Layout = schema.DayARow
	if clocks == nil {
		return t.Fail(input.ErrFormat, t.HeaderLine, "a table with a day a row needs a column of dates, and columns named by their time of day or its number")
	}
	t.keepSnapshotColumns(times)
	if err := t.assignKeys(times, node); err != nil {
		return err
	}
	t.assign(schema.Value, "it is named as a time of day", clocks...)
	return t.assignRest(times)
}

// free returns the columns that have no role yet.
func (t *sniffer) free(times []int) []int {
	return slices.DeleteFunc(t.schema.With(schema.Label), func(c int) bool { return slices.Contains(times, c) })
}

func (t *sniffer) keepSnapshotColumns(times []int) {
	kept := t.snapshotColumns(times)
	for _, c := range times {
		if !slices.Contains(kept, c) {
			t.assign(schema.Label, "it is a time, but not that of the reading", c)
		}
	}
}

// assignKeys takes the columns that the user names, or the one of nodes with those that the graph's IDs need.
func (t *sniffer) assignKeys(times []int, node int) error {
	key, err := t.Columns(input.SetNodeColumn, t.Options.NodeColumns()...)
	slices.Sort(key)
	reason, keys := "--"+input.SetNodeColumn.Flag+" names it", slices.Values([][]int{key})
	if key == nil && node >= 0 {
		key, reason, keys = []int{node}, "its name or its cells are those of nodes", keysWith(node, t.codeColumns(times))
	}
	separator := Separators[0]
	if known, between := t.keyInGraph(keys); known != nil {
		key, separator, reason = known, between, "it holds the graph's IDs"
	}
	if t.assign(schema.Key, reason, key...); len(key) > 1 {
		t.schema.KeySeparator = separator
	}
	return err
}

// assignValues narrows the columns down to the one that holds the readings, or to several if those may be variables.
func (t *sniffer) assignValues(candidates []int) error {
	key, times := t.schema.With(schema.Key), joined(t.Head, t.schema.With(schema.Time), "\x00")
	node, several := slices.Max(key), t.Options.SeveralVariables
	completesKey := func(k int) bool {
		return lex.All(t.Sampled(k), lex.IsCount) && !t.tellsRowsApart(key, times) && t.formsGrid(append(slices.Clone(key), k), times)
	}
	for _, isUnlikely := range []func(int) bool{
		// The first nodes may lack a variable, and no rain may fall in the sample.
		func(k int) bool {
			mayBeBlank := several && t.name(k) != "" || lex.ValueNames.Mentions(t.name(k))
			return t.Kinds[k] != tablefile.Numeric && (t.Kinds[k] != tablefile.Blank || !mayBeBlank)
		},
		t.isFlag, t.isRecordNumber, t.describesReading, completesKey, func(k int) bool { return !lex.ValueNames.Mentions(t.name(k)) },
		func(k int) bool { return t.describesNode(k, node) && (!several || lex.Distinct(t.Sampled(k)) > 1) },
	} {
		if rest := slices.DeleteFunc(slices.Clone(candidates), isUnlikely); len(rest) > 0 {
			candidates = rest
		}
	}
	t.assign(schema.Value, "it is left, and holds readings", candidates...)
	if len(candidates) == 0 || len(candidates) > 1 && !several {
		return input.SetValueColumn.Settles(t.Fail(input.ErrAmbiguous, t.HeaderLine, "this looks like a long table with nodes in column %s, but %s could hold the values: %s",
			lex.Quote(t.Name(node)), lex.Count(len(candidates), "column"), lex.List(t.Names(candidates))), "NAME, or --layout wide")
	}
	return nil
}

// assignRest finds the flags and, if several variables are wanted, a column that names them.
func (t *sniffer) assignRest(times []int) error {
	t.assign(schema.Flag, "it is named as a flag", slices.DeleteFunc(t.free(times), func(c int) bool { return !t.isFlag(c) })...)
	if !t.Options.SeveralVariables || t.schema.Layout == schema.Long && len(t.schema.With(schema.Value)) > 1 {
		return nil
	}
	if name := t.Options.VariableColumn; name != "" {
		chosen, err := t.Columns(input.SetVariableColumn, name)
		t.assign(schema.Variable, "--"+input.SetVariableColumn.Flag+" names it", chosen...)
		return err
	}
	named := slices.DeleteFunc(t.free(times), func(c int) bool {
		return t.Kinds[c] != tablefile.Textual || !lex.VariableNames.Mentions(t.name(c)) || lex.Vocabulary{"unit", "units"}.Mentions(t.name(c))
	})
	if len(named) > 0 {
		varying := slices.IndexFunc(named, func(c int) bool { return lex.Distinct(t.Sampled(c)) > 1 })
		t.assign(schema.Variable, "it is named as the variable", named[max(0, varying)])
	}
	return nil
}

// namedValueColumn passes over a column of text with a name such as "measurement". It returns -1 if there is no other.
func (t *sniffer) namedValueColumn() int {
	names := slices.Clone(t.Header)
	for c := range names {
		if t.Kinds[c] == tablefile.Textual && slices.Contains(t.Kinds, tablefile.Numeric) && !slices.ContainsFunc(t.Sampled(c), func(cell string) bool { return cell != "" && lex.HasUnit(cell) }) {
			names[c] = ""
		}
	}
	return lex.ValueNames.Find(names)
}

// describesReading recognises a column of numbers that says where or what a reading is.
func (t *sniffer) describesReading(c int) bool {
	name := t.name(c)
	return slices.Contains(t.selected, c) || lex.LatitudeNames.Mentions(name) || lex.LongitudeNames.Mentions(name) ||
		lex.Vocabulary{"elevation", "altitude", "table"}.Has(name) || lex.Vocabulary{"id", "code"}.Mentions(name)
}

// snapshotColumns leaves out the columns that would part the readings of one snapshot, or that say nothing:
// numbers of rows, times of bookkeeping, local times beside universal ones, and the fixed bounds of a query.
func (t *sniffer) snapshotColumns(times []int) []int {
	isChosen := func(c int) bool { return t.schema.Columns[c].Main }
	isWhole := func(c int) bool {
		cell := t.Head[0].Cell(c)
		return len(cell) > len("15:04:05.000") && strings.Contains(cell, ":")
	}
	some := func(holds func(int) bool) bool { return slices.ContainsFunc(times, holds) }
	mentions := func(words ...string) func(int) bool {
		return func(c int) bool { return lex.Vocabulary(words).Mentions(t.name(c)) }
	}
	varies := func(c int) bool { return lex.Distinct(t.Sampled(c)) > 1 }
	for _, isSpare := range []func(int) bool{
		func(int) bool { return some(func(c int) bool { return isChosen(c) && isWhole(c) }) },
		func(c int) bool { return t.Header != nil && (t.name(c) == "" || lex.RecordNames.Has(t.name(c))) },
		func(c int) bool { return t.Kinds[c] == tablefile.Textual && !varies(c) },
		mentions("change", "changed", "modified", "updated", "created", "received", "inserted", "ingested", "published"),
		func(c int) bool { return mentions("local")(c) && some(mentions("utc", "gmt")) },
		func(c int) bool { return isWhole(c) && !varies(c) && some(varies) },
	} {
		if rest := slices.DeleteFunc(slices.Clone(times), func(c int) bool { return !isChosen(c) && isSpare(c) }); len(rest) > 0 {
			times = rest
		}
	}
	return times
}
