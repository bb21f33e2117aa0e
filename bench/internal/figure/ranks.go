package figure

import (
	"cmp"
	"fmt"
	"slices"
)

// Ranked is a method with its mean rank.
type Ranked struct {
	Name string
	Look Look
	Rank float64
}

// groups returns the first and last of each largest run of sorted methods that cannot be told apart.
func groups(sorted []Ranked, criticalDifference float64) (runs [][2]int) {
	last := 0
	for first := range sorted {
		end := first
		for end+1 < len(sorted) && sorted[end+1].Rank-sorted[first].Rank < criticalDifference {
			end++
		}
		if end > first && end > last {
			runs, last = append(runs, [2]int{first, end}), end
		}
	}
	return runs
}

// RowHeight is the room for a name along a chart's upright axis, which may take two lines.
const RowHeight = 16

// Ranks returns a critical-difference diagram, after J. Demšar, "Statistical Comparisons of Classifiers over Multiple
// Data Sets", JMLR 7 (2006), figure 1: methods stand on an axis at their mean ranks, and a bar joins each group whose
// ranks differ by less than the critical difference. Their names are all at one side, which leaves room for long ones.
func Ranks(methods []Ranked, criticalDifference float64) Chart {
	const barGap, overhang = 0.35, 0.02 // in rows, and in ranks for each method
	sorted := slices.SortedStableFunc(slices.Values(methods), func(a, b Ranked) int { return cmp.Compare(a.Rank, b.Rank) })
	count, runs := float64(len(sorted)), groups(sorted, criticalDifference)
	floor, start := -barGap*float64(len(runs)+2), 1-overhang*count
	chart := Chart{
		X: Axis{Label: fmt.Sprintf("mean rank; critical difference %.2f", criticalDifference), Cover: []float64{count}},
		Y: Axis{Cover: []float64{count - 0.7}}, Height: RowHeight * (count - floor),
	}
	for row, m := range sorted {
		y := float64(row)
		chart.Y.Ticks = append(chart.Y.Ticks, Tick{y, fmt.Sprintf("%s (%.2f)", m.Name, m.Rank)})
		chart.Series = append(chart.Series, Series{Look: m.Look.Solid(), X: []float64{start, m.Rank, m.Rank}, Y: []float64{y, y, floor}})
	}
	for k, run := range runs {
		y := -barGap * float64(k+1)
		ends := []float64{sorted[run[0]].Rank - overhang*count/2, sorted[run[1]].Rank + overhang*count/2}
		chart.Series = append(chart.Series, Series{Look: Black(), Style: Bar, X: ends, Y: []float64{y, y}})
	}
	return chart
}
