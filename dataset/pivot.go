package dataset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// pivot lays readings out with a snapshot a row, in time order where that is known. Their snapshot is as
// written: an index of the cells of labels.
func (t *signalTable) pivot(readings []reading, nodes []string, labels []LabelColumn) (*signalFile, error) {
	if c, err := t.Column(input.SetTimeColumn, t.Options.TimeColumn); t.Options.TimeColumn != "" && err == nil && t.Header != nil {
		t.Options.TimeColumn = t.Header[c] // Its number means nothing once the table is wide.
	}
	times := timelabel.Labels(timeColumns(labels), t.Options.TimeColumn)
	if times == nil {
		times = labels[0].Cells
	}
	// A timestamp that never changes, like the bounds of a query, says nothing of a row.
	if !timelabel.IsConstant(times) {
		labels = slices.DeleteFunc(labels, func(l LabelColumn) bool { return timelabel.IsConstant(l.Cells) && timelabel.IsTimestamp(l.Cells[0]) })
	}
	var value [1]float64
	line := timelabel.New(timelabel.Records{Count: len(readings), Nodes: len(nodes), Labels: times, Record: func(r int) (int, int, []float64) {
		value[0] = readings[r].value
		return int(readings[r].snapshot), int(readings[r].node), value[:]
	}}, t.Options)
	if line.Clash.Record >= 0 {
		r := readings[line.Clash.Record]
		return nil, t.conflict(r, nodes[r.node], times[r.snapshot], line.Clash.Other)
	}
	s := &signalFile{Signals: Signals{Nodes: nodes, Labels: labels}, isLong: true, timeline: line, labelled: labels}
	rowOf, height := func(r int) int { return int(readings[r].snapshot) }, len(times)
	if line.Snapshot != nil {
		rowOf, height = func(r int) int { return line.Snapshot[r] }, len(line.Positions)
		s.snapshots, s.Labels = lex.Series(height), snapshotLabels(line, labels)
	}
	if err := t.CheckSize(0, height, len(nodes)); err != nil {
		return nil, err
	}
	s.Values = missingMatrix(height, len(nodes))
	for k, r := range readings {
		if cell := &s.Values.RawRowView(rowOf(k))[r.node]; math.IsNaN(*cell) {
			*cell = r.value
		} else if *cell != r.value && !math.IsNaN(r.value) {
			return nil, t.conflict(r, nodes[r.node], times[r.snapshot], *cell)
		}
	}
	return s, nil
}

func (t *signalTable) conflict(r reading, node, time string, other float64) error {
	return t.Fail(ErrFormat, r.line, "node %s has two values at %s, %g and %g; keep one", lex.Quote(node), lex.Quote(time), other, r.value)
}

// snapshotLabels names each snapshot as the file does, or by its time on the grid where the labels jitter.
func snapshotLabels(line *timelabel.Timeline, labels []LabelColumn) []LabelColumn {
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
			namer = new(line.Namer(timeColumns(labels)))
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
