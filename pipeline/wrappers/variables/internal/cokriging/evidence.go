package cokriging

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// evidence is what a table says of a target's gaps.
type evidence struct {
	// series are the target and then its helpers, and departures their values less the interpolated ones.
	series     []Series
	departures []dense.Matrix
}

func (t Table) pick(indices []int) []Series {
	picked := make([]Series, len(indices))
	for k, u := range indices {
		picked[k] = t.Series[u]
	}
	return picked
}

// A sample has each series' departure, a constant, and then each series' interpolated value.
func sampleSize(series int) int { return 2*series + 1 }

// plain returns a sample without the interpolated values.
func plain(sample []float64) []float64 { return sample[:len(sample)/2+1] }

// sample writes a cell's. With estimates, helpers count also where they were not seen.
func (e evidence) sample(dst []float64, i, t int, estimates bool) []float64 {
	for k, s := range e.series {
		dst[k] = e.departures[k].At(i, t)
		dst[len(e.series)+1+k] = s.Values.At(i, t) - dst[k]
		if k > 0 && !estimates && !s.Seen[i*s.Values.Cols+t] {
			dst[k] = math.NaN()
		}
	}
	dst[len(e.series)] = 1
	return dst
}

// levels writes the interpolated target and the helpers' values at a cell.
func (e evidence) levels(dst []float64, i, t int) []float64 {
	for k, s := range e.series {
		dst[k] = s.Values.At(i, t)
	}
	dst[0] -= e.departures[0].At(i, t)
	return dst
}

// lessons gathers the samples that a relation is fitted to.
type lessons struct {
	samples, levels [][]float64
	groups          [][]int
}

func (l *lessons) add(e evidence, i, t int, groups ...int) {
	l.samples = append(l.samples, e.sample(make([]float64, sampleSize(len(e.series))), i, t, false))
	l.levels, l.groups = append(l.levels, e.levels(make([]float64, len(e.series)), i, t)), append(l.groups, groups)
}

// relation predicts a target's departure from its helpers'.
type relation struct {
	// Plain is of plain samples, in the groups that they were added with. Curved is of whole ones, by regime.
	Plain   regression `json:"plain"`
	Curved  regression `json:"curved"`
	Regimes regimes    `json:"regimes"`
}

// fit takes the number of groups in each grouping.
func (l *lessons) fit(sizes ...int) relation {
	found, plains, regime := findRegimes(l.levels), make([][]float64, len(l.samples)), make([][]int, len(l.samples))
	for k, sample := range l.samples {
		plains[k], regime[k] = plain(sample), []int{found.nearest(l.levels[k])}
	}
	return relation{fitRegression(plains, l.groups, sizes), fitRegression(l.samples, regime, []int{len(found)}), found}
}

func (r relation) inRegime(levels []float64) moments {
	return r.Curved.Grouped[0][r.Regimes.nearest(levels)]
}

func (r relation) valid(series int, sizes ...int) bool {
	return r.Regimes.valid(series) && r.Plain.valid(series+1, sizes) && r.Curved.valid(sampleSize(series), []int{len(r.Regimes)})
}
