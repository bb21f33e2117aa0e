package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/guard"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// ErrNothingToHide reports a task with too few observed values to hold any out.
var ErrNothingToHide = errors.New("too few current values are observed to hold any out")

// Compare ranks methods on a task whose truth is unknown. In each fold it hides some observed current
// values, by default in the pattern of the real gaps, fits every method to the rest, and scores it on the hidden ones.
// The task's seed fixes the folds.
type Compare struct {
	Methods []NamedMethod
	// Folds defaults to 7, which hides about as many values as were observed.
	Folds int
	// Progress, if set, is called after each fit.
	Progress func(done, total int)
	// Gaps, if set, is drawn for each fold in place of the real gaps' pattern. A draw that repeats the one before is left out.
	Gaps crossval.Pattern
	// Quantity says what the values are. Each method is wrapped for it, and angles are scored around the circle.
	Quantity quantity.Kind
	// Learner, if set, learns the graph in each fold from the values that are left.
	Learner *GraphLearner
	// Screen first takes out the readings that package fill would leave out as faulty, so that none is shown or scored.
	Screen bool
	// Draws also scores each method's draws, outside its clock.
	Draws bool
}

// Ranking is the outcome of a Compare.
type Ranking struct {
	// Standings are in order of RMSE, with the methods that failed last.
	Standings []Standing
	// Folds is the number of folds that hid something, and Hidden the number of values that they hid in all.
	Folds, Hidden int
	// Suspect counts the current readings that Compare.Screen took out.
	Suspect int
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
	// Draws is nil unless Compare.Draws is set and the method succeeded.
	Draws *DrawScore
}

// foldErrors gathers a method's errors, fold by fold.
type foldErrors struct {
	NamedMethod
	squared           []float64
	absolute, seconds float64
	draws             *drawTally
	err               error
}

func (e *foldErrors) add(ctx context.Context, c crossval.Case, o crossval.Outcome) {
	if o.Err == nil && e.draws != nil {
		o.Err = guard.Panics(func() error { return e.draws.add(ctx, c, o.Model) })
	}
	if e.err = o.Err; e.err == nil {
		e.squared = append(e.squared, o.HiddenMSE*float64(o.Hidden))
		e.absolute += o.HiddenMAE * float64(o.Hidden)
		e.seconds += seconds(o)
	}
}

// Run compares the methods. One that fails, panics or writes to its inputs gets a Standing that says why.
func (c Compare) Run(ctx context.Context, task pipeline.Task) (*Ranking, error) {
	if err := errors.Join(c.validate(), task.Validate()); err != nil {
		return nil, err
	}
	task, suspect, err := c.screened(ctx, task)
	if err != nil {
		return nil, err
	}
	folds, err := c.folds(ctx, task)
	if err != nil {
		return nil, err
	}
	if len(folds) == 0 {
		return nil, ErrNothingToHide
	}
	methods := make([]foldErrors, len(c.Methods))
	for k, m := range c.Methods {
		if methods[k].NamedMethod = m; c.Draws {
			methods[k].draws = new(drawTally)
		}
	}
	sizes := make([]float64, len(folds))
	for f, hide := range folds {
		report := func(k int) {
			if c.Progress != nil {
				c.Progress(f*len(methods)+k+1, len(folds)*len(methods))
			}
		}
		if sizes[f], err = c.runFold(ctx, hide, methods, report); err != nil {
			return nil, err
		}
	}
	ranking := rank(methods, sizes)
	ranking.Suspect = suspect
	return ranking, nil
}

