package psd

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Likelihood refines a spectrum by the Gaussian likelihood of incomplete, noisy observations.
//
// The model is log p = γ·log start + a correction. The data decide how far γ may leave 1, and how large and
// how rough the correction may be, so a start that is right is kept and one that is wrong is overruled.
// Rival curves, among them the start as it is and a band-limited one, are averaged by their evidence.
type Likelihood struct {
	// MatrixFree avoids the eigendecomposition, at a cost linear in the edges. It cannot use a degradation matrix.
	// It draws on a seeded subset of the rows: about 300,000 cells, but at least 8 rows.
	MatrixFree bool
	// MaxIterations limits the passes over the observations. Zero chooses a limit to suit the mode.
	MaxIterations int
}

// Refined is a spectrum fitted to observations.
type Refined struct {
	// Density is the power of the noise-free signal. It is tabulated at the eigenvalues,
	// or in matrix-free mode at stand-ins for them, as FilterBank's is.
	Density Density
	// NoiseVariance is the given one, or else an estimate. The likelihood cannot tell noise from a flat floor in
	// the spectrum, so the estimate is 80% of the lowest total power, or more where the spectrum levels off.
	// Behind a degradation matrix that is not orthonormal it can, and does.
	NoiseVariance float64
	// HistoryWeight is γ: near 1 where the start's shape was kept, near 0 where it was overruled or absent.
	HistoryWeight float64
	// DegreesOfFreedom is the effective number of parameters that the observations determined.
	DegreesOfFreedom float64
	// Scatter is the deviation of log power from one eigenvalue to the next that sampling does not explain.
	// It is zero for stationary signals with a smooth spectrum. The larger it is, the less the observations count.
	Scatter float64
	// Rows counts the snapshots used. Where there are many, each with its own gaps, a seeded subset is enough.
	Rows int
	// Iterations counts the passes over those snapshots.
	Iterations int
	// Converged is false if the spectrum was still moving at the last pass. It is usable all the same.
	Converged bool
}

// A scorer differentiates the likelihood of observations with respect to the power at a set of frequencies.
type scorer interface {
	layout() layout
	// score takes the total power, signal plus noise, at each frequency.
	score(ctx context.Context, total []float64, noise float64) (scores, error)
	// tabulate turns the power at the scorer's frequencies into a density.
	tabulate(power []float64) Density
}

// layout describes a scorer's frequencies and data.
type layout struct {
	frequencies []float64 // ascending
	counts      []float64 // the eigenvalues that each frequency stands for
	rows        int
	gain        float64 // the factor by which the degradation was scaled down, in power
	passes      int     // the default limit on iterations
	// freeLevel is set where the common level could pass for another mode, to the power that it is then granted.
	freeLevel float64
}

// withFreeLevel returns the total power under which the observations are scored. At a node that is never observed a
// mode can do as it likes, and one that lives there is all but constant on the others: the likelihood cannot tell it
// from the level that they share, and would have that node stand still or swing against them. So the level gets the
// first claim, and the other modes are fitted to the contrasts between nodes. That is restricted maximum likelihood
// (Patterson and Thompson, "Recovery of inter-block information when block sizes are unequal", 1971).
func (l layout) withFreeLevel(total []float64) []float64 {
	if l.freeLevel == 0 {
		return total
	}
	total = slices.Clone(total)
	for k := 0; k < len(l.frequencies) && l.frequencies[k] == 0; k++ {
		total[k] = max(total[k], l.freeLevel)
	}
	return total
}

// scores split the gradient of the log-likelihood with respect to each power as (seen - expected)/2.
// With C the covariance of a row y and u a mode, they sum (u'C⁻¹y)² and u'C⁻¹u over the rows.
// Each has one entry more than there are frequencies, for noise that no mode can imitate.
type scores struct{ seen, expected []float64 }

func newScores(frequencies int) scores {
	return scores{seen: make([]float64, frequencies+1), expected: make([]float64, frequencies+1)}
}

// Refine fits the spectrum of the observations, starting from another one. An empty start means no history.
// Observations that are all zero or missing have no scale to fit, and leave the start as it is.
func (l Likelihood) Refine(ctx context.Context, start Density, observations Observations) (Refined, error) {
	if l.MaxIterations < 0 {
		return Refined{}, fmt.Errorf("%w: MaxIterations is %d", ErrInvalidSetting, l.MaxIterations)
	}
	if err := start.check(); err != nil {
		return Refined{}, err
	}
	data, err := observations.prepare()
	if err != nil {
		return Refined{}, err
	}
	scorer, err := l.newScorer(ctx, data)
	if err != nil {
		return Refined{}, err
	}
	layout := scorer.layout()
	power := make([]float64, len(layout.frequencies))
	for k, frequency := range layout.frequencies {
		power[k] = start.At(frequency)
	}
	refined := Refined{}
	if len(start.Power) > 0 {
		refined.HistoryWeight = 1
	}
	refined.Converged = true
	if layout.rows > 0 {
		unit := data.unit / layout.gain
		model := newMixture(layout, power, unit, data.noise)
		if refined, err = l.iterate(ctx, scorer, model); err != nil {
			return Refined{}, err
		}
		signal, noise := model.split()
		dense.Scale(power, unit, signal)
		refined.NoiseVariance = noise * data.unit
	}
	if observations.NoiseVariance != nil {
		refined.NoiseVariance = *observations.NoiseVariance
	}
	if !dense.AllFinite(power) {
		return Refined{}, errOverflow()
	}
	refined.Density = scorer.tabulate(power)
	return refined, nil
}

func (l Likelihood) newScorer(ctx context.Context, data prepared) (scorer, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if l.MatrixFree {
		return newSimulatedScorer(ctx, data)
	}
	return newExactScorer(ctx, data)
}

// iterate alternates between summarising the observations under the model, and fitting the model to the summary.
func (l Likelihood) iterate(ctx context.Context, scorer scorer, model *mixture) (Refined, error) {
	layout := scorer.layout()
	limit := l.MaxIterations
	if limit == 0 {
		limit = layout.passes
	}
	refined := Refined{Rows: layout.rows}
	for !refined.Converged && refined.Iterations < limit {
		if err := ctx.Err(); err != nil {
			return Refined{}, err
		}
		before := model.totalPower()
		assumed := layout.withFreeLevel(before)
		scores, err := scorer.score(ctx, assumed[:len(layout.frequencies)], assumed[len(layout.frequencies)])
		if err != nil {
			return Refined{}, err
		}
		summary := summarise(scores, assumed)
		refined.Scatter = summary.scatter(layout, model.blend((*curve).smoothPower))
		summary.discount(layout, refined.Scatter)
		model.fit(summary)
		refined.Iterations++
		refined.Converged = summary.distance(before, model.totalPower()) < settled
	}
	refined.HistoryWeight = model.mean((*curve).historyWeight)
	refined.DegreesOfFreedom = model.mean(func(c *curve) float64 { return c.freedom })
	return refined, nil
}

// settled is the root mean square change in log power below which a pass is the last.
const settled = 0.01
