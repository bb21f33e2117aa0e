package refine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Validation scores a Tunable's candidates on current values that are hidden from them, in the pattern
// of the real gaps. It is valid only during Tune, and is not safe for concurrent use.
type Validation struct {
	evidence Evidence
	draft    Draft
	bounds   nodestats.Bounds
	folds    []fold
	// weights multiply each column's squared errors in a score.
	weights []float64
	// incumbent is how the draft does as it is, and best the leading candidate of the present stage.
	incumbent, best trial
	// passedOver says why the present stage offered no candidate, if it knows.
	passedOver string
	// kept are the stages so far that have changed the draft.
	kept []chosen
}

// trial is a candidate's result on every fold.
type trial struct {
	// finish makes the candidate's draft from all the evidence.
	finish  func(context.Context) (Draft, error)
	settled Refiner
	drafts  []Draft
	// estimates has each fold's readings as recovered.
	estimates []*mat.Dense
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
		return 0, fmt.Errorf("%w: the candidate is nil", method.ErrInvalidPipeline)
	}
	return v.TryCandidate(ctx, Candidate{
		OnFold:  func(k int) (Draft, error) { return apply(ctx, candidate, v.folds[k].evidence, v.folds[k].draft) },
		OnAll:   func(ctx context.Context) (Draft, error) { return apply(ctx, candidate, v.evidence, v.draft) },
		Settled: candidate,
	})
}

// Fold is the evidence with some current values hidden, and the draft that the earlier stages made from it.
type Fold struct {
	Evidence Evidence
	Draft    Draft
}

// Folds returns the folds, for a Tunable whose candidates share work.
func (v *Validation) Folds() []Fold {
	folds := make([]Fold, len(v.folds))
	for k, f := range v.folds {
		folds[k] = Fold{f.evidence, f.draft}
	}
	return folds
}

// Candidate is one setting of a stage, as the ways to fit it.
type Candidate struct {
	// OnFold fits it to one of the Folds. Calls for different folds may overlap.
	OnFold func(fold int) (Draft, error)
	// OnAll fits it to all the evidence. It is called only if the candidate is kept.
	OnAll func(context.Context) (Draft, error)
	// Estimates, if they are at hand, are those of each fold's draft, in the shape of the Incumbent's.
	Estimates []*mat.Dense
	// Settled fits it to other nodes, as on a large graph. Without it, the stage's Refine does.
	Settled Refiner
}

// TryCandidate is Try for candidates that share work.
func (v *Validation) TryCandidate(ctx context.Context, c Candidate) (float64, error) {
	if c.OnFold == nil || c.OnAll == nil || (c.Estimates != nil && len(c.Estimates) != len(v.folds)) {
		return 0, fmt.Errorf("%w: a candidate lacks a way to fit it, or the estimates of a fold", method.ErrInvalidPipeline)
	}
	t, err := v.score(ctx, c)
	if err != nil {
		return 0, err
	}
	if t.finish, t.settled = c.OnAll, c.Settled; v.best.finish == nil || t.score < v.best.score {
		v.best = t
	}
	return t.score, nil
}

// Incumbent returns the score of the draft as it stands, and what it recovers of each fold's leading rows,
// which are the ones that are scored.
func (v *Validation) Incumbent(ctx context.Context) (score float64, estimates []*mat.Dense, err error) {
	err = v.scoreIncumbent(ctx)
	return v.incumbent.score, v.incumbent.estimates, err
}

func (v *Validation) score(ctx context.Context, c Candidate) (trial, error) {
	const usualCandidates = 20 // in a stage
	ctx, finish := progress.Step(ctx, 1.0/usualCandidates)
	defer finish()
	t := trial{drafts: make([]Draft, len(v.folds)), estimates: make([]*mat.Dense, len(v.folds))}
	err := v.EachFold(ctx, func(k int) (err error) {
		if t.drafts[k], err = c.OnFold(k); err != nil {
			return err
		}
		if c.Estimates != nil {
			t.estimates[k] = c.Estimates[k]
			return nil
		}
		p, err := v.folds[k].recover(ctx, t.drafts[k], false)
		t.estimates[k] = p.Mean
		return err
	})
	if err != nil {
		return trial{}, err
	}
	return v.measure(t)
}

// measure fills in a trial's losses from its estimates.
func (v *Validation) measure(t trial) (trial, error) {
	rows, columns := v.evidence.Current.Dims()
	t.losses = make([]float64, columns*timeBlocks)
	squares, count := 0.0, 0.0
	for k, f := range v.folds {
		misses, err := v.residuals(f, t.estimates[k])
		if err != nil {
			return trial{}, err
		}
		for a, c := range f.cells {
			miss := misses[a]
			t.losses[c.Column*timeBlocks+c.Row*timeBlocks/rows] += v.weights[c.Column] * miss * miss
			squares, count = squares+miss*miss, count+1
		}
	}
	t.score, t.rmse = math.Sqrt(floats.Sum(t.losses)/count), math.Sqrt(squares/count)
	return t, nil
}

