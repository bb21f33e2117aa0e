package boost

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
)

func fit(t *testing.T, truth func(x []float64) float64, noise float64) []Model {
	t.Helper()
	const rows = 4000
	rng := rand.New(rand.NewPCG(1, 1))
	s := Samples{X: dense.New(rows, 4), Linear: 1}
	for r := range rows {
		x := s.X.Row(r)
		for k := range 3 {
			x[k] = rng.NormFloat64()
		}
		s.Y, s.Weight, s.Group = append(s.Y, truth(x)+noise*rng.NormFloat64()), append(s.Weight, 1), append(s.Group, r%2)
	}
	models, err := CrossFit(t.Context(), s, 2, 120)
	require.NoError(t, err)
	require.NoError(t, models[0].Check(4))
	return models
}

func TestASlopeAndAnInteractionAreLearnt(t *testing.T) {
	truth := func(x []float64) float64 { return 2*x[0] + max(0, math.Copysign(1, x[1]))*math.Copysign(1, x[2]) }
	model := fit(t, truth, 0.1)[0]
	for _, x := range [][]float64{{1, 1, 1, 0}, {-0.5, 1, -1, 0}, {0.3, -1, 1, 0}} {
		assert.InDelta(t, truth(x), model.Predict(x), 0.1)
	}
	assert.Error(t, model.Check(1))
}

func TestNoiseIsNotLearnt(t *testing.T) {
	for _, model := range fit(t, func([]float64) float64 { return 0 }, 1) {
		assert.LessOrEqual(t, len(model.Trees), 3)
		assert.InDelta(t, 0, model.Slopes[0], 0.06)
	}
}

func TestABlockScoresAsItsRowsDo(t *testing.T) {
	models := fit(t, func(x []float64) float64 { return x[0] + math.Abs(x[1]*x[2]) }, 0.1)
	models[0].Trees = append(models[0].Trees, Tree{Features: []int{2}, Thresholds: []float64{0}, Leaves: []float64{1, 3}})
	rng := rand.New(rand.NewPCG(2, 2))
	var b Block
	var want []float64
	for range BlockRows - 3 {
		x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64(), 0}
		b.Add(x)
		want = append(want, (models[0].Predict(x)+models[1].Predict(x))/2)
	}
	got := b.Mean(models)
	assert.InDeltaSlice(t, want, got[:b.Len()], 1e-12)
}

func TestSubtractedHistogramsAreThoseOfCounting(t *testing.T) {
	const rows, features = 501, 5
	rng := rand.New(rand.NewPCG(3, 3))
	x, residual, weight := dense.New(rows, features), make([]float64, rows), make([]float64, rows)
	for k := range x.Data {
		x.Data[k] = rng.NormFloat64()
	}
	var train []int32
	for r := range rows {
		if residual[r], weight[r] = rng.NormFloat64(), rng.Float64(); r%4 > 0 {
			train = append(train, int32(r))
		}
	}
	b, err := bin(t.Context(), x)
	require.NoError(t, err)
	s := splitter{binned: b, prior: 1, tallies: make([]tally, rows)}
	s.start(train, []int{0, 1, 2, 3, 4}, make([]uint8, rows), residual, weight)
	leaves := make([]int, rows)
	for level, cut := range []int{5, 25, 15, 10} {
		s.split(level, level, cut)
		for r := range leaves {
			leaves[r] = 2*leaves[r] + bit(x.At(r, level) > s.thresholds[level][cut])
		}
	}
	for f := range features {
		var want histogram
		for _, r := range train {
			want[leaves[r]][s.codes[f][r]] += s.tallies[r]
		}
		assert.Equal(t, want, s.histograms[f])
	}
}
