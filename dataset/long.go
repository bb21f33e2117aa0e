package dataset

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// longColumns are the parts of a table with one value a row.
type longColumns struct {
	times       []int
	node, value int
}

// longColumns completes what has been found by the user's settings, by names, or by elimination.
func (t *signalTable) longColumns(times []int, node int) (c longColumns, err error) {
	c = longColumns{times: times, node: node, value: valueNames.find(t.header)}
	if t.options.NodeColumn != "" {
		if c.node, err = t.column(setNodeColumn, t.options.NodeColumn); err != nil {
			return c, err
		}
	}
	if t.options.ValueColumn != "" {
		if c.value, err = t.column(setValueColumn, t.options.ValueColumn); err != nil {
			return c, err
		}
	}
	// A bare index counts rows, not snapshots.
	if len(c.times) > 1 && t.header != nil && (t.header[c.times[0]] == "" || vocabulary{"index", "unnamed0", "row"}.has(t.header[c.times[0]])) {
		c.times = c.times[1:]
	}
	free := func() []int {
		return slices.DeleteFunc(series(t.width()), func(k int) bool {
			return k == c.node || k == c.value || slices.Contains(times, k) || slices.Contains(c.times, k)
		})
	}
	if t.width() == 3 && len(c.times) == 0 {
		c.times = free()[:1]
	}
	if t.width() == 3 && c.node < 0 && len(free()) > 0 {
		c.node = free()[0]
	}
	switch {
	case len(c.times) == 0:
		return c, t.fail(ErrAmbiguous, t.headerLine, "no column of this long table is named as the time").settledBy(setTimeColumn, "NAME")
	case c.node < 0:
		return c, t.fail(ErrAmbiguous, t.headerLine, "no column of this long table is named as the node").settledBy(setNodeColumn, "NAME")
	case c.value >= 0:
		return c, nil
	}
	candidates := free()
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(k int) bool { return t.kinds[k] != numeric })
	}
	if len(candidates) != 1 {
		return c, t.fail(ErrAmbiguous, t.headerLine, "this looks like a long table with nodes in column %s, but %s could hold the values: %s",
			quote(t.name(c.node)), count(len(candidates), "column"), list(t.names(candidates))).settledBy(setValueColumn, "NAME, or --layout wide")
	}
	c.value = candidates[0]
	return c, nil
}

func (t *table) names(columns []int) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = t.name(c)
	}
	return names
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
	t.note(0, "read as a long table: time in %s, node in %s, value in %s", list(t.names(c.times)), quote(t.name(c.node)), quote(t.name(c.value)))
	labels := make([]LabelColumn, len(c.times))
	for k, column := range c.times {
		if labels[k].Header = "time"; t.header != nil {
			labels[k].Header = t.header[column]
		}
	}
	n, nodes, snapshots := t.signalNumbers([]int{c.value}), newRoster(t.input), map[string]int{}
	var readings []reading
	err = t.each(func(r row) error {
		key := r.cells[c.times[0]]
		for _, column := range c.times[1:] {
			key += "\x00" + r.cells[column]
		}
		snapshot, ok := snapshots[key]
		if !ok {
			if key == "" {
				return t.fail(ErrFormat, r.line, "the time is empty")
			}
			snapshot = len(snapshots)
			snapshots[strings.Clone(key)] = snapshot
			for k, column := range c.times {
				labels[k].Cells = append(labels[k].Cells, strings.Clone(unescapeCell(r.cells[column])))
			}
		}
		i, err := nodes.add(unescapeCell(r.cells[c.node]), r.line)
		if err != nil {
			return err
		}
		value, ok := n.read(r.cells[c.value], r.line)
		if !ok {
			return t.refuseSignal(n, r, c.value)
		}
		if len(readings) >= t.options.Limits.Cells {
			return t.checkSize(r.line, len(readings)+1, 1)
		}
		readings = append(readings, reading{int32(snapshot), int32(i), r.line, value})
		return t.checkSize(r.line, len(snapshots), len(nodes.ids))
	})
	if err != nil {
		return nil, err
	}
	if err := n.finish(); err != nil {
		return nil, err
	}
	nodes.warnOfTwins()
	return t.pivot(readings, nodes.ids, labels)
}

// pivot lays readings out with a snapshot a row, in time order where that is known.
func (t *signalTable) pivot(readings []reading, nodes []string, labels []LabelColumn) (*signalFile, error) {
	times := timeLabels(labels)
	rowOf := series(len(times))
	if order := newTimeline(times, t.options.DateOrder).order; order != nil {
		for k := range labels {
			sorted := make([]string, len(order))
			for to, from := range order {
				sorted[to], rowOf[from] = labels[k].Cells[from], to
			}
			labels[k].Cells = sorted
		}
	}
	values := missingMatrix(len(times), len(nodes))
	for _, r := range readings {
		cell := &values.RawRowView(rowOf[r.snapshot])[r.node]
		switch {
		case math.IsNaN(*cell):
			*cell = r.value
		case *cell != r.value && !math.IsNaN(r.value):
			return nil, t.fail(ErrFormat, r.line, "node %s has two values at %s, %g and %g; keep one, or give the times their UTC offsets if the clocks went back",
				quote(nodes[r.node]), quote(times[r.snapshot]), *cell, r.value)
		case t.first("repeat"):
			t.note(r.line, "readings that are repeated, like this one, were counted once")
		}
	}
	return &signalFile{Signals: Signals{Nodes: nodes, Values: values, Labels: labels}}, nil
}

func missingMatrix(rows, columns int) *mat.Dense {
	return mat.NewDense(rows, columns, slices.Repeat([]float64{math.NaN()}, rows*columns))
}
