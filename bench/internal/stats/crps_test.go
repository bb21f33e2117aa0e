package stats_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/graft-gsp/graft/bench/internal/stats"
)

// The closed form is equation 5 of Gneiting, Raftery, Westveld and Goldman, Monthly Weather Review 133 (2005).
func TestCRPSOfFewNormalDrawsAveragesToTheClosedForm(t *testing.T) {
	const deviation = 3
	rng := rand.New(rand.NewPCG(1, 2))
	for _, z := range []float64{0, 0.7, -2.5} {
		var mean stats.Moments
		for range 20_000 {
			misses := make([]float64, 5)
			for k := range misses {
				misses[k] = deviation * (rng.NormFloat64() - z)
			}
			slices.Sort(misses)
			mean.Add(stats.CRPS(misses))
		}
		want := deviation * (z*(2*distuv.UnitNormal.CDF(z)-1) + 2*distuv.UnitNormal.Prob(z) - 1/math.SqrtPi)
		assert.InDelta(t, want, mean.Mean(), 4*mean.StdErr(), "z = %g", z)
	}
}
