package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/psd"
)

// nearestMatern returns the draft with the spectrum c·((κ + λ)^-α + floor) that is closest to its own by the Whittle
// likelihood, the mean of log s(λ) + p(λ)/s(λ). A free spectrum also fits the quirks of the observed nodes where
// signals are not stationary, and then predicts other nodes badly; three parameters cannot.
func nearestMatern(d Draft, estimateNoise bool) Draft {
	frequencies := d.Density.Frequencies
	unit := floats.Sum(frequencies) / float64(len(frequencies))
	total := slices.Clone(d.Density.Power)
	floats.AddConst(d.NoiseVariance, total)
	if !(unit > 0) || !(floats.Max(total) > 0) {
		return d
	}
	best, power := math.Inf(1), make([]float64, len(total))
	var floor float64
	// The grid runs from rough fields to very smooth ones, from a range beyond the graph to one within an edge, and from a
	// floor of a tenth of the power at the mean frequency to one of ten times that.
	for _, alpha := range []float64{0.5, 1, 1.5, 2, 3} {
		for _, kappa := range floats.LogSpan(make([]float64, 21), 1e-4, 10) {
			shape := make([]float64, len(frequencies))
			for k, f := range frequencies {
				shape[k] = math.Pow((kappa+f/unit)/(kappa+1), -alpha)
			}
			for _, flat := range []float64{0.1, 0.3, 1, 3, 10} {
				if level, misfit := whittle(total, shape, flat); misfit < best {
					best, floor = misfit, level*flat
					floats.ScaleTo(power, level, shape)
				}
			}
		}
	}
	if estimateNoise {
		d.NoiseVariance = floor
	}
	floats.AddConst(max(0, floor-d.NoiseVariance), power)
	d.Density = psd.Density{Frequencies: frequencies, Power: power}
	return d
}

// whittle returns the level that best fits level·(shape + flat) to the power, and the misfit there.
func whittle(power, shape []float64, flat float64) (level, misfit float64) {
	n := float64(len(power))
	for k, p := range power {
		level += p / (shape[k] + flat) / n
		misfit += math.Log(shape[k]+flat) / n
	}
	return level, misfit + math.Log(level)
}
