package refine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Weighted learns the means, the scales and the covariance again from the history under its weights, with the draft as
// the prior. It suits a short present from one regime of a long history.
type Weighted struct {
	// Share is the weighted history's in the result, below 1. Zero chooses it.
	Share float64
}

// Name implements Named.
func (Weighted) Name() string { return "weighted" }

// Needs implements Conditional.
func (Weighted) Needs() Needs { return Needs{DirectObservations: true, DensePath: true} }

// Phase implements Phased.
func (Weighted) Phase() Phase { return PhaseCovariance }

// Validate checks the settings.
func (w Weighted) Validate() error {
	if !(w.Share >= 0 && w.Share < 1) {
		return fmt.Errorf("%w: the weighted history's share is %g; it must be from 0 to below 1", method.ErrInvalidSetting, w.Share)
	}
	return nil
}

// Refine implements Refiner, with a share of one half unless it is set. Without weights the draft stays.
func (w Weighted) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if ok, err := e.Admits(w, d); !ok || e.History == nil || e.Weights == nil {
		return d, err
	}
	const draws = 256 // several times the effective size of weights that matter
	share, history := cmp.Or(w.Share, 0.5), dense.Of(e.History)
	drawn := dense.New(min(draws, history.Rows), history.Cols)
	dense.Gather(drawn, history, resample(mat.Col(nil, 0, e.Weights), drawn.Rows), nil)
	e.History, e.Weights = drawn.Dense(), nil
	shrinkage := Shrinkage{PriorSnapshots: float64(drawn.Rows) * (1 - share) / share, HistoryWeight: 1}
	refined, err := Covariance{shrinkage}.Refine(ctx, e, d)
	if degenerate(err) {
		return d, nil
	}
	refined.Detail = fmt.Sprintf("gave the history that is most like the present a share of %.2g", share)
	return refined, err
}

// Tune implements Tunable.
func (w Weighted) Tune(ctx context.Context, v *Validation) error {
	if !oneRegime(v.Evidence()) {
		return nil
	}
	shares := []float64{0.5, 0.8}
	if w.Share > 0 {
		shares = []float64{w.Share}
	}
	last, _, err := v.Incumbent(ctx)
	if err != nil {
		return err
	}
	for _, share := range shares {
		score, err := v.Try(ctx, Weighted{share})
		if degenerate(err) {
			return nil
		}
		if err != nil || score >= last {
			return err
		}
		last = score
	}
	return nil
}

// oneRegime reports whether the current rows are few, and their weights single out under half of the history.
func oneRegime(e Evidence) bool {
	const mostRows = 100 // as many as a kernel estimator has centres; weights gained nothing on longer presents
	if rows, _ := e.Current.Dims(); e.Weights == nil || rows > mostRows {
		return false
	}
	sum := mat.Sum(e.Weights)
	return 2*sum*sum < mat.Dot(e.Weights, e.Weights)*float64(e.Weights.Len())
}

// resample lists rows in proportion to their weights, by systematic resampling (Kitagawa, "Monte Carlo filter and
// smoother for non-Gaussian nonlinear state space models", 1996).
func resample(weights []float64, draws int) []int {
	rows, cumulative := make([]int, draws), floats.CumSum(make([]float64, len(weights)), weights)
	for k := range rows {
		rows[k], _ = slices.BinarySearch(cumulative, (float64(k)+0.5)/float64(draws)*cumulative[len(weights)-1])
	}
	return rows
}

// weighFolds gives each fold the weights, and the means, that it would have had without its hidden values. Weights
// that were fitted to a few rows would give those away.
func (v *Validation) weighFolds(ctx context.Context, j *job.Job) error {
	if j.Weigh == nil || j.MatrixFree || !oneRegime(v.evidence) {
		return nil
	}
	return v.EachFold(ctx, func(k int) error {
		f := &v.folds[k]
		current := dense.Of(f.evidence.Current)
		weights, err := j.Weigh(ctx, current)
		if err != nil {
			return err
		}
		own := *j
		own.Now = nodestats.Measure(current)
		own.Reweigh(weights)
		f.evidence.Weights, f.means, f.draft.Mean = mat.NewVecDense(len(weights), weights), own.Means, own.Means.Mean
		return nil
	})
}

// describeWeights tells of the history's weights if they left a mark on the model: they are uneven, and no stage has
// put what it learnt without them in its place.
func (v *Validation) describeWeights(j *job.Job) {
	const even = 0.9 // weights that keep this share of the effective size move a mean by a fraction of its error
	marked := len(j.Report.Weights) > 0 && j.Report.EffectiveSampleSize < even*float64(j.History.Rows-blankRows(j.History))
	for _, c := range v.kept {
		if phase := c.Phase(); phase == PhaseCovariance || phase == PhaseTime {
			_, marked = c.stage.(Weighted)
		}
	}
	if !marked {
		return
	}
	j.Chose("weights", fmt.Sprintf("history weighted by its likeness to the present; effective sample size %.0f of %d",
		j.Report.EffectiveSampleSize, len(j.Report.Weights)))
	if j.Collapse != "" {
		j.Warn(j.Collapse)
	}
}

func blankRows(values dense.Matrix) (count int) {
	for r := range values.Rows {
		if columns.Blank(values.Row(r)) {
			count++
		}
	}
	return count
}
