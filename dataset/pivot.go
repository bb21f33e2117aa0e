package dataset

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// clash is two readings of one node at one time that differ.
type clash struct {
	first, second reading
	what          string
}

// pivot lays the readings out with a snapshot a row, in time order where that is known, and a block of columns for each variable.
func (l *longTable) pivot() (*signalFile, *clash, error) {
	labels, readings, nodes := slices.Clone(l.labels), l.readings, len(l.nodes.IDs)
	width := nodes * max(1, len(l.variables.IDs))
	columnOf := func(r reading) int { return int(r.variable)*nodes + int(r.node) }
	times := timelabel.Labels(labels, l.Options.DateOrder)
	if times == nil {
		times = labels[0].Cells
	}
	// A timestamp that never changes, like the bounds of a query, says nothing of a row.
	if !timelabel.IsConstant(times) {
		labels = slices.DeleteFunc(labels, func(c timelabel.Column) bool {
			return timelabel.IsConstant(c.Cells) && timelabel.IsTimestamp(c.Cells[0])
		})
	}
	clashAt := func(k int, other float64) *clash {
		r := readings[k]
		c := &clash{r, r, fmt.Sprintf("node %s has two values at %s, %g and %g", lex.Quote(l.nodes.IDs[r.node]), lex.Quote(times[r.snapshot]), other, r.value)}
		if i := slices.IndexFunc(readings, func(first reading) bool {
			return columnOf(first) == columnOf(r) && first.value == other && times[first.snapshot] == times[r.snapshot]
		}); i >= 0 {
			c.first = readings[i]
		}
		return c
	}
	var value [1]float64
	line := timelabel.New(timelabel.Records{Count: len(readings), Nodes: width, Labels: times, Record: func(r int) (int, int, []float64) {
		value[0] = readings[r].value
		return int(readings[r].snapshot), columnOf(readings[r]), value[:]
	}}, l.Options)
	if line.Clash.Record >= 0 {
		return nil, clashAt(line.Clash.Record, line.Clash.Other), nil
	}
	s := &signalFile{Signals: Signals{Nodes: l.nodes.IDs}, isLong: true, timeline: line, labels: labels, labelled: labels}
	rowOf, height := func(r int) int { return int(readings[r].snapshot) }, len(times)
	if line.Snapshot != nil {
		rowOf, height = func(r int) int { return line.Snapshot[r] }, len(line.Positions)
		s.snapshots, s.labels = lex.Series(height), snapshotLabels(line, labels)
	}
	if err := l.CheckSize(0, height, width); err != nil {
		return nil, nil, err
	}
	s.Values = missingMatrix(height, width)
	for k, r := range readings {
		if cell := &s.Values.RawRowView(rowOf(k))[columnOf(r)]; math.IsNaN(*cell) {
			*cell = r.value
		} else if *cell != r.value && !math.IsNaN(r.value) {
			return nil, clashAt(k, *cell), nil
		}
	}
	return s, nil, nil
}

// snapshotLabels names each snapshot as the file does, or by its time on the grid where the labels jitter.
func snapshotLabels(line *timelabel.Timeline, labels []timelabel.Column) []timelabel.Column {
	named := slices.Clone(labels)
	for k, l := range labels {
		named[k].Cells = make([]string, len(line.Source))
		for row, label := range line.Source {
			named[k].Cells[row] = l.Cells[label]
		}
	}
	var namer *timelabel.Namer
	for row, position := range line.Positions {
		if !line.IsOffGrid(row) {
			continue
		}
		if namer == nil {
			namer = new(line.Namer(labels))
		}
		for k, cell := range namer.Name(row, position) {
			if cell != "" {
				named[k].Cells[row] = cell
			}
		}
	}
	return named
}

func missingMatrix(rows, columns int) *mat.Dense {
	return mat.NewDense(rows, columns, slices.Repeat([]float64{math.NaN()}, rows*columns))
}
