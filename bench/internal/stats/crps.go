package stats

import "math"

// CRPS estimates the continuous ranked probability score, E|X-y| - E|X-X'|/2, from two or more draws of X-y in
// ascending order. Pairing only distinct draws leaves it unbiased at any number of them: C. A. T. Ferro, "Fair scores
// for ensemble forecasts", Q. J. R. Meteorol. Soc. 140 (2014).
func CRPS(misses []float64) float64 {
	var distance, spread float64
	n := float64(len(misses))
	for k, miss := range misses {
		distance += math.Abs(miss)
		spread += (2*float64(k) + 1 - n) * miss
	}
	return distance/n - spread/(n*(n-1))
}
