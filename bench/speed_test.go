package bench_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench"
)

// BenchmarkPaperStudy times one worker on a round of the 12 scenarios. A run's one report is in the time too.
func BenchmarkPaperStudy(b *testing.B) {
	study := bench.Paper(builtIn(b, "armae", "drw")...)
	study.Trials = b.N
	b.ReportAllocs()
	runIn(b, study, bench.Options{Workers: 1})
	b.ReportMetric(float64(len(study.Scenarios)*b.N)/b.Elapsed().Seconds(), "trials/s")
}

func BenchmarkPaperReport(b *testing.B) {
	study := bench.Paper(builtIn(b, "armae", "drw")...)
	study.Trials = 1
	_, results := runIn(b, study, bench.Options{})
	b.ReportAllocs()
	for b.Loop() {
		require.NoError(b, results.WriteHTML(io.Discard))
	}
}
