package dense

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestParallelSharesCostlyWorkAndDoesEachPartOnce(t *testing.T) {
	onThreads(3, func() {
		var meeting sync.WaitGroup
		meeting.Add(3)
		calls := make([]int, 100)
		require.NoError(t, Parallel(t.Context(), len(calls), math.Inf(1), func(i int) error {
			if calls[i]++; i < 3 {
				meeting.Done()
				meeting.Wait()
			}
			return nil
		}))
		require.Equal(t, slices.Repeat([]int{1}, 100), calls)
	})
}

func TestParallelKeepsCheapOrSerialWorkInOrder(t *testing.T) {
	onThreads(3, func() {
		for cost, ctx := range map[float64]context.Context{1e6: t.Context(), 1e12: Serial(t.Context())} {
			var order []int
			require.NoError(t, Parallel(ctx, 4, cost, func(i int) error {
				for range 1000 * (4 - i) {
					runtime.Gosched()
				}
				order = append(order, i)
				return nil
			}))
			require.Equal(t, []int{0, 1, 2, 3}, order)
		}
	})
}

func TestRangesCoverEachPlaceOnce(t *testing.T) {
	onThreads(3, func() {
		for _, n := range []int{0, 1, 5, 12, 1001} {
			for _, cost := range []float64{0, 1e12} {
				visits := make([]int, n)
				InRanges(n, cost, func(from, to int) {
					for i := from; i < to; i++ {
						visits[i]++
					}
				})
				require.Equal(t, slices.Repeat([]int{1}, n), visits)
			}
		}
	})
}

func TestParallelReportsWhatStoppedIt(t *testing.T) {
	for _, threads := range []int{1, 3} {
		onThreads(threads, func() {
			require.EqualError(t, Parallel(t.Context(), 1000, 1e12, func(i int) error {
				if i < 7 {
					return nil
				}
				runtime.Gosched()
				return fmt.Errorf("part %d", i)
			}), "part 7")

			ctx, cancel := context.WithCancel(t.Context())
			require.ErrorIs(t, Parallel(ctx, math.MaxInt32, 1e12, func(int) error { cancel(); return nil }), context.Canceled)

			require.PanicsWithValue(t, "broken", func() {
				_ = Parallel(t.Context(), 10, 1e12, func(int) error { panic("broken") })
			})
		})
	}
}

func TestSizeClassesFitWithLittleWaste(t *testing.T) {
	capacities := map[int]int{}
	for size := range 5000 {
		class, capacity := classOf(size)
		if known, ok := capacities[class]; ok && known != capacity || capacity < size || capacity > max(smallestClass, size*5/4) {
			t.Fatalf("size %d has class %d and capacity %d", size, class, capacity)
		}
		capacities[class] = capacity
	}
}

func TestBorrowedMatricesAreDistinct(t *testing.T) {
	Release(Matrix{}, New(9, 9), Borrow(0, 3), Borrow(9, 10))
	a, b := Borrow(9, 10), Borrow(10, 9)
	require.Len(t, a.Data, 90)
	require.NotSame(t, &a.Data[0], &b.Data[0])
	if poisonBorrowed {
		require.True(t, math.IsNaN(a.At(8, 9)))
	}
}
