package nodestats_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
)

func TestOnlyANodeThatKeepsReturningToALimitHasIt(t *testing.T) {
	values := dense.New(300, 5)
	for r := range values.Rows {
		wave := math.Sin(float64(r) / 4)
		stuck := wave
		if r > 100 && r < 150 {
			stuck = -2
		}
		copy(values.Row(r), []float64{min(100, 90+20*wave), max(0, wave), wave, stuck, math.Round(wave)})
	}
	values.Set(20, 1, -0.1)
	found := nodestats.FindNodeBounds(dense.Matrix{}, values)
	require.Equal(t, nodestats.NodeBounds{{Ceiling: new(100.0)}, {Floor: new(-0.1)}, {}, {}, {}}, found)

	estimates := dense.Wrap(1, 5, []float64{110, -5, -5, -5, -5})
	found.Clamp(estimates, dense.Wrap(1, 5, []float64{103, math.NaN(), 0, 0, 0}))
	assert.Equal(t, []float64{103, -0.1, -5, -5, -5}, estimates.Data, "a bound gives way as far as the readings pass it")
}
