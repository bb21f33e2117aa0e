package crossval

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"iter"
	"math"
	"slices"
	"time"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/guard"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// ErrChangedInputs reports a method that wrote to its task.
var ErrChangedInputs = errors.New("the method changed its inputs")

// Case is a task with its answer. Methods are given the Task alone.
type Case struct {
	Task method.Task
	// Truth is the current signal at every node, with NaN where it is not known. A cell is hidden where
	// Task.Current has a gap, or everywhere behind a degradation matrix.
	Truth mat.Matrix
	// HeldOut, unless nil, lists the only cells to score. Truth then holds readings, in the columns of Task.Current.
	HeldOut []Cell
	// Shared lists other memory that methods can reach, such as a graph's eigenvectors, to be guarded like the task.
	Shared []mat.Matrix
	// Period, if positive, says that the nodes' values lie on a circle of that length, around which errors are measured.
	Period float64
	// Scales, unless nil, has an entry for each node in place of Period, for values of several kinds.
	Scales []Scale
}

// Scale says how the errors at a node are taken: around a circle of that Period if it is positive, and in multiples of Unit.
type Scale struct{ Unit, Period float64 }

// ScaleAt returns that of a node.
func (c Case) ScaleAt(node int) Scale {
	if c.Scales == nil {
		return Scale{Unit: 1, Period: c.Period}
	}
	return c.Scales[node]
}

// Error returns an estimate less the truth.
func (m Scale) Error(estimate, truth float64) float64 {
	if m.Period > 0 {
		return math.Remainder(estimate-truth, m.Period) / m.Unit
	}
	return (estimate - truth) / m.Unit
}

// NewCase hides the observed values of a task for which hide returns true. The case has copies of the task's matrices.
func NewCase(task method.Task, hide func(Cell) bool) Case {
	c := Case{Task: task.Clone(), Truth: task.Current, HeldOut: []Cell{}}
	shown := dense.Of(c.Task.Current)
	for i := range shown.Rows {
		for j, v := range shown.Row(i) {
			if cell := (Cell{Row: i, Column: j}); hide(cell) && !math.IsNaN(v) {
				shown.Set(i, j, math.NaN())
				c.HeldOut = append(c.HeldOut, cell)
			}
		}
	}
	return c
}

// Validate reports a truth that is missing or does not fit the task, as a method.ErrInvalidTask.
func (c Case) Validate() error {
	truth, current := dense.Of(c.Truth), dense.Of(c.Task.Current)
	if c.Task.Graph == nil || current.Rows == 0 || truth.Rows == 0 {
		return fmt.Errorf("%w: a case needs a graph, current observations and the truth", method.ErrInvalidTask)
	}
	nodes := c.Task.Graph.Len()
	columns := nodes
	if c.HeldOut != nil {
		columns = current.Cols
	}
	if truth.Rows != current.Rows || truth.Cols != columns || (current.Cols != nodes && dense.IsNil(c.Task.Degradation)) {
		return fmt.Errorf("%w: the truth is %d by %d and the observations %d by %d, on %d nodes",
			method.ErrInvalidTask, truth.Rows, truth.Cols, current.Rows, current.Cols, nodes)
	}
	if c.Scales != nil && (len(c.Scales) != nodes || columns != nodes || slices.ContainsFunc(c.Scales, func(s Scale) bool { return !(s.Unit > 0) })) {
		return fmt.Errorf("%w: a case with scales needs a positive unit, and a truth, for each of its %d nodes", method.ErrInvalidTask, nodes)
	}
	for _, cell := range c.HeldOut {
		inside := cell.Row >= 0 && cell.Row < truth.Rows && cell.Column >= 0 && cell.Column < truth.Cols
		if !inside || !math.IsNaN(current.At(cell.Row, cell.Column)) || math.IsNaN(truth.At(cell.Row, cell.Column)) {
			return fmt.Errorf("%w: row %d, column %d is held out, so it must be a gap whose truth is known", method.ErrInvalidTask, cell.Row+1, cell.Column+1)
		}
	}
	known := false
	for i := range truth.Rows {
		if dense.AnyInf(truth.Row(i)) {
			return fmt.Errorf("%w: the truth is infinite in row %d", method.ErrInvalidTask, i+1)
		}
		known = known || slices.ContainsFunc(truth.Row(i), isFinite)
	}
	if !known {
		return fmt.Errorf("%w: the truth has no value", method.ErrInvalidTask)
	}
	return nil
}

// seen returns what a method sees directly of the nodes in a row.
func (c Case) seen() func(row int) []float64 {
	if dense.IsNil(c.Task.Degradation) {
		return dense.Of(c.Task.Current).Row
	}
	nothing := slices.Repeat([]float64{math.NaN()}, c.Task.Graph.Len())
	return func(int) []float64 { return nothing }
}

// Hidden yields the cells whose truth is known and was not shown.
func (c Case) Hidden() iter.Seq[Cell] {
	if c.HeldOut != nil {
		return slices.Values(c.HeldOut)
	}
	return func(yield func(Cell) bool) {
		truth, seen := dense.Of(c.Truth), c.seen()
		for i := range truth.Rows {
			for j, v := range seen(i) {
				if math.IsNaN(v) && !math.IsNaN(truth.At(i, j)) && !yield(Cell{Row: i, Column: j}) {
					return
				}
			}
		}
	}
}

