package ratio

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// weigh is what a pipeline does: it fits, and weighs the historical rows.
func weigh(b *testing.B, e RatioEstimator, s Samples) {
	r := fit(b, e, s)
	var logRatios []float64
	if kept, ok := r.(InSample); ok {
		logRatios = kept.HistoricalLogRatio()
	} else {
		logRatios = logRatiosAt(b, r, s.Historical)
	}
	_, err := Weigh(logRatios, Tempering{})
	require.NoError(b, err)
}

func BenchmarkWeights(b *testing.B) {
	for _, columns := range []int{10, 100} {
		s := shifted(1, 2000, 1000, columns, 1)
		for _, e := range estimators() {
			b.Run(fmt.Sprintf("columns=%d/ratio=%s", columns, e.name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					weigh(b, e.RatioEstimator, s)
				}
			})
		}
	}
}

// BenchmarkLongSamples fails if two samples of 150,000 rows of 24 columns take the process over 500 MB.
func BenchmarkLongSamples(b *testing.B) {
	s := shifted(1, 150000, 150000, 24, 1)
	for _, e := range estimators() {
		b.Run("ratio="+e.name, func(b *testing.B) {
			megabytes := peakMemory(func() {
				for b.Loop() {
					weigh(b, e.RatioEstimator, s)
				}
			}) / 1e6
			b.ReportMetric(megabytes, "peak-MB")
			require.Less(b, megabytes, 500.0)
		})
	}
}

// peakMemory returns the most bytes that the runtime held from the system while work ran.
func peakMemory(work func()) float64 {
	runtime.GC() // Pooled buffers outlive one collection.
	debug.FreeOSMemory()
	held := func() uint64 {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		metrics.Read(samples)
		return samples[0].Value.Uint64() - samples[1].Value.Uint64()
	}
	done, peak := make(chan struct{}), make(chan uint64, 1)
	go func() {
		for most := held(); ; most = max(most, held()) {
			select {
			case <-done:
				peak <- max(most, held())
				return
			case <-time.After(5 * time.Millisecond):
			}
		}
	}()
	func() {
		defer close(done)
		work()
	}()
	return float64(<-peak)
}
