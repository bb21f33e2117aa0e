package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/levels"
)

// Validation scores a Tunable's candidates on current values that are hidden from them, in the pattern
// of the real gaps. It is valid only during Tune, and is not safe for concurrent use.
type Validation struct {
	evidence Evidence
	draft    Draft
	bounds   levels.Bounds
	folds    []fold
	// weights multiply each column's squared errors in a score.
	weights []float64
	// standing is how the draft does as it is, and best the leading candidate of the present stage.
	standing, best trial
}

// trial is a candidate's result on every fold.
type trial struct {
	// finish makes the candidate's draft from all the evidence.
	finish func(context.Context) (Draft, error)
	drafts []Draft
	// estimates has each fold's readings as recovered.
	estimates []dense.Matrix
	// losses sums the weighted squared errors by node and stretch of time, and score is their root mean.
	losses      []float64
	score, rmse float64
}

// Evidence returns all the evidence, hidden values included, for deciding which candidates are worth trying.
func (v *Validation) Evidence() Evidence { return v.evidence }

// Draft returns the draft that the stage is to improve.
func (v *Validation) Draft() Draft { return v.draft }

// Try fits a candidate without the hidden values, and returns its score on them: a root mean squared
// error, in which nodes that vary far more than most count for less, so that a few cannot decide alone.
func (v *Validation) Try(ctx context.Context, candidate Refiner) (float64, error) {
	if candidate == nil {
		return 0, fmt.Errorf("%w: the candidate is nil", ErrInvalidPipeline)
	}
	return v.try(ctx,
		func(k int) (Draft, error) { return candidate.Refine(ctx, v.folds[k].evidence, v.folds[k].draft) },
		func(ctx context.Context) (Draft, error) { return candidate.Refine(ctx, v.evidence, v.draft) })
}

// try is Try for candidates that share work between their calls.
func (v *Validation) try(ctx context.Context, onFold func(k int) (Draft, error), finish func(context.Context) (Draft, error)) (float64, error) {
	t, err := v.score(ctx, onFold)
	if err != nil {
		return 0, err
	}
	if t.finish = finish; v.best.finish == nil || t.score < v.best.score {
		v.best = t
	}
	return t.score, nil
}

func (v *Validation) score(ctx context.Context, onFold func(k int) (Draft, error)) (trial, error) {
	t := trial{drafts: make([]Draft, len(v.folds)), estimates: make([]dense.Matrix, len(v.folds))}
	err := v.eachFold(ctx, func(k int) (err error) {
		if t.drafts[k], err = onFold(k); err != nil {
			return err
		}
		p, err := v.folds[k].recover(ctx, t.drafts[k], false)
		t.estimates[k] = dense.Of(p.Mean)
		return err
	})
	if err != nil {
		return trial{}, err
	}
	return v.measure(t), nil
}

// measure fills in a trial's losses from its estimates.
func (v *Validation) measure(t trial) trial {
	current := dense.Of(v.evidence.Current)
	t.losses = make([]float64, current.Cols*timeBlocks)
	squares, count := 0.0, 0.0
	for k, f := range v.folds {
		for _, c := range f.cells {
			miss := v.bounds.Limit(t.estimates[k].At(c.Row, c.Column)) - current.At(c.Row, c.Column)
			t.losses[c.Column*timeBlocks+c.Row*timeBlocks/current.Rows] += v.weights[c.Column] * miss * miss
			squares, count = squares+miss*miss, count+1
		}
	}
	t.score, t.rmse = math.Sqrt(floats.Sum(t.losses)/count), math.Sqrt(squares/count)
	return t
}

// scoreWeights levels the nodes whose variance is above the median.
func scoreWeights(e Evidence) []float64 {
	_, columns := e.Current.Dims()
	var logs []float64
	if e.Degradation == nil {
		logs = e.logVariances()
	}
	if logs == nil {
		return slices.Repeat([]float64{1}, columns)
	}
	median := slices.Sorted(slices.Values(logs))[columns/2]
	return tabulate(func(l float64) float64 { return 2 / (1 + math.Exp(l-median)) }, logs)
}

