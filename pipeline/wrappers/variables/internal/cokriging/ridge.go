package cokriging

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// tiny is a variance that is nothing beside a standardised series'.
const tiny = 1e-12

// products are the sums of products of some predictors and, last, a target, over two interleaved halves of the time.
type products [2]dense.Matrix

// productsOf takes a row for each series, and uses x(t) - carried·x(t-1) at the times that are seen.
func productsOf(x dense.Matrix, seen []bool, carried float64) (p products) {
	// Stretches are long so that the halves are about independent. More times than mostTimes hardly change the weights.
	const stretches, mostTimes = 8, 1500
	var halves [2][]int
	stride := 1 + len(seen)/(2*mostTimes)
	for t := 0; t < len(seen); t += stride {
		if half := t * stretches / len(seen) % 2; seen[t] && (carried == 0 || t > 0 && seen[t-1]) {
			halves[half] = append(halves[half], t)
		}
	}
	for h, times := range halves {
		if p[h] = dense.New(x.Rows, x.Rows); len(times) == 0 {
			continue
		}
		kept := dense.Borrow(x.Rows, len(times))
		for k := range x.Rows {
			series, row := x.Row(k), kept.Row(k)
			for r, t := range times {
				row[r] = series[t] - carried*series[max(0, t-1)]
			}
		}
		dense.GemmUpper(p[h], 0, 1, kept, dense.Plain, kept, !dense.Plain)
		p[h].Mirror()
		dense.Release(kept)
	}
	return p
}

// ridge regresses the target on that many leading predictors, with the penalty under which each half predicts the other best.
func (p products) ridge(size int) []float64 {
	best, least, last := 0.0, math.Inf(1), p[0].Rows-1
	fitted := make([]float64, size)
	for penalty := 1.0; penalty > 1e-5 && size > 0; penalty /= 8 {
		loss := 0.0
		for h := range p {
			weights := solve(p[h], size, penalty)
			dense.MulVec(fitted, p[1-h].Slice(0, size, 0, size), weights)
			loss += dense.Dot(weights, fitted) - 2*dense.Dot(weights, p[1-h].Row(last)[:size])
		}
		if loss >= least {
			break
		}
		best, least = penalty, loss
	}
	all := p[0].Clone()
	dense.AddScaled(all, 1, p[1])
	return solve(all, size, best/2) // twice the data need half the penalty
}

// solve adds a share to the diagonal. It gives zeros if it fails.
func solve(products dense.Matrix, size int, penalty float64) []float64 {
	a, weights := products.Slice(0, size, 0, size).Clone(), slices.Clone(products.Row(products.Rows - 1)[:size])
	for k := range size {
		a.Set(k, k, a.At(k, k)*(1+penalty)+tiny)
	}
	factor, err := dense.Factorize(a)
	if err != nil || size == 0 {
		return make([]float64, size)
	}
	factor.SolveVec(weights)
	return weights
}
