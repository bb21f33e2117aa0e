package psd_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/psd"
)

func inBothModes(t *testing.T, test func(*testing.T, psd.Likelihood)) {
	t.Run("dense", func(t *testing.T) { test(t, psd.Likelihood{}) })
	t.Run("matrix-free", func(t *testing.T) { test(t, psd.Likelihood{MatrixFree: true}) })
}

func refine(tb testing.TB, l psd.Likelihood, start psd.Density, o psd.Observations) psd.Refined {
	tb.Helper()
	refined, err := l.Refine(tb.Context(), start, o)
	require.NoError(tb, err)
	return refined
}

func TestLikelihoodOverrulesAWrongStart(t *testing.T) {
	fixture.Long(t)
	cases := map[string]struct {
		scenario
		allowed float64
	}{
		"paper":       {scenario{graphgen.Inverse{}, 200, 0.1, 0.3, false}, 0.02},
		"dropouts":    {scenario{graphgen.Inverse{}, 100, 0.1, 0.3, true}, 0.02},
		"most hidden": {scenario{graphgen.Inverse{}, 100, 0.1, 0.7, true}, 0.02},
		"no gaps":     {scenario{graphgen.Inverse{}, 100, 0.1, 0, false}, 0.02},
		"20 rows":     {scenario{graphgen.Inverse{}, 20, 0.1, 0.3, false}, 0.06},
		"heat":        {scenario{graphgen.Heat{}, 100, 0.1, 0.3, false}, 0.02},
		"band-pass":   {scenario{graphgen.BandPass{}, 100, 0.1, 0.3, false}, 0.02},
		"high-pass":   {scenario{graphgen.HighPass{}, 100, 0.1, 0.3, false}, 0.02},
		"step":        {scenario{graphgen.Step{}, 200, 0.1, 0.3, false}, 0.06},
		"steep":       {scenario{graphgen.Heat{Rate: 20}, 100, 1e-5, 0.3, false}, 0.02},
		"no noise":    {scenario{graphgen.Heat{}, 100, 0, 0.3, false}, 0.02},
	}
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		families := []graphgen.Family{graphgen.Sensor{}, graphgen.ErdosRenyi{}}
		if l.MatrixFree {
			families = families[:1] // many rows on a dense graph are its slowest case
		}
		for _, family := range families {
			g := generate(t, family, 80, seeded(1))
			for name, c := range cases {
				trial := c.draw(t, g, seeded(2))
				refined := refine(t, l, rippled(t, g), trial.Observations)
				assert.Less(t, trial.excess(t, refined.Density.At, refined.NoiseVariance), c.allowed, "%T, %s", family, name)
				assert.True(t, refined.Converged, "%T, %s", family, name)
			}
		}
	})
}

func TestLikelihoodKeepsARightStartAgainstOneSnapshot(t *testing.T) {
	const trials = 8
	g := generate(t, graphgen.Sensor{}, 80, seeded(1))
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		var kept, weight, unaided float64
		for seed := range uint64(trials) {
			trial := scenario{graphgen.BandPass{}, 1, 0.1, 0.3, false}.draw(t, g, seeded(seed))
			refined := refine(t, l, tabulate(t, g, trial.power), trial.Observations)
			kept, weight = kept+trial.excess(t, refined.Density.At, trial.noise), weight+refined.HistoryWeight
			fresh := refine(t, l, psd.Density{}, trial.Observations)
			unaided += trial.excess(t, fresh.Density.At, trial.noise)
			assert.Zero(t, fresh.HistoryWeight)
		}
		assert.Less(t, kept/trials, 0.03)
		assert.Greater(t, unaided/trials, 0.1, "the snapshot alone must not be enough")
		assert.InDelta(t, 1, weight/trials, 0.1)
	})
}

func TestLikelihoodCopesWithRepeatedEigenvaluesAndPieces(t *testing.T) {
	pieces := generate(t, graphgen.Sensor{}, 30, seeded(1)).Links()
	for _, l := range generate(t, graphgen.Ring{}, 25, seeded(1)).Links() {
		pieces = append(pieces, gsp.Link{From: 30 + l.From, To: 30 + l.To, Weight: 1})
	}
	graphs := map[string]*gsp.Graph{
		"ring":       generate(t, graphgen.Ring{}, 60, seeded(1)),
		"grid":       generate(t, graphgen.Grid{}, 64, seeded(1)),
		"complete":   complete(t, 30),
		"pieces":     linked(t, 60, pieces),
		"normalised": linked(t, 60, pieces).WithLaplacian(gsp.Normalised),
		"no edges":   linked(t, 20, nil),
	}
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		for name, g := range graphs {
			trial := scenario{graphgen.Heat{Rate: 3}, 100, 0.1, 0.3, true}.draw(t, g, seeded(2))
			refined := refine(t, l, psd.Density{}, trial.Observations)
			assert.Less(t, trial.excess(t, refined.Density.At, trial.noise), 0.02, name)
		}
	})
}

