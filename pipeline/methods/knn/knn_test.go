package knn

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
)

func TestConforms(t *testing.T) {
	filltest.Conform(t, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
		return impute(ctx, values, options{})
	})
}

func TestOneNeighbourIsTheNearestRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	values := filltest.Hide(filltest.Table(150, 4, func(int, int) float64 { return rng.NormFloat64() }),
		func(row, j int) bool { return j == 3 && row%2 == 1 })
	filled, err := impute(t.Context(), values, options{Neighbours: 1})
	require.NoError(t, err)
	for row := 1; row < values.Rows; row += 2 {
		want, least := 0.0, math.Inf(1)
		for donor := 0; donor < values.Rows; donor += 2 {
			d := slices.Clone(values.Row(row)[:3])
			dense.Axpy(d, -1, values.Row(donor)[:3])
			if square := dense.Dot(d, d); square < least {
				want, least = values.At(donor, 3), square
			}
		}
		require.InDelta(t, want, filled.At(row, 3), 1e-12, "row %d", row)
	}
}

func TestLongSeriesDrawOnDistantRows(t *testing.T) {
	truth := filltest.Table(3*maxDonors, 3, func(row, j int) float64 { return math.Sin(float64(row)/7 + float64(j)) })
	values := filltest.Hide(truth, func(row, j int) bool { return j == 0 && row >= 2*maxDonors })
	filled, err := impute(t.Context(), values, options{})
	require.NoError(t, err)
	require.Less(t, filltest.Error(filled, truth, values), 0.03)
}

func BenchmarkFill(b *testing.B) {
	filltest.Benchmark(b, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
		return impute(ctx, values, options{})
	})
}
