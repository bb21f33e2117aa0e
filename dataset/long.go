package dataset

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// longColumns are the parts of a table with one value a row.
type longColumns struct {
	times       []int
	node, value int
}

// longColumns completes what has been found by the user's settings, by names, or by elimination.
func (t *signalTable) longColumns(times []int, node int) (c longColumns, err error) {
	c = longColumns{times: times, node: node, value: t.namedValueColumn()}
	if t.Options.NodeColumn != "" {
		if c.node, err = t.Column(input.SetNodeColumn, t.Options.NodeColumn); err != nil {
			return c, err
		}
	}
	if t.Options.ValueColumn != "" {
		if c.value, err = t.Column(input.SetValueColumn, t.Options.ValueColumn); err != nil {
			return c, err
		}
	}
	c.times = t.snapshotColumns(times)
	free := func() []int {
		return slices.DeleteFunc(lex.Series(t.Width()), func(k int) bool {
			return k == c.node || k == c.value || slices.Contains(times, k) || slices.Contains(c.times, k)
		})
	}
	if t.Width() == 3 && len(c.times) == 0 {
		c.times = free()[:1]
	}
	if t.Width() == 3 && c.node < 0 && len(free()) > 0 {
		c.node = free()[0]
	}
	switch {
	case len(c.times) == 0:
		return c, input.SetTimeColumn.Settles(t.Fail(ErrAmbiguous, t.HeaderLine, "no column of this long table is named as the time"), "NAME")
	case c.node < 0:
		return c, input.SetNodeColumn.Settles(t.Fail(ErrAmbiguous, t.HeaderLine, "no column of this long table is named as the node"), "NAME")
	case c.value >= 0:
		return c, nil
	}
	candidates := free()
	for _, isUnlikely := range []func(int) bool{
		func(k int) bool { return t.Kinds[k] != tablefile.Numeric }, t.isFlag, t.isRecordNumber, t.describesReading,
		func(k int) bool { return !lex.ValueNames.Mentions(t.name(k)) }, func(k int) bool { return t.describesNode(k, c.node) },
	} {
		if rest := slices.DeleteFunc(slices.Clone(candidates), isUnlikely); len(rest) > 0 {
			candidates = rest
		}
	}
	if len(candidates) != 1 {
		return c, input.SetValueColumn.Settles(t.Fail(ErrAmbiguous, t.HeaderLine, "this looks like a long table with nodes in column %s, but %s could hold the values: %s",
			lex.Quote(t.Name(c.node)), lex.Count(len(candidates), "column"), lex.List(t.Names(candidates))), "NAME, or --layout wide")
	}
	c.value = candidates[0]
	return c, nil
}

// namedValueColumn passes over a column of text with a name such as "measurement". It returns -1 if there is no other.
func (t *signalTable) namedValueColumn() int {
	names := slices.Clone(t.Header)
	for c := range names {
		if t.Kinds[c] == tablefile.Textual && slices.Contains(t.Kinds, tablefile.Numeric) && !slices.ContainsFunc(t.Sampled(c), func(cell string) bool { return cell != "" && lex.HasUnit(cell) }) {
			names[c] = ""
		}
	}
	return lex.ValueNames.Find(names)
}

// describesReading recognises a column of numbers that says where or what a reading is.
func (t *signalTable) describesReading(c int) bool {
	name := t.name(c)
	return slices.Contains(t.selected, c) || lex.LatitudeNames.Mentions(name) || lex.LongitudeNames.Mentions(name) ||
		lex.Vocabulary{"elevation", "altitude", "table"}.Has(name) || lex.Vocabulary{"id", "code"}.Mentions(name)
}

// snapshotColumns leaves out the columns that would part the readings of one snapshot, or that say nothing:
// numbers of rows, times of bookkeeping, local times beside universal ones, and the fixed bounds of a query.
func (t *signalTable) snapshotColumns(times []int) []int {
	chosen, err := t.Column(input.SetTimeColumn, t.Options.TimeColumn)
	if t.Options.TimeColumn == "" || err != nil {
		chosen = -1
	}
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
		func(int) bool { return chosen >= 0 && isWhole(chosen) },
		func(c int) bool { return t.Header != nil && (t.name(c) == "" || lex.RecordNames.Has(t.name(c))) },
		func(c int) bool { return t.Kinds[c] == tablefile.Textual && !varies(c) },
		mentions("change", "changed", "modified", "updated", "created", "received", "inserted", "ingested", "published"),
		func(c int) bool { return mentions("local")(c) && some(mentions("utc", "gmt")) },
		func(c int) bool { return isWhole(c) && !varies(c) && some(varies) },
	} {
		if rest := slices.DeleteFunc(slices.Clone(times), func(c int) bool { return c != chosen && isSpare(c) }); len(rest) > 0 {
			times = rest
		}
	}
	return times
}

// reading is one row of a long table.
type reading struct {
	snapshot, node int32
	line           int
	value          float64
}

func (t *signalTable) readLong(times []int, node int) (*signalFile, error) {
	c, err := t.longColumns(times, node)
	if err != nil {
		return nil, err
	}
	if err := t.checkHeight(1); err != nil {
		return nil, err
	}
	t.Note(0, "read as a long table: time in %s, node in %s, value in %s", lex.List(t.Names(c.times)), lex.Quote(t.Name(c.node)), lex.Quote(t.Name(c.value)))
	labels := make([]LabelColumn, len(c.times))
	for k, column := range c.times {
		if labels[k].Header = "time"; t.Header != nil {
			labels[k].Header = t.Header[column]
		}
	}
	n, nodes, snapshots := t.signalNumbers([]int{c.value}), t.NewRoster(c.node), map[string]int{}
	var readings []reading
	categories := t.categories(c)
	if c.value > max(c.node, slices.Max(c.times)) {
		t.ValueColumn = c.value
	}
	err = t.Each(func(r tablefile.Row) error {
		key := snapshotKey(r, c.times)
		snapshot, ok := snapshots[key]
		if !ok {
			if key == "" {
				return t.Fail(ErrFormat, r.Line, "the time is empty")
			}
			snapshot = len(snapshots)
			snapshots[strings.Clone(key)] = snapshot
			for k, column := range c.times {
				labels[k].Cells = append(labels[k].Cells, strings.Clone(lex.UnescapeCell(r.Cells[column])))
			}
		}
		i, err := nodes.Add(lex.UnescapeCell(r.Cells[c.node]), r.Line)
		if err != nil {
			return err
		}
		value, ok := n.Read(t.Bare(r, c.value), r.Line)
		if !ok {
			if value, err = t.readMarked(n, r, c.value); err != nil {
				return err
			}
		}
		for _, category := range categories {
			category.add(r)
		}
		if len(readings) >= t.Options.Limits.Cells {
			return t.CheckSize(r.Line, len(readings)+1, 1)
		}
		readings = append(readings, reading{int32(snapshot), int32(i), r.Line, value})
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := n.Finish(); err != nil {
		return nil, err
	}
	if err := t.checkVariables(categories, readings, len(snapshots), len(nodes.IDs)); err != nil {
		return nil, err
	}
	t.NoteUnits([]int{c.value})
	t.noteFlags(slices.DeleteFunc(lex.Series(t.Width()), func(k int) bool {
		return k == c.value || k == c.node || slices.Contains(times, k) || !t.isFlag(k)
	}))
	nodes.WarnOfTwins()
	return t.pivot(readings, nodes.IDs, labels)
}