func TestLikelihoodEstimatesTheNoiseWhereTheSpectrumLevelsOff(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 80, seeded(1))
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		for _, noise := range []float64{1e-3, 0.1} {
			trial := scenario{graphgen.Heat{Rate: 15}, 200, noise, 0.3, false}.draw(t, g, seeded(2))
			trial.NoiseVariance = nil
			assert.InEpsilon(t, noise, refine(t, l, psd.Density{}, trial.Observations).NoiseVariance, 0.25)
		}
	})
}

func TestLikelihoodSeesThroughADegradationMatrix(t *testing.T) {
	const n, rows = 40, 1000
	g := generate(t, graphgen.Sensor{}, n, seeded(1))
	for _, measurements := range []int{25, 60} {
		rng := seeded(2)
		trial := scenario{graphgen.Heat{Rate: 3}, rows, 0, 0, false}.draw(t, g, rng)
		m, values := normals(measurements, n, rng), normals(rows, measurements, rng)
		var clean mat.Dense
		clean.Mul(trial.signals, m.T())
		values.Add(values, &clean)
		for i := range rows {
			values.Set(i, i%3, math.NaN())
		}
		observations := psd.Observations{Graph: g, Values: values, Degradation: m, NoiseVariance: new(1.0)}
		refined := refine(t, psd.Likelihood{}, rippled(t, g), observations)
		assert.InEpsilonSlice(t, tabulate(t, g, trial.power).Power, refined.Density.Power, 0.15, "%d measurements", measurements)
		if measurements > n {
			observations.NoiseVariance = nil
			assert.InEpsilon(t, 1, refine(t, psd.Likelihood{}, psd.Density{}, observations).NoiseVariance, 0.05)
		}
	}
}

func TestLikelihoodIgnoresUnits(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 40, seeded(1))
	trial := scenario{graphgen.Inverse{}, 10, 0.1, 0.3, true}.draw(t, g, seeded(2))
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		in := func(signal, weight float64, noise *float64) []float64 {
			var values mat.Dense
			values.Scale(signal, trial.values)
			o := psd.Observations{Graph: reweighted(t, g, weight), Values: &values}
			if noise != nil {
				o.NoiseVariance = new(*noise * signal * signal)
			}
			start := rippled(t, o.Graph)
			floats.Scale(signal*signal, start.Power)
			refined := refine(t, l, start, o)
			power := append(slices.Clone(refined.Density.Power), refined.NoiseVariance)
			floats.Scale(1/(signal*signal), power)
			return power
		}
		for _, noise := range []*float64{&trial.noise, nil} {
			want := in(1, 1, noise)
			assert.InEpsilonSlice(t, want, in(1e9, 1e-9, noise), 1e-5)
			assert.InEpsilonSlice(t, want, in(1e-9, 1e9, noise), 1e-5)
		}
	})
}

func TestLikelihoodGivesAUsableSpectrumForAnyObservations(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rng := seeded(rapid.Uint64().Draw(r, "seed"))
		g := awkwardGraph(t, r, rng)
		values := normals(rapid.IntRange(1, 20).Draw(r, "rows"), g.Len(), rng)
		missing := rapid.SampledFrom([]float64{0, 0.3, 0.9, 1}).Draw(r, "missing")
		shift := rapid.SampledFrom([]float64{0, 1, 1e5}).Draw(r, "shift")
		gain := rapid.SampledFrom([]float64{1, 0, 1e-9}).Draw(r, "gain")
		largest := 0.0
		values.Apply(func(_, _ int, v float64) float64 {
			if rng.Float64() < missing {
				return math.NaN()
			}
			largest = max(largest, math.Abs(gain*v+shift))
			return gain*v + shift
		}, values)
		start := rapid.SampledFrom([]psd.Density{
			{}, {Frequencies: []float64{0}, Power: []float64{0}}, {Frequencies: []float64{0, 1}, Power: []float64{1e12, 0}},
		}).Draw(r, "start")
		noise := rapid.SampledFrom([]*float64{nil, new(0.0), new(0.1), new(1e6)}).Draw(r, "noise")
		l := psd.Likelihood{MatrixFree: rapid.Bool().Draw(r, "matrix-free"), MaxIterations: 6}
		refined, err := l.Refine(t.Context(), start, psd.Observations{Graph: g, Values: values, NoiseVariance: noise})
		require.NoError(r, err)
		require.Len(r, refined.Density.Power, g.Len())
		assert.True(r, slices.IsSorted(refined.Density.Frequencies))
		for _, v := range append(refined.Density.Power, refined.NoiseVariance, refined.DegreesOfFreedom) {
			require.True(r, v >= 0 && v < math.Inf(1), "%+v", refined)
		}
		if largest > 0 && len(start.Power) == 0 && noise == nil {
			assert.Less(r, stat.Mean(refined.Density.Power, nil), 100*largest*largest)
		}
	})
}

func TestLikelihoodLeavesTheStartWhenNothingIsObserved(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 20, seeded(1))
	trial := scenario{graphgen.Inverse{}, 2, 0.1, 1, false}.draw(t, g, seeded(2))
	start := rippled(t, g)
	want := psd.Refined{Density: start, NoiseVariance: 0.1, HistoryWeight: 1, Converged: true}
	assert.Equal(t, want, refine(t, psd.Likelihood{}, start, trial.Observations))
}

