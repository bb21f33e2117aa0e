package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// fewestReadings are needed to learn what a node should read. With fewer, only its limits are checked.
	fewestReadings = 24
	// finest is the least deviation that is ever assumed, in a node's Unit, so that a network without noise is not held
	// to its rounding errors.
	finest = 0.01
	// finestOfAmounts takes its place where values pile up at zero, since a shower may come to one gauge alone.
	finestOfAmounts = 0.4
)

// sensor is what has been learnt of one node. But for its limits and its Rest, it works on values less Centre, over Unit.
type sensor struct {
	limits
	Shape  shape   `json:"shape,omitempty"`
	Centre float64 `json:"centre"`
	Unit   float64 `json:"unit"`
	// Bottom and Top enclose nine readings in ten.
	Bottom float64 `json:"bottom"`
	Top    float64 `json:"top"`
	// Persistence is the correlation of the readings over one step.
	Persistence float64 `json:"persistence,omitempty"`
	// Size is the standard deviation of the trusted readings.
	Size float64 `json:"size,omitempty"`
	// Roughness is the usual distance of a reading from the line through those beside it.
	Roughness float64 `json:"roughness,omitempty"`
	Repeats   repeats `json:"repeats,omitzero"`

	Neighbours []int `json:"neighbours,omitempty"`
	// Level predicts a reading from the neighbours alone, which shows what stays wrong. Change is fitted to the changes
	// from one reading to the next, which shows where a fault starts and ends.
	Level  regression `json:"level,omitzero"`
	Change regression `json:"change,omitzero"`
	// Tail is how much heavier than normal the tails of the errors are.
	Tail float64 `json:"tail,omitempty"`
	// Common is the same for all of a network's sensors.
	Common prevalence `json:"common,omitzero"`
}

// regression predicts a node from its neighbours, with errors that are a first-order autoregression.
type regression struct {
	Intercept   float64   `json:"intercept"`
	Weights     []float64 `json:"weights,omitempty"`
	Spread      float64   `json:"spread"`
	Persistence float64   `json:"persistence"`
	Scale       scale     `json:"scale"`
	// Least is added to the scale's deviation, since calm is never sure to last.
	Least float64 `json:"least"`
}

// newSensor learns what a node's readings, in order and without gaps, tell by themselves. If the node is to have
// one level, it leaves out a long spell at another, and reports whether it did.
func newSensor(readings []float64, known shape, ordered, oneLevel bool) (s sensor, spell bool) {
	s = sensor{limits: limitsOf(readings), Shape: known, Unit: 1}
	readings = slices.DeleteFunc(readings, func(v float64) bool { return !s.credible(v) })
	if known == onLine && ordered {
		s.Shape = shapeOf(readings)
	}
	if s.Shape == cumulative { // it outgrows any range, and may be reset or replaced
		s.limits = unlimited
	}
	if oneLevel && ordered && s.Shape == onLine && !s.Floored {
		if main := mainRegime(readings); len(main) < len(readings) {
			readings, s.limits, spell = main, limitsOf(main), true
		}
	}
	some := sample(readings)
	s.Centre = quantile(some, 0.5)
	for _, tail := range []float64{0.1, 0.01, 0} { // rain may be zero nine days in ten
		if unit := (quantile(some, 1-tail) - quantile(some, tail)) / 2.56; unit > 0 && !math.IsInf(unit, 0) {
			s.Unit = unit
			break
		}
	}
	if s.Floored { // the unit of amounts is that of the times when there is something
		amounts := slices.DeleteFunc(some, func(v float64) bool { return v <= 0 })
		s.Unit = max(s.Unit, quantile(amounts, 0.9)/2.56)
		some = sample(readings)
	}
	s.Bottom, s.Top = (quantile(some, 0.05)-s.Centre)/s.Unit, (quantile(some, 0.95)-s.Centre)/s.Unit
	if s.Floored { // instruments at rest read a little below zero
		s.Low = -max(s.Unit/2, s.Resolution/2)
	}
	return s, spell
}

