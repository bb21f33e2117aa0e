package dataset

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Change is a row of a log of edges: from its time on the edge has that weight, and 0 is open.
type Change struct {
	// Line and Time are as in the file.
	Line int
	Time string
	// Row and HistoryRow are the first rows of Current and History at or after the time. Each is 0 for a change
	// that its table starts with, and the number of rows for one after its end.
	Row, HistoryRow int
	// Source and Target are spelled as in the case's graphs.
	Source, Target string
	Weight         float64
}

// ReadChanges reads a log with the columns time, source, target and weight, in any format of a table, and returns
// it in time order. Times are written as those of the signals are, or as any date if those are dates. Rows without
// labels are numbered from 0. Of the options, only those for any table and for dates apply.
func (c *Case) ReadChanges(ctx context.Context, path string, o Options) ([]Change, []Note, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, nil, err
	}
	in, err := input.Open(ctx, path, o)
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	log, err := graphfile.ReadLog(in)
	if err != nil {
		return nil, nil, err
	}
	changes, moments := make([]Change, len(log)), map[int]float64{}
	now, past := c.clock.finder(o.DateOrder), c.historyClock.finder(o.DateOrder)
	ends := c.speller()
	for k, e := range log {
		change := Change{Line: e.Line, Time: e.Time, Source: ends(e.Source), Target: ends(e.Target), Weight: e.Weight}
		var inCurrent, inHistory bool
		change.Row, moments[e.Line], inCurrent = now(e.Time)
		change.HistoryRow, _, inHistory = past(e.Time)
		switch {
		case !inCurrent && !inHistory:
			return nil, nil, in.Fail(ErrMismatch, e.Line, "%s is not a time like those of the signals, such as %s", lex.Quote(e.Time), lex.Quote(c.TimeLabel(0)))
		case change.Source == "":
			return nil, nil, in.Fail(ErrMismatch, e.Line, "there is no node %s", lex.Quote(e.Source))
		case change.Target == "":
			return nil, nil, in.Fail(ErrMismatch, e.Line, "there is no node %s", lex.Quote(e.Target))
		case !inHistory:
			change.HistoryRow = c.historyClock.rows
		}
		changes[k] = change
	}
	slices.SortStableFunc(changes, func(a, b Change) int {
		return cmp.Or(a.HistoryRow-b.HistoryRow, a.Row-b.Row, cmp.Compare(moments[a.Line], moments[b.Line]))
	})
	return changes, in.Notes, nil
}

// speller returns a function that gives an ID as the case has it, or "" if it does not.
func (c *Case) speller() func(id string) string {
	ids := slices.Clone(c.nodes)
	if c.HistoryGraph != nil {
		ids = append(ids, c.HistoryGraph.Nodes()...)
	}
	exact, folded := map[string]string{}, map[string]string{}
	for _, id := range slices.Backward(ids) {
		exact[id], folded[lex.Fold(id)] = id, id
	}
	return func(id string) string { return cmp.Or(exact[id], folded[lex.Fold(id)]) }
}

// finder returns a function that gives the first row at or after a label, and its moment if it has one.
func (c rowClock) finder(dateOrder string) func(label string) (row int, at float64, ok bool) {
	if c.positions == nil {
		return func(label string) (int, float64, bool) {
			if c.labels != nil || c.rows == 0 {
				row := slices.Index(c.labels, label)
				return max(row, 0), 0, row >= 0
			}
			row, ok := lex.AnyNumber(label)
			return int(max(0, min(math.Ceil(row), float64(c.rows)))), row, ok
		}
	}
	moments := map[bool][]float64{false: c.Moments(c.positions, false), true: c.Moments(c.positions, true)}
	return func(label string) (int, float64, bool) {
		at, wall, ok := c.Moment(label, dateOrder)
		// A wall clock may go back, so the moments need not be sorted.
		row := slices.IndexFunc(moments[wall], func(m float64) bool { return m >= at-rounding*c.Step() })
		if row < 0 {
			row = c.rows
		}
		return row, at, ok
	}
}

// rounding is the part of a step within which two times are the same.
const rounding = 1e-6

// TimeLabel returns the time of a row of Current as ReadChanges reads it back. A row that the file lacks gets that of the next.
func (c *Case) TimeLabel(row int) string {
	for _, label := range c.RowLabels[max(0, min(row, len(c.RowLabels))):] {
		if label != "" {
			return label
		}
	}
	return strconv.Itoa(row)
}
