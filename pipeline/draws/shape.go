package draws

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/graft-gsp/graft/pipeline/crossval"
)

// shape is the distribution of an error over its stated deviation. It is skewed near a bound and has a mass on it, so
// there is a table of quantiles for each range of nearness.
type shape struct {
	// edges has the greatest nearness of each table but the last.
	edges  []float64
	tables [][]quantile
	// unexplained is the share of the stated variance that the held-out errors of whole nodes fall short of.
	unexplained float64
}

type quantile struct {
	// score is the error over its deviation. On a bound it is at least reach, so that it meets the bound of any cell nearby.
	score   float64
	onBound bool
}

const (
	// A bound that is over reach deviations away has no bearing on an error.
	reach = 4
	// A table of leastErrors gives a share, such as that of dry days, to 0.04.
	leastErrors, mostTables = 150, 12
	// The normal distribution counts for as much as fewRuns runs of errors.
	fewRuns = 10
)

// nearness runs from -1 for an estimate on its floor, through 0 far from any bound, to 1 on its ceiling.
func nearness(c cell, s support) float64 {
	below, above := max(0, c.mean-s.floor)/c.std, max(0, s.ceiling-c.mean)/c.std
	if below <= above {
		return -1 / (1 + below)
	}
	return 1 / (1 + above)
}

// fitShape also sets the cells' normal scores.
func fitShape(folds []fold, supports []support) (s shape, warnings []string) {
	var cells []*cell
	var sizes, outages []float64
	runs := 0
	for _, f := range folds {
		for k := range f.cells {
			c := &f.cells[k]
			if c.opens {
				runs++
			}
			c.run = runs
			c.score = supports[c.column].miss(c.truth, c.mean) / c.std
			if cells, sizes = append(cells, c), append(sizes, math.Abs(c.score)); c.class == outage {
				outages = append(outages, math.Abs(c.score))
			}
		}
	}
	// The model may have been fitted on the held-out values, which flatters it, so its own deviations set the spread.
	const clearlyLarger = 1.5
	unit := crossval.Calibration(sizes, 0)
	if factor := crossval.Calibration(sizes, float64(len(cells))*fewRuns/max(1, countRuns(cells))); factor > clearlyLarger {
		warnings = append(warnings, fmt.Sprintf("held-out errors are %.1f times the model's deviations, so those and the draws may be too narrow", factor))
	}
	if len(cells) < leastErrors {
		warnings = append(warnings, fmt.Sprintf(
			"only %d values could be held out, so the draws take errors to be about normal, and to move together within a gap", len(cells)))
	}
	s.unexplained = max(0, 1-math.Pow(crossval.Calibration(outages, 0), 2))
	near := func(c *cell) float64 { return nearness(*c, supports[c.column]) }
	slices.SortStableFunc(cells, func(a, b *cell) int { return cmp.Compare(near(a), near(b)) })
	size := max(leastErrors, len(cells)/mostTables)
	for {
		end := min(size, len(cells))
		for end < len(cells) && (near(cells[end]) == near(cells[end-1]) || len(cells)-end < size) {
			end++
		}
		s.tables = append(s.tables, tabulate(cells[:end], supports, unit))
		if end == len(cells) {
			return s, warnings
		}
		s.edges, cells = append(s.edges, near(cells[end-1])), cells[end:]
	}
}

// tabulate returns the sorted errors of the cells, about a mean of zero so that draws average to the fill, and turns
// the cells' scores into normal ones.
func tabulate(cells []*cell, supports []support, unit float64) []quantile {
	table, sum, free := make([]quantile, len(cells)), 0.0, 0.0
	for k, c := range cells {
		s := supports[c.column]
		if table[k].onBound = (c.truth == s.floor || c.truth == s.ceiling) && math.Abs(c.score) < reach; table[k].onBound {
			sum, c.score = sum+c.score, math.Copysign(reach, nearness(*c, s))
		} else {
			c.score /= unit
			sum, free = sum+c.score, free+1
		}
		table[k].score = c.score
	}
	normalScores(cells)
	for k := range table {
		if !table[k].onBound {
			table[k].score -= sum / free
		}
	}
	// Few errors are made up to a table by those that the deviations imply.
	for k, missing := 0, leastErrors-len(cells); k < missing; k++ {
		table = append(table, quantile{score: normalQuantile(k, missing)})
	}
	slices.SortFunc(table, func(a, b quantile) int { return cmp.Compare(a.score, b.score) })
	// The errors of a run are much alike, so a table of few runs shows their luck more than any shape. A mass on a
	// bound is no luck.
	runs := countRuns(cells)
	if trust := runs / (runs + fewRuns); !piled(table) {
		for k := range table {
			table[k].score = trust*table[k].score + (1-trust)*normalQuantile(k, len(table))
		}
	}
	return table
}

