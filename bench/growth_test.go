package bench_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
)

// counted is a method that counts its fits.
type counted struct {
	pipeline.Method
	fits *atomic.Int64
}

func (c counted) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	c.fits.Add(1)
	return c.Method.Fit(ctx, task)
}

// countedStudy has two trials of one scenario.
func countedStudy(t *testing.T, fits *atomic.Int64, specs ...string) bench.Study {
	t.Helper()
	study := tinyStudy(t, specs...)
	for k, m := range study.Methods {
		study.Methods[k].Method = counted{m.Method, fits}
	}
	study.Trials, study.Scenarios = 2, study.Scenarios[1:]
	return study
}

// timeless returns trials.csv without its seconds.
func timeless(t *testing.T, dir string) [][]string {
	t.Helper()
	records := csvRecords(t, dir, "trials.csv")
	for _, record := range records {
		record[4], record[8] = "", ""
	}
	return records
}

func assertSameFolder(t *testing.T, want, got string) {
	t.Helper()
	assert.Equal(t, timeless(t, want), timeless(t, got))
	for _, name := range []string{"differences.csv", "tests.csv", "figures/spectra-b.svg", "figures/weights-b.svg", "figures/snapshot-b.svg"} {
		assert.Equal(t, fileText(t, want, name), fileText(t, got, name), name)
	}
}

func TestAStudyGrowsWithoutRefitting(t *testing.T) {
	var fits atomic.Int64
	study, dir := countedStudy(t, &fits, "drw"), t.TempDir()
	run := func(want int) {
		t.Helper()
		fits.Store(0)
		results, err := study.Run(t.Context(), dir, bench.Options{})
		require.NoError(t, err)
		assert.EqualValues(t, want, fits.Load())
		assert.Empty(t, results.Warnings())
	}
	run(2)
	study = countedStudy(t, &fits, "armae", "drw")
	run(2)
	study.Trials = 3
	run(2)
	study.Scenarios = slices.Insert(study.Scenarios, 0, bench.Scenario(tinyScenario("a")))
	run(6)
	study.Rerun = []string{"drw"}
	run(6)
	fresh, _ := runWith(t, study, bench.Options{})
	assertSameFolder(t, fresh, dir)

	study.Rerun = []string{"dwr"}
	require.ErrorContains(t, study.Reserve(dir), `no method "dwr" to rerun`)
}

func TestShardsGrowAndMergeWithMethodsThatWereRunApart(t *testing.T) {
	var fits atomic.Int64
	study := countedStudy(t, &fits, "mean", "drw")
	study.Scenarios = append(study.Scenarios, tinyScenario("c"))
	shards := runShards(t, study, 3)
	study.Trials, study.Scenarios = 3, slices.Insert(study.Scenarios, 0, bench.Scenario(tinyScenario("a")))
	fits.Store(0)
	for k, dir := range shards {
		_, err := study.Run(t.Context(), dir, bench.Options{Shard: bench.Shard{Index: k + 1, Count: 3}})
		require.NoError(t, err)
	}
	assert.EqualValues(t, 2*(9-4), fits.Load())
	late, _ := runIn(t, study, bench.Options{Shard: bench.Shard{Index: 3, Count: 3}})
	_, err := bench.Merge(t.Context(), t.TempDir(), shards[0], shards[1], late)
	require.ErrorContains(t, err, "dealt otherwise")

	study.Methods = builtIn(t, "mean", "oracle")
	apart, _ := runIn(t, study, bench.Options{})
	study.Methods = builtIn(t, "mean", "drw", "oracle")
	fresh, _ := runWith(t, study, bench.Options{})
	out := t.TempDir()
	_, err = bench.Merge(t.Context(), out, append(shards, apart)...)
	require.NoError(t, err)
	assertSameFolder(t, fresh, out)

	writeText(t, strings.Replace(fileText(t, apart, "manifest.json"), `"specs": [`+"\n"+`    "mean"`, `"specs": ["other"`, 1), apart, "manifest.json")
	_, err = bench.Merge(t.Context(), t.TempDir(), append(shards, apart)...)
	require.ErrorContains(t, err, `method "mean" set to other, not mean`)
}

func TestAStudyOfFormat2ResumesAndGrows(t *testing.T) {
	const stored = "testdata/study-v2-mixed" // with its study file and data
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(stored)))
	whole := fileText(t, dir, "trials.csv")
	writeText(t, whole[:strings.LastIndex(whole, "driven,1,tikhonov")-40], dir, "trials.csv")
	grown := strings.NewReplacer("trials: 2", "trials: 3", "[mean,", "[zero, mean,", "scenarios:", "scenarios:\n  - nodes: 9")
	study, err := readStudy(t, dir, grown.Replace(fileText(t, dir, "study.yaml")))
	require.NoError(t, err)
	results, err := study.Run(t.Context(), dir, bench.Options{})
	require.NoError(t, err)

	var rows [][]string
	for _, record := range csvRecords(t, dir, "trials.csv") {
		rows = append(rows, record[:12])
	}
	before := csvRecords(t, stored, "trials.csv")
	require.Len(t, rows, 1+27)
	assert.Subset(t, rows, before[:7])
	assert.Equal(t, before[7][3][:10], rows[23][3][:10], "the torn row comes out as it was")
	fresh, _ := runIn(t, study, bench.Options{})
	assert.Equal(t, scores(t, fresh)[23], rows[24][:4], "the lost row is that of today's method")
	require.Len(t, results.Warnings(), 1)
	assert.Contains(t, results.Warnings()[0], `rows of "mean", "tikhonov" come from another build`)
	assert.Contains(t, fileText(t, dir, "figures", "gap-measured.svg"), ">tikhonov<")
}

func TestAStudyOfFormat3ResumesAndGrows(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(storedSweep)))
	study, err := readStudy(t, t.TempDir(), strings.Replace(fileText(t, dir, "study.yaml"), "trials: 2", "trials: 3", 1))
	require.NoError(t, err)
	_, err = study.Run(t.Context(), dir, bench.Options{})
	require.NoError(t, err)
	assert.Subset(t, csvRecords(t, dir, "trials.csv"), csvRecords(t, storedSweep, "trials.csv"))
	assert.Len(t, scores(t, dir), 18)
}

func TestTrialsMayComeBackFromASpreadsheet(t *testing.T) {
	var fits atomic.Int64
	study := countedStudy(t, &fits, "mean", "tikhonov")
	dir, _ := runIn(t, study, bench.Options{})
	whole := fileText(t, dir, "trials.csv")
	lines := strings.Split(strings.TrimSpace(whole), "\n")
	slices.Reverse(lines[1:])
	writeText(t, "\ufeff"+strings.Join(lines, "\r\n")+"\r\n", dir, "trials.csv")
	fits.Store(0)
	_, err := study.Run(t.Context(), dir, bench.Options{})
	require.NoError(t, err)
	assert.Zero(t, fits.Load())
	assert.Equal(t, whole, fileText(t, dir, "trials.csv"))

	writeText(t, strings.Join(lines, "\r"), dir, "trials.csv")
	require.ErrorContains(t, study.Reserve(dir), "carriage returns", "and not taken for one torn line")
}