// floor is the least deviation of a reading.
func (s *sensor) floor() float64 {
	rounding := min(3, s.Resolution/s.Unit) / 2
	if s.Floored {
		return max(finestOfAmounts, rounding)
	}
	return max(finest, rounding)
}

// predict returns the regression's prediction of some rows, and the deviation that the neighbours' gaps add to it.
func (g *regression) predict(t *table, neighbours, rows []int) (mean, doubt []float64) {
	mean, doubt = slices.Repeat([]float64{g.Intercept}, len(rows)), make([]float64, len(rows))
	for n, w := range g.Weights {
		c, size := &t.columns[neighbours[n]], math.Abs(w)
		for k, r := range rows {
			mean[k] += w * float64(c.filled[r])
			doubt[k] += size * float64(c.doubt[r])
		}
	}
	return mean, doubt
}

// errors returns a column's readings at some rows, less the prediction.
func (g *regression) errors(t *table, node int, neighbours, rows []int) []float64 {
	e, _ := g.predict(t, neighbours, rows)
	for k, r := range rows {
		e[k] = float64(t.columns[node].values[r]) - e[k]
	}
	return e
}

// fit learns a regression from the trusted rows by reweighted least squares, after taking from each row the share of
// the one before that the persistence gives (Cochrane and Orcutt, 1949).
func (s *sensor) fit(t *table, node int, rows []int, persistence float64) regression {
	const (
		// fence caps the neighbours' values, so that their faults have no leverage before they are found.
		fence = 20
		// mostRows are enough for so few weights.
		mostRows = 1000
	)
	width, stride := len(s.Neighbours)+2, 1+len(rows)/mostRows
	design := dense.New((len(rows)-2)/stride+1, width)
	value := func(j, r int) float64 { return clamp(float64(t.columns[j].filled[r]), -fence, fence) }
	for d := range design.Rows {
		before, now, row := rows[d*stride], rows[d*stride+1], design.Row(d)
		kept := decay(persistence, t.between(before, now))
		gain := 1 / math.Sqrt(1-kept*kept)
		for n, j := range s.Neighbours {
			row[n] = gain * (value(j, now) - kept*value(j, before))
		}
		row[width-2], row[width-1] = gain*(1-kept), gain*(value(node, now)-kept*value(node, before))
	}
	g := regression{Weights: reweighted(design, s.floor())[:width-2]}
	e := g.errors(t, node, s.Neighbours, rows)
	g.Intercept = median(e)
	for k := range e {
		e[k] -= g.Intercept
	}
	g.Spread, g.Persistence = max(spread(e), rootMeanSquare(e)/2, s.floor()), persistenceOf(e, rows, t.times)
	return g
}

// reweighted regresses the last column on the others, with little weight on the rows that fit badly.
func reweighted(design dense.Matrix, floor float64) []float64 {
	n := design.Cols - 1
	weighted, gram, weights, e := design.Clone(), dense.New(n+1, n+1), make([]float64, n+1), make([]float64, design.Rows)
	for round := range 2 {
		if round > 0 {
			weights[n] = -1
			dense.MulVec(e, design, weights)
			unit := max(spread(e), rootMeanSquare(e)/2, floor)
			for r, v := range e {
				dense.Scale(weighted.Row(r), math.Sqrt(influence(v/unit/2)), design.Row(r))
			}
		}
		dense.Gram(gram, weighted)
		// The ridge is worth two rows, and a little more keeps near twins from cancelling each other.
		for k := range n {
			weights[k] = gram.At(k, n)
			gram.Set(k, k, gram.At(k, k)*(1.005+2/float64(design.Rows))+1e-9)
		}
		factor, err := dense.Factorize(gram.Slice(0, n, 0, n))
		if err != nil {
			return make([]float64, n)
		}
		factor.SolveVec(weights[:n])
	}
	return weights[:n]
}

// skew is 1 or -1 if the readings reach twice as far to that side of their median, as floods and jams do, and otherwise 0.
func (s *sensor) skew() float64 {
	switch {
	case s.Top > -2*s.Bottom:
		return 1
	case -s.Bottom > 2*s.Top:
		return -1
	}
	return 0
}
