package dense

import (
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func checkGemm(t *testing.T, rng *rand.Rand, rows, cols, depth int, opA, opB Op) {
	t.Helper()
	a, b, start := randomMatrix(rng, rows, depth), randomMatrix(rng, depth, cols), randomMatrix(rng, rows, cols)
	alpha, beta := []float64{1, -1, 0.3}[rng.IntN(3)], []float64{0, math.Copysign(0, -1), 1, -0.7}[rng.IntN(4)]
	want := naiveMul(a, b)
	for i, v := range start.Data {
		want.Data[i] = alpha*want.Data[i] + beta*v
		if beta == 0 {
			start.Data[i] = math.NaN()
		}
	}
	left, right, got := newFenced(rng, naiveOp(a, opA)), newFenced(rng, naiveOp(b, opB)), newFenced(rng, start)
	Gemm(got.Matrix, beta, alpha, left.Matrix, opA, right.Matrix, opB)
	tolerance := 4e-15 * float64(depth+1)
	requireClose(t, want, got.Matrix, tolerance, "depth", depth, opA, opB, alpha, beta)
	got.requireIntact(t)
	using(portable, func() { Gemm(start, beta, alpha, left.Matrix, opA, right.Matrix, opB) })
	requireClose(t, start, got.Matrix, tolerance, "against the portable kernels")
}

func TestGemm(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for rows := range stripRows + 2 {
			for cols := range 2*active.panel() + 2 {
				checkGemm(t, rng, rows, cols, 3, Plain, Plain)
			}
		}
		for _, opA := range []Op{Plain, Transposed} {
			for _, opB := range []Op{Plain, Transposed} {
				for range 50 {
					checkGemm(t, rng, randomSize(rng, 70), randomSize(rng, 70), randomSize(rng, 70), opA, opB)
				}
				checkGemm(t, rng, blockRows+7, 35, 34, opA, opB)
				checkGemm(t, rng, 29, 131, 2*blockDepth-1, opA, opB)
			}
		}
	})
}

func TestGram(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		shapes := [][2]int{{blockDepth + 200, 131}, {2, blockRows + 9}}
		for n := range 72 {
			shapes = append(shapes, [2]int{randomSize(rng, 60), n})
		}
		for _, shape := range shapes {
			a := newFenced(rng, randomMatrix(rng, shape[0], shape[1])).Matrix
			want, got := naiveMul(naiveOp(a, Transposed), a), newFenced(rng, randomMatrix(rng, a.Cols, a.Cols))
			tolerance := 1e-14 * float64(a.Rows)
			Gram(got.Matrix, a)
			requireClose(t, want, got.Matrix, tolerance, shape)
			requireClose(t, naiveOp(got.Matrix, Transposed), got.Matrix, 0, "symmetry")
			GramAdd(got.Matrix, -0.75, a)
			requireClose(t, want.Scaled(0.25), got.Matrix, tolerance, shape)
			got.requireIntact(t)
		}
	})
}

func TestTranspose(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for range 100 {
			src := newFenced(rng, randomMatrix(rng, randomSize(rng, 50), randomSize(rng, 300))).Matrix
			dst := newFenced(rng, New(src.Cols, src.Rows))
			Transpose(dst.Matrix, src)
			requireClose(t, naiveOp(src, Transposed), dst.Matrix, 0)
			dst.requireIntact(t)
		}
	})
}

func TestWrongShapesPanicBeforeAnyKernelRuns(t *testing.T) {
	short := Matrix{Rows: 8, Cols: 8, Stride: 8, Data: make([]float64, 63)}
	for name, call := range map[string]func(){
		"depth":     func() { Mul(New(8, 8), New(8, 7), New(8, 8)) },
		"result":    func() { Mul(New(8, 7), New(8, 8), New(8, 8)) },
		"storage":   func() { Mul(short, New(8, 8), New(8, 8)) },
		"transpose": func() { Transpose(New(4, 8), New(4, 8)) },
		"factor":    func() { _, _ = Factorize(short) },
		"solve":     func() { Cholesky{identity(8)}.Solve(New(7, 8)) },
		"vector":    func() { Axpy(make([]float64, 7, 8), 1, make([]float64, 8)) },
		"MulVec":    func() { MulVec(make([]float64, 8), New(8, 8), make([]float64, 7)) },
	} {
		assert.Panics(t, call, name)
	}
}

func TestProductsAreTheSameOnAnyNumberOfThreads(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		a, b := randomMatrix(rng, 301, 421), randomMatrix(rng, 301, 211)
		run := func(threads int) (out [3]Matrix) {
			out = [3]Matrix{New(421, 211), New(211, 421), New(421, 421)}
			onThreads(threads, func() {
				require.Equal(t, threads > 1, threadsFor(301*421*421) > 1)
				TMul(out[0], a, b)
				TMul(out[1], b, a)
				Gram(out[2], a)
			})
			return out
		}
		want, got := run(1), run(3)
		for i := range want {
			requireClose(t, want[i], got[i], 0, "product", i)
		}
	})
}

func TestConcurrentProductsShareNoBuffer(t *testing.T) {
	var group sync.WaitGroup
	for seed := range uint64(8) {
		group.Go(func() {
			a, got := randomMatrix(rand.New(rand.NewPCG(seed, 0)), 40, 40), New(40, 40)
			want := naiveMul(a, naiveOp(a, Transposed))
			for range 50 {
				MulT(got, a, a)
				assert.Less(t, gap(want, got), 1e-12)
			}
		})
	}
	group.Wait()
}
