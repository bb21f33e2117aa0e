package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/levels"
	"github.com/graft-gsp/graft/psd"
)

// refine runs the refiners on the transferred draft, and makes the model.
func (f *fit) refine(ctx context.Context, draft Draft) (*Fitted, error) {
	evidence, err := f.evidence()
	if err != nil {
		return nil, err
	}
	if draft, err = f.start(ctx, evidence, draft); err != nil {
		return nil, err
	}
	v := &Validation{evidence: evidence, draft: draft}
	a := adjustments{NoisyGaps: f.noiseVariance == nil, UnseenVariance: f.means.UnseenVariance, Unseen: unseen(f.means)}
	if slices.ContainsFunc(f.stages.refiners, isStage[Tunable]) {
		if f.degradation.Rows == 0 {
			a.Bounds = levels.FindBounds(f.history, f.current)
		}
		if v.folds, err = f.makeFolds(evidence, draft); err != nil {
			return nil, err
		}
		v.bounds, v.weights = a.Bounds, scoreWeights(evidence)
	}
	for _, r := range f.stages.refiners {
		detail, err := v.advance(ctx, r)
		if err != nil {
			return nil, fmt.Errorf("stage %s: %w", stageName(r), err)
		}
		f.chose(stageName(r), detail)
	}
	if f.report.ExpectedError, err = v.assess(ctx, &a); err != nil {
		return nil, err
	}
	if draft, err = f.guard(ctx, evidence, v.draft); err != nil {
		return nil, err
	}
	b, err := evidence.belief(ctx, draft)
	if err != nil {
		return nil, err
	}
	f.describeSpectrum(v.draft)
	return f.model(b, a, f.report), nil
}

func isStage[Stage Refiner](r Refiner) bool {
	_, ok := r.(Stage)
	return ok
}

func unseen(means levels.Means) []int {
	var nodes []int
	for i, seen := range means.Seen {
		if !seen {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// start gives the draft a spectrum and a noise variance, unless the first refiner is about to.
func (f *fit) start(ctx context.Context, e Evidence, draft Draft) (Draft, error) {
	if refiners := f.stages.refiners; len(refiners) > 0 && isStage[Likelihood](refiners[0]) {
		return draft, nil
	}
	if len(draft.Density.Power) == 0 {
		flat := max(f.now.Variance(), f.past.Variance(), f.means.UnseenVariance)
		draft.Density = psd.Density{Frequencies: []float64{0}, Power: []float64{flat}}
	} else if f.noiseVariance == nil {
		refined, err := Likelihood{}.Refine(ctx, e, draft)
		if err != nil {
			return Draft{}, fmt.Errorf("estimating the noise: %w", err)
		}
		draft.NoiseVariance = refined.NoiseVariance
	}
	return draft, nil
}

func (f *fit) describeSpectrum(d Draft) {
	f.report.NoiseVariance, f.report.NoiseEstimated = d.NoiseVariance, f.noiseVariance == nil
	f.report.Frequencies, f.report.Power = d.Density.Frequencies, d.Density.Power
	if len(f.measured.Power) > 0 {
		f.report.MeasuredPower = tabulate(f.measured.At, d.Density.Frequencies)
	}
}
