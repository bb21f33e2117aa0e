package refine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/psd"
)

// Chain is the refiners of a pipeline, in order. Package spectral runs them.
type Chain []Refiner

// Check says why the refiners cannot run as they stand.
func (c Chain) Check() error {
	var last Refiner
	for _, r := range c {
		switch {
		case r == nil:
			return errors.New("a refiner is nil")
		case PhaseOf(r) == 0:
		case last != nil && PhaseOf(r) < PhaseOf(last):
			return fmt.Errorf("%s must come before %s, whose work it would discard", Name(r), Name(last))
		default:
			last = r
		}
	}
	return nil
}

// UseTime reports whether a refiner needs rows in time order.
func (c Chain) UseTime() bool {
	return slices.ContainsFunc(c, func(r Refiner) bool { return unmetNeed(r, Evidence{Unordered: true}) != "" })
}

// Preprocess lets the Preprocessors change the job's values. It returns the refiners that they want run last.
//
// Deprecated: no other module can make its argument. Fit a spectral.Method.
func (c Chain) Preprocess(j *job.Job) (last Chain, err error) {
	for _, r := range c {
		p, ok := r.(Preprocessor)
		if !ok || unmetNeed(r, evidenceOf(j)) != "" {
			continue
		}
		var said []string
		for _, period := range []struct {
			name   string
			values *dense.Matrix
			graph  *gsp.Graph
		}{{"historical", &j.History, j.HistoryGraph}, {"current", &j.Current, j.Graph}} {
			if period.values.Rows == 0 {
				continue
			}
			result := p.Preprocess(period.values.Dense())
			if len(result.Changed) == 0 {
				continue
			}
			values := dense.Of(result.Values)
			if values.Rows != period.values.Rows || values.Cols != period.values.Cols {
				return nil, fmt.Errorf("%w: stage %s changed the size of the %s values", method.ErrInvalidPipeline, Name(r), period.name)
			}
			*period.values = values
			text := fmt.Sprintf("%s in %d %s series", result.Detail, len(result.Changed), period.name)
			if first := result.Changed[0]; j.Degradation.Rows == 0 && first >= 0 && first < values.Cols {
				text += fmt.Sprintf(", such as %q", period.graph.Node(first))
			}
			if said = append(said, text); result.Last != nil && period.values == &j.Current {
				last = append(last, result.Last)
			}
		}
		if len(said) > 0 {
			j.Chose("preprocessing", strings.Join(said, "; "))
		}
	}
	return last, nil
}

func evidenceOf(j *job.Job) Evidence {
	return Evidence{
		Graph: j.Graph, Current: j.Current.Dense(), Degradation: job.Optional(j.Degradation),
		NoiseVariance: j.Task.NoiseVariance, Unordered: j.Task.Unordered, Seed: j.Task.Seed, MatrixFree: j.MatrixFree,
	}
}

// Run refines the transferred spectrum, which may be empty, and makes the model. The last refiners run
// without validation.
//
// Deprecated: no other module can make its argument. Fit a spectral.Method.
func (c Chain) Run(ctx context.Context, j *job.Job, transferred, measured psd.Density, last Chain) (*model.Fitted, Settled, error) {
	filler, s, err := c.run(ctx, j, transferred, measured, last)
	if err != nil {
		return nil, s, err
	}
	return model.New(j.Task, filler, j.Report), s, nil
}

