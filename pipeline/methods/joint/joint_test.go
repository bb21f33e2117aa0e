package joint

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

func TestConforms(t *testing.T) {
	for _, periods := range [][]int{nil, {2}, {5, 35}} {
		filltest.Conform(t, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
			prior := filltest.Table(values.Cols, values.Cols, func(int, int) float64 { return 1 })
			return impute(ctx, values, options{Periods: periods, Prior: prior, Passes: 3})
		})
	}
}

func TestConformsInWindows(t *testing.T) {
	filltest.Conform(t, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
		return impute(ctx, values, options{Periods: []int{5}, Passes: 3, Window: 25})
	})
}

func TestWindowsFollowADependenceThatChanges(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	source := filltest.Table(2400, 1, func(int, int) float64 { return rng.NormFloat64() })
	truth := filltest.Table(source.Rows, 2, func(row, j int) float64 {
		if j == 1 && row >= source.Rows/2 {
			return -source.Data[row]
		}
		return source.Data[row]
	})
	values := filltest.Hide(truth, func(row, j int) bool { return row%7 == 3*j })
	errorWith := func(window int) float64 {
		filled, err := impute(t.Context(), values, options{Window: window})
		require.NoError(t, err)
		return filltest.Error(filled, truth, values)
	}
	require.Less(t, errorWith(300), 0.5*errorWith(0))
}

func TestTransformMatchesItsDefinitionAndInverts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, length := range []int{9, 10, 29, 50, 168, 315, 600} {
		x := filltest.Table(length, 1, func(int, int) float64 { return rng.NormFloat64() })
		fourier, got := newTransform(length, 1), make([]float64, 2)
		dense.Copy(fourier.signal(), x)
		require.NoError(t, fourier.forward(t.Context()))
		for f := range length/2 + 1 {
			want, scale := make([]float64, 2), math.Sqrt(2/float64(length))
			if 2*f%length == 0 {
				scale /= math.Sqrt2
			}
			for row, v := range x.Data {
				sin, cos := math.Sincos(-2 * math.Pi * float64(f*row) / float64(length))
				dense.Axpy(want, scale*v, []float64{cos, sin})
			}
			fourier.read(got, f, 1)
			require.InDeltaSlice(t, want, got, 1e-10, "frequency %d of %d", f, length)
			fourier.write(got, f, 1)
		}
		require.NoError(t, fourier.backward(t.Context()))
		require.InDeltaSlice(t, x.Data, fourier.signal().Data, 1e-10)
	}
}

// A first-order autoregression's conditional mean is known, so this is a race against the oracle.
func TestComesCloseToTheOracle(t *testing.T) {
	const rho = 0.9
	rng, state := rand.New(rand.NewPCG(2, 1)), make([]float64, 4)
	truth := filltest.Table(2000, len(state), func(_, j int) float64 {
		state[j] = rho*state[j] + rng.NormFloat64()
		return state[j]
	})
	for name, hidden := range map[string]func(row, j int) bool{
		"points":    func(int, int) bool { return rng.Float64() < 0.3 },
		"blackouts": func(row, _ int) bool { return row%47 < 6 },
	} {
		rng = rand.New(rand.NewPCG(2, 1)) // a map has no order, so each case starts anew
		values := filltest.Hide(truth, hidden)
		oracle := values.Clone()
		columns.Interpolate(oracle, rho)
		filled, err := impute(t.Context(), values, options{})
		require.NoError(t, err)
		require.Less(t, filltest.Error(filled, truth, values), 1.05*filltest.Error(oracle, truth, values), name)
	}
}

// White noise that reaches each node a row after the last can be told only from other nodes at other times.
func TestLearnsThatOneNodeLeadsAnother(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	source := filltest.Table(3010, 1, func(int, int) float64 { return rng.NormFloat64() })
	truth := filltest.Table(3000, 4, func(row, j int) float64 { return source.Data[row+j] })
	values := filltest.Hide(truth, func(int, int) bool { return rng.Float64() < 0.1 })
	filled, err := impute(t.Context(), values, options{})
	require.NoError(t, err)
	require.Less(t, filltest.Error(filled, truth, values), 0.3)
}

func TestALongGapNeedNotKeepTheNodesMean(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	truth := filltest.Table(600, 6, func(row, _ int) float64 {
		return float64(row)/100 + math.Sin(float64(row)/9) + 0.05*rng.NormFloat64()
	})
	values := filltest.Hide(truth, func(row, j int) bool { return j == 0 && row >= 360 })
	filled, err := impute(t.Context(), values, options{})
	require.NoError(t, err)
	require.Less(t, filltest.Error(filled, truth, values), 0.2, "the mean shifts by 3")
}

func BenchmarkFill(b *testing.B) {
	filltest.Benchmark(b, func(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
		return impute(ctx, values, options{Periods: []int{96, 672}})
	})
}
