package sniff

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// wide gives each column of a table with a snapshot a row its role.
func (t *sniffer) wide(times []int) error {
	t.schema.Layout = schema.Wide
	flags := t.flagColumns(times)
	// Without a time, whatever else names the rows may tell their order.
	names := schema.Label
	if len(times) == 0 {
		names = schema.Time
	}
	for c := range t.Kinds {
		_, isFlag := slices.BinarySearch(flags, c)
		switch {
		case slices.Contains(times, c):
		case isFlag:
			t.assign(schema.Flag, "it is named as a flag", c)
		case t.IsIndex(c):
			t.assign(names, "it is the index of a pandas table", c)
		case slices.Contains(t.selected, c) && !t.isClaimed(c):
			t.assign(schema.Label, "rows are chosen by it", c)
		case (len(times) > 0 || c > 0 || lex.RecordNames.Has(t.name(c)) || t.name(c) == "#") && t.isRecordNumber(c):
			t.Note(t.HeaderLine, "column %s counts the rows, and was kept as a label rather than read as a node", lex.Quote(t.Name(c)))
			t.assign(names, "it counts the rows", c)
		case t.isLabelColumn(c, len(times) > 0):
			t.assign(names, "it holds text, or counts up and is no node", c)
		case t.Header != nil && lex.Trim(t.Header[c]) == "":
			t.assign(schema.Empty, "it has no name", c)
		default:
			t.assign(schema.Value, "", c)
		}
	}
	if t.schema.With(schema.Value) == nil {
		return t.SuggestDelimiter(t.Fail(input.ErrFormat, t.Head[0].Line, "no column holds numbers; the first row of data starts with %s", lex.List(t.Head[0].Cells[:min(4, len(t.Head[0].Cells))])))
	}
	t.warnOfKey(times)
	return nil
}

// warnOfKey names the columns of a wide table that, with the time, make each row unique.
func (t *sniffer) warnOfKey(times []int) {
	if t.Options.Layout != "" {
		return
	}
	if key := t.gridKey(times); key != nil {
		t.Warn(t.HeaderLine, "the rows of one time are told apart by %s, which was not used for that; for a part of the time, use --%s %s, and for IDs, --%s %s",
			lex.List(t.Names(key)), input.SetTimeColumn.Flag, lex.Arguments(t.Names(slices.Concat(times, key))), input.SetNodeColumn.Flag, lex.Arguments(t.Names(key)))
	}
}

// transposed gives the roles in a table with a node a row.
func (t *sniffer) transposed() error {
	t.schema.Layout = schema.Transposed
	t.assign(schema.Value, "", lex.Series(t.Width())...)
	if t.Header != nil || t.Kinds[0] == tablefile.Textual {
		t.assign(schema.Key, "it is the first column", 0)
	}
	if t.schema.With(schema.Value) == nil {
		return t.Fail(input.ErrFormat, t.Head[0].Line, "there are no values beside the node IDs")
	}
	if t.Options.Layout == "" {
		t.Note(0, "each row was read as a node; if it is a snapshot, use --%s wide", input.SetLayout.Flag)
	}
	return nil
}

// isLabelColumn recognises a column that is no node although its name does not say so: one of text,
// or a first one that counts up and that the graph does not know.
func (t *sniffer) isLabelColumn(c int, hasTime bool) bool {
	if t.Kinds[c] != tablefile.Textual && (c > 0 || hasTime || t.Options.TimeColumn != "") || t.Header != nil && t.isNode(t.Header[c]) {
		return false
	}
	cells := t.Sampled(c)
	if t.Kinds[c] == tablefile.Textual {
		// Words among numbers, and numbers with changing units, are faults to report.
		if slices.ContainsFunc(cells, lex.IsNumber) || (c > 0 || hasTime) && lex.All(cells, lex.HasUnit) {
			return false
		}
		if c > 0 || hasTime {
			t.Warn(t.HeaderLine, "column %s holds text, and was kept as a label rather than read as a node", lex.Quote(t.Name(c)))
		}
		return true
	}
	values := lex.ParseAll(cells, lex.AnyNumber)
	if t.Width() < 2 || len(values) < 2 || !slices.IsSorted(values) || lex.Distinct(cells) < len(cells) {
		return false
	}
	even := timelabel.IsEven(values) && len(values) > 2
	if t.graph != nil && (t.Header == nil && t.Width() == t.graph.Len()+1 || t.Header != nil && t.mostlyNodes(t.Header[1:]) && (even || lex.NodeNames.Has(t.Header[0]))) {
		t.Warn(t.HeaderLine, "column %s counts up and is not in the graph, so it was read as the time; if it is a node, use --%s none", lex.Quote(t.Name(0)), input.SetTimeColumn.Flag)
		return true
	}
	if even && values[0] == math.Trunc(values[0]) {
		t.Warn(t.HeaderLine, "column %s counts up but was read as a node; if it is the time, use --%s 1", lex.Quote(t.Name(0)), input.SetTimeColumn.Flag)
	}
	return false
}