// eachFold calls work for every fold, side by side where the task is large enough to repay threads.
func (v *Validation) eachFold(ctx context.Context, work func(k int) error) error {
	rows, columns := v.evidence.Current.Dims()
	return dense.Parallel(ctx, len(v.folds), 20*float64(len(v.folds)*rows)*float64(columns)*float64(columns), work)
}

func (v *Validation) scoreStanding(ctx context.Context) (err error) {
	if v.standing.losses == nil {
		v.standing, err = v.score(ctx, func(k int) (Draft, error) { return v.folds[k].draft, nil })
	}
	return err
}

// advance runs one stage on the draft and on every fold's, and says what came of it.
func (v *Validation) advance(ctx context.Context, stage Refiner) (string, error) {
	tunable, ok := stage.(Tunable)
	if !ok {
		whole, onFolds, err := v.everywhere(ctx, stage, isStage[Likelihood](stage))
		if err != nil {
			return "", err
		}
		v.adopt(whole, trial{drafts: onFolds})
		return whole.Detail, nil
	}
	if len(v.folds) == 0 {
		return "off: too few values to hold any out", nil
	}
	v.best = trial{}
	if err := tunable.Tune(ctx, v); err != nil {
		return "", err
	}
	if v.best.finish == nil {
		return "off: it does not apply to this data", nil
	}
	if err := v.scoreStanding(ctx); err != nil {
		return "", err
	}
	if !clearlyLess(v.best.losses, v.standing.losses, v.margin()) {
		return fmt.Sprintf("off: no clear gain; held-out error %.4g with it, %.4g without", v.best.rmse, v.standing.rmse), nil
	}
	draft, err := v.best.finish(ctx)
	if err != nil {
		return "", err
	}
	detail := fmt.Sprintf("held-out error %.4g, from %.4g", v.best.rmse, v.standing.rmse)
	if draft.Detail != "" {
		detail = draft.Detail + "; " + detail
	}
	v.adopt(draft, v.best)
	return detail, nil
}

func (v *Validation) adopt(whole Draft, t trial) {
	for k := range v.folds {
		v.folds[k].draft = t.drafts[k]
	}
	v.draft, v.standing = whole, t
	v.draft.Detail = ""
}

// everywhere runs a stage on all the evidence and on each fold. A stage that only fits the spectrum is
// not run again where the hidden values could not have swayed it.
func (v *Validation) everywhere(ctx context.Context, stage Refiner, spectral bool) (Draft, []Draft, error) {
	whole, err := stage.Refine(ctx, v.evidence, v.draft)
	if err != nil {
		return Draft{}, nil, err
	}
	drafts := make([]Draft, len(v.folds))
	err = v.eachFold(ctx, func(k int) (err error) {
		f := v.folds[k]
		if spectral && !f.swaysSpectrum {
			drafts[k] = f.draft
			drafts[k].Density, drafts[k].NoiseVariance, drafts[k].Prior = whole.Density, whole.NoiseVariance, nil
			return nil
		}
		drafts[k], err = stage.Refine(ctx, f.evidence, f.draft)
		return err
	})
	return whole, drafts, err
}

// margin is the number of standard errors that a stage must win by: one, and up to two where so few values
// are held out that the best of many candidates is often best by luck.
func (v *Validation) margin() float64 {
	const plenty = 1000.0
	cells := 0
	for _, f := range v.folds {
		cells += len(f.cells)
	}
	return max(1, 2-float64(cells)/plenty)
}

// clearlyLess reports whether the paired losses fall by a margin of standard errors, and by enough to matter.
func clearlyLess(candidate, standing []float64, margin float64) bool {
	const leastGain = 0.003
	var gain, squares, count, before float64
	for k, loss := range standing {
		if d := loss - candidate[k]; d != 0 {
			gain, count, before = gain+d, count+1, before+loss
		}
	}
	if count < 2 || gain <= leastGain*before {
		return false
	}
	for k, loss := range standing {
		if d := loss - candidate[k]; d != 0 {
			off := d/gain - 1/count
			squares += off * off
		}
	}
	return margin*margin*squares*count/(count-1) < 1
}
