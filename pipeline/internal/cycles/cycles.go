// Package cycles finds the periods with which a series repeats itself. The variogram in time proposes periods,
// since it needs no complete rows, and a test of their harmonics confirms them.
package cycles

import (
	"cmp"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

const (
	// maxColumns bounds the columns that are looked at. The fullest are taken.
	maxColumns = 48
	// The evidence, as -log p, that a period needs: p is a thousandth, or a millionth if it was picked from among all periods.
	namedEvidence, searchedEvidence = 7, 14
	// maxMultiple is the most base cycles that a longer one found from the data may span: the days of a month.
	maxMultiple = 31
)

// Find returns the periods, in rows, that the values support: none, a base cycle, or a base cycle and a longer one
// that is a multiple of it. Candidates, such as a clock's day, week and year, are rounded and tried first. If
// none of them fits, every period that the series holds twice is considered.
func Find(values dense.Matrix, candidates []float64) []int {
	if values.Rows < 6 || values.Cols == 0 {
		return nil
	}
	sample := fullest(values)
	sample = columns.Measure(sample, 1).Apply(sample, sample.Rows)
	s := series{variogram: newVariogram(sample)}
	s.changes, s.common = changesOf(sample)
	var named []int
	for _, c := range candidates {
		if c >= 1.5 && c < float64(values.Rows) {
			named = append(named, int(math.Round(c)))
		}
	}
	slices.Sort(named)
	var base int
	if i := slices.IndexFunc(named, func(p int) bool { return s.evidence(p, 0) >= namedEvidence }); i >= 0 {
		base = named[i]
	} else if base = s.search(); base == 0 {
		return nil
	}
	longer := s.longer(base, named)
	if longer > 0 && longer <= 3*base && !slices.Contains(named, base) { // the search stopped at a harmonic
		base, longer = longer, s.longer(longer, named)
	}
	if longer > 0 {
		return []int{base, longer}
	}
	return []int{base}
}

// fullest returns at most maxColumns columns: the one with most values from each run of neighbouring columns.
func fullest(values dense.Matrix) dense.Matrix {
	counts := nodestats.Measure(values).Count
	chosen := make([]int, min(values.Cols, maxColumns))
	for k := range chosen {
		from := k * values.Cols / len(chosen)
		run := counts[from : (k+1)*values.Cols/len(chosen)]
		chosen[k] = from + slices.Index(run, slices.Max(run))
	}
	sample := dense.New(values.Rows, len(chosen))
	dense.Gather(sample, values, nil, chosen)
	return sample
}

type series struct {
	variogram
	changes, common dense.Matrix
}

// search returns the base cycle, or 0. It tries the period of deepest dips in each octave, deepest first.
func (s series) search() int {
	type proposal struct {
		period int
		depth  float64
	}
	var proposals []proposal
	for low, longest := 2, s.changes.Rows/2; low <= longest; low *= 2 {
		var best proposal
		for p := low; p < 2*low && p <= longest; p++ {
			if depth := s.depth(p); depth > best.depth {
				best = proposal{p, depth}
			}
		}
		if best.period > 0 {
			proposals = append(proposals, best)
		}
	}
	slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(b.depth, a.depth) })
	// Long periods have few repeats and deep dips by chance, so the best evidence decides among the deep ones.
	best, most, deepest := 0, 0.0, 0.0
	for _, p := range proposals {
		if p.depth < deepest/2 {
			break
		}
		period := s.reduce(p.period)
		if e := s.evidence(period, 0); e >= searchedEvidence && e > most {
			best, most, deepest = period, e, max(deepest, s.depth(period))
		}
	}
	return best
}

// reduce returns the shortest cycle of which period is merely a multiple. A half or a third must explain nearly
// as much, or it is a harmonic. A smaller part need not: it is the day of a week.
func (s series) reduce(period int) int {
	best, bestDepth, whole := 0, 0.0, s.depth(period)
	for parts := 2; parts <= period/2; parts++ {
		if period%parts != 0 {
			continue
		}
		share := 0.85
		if parts >= 5 {
			share = 0.4
		}
		if depth := s.depth(period / parts); depth > bestDepth && depth >= share*whole && (parts < 5 || isPrime(parts)) {
			best, bestDepth = period/parts, depth
		}
	}
	if best == 0 {
		return period
	}
	return s.reduce(best)
}

func isPrime(n int) bool {
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			return false
		}
	}
	return true
}

// longer returns a multiple of base at which the series repeats better than at the other multiples, or 0.
func (s series) longer(base int, named []int) int {
	// With few repeats the harmonics' test has little power. For a period that is likely anyway, a dip of a tenth
	// of the variogram has to do.
	const likelyDip, week = 0.1, 7
	for _, period := range append(slices.Clone(named), week*base) {
		if period <= base || period%base != 0 {
			continue
		}
		if s.dip(base, period/base) >= likelyDip || s.evidence(period, period/base) >= namedEvidence {
			return period
		}
	}
	best, deepest := 0, 0.0
	for m := 2; m <= maxMultiple && 3*m*base <= s.changes.Rows; m++ {
		// A multiple of the best so far dips as well, so a longer period has to be clearly better.
		if dip := s.dip(base, m); dip > 1.25*deepest && s.evidence(m*base, m) >= searchedEvidence {
			best, deepest = m*base, dip
		}
	}
	return best
}
