package wiener

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/internal/dense"
)

func TestARoughSeriesChangesTheStepsAndNotTheAnswer(t *testing.T) {
	const nodes, rows = 3000, 5
	rng := rand.New(rand.NewPCG(1, 2))
	network, err := graphgen.Sensor{}.Generate(t.Context(), nodes, rng)
	require.NoError(t, err)
	rippled := func(f float64) float64 { return (1 + 0.03*math.Sin(6*f)) / (f + 0.01) }
	p, err := newPrecision(t.Context(), Stationary{Graph: network.Graph, Power: filter.ResponseFunc(rippled), Tolerance: 0.01, MaxIterations: 2000}, 0.1)
	require.NoError(t, err)
	require.Nil(t, p.rough, "a small graph has none")
	p.settings.Tolerance = 1e-8

	// Row 0 is whole, row 1 lacks a region, and the others have scattered gaps.
	values := dense.New(rows, nodes)
	for k := range values.Data {
		r, at := k/nodes, network.Points[k%nodes]
		if values.Data[k] = math.Sin(5*at.Y) + rng.NormFloat64(); r == 1 && at.X < 0.4 || r > 1 && rng.Float64() < 0.3 {
			values.Data[k] = math.NaN()
		}
	}
	want, got, alone := values.Clone(), values.Clone(), values.Slice(2, 3, 0, nodes).Clone()
	require.NoError(t, p.recoverPanel(t.Context(), want))
	p.fitRough()
	require.NotNil(t, p.rough)
	require.NoError(t, p.recoverPanel(t.Context(), got))
	assert.Less(t, floats.Distance(want.Data, got.Data, math.Inf(1)), 1e-5)
	require.NoError(t, p.recoverPanel(t.Context(), alone))
	assert.Equal(t, got.Row(2), alone.Data, "no row affects another")
}
