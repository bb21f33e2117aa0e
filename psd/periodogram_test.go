package psd_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/psd"
)

func TestPeriodogramMatchesKnownAnswers(t *testing.T) {
	v := fixture.Graph(t)
	plain, err := psd.Periodogram{}.Estimate(t.Context(), psd.Samples{Graph: v.Graph, Signals: v.Signals.Dense})
	require.NoError(t, err)
	assert.InDeltaSlice(t, v.Eigenvalues, plain.Frequencies, 1e-10)
	assert.InDeltaSlice(t, v.Periodogram, plain.Power, 1e-10)

	weighted, err := psd.Periodogram{}.Estimate(t.Context(), psd.Samples{Graph: v.Graph, Signals: v.Signals.Dense, Weights: v.Weights})
	require.NoError(t, err)
	assert.InDeltaSlice(t, v.WeightedPeriodogram, weighted.Power, 1e-10)
}