func (c Chain) run(ctx context.Context, j *job.Job, transferred, measured psd.Density, last Chain) (f conditional.Filler, s Settled, err error) {
	evidence := evidenceOf(j)
	if len(c) > 0 {
		if evidence.History, err = j.MovedHistory(); err != nil {
			return f, s, err
		}
		if j.Weights != nil {
			evidence.Weights = mat.NewVecDense(len(j.Weights), j.Weights)
		}
	}
	draft, err := c.start(ctx, j, evidence, transferred)
	if err != nil {
		return f, s, err
	}
	v := &Validation{evidence: evidence, draft: draft}
	a := conditional.Adjustments{NoisyGaps: evidence.NoiseVariance == nil, UnseenVariance: j.Means.UnseenVariance, Unseen: j.Means.Unseen()}
	if j.Folds != nil || slices.ContainsFunc(c, func(r Refiner) bool { _, ok := r.(Tunable); return ok }) {
		if j.Degradation.Rows == 0 {
			a.Bounds = nodestats.FindBounds(j.History, j.Current)
		}
		v.folds, v.bounds, v.weights = makeFolds(j, evidence, draft), a.Bounds, scoreWeights(evidence)
		if err := v.weighFolds(ctx, j); err != nil {
			return f, s, err
		}
	}
	for _, r := range c {
		detail, err := progress.Run(ctx, c.share(r), func(ctx context.Context) (string, error) { return v.advance(ctx, r) })
		if err != nil {
			return f, s, fmt.Errorf("stage %s: %w", Name(r), err)
		}
		j.Chose(Name(r), detail)
	}
	if j.Report.ExpectedError, err = v.assess(progress.Mute(ctx), j, &a); err != nil {
		return f, s, err
	}
	describeSpectrum(j, v.draft, measured)
	v.describeWeights(j)
	draft = v.draft
	for _, r := range last {
		if draft, err = apply(ctx, r, evidence, draft); err != nil {
			return f, s, fmt.Errorf("stage %s: %w", Name(r), err)
		}
	}
	prior, noise, err := evidence.Prior(ctx, draft)
	if err != nil {
		return f, s, err
	}
	return conditional.Of(j, prior, noise, a), v.settle(j, a), nil
}

// share returns a refiner's rough share in the chain's work.
func (c Chain) share(r Refiner) float64 {
	cost := func(r Refiner) float64 {
		if PhaseOf(r) == PhaseTime {
			return 5
		}
		return 1
	}
	total := 0.0
	for _, other := range c {
		total += cost(other)
	}
	return cost(r) / total
}

// apply runs a refiner once.
func apply(ctx context.Context, r Refiner, e Evidence, d Draft) (Draft, error) {
	refined, err := r.Refine(progress.Mute(ctx), e, d)
	if err != nil {
		return Draft{}, err
	}
	return reconcile(d, refined), nil
}

// start returns the first draft. It has a spectrum and a noise variance, unless the first refiner is about to set them.
func (c Chain) start(ctx context.Context, j *job.Job, e Evidence, transferred psd.Density) (Draft, error) {
	draft := Draft{Mean: j.Means.Mean, Density: transferred}
	if e.NoiseVariance != nil {
		draft.NoiseVariance = *e.NoiseVariance
	}
	switch {
	case len(c) > 0 && PhaseOf(c[0]) == PhaseSpectrum && unmetNeed(c[0], e) == "":
	case len(transferred.Power) == 0:
		flat := max(j.Now.Variance(), j.Past.Variance(), j.Means.UnseenVariance)
		draft.Density = psd.Density{Frequencies: []float64{0}, Power: []float64{flat}}
	case e.NoiseVariance == nil:
		refined, err := Likelihood{}.Refine(ctx, e, draft)
		if err != nil {
			return Draft{}, fmt.Errorf("estimating the noise: %w", err)
		}
		draft.NoiseVariance = refined.NoiseVariance
	}
	return draft, nil
}

func describeSpectrum(j *job.Job, d Draft, measured psd.Density) {
	j.Report.NoiseVariance, j.Report.NoiseEstimated = d.NoiseVariance, j.Task.NoiseVariance == nil
	j.Report.Frequencies, j.Report.Power = d.Density.Frequencies, d.Density.Power
	if len(measured.Power) > 0 {
		j.Report.MeasuredPower = tabulate(measured.At, d.Density.Frequencies)
	}
}
