package crossval_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/pipeline/crossval"
)

func TestPairedGainIsThePairedTTest(t *testing.T) {
	// The savings are 1, 2 and 3, whose t statistic is 2√3. Equal losses do not count.
	g := crossval.PairedGain([]float64{9, 8, 7, 50}, []float64{10, 10, 10, 50})
	assert.InDelta(t, 0.2, g.Share, 1e-12)
	assert.InDelta(t, 2*math.Sqrt(3), g.Share/g.StandardError, 1e-12)
	assert.True(t, g.Clear(0.1, 3))
	assert.False(t, g.Clear(0.1, 4))
	assert.False(t, g.Clear(0.3, 0))
	assert.False(t, crossval.PairedGain([]float64{1, 5}, []float64{9, 5}).Clear(0, 0), "one group shows nothing")
}

func TestCalibrationRecoversTheScaleOfNormalErrors(t *testing.T) {
	rng, scores := rand.New(rand.NewPCG(1, 1)), make([]float64, 20000)
	for k := range scores {
		scores[k] = math.Abs(3 * rng.NormFloat64())
	}
	assert.InEpsilon(t, 3, crossval.Calibration(scores, 0), 0.02)
	assert.InEpsilon(t, math.Sqrt(3), crossval.Calibration(scores, 20000), 0.02)
}