// checksum covers everything that a method could overwrite. It is several times cheaper than a copy for each method.
func (c Case) checksum(seed maphash.Seed) (sum uint64) {
	type link struct {
		before uint64
		bytes  string // hashed in one run, four times as fast as by maphash.Bytes or a CRC
	}
	add := func(values ...float64) {
		sum = maphash.Comparable(seed, link{sum, unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))})
	}
	for _, matrix := range append([]mat.Matrix{c.Task.Current, c.Task.History, c.Task.HistoryObserved, c.Task.Degradation}, c.Shared...) {
		m := dense.Of(matrix)
		add(float64(m.Rows), float64(m.Cols))
		if m.Stride == m.Cols {
			add(m.Data[:m.Rows*m.Cols]...)
			continue
		}
		for i := range m.Rows {
			add(m.Row(i)...)
		}
	}
	for _, axis := range []*gsp.TimeAxis{c.Task.Time, c.Task.HistoryTime} {
		if axis != nil {
			add(axis.Positions...)
			add(float64(axis.Step), float64(axis.Start.Unix()), float64(axis.Start.Nanosecond()))
		}
	}
	if v := c.Task.NoiseVariance; v != nil {
		add(*v)
	}
	return sum
}

// Outcome is what came of one method on one case.
type Outcome struct {
	Score
	Model    method.Model
	Estimate *mat.Dense
	// Elapsed is the time to fit and recover.
	Elapsed time.Duration
	// Err says why the method failed: its own error, a panic, a wrong shape, ErrNotFinite or ErrChangedInputs.
	// Only Elapsed is set with it.
	Err error
}

// Evaluator scores methods on one case, in turn, so that none can harm another. It is not safe for concurrent use.
type Evaluator struct {
	// Intervals also scores the posterior of a method.UncertainModel, outside its clock.
	Intervals bool

	draw     func() (Case, error)
	current  Case
	seed     maphash.Seed
	pristine uint64
}

// NewEvaluator draws the case. draw is called again after a method has written to its inputs, and must then
// give the same values in new memory.
func NewEvaluator(draw func() (Case, error)) (*Evaluator, error) {
	e := &Evaluator{draw: draw, seed: maphash.MakeSeed()}
	if err := e.redraw(); err != nil {
		return nil, err
	}
	e.pristine = e.current.checksum(e.seed)
	return e, nil
}

func (e *Evaluator) redraw() error {
	return guard.Panics(func() (err error) {
		if e.current, err = e.draw(); err != nil {
			return err
		}
		return e.current.Validate()
	})
}

// Evaluate fits a method, recovers the current signals and scores them. The method's failure is in the outcome.
// An error means that no further method can be scored: ctx has ended, or a spoiled case could not be drawn again.
func (e *Evaluator) Evaluate(ctx context.Context, m method.Method) (Outcome, error) {
	o := e.attempt(ctx, m)
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if e.current.checksum(e.seed) != e.pristine {
		o.Err = ErrChangedInputs
		err := e.redraw()
		if err == nil && e.current.checksum(e.seed) != e.pristine {
			err = errors.New("it did not come out as it was at first")
		}
		if err != nil {
			return Outcome{}, fmt.Errorf("%w, so the case was drawn again: %w", ErrChangedInputs, err)
		}
	}
	if o.Err != nil {
		o = Outcome{Elapsed: o.Elapsed, Err: o.Err}
	}
	return o, nil
}

func (e *Evaluator) attempt(ctx context.Context, m method.Method) (o Outcome) {
	c, start := e.current, time.Now()
	o.Err = guard.Panics(func() (err error) {
		if o.Model, err = m.Fit(ctx, c.Task); err == nil {
			o.Estimate, err = c.recover(ctx, o.Model)
		}
		return err
	})
	if o.Elapsed = time.Since(start); o.Err != nil {
		return o
	}
	o.Err = guard.Panics(func() (err error) {
		o.Score, err = c.Score(o.Estimate)
		uncertain, ok := o.Model.(method.UncertainModel)
		if err != nil || !ok || !e.Intervals {
			return err
		}
		posterior, err := c.posterior(ctx, uncertain)
		if err != nil {
			return err
		}
		return c.scoreIntervals(&o.Score, posterior)
	})
	return o
}

// recover goes through Fill where the rows carry more than Recover can be told.
func (c Case) recover(ctx context.Context, m method.Model) (*mat.Dense, error) {
	if c.Task.Extra == nil {
		return m.Recover(ctx, c.Task.Current)
	}
	a, err := method.FillerOf(m).Fill(ctx, method.Query{Rows: c.Task.Rows()})
	return a.Mean, err
}

func (c Case) posterior(ctx context.Context, m method.UncertainModel) (wiener.Posterior, error) {
	if c.Task.Extra != nil {
		if a, err := method.Fill(ctx, m, method.Query{Rows: c.Task.Rows(), Std: true}); err != nil || a.Std != nil {
			return wiener.Posterior{Mean: a.Mean, Std: a.Std}, err
		}
	}
	return m.Posterior(ctx, c.Task.Current)
}
