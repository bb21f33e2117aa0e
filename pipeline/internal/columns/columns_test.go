package columns

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
)

func TestInterpolateIsTheConditionalMeanOfAnAutoregression(t *testing.T) {
	const rho = 0.8
	times, weights := []int{2, 3, 8, 12}, []float64{1, -2, 0.5, 3}
	correlation := func(a, b int) float64 { return math.Pow(rho, math.Abs(float64(a-b))) }
	// A sum of the correlations with the known times is its own conditional mean.
	want := filltest.Table(16, 1, func(row, _ int) (sum float64) {
		for k, known := range times {
			sum += weights[k] * correlation(row, known)
		}
		return sum
	})
	got := filltest.Hide(want, func(row, _ int) bool { return row != 2 && row != 3 && row != 8 && row != 12 })
	Interpolate(got, rho)
	require.InDeltaSlice(t, want.Data, got.Data, 1e-12)
}

func TestInterpolateDrawsStraightLines(t *testing.T) {
	gap := math.NaN()
	x := dense.Wrap(6, 1, []float64{gap, 1, gap, gap, 4, gap})
	Interpolate(x, 1)
	require.InDeltaSlice(t, []float64{1, 1, 2, 3, 4, 4}, x.Data, 1e-12)
}

func TestLineFollowsUnevenTimesAndLeavesAnEmptyColumn(t *testing.T) {
	gap := math.NaN()
	x := dense.Wrap(4, 2, []float64{1, gap, gap, gap, 9, gap, gap, gap})
	Line(x, []float64{0, 3, 4, 10})
	require.InDeltaSlice(t, []float64{1, gap, 7, gap, 9, gap, 9, gap}, x.Data, 1e-12)
}

func TestACycleIsClosedRoundItsEnds(t *testing.T) {
	gap := math.NaN()
	x := dense.Wrap(8, 1, []float64{gap, 0, 6, gap, gap, 2, 8, gap})
	means := PhaseMeans(x, 4, func(row int) (int, bool) { return row % 4, true })
	require.InDeltaSlice(t, []float64{3, 1, 7, 5}, CloseCycle(means).Data, 1e-12)
}

func TestMeanCycleKeepsACycleAndDropsNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	wave := func(row, j int) float64 { return 5 + math.Sin(2*math.Pi*float64(row+j)/48) }
	noisy := filltest.Table(4*48, 20, func(row, j int) float64 { return wave(row, j) + 0.4*rng.NormFloat64() })
	var squares float64
	for i, v := range MeanCycle(noisy, 48).Data {
		squares += math.Pow(v-wave(i/20, i%20), 2)
	}
	require.Less(t, math.Sqrt(squares/(48*20)), 0.1, "plain means are off by 0.2")
}

func TestMeasureStandardises(t *testing.T) {
	gap := math.NaN()
	s := Measure(dense.Wrap(3, 3, []float64{1, 10, gap, 3, gap, gap, gap, 30, gap}), 1)
	require.InDeltaSlice(t, []float64{2, 20, 11}, s.Mean, 1e-12)
	require.InDeltaSlice(t, []float64{1, 10}, s.Unit[:2], 1e-12)
	require.Positive(t, s.Unit[2])
}
