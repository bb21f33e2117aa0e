package cli

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// collectSooner paces the garbage collector by the size of the heap, until the context ends. Left alone it lets any
// heap double. A large one of matrices has few pointers and costs little to collect sooner, and a small one would be
// collected so often that scratch matrices never stayed in their pools. It changes the whole process, so only Main
// calls it, and it gives way to the user's GOGC.
func collectSooner(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for percent := usualPercent; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(live)
		if wanted := growthPercent(live[0].Value.Uint64()); wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}

const usualPercent = 100

// growthPercent returns how far a heap with that many live bytes may grow before it is collected.
func growthPercent(live uint64) int {
	const small, smallPercent, large, largePercent = 50 << 20, 300, 200 << 20, 20
	switch {
	case live < small:
		return smallPercent
	case live > large:
		return largePercent
	}
	return usualPercent
}