// residuals returns the errors at a fold's hidden cells, of estimates that keep to the bounds as the model's will.
func (v *Validation) residuals(f fold, estimate *mat.Dense) ([]float64, error) {
	if v.bounds != (nodestats.Bounds{}) && estimate != nil {
		estimate = mat.DenseCopyOf(estimate)
		v.bounds.Clamp(dense.Of(estimate), dense.Matrix{})
	}
	return crossval.Residuals(estimate, v.evidence.Current, nil, f.cells)
}

// scoreWeights returns 2/(1 + v/median) for each node's variance v, so that the noisiest nodes count about alike.
func scoreWeights(e Evidence) []float64 {
	_, columns := e.Current.Dims()
	var logs []float64
	if e.Degradation == nil {
		logs = e.LogVariances()
	}
	if logs == nil {
		return slices.Repeat([]float64{1}, columns)
	}
	median := slices.Sorted(slices.Values(logs))[columns/2]
	return tabulate(func(l float64) float64 { return 2 / (1 + math.Exp(l-median)) }, logs)
}

// EachFold calls work for every fold, side by side where the task is large enough to repay threads.
func (v *Validation) EachFold(ctx context.Context, work func(k int) error) error {
	rows, columns := v.evidence.Current.Dims()
	return dense.Parallel(ctx, len(v.folds), 20*float64(len(v.folds)*rows)*float64(columns)*float64(columns), work)
}

func (v *Validation) scoreIncumbent(ctx context.Context) (err error) {
	if v.incumbent.losses == nil {
		v.incumbent, err = v.score(ctx, Candidate{OnFold: func(k int) (Draft, error) { return v.folds[k].draft, nil }})
	}
	return err
}

// advance runs one stage on the draft and on every fold's, and says what came of it.
func (v *Validation) advance(ctx context.Context, stage Refiner) (string, error) {
	if need := unmetNeed(stage, v.evidence); need != "" {
		return "off: it needs " + need, nil
	}
	tunable, ok := stage.(Tunable)
	if !ok {
		whole, onFolds, err := v.RefineAll(ctx, stage, PhaseOf(stage) == PhaseSpectrum)
		if err != nil {
			return "", err
		}
		v.adopt(stage, whole, trial{drafts: onFolds})
		return whole.Detail, nil
	}
	if len(v.folds) == 0 {
		return "off: too few values to hold any out", nil
	}
	v.best, v.passedOver = trial{}, ""
	if err := tunable.Tune(ctx, v); err != nil {
		return "", err
	}
	if v.best.finish == nil {
		return cmp.Or(v.passedOver, "off: it does not apply to this data"), nil
	}
	if err := v.scoreIncumbent(ctx); err != nil {
		return "", err
	}
	if !v.clearGain() {
		return fmt.Sprintf("off: no clear gain; held-out error %.4g with it, %.4g without", v.best.rmse, v.incumbent.rmse), nil
	}
	draft, err := v.best.finish(ctx)
	if err != nil {
		return "", err
	}
	detail := fmt.Sprintf("held-out error %.4g, from %.4g", v.best.rmse, v.incumbent.rmse)
	if draft.Detail != "" {
		detail = draft.Detail + "; " + detail
	}
	v.adopt(stage, draft, v.best)
	return detail, nil
}

func (v *Validation) adopt(stage Refiner, whole Draft, t trial) {
	v.kept = append(v.kept, chosen{stage, t.settled})
	for k := range v.folds {
		v.folds[k].draft = t.drafts[k]
	}
	v.draft, v.incumbent = whole, t
	v.draft.Detail = ""
}

// RefineAll runs a stage on all the evidence and on each fold, without scoring it. With spectral set, only the
// spectrum and noise of its result matter, so it is not run again on folds that hide too little to sway those.
func (v *Validation) RefineAll(ctx context.Context, stage Refiner, spectral bool) (Draft, []Draft, error) {
	whole, err := apply(ctx, stage, thinnedFor(ctx, stage, v.evidence), v.draft)
	if err != nil {
		return Draft{}, nil, err
	}
	drafts := make([]Draft, len(v.folds))
	err = v.EachFold(ctx, func(k int) (err error) {
		f := v.folds[k]
		if spectral && !f.swaysSpectrum {
			drafts[k] = f.draft
			drafts[k].Density, drafts[k].NoiseVariance, drafts[k].Prior = whole.Density, whole.NoiseVariance, nil
			return nil
		}
		drafts[k], err = apply(ctx, stage, thinnedFor(ctx, stage, f.evidence), f.draft)
		return err
	})
	return whole, drafts, err
}
