package dense

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestElementwise(t *testing.T) {
	cases := map[string]struct {
		run  func(dst, x, y []float64)
		want func(dst, x, y float64) float64
	}{
		"Axpy":        {func(d, x, _ []float64) { Axpy(d, 0.3, x) }, func(d, x, _ float64) float64 { return d + 0.3*x }},
		"Scale":       {func(d, x, _ []float64) { Scale(d, 0.3, x) }, func(_, x, _ float64) float64 { return 0.3 * x }},
		"ShiftScale":  {func(d, x, y []float64) { ShiftScale(d, x, y, d) }, func(d, x, y float64) float64 { return (x - y) * d }},
		"Multiply":    {Multiply, func(_, x, y float64) float64 { return x * y }},
		"Divide":      {Divide, func(_, x, y float64) float64 { return x / y }},
		"Exp":         {func(d, _, _ []float64) { Exp(d, -0.3, d) }, func(d, _, _ float64) float64 { return math.Exp(-0.3 * d) }},
		"addClamped":  {func(d, x, _ []float64) { addClamped(d, 0.3, x) }, func(d, x, _ float64) float64 { return max(0, d+x+0.3) }},
		"subtractTwo": {func(d, x, _ []float64) { subtractTwo(d, x, 1, 0.3) }, func(_, x, _ float64) float64 { return x - 1.3 }},
		"rotate x":    {func(d, x, _ []float64) { rotate(d, x, 0.6, 0.8) }, func(d, x, _ float64) float64 { return 0.6*d + 0.8*x }},
		"rotate y":    {func(d, x, _ []float64) { rotate(x, d, 0.6, 0.8) }, func(d, x, _ float64) float64 { return 0.6*d - 0.8*x }},
	}
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 80 {
			start, x, y := randomVector(rng, n), randomVector(rng, n), randomVector(rng, n)
			for name, c := range cases {
				want, got := make([]float64, n), newFenced(rng, row(start))
				for i := range want {
					want[i] = c.want(start[i], x[i], y[i])
				}
				c.run(got.Data, slices.Clone(x), y)
				requireClose(t, row(want), got.Matrix, 4e-15, name)
				got.requireIntact(t)
			}
		}
	})
}

func TestReductions(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 80 {
			x, y := newFenced(rng, randomMatrix(rng, 1, n)).Data, newFenced(rng, randomMatrix(rng, 1, n)).Data
			var product, value, slope float64
			for i := range x {
				product += x[i] * y[i]
				value += y[i] * y[i] / x[i]
				slope += y[i] * y[i] / (x[i] * x[i])
			}
			require.InDelta(t, product, Dot(x, y), 1e-13, "length %d", n)
			var sums [2]float64
			poleSums(&sums, x, y, 0)
			require.InDeltaSlice(t, []float64{value, slope}, sums[:], 1e-13*slope, "length %d", n)
			for i := range x {
				x[i] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[rng.IntN(3)]
				require.False(t, AllFinite(x), "%g at %d of %d", x[i], i, n)
				x[i] = math.MaxFloat64
			}
			require.True(t, AllFinite(x))
		}
	})
}

func TestMatrixTimesVector(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for range 300 {
			a := newFenced(rng, randomMatrix(rng, randomSize(rng, 20), randomSize(rng, 70))).Matrix
			x, y := randomMatrix(rng, 1, a.Cols), randomMatrix(rng, 1, a.Rows)
			right, left := newFenced(rng, y), newFenced(rng, x)
			MulVec(right.Data, a, x.Data)
			TMulVec(left.Data, a, y.Data)
			requireClose(t, naiveMul(x, naiveOp(a, Transposed)), right.Matrix, 1e-13)
			requireClose(t, naiveMul(y, a), left.Matrix, 1e-13)
			TMulVecAdd(left.Data, -1, a, y.Data)
			requireClose(t, New(1, a.Cols), left.Matrix, 1e-13)
			right.requireIntact(t)
			left.requireIntact(t)
		}
	})
}

