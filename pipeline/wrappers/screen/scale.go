package screen

import (
	"math"
	"slices"
)

// What the size of an error may depend on. Real errors are far from one scale: they grow with the flow of a river, at
// the edge of a cloud, and wherever the neighbours disagree too.
const (
	byConstant = iota
	byHighLevel
	byLowLevel
	byMovement
	byNeighbours
	byOwnErrors
	drivers
)

// scale has the weight, never negative, of each driver in the deviation of an error.
type scale [drivers]float64

func (w *scale) of(x *scale) (deviation float64) {
	for d := range w {
		deviation += w[d] * x[d]
	}
	return deviation
}

// fitScale fits the sizes of errors by multiplicative updates (Févotte and Idier, 2011). It caps them at a few times
// the fit, so that faults do not widen it.
func fitScale(x []scale, errors []float64, floor float64) (w scale) {
	const rounds, limit, mostRows = 6, 4, 500
	stride, unit := 1+len(x)/mostRows, max(spread(errors), floor)
	var total scale
	for k := range x {
		for d := range total {
			total[d] += min(x[k][d], 10)
		}
	}
	for d := range w {
		if total[d] > 0 {
			w[d] = unit * float64(len(x)) / total[d] / drivers
		}
	}
	for range rounds {
		var found, expected scale
		for k := 0; k < len(x); k += stride {
			inverse := 1 / (w.of(&x[k]) + floor)
			ratio := min(math.Abs(errors[k])*inverse, limit)
			for d := range w {
				found[d] += x[k][d] * inverse * ratio
				expected[d] += x[k][d] * inverse
			}
		}
		for d := range w {
			// Five rows that agree with the weight steady it on short tables.
			prior := 5 * expected[d] / float64(len(x))
			w[d] *= (found[d] + prior + 1e-12) / (expected[d] + prior + 1e-12)
		}
	}
	z := make([]float64, 0, mostRows)
	for k := 0; k < len(x); k += stride {
		z = append(z, errors[k]/(w.of(&x[k])+floor))
	}
	// Errors at the rows of the fit are smaller than at others.
	factor := spread(z) * (1 + 2*drivers/float64(len(x)))
	for d := range w {
		w[d] *= factor
	}
	return w
}

// unrest returns, for each of a track's readings, how far the neighbours are from their own predictions once the
// node's part in those is taken back. It is large in a storm, and not at a fault of the node alone.
func (tr *track) unrest(own []float64, ofChange bool) []float64 {
	sum, count := make([]float64, len(own)), make([]float64, len(own))
	for _, j := range tr.Neighbours {
		g, errors := &tr.sensors[j].Level, tr.table.columns[j].level
		unit := g.Spread
		if ofChange {
			g, errors = &tr.sensors[j].Change, tr.table.columns[j].change
			unit = g.Spread * math.Sqrt(1-g.Persistence*g.Persistence)
		}
		part := 0.0
		if n := slices.Index(tr.sensors[j].Neighbours, tr.node); n >= 0 && n < len(g.Weights) {
			part = g.Weights[n]
		}
		unit = 1 / max(unit, finest)
		for k, r := range tr.rows {
			e := float64(errors[r])
			if math.IsNaN(e) {
				continue
			}
			if tr.column.faults[r] == 0 {
				e = min(math.Abs(e), math.Abs(e+part*own[k]))
			}
			// The mean of roots lets no single neighbour decide.
			sum[k] += math.Sqrt(math.Abs(e) * unit)
			count[k]++
		}
	}
	const usual = 0.8 // the mean root of a normal error's size
	for k := range sum {
		root := (sum[k] + usual/2) / (count[k] + 0.5)
		sum[k] = root * root
	}
	return sum
}

// volatility returns the usual size of the errors around each one, without it and the two beside it.
func volatility(errors []float64, counted func(k int) bool, usual float64) []float64 {
	const reach = 8
	sums, counts := make([]float64, len(errors)+1), make([]float64, len(errors)+1)
	for k, e := range errors {
		if sums[k+1], counts[k+1] = sums[k], counts[k]; counted(k) {
			sums[k+1] += math.Sqrt(math.Abs(e) / usual)
			counts[k+1]++
		}
	}
	around := make([]float64, len(errors))
	for k := range around {
		a, b, c, d := max(0, k-reach), max(0, k-1), min(len(errors), k+2), min(len(errors), k+reach+1)
		root := (sums[b] - sums[a] + sums[d] - sums[c] + 0.8) / (counts[b] - counts[a] + counts[d] - counts[c] + 1)
		around[k] = root * root
	}
	return around
}