// runFold scores the methods that have not failed yet, and returns the number of values that the fold hides.
func (c Compare) runFold(ctx context.Context, hide fold, methods []foldErrors, done func(method int)) (float64, error) {
	var drawn crossval.Case
	evaluator, err := crossval.NewEvaluator(func() (_ crossval.Case, err error) {
		drawn, err = c.prepare(ctx, hide)
		drawn.Period = c.Quantity.Period()
		return drawn, err
	})
	if err != nil {
		return 0, err
	}
	for k := range methods {
		if m := &methods[k]; m.err == nil {
			outcome, err := evaluator.Evaluate(ctx, c.Quantity.Wrap(m.Method))
			if err != nil {
				return 0, err
			}
			m.add(ctx, drawn, outcome)
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		done(k)
	}
	return float64(len(drawn.HeldOut)), nil
}

// screened returns the task as the screen would pass it to a method, and how many current readings it lacks. The screen
// does not depend on the method, so once serves all. Counters have checks of their own.
func (c Compare) screened(ctx context.Context, task pipeline.Task) (sound pipeline.Task, suspect int, err error) {
	if !c.Screen || c.Quantity == quantity.Counter {
		return task, 0, nil
	}
	keep := method.TuneFunc(func(_ context.Context, passed pipeline.Task, _ [][]method.Cell) (method.Tuned, error) {
		sound = passed
		return method.Tuned{Model: zeroModel{passed.Graph.Len()}}, nil
	})
	if _, err := (screen.Wrapper{Angles: c.Quantity == quantity.Angle}).Wrap(keep).Fit(ctx, task); err != nil {
		return task, 0, err
	}
	before, after := dense.Of(task.Current), dense.Of(sound.Current)
	for i := range before.Rows {
		suspect += floats.Count(math.IsNaN, after.Row(i)) - floats.Count(math.IsNaN, before.Row(i))
	}
	return sound, suspect, nil
}

// fold makes the same case at each call, in new memory.
type fold func() (crossval.Case, error)

// folds returns those that hide something.
func (c Compare) folds(ctx context.Context, task pipeline.Task) (folds []fold, err error) {
	count := cmp.Or(c.Folds, 7)
	if c.Gaps == nil {
		for _, cells := range crossval.HoldOut(task.Current, count, task.Seed) {
			folds = append(folds, func() (crossval.Case, error) {
				return crossval.NewCase(task, func(cell crossval.Cell) bool {
					_, found := slices.BinarySearchFunc(cells, cell, func(a, b crossval.Cell) int { return cmp.Or(a.Row-b.Row, a.Column-b.Column) })
					return found
				}), nil
			})
		}
		return folds, nil
	}
	var previous []crossval.Cell
	for number := range uint64(count) {
		hide := func() (crossval.Case, error) { return c.Gaps.Hide(task, rand.New(rand.NewPCG(task.Seed, number))) }
		drawn, err := hide()
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		// A repeat would pass for more evidence.
		if len(drawn.HeldOut) > 0 && !slices.Equal(drawn.HeldOut, previous) {
			folds, previous = append(folds, hide), drawn.HeldOut
		}
	}
	return folds, nil
}

// prepare makes a fold's case, and does the work that its methods share.
func (c Compare) prepare(ctx context.Context, hide fold) (crossval.Case, error) {
	drawn, err := hide()
	if err == nil {
		err = c.Learner.learn(ctx, &drawn.Task)
	}
	if err != nil || drawn.Task.Path == pipeline.MatrixFree {
		return drawn, err
	}
	var shared Case
	err = shared.decompose(ctx, drawn.Task.Graph, drawn.Task.HistoryGraph)
	drawn.Shared = append(drawn.Shared, shared.modes...)
	return drawn, err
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

// rank orders the methods, given the number of values that each fold hid.
func rank(methods []foldErrors, sizes []float64) *Ranking {
	hidden := floats.Sum(sizes)
	rmse := func(e foldErrors) float64 {
		if e.err != nil {
			return math.Inf(1)
		}
		return math.Sqrt(floats.Sum(e.squared) / hidden)
	}
	slices.SortStableFunc(methods, func(a, b foldErrors) int { return cmp.Compare(rmse(a), rmse(b)) })
	ranking, best, nan := &Ranking{Folds: len(sizes), Hidden: int(hidden)}, methods[0], math.NaN()
	for _, e := range methods {
		s := Standing{Method: e.Name, RMSE: nan, MAE: nan, Excess: nan, Low: nan, High: nan, Seconds: nan, Err: e.err}
		if e.err == nil {
			s.RMSE, s.MAE, s.Seconds = rmse(e), e.absolute/hidden, e.seconds/float64(len(sizes))
			s.Excess = s.RMSE - rmse(best)
			margin := pairedMargin(e.squared, best.squared, sizes)
			if margin > 0 {
				// A difference of MSEs is the difference of the RMSEs times their sum.
				margin /= s.RMSE + rmse(best)
			}
			if s.Low, s.High = s.Excess-margin, s.Excess+margin; e.draws != nil {
				s.Draws = new(e.draws.score())
			}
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
	var residuals stats.Moments
	for f, size := range sizes {
		residuals.Add((a[f] - b[f] - difference*size) * float64(len(sizes)) / hidden)
	}
	return stats.Margin95(residuals.StdErr(), len(sizes))
}