func TestLikelihoodRepeatsOnAnyNumberOfThreads(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 200, seeded(1))
	trial := scenario{graphgen.Inverse{}, 20, 0.1, 0.45, true}.draw(t, g, seeded(2))
	before := mat.DenseCopyOf(trial.values)
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		l.MaxIterations = 2
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		want := refine(t, l, psd.Density{}, trial.Observations)
		assert.Equal(t, 2, want.Iterations)
		assert.False(t, want.Converged)
		runtime.GOMAXPROCS(4)
		assert.Equal(t, want, refine(t, l, psd.Density{}, trial.Observations))
		assert.True(t, floats.Same(before.RawMatrix().Data, trial.values.RawMatrix().Data))
	})
}

func TestLikelihoodRefusesBadInputByName(t *testing.T) {
	g := complete(t, 2)
	row := func(values ...float64) *mat.Dense { return mat.NewDense(1, len(values), values) }
	good := psd.Observations{Graph: g, Values: row(1, 2)}
	inBothModes(t, func(t *testing.T, l psd.Likelihood) {
		refused := func(l psd.Likelihood, start psd.Density, o psd.Observations, kind error, message string) {
			_, err := l.Refine(t.Context(), start, o)
			require.ErrorIs(t, err, kind, message)
			require.ErrorContains(t, err, message)
		}
		for message, o := range map[string]psd.Observations{
			"no graph":                    {Values: row(1, 2)},
			"no snapshots":                {Graph: g},
			"3 columns, not 2":            {Graph: g, Values: row(1, 2, 3)},
			"row 1, column 2 is infinite": {Graph: g, Values: row(1, math.Inf(-1))},
			"overflows":                   {Graph: g, Values: row(1, 1e200)},
			"noise variance is -1":        {Graph: g, Values: row(1, 2), NoiseVariance: new(-1.0)},
			"matrix has 3 columns":        {Graph: g, Values: row(1), Degradation: row(1, 2, 3)},
			"matrix is not finite":        {Graph: g, Values: row(1), Degradation: row(1, math.NaN())},
		} {
			refused(l, psd.Density{}, o, psd.ErrInvalidSamples, message)
		}
		for message, start := range map[string]psd.Density{
			"0 powers for 1":    {Frequencies: []float64{0}},
			"ascend":            {Frequencies: []float64{1, 0}, Power: []float64{1, 1}},
			"frequency 0 is -1": {Frequencies: []float64{0}, Power: []float64{-1}},
		} {
			refused(l, start, good, psd.ErrInvalidDensity, message)
		}
		refused(psd.Likelihood{MaxIterations: -1}, psd.Density{}, good, psd.ErrInvalidSetting, "MaxIterations")
		degraded := psd.Observations{Graph: g, Values: row(1), Degradation: row(1, 2)}
		refused(psd.Likelihood{MatrixFree: true}, psd.Density{}, degraded, errors.ErrUnsupported, "degradation")
		_, err := l.Refine(ended(t), psd.Density{}, good)
		assert.ErrorIs(t, err, context.Canceled)
	})
}

func TestLikelihoodFindsTheEdgeOfABandLimitedSpectrum(t *testing.T) {
	g := generate(t, graphgen.ErdosRenyi{}, 80, seeded(1))
	edge := spectrumOf(t, g).Frequencies()[31]
	for _, lowPass := range []bool{true, false} {
		band := graphgen.PSDFunc(func(f, _ float64) float64 {
			if (f <= edge) == lowPass {
				return 1
			}
			return 0
		})
		trial := scenario{band, 40, 0.1, 0.3, true}.draw(t, g, seeded(2))
		trial.NoiseVariance = nil
		refined := refine(t, psd.Likelihood{}, psd.Density{}, trial.Observations)
		assert.InDeltaSlice(t, tabulate(t, g, trial.power).Power, refined.Density.Power, 0.25, "low-pass: %t", lowPass)
		assert.InEpsilon(t, 0.1, refined.NoiseVariance, 0.15)
	}
}

func TestLikelihoodDoesNotChaseScatter(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 80, seeded(1))
	for _, scatter := range []float64{0, 0.6} {
		rng, accidents := seeded(2), map[float64]float64{}
		for _, f := range spectrumOf(t, g).Frequencies() {
			accidents[f] = math.Exp(scatter * rng.NormFloat64())
		}
		ragged := graphgen.PSDFunc(func(f, _ float64) float64 { return accidents[f] / (1 + f) })
		trial := scenario{ragged, 2000, 0, 0, false}.draw(t, g, rng)
		refined := refine(t, psd.Likelihood{}, psd.Density{}, trial.Observations)
		assert.InDelta(t, scatter, refined.Scatter, scatter/3)
		var offTrend []float64
		for k, f := range refined.Density.Frequencies {
			offTrend = append(offTrend, math.Log(refined.Density.Power[k]*(1+f)))
		}
		assert.Less(t, stat.StdDev(offTrend, nil), 0.02+scatter/3, "the curve must follow the trend, not the accidents")
	}
}
