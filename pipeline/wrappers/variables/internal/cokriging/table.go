// Package cokriging improves one variable's estimates with the other variables.
//
// A helper's departure at a gap is its value there, less what a cheap linear interpolator would make of it if it had
// the target's gaps. Where variables share one correlation in space and time, the interpolated target plus a regression
// on those departures is exactly cokriging (Wackernagel, "Multivariate Geostatistics", on autokrigeability). Real ones do
// not quite, so such terms are only added to the estimates of the target's own method, with the weights that held-out
// values give them.
package cokriging

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Series is a standardised variable or covariate. Unlike elsewhere, a row is a node and a column is a time.
type Series struct {
	// Values is complete: it has estimates where Seen is false.
	Values dense.Matrix
	Seen   []bool
}

func (s Series) seen(node int) []bool {
	return s.Seen[node*s.Values.Cols : (node+1)*s.Values.Cols]
}

// Table is all that is known of some rows.
type Table struct {
	// Series are the Variables, and then the covariates.
	Series    []Series
	Variables int
	// Steps has the time from each row's predecessor to it, which is infinite between unrelated rows.
	Steps []float64
}

func (t Table) nodes() int { return t.Series[0].Values.Rows }
func (t Table) rows() int  { return len(t.Steps) }

// centres returns each node's mean in each series.
func (t Table) centres() [][]float64 {
	centres := make([][]float64, len(t.Series))
	for u, s := range t.Series {
		centres[u] = make([]float64, t.nodes())
		for i := range centres[u] {
			centres[u][i] = mean(s.Values.Row(i), nil)
		}
	}
	return centres
}

// mean is over the marked values, or all if the marks are nil. It is zero if there are none.
func mean(values []float64, marked []bool) float64 {
	var sum, count float64
	for t, v := range values {
		if marked == nil || marked[t] {
			sum, count = sum+v, count+1
		}
	}
	return sum / max(1, count)
}

// centred returns a copy of the values, less each node's centre.
func centred(values dense.Matrix, centres []float64) dense.Matrix {
	values = values.Clone()
	for i, centre := range centres {
		row := values.Row(i)
		for t := range row {
			row[t] -= centre
		}
	}
	return values
}

// drawLines puts straight lines through the values that are not seen, or zeros if none is.
func drawLines(values []float64, seen []bool) {
	last := -1
	for t := 0; t <= len(values); t++ {
		if t < len(values) && !seen[t] {
			continue
		}
		for k := last + 1; k < t; k++ {
			switch {
			case last < 0 && t == len(values):
				values[k] = 0
			case last < 0:
				values[k] = values[t]
			case t == len(values):
				values[k] = values[last]
			default:
				values[k] = values[last] + (values[t]-values[last])*float64(k-last)/float64(t-last)
			}
		}
		last = t
	}
}

// distances returns each row's distance in rows to the nearest one that is seen, which is at most their number.
func distances(seen []bool) []int {
	d := slices.Repeat([]int{len(seen)}, len(seen))
	for t := range d {
		if seen[t] {
			d[t] = 0
		} else if t > 0 {
			d[t] = min(d[t], d[t-1]+1)
		}
	}
	for t := len(d) - 2; t >= 0; t-- {
		d[t] = min(d[t], d[t+1]+1)
	}
	return d
}

func clamp(v, low, high float64) float64 {
	if math.IsNaN(v) {
		return low
	}
	return min(max(v, low), high)
}
