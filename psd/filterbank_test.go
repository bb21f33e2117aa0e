package psd_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/psd"
)

// exactSignals have the given spectrum as their periodogram.
func exactSignals(tb testing.TB, g *gsp.Graph, power func(float64) float64) *mat.Dense {
	signals := mat.DenseCopyOf(spectrumOf(tb, g).Modes())
	for k, p := range tabulate(tb, g, power).Power {
		floats.Scale(math.Sqrt(p*float64(g.Len())), signals.RawRowView(k))
	}
	return signals
}

func TestFilterBankFollowsSteepSpectra(t *testing.T) {
	families := []graphgen.Family{graphgen.Sensor{}, graphgen.ErdosRenyi{}, graphgen.BarabasiAlbert{}, graphgen.Grid{}}
	for _, family := range families {
		g := generate(t, family, 150, seeded(1))
		eigenvalues := spectrumOf(t, g).Frequencies()
		top := slices.Max(eigenvalues)
		for _, spectrum := range []graphgen.PSD{graphgen.Inverse{}, graphgen.Heat{Rate: 10}} {
			t.Run(fmt.Sprintf("%T %T", family, spectrum), func(t *testing.T) {
				power := func(f float64) float64 { return spectrum.Power(f, top) }
				density, err := psd.FilterBank{}.Estimate(t.Context(), psd.Samples{Graph: g, Signals: exactSignals(t, g, power)})
				require.NoError(t, err)
				assert.InDeltaSlice(t, eigenvalues, density.Frequencies, 0.03*top)
				assert.InDelta(t, power(0), density.At(0), 1e-9)
				for _, f := range eigenvalues[1:] {
					assert.InEpsilon(t, power(f), density.At(f), 0.2, "at %g of %g", f, top)
				}
			})
		}
	}
}

func TestFilterBankCountsEigenvaluesByProbes(t *testing.T) {
	// A ring's eigenvalues are known, and white signals have unit power at all of them.
	const n = 5000
	g := generate(t, graphgen.Ring{}, n, seeded(1))
	samples := psd.Samples{Graph: g, Signals: normals(32, n, seeded(2))}
	density, err := psd.FilterBank{Bands: 16}.Estimate(t.Context(), samples)
	require.NoError(t, err)
	require.InDelta(t, 2048, len(density.Power), 2)
	for k, f := range density.Frequencies[1:] {
		require.InDelta(t, 2-2*math.Cos(math.Pi*float64(k)/2047), f, 0.03)
		require.InDelta(t, 1, density.Power[k+1], 0.25, "at %g", f)
	}
	assert.InDelta(t, density.Power[1], density.At(2-2*math.Cos(2*math.Pi/n)), 1e-9, "the lowest mode must not blend with frequency zero")
}

func TestFilterBankWeighsRowsAsRepeats(t *testing.T) {
	g := generate(t, graphgen.Sensor{}, 40, seeded(1))
	x := normals(3, 40, seeded(2))
	weighted, err := psd.FilterBank{}.Estimate(t.Context(), psd.Samples{Graph: g, Signals: x, Weights: []float64{2e9, 1e9, 0}})
	require.NoError(t, err)
	repeats := mat.NewDense(3, 40, slices.Concat(x.RawRowView(0), x.RawRowView(0), x.RawRowView(1)))
	repeated, err := psd.FilterBank{}.Estimate(t.Context(), psd.Samples{Graph: g, Signals: repeats})
	require.NoError(t, err)
	assert.InEpsilonSlice(t, repeated.Power, weighted.Power, 1e-9)
}

func TestFilterBankFindsWhiteSignalsFlatOnAnyGraph(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		g := awkwardGraph(t, r, seeded(rapid.Uint64().Draw(r, "seed")))
		bank := psd.FilterBank{Bands: rapid.IntRange(0, 60).Draw(r, "bands"), Order: rapid.SampledFrom([]int{0, 2, 3, 17}).Draw(r, "order")}
		white := exactSignals(t, g, func(float64) float64 { return 7 })
		density, err := bank.Estimate(t.Context(), psd.Samples{Graph: g, Signals: white})
		require.NoError(r, err)
		assert.True(r, slices.IsSorted(density.Frequencies), "%v", density.Frequencies)
		assert.InEpsilonSlice(r, slices.Repeat([]float64{7}, g.Len()), density.Power, 1e-6)
	})
}

func TestFilterBankFindsNoPowerInZeros(t *testing.T) {
	density, err := psd.FilterBank{}.Estimate(t.Context(), psd.Samples{Graph: complete(t, 4), Signals: mat.NewDense(2, 4, nil)})
	require.NoError(t, err)
	assert.Equal(t, make([]float64, 4), density.Power)
}

func TestBandEnergiesSplitEachSignalsEnergy(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rng := seeded(rapid.Uint64().Draw(r, "seed"))
		g := awkwardGraph(t, r, rng)
		x := normals(10, g.Len(), rng)
		bands := rapid.IntRange(1, 20).Draw(r, "bands")
		energies, err := psd.BandEnergies(t.Context(), g, x, bands)
		require.NoError(r, err)
		assert.GreaterOrEqual(r, mat.Min(energies), 0.0)
		for i := range 10 {
			assert.InEpsilon(r, floats.Dot(x.RawRowView(i), x.RawRowView(i)), floats.Sum(energies.RawRowView(i)), 1e-9)
		}
		alone, err := psd.BandEnergies(t.Context(), g, x.Slice(9, 10, 0, g.Len()), bands)
		require.NoError(r, err)
		assert.InDeltaSlice(r, energies.RawRowView(9), alone.RawRowView(0), 1e-9, "bands must not depend on the signals")
	})
}

func TestBandEnergiesAscendWithFrequency(t *testing.T) {
	const bands = 6
	g := generate(t, graphgen.Sensor{}, 120, seeded(1))
	energies, err := psd.BandEnergies(t.Context(), g, spectrumOf(t, g).Modes(), bands)
	require.NoError(t, err)
	var strongest []int
	for k := range g.Len() {
		strongest = append(strongest, floats.MaxIdx(energies.RawRowView(k)))
	}
	assert.Equal(t, []int{0, 1, 2, 3, 4, 5}, slices.Compact(strongest))
}

func TestBadBankSettingsAreRefusedByName(t *testing.T) {
	samples := whiteSamples(complete(t, 3), 2, seeded(1))
	for message, bank := range map[string]psd.FilterBank{
		"Bands is -1": {Bands: -1}, "Order is 1,": {Order: 1}, "Order is 1000000": {Order: 1e6}, "Probes is -2": {Probes: -2},
	} {
		_, err := bank.Estimate(t.Context(), samples)
		require.ErrorIs(t, err, psd.ErrInvalidSetting)
		require.ErrorContains(t, err, message)
	}
	_, err := psd.BandEnergies(t.Context(), samples.Graph, samples.Signals, 0)
	require.ErrorIs(t, err, psd.ErrInvalidSetting)
	_, err = psd.BandEnergies(t.Context(), complete(t, 4), samples.Signals, 2)
	assert.ErrorIs(t, err, gsp.ErrSize)
}
