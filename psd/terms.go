package psd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// family is a set of terms of the log spectrum whose coefficients share a prior variance, which is learnt.
type family struct {
	terms [][]float64 // each term's value at each frequency
	// usual is the hyperprior's scale: the deviation that the coefficients are expected to have.
	// A small one shrinks the family to zero unless the data support it.
	usual float64
	// first is the deviation at which learning starts.
	first float64
	// sparse lets a few terms be far larger than the rest.
	sparse bool
}

const (
	waveTerms = 8
	jumpTerms = 32
	// pseudoCount is the number of terms that a family's usual deviation counts as, when its variance is learnt.
	pseudoCount = 0.5
)

// The usual deviations, in log power, of the terms that correct a start, of waves and of jumps.
const (
	usualCorrection = 0.1
	usualWave       = 0.05
	usualJump       = 0.02
)

// corrections returns the families from which a log spectrum, or a correction to one, is built.
// The first is the overall level.
func corrections(l layout) []family {
	n := len(l.frequencies)
	single := func(term []float64, usual float64) family {
		return family{terms: [][]float64{term}, usual: usual, first: 2}
	}
	families := []family{single(slices.Repeat([]float64{1}, n), 1)}
	lowest := slices.IndexFunc(l.frequencies, func(f float64) bool { return f > 0 })
	if lowest < 0 {
		return families
	}
	tabulate := func(f func(k int) float64) []float64 {
		term := make([]float64, n)
		for k := range term {
			term[k] = f(max(k, lowest))
		}
		floats.AddConst(-stat.Mean(term, l.counts), term)
		return term
	}
	// The constant mode of a component is often unlike its neighbours: it holds a common trend, or nothing at all.
	zero := make([]float64, n)
	floats.AddConst(1, zero[:lowest])
	families = append(families, single(zero, 2))
	if l.frequencies[lowest] == l.frequencies[n-1] {
		return families
	}
	typical := stat.Mean(l.frequencies[lowest:], l.counts[lowest:])
	powerLaw := tabulate(func(k int) float64 { return math.Log(l.frequencies[k] / typical) })
	decay := tabulate(func(k int) float64 { return l.frequencies[k] / typical })
	place := places(l, lowest)
	waves := family{usual: usualWave, first: 2}
	for j := 1.0; j <= waveTerms; j++ {
		waves.terms = append(waves.terms, tabulate(func(k int) float64 { return math.Cos(math.Pi*j*place[k]) / math.Pow(j, 1.5) }))
	}
	jumps := family{usual: usualJump, first: 0.5, sparse: true}
	count := float64(min(jumpTerms, n-lowest-1))
	for j := range int(count) {
		jumps.terms = append(jumps.terms, tabulate(func(k int) float64 { return min(max(count*place[k]-float64(j), 0), 1) }))
	}
	return append(families, single(powerLaw, 1), single(decay, 1), waves, jumps)
}

// spread places an eigenvalue by its rank among all, which spreads the information evenly.
// The first few get more room, since smooth signals have most of their power there.
func spread(rank, all float64) float64 {
	// The logarithmic part is about linear up to this rank, so that the very first eigenvalue does not take most of it.
	const few = 4
	return 2*rank/all + math.Log1p(rank/few)/math.Log1p(all/few)
}

// places spreads the frequencies from the lowest positive one over [0, 1].
func places(l layout, lowest int) []float64 {
	place := make([]float64, len(l.frequencies))
	all, below := floats.Sum(l.counts[lowest:]), 0.0
	for from, to := range eigenspaces(l.frequencies[lowest:]) {
		count := floats.Sum(l.counts[lowest+from : lowest+to])
		floats.AddConst(spread(below+count/2, all), place[lowest+from:lowest+to])
		below += count
	}
	floats.AddConst(-place[lowest], place)
	floats.Scale(1/place[len(place)-1], place)
	return place
}

// logStart returns the logarithm of the start in the given unit, or nil if it has no power.
func logStart(power, counts []float64, unit float64) []float64 {
	mean := stat.Mean(power, counts)
	if !(mean > 0) {
		return nil
	}
	logs := make([]float64, len(power))
	for k, p := range power {
		logs[k] = math.Log(max(p/mean, powerFloor)) + math.Log(mean) - math.Log(unit)
	}
	return logs
}
