// Package draws completes rows at random, so that the uncertainty of any sum or analysis can be read off the spread of
// its results (multiple imputation: Rubin, "Multiple Imputation for Nonresponse in Surveys", 1987).
//
// A model states an estimate and a deviation for each gap, but not the shape of its errors or how they move together.
// Both are measured here, for any model, on values that are held out of the rows. A draw is then a Gaussian copula:
// a normal field with the errors' correlation in time and between columns, mapped through the errors' own quantiles.
package draws

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Options are the choices of a Sampler.
type Options struct {
	// Seed fixes the draws.
	Seed uint64
	// Filled is the model's answer to the rows, with deviations, if that is at hand.
	Filled *method.Answer
}

// Sampler draws completions of some rows. It is immutable and safe for concurrent use.
type Sampler struct {
	seed     uint64
	values   dense.Matrix
	times    []float64
	supports []support
	gaps     []cell
	shape    shape
	time     timeModel
	columns  columnModel
	links    links
	warnings []string
}

// cell is a gap, or a held-out value. Lists of them run down each column in turn.
type cell struct {
	row, column int
	mean, std   float64
	// opens says that it is the first of a run of gaps, and class is that run's.
	opens bool
	class class
	// table is that of its errors. gain, unless it is zero, multiplies their height above the floor.
	table int
	gain  float64
	// truth and its normal score are known where it was held out.
	truth, score float64
	// run numbers the held-out runs.
	run int
}

// New learns how the model errs on the rows, which costs about as much as filling them a few times.
func New(ctx context.Context, m method.Model, rows method.Rows, o Options) (*Sampler, error) {
	if m == nil {
		return nil, fmt.Errorf("%w: there is no model to draw from", method.ErrInvalidSetting)
	}
	values := dense.Of(rows.Values).Clone()
	if o.Filled == nil || o.Filled.Std == nil {
		a, err := model.FillWithStd(ctx, m, rows)
		if err != nil {
			return nil, err
		}
		o.Filled = &a
	}
	if fitted, ok := method.Find[*model.Fitted](m); dense.Of(o.Filled.Mean).Cols != values.Cols || (ok && !fitted.Direct()) {
		return nil, fmt.Errorf("%w: draws need nodes that are observed directly", method.ErrUnsuited)
	}
	if err := cmp.Or(o.Filled.Check(values.Rows, values.Cols), rows.Time.Validate(values.Rows)); err != nil {
		return nil, err
	}
	if r, c := o.Filled.Flags.Dims(); r > 0 && (r != values.Rows || c != values.Cols) {
		return nil, fmt.Errorf("%w: the answer's flags are of other rows", method.ErrInvalidSetting)
	}
	s := &Sampler{seed: o.Seed, values: values, supports: supportsOf(m, job.Hide(values, o.Filled.Flags.Suspects()), dense.Of(o.Filled.Mean))}
	s.times, _ = timeline.FrameOf(rows.Time).Times(rows.Time, values.Rows)
	s.gaps = s.cellsOf(values, *o.Filled, rows.Unordered)
	if len(s.gaps) == 0 {
		return s, nil
	}
	// A faulty reading would pass for a large error.
	rows.Values = job.Hide(values, o.Filled.Flags.Suspects()).Dense()
	folds, err := s.holdOut(ctx, m, rows)
	if err != nil {
		return nil, err
	}
	s.shape, s.warnings = fitShape(folds, s.supports)
	s.shape.place(s.gaps, s.supports)
	s.time = fitTime(folds, s.times, s.shape.unexplained)
	s.columns = fitColumns(values, *o.Filled, s.gaps, folds, rows.Unordered)
	s.links = s.columns.link(values, s.gaps)
	return s, ctx.Err()
}

// fold is the held-out cells of one fill, and the values that it was shown.
type fold struct {
	shown dense.Matrix
	cells []cell
}

// holdOut has the model fill the rows without some of their values, which are hidden in the pattern of the real gaps.
func (s *Sampler) holdOut(ctx context.Context, m method.Model, rows method.Rows) ([]fold, error) {
	// That many cells give a correlation to about 0.02. Two folds take no longer than one on a pair of cores.
	const enoughCells, leastFolds = 3000, 2
	hidden, cells := crossval.HoldOut(rows.Values, crossval.Parts, s.seed), 0
	for k := range hidden {
		if cells += len(hidden[k]); cells >= enoughCells && k+1 >= leastFolds {
			hidden = hidden[:k+1]
			break
		}
	}
	folds := make([]fold, len(hidden))
	return folds, dense.Parallel(ctx, len(folds), 1e3*float64(len(s.values.Data)), func(k int) error {
		shown := rows
		shown.Values = job.Hide(dense.Of(rows.Values), hidden[k]).Dense()
		ctx := progress.Mute(ctx)
		a, err := method.Fill(ctx, m, method.Query{Rows: shown, Std: true, Unscreened: true})
		if err == nil && a.Std == nil {
			a, err = model.FillWithStd(ctx, m, shown)
		}
		if err != nil {
			return fmt.Errorf("measuring the model's errors: %w", err)
		}
		folds[k].shown = dense.Of(shown.Values)
		opens := true
		for _, c := range s.cellsOf(folds[k].shown, a, rows.Unordered) {
			opens = opens || c.opens
			if c.truth = s.values.At(c.row, c.column); !math.IsNaN(c.truth) && c.std > 0 {
				c.opens, opens = opens, false
				folds[k].cells = append(folds[k].cells, c)
			}
		}
		return nil
	})
}

func (s *Sampler) cellsOf(values dense.Matrix, a method.Answer, unordered bool) (cells []cell) {
	for i := range values.Cols {
		for r := 0; r < values.Rows; r++ {
			first := r
			for r < values.Rows && math.IsNaN(values.At(r, i)) {
				r++
			}
			for t := first; t < r; t++ {
				c := cell{row: t, column: i, mean: a.Mean.At(t, i), std: a.Std.At(t, i), opens: t == first, class: classOf(r-first, values.Rows)}
				c.std = s.supports[i].spread(c.std)
				if unordered && c.class != outage {
					c.opens, c.class = true, short
				}
				cells = append(cells, c)
			}
		}
	}
	return cells
}

// Warnings tell where the rows could not decide, or contradict the model.
func (s *Sampler) Warnings() []string { return slices.Clone(s.warnings) }

// Draw returns the k-th completion, in a new matrix. Observed values stay. It depends on the seed and on k alone.
func (s *Sampler) Draw(ctx context.Context, k int) (*mat.Dense, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	const stream = 1 << 32 // apart from the streams that a fit takes of the same seed
	rng, out := rand.New(rand.NewPCG(s.seed, stream+uint64(k))), s.values.Clone()
	if len(s.gaps) == 0 {
		return out.Dense(), nil
	}
	scores := s.time.draw(rng, s.gaps, s.times)
	s.links.mix(scores, s.gaps, s.time.drawSeries(rng, s.gaps, s.times, s.links.factors))
	for g, c := range s.gaps {
		out.Set(c.row, c.column, s.shape.value(c, s.supports[c.column], scores[g]))
	}
	keepCounting(out, s.gaps, s.supports)
	return out.Dense(), nil
}
