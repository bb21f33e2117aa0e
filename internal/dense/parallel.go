package dense

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// threadedCost is the number of operations, a few tenths of a millisecond's worth, from which threads repay waking them.
const threadedCost = 8e6

// threadsFor returns how many threads a job of that many floating-point operations should get.
func threadsFor(cost float64) int {
	if !(cost >= threadedCost) {
		return 1
	}
	return int(min(float64(runtime.GOMAXPROCS(0)), 2*cost/threadedCost))
}

type serialKey struct{}

// Serial returns a context under which Parallel stays on the caller's goroutine, for a caller that already
// has a job for each core.
func Serial(ctx context.Context) context.Context { return context.WithValue(ctx, serialKey{}, true) }

// Parallel calls work(i) for each i in [0, n), on several threads if the total cost, in floating-point
// operations, is worth it. It stops early when ctx ends or work fails, and returns the error of the lowest i.
// A panic in work reaches the caller's goroutine.
func Parallel(ctx context.Context, n int, cost float64, work func(i int) error) error {
	var (
		mu       sync.Mutex
		failedAt = n
		failure  error
	)
	threads := threadsFor(cost)
	if threads > 1 && ctx.Value(serialKey{}) != nil {
		threads = 1
	}
	spread(n, threads, func(i int) bool {
		err := ctx.Err()
		if err == nil {
			err = work(i)
		}
		if err != nil {
			mu.Lock()
			defer mu.Unlock()
			if i < failedAt {
				failedAt, failure = i, err
			}
		}
		return err == nil
	})
	return failure
}

// InRanges cuts [0, n) into ranges and calls work for each, on several threads if the total cost is worth it. It is
// for one short pass over a large table. The ranges depend on the threads, so no result may.
func InRanges(n int, cost float64, work func(from, to int)) {
	const rangesPerThread = 4 // so that none waits long for another
	if threads := threadsFor(cost); threads > 1 && n > 0 {
		spreadRange(n, 1, rangesPerThread*threads, threads, work)
	} else {
		work(0, n)
	}
}

// spread hands out [0, n) in order to that many threads, until work returns false.
func spread(n, threads int, work func(i int) bool) {
	if min(n, threads) <= 1 {
		for i := 0; i < n && work(i); {
			i++
		}
		return
	}
	var (
		next     atomic.Int64
		group    sync.WaitGroup
		panicked atomic.Pointer[any]
	)
	drain := func() {
		defer func() {
			next.Store(int64(n))
			if cause := recover(); cause != nil {
				panicked.CompareAndSwap(nil, &cause)
			}
		}()
		for {
			if i := int(next.Add(1)) - 1; i >= n || !work(i) {
				return
			}
		}
	}
	for range min(n, threads) - 1 {
		group.Go(drain)
	}
	drain()
	group.Wait()
	if cause := panicked.Load(); cause != nil {
		panic(*cause)
	}
}

// spreadRange cuts [0, n) into at most that many parts, at multiples of unit, and works on them in threads.
func spreadRange(n, unit, parts, threads int, work func(from, to int)) {
	size := evenBlock(n, ceilDiv(n, parts), unit)
	spread(ceilDiv(n, size), threads, func(i int) bool {
		work(i*size, min(n, (i+1)*size))
		return true
	})
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// evenBlock returns the multiple of unit that cuts a positive n into equal blocks of about limit or less.
func evenBlock(n, limit, unit int) int {
	if n <= limit {
		return ceilDiv(n, unit) * unit
	}
	return ceilDiv(ceilDiv(n, ceilDiv(n, limit)), unit) * unit
}
