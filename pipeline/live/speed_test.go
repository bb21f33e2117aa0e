package live_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/pipeline/live"
)

// BenchmarkRow fills rows with 30% of gaps under auto, and reports processor time. The aims are 2 ms a row at 40 nodes and 20 ms at 300, and ten
// times that at the 99th percentile.
func BenchmarkRow(b *testing.B) {
	const fitted, rows = 300, 3000
	for _, n := range []int{40, 300} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			y := hide(signal(1, rows, n), 0.3)
			f, r := start(b, fit(b, named(b, "auto"), taskOf(b, y, fitted)), live.Options{}), fitted
			var times []time.Duration
			first := clock(b)
			for ; b.Loop(); r++ {
				began := clock(b)
				_, err := f.Fill(b.Context(), live.Row{Values: y.RawRowView(r % rows), Time: hour(r)})
				times = append(times, clock(b)-began)
				require.NoError(b, err)
			}
			slices.Sort(times)
			b.ReportMetric(1e3*(clock(b)-first).Seconds()/float64(len(times)), "mean-ms")
			b.ReportMetric(1e3*times[len(times)*99/100].Seconds(), "p99-ms")
		})
	}
}

// BenchmarkMillionRows reports the live heap after ten thousand rows and after a million, which are to be the same.
func BenchmarkMillionRows(b *testing.B) {
	const fitted, rows = 100, 5000
	y := hide(signal(1, rows, 4), 0.3)
	for b.Loop() {
		f := linear(b, y, fitted)
		for r := 1; r <= 1_000_000; r++ {
			if _, err := f.Fill(b.Context(), live.Row{Values: y.RawRowView(r % rows), Time: hour(fitted + r)}); err != nil {
				b.Fatal(err)
			}
			if r == 10_000 || r == 1_000_000 {
				var stats runtime.MemStats
				runtime.GC()
				runtime.GC() // pools take two
				runtime.ReadMemStats(&stats)
				b.ReportMetric(float64(stats.HeapAlloc)/1024, fmt.Sprintf("KiB-at-%d", r))
			}
		}
		runtime.KeepAlive(f)
	}
}
