package upsample

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

func TestMatchesTheOracleAndKnowsItsError(t *testing.T) {
	for _, rho := range []float64{0, 0.8, 0.99} {
		rng, state := rand.New(rand.NewPCG(1, 1)), make([]float64, 4)
		truth := filltest.Table(1500, len(state), func(_, j int) float64 {
			state[j] = rho*state[j] + rng.NormFloat64()
			return state[j]
		})
		for name, hidden := range map[string]func(row, j int) bool{
			"thinned": func(row, _ int) bool { return row%3 != 1 },
			"nightly": func(row, _ int) bool { return row%24 < 8 },
		} {
			values := filltest.Hide(truth, hidden)
			oracle := values.Clone()
			columns.Interpolate(oracle, rho)
			mean, std, err := Fill(t.Context(), values, nil)
			require.NoError(t, err)
			actual := filltest.Error(mean, truth, values)
			require.Less(t, actual, 1.05*filltest.Error(oracle, truth, values), "%s %v", name, rho)
			require.InEpsilon(t, actual, filltest.Error(std, dense.New(std.Rows, std.Cols), values), 0.25, "%s %v", name, rho)
		}
	}
}

func TestBeatsAStraightLineOnASmoothSignal(t *testing.T) {
	truth := filltest.Table(301, 3, func(row, j int) float64 { return math.Sin(float64(row) / float64(4+j)) })
	values := filltest.Hide(truth, func(row, _ int) bool { return row%3 > 0 })
	line := values.Clone()
	columns.Interpolate(line, 1)
	mean, _, err := Fill(t.Context(), values, nil)
	require.NoError(t, err)
	require.Less(t, filltest.Error(mean, truth, values), 0.7*filltest.Error(line, truth, values))
}

func TestCopesWithAnyRows(t *testing.T) {
	for _, c := range []struct{ rows, first, step int }{{1, 0, 1}, {5, 2, 9}, {9, 1, 4}, {700, 300, 350}, {99, 5, 2}} {
		for _, unit := range []float64{1e-200, 1, 1e200} {
			truth := filltest.Table(c.rows, 3, func(row, j int) float64 { return unit * math.Cos(float64(row*j)) })
			values := filltest.Hide(truth, func(row, _ int) bool { return row < c.first || (row-c.first)%c.step > 0 })
			mean, std, err := Fill(t.Context(), values, []int{6})
			require.NoError(t, err)
			require.True(t, dense.AllFinite(mean.Data) && dense.AllFinite(std.Data), "%v", c)
			for row := range c.rows {
				if columns.Blank(values.Row(row)) {
					require.Positive(t, std.At(row, 1), "%v", c)
				} else {
					require.Equal(t, values.Row(row), mean.Row(row))
					require.Equal(t, make([]float64, 3), std.Row(row))
				}
			}
		}
	}
}

func TestRefuses(t *testing.T) {
	gap := math.NaN()
	_, _, err := Fill(t.Context(), dense.Wrap(2, 2, []float64{1, 2, 3, gap}), nil)
	require.ErrorContains(t, err, "row 2 is neither complete nor blank")
	_, _, err = Fill(t.Context(), dense.Wrap(2, 1, []float64{gap, gap}), nil)
	require.ErrorContains(t, err, "none of the 2 rows")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err = Fill(ended, dense.Wrap(3, 1, []float64{1, gap, 2}), nil)
	require.ErrorIs(t, err, context.Canceled)
}

func TestDeviationsAreThoseOfTheFill(t *testing.T) {
	values, rng := dense.New(120, 3), rand.New(rand.NewPCG(1, 2))
	for k := range values.Data {
		if values.Data[k] = math.Sin(float64(k)/20) + 0.1*rng.NormFloat64(); k/values.Cols%3 > 0 {
			values.Data[k] = math.NaN()
		}
	}
	_, want, err := Fill(t.Context(), values, nil)
	require.NoError(t, err)
	got, err := Deviations(t.Context(), values)
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Positive(t, got.At(1, 0))
}
