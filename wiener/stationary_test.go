package wiener_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/wiener"
)

// stationaryPowers are functions of the frequency on a sensor graph, whose largest is about 10.
var stationaryPowers = map[string]filter.ResponseFunc{
	"steep": func(f float64) float64 { return 1 / (f + 1e-4) },
	"pseudo-inverse": func(f float64) float64 {
		if f == 0 {
			return 0
		}
		return 1 / f
	},
	"matern":  func(f float64) float64 { return math.Pow(f+0.02, -2) },
	"heat":    func(f float64) float64 { return 5*math.Exp(-f) + 1e-3 },
	"floored": func(f float64) float64 { return max(1-f/4, 0.01) },
	"band":    func(f float64) float64 { return math.Exp(-(f-4)*(f-4)) + 0.01 },
	"weak":    func(f float64) float64 { return 0.01 / (1 + f) },
}

func generated(tb testing.TB, family graphgen.Family, nodes int) *gsp.Graph {
	tb.Helper()
	network, err := family.Generate(tb.Context(), nodes, rand.New(rand.NewPCG(1, 2)))
	require.NoError(tb, err)
	return network.Graph
}

// observeStationary draws signals of that power, adds noise and hides 30% of the values.
func observeStationary(tb testing.TB, g *gsp.Graph, power filter.Response, rows int, noise float64) wiener.Observations {
	tb.Helper()
	rng := rand.New(rand.NewPCG(3, 4))
	psd := graphgen.PSDFunc(func(f, _ float64) float64 { return power.At(f) })
	process, err := graphgen.Stationary{PSD: psd}.On(tb.Context(), g)
	require.NoError(tb, err)
	truth, err := process.Draw(tb.Context(), rows, rng)
	require.NoError(tb, err)
	var values mat.Dense
	values.Apply(func(_, _ int, v float64) float64 {
		if rng.Float64() < 0.3 {
			return math.NaN()
		}
		return v + math.Sqrt(noise)*rng.NormFloat64()
	}, truth)
	return wiener.Observations{Values: &values, NoiseVariance: noise}
}

func exactPosterior(t *testing.T, g *gsp.Graph, power filter.Response, o wiener.Observations) wiener.Posterior {
	t.Helper()
	spectrum, err := g.Spectrum(t.Context())
	require.NoError(t, err)
	powers := spectrum.Frequencies()
	for k, f := range powers {
		powers[k] = power.At(f)
	}
	covariance, err := spectrum.Covariance(powers)
	require.NoError(t, err)
	posterior, err := wiener.Gaussian{Covariance: covariance}.Posterior(t.Context(), o)
	require.NoError(t, err)
	return posterior
}

func relativeGap(got, want, unit mat.Matrix) float64 {
	var gap mat.Dense
	gap.Sub(got, want)
	return mat.Norm(&gap, 2) / mat.Norm(unit, 2)
}

func TestStationaryAgreesWithTheDensePosterior(t *testing.T) {
	sensor := generated(t, graphgen.Sensor{}, 150)
	graphs := map[string]*gsp.Graph{
		"sensor": sensor, "normalised": sensor.WithLaplacian(gsp.Normalised),
		"hubs": generated(t, graphgen.BarabasiAlbert{}, 150), "ring": generated(t, graphgen.Ring{}, 64),
	}
	for graphName, g := range graphs {
		for name, power := range stationaryPowers {
			for _, noise := range []float64{0.1, 0} {
				t.Run(fmt.Sprint(graphName, "/", name, "/", noise), func(t *testing.T) {
					o := observeStationary(t, g, power, 4, noise)
					want := exactPosterior(t, g, power, o)
					got, err := wiener.Stationary{Graph: g, Power: power}.Posterior(t.Context(), o)
					require.NoError(t, err)
					assert.Less(t, relativeGap(got.Mean, want.Mean, want.Std), 0.06, "means, in posterior deviations")
					assert.Less(t, relativeGap(got.Std, want.Std, want.Std), 0.16, "deviations")
				})
			}
		}
	}
}

// A hole is filled by the lowest frequencies, which count for little in the polynomial's error.
func TestStationaryFillsARegionalOutage(t *testing.T) {
	network, err := graphgen.Sensor{}.Generate(t.Context(), 600, rand.New(rand.NewPCG(1, 2)))
	require.NoError(t, err)
	for _, name := range []string{"steep", "matern", "floored"} {
		power := stationaryPowers[name]
		o := observeStationary(t, network.Graph, power, 4, 0.1)
		values := o.Values.(*mat.Dense)
		for j, p := range network.Points {
			if p.X < 0.5 {
				values.SetCol(j, slices.Repeat([]float64{math.NaN()}, 4))
			}
		}
		want := exactPosterior(t, network.Graph, power, o)
		got, err := wiener.Stationary{Graph: network.Graph, Power: power}.Posterior(t.Context(), o)
		require.NoError(t, err)
		assert.Less(t, relativeGap(got.Mean, want.Mean, want.Std), 0.1, name)
		assert.Less(t, relativeGap(got.Std, want.Std, want.Std), 0.2, name)
	}
}

