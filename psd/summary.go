package psd

import (
	"math"
	"slices"
)

// summary is a surrogate likelihood, in Whittle's form: count independent values at each frequency, with this sum of squares.
// Its likelihood has the true one's gradient and at least its information, so that fitting it does not overshoot.
type summary struct{ count, energy []float64 }

func summarise(s scores, total []float64) summary {
	out := summary{count: make([]float64, len(total)), energy: make([]float64, len(total))}
	for k, t := range total {
		if s.expected[k] > 0 {
			out.count[k], out.energy[k] = t*s.expected[k], t*t*max(s.seen[k], 0)
		}
	}
	return out
}

// showsNoise reports whether the noise variance is identifiable, as it is behind a degradation matrix that is not orthonormal.
func (s summary) showsNoise() bool { return s.count[len(s.count)-1] > 0 }

// distance is the root mean square difference between two log spectra, over the values that were observed.
func (s summary) distance(a, b []float64) float64 {
	var sum, count float64
	for k, c := range s.count {
		change := math.Log(a[k] / b[k])
		sum, count = sum+c*change*change, count+c
	}
	return math.Sqrt(sum / count)
}

// scatter estimates the deviation of log power between neighbouring eigenvalues, beyond a smooth model and beyond
// sampling. A median keeps a few true jumps in the spectrum from counting.
func (s summary) scatter(l layout, total []float64) float64 {
	const (
		medianSquare = 0.455 // of a standard normal
		// margin keeps the estimate at zero when the model holds.
		margin = 2
		// The median of fewer differences would follow a single jump.
		fewest = 4
	)
	var variances []float64
	residual := func(k int) float64 { return math.Log(s.energy[k] / (s.count[k] * total[k])) }
	sampling := func(k int) float64 { return 2 / s.count[k] * (1 + 1/s.count[k]) }
	for k := range l.counts {
		// Bands that hold less than an eigenvalue share one with their neighbours.
		next, apart := k, 0.0
		for ; next+1 < len(l.counts) && apart < 1; next++ {
			apart += min(l.counts[next], l.counts[next+1])
		}
		if change := residual(next) - residual(k); apart >= 1 && isFinite(change) {
			excess := change*change/medianSquare - margin*(sampling(k)+sampling(next))
			variances = append(variances, excess/(1/max(l.counts[k], 1)+1/max(l.counts[next], 1)))
		}
	}
	if len(variances) < fewest {
		return 0
	}
	slices.Sort(variances)
	return math.Sqrt(max(variances[len(variances)/2], 0))
}

// discount reduces the effective sample size for overdispersion (scatter), which more snapshots do not average out. Without it, many snapshots of signals that
// are not quite stationary would overfit the curve to single eigenvalues, and it would then predict unobserved nodes
// badly.
func (s summary) discount(l layout, scatter float64) {
	for k, eigenvalues := range l.counts {
		if l.freeLevel > 0 && l.frequencies[k] == 0 {
			continue // the level has a term of its own, and the others must not make up for it
		}
		worth := 1 / (1 + s.count[k]*scatter*scatter/(2*eigenvalues))
		s.count[k], s.energy[k] = worth*s.count[k], worth*s.energy[k]
	}
}
