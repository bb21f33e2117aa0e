package psd_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/gsp"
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

func TestPeriodogramKeepsTheWeightedEnergy(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rng := seeded(rapid.Uint64().Draw(r, "seed"))
		g := awkwardGraph(t, r, rng)
		samples := whiteSamples(g, rapid.IntRange(1, 3*g.Len()).Draw(r, "rows"), rng)
		density, err := psd.Periodogram{}.Estimate(t.Context(), samples)
		require.NoError(r, err)
		assert.InEpsilon(r, mat.Trace(secondMoment(samples)), floats.Sum(density.Power), 1e-9)
	})
}

func TestPeriodogramIsEvenWithinAnEigenspace(t *testing.T) {
	const n = 6
	signal := mat.NewDense(1, n, []float64{3, -1, 4, 1, -5, 10})
	density, err := psd.Periodogram{}.Estimate(t.Context(), psd.Samples{Graph: complete(t, n), Signals: signal})
	require.NoError(t, err)
	// The mean is 2, so the constant mode has 24 of the energy of 152.
	assert.InDeltaSlice(t, []float64{24, 25.6, 25.6, 25.6, 25.6, 25.6}, density.Power, 1e-9)
}

func TestOnGraphDropsRemovedNodesAndZeroesAddedOnes(t *testing.T) {
	graph := func(nodes ...string) *gsp.Graph {
		g, err := gsp.NewGraph(nodes, nil)
		require.NoError(t, err)
		return g
	}
	samples := psd.Samples{Graph: graph("a", "b", "c"), Signals: mat.NewDense(1, 3, []float64{1, 2, 3}), Weights: []float64{7}}
	current := graph("c", "new", "a")
	moved, err := samples.OnGraph(current)
	require.NoError(t, err)
	assert.Same(t, current, moved.Graph)
	assert.Equal(t, []float64{3, 0, 1}, mat.Row(nil, 0, moved.Signals))
	assert.Equal(t, samples.Weights, moved.Weights)

	_, err = samples.OnGraph(graph("x"))
	require.ErrorIs(t, err, psd.ErrInvalidSamples)
	assert.ErrorContains(t, err, "no node in common")
}

func TestDensityInterpolatesAndKeepsItsEnds(t *testing.T) {
	density := psd.Density{Frequencies: []float64{1, 2, 2, 4}, Power: []float64{10, 6, 6, 2}}
	for frequency, want := range map[float64]float64{0: 10, 1: 10, 1.25: 9, 2: 6, 3: 4, 9: 2} {
		assert.InDelta(t, want, density.At(frequency), 1e-12, "at %g", frequency)
	}
	assert.Zero(t, psd.Density{}.At(1))
	assert.Equal(t, 5.0, psd.Density{Frequencies: []float64{0, 1, 2}, Power: []float64{5}}.At(1.5), "a short table must not panic")
}

// measurers are the calls that take Samples.
var measurers = map[string]func(context.Context, psd.Samples) error{
	"periodogram": func(ctx context.Context, s psd.Samples) error {
		_, err := psd.Periodogram{}.Estimate(ctx, s)
		return err
	},
	"filter bank": func(ctx context.Context, s psd.Samples) error {
		_, err := psd.FilterBank{}.Estimate(ctx, s)
		return err
	},
	"stationarity": func(ctx context.Context, s psd.Samples) error {
		_, err := psd.Stationarity(ctx, s)
		return err
	},
}

func TestBadSamplesAreRefusedByName(t *testing.T) {
	g := complete(t, 2)
	row := func(values ...float64) *mat.Dense { return mat.NewDense(1, len(values), values) }
	cases := map[string]psd.Samples{
		"no graph":                  {Signals: row(1, 2)},
		"no signals":                {Graph: g, Signals: (*mat.Dense)(nil)},
		"3 columns for 2 nodes":     {Graph: g, Signals: row(1, 2, 3)},
		`row 1 has NaN at node "1"`: {Graph: g, Signals: row(1, math.NaN())},
		"2 weights for 1":           {Graph: g, Signals: row(1, 2), Weights: []float64{1, 1}},
		"weight -1":                 {Graph: g, Signals: row(1, 2), Weights: []float64{-1}},
		"sum to 0":                  {Graph: g, Signals: row(1, 2), Weights: []float64{0}},
		"overflows":                 {Graph: g, Signals: row(1e200, 2)},
	}
	for name, measure := range measurers {
		for message, samples := range cases {
			err := measure(t.Context(), samples)
			require.ErrorIs(t, err, psd.ErrInvalidSamples, "%s: %s", name, message)
			require.ErrorContains(t, err, message, name)
		}
		assert.ErrorIs(t, measure(ended(t), psd.Samples{Graph: g, Signals: row(1, 2)}), context.Canceled, name)
	}
}
