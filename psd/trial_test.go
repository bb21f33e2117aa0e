package psd_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/psd"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func generate(tb testing.TB, family graphgen.Family, nodes int, rng *rand.Rand) *gsp.Graph {
	tb.Helper()
	network, err := family.Generate(tb.Context(), nodes, rng)
	require.NoError(tb, err)
	return network.Graph
}

// scenario describes noisy, incomplete observations of stationary signals.
type scenario struct {
	spectrum       graphgen.PSD
	rows           int
	noise, missing float64
	// dropouts gives each row its own gaps.
	dropouts bool
}

// trial is a draw from a scenario.
type trial struct {
	psd.Observations
	signals, values *mat.Dense
	power           func(frequency float64) float64
	noise           float64
}

func (s scenario) draw(tb testing.TB, g *gsp.Graph, rng *rand.Rand) trial {
	tb.Helper()
	process, err := graphgen.Stationary{PSD: s.spectrum}.On(tb.Context(), g)
	require.NoError(tb, err)
	signals, err := process.Draw(tb.Context(), s.rows, rng)
	require.NoError(tb, err)
	values, hidden := mat.DenseCopyOf(signals), make([]bool, g.Len())
	for i := range s.rows {
		for j := range hidden {
			if i == 0 || s.dropouts {
				hidden[j] = rng.Float64() < s.missing
			}
			values.Set(i, j, values.At(i, j)+math.Sqrt(s.noise)*rng.NormFloat64())
			if hidden[j] {
				values.Set(i, j, math.NaN())
			}
		}
	}
	return trial{
		Observations: psd.Observations{Graph: g, Values: values, NoiseVariance: &s.noise},
		signals:      signals, values: values, power: process.Power().At, noise: s.noise,
	}
}

func spectrumOf(tb testing.TB, g *gsp.Graph) *gsp.Spectrum {
	tb.Helper()
	spectrum, err := g.Spectrum(tb.Context())
	require.NoError(tb, err)
	return spectrum
}

// tabulate returns a function's values at the graph's eigenvalues.
func tabulate(tb testing.TB, g *gsp.Graph, power func(float64) float64) psd.Density {
	tb.Helper()
	d := psd.Density{Frequencies: spectrumOf(tb, g).Frequencies()}
	for _, frequency := range d.Frequencies {
		d.Power = append(d.Power, power(frequency))
	}
	return d
}

// risk returns the expected mean square error of Wiener recovery with a spectrum and noise variance,
// under the first row's gaps, and the error that the posterior claims.
func (t trial) risk(tb testing.TB, power func(float64) float64, noise float64) (actual, claimed float64) {
	tb.Helper()
	var observed []int
	for j, v := range t.values.RawRowView(0) {
		if !math.IsNaN(v) {
			observed = append(observed, j)
		}
	}
	n, o := t.Graph.Len(), len(observed)
	blocks := func(power func(float64) float64, noise float64) (cross, inner dense.Matrix, trace float64) {
		covariance, err := spectrumOf(tb, t.Graph).Covariance(tabulate(tb, t.Graph, power).Power)
		require.NoError(tb, err)
		cross, inner = dense.New(o, n), dense.New(o, o)
		dense.Gather(cross, dense.Wrap(n, n, covariance.RawSymmetric().Data), observed, nil)
		dense.Gather(inner, cross, nil, observed)
		inner.AddDiagonal(noise)
		return cross, inner, covariance.Trace()
	}
	cross, inner, trace := blocks(power, noise)
	factor, err := dense.Factorize(inner)
	require.NoError(tb, err)
	gain, spread := cross.Clone(), dense.New(o, n)
	factor.Solve(gain)
	trueCross, trueInner, trueTrace := blocks(t.power, t.noise)
	dense.Mul(spread, trueInner, gain)
	actual = trueTrace - 2*dense.Dot(gain.Data, trueCross.Data) + dense.Dot(gain.Data, spread.Data)
	return actual / float64(n), (trace - dense.Dot(gain.Data, cross.Data)) / float64(n)
}

// rippled is the paper's historical spectrum as a poor fit would give it.
func rippled(tb testing.TB, g *gsp.Graph) psd.Density {
	frequencies := spectrumOf(tb, g).Frequencies()
	top := frequencies[len(frequencies)-1]
	return tabulate(tb, g, func(f float64) float64 { return (1.01 - f/top) * (1 + 0.2*math.Sin(14*f/top)) })
}
