package suite

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/ratio"
)

// Ratio times a fit and its evaluation at the historical rows, which are unit Gaussians. There are half as many
// current rows. Their mean is one away, or under "change=covariance" they have another spectrum, as in the paper.
// The metric "weight-error" is the mean absolute error of the weights, scaled to mean 1, and "error/uniform" is its
// ratio to that of equal weights.
func Ratio(b *testing.B, estimator ratio.RatioEstimator) {
	b.Helper()
	for _, size := range sizes([]struct{ rows, columns int }{{500, 5}, {2000, 100}, {20000, 24}}) {
		name := fmt.Sprintf("rows=%d/columns=%d", size.rows, size.columns)
		b.Run(name, func(b *testing.B) { timeRatio(b, estimator, size.rows, size.columns, shiftMean) })
		b.Run(name+"/change=covariance", func(b *testing.B) { timeRatio(b, estimator, size.rows, size.columns, changeSpectrum) })
	}
}

// A change turns unit Gaussian rows into current ones, in place, and returns the exact log ratio up to a constant.
type change func(current dense.Matrix) (logRatio func(row []float64) float64)

func shiftMean(current dense.Matrix) func([]float64) float64 {
	shift := 1 / math.Sqrt(float64(current.Cols))
	floats.AddConst(shift, current.Data)
	return func(row []float64) float64 { return shift * floats.Sum(row) }
}

// changeSpectrum gives the modes of a path graph powers that fall with their frequency. Their logarithms span
// ±2/√columns, which keeps the divergence of the densities, and so the difficulty, about the same at every size.
func changeSpectrum(current dense.Matrix) func([]float64) float64 {
	n := float64(current.Cols)
	modes, powers := dense.New(current.Cols, current.Cols), make([]float64, current.Cols)
	for k := range powers {
		for i := range powers {
			modes.Set(k, i, math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/n))
		}
		floats.Scale(1/floats.Norm(modes.Row(k), 2), modes.Row(k))
		powers[k] = math.Exp(2 / math.Sqrt(n) * (1 - 2*float64(k)/(n-1)))
	}
	coefficients := current.Clone()
	for r := range current.Rows {
		for k, power := range powers {
			coefficients.Row(r)[k] *= math.Sqrt(power)
		}
	}
	dense.Mul(current, coefficients, modes)
	return func(row []float64) (logRatio float64) {
		for k, power := range powers {
			logRatio += math.Pow(floats.Dot(modes.Row(k), row), 2) * (1 - 1/power) / 2
		}
		return logRatio
	}
}

func timeRatio(b *testing.B, estimator ratio.RatioEstimator, rows, columns int, alter change) {
	b.Helper()
	rng := newRand()
	historical, current := normals(rows, columns, rng), normals(rows/2, columns, rng)
	logRatio := alter(dense.Of(current))
	samples := ratio.Samples{Historical: historical, Current: current}
	var logRatios []float64
	b.ReportAllocs()
	for b.Loop() {
		fitted, err := estimator.Fit(b.Context(), samples)
		check(b, err)
		logRatios, err = fitted.LogRatio(historical)
		check(b, err)
	}
	if len(logRatios) != rows {
		b.Fatalf("there are %d log ratios for %d rows", len(logRatios), rows)
	}
	exact := make([]float64, rows)
	for i := range exact {
		exact[i] = logRatio(historical.RawRowView(i))
	}
	miss := floats.Distance(shares(logRatios), shares(exact), 1)
	b.ReportMetric(miss, "weight-error")
	b.ReportMetric(miss/floats.Distance(shares(make([]float64, rows)), shares(exact), 1), "error/uniform")
}

func normals(rows, columns int, rng *rand.Rand) *mat.Dense {
	m := dense.New(rows, columns)
	random.Normals(m.Data, rng)
	return m.Dense()
}

// shares turns log ratios into weights that sum to 1.
func shares(logRatios []float64) []float64 {
	total, weights := floats.LogSumExp(logRatios), make([]float64, len(logRatios))
	for i, v := range logRatios {
		weights[i] = math.Exp(v - total)
	}
	return weights
}