func normalQuantile(rank, of int) float64 {
	return distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(of))
}

// countRuns returns the number of equally long runs that would tell as much (Kish's effective sample size).
func countRuns(cells []*cell) float64 {
	lengths, squares := map[int]int{}, 0
	for _, c := range cells {
		squares += 2*lengths[c.run] + 1
		lengths[c.run]++
	}
	return float64(len(cells)*len(cells)) / float64(max(1, squares))
}

// normalScores replaces scores by the normal quantiles of their ranks. Ties share their mean, which weakens
// correlations by about the variance that it takes away, so that is given back.
func normalScores(cells []*cell) {
	cells = slices.SortedStableFunc(slices.Values(cells), func(a, b *cell) int { return cmp.Compare(a.score, b.score) })
	n, variance := float64(len(cells)), 0.0
	for first, end := 0, 0; first < len(cells); first = end {
		mean := 0.0
		for ; end < len(cells) && cells[end].score == cells[first].score; end++ {
			mean += normalQuantile(end, len(cells))
		}
		mean /= float64(end - first)
		for _, c := range cells[first:end] {
			c.score, variance = mean, variance+mean*mean/n
		}
	}
	const leastVariance = 0.5 // below it nearly all are tied, and say little
	for _, c := range cells {
		c.score /= math.Sqrt(max(variance, leastVariance))
	}
}

// value returns the reading that a normal score stands for at a gap.
func (s shape) value(c cell, within support, score float64) float64 {
	v := s.at(c, within, 0.5*math.Erfc(-score/math.Sqrt2))
	if c.gain > 0 {
		v = within.floor + c.gain*(v-within.floor)
	}
	return within.admit(v)
}

// at returns a quantile of a gap's value.
func (s shape) at(c cell, within support, level float64) float64 {
	if c.std == 0 {
		return c.mean
	}
	table := s.tables[c.table]
	place := min(max(level*float64(len(table))-0.5, 0), float64(len(table)-1))
	q, next := table[int(place)], table[min(int(place)+1, len(table)-1)]
	if q.onBound || next.onBound {
		q = table[int(math.Round(place))]
	} else {
		q.score += (place - math.Floor(place)) * (next.score - q.score)
	}
	if q.onBound || !piled(table) {
		return max(c.mean+c.std*q.score, within.floor)
	}
	return max(c.mean+c.std*q.score, within.least) // the table says how often a value is on the floor
}

// piled reports whether over a tenth of a table lies on a bound.
func piled(table []quantile) bool {
	return table[len(table)/10].onBound || table[len(table)*9/10].onBound
}

// place gives each gap its table. Where the floor cuts off a table that knows nothing of it, the gap's height above
// the floor is scaled back, so that its draws still average to the fill.
func (s shape) place(gaps []cell, supports []support) {
	const points = 16
	for g := range gaps {
		c, within := &gaps[g], supports[gaps[g].column]
		if c.std == 0 {
			continue
		}
		c.table, _ = slices.BinarySearch(s.edges, nearness(*c, within))
		table := s.tables[c.table]
		if piled(table) || c.mean+c.std*table[len(table)/(2*points)].score >= within.floor {
			continue
		}
		raised := 0.0
		for k := range points {
			raised += max(0, within.floor-c.mean-c.std*table[(2*k+1)*len(table)/(2*points)].score) / points
		}
		height := max(c.mean-within.floor, 1e-9*c.std)
		c.gain = height / (height + raised)
	}
}
