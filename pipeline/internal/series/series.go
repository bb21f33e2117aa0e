// Package series is what the methods that fill a whole series at once have in common. They learn as they fill, so a
// model of one holds the latest rows that it was fitted on, and fills new rows together with those.
package series

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/wiener"
)

// Algorithm is a way to fill a series.
type Algorithm struct {
	// Kind names it in errors and in model files.
	Kind string
	// Cyclic says that it uses Periods, and AnyOrder that it does not need rows in time order.
	Cyclic, AnyOrder bool
	// NodeMatrices is how many matrices over all nodes it holds at once.
	NodeMatrices float64
	// Correlate, if set, gives a Series its Correlation.
	Correlate func(context.Context, *gsp.Graph, dense.Matrix) (dense.Matrix, error)
	// Complete returns the values with their gaps filled, in a new matrix.
	Complete func(context.Context, Series) (dense.Matrix, error)
}

// Settings are those of any algorithm, as a model file holds them. Zero chooses each.
type Settings struct {
	// Periods are the cycles' lengths in slots, each a multiple of the one before. Nil finds them; an empty list means none.
	Periods    []int `json:"periods"`
	Neighbours int   `json:"neighbours,omitempty"`
	Passes     int   `json:"passes,omitempty"`
	// Window is the number of slots that share one of joint's spectra. Zero means all.
	Window int `json:"window,omitempty"`
	// Rough chooses fewer passes.
	Rough bool `json:"rough,omitempty"`
	// Settle adds low-rank passes while nodes that are out still move. Models of formats 1 and 2 never do.
	Settle bool `json:"settle,omitempty"`
}

// Series is what an algorithm fills: a record that has gaps, and a value in every column.
type Series struct {
	timeline.Record
	Settings
	// Correlation is what the graph says of the columns.
	Correlation dense.Matrix
	Seed        uint64
}

// Grid returns where the rows lie among evenly spaced ones, and the shortest cycle that those hold, or zero.
func (s Series) Grid() (grid timeline.Grid, period int) {
	grid = timeline.Lay(s.Times, s.Periods...)
	if len(s.Periods) > 0 && s.Periods[0] < grid.Rows {
		period = s.Periods[0]
	}
	return grid, period
}

// OnGrid completes the series by an algorithm that needs evenly spaced rows.
func (s Series) OnGrid(complete func(values dense.Matrix, period int) (dense.Matrix, error)) (dense.Matrix, error) {
	grid, period := s.Grid()
	filled, err := complete(grid.Spread(s.Values), period)
	if err != nil {
		return dense.Matrix{}, err
	}
	return dense.Of(grid.Gather(wiener.Posterior{Mean: filled.Dense()}, s.Values).Mean), nil
}

// Validate checks the settings.
func (a Algorithm) Validate(s Settings) error {
	const most = 1000 // far beyond any use, and a bound on what a model file can ask for
	switch {
	case s.Neighbours < 0 || s.Neighbours > most || s.Passes < 0 || s.Passes > most:
		return fmt.Errorf("%w: %s: neighbours and passes must be from 0 to %d", method.ErrInvalidSetting, a.Kind, most)
	case s.Window != 0 && s.Window < leastWindow:
		return fmt.Errorf("%w: %s: a window must have at least %d rows", method.ErrInvalidSetting, a.Kind, leastWindow)
	}
	shorter := 1
	for _, period := range s.Periods {
		if period <= shorter || period%shorter != 0 || period > math.MaxInt32 {
			return fmt.Errorf("%w: %s: the period is %d; it must be at least 2 rows", method.ErrInvalidSetting, a.Kind, period)
		}
		shorter = period
	}
	return nil
}

// Suits implements method.Suiter.
func (a Algorithm) Suits(task method.Task) error {
	switch {
	case dense.Of(task.Degradation).Rows > 0:
		return job.Decline(a.Kind + " needs nodes that are observed directly")
	case task.Unordered && !a.AnyOrder:
		return job.Decline(a.Kind + " needs rows in time order")
	}
	return nil
}

// Fit returns the algorithm's model of a task.
func (a Algorithm) Fit(ctx context.Context, task method.Task, s Settings) (method.Model, error) {
	j, err := job.OpenMeasured(ctx, task)
	if err = cmp.Or(a.Validate(s), err, a.Suits(task)); err != nil {
		return nil, err
	}
	if n := float64(j.Graph.Len()); a.NodeMatrices > 0 {
		if err := memory.Check(8 * a.NodeMatrices * n * n); err != nil {
			return nil, fmt.Errorf("%w for %s: with %d nodes %w", gsp.ErrTooLarge, a.Kind, j.Graph.Len(), err)
		}
	}
	periods, err := periodsOf(j)
	if err != nil {
		return nil, err
	}
	if a.Cyclic && s.Periods == nil {
		s.Periods = periods.findCycles()
		j.Chose("cycles", Describe(s.Periods, periods.frame))
	}
	s.Periods = slices.Clone(s.Periods)
	f := filler{a, periods.frame, Series{Record: periods.latest(s.Periods), Settings: s, Seed: task.Seed}}
	if a.Correlate != nil {
		if f.known.Correlation, err = a.Correlate(ctx, j.Graph, f.known.Values); err != nil {
			return nil, err
		}
	}
	return model.New(task, f, j.Report).WithBoundsOf(task), nil
}
