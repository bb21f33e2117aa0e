package psd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// cliffCurve returns a curve for band-limited signals: a trend, and one step between two eigenvalues that no
// ramp of the general curve can follow. It is nil if there are not two positive frequencies to put it between.
func cliffCurve(l layout, families []family, noise *float64) *curve {
	lowest := slices.IndexFunc(l.frequencies, func(f float64) bool { return f > 0 })
	if lowest < 0 || l.frequencies[lowest] == slices.Max(l.frequencies) {
		return nil
	}
	// All but the level, which comes first, are shrunk to zero unless the data support them.
	trends := slices.DeleteFunc(slices.Clone(families), func(f family) bool { return len(f.terms) > 1 })
	for k := 1; k < len(trends); k++ {
		trends[k].usual = usualCorrection
	}
	// The prior deviation of the drop, in log power: a factor of 55, so that drops of thousands are still plausible.
	const usualDrop = 4
	n := len(l.frequencies)
	drop := family{terms: [][]float64{make([]float64, n)}, usual: usualDrop, first: usualDrop}
	c := newCurve(l, make([]float64, n), append(trends, drop), noise)
	c.noiseShare = 0.98 // beyond the band there is nothing else
	c.logOdds = -math.Log(float64(n - lowest))
	c.place = func(s summary) { markWeakSide(c.terms.Row(c.terms.Rows-1), l, lowest, s) }
	return c
}

// markWeakSide finds where two constant levels fit the summary best, and sets the term to one on the lower level.
func markWeakSide(term []float64, l layout, lowest int, s summary) {
	n := len(term)
	allCount, allEnergy := floats.Sum(s.count[lowest:n]), floats.Sum(s.energy[lowest:n])
	var count, energy float64
	least := math.Inf(1)
	edge, falls := n, true
	for k := lowest + 1; k < n; k++ {
		count, energy = count+s.count[k-1], energy+s.energy[k-1]
		below, above := energy/count, (allEnergy-energy)/(allCount-count)
		cost := count*math.Log(below) + (allCount-count)*math.Log(above)
		if l.frequencies[k] > l.frequencies[k-1] && cost < least {
			least, edge, falls = cost, k, below > above
		}
	}
	clear(term)
	if falls {
		floats.AddConst(1, term[edge:])
	} else {
		floats.AddConst(1, term[:edge])
	}
}
