package psd

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/random"
)

// smallProblem has 8 nodes on a path, and rows that share masks, miss few values, most of them, or none.
func smallProblem(t *testing.T, columns, rows int, rng *rand.Rand) Observations {
	var links []gsp.Link
	for i := range 7 {
		links = append(links, gsp.Link{From: i, To: i + 1, Weight: 1 + rng.Float64()})
	}
	g, err := gsp.NewIndexedGraph(strings.Split("abcdefgh", ""), links)
	require.NoError(t, err)
	values := dense.New(rows, columns)
	random.Normals(values.Data, rng)
	for i := range rows {
		for j := range columns {
			if i%4 == 0 && j == 2 || i%4 == 1 && j > 1 || i%4 == 2 && rng.Float64() < 0.4 {
				values.Set(i, j, math.NaN())
			}
		}
	}
	return Observations{Graph: g, Values: values.Dense()}
}

// logLikelihood sums each row's Gaussian density, one row at a time.
func logLikelihood(t *testing.T, data prepared, m mat.Matrix, signal []float64, noise float64) (sum float64) {
	spectrum, err := data.graph.Spectrum(t.Context())
	require.NoError(t, err)
	var full mat.Dense
	full.Product(m, spectrum.Modes().T(), mat.NewDiagDense(len(signal), signal), spectrum.Modes(), m.T())
	for i := range data.values.Rows {
		_, observed := gaps.Split(data.values.Row(i))
		if len(observed) == 0 {
			continue
		}
		covariance, y := dense.New(len(observed), len(observed)), dense.New(1, len(observed))
		dense.Gather(covariance, dense.Of(&full), observed, observed)
		covariance.AddDiagonal(noise)
		dense.Gather(y, data.values, []int{i}, observed)
		floats.Scale(1/math.Sqrt(data.unit), y.Data)
		normal, ok := distmv.NewNormal(make([]float64, y.Cols), covariance.Sym(), nil)
		require.True(t, ok)
		sum += normal.LogProb(y.Data)
	}
	return sum
}

func TestExactScoresAreTheGradientOfTheLikelihood(t *testing.T) {
	for name, columns := range map[string]int{"direct": 8, "fewer measurements": 5, "more measurements": 11} {
		rng := rand.New(rand.NewPCG(1, 2))
		observations := smallProblem(t, columns, 60, rng)
		m := dense.New(columns, 8)
		if name == "direct" {
			m.AddDiagonal(1)
		} else {
			random.Normals(m.Data, rng)
			observations.Degradation = m.Dense()
		}
		data, err := observations.prepare()
		require.NoError(t, err)
		scorer, err := newExactScorer(t.Context(), data)
		require.NoError(t, err)

		// The point is the total power at each frequency, and then the noise.
		point := []float64{3, 2, 0.5, 1, 0.4, 0.7, 0.3, 0.25, 0.2}
		got, err := scorer.score(t.Context(), point[:8], point[8])
		require.NoError(t, err)
		want := fd.Gradient(nil, func(point []float64) float64 {
			signal := slices.Clone(point[:8])
			floats.AddConst(-point[8], signal)
			return logLikelihood(t, data, m.Scaled(1/math.Sqrt(scorer.shape.gain)).Dense(), signal, point[8])
		}, point, &fd.Settings{Formula: fd.Central})
		for k := range want {
			assert.InDelta(t, want[k], (got.seen[k]-got.expected[k])/2, 1e-4, "%s, entry %d", name, k)
		}
	}
}
