package method

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Cell is a position in a matrix of snapshots.
type Cell struct{ Row, Column int }

// Rows are snapshots with all that is known of them. A wrapper cuts them with Select, and changes them by setting
// fields of a copy, so that it passes on the fields that it does not know.
type Rows struct {
	Values mat.Matrix
	// Time says when the rows were taken. Nil means evenly spaced rows.
	Time *gsp.TimeAxis
	// Unordered says that rows are not consecutive in time.
	Unordered bool
	// Extra is what else is known of the rows, if anything.
	Extra *Extra
}

// Select returns a copy of the listed rows, which must ascend, and columns. A nil list takes all.
func (r Rows) Select(rows, columns []int) Rows {
	r.Values, r.Extra = gather(r.Values, rows, columns), r.Extra.of(r.Values).selectRows(rows).selectColumns(columns)
	if r.Time != nil && rows != nil {
		axis := *r.Time
		axis.Positions = make([]float64, len(rows))
		for k, row := range rows {
			axis.Positions[k] = r.Time.Positions[row]
		}
		r.Time = &axis
	}
	return r
}

// gather gives nil for a result without cells.
func gather(m mat.Matrix, rows, columns []int) mat.Matrix {
	values := dense.Of(m)
	size := func(list []int, all int) int {
		if list == nil || all == 0 {
			return all
		}
		return len(list)
	}
	height, width := size(rows, values.Rows), size(columns, values.Cols)
	if height == 0 || width == 0 {
		return nil
	}
	part := dense.New(height, width)
	dense.Gather(part, values, rows, columns)
	return part.Dense()
}

// Rows returns the task's current rows.
func (t Task) Rows() Rows {
	return Rows{Values: t.Current, Time: t.Time, Unordered: t.Unordered, Extra: t.Extra}
}

// HistoryRows returns the task's historical rows.
func (t Task) HistoryRows() Rows {
	return Rows{Values: t.History, Time: t.HistoryTime, Unordered: t.Unordered, Extra: t.HistoryExtra}
}

func (t *Task) setRows(current, history Rows) {
	t.Current, t.Time, t.History, t.HistoryTime = current.Values, current.Time, history.Values, history.Time
	t.Extra, t.HistoryExtra = current.Extra, history.Extra
	if dense.IsNil(t.History) {
		t.HistoryObserved, t.HistoryWeights, t.HistoryTime, t.HistoryExtra = nil, nil, nil, nil
	}
}

// SelectRows returns the task with a copy of the listed rows of each period, which must ascend. A nil list takes all.
func (t Task) SelectRows(current, history []int) Task {
	t.HistoryObserved, t.HistoryWeights = gather(t.HistoryObserved, history, nil), gather(t.HistoryWeights, history, nil)
	t.setRows(t.Rows().Select(current, nil), t.HistoryRows().Select(history, nil))
	return t
}

// SelectNodes returns the task on graphs whose nodes are among those of Graph and HistoryGraph, with their
// columns. It has no history if that graph is nil, or shares no node with the other. Nodes must be observed directly.
func (t Task) SelectNodes(current, history *gsp.Graph) Task {
	var past Rows
	if history != nil && slices.ContainsFunc(current.Nodes(), func(id string) bool { _, ok := history.Index(id); return ok }) {
		if past = t.HistoryRows(); history != t.historyGraph() {
			columns := columnsOf(history, t.historyGraph())
			past, t.HistoryObserved = past.Select(nil, columns), gather(t.HistoryObserved, nil, columns)
		}
	}
	t.setRows(t.Rows().Select(nil, columnsOf(current, t.Graph)), past)
	t.Graph, t.HistoryGraph = current, history
	t.Extra, t.HistoryExtra = t.Extra.within(current), t.HistoryExtra.within(history)
	return t
}

func (t Task) historyGraph() *gsp.Graph {
	if t.HistoryGraph == nil || dense.IsNil(t.History) {
		return t.Graph
	}
	return t.HistoryGraph
}

func columnsOf(part, whole *gsp.Graph) []int {
	columns := make([]int, part.Len())
	for i := range columns {
		columns[i], _ = whole.Index(part.Node(i))
	}
	return columns
}
