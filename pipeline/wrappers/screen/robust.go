package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/nodestats"
)

// sampleSize bounds the cost of a quantile. With this many values the 95th percentile is good to about a tenth.
const sampleSize = 400

// sample returns up to about sampleSize of the values, taken evenly.
func sample(values []float64) []float64 {
	if len(values) <= sampleSize {
		return slices.Clone(values)
	}
	// A stride that is no whole number keeps out of step with any cycle.
	stride, taken := float64(len(values))/(sampleSize+math.Phi), make([]float64, sampleSize+2)
	for k := range taken {
		taken[k] = values[min(int(float64(k)*stride), len(values)-1)]
	}
	return taken
}

// quantile reorders the values. It is zero for none.
func quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return nodestats.Select(values, int(p*float64(len(values)-1)+0.5))
}

func median(values []float64) float64 { return quantile(sample(values), 0.5) }

func magnitudes(values []float64) []float64 {
	sizes := sample(values)
	for k, v := range sizes {
		sizes[k] = math.Abs(v)
	}
	return sizes
}

// spread is the standard deviation of normal values about zero, and is not swayed by the largest seventh.
func spread(values []float64) float64 { return quantile(magnitudes(values), 0.85) / 1.44 }

func clamp(v, low, high float64) float64 {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

// surprise is the negative log-density, less its least, of Student's distribution with four degrees of freedom: the
// usual choice for errors with heavy tails (Lange, Little and Taylor, 1989).
func surprise(z float64) float64 { return 2.5 * math.Log(1+z*z/4) }

// influence is the weight that this distribution gives an error in least squares.
func influence(z float64) float64 { return 1 / (1 + z*z/4) }

// decay is the correlation over some steps of a first-order autoregression.
func decay(persistence, steps float64) float64 {
	switch {
	case persistence == 0:
		return 0
	case steps <= 1:
		return persistence
	case steps == 2:
		return persistence * persistence
	}
	return math.Pow(persistence, steps)
}

// bridge returns the weights of the values before and after a time, given their correlations with it, and the share of
// the variance that they leave.
func bridge(before, after float64) (first, second, variance float64) {
	both := 1 - before*before*after*after
	return before * (1 - after*after) / both, after * (1 - before*before) / both, (1 - before*before) * (1 - after*after) / both
}

// persistenceOf estimates the correlation over one step of values about zero, from the spreads of the sums and the
// differences of consecutive ones (Gnanadesikan and Kettenring, 1972).
func persistenceOf(values []float64, rows []int, times []float64) float64 {
	const most = 0.9995 // keeps the variance of a step above zero
	if times == nil || len(rows) < 2 {
		return 0
	}
	steps := make([]float64, len(rows)-1)
	for k := range steps {
		steps[k] = times[rows[k+1]] - times[rows[k]]
	}
	usual := max(1, quantile(sample(steps), 0.3))
	sums, differences := make([]float64, 0, len(steps)), make([]float64, 0, len(steps))
	for k, step := range steps {
		if step <= 1.5*usual {
			sums, differences = append(sums, values[k+1]+values[k]), append(differences, values[k+1]-values[k])
		}
	}
	s, d := spread(sums), spread(differences)
	if s <= d {
		return 0
	}
	return min(most, math.Pow((s*s-d*d)/(s*s+d*d), 1/usual))
}

// rootMeanSquare caps the largest hundredth of the values. Unlike spread, it sees the long tail of rain or of floods.
func rootMeanSquare(values []float64) float64 {
	limit, sum := quantile(magnitudes(values), 0.99), 0.0
	for _, v := range values {
		sum += min(v*v, limit*limit)
	}
	return math.Sqrt(sum / float64(len(values)))
}
