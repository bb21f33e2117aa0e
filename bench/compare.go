package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

// ErrNothingToHide reports a task with too few observed values to hold any out.
var ErrNothingToHide = errors.New("too few current values are observed to hold any out")

// Compare ranks methods on a task whose truth is unknown. In each fold it hides some observed current
// values in the pattern of the real gaps, fits every method to the rest, and scores it on the hidden ones.
// The task's seed fixes the folds.
type Compare struct {
	Methods []NamedMethod
	// Folds defaults to 7, which hides about as many values as were observed.
	Folds int
	// Progress, if set, is called after each fit.
	Progress func(done, total int)
}

// Ranking is the outcome of a Compare.
type Ranking struct {
	// Standings are in order of RMSE, with the methods that failed last.
	Standings []Standing
	// Folds is the number of folds that hid something, and Hidden the number of values that they hid in all.
	Folds, Hidden int
}

// Standing is one method's score. The figures of a method that failed are NaN.
type Standing struct {
	Method string
	// RMSE and MAE are over the hidden values of all folds. They include those values' own noise.
	RMSE, MAE float64
	// Excess is the RMSE less the best method's. Low and High bound its 95% confidence interval,
	// from differences paired by fold; they are NaN with a single fold.
	Excess, Low, High float64
	// Seconds is the mean time to fit and recover.
	Seconds float64
	// Err is why the method failed. One failed fold is enough, since the others alone would not be a fair score.
	Err error
}

// entrant gathers a method's errors, fold by fold.
type entrant struct {
	NamedMethod
	squared           []float64
	absolute, seconds float64
	err               error
}

// Run compares the methods. One that fails or panics gets a Standing that says why.
func (c Compare) Run(ctx context.Context, task pipeline.Task) (*Ranking, error) {
	if err := errors.Join(c.validate(), task.Validate()); err != nil {
		return nil, err
	}
	folds := pipeline.HoldOut(task.Current, cmp.Or(c.Folds, 7), task.Seed)
	if len(folds) == 0 {
		return nil, ErrNothingToHide
	}
	if task.Path != pipeline.MatrixFree {
		if err := new(Case).decompose(ctx, task.Graph, task.HistoryGraph); err != nil {
			return nil, err
		}
	}
	entrants := make([]entrant, len(c.Methods))
	for k, m := range c.Methods {
		entrants[k].NamedMethod = m
	}
	sizes := make([]float64, len(folds))
	for f, hidden := range folds {
		sizes[f] = float64(len(hidden))
		for k := range entrants {
			if e := &entrants[k]; e.err == nil {
				e.err = contain(func() error { return e.attempt(ctx, task, hidden) })
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if c.Progress != nil {
				c.Progress(f*len(entrants)+k+1, len(folds)*len(entrants))
			}
		}
	}
	return rank(entrants, sizes), nil
}

func (c Compare) validate() error {
	if len(c.Methods) == 0 {
		return fmt.Errorf("%w: there is no method to compare", ErrInvalidStudy)
	}
	if c.Folds < 0 {
		return fmt.Errorf("%w: there are %d folds", ErrInvalidStudy, c.Folds)
	}
	for k, m := range c.Methods {
		if m.Method == nil {
			return fmt.Errorf("%w: method %q is nil", ErrInvalidStudy, m.Name)
		}
		if slices.ContainsFunc(c.Methods[:k], func(other NamedMethod) bool { return other.Name == m.Name }) {
			return fmt.Errorf("%w: method %q is given twice", ErrInvalidStudy, m.Name)
		}
	}
	return nil
}

// attempt scores the method on one fold.
func (e *entrant) attempt(ctx context.Context, task pipeline.Task, hidden []pipeline.Cell) error {
	observed, shown := dense.Of(task.Current), mat.DenseCopyOf(task.Current)
	for _, cell := range hidden {
		shown.Set(cell.Row, cell.Column, math.NaN())
	}
	task.Current = shown

	start := time.Now()
	model, err := e.Method.Fit(ctx, task)
	if err != nil {
		return err
	}
	recovered, err := model.Recover(ctx, shown)
	if err != nil {
		return err
	}
	e.seconds += time.Since(start).Seconds()

	estimate, degradation := dense.Of(recovered), dense.Of(task.Degradation)
	if err := checkShape("estimate", estimate, dense.Matrix{Rows: observed.Rows, Cols: task.Graph.Len()}); err != nil {
		return err
	}
	predict := estimate.At
	if degradation.Rows > 0 {
		predict = func(row, sensor int) float64 { return dense.Dot(degradation.Row(sensor), estimate.Row(row)) }
	}
	squared := 0.0
	for _, cell := range hidden {
		d := predict(cell.Row, cell.Column) - observed.At(cell.Row, cell.Column)
		squared += d * d
		e.absolute += math.Abs(d)
	}
	if !isFinite(squared) {
		return errors.New("the estimate, or its error, is not finite")
	}
	e.squared = append(e.squared, squared)
	return nil
}

// rank orders the entrants, given the number of values that each fold hid.
func rank(entrants []entrant, sizes []float64) *Ranking {
	hidden := floats.Sum(sizes)
	rmse := func(e entrant) float64 {
		if e.err != nil {
			return math.Inf(1)
		}
		return math.Sqrt(floats.Sum(e.squared) / hidden)
	}
	slices.SortStableFunc(entrants, func(a, b entrant) int { return cmp.Compare(rmse(a), rmse(b)) })
	ranking, best, nan := &Ranking{Folds: len(sizes), Hidden: int(hidden)}, entrants[0], math.NaN()
	for _, e := range entrants {
		s := Standing{Method: e.Name, RMSE: nan, MAE: nan, Excess: nan, Low: nan, High: nan, Seconds: nan, Err: e.err}
		if e.err == nil {
			s.RMSE, s.MAE, s.Seconds = rmse(e), e.absolute/hidden, e.seconds/float64(len(sizes))
			s.Excess = s.RMSE - rmse(best)
			margin := pairedMargin(e.squared, best.squared, sizes)
			if margin > 0 {
				// A difference of MSEs is the difference of the RMSEs times their sum.
				margin /= s.RMSE + rmse(best)
			}
			s.Low, s.High = s.Excess-margin, s.Excess+margin
		}
		ranking.Standings = append(ranking.Standings, s)
	}
	return ranking
}

// pairedMargin is the half-width of the 95% interval for a difference of pooled MSEs, given each fold's sums
// of squares. Folds differ in size, so the standard error is that of a ratio estimator.
func pairedMargin(a, b, sizes []float64) float64 {
	hidden := floats.Sum(sizes)
	difference := (floats.Sum(a) - floats.Sum(b)) / hidden
	var residuals moments
	for f, size := range sizes {
		residuals.add((a[f] - b[f] - difference*size) * float64(len(sizes)) / hidden)
	}
	return margin95(residuals.standardError(), len(sizes))
}