func TestStationaryConvergesWithItsSettings(t *testing.T) {
	g, power := generated(t, graphgen.Sensor{}, 100), stationaryPowers["heat"]
	o := observeStationary(t, g, power, 2, 0.1)
	want := exactPosterior(t, g, power, o)
	got, err := wiener.Stationary{Graph: g, Power: power, Tolerance: 1e-9, Samples: 512}.Posterior(t.Context(), o)
	require.NoError(t, err)
	assert.Less(t, relativeGap(got.Mean, want.Mean, want.Std), 1e-7)
	assert.Less(t, relativeGap(got.Std, want.Std, want.Std), 0.02)
}

func TestStationaryHandlesIsolatedNodesAndEmptySnapshots(t *testing.T) {
	g, err := gsp.NewGraph([]string{"alone"}, append(generated(t, graphgen.Grid{}, 25).Edges(), gsp.Edge{Source: "a", Target: "b", Weight: 1}))
	require.NoError(t, err)
	power := filter.ResponseFunc(func(f float64) float64 {
		if f == 0 {
			return 9
		}
		return 1 / (1 + f)
	})
	o := observeStationary(t, g, power, 3, 0.1)
	values := o.Values.(*mat.Dense)
	values.SetCol(0, []float64{math.NaN(), math.NaN(), 1})
	values.SetRow(1, slices.Repeat([]float64{math.NaN()}, g.Len()))
	values.SetRow(2, slices.Repeat([]float64{1}, g.Len()))
	want := exactPosterior(t, g, power, o)
	got, err := wiener.Stationary{Graph: g, Power: power, Tolerance: 1e-8, Samples: 256}.Posterior(t.Context(), o)
	require.NoError(t, err)
	assert.Less(t, relativeGap(got.Mean, want.Mean, want.Std), 1e-6)
	assert.Less(t, relativeGap(got.Std, want.Std, want.Std), 0.05)
	assert.InDelta(t, 3, got.Std.At(0, 0), 1e-6)
}

func TestStationaryFollowsMeanScaleAndUnits(t *testing.T) {
	g, power := generated(t, graphgen.Sensor{}, 80), stationaryPowers["steep"]
	o := observeStationary(t, g, power, 3, 0.1)
	plain, err := wiener.Stationary{Graph: g, Power: power}.Posterior(t.Context(), o)
	require.NoError(t, err)
	for _, unit := range []float64{1, 1e9, 1e-9} {
		mean, scale := make([]float64, g.Len()), make([]float64, g.Len())
		for i := range mean {
			mean[i], scale[i] = unit*float64(i), 1+float64(i%7)
		}
		var values, back, std mat.Dense
		values.Apply(func(_, j int, v float64) float64 { return mean[j] + unit*scale[j]*v }, o.Values)
		got, err := wiener.Stationary{
			Graph: g, Mean: mean, Scale: scale, Power: filter.ResponseFunc(func(f float64) float64 { return unit * unit * power(f) }),
		}.Posterior(t.Context(), wiener.Observations{Values: &values, NoiseVariance: 0.1 * unit * unit})
		require.NoError(t, err)
		back.Apply(func(_, j int, v float64) float64 { return (v - mean[j]) / unit / scale[j] }, got.Mean)
		std.Apply(func(_, j int, v float64) float64 { return v / unit / scale[j] }, got.Std)
		assert.Less(t, relativeGap(&back, plain.Mean, plain.Mean), 1e-8, "unit %g", unit)
		assert.Less(t, relativeGap(&std, plain.Std, plain.Std), 1e-8, "unit %g", unit)
	}
}

