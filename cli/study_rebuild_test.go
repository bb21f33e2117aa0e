package cli_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// pluginSource is a command with a method that is built from a spec, and a metric of its own.
const pluginSource = `package main

import (
	"context"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/cli"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

func main() {
	methods, parts := baseline.NewRegistry(), new(bench.Registry)
	methods.AddMethod("mine", "", func(*pipeline.Settings) (pipeline.Method, error) { return methods.Method(%q) })
	parts.AddMetric("gaps", func(*pipeline.Settings) (bench.Scorer, error) {
		return bench.ScoreFunc(func(_ context.Context, _ *bench.Case, o crossval.Outcome) (float64, error) { return float64(o.Hidden), nil }), nil
	})
	cli.MainWith(methods, parts)
}
`

func TestARebuiltPluginIsNoticedAndRerun(t *testing.T) {
	if testing.Short() {
		t.Skip("it links the command twice")
	}
	dir := t.TempDir()
	program, out := filepath.Join(dir, "plugin.exe"), filepath.Join(dir, "out")
	build := func(spec string) {
		putFile(t, filepath.Join(dir, "main.go"), fmt.Sprintf(pluginSource, spec))
		said, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s -w", "-o", program, filepath.Join(dir, "main.go")).CombinedOutput()
		require.NoError(t, err, string(said))
	}
	study := func(line string) (messages string) {
		var said strings.Builder
		command := exec.CommandContext(t.Context(), program, strings.Fields("study "+line+" --quiet")...)
		command.Dir, command.Stderr = dir, &said
		require.NoError(t, command.Run(), said.String())
		return said.String()
	}
	putFile(t, filepath.Join(dir, "study.yaml"), "{trials: 2, metrics: gaps, methods: [mine, mean, tikhonov], scenarios: {nodes: 9, history_rows: 9, current_rows: 9}}")
	const mine, mean, tikhonov = 1, 2, 3
	mse := func(row int) float64 { return readSheet(t, filepath.Join(out, "summary.csv")).value(row, "mse") }

	build("mean")
	assert.Empty(t, study("run study.yaml --out out"))
	assert.Empty(t, study("run study.yaml --shard 1/2 --out first"))
	assert.Positive(t, readSheet(t, filepath.Join(out, "summary.csv")).value(mine, "gaps"))

	build("tikhonov")
	assert.Regexp(t, `warning: rows of "mine", "mean", "tikhonov" come from another build.*--rerun mine`, study("run study.yaml --out out"))
	assert.Contains(t, fileText(t, filepath.Join(out, "report.html")), "--rerun mine")
	assert.InDelta(t, mse(mean), mse(mine), 0)

	assert.Contains(t, study("run study.yaml --rerun mine --out out"), `rows of "mean", "tikhonov" come`)
	assert.InDelta(t, mse(tikhonov), mse(mine), 0)
	assert.NotEqual(t, mse(mean), mse(mine))
	assert.Empty(t, study("run study.yaml --rerun all --out out"))

	assert.Empty(t, study("run study.yaml --shard 2/2 --out second"))
	assert.Contains(t, study("merge first second --out merged"), "another build")
}
