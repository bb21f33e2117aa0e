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

// Ratio times a fit and its evaluation at the historical rows, on unit Gaussians whose means are one
// apart. There are half as many current rows as historical ones. The metric "weight-error" is the mean
// absolute error of the weights, scaled to mean 1; uniform weights score about 0.77.
func Ratio(b *testing.B, estimator ratio.RatioEstimator) {
	b.Helper()
	for _, size := range sizes([]struct{ rows, columns int }{{500, 5}, {2000, 100}, {20000, 24}}) {
		b.Run(fmt.Sprintf("rows=%d/columns=%d", size.rows, size.columns), func(b *testing.B) {
			rng, shift := newRand(), 1/math.Sqrt(float64(size.columns))
			historical := normals(size.rows, size.columns, 0, rng)
			samples := ratio.Samples{Historical: historical, Current: normals(size.rows/2, size.columns, shift, rng)}
			var logRatios []float64
			b.ReportAllocs()
			for b.Loop() {
				fitted, err := estimator.Fit(b.Context(), samples)
				check(b, err)
				logRatios, err = fitted.LogRatio(historical)
				check(b, err)
			}
			if len(logRatios) != size.rows {
				b.Fatalf("there are %d log ratios for %d rows", len(logRatios), size.rows)
			}
			exact := make([]float64, size.rows)
			for i := range exact {
				exact[i] = shift * floats.Sum(historical.RawRowView(i))
			}
			b.ReportMetric(floats.Distance(shares(logRatios), shares(exact), 1), "weight-error")
		})
	}
}

func normals(rows, columns int, mean float64, rng *rand.Rand) *mat.Dense {
	m := dense.New(rows, columns)
	random.Normals(m.Data, rng)
	floats.AddConst(mean, m.Data)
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