func TestStationaryIgnoresTheUnitOfTheWeights(t *testing.T) {
	g, power := generated(t, graphgen.Sensor{}, 40), stationaryPowers["floored"]
	o := observeStationary(t, g, power, 3, 0.1)
	want, err := wiener.Stationary{Graph: g, Power: power}.Posterior(t.Context(), o)
	require.NoError(t, err)
	for _, unit := range []float64{1e9, 1e-9} {
		links := g.Links()
		for k := range links {
			links[k].Weight *= unit
		}
		scaled, err := gsp.NewIndexedGraph(g.Nodes(), links)
		require.NoError(t, err)
		stretched := filter.ResponseFunc(func(f float64) float64 { return power(f / unit) })
		got, err := wiener.Stationary{Graph: scaled, Power: stretched}.Posterior(t.Context(), o)
		require.NoError(t, err)
		assert.Less(t, relativeGap(got.Mean, want.Mean, want.Mean), 1e-8, "unit %g", unit)
		assert.Less(t, relativeGap(got.Std, want.Std, want.Std), 1e-8, "unit %g", unit)
	}
}

func TestStationaryIgnoresThreadsAndOtherSnapshots(t *testing.T) {
	g, power := generated(t, graphgen.Sensor{}, 5000), filter.ResponseFunc(func(f float64) float64 { return 1 / (1 + f) })
	o := observeStationary(t, g, power, 9, 0.1)
	prior := wiener.Stationary{Graph: g, Power: power, Samples: 8, Seed: 5}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	all, err := prior.Posterior(t.Context(), o)
	require.NoError(t, err)
	runtime.GOMAXPROCS(1)
	o.Values = o.Values.(*mat.Dense).Slice(7, 9, 0, g.Len())
	last, err := prior.Posterior(t.Context(), o)
	require.NoError(t, err)
	assert.True(t, mat.Equal(last.Mean, all.Mean.Slice(7, 9, 0, g.Len())))
	assert.True(t, mat.Equal(last.Std, all.Std.Slice(7, 9, 0, g.Len())))
}

func TestStationaryReportsWhatIsWrong(t *testing.T) {
	g, power := generated(t, graphgen.Sensor{}, 40), stationaryPowers["steep"]
	o := observeStationary(t, g, power, 2, 0.1)
	constant := func(v float64) filter.ResponseFunc { return func(float64) float64 { return v } }
	comb := filter.ResponseFunc(func(f float64) float64 { return 10 * float64(int(1000*f)%2) })
	for name, c := range map[string]struct {
		prior wiener.Stationary
		want  error
	}{
		"no graph":       {wiener.Stationary{Power: power}, wiener.ErrInvalidPrior},
		"no power":       {wiener.Stationary{Graph: g}, wiener.ErrInvalidPrior},
		"negative power": {wiener.Stationary{Graph: g, Power: constant(-1)}, gsp.ErrInvalidPower},
		"NaN power":      {wiener.Stationary{Graph: g, Power: constant(math.NaN())}, wiener.ErrInvalidPrior},
		"short mean":     {wiener.Stationary{Graph: g, Power: power, Mean: []float64{1}}, wiener.ErrInvalidPrior},
		"zero scale":     {wiener.Stationary{Graph: g, Power: power, Scale: make([]float64, 40)}, wiener.ErrInvalidPrior},
		"bad tolerance":  {wiener.Stationary{Graph: g, Power: power, Tolerance: -1}, wiener.ErrInvalidPrior},
		"other graph":    {wiener.Stationary{Graph: generated(t, graphgen.Ring{}, 5), Power: power}, wiener.ErrInvalidObservations},
		"one iteration":  {wiener.Stationary{Graph: g, Power: power, MaxIterations: 1}, wiener.ErrNotConverged},
		"rough power":    {wiener.Stationary{Graph: g, Power: comb}, wiener.ErrNotConverged},
	} {
		_, err := c.prior.Recover(t.Context(), o)
		require.ErrorIs(t, err, c.want, name)
	}
	prior := wiener.Stationary{Graph: g, Power: power}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := prior.Recover(ctx, o)
	require.ErrorIs(t, err, context.Canceled)
	o.Degradation = g.Laplacian()
	_, err = prior.Recover(t.Context(), o)
	require.ErrorIs(t, err, errors.ErrUnsupported)
}

func BenchmarkStationary(b *testing.B) {
	g := generated(b, graphgen.Sensor{}, 100_000)
	o := observeStationary(b, g, stationaryPowers["heat"], 20, 0.1)
	for _, name := range []string{"steep", "heat", "floored"} {
		b.Run("recover/"+name, func(b *testing.B) {
			for b.Loop() {
				_, err := wiener.Stationary{Graph: g, Power: stationaryPowers[name]}.Recover(b.Context(), o)
				require.NoError(b, err)
			}
		})
	}
	b.Run("posterior/steep", func(b *testing.B) {
		for b.Loop() {
			_, err := wiener.Stationary{Graph: g, Power: stationaryPowers["steep"]}.Posterior(b.Context(), o)
			require.NoError(b, err)
		}
	})
}
