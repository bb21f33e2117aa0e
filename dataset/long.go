package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
)

// reading is one value of a long table. Its snapshot is as written: an index of the cells of the labels.
type reading struct {
	snapshot, node, variable int32
	// row counts the records.
	row   int32
	value float64
}

// longTable collects the readings of a table with a node and a time, or a day, a row.
type longTable struct {
	*decoder
	times     []int
	labels    []timelabel.Column
	snapshots map[string]int
	// clocks are the times of day of the values, if a row is a day.
	clocks []string
	nodes  *input.Roster
	// parts has each node's cells in the columns of the key, and lines each record's line.
	parts     [][]string
	lines     []int
	variables *input.Roster
	readings  []reading
	dropped   []*category
}

func (t *decoder) collectLong(g *gsp.Graph) (*signalFile, error) {
	l := &longTable{decoder: t, times: t.schema.With(RoleTime), snapshots: map[string]int{}, nodes: t.NewRoster(t.keys...), variables: input.NewRoster(t.File), dropped: t.categories()}
	if err := cmp.Or(l.start(), t.checkHeight(len(t.values))); err != nil {
		return nil, err
	}
	if err := t.each(l.add); err != nil {
		return nil, err
	}
	s, err := l.pivotByKey(g)
	if err != nil {
		return nil, err
	}
	said := fmt.Sprintf("read as a long table: time in %s, node in %s, value in %s", lex.List(t.Names(l.times)), lex.List(t.Names(t.keys)), lex.List(t.Names(t.values)))
	if t.schema.Layout == schema.DayARow {
		said = fmt.Sprintf("each row was read as a day: date in %s, times of day in %s", lex.List(t.Names(l.times)), lex.Few(t.Names(t.values)))
	}
	t.Note(0, "%s", said)
	l.nodes.WarnOfTwins()
	if len(l.variables.IDs) > 1 || t.Options.Variables != nil {
		s.variables, s.long = l.variables.IDs, l.shape()
	}
	return s, nil
}

func (l *longTable) start() error {
	l.labels = l.labelColumns(l.times)
	if l.schema.Layout == schema.DayARow {
		l.labels = append(l.labels, timelabel.Column{Header: "period", Time: true, Main: l.labels[0].Main})
		var wraps bool
		if l.clocks, wraps = timelabel.ClocksOfDay(l.Names(l.values)); wraps {
			l.Warn(l.HeaderLine, "the times of day are not in order, and each was taken to be on its row's date")
		}
		if timelabel.IsClock(l.clocks[0]) {
			l.labels[len(l.times)].Header = "time of day"
		}
	} else if len(l.values) == 1 && l.values[0] > slices.Max(slices.Concat(l.keys, l.times)) {
		l.ValueColumn = l.values[0]
	}
	if l.variable == nil && l.schema.Layout == schema.Long {
		for _, name := range l.Names(l.values) {
			if _, err := l.variables.Add(name, l.HeaderLine); err != nil {
				return err
			}
		}
		if len(l.variables.IDs) < len(l.values) {
			return l.Fail(ErrFormat, l.HeaderLine, "two columns of values have the same name, among %s", lex.List(l.Names(l.values)))
		}
	}
	if (len(l.variables.IDs) > 1 || l.variable != nil) && !l.Options.SeveralVariables {
		return input.SetValueColumn.Settles(l.Fail(ErrAmbiguous, l.HeaderLine, "only one variable can be read at a time"), "once, or --where to choose one")
	}
	return nil
}

func (l *longTable) add(r *Record) error {
	first, err := l.snapshot(r)
	if err != nil {
		return err
	}
	if l.keys == nil {
		r.Node = "value" // The days of one meter.
	}
	node, err := l.nodes.Add(r.Node, r.Line)
	if err != nil {
		return err
	}
	if node == len(l.parts) {
		l.parts = append(l.parts, nil)
		for _, c := range l.keys {
			l.parts[node] = append(l.parts[node], strings.Clone(lex.UnescapeCell(r.Cells[c])))
		}
	} else if len(l.keys) > 1 && lex.Canonical(l.parts[node][0]) != lex.Canonical(lex.UnescapeCell(r.Cells[l.keys[0]])) {
		return l.Fail(ErrFormat, r.Line, "different cells in %s give the same ID, %s", lex.List(l.Names(l.keys)), lex.Quote(r.Node))
	}
	next := reading{snapshot: int32(first), node: int32(node), row: int32(len(l.lines))}
	if l.variable != nil {
		if r.Variable == "" {
			return l.Fail(ErrFormat, r.Line, "the variable is empty")
		}
		variable, err := l.variables.Add(r.Variable, r.Line)
		if next.variable = int32(variable); err != nil {
			return err
		}
	}
	if len(l.readings)+len(r.Values) > min(l.Options.Limits.Cells, math.MaxInt32) {
		return l.Fail(ErrLimit, r.Line, "there are more values than the limit of %d cells", len(l.readings))
	}
	for _, next.value = range r.Values {
		if l.readings = append(l.readings, next); l.schema.Layout == schema.DayARow {
			next.snapshot++
		} else {
			next.variable++
		}
	}
	l.lines = append(l.lines, r.Line)
	for _, c := range l.dropped {
		c.add(r.Cells[c.column])
	}
	return nil
}

// snapshot returns the index of a record's time or, if it is a day, that of its first time.
func (l *longTable) snapshot(r *Record) (int, error) {
	key := joinCells(r.Cells, l.times, "\x00")
	first, ok := l.snapshots[key]
	switch {
	case ok:
		return first, nil
	case key == "":
		return 0, l.Fail(ErrFormat, r.Line, "the time is empty")
	}
	first = len(l.labels[0].Cells)
	if l.snapshots[strings.Clone(key)] = first; l.schema.Layout != schema.DayARow {
		appendLabels(l.labels, l.times, r)
		return first, nil
	}
	for range l.values {
		appendLabels(l.labels, l.times, r)
	}
	l.labels[len(l.times)].Cells = append(l.labels[len(l.times)].Cells, l.clocks...)
	return first, nil
}

// dropUnusedTimes takes out of a table with a day a row the 25th hour of each day that has no value in it.
func (l *longTable) dropUnusedTimes() {
	width, days := len(l.values), len(l.snapshots)
	usual := map[int]int{25: 24, 50: 48, 100: 96}[width]
	if l.schema.Layout != schema.DayARow || usual == 0 {
		return
	}
	isLong := make([]bool, days)
	for _, r := range l.readings {
		day := int(r.snapshot) / width
		isLong[day] = isLong[day] || int(r.snapshot)%width >= usual && !math.IsNaN(r.value)
	}
	places, kept := make([]int32, width*days), 0
	for k := range places {
		if places[k] = -1; k%width < usual || isLong[k/width] {
			for _, label := range l.labels {
				label.Cells[kept] = label.Cells[k]
			}
			places[k] = int32(kept)
			kept++
		}
	}
	for k := range l.labels {
		l.labels[k].Cells = l.labels[k].Cells[:kept]
	}
	for k, r := range l.readings {
		l.readings[k].snapshot = places[r.snapshot]
	}
	l.readings = slices.DeleteFunc(l.readings, func(r reading) bool { return r.snapshot < 0 })
}