func TestSquaredDistances(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for range 60 {
			points := newFenced(rng, randomMatrix(rng, randomSize(rng, 50), randomSize(rng, 30))).Matrix
			some := points.Slice(0, rng.IntN(points.Rows+1), 0, points.Cols)
			want := New(some.Rows, points.Rows)
			got := newFenced(rng, randomMatrix(rng, want.Rows, want.Cols))
			SquaredDistances(got.Matrix, some, points)
			for i := range want.Rows {
				for j := range want.Cols {
					for k, v := range some.Row(i) {
						want.Row(i)[j] += (v - points.At(j, k)) * (v - points.At(j, k))
					}
				}
				require.GreaterOrEqual(t, slices.Min(got.Row(i)), 0.0)
			}
			requireClose(t, want, got.Matrix, 1e-12)
			got.requireIntact(t)
		}
		unknown := New(1, 1)
		SquaredDistances(unknown, row([]float64{math.NaN()}), New(1, 1))
		require.True(t, math.IsNaN(unknown.At(0, 0)), "a NaN must not pass for a distance of zero")
	})
}

// exactExp sums the series of exp(x/2^20) in 128 bits and squares it back.
func exactExp(x float64) float64 {
	const halvings = 20
	small := big.NewFloat(math.Ldexp(x, -halvings))
	sum, term := big.NewFloat(1).SetPrec(128), big.NewFloat(1).SetPrec(128)
	for n := 1.0; n < 10; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, small), big.NewFloat(n)))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	rounded, _ := sum.Float64()
	return rounded
}

func TestExpIsWithinTwoUnitsInTheLastPlace(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	x := []float64{709.782712893384, 709.7827128933841, -745.1332191019411, -745.1332191019412, -708.3964185322641}
	for _, span := range [][2]float64{{-750, 715}, {-746, -707}, {709, 710}, {-1, 1}, {-1e-9, 1e-9}} {
		for range 1000 {
			x = append(x, span[0]+(span[1]-span[0])*rng.Float64())
		}
	}
	want := make([]float64, len(x))
	for i, v := range x {
		want[i] = exactExp(v)
	}
	eachVariant(t, func(t *testing.T, _ *rand.Rand) {
		got := make([]float64, len(x))
		Exp(got, 1, x)
		for i := range x {
			if apart := int64(math.Float64bits(got[i]) - math.Float64bits(want[i])); max(apart, -apart) > 2 {
				t.Fatalf("exp(%v) = %v, want %v", x[i], got[i], want[i])
			}
		}
	})
}

func TestExpOnItsExtremes(t *testing.T) {
	inf := math.Inf(1)
	eachVariant(t, func(t *testing.T, _ *rand.Rand) {
		for _, c := range []struct{ gain, x, want float64 }{
			{1, 0, 1}, {-1, 0, 1}, {1, 5e-324, 1}, {1, -1e-310, 1}, {0, 1e308, 1},
			{1, -745, 5e-324}, {1, -746, 0}, {1, -1e19, 0}, {1, -inf, 0}, {-inf, 1, 0}, {1e300, -1e300, 0},
			{1, 709.79, inf}, {1, 1e19, inf}, {1, math.MaxFloat64, inf}, {1, inf, inf},
			{1, math.NaN(), math.NaN()}, {math.NaN(), 1, math.NaN()}, {0, inf, math.NaN()},
			{1, math.Float64frombits(0xffff_ffff_ffff_ffff), math.NaN()},
		} {
			got := slices.Repeat([]float64{c.x}, 45) // long enough for the unrolled, single and partial steps
			Exp(got, c.gain, got)
			for _, v := range got {
				require.True(t, v == c.want || math.IsNaN(v) && math.IsNaN(c.want), "exp(%g·%g) = %g", c.gain, c.x, v)
			}
		}
	})
}
