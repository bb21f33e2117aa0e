package nodestats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// MeasureWeighted summarises each column of values under a weight for each row. A column's Count is its effective
// sample size, (Σw)²/Σw² over the rows where it has a value. A column whose values all lack weight is summarised unweighted.
// plain is what Measure makes of the values.
func MeasureWeighted(values dense.Matrix, plain Moments, weights []float64) Moments {
	const blockCells = 2048 // they stay in the first-level cache
	m, n := Moments{Count: slices.Clone(plain.Count), Mean: slices.Clone(plain.Mean), Squares: slices.Clone(plain.Squares)}, values.Cols
	total, totalSquare, sum, squares := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	scratch := dense.Borrow(max(1, blockCells/n), n)
	defer dense.Release(scratch)
	for from := 0; from < values.Rows; from += scratch.Rows {
		w := weights[from:min(from+scratch.Rows, values.Rows)]
		centred := dense.Wrap(len(w), n, scratch.Data)
		for r := range w {
			dense.SubtractOr(centred.Row(r), values.Row(from+r), m.Mean, 0)
		}
		dense.TMulVecAdd(sum, 1, centred, w)
		dense.Multiply(centred.Data, centred.Data, centred.Data)
		dense.TMulVecAdd(squares, 1, centred, w)
	}
	if slices.Min(plain.Count) == float64(values.Rows) {
		floats.AddConst(floats.Sum(weights), total)
		floats.AddConst(dense.Dot(weights, weights), totalSquare)
	} else {
		for r, w := range weights {
			for j, v := range values.Row(r) {
				if !math.IsNaN(v) {
					total[j], totalSquare[j] = total[j]+w, totalSquare[j]+w*w
				}
			}
		}
	}
	for j, w := range total {
		if totalSquare[j] > 0 {
			m.Count[j] = w * w / totalSquare[j]
			m.Mean[j] += sum[j] / w
			m.Squares[j] = max(0, squares[j]-sum[j]*sum[j]/w) * m.Count[j] / w
		}
	}
	return m
}

// The priors of Reweigh's regression.
const (
	// The step is 1 ± 0.5, so that both none and twice the weights' move are two deviations away, and those are its limits.
	stepVariance, longestStep = 0.25, 2
	// What shift is left after weighting is a fraction of a node's deviation: 0 ± 0.3.
	shiftVariance = 0.1
)

// Reweigh returns the history's moments with its means moved towards the weighted ones, as far as the current values
// bear that out. A step of 0 keeps the plain means, and 1 takes the weighted ones. It can exceed 1,
// since weights that are smooth or tempered stop short of the present.
//
// Each node that both periods observe is left out in turn and predicted from its neighbours. What they miss of its
// current mean is regressed on what they miss of the weights' move, and of a shift by each node's own deviation. That
// is kriging with an external drift (Wackernagel, "Multivariate Geostatistics", 2003).
func Reweigh(g *gsp.Graph, plain, weighted, current Moments) Moments {
	n := len(plain.Count)
	move, deviation, change, shared := make([]float64, n), make([]float64, n), make([]float64, n), make([]bool, n)
	for i, count := range plain.Count {
		if count > 0 {
			move[i], deviation[i] = weighted.Mean[i]-plain.Mean[i], math.Sqrt(plain.Squares[i]/count)
			change[i], shared[i] = current.Mean[i]-plain.Mean[i], current.Count[i] > 0
		}
	}
	step, shift := regressDrift(roughPart(g, change, shared), roughPart(g, move, shared), roughPart(g, deviation, shared))
	out := None(n)
	for i, count := range plain.Count {
		if count > 0 {
			// The weighted mean's covariance with the plain one is the plain one's variance.
			out.Count[i] = max(1, 1/((1-step*step)/count+step*step/weighted.Count[i]))
			out.Mean[i] = plain.Mean[i] + step*move[i] + shift*deviation[i]
			share := min(step, 1)
			out.Squares[i] = out.Count[i] * ((1-share)*plain.Squares[i]/count + share*weighted.Squares[i]/weighted.Count[i])
		}
	}
	return out
}

// roughPart lists each known value less the weighted mean of its known neighbours, or of all if it has none.
func roughPart(g *gsp.Graph, values []float64, known []bool) (rough []float64) {
	level := Average(values, known)
	for i, v := range values {
		if known[i] {
			rough = append(rough, v-level-neighbourhood(g, i, values, known, level))
		}
	}
	return rough
}

// regressDrift returns the posterior mode of y = step·x + shift·z + noise.
func regressDrift(y, x, z []float64) (step, shift float64) {
	xx := dense.Dot(x, x)
	if xx == 0 {
		return 1, 0
	}
	xy, zx, zy := dense.Dot(x, y), dense.Dot(z, x), dense.Dot(z, y)
	noise := (dense.Dot(y, y) - xy*(xy/xx)) / max(float64(len(y)-2), 1)
	// In units of xx, so that products of sums of squares cannot overflow.
	noise, xy, zx, zy = max(noise/xx, 1e-12), xy/xx, zx/xx, zy/xx
	zz := dense.Dot(z, z)/xx + noise/shiftVariance
	xx, xy = 1+noise/stepVariance, xy+noise/stepVariance
	step = min(max((xy*zz-zy*zx)/(xx*zz-zx*zx), 0), longestStep)
	if shift = (zy - step*zx) / zz; math.IsNaN(shift) {
		return 1, 0
	}
	return step, shift
}
