package bench

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Window cuts a history and a present of given lengths from measured data.
type Window struct {
	// HistoryRows keeps the latest rows of the history. Nil keeps them all.
	HistoryRows *int `json:"history_rows,omitempty"`
	// CurrentRows keeps that many consecutive rows of the present, at a random place in each trial. Zero keeps them all.
	CurrentRows int `json:"current_rows,omitempty"`
	// Split is the number of early rows that become the history, where neither the data nor the pattern of gaps brings one.
	// It defaults to 70% of the rows, or to HistoryRows if that is more.
	Split int `json:"split,omitempty"`
}

// defaultSplit leaves most of a record to the history, and enough for presents from several regimes.
func defaultSplit(rows int) int { return int(0.7 * float64(rows)) }

// splits tells whether the history is to be taken from the early rows.
func (r Real) splits() bool {
	_, makesHistory := r.Gaps.(crossval.Change)
	_, given := r.Gaps.(crossval.Given)
	return r.Window != nil && !makesHistory && !given && dense.Of(r.Task.History).Rows == 0
}

// split makes a history of a task's early rows.
func (w Window) split(task pipeline.Task) (pipeline.Task, error) {
	rows, _ := task.Current.Dims()
	first := cmp.Or(w.Split, max(defaultSplit(rows), *cmp.Or(w.HistoryRows, new(0))))
	if first < 1 || first+max(w.CurrentRows, 1) > rows {
		return task, fmt.Errorf("%w: the data's %d rows cannot be split into %d for the history and %d or more after it",
			ErrInvalidStudy, rows, first, max(w.CurrentRows, 1))
	}
	task.HistoryGraph, task.History, task.HistoryTime, task.HistoryExtra = task.Graph, task.Current, task.Time, task.Extra
	return task.SelectRows(span(first, rows), span(0, first)), nil
}

// span lists the rows from first up to end. It is not nil, which would stand for all.
func span(first, end int) []int {
	rows := make([]int, end-first)
	for k := range rows {
		rows[k] = first + k
	}
	return rows
}

// windowTries bounds the search for a present that has something to go on and something to score, in a record with long gaps.
const windowTries = 100

// cut shortens a case whose gaps are drawn, so that its scored values do not depend on the length of its history.
func (w Window) cut(c crossval.Case, rng *rand.Rand) (crossval.Case, error) {
	t := &c.Task
	past, present := dense.Of(t.History).Rows, dense.Of(t.Current).Rows
	kept := *cmp.Or(w.HistoryRows, &past)
	if kept < 0 || kept > past || w.CurrentRows < 0 || w.CurrentRows > present {
		return c, fmt.Errorf("%w: history_rows is %d and current_rows %d, but the data have %d and %d", ErrInvalidStudy, kept, w.CurrentRows, past, present)
	}
	if *t = t.SelectRows(nil, span(past-kept, past)); kept == 0 {
		t.HistoryGraph = nil
	}
	if w.CurrentRows == 0 {
		return c, nil
	}
	for range windowTries {
		// Scaling one uniform draw puts a shorter present inside a longer one.
		first := int(rng.Float64() * float64(present-w.CurrentRows+1))
		if part := currentRows(c, first, first+w.CurrentRows); (c.HeldOut == nil || len(part.HeldOut) > 0) && hasValue(part.Task.Current) {
			return part, nil
		}
	}
	return c, errNothingHidden
}

func currentRows(c crossval.Case, first, end int) crossval.Case {
	rows := span(first, end)
	c.Task, c.Truth = c.Task.SelectRows(rows, nil), method.Rows{Values: c.Truth}.Select(rows, nil).Values
	cells := c.HeldOut
	c.HeldOut = cells[:0:0]
	for _, cell := range cells {
		if cell.Row >= first && cell.Row < end {
			c.HeldOut = append(c.HeldOut, crossval.Cell{Row: cell.Row - first, Column: cell.Column})
		}
	}
	return c
}

func hasValue(m mat.Matrix) bool {
	for _, v := range dense.Of(m).Data {
		if !math.IsNaN(v) {
			return true
		}
	}
	return false
}
