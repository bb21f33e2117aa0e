package dataset_test

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
)

// randomSignals has hourly rows, 5% of them missing, rounded to so many decimals unless that is negative.
func randomSignals(rows, nodes, decimals int) *dataset.Signals {
	rng := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, rows*nodes)
	for i := range values {
		if values[i] = 50 + 10*rng.NormFloat64(); rng.IntN(20) == 0 {
			values[i] = math.NaN()
		} else if decimals >= 0 {
			values[i] = math.Round(values[i]*math.Pow10(decimals)) / math.Pow10(decimals)
		}
	}
	ids := make([]string, nodes)
	for i := range ids {
		ids[i] = "n" + strconv.Itoa(i)
	}
	s := dataset.Numbered(ids, mat.NewDense(rows, nodes, values))
	for r := range rows {
		s.Labels[0].Cells[r] = time.Unix(3600*int64(r), 0).UTC().Format(time.DateTime)
	}
	return s
}

// peakMemory returns the most memory that the runtime took from the system during a call, beyond what it held before.
func peakMemory(call func()) float64 {
	held := func() float64 {
		samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		metrics.Read(samples)
		return float64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
	}
	runtime.GC()
	debug.FreeOSMemory()
	before, peak, done := held(), 0.0, make(chan struct{})
	go func() {
		defer close(done)
		call()
	}()
	for ticks := time.Tick(time.Millisecond); ; {
		select {
		case <-ticks:
			peak = max(peak, held())
		case <-done:
			return max(peak, held()) - before
		}
	}
}

const pandasScript = `
import sys, time, pandas
def once():
    start = time.perf_counter()
    pandas.read_csv(sys.argv[1], index_col=0)
    return time.perf_counter() - start
print(min(once() for _ in range(3)))
`

// BenchmarkReadSignals also times pandas.read_csv on the same file, if $GRAFT_PYTHON names a Python that has it.
func BenchmarkReadSignals(b *testing.B) {
	for _, c := range []struct {
		name                  string
		rows, nodes, decimals int
	}{
		{"25MB", 22_000, 200, 2}, {"50MB", 44_000, 200, 2}, {"100MB", 88_000, 200, 2}, {"200MB", 176_000, 200, 2},
		{"100MB-17-digits", 29_000, 200, -1}, {"100MB-20-nodes", 760_000, 20, 2}, {"million-nodes", 20, 1_000_000, 2},
	} {
		b.Run(c.name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "signals.csv")
			require.NoError(b, dataset.SaveSignals(path, randomSignals(c.rows, c.nodes, c.decimals)))
			info, err := os.Stat(path)
			require.NoError(b, err)
			b.SetBytes(info.Size())
			read := func() { _, err = dataset.ReadSignals(b.Context(), path, dataset.Options{}) }
			for b.Loop() {
				read()
			}
			b.ReportMetric(peakMemory(read)/float64(8*c.rows*c.nodes), "peak/matrix")
			require.NoError(b, err)
			if python := os.Getenv("GRAFT_PYTHON"); python != "" && strings.HasPrefix(c.name, "100MB") {
				out, err := exec.CommandContext(b.Context(), python, "-c", pandasScript, path).Output()
				require.NoError(b, err)
				seconds, err := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
				require.NoError(b, err)
				b.ReportMetric(1e9*seconds, "pandas-ns/op")
			}
		})
	}
}

func BenchmarkWriteSignals(b *testing.B) {
	s := randomSignals(20, 1_000_000, -1)
	for b.Loop() {
		require.NoError(b, dataset.WriteSignals(io.Discard, s))
	}
}

func BenchmarkGraph(b *testing.B) {
	for _, nodes := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprintf("nodes=%d", nodes), func(b *testing.B) {
			n, err := graphgen.Sensor{}.Generate(b.Context(), nodes, rand.New(rand.NewPCG(1, 2)))
			require.NoError(b, err)
			path := filepath.Join(b.TempDir(), "graph.csv")
			require.NoError(b, dataset.WriteFile(path, func(w io.Writer) error { return dataset.WriteGraph(w, n.Graph) }))
			b.Run("write", func(b *testing.B) {
				for b.Loop() {
					require.NoError(b, dataset.WriteGraph(io.Discard, n.Graph))
				}
			})
			b.Run("read", func(b *testing.B) {
				for b.Loop() {
					_, err := dataset.ReadGraph(b.Context(), path, dataset.Options{})
					require.NoError(b, err)
				}
			})
		})
	}
}
