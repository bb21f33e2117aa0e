package lowrank

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
)

func TestConforms(t *testing.T) {
	for _, settings := range []options{{}, {Period: 2, Passes: 4}, {Period: 7, Passes: 4}} {
		filltest.Conform(t, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
			return impute(ctx, values, settings)
		})
	}
}

func TestRecoversAnArrayOfRankTwo(t *testing.T) {
	const days, period, nodes = 20, 12, 15
	rng := rand.New(rand.NewPCG(1, 1))
	factors := filltest.Table(days+period+nodes, 2, func(int, int) float64 { return 1 + 0.5*rng.NormFloat64() })
	truth := filltest.Table(days*period-5, nodes, func(row, j int) float64 {
		a, b, c := factors.Row(row/period), factors.Row(days+row%period), factors.Row(days+period+j)
		return a[0]*b[0]*c[0] + a[1]*b[1]*c[1]
	})
	for name, hidden := range map[string]func(row, j int) bool{
		"points":      func(int, int) bool { return rng.Float64() < 0.6 },
		"node-days":   func(row, j int) bool { return (row/period+2*j)%5 == 0 },
		"blank rows":  func(row, _ int) bool { return row%7 == 0 },
		"long outage": func(row, j int) bool { return j < 3 && row > 12*period },
	} {
		rng = rand.New(rand.NewPCG(1, 1)) // a map has no order, so each case starts anew
		values := filltest.Hide(truth, hidden)
		filled, err := impute(t.Context(), values, options{Period: period})
		require.NoError(t, err)
		require.Less(t, filltest.Error(filled, truth, values), 0.03, name)
	}
}

func TestWorksWithoutACycle(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	truth := filltest.Table(400, 12, func(row, j int) float64 { return math.Sin(float64(row*row)/900 + float64(j)) })
	values := filltest.Hide(truth, func(int, int) bool { return rng.Float64() < 0.4 })
	filled, err := impute(t.Context(), values, options{})
	require.NoError(t, err)
	require.Less(t, filltest.Error(filled, truth, values), 0.02)
}

func TestNodesThatAreOutGetThePassesThatTheyNeed(t *testing.T) {
	const days, period, nodes, factors = 40, 12, 16, 4
	var fixed, settled float64
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 1))
		draws := filltest.Table(days+period+nodes, factors, func(int, int) float64 { return rng.NormFloat64() })
		// The first factor grows when the outage starts, so the first guess is far off.
		truth := filltest.Table(days*period, nodes, func(row, j int) (sum float64) {
			for k := range factors {
				day := draws.At(row/period, k)
				if k == 0 && row >= days*period/2 {
					day += 6
				}
				sum += day * draws.At(days+row%period, k) * draws.At(days+period+j, k)
			}
			return sum + 0.02*rng.NormFloat64()
		})
		errorOf := func(values dense.Matrix, settle bool) float64 {
			filled, err := impute(t.Context(), values, options{Period: period, Settle: settle})
			require.NoError(t, err)
			return filltest.Error(filled, truth, values)
		}
		out := filltest.Hide(truth, func(row, j int) bool { return j < nodes/2 && row >= days*period/2 })
		fixed, settled = fixed+errorOf(out, false), settled+errorOf(out, true)
		scattered := filltest.Hide(truth, func(int, int) bool { return rng.Float64() < 0.3 })
		require.InDelta(t, errorOf(scattered, false), errorOf(scattered, true), 0, "without an outage no pass is added")
	}
	require.Less(t, settled, 0.8*fixed)
}

func TestFactorsBridgeAnOutage(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	common := filltest.Table(600, 2, func(int, int) float64 { return rng.NormFloat64() })
	truth := filltest.Table(600, 12, func(row, j int) float64 {
		return common.At(row, 0) + math.Sin(float64(j))*common.At(row, 1) + 0.05*rng.NormFloat64()
	})
	values := filltest.Hide(truth, func(row, j int) bool { return j < 3 && row >= 300 })
	guess := filltest.Table(600, 12, func(row, j int) float64 {
		if v := values.At(row, j); !math.IsNaN(v) {
			return v
		}
		return 0
	})
	require.NoError(t, bridgeOutages(t.Context(), guess, values))
	require.Less(t, filltest.Error(guess, truth, values), 0.15)
}

func BenchmarkFill(b *testing.B) {
	filltest.Benchmark(b, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
		return impute(ctx, values, options{Period: 96})
	})
}
