package ratio

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/internal/fixture"
)

func ratiosAtHistorical(t *testing.T, e RatioEstimator, v fixture.RatioVectors) []float64 {
	t.Helper()
	fitted, err := e.Fit(t.Context(), Samples{Historical: v.Historical.Dense, Current: v.Current.Dense})
	require.NoError(t, err)
	ratios, err := fitted.LogRatio(v.Historical.Dense)
	require.NoError(t, err)
	for i, logRatio := range ratios {
		ratios[i] = math.Exp(logRatio)
	}
	return ratios
}

func TestULSIFMatchesVectors(t *testing.T) {
	v := fixture.Ratio(t)
	assert.InDeltaSlice(t, v.ULSIF, ratiosAtHistorical(t, ULSIF{FixedCentres: v.Centres.Dense, Width: v.Width, Ridge: v.Ridge}, v), 1e-9)
}

func TestLeaveOneOutMatchesBruteForceVector(t *testing.T) {
	v := fixture.Ratio(t)
	e := ULSIF{FixedCentres: v.Centres.Dense, Width: v.Width, LeaveOneOut: true}.leastSquares()
	k, err := e.kernel.prepare(t.Context(), Samples{Historical: v.Historical.Dense, Current: v.Current.Dense})
	require.NoError(t, err)
	trial, err := e.searchWidths(t.Context(), k, []float64{v.Ridge, v.Ridge})
	require.NoError(t, err)
	assert.InDelta(t, v.ULSIFLeaveOneOut, trial.score, 1e-10)
}

func TestKLIEPMatchesVectors(t *testing.T) {
	v := fixture.Ratio(t)
	e := KLIEP{FixedCentres: v.Centres.Dense, Width: v.Width}
	assert.InDeltaSlice(t, v.KLIEP, ratiosAtHistorical(t, e, v), 1e-5)
	fitted, err := e.Fit(t.Context(), Samples{Historical: v.Historical.Dense, Current: v.Current.Dense})
	require.NoError(t, err)
	logRatios, err := fitted.LogRatio(v.Current.Dense)
	require.NoError(t, err)
	assert.InDelta(t, v.KLIEPMeanLogRatio, stat.Mean(logRatios, nil), 1e-8)
}

func TestGaussianMatchesVectors(t *testing.T) {
	v := fixture.Ratio(t)
	assert.InDeltaSlice(t, v.GaussianLogRatio, logarithms(ratiosAtHistorical(t, Gaussian{NoShrinkage: true}, v)), 1e-9)
}
