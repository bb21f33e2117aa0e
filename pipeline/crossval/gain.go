package crossval

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Gain is the share of a held-out loss that a candidate saves, with the standard error of that share.
type Gain struct{ Share, StandardError float64 }

// Clear reports whether the gain exceeds both the least that is worth having and that many standard errors.
func (g Gain) Clear(least, standardErrors float64) bool {
	return g.Share > max(least, standardErrors*g.StandardError)
}

// PairedGain compares losses that were summed over the same groups of cells, as a paired t-test does. The groups
// should be about independent, such as nodes or long stretches of time. Those with equal losses do not count, and
// fewer than two give no gain.
func PairedGain(candidate, incumbent []float64) Gain {
	var savings []float64
	before := 0.0
	for k, loss := range incumbent {
		if loss != candidate[k] {
			savings, before = append(savings, loss-candidate[k]), before+loss
		}
	}
	for k := range savings {
		savings[k] *= float64(len(savings)) / before
	}
	return MeanGain(savings, nil)
}

// MeanGain averages the shares that a candidate saves in several groups, with weights if they are not nil.
func MeanGain(shares, weights []float64) Gain {
	if len(shares) < 2 {
		return Gain{}
	}
	mean, deviation := stat.MeanStdDev(shares, weights)
	return Gain{mean, deviation / math.Sqrt(float64(len(shares)))}
}

// Calibration returns the factor on deviations that makes 90% intervals hold 90% of the errors, whose sizes are given
// in units of those deviations. It is drawn towards one as if by pseudoCount errors that agreed with them.
func Calibration(scores []float64, pseudoCount float64) float64 {
	// The quantile is the standard normal's at 0.95. Deviations that are off by more than widest are of no use anyway.
	const level, quantile, widest = 0.9, 1.6448536269514722, 100
	n := float64(len(scores))
	if n == 0 {
		return 1
	}
	factor := min(max(slices.Sorted(slices.Values(scores))[int(level*n)]/quantile, 1.0/widest), widest)
	return math.Pow(factor, n/(n+pseudoCount))
}
