package dataset

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/gsp"
)

// Covariates are known drivers on the rows of a case.
type Covariates struct {
	Names []string
	// PerNode says that each has a block of columns, one for each node of the period's graph, as a case's variables
	// do. Otherwise each has one column, which holds for all nodes.
	PerNode bool
	// Current and History have the rows of the case's, with NaN where nothing is known. History is nil if the case has none.
	Current, History *mat.Dense
	Notes            []Note
}

// ReadCovariates reads a table of the form time,node,COLUMNS or time,COLUMNS. A row of the case that falls between
// two of its times, if those are a step apart, gets the value on the line between them. A gap stays a gap. Of the
// options, those that choose a layout, columns, rows or a step are passed over, since they are meant for the signals.
func (c *Case) ReadCovariates(ctx context.Context, path string, o Options) (*Covariates, error) {
	o, err := input.Resolve(Options{
		Missing: o.Missing, Decimal: o.Decimal, Delimiter: o.Delimiter, Encoding: o.Encoding, Sheet: o.Sheet, Stdin: o.Stdin, Limits: o.Limits,
		DateOrder: o.DateOrder, SeveralVariables: true, Variables: []string{},
	})
	if err != nil {
		return nil, err
	}
	g, err := gsp.NewGraph(c.nodes, nil)
	if err != nil {
		return nil, err
	}
	s, err := readSignals(ctx, path, g, o)
	if err != nil {
		return nil, err
	}
	if s.snapshots == nil || c.clock.positions == nil || s.timeline.IsDated() != c.clock.IsDated() {
		return nil, s.Fail(ErrMismatch, 0, "covariates are matched by time, so they and the signals both need dates, or both numbers, in a known order")
	}
	found := &Covariates{Names: s.Nodes, PerNode: s.variables != nil}
	if found.PerNode {
		found.Names = s.variables
		if m := match(s.Nodes, g); len(m.strangers) == len(s.Nodes) {
			return nil, s.Fail(ErrMismatch, 0, "none of its IDs is in the signals: it has %s, against %s%s", lex.Few(m.strangers), lex.Few(m.absent), m.numberHint())
		} else if len(m.absent) > 0 {
			s.Note(0, "it has nothing for %s: %s", lex.Count(len(m.absent), "node"), lex.List(m.absent))
		}
	}
	if found.Current, err = s.onRows(c.clock, g, o.Limits); err != nil {
		return nil, err
	} else if lex.All(found.Current.RawMatrix().Data, math.IsNaN) {
		return nil, s.Fail(ErrMismatch, 0, "it has no value at any time of the current signals: it starts at %s, and they at %s", lex.Quote(s.times[0]), lex.Quote(c.TimeLabel(0)))
	}
	if c.HistoryGraph != nil {
		if found.History, err = s.onRows(c.historyClock, c.HistoryGraph, o.Limits); err != nil {
			return nil, err
		}
	}
	found.Notes = s.Journal.Notes
	return found, nil
}

// onRows interpolates the file's values at the rows of a period, and lays them out on its graph if they are for nodes.
func (s *signalFile) onRows(clock rowClock, g *gsp.Graph, limits Limits) (*mat.Dense, error) {
	read := s.Values.RawMatrix().Cols
	columns, width := lex.Series(read), read
	if s.variables != nil {
		nodes := match(s.Nodes, g).positions
		for k := range columns {
			if columns[k] = nodes[k%len(nodes)]; columns[k] >= 0 {
				columns[k] += k / len(nodes) * g.Len()
			}
		}
		width = len(s.variables) * g.Len()
	}
	if err := s.CheckCells(limits, 0, clock.rows, width); err != nil {
		return nil, err
	}
	to := missingMatrix(clock.rows, width)
	if clock.positions == nil || clock.IsDated() != s.timeline.IsDated() {
		return to, nil
	}
	positions, wall := s.timeline.Positions, !s.timeline.HasZone() || !clock.HasZone()
	values, known := spread(s.Values, s.snapshots, lex.Series(read), len(positions), read), s.timeline.Moments(positions, wall)
	slack, next := rounding*s.timeline.Step(), 0
	for r, at := range clock.Moments(clock.positions, wall) {
		// Both run forward, but for an hour when a wall clock goes back.
		for next > 0 && known[next-1] >= at-slack {
			next--
		}
		for next < len(known) && known[next] < at-slack {
			next++
		}
		before, share := next, 0.0
		switch {
		case next == len(known):
			continue
		case known[next] <= at+slack:
		case next == 0 || math.Round(positions[next]-positions[next-1]) > 1:
			continue
		default:
			before, share = next-1, (at-known[next-1])/(known[next]-known[next-1])
		}
		for k, column := range columns {
			if column >= 0 {
				to.Set(r, column, values.At(before, k)+share*(values.At(next, k)-values.At(before, k)))
			}
		}
	}
	return to, nil
}
