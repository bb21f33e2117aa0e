package bench_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline"
)

func TestScoresDoNotDependOnHowTheStudyIsRun(t *testing.T) {
	study := tinyStudy(t, "armae", "drw", "oracle")
	alone, _ := runIn(t, study, bench.Options{Workers: 1})
	want := scores(t, alone)
	require.Len(t, want, 30)

	t.Run("workers", func(t *testing.T) {
		dir, _ := runIn(t, study, bench.Options{Workers: 3})
		assert.Equal(t, want, scores(t, dir))
	})
	t.Run("shards", func(t *testing.T) {
		dirs, out := runShards(t, study, 3), t.TempDir()
		_, err := bench.Merge(t.Context(), out, dirs[2], dirs[0], dirs[1])
		require.NoError(t, err)
		assert.Equal(t, want, scores(t, out))
		assert.Equal(t, fileText(t, alone, "differences.csv"), fileText(t, out, "differences.csv"))
		assert.Equal(t, fileText(t, alone, "samples", "1.json"), fileText(t, out, "samples", "1.json"))
	})
	t.Run("interrupted", func(t *testing.T) {
		dir := interrupted(t, study, bench.Shard{}, 4)
		_, err := bench.Open(t.Context(), dir)
		require.ErrorIs(t, err, bench.ErrIncomplete)
		var seen []bench.Progress
		_, err = study.Run(t.Context(), dir, bench.Options{Progress: func(p bench.Progress) { seen = append(seen, p) }})
		require.NoError(t, err)
		assert.Equal(t, bench.Progress{Done: 4, Resumed: 4, Total: 10}, seen[0])
		assert.Len(t, seen, 7)
		assert.Equal(t, want, scores(t, dir))
	})
	t.Run("other methods and scenarios", func(t *testing.T) {
		part := tinyStudy(t, "drw")
		part.Scenarios, part.Trials = part.Scenarios[1:], 2
		dir, _ := runIn(t, part, bench.Options{})
		assert.Subset(t, want, scores(t, dir))
	})
}

func runShards(t *testing.T, study bench.Study, count int) []string {
	t.Helper()
	dirs := make([]string, count)
	for i := range dirs {
		dirs[i], _ = runIn(t, study, bench.Options{Shard: bench.Shard{Index: i + 1, Count: count}})
	}
	return dirs
}

// interrupted returns the folder of a study that was cancelled after some trials.
func interrupted(t *testing.T, study bench.Study, shard bench.Shard, after int) string {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dir := t.TempDir()
	_, err := study.Run(ctx, dir, bench.Options{Workers: 1, Shard: shard, Progress: func(p bench.Progress) {
		if p.Done == after {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	return dir
}

func TestResumesFromAJournalCutAnywhere(t *testing.T) {
	var fits atomic.Int64
	study := tinyStudy(t, "zero")
	study.Trials, study.Methods = 2, append(study.Methods, bench.NamedMethod{Name: `a,"b"`, Method: answering(func(task pipeline.Task) (*mat.Dense, error) {
		fits.Add(1)
		return zerosFor(task), nil
	})})
	dir, _ := runIn(t, study, bench.Options{})
	whole, want := fileText(t, dir, "trials.csv"), scores(t, dir)
	for cut := 0; cut < len(whole); cut += 23 {
		writeText(t, whole[:cut], dir, "trials.csv")
		fits.Store(0)
		_, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
		require.NoError(t, err, "cut at byte %d", cut)
		assert.Equal(t, want, scores(t, dir), "cut at byte %d", cut)
		kept := max(strings.Count(whole[:cut], "\n")-1, 0) / 2
		assert.EqualValues(t, 4-kept, fits.Load(), "cut at byte %d", cut)
	}
}

func TestStatisticsMatchTheCasesDrawnAgain(t *testing.T) {
	study := tinyStudy(t, "zero", "oracle")
	_, results := runIn(t, study, bench.Options{})
	var zero, oracle, differences []float64
	for trial := range study.Trials {
		c, err := study.Scenarios[1].Draw(t.Context(), study.TrialSeed("b", trial))
		require.NoError(t, err)
		power, residual := meanSquare(c.Truth), oracleResidual(t, c)
		zero, oracle, differences = append(zero, power), append(oracle, meanSquare(residual)), append(differences, power-meanSquare(residual))
	}
	got, found := results.Summary("b", "zero")
	require.True(t, found)
	assert.InEpsilon(t, stat.Mean(zero, nil), got.MSE, 1e-12)
	assert.InEpsilon(t, stat.StdDev(zero, nil)/math.Sqrt(5), got.StdErr, 1e-9)
	assert.InEpsilon(t, stat.Mean(zero, nil)/stat.Mean(oracle, nil), got.OracleRatio, 1e-12)
	assert.Positive(t, got.Seconds)

	const student = 2.776445105 // the 97.5% point at four degrees of freedom
	mean, margin := stat.Mean(differences, nil), student*stat.StdDev(differences, nil)/math.Sqrt(5)
	paired, found := got.Versus("oracle")
	require.True(t, found)
	assert.InDeltaSlice(t, []float64{mean, mean - margin, mean + margin}, []float64{paired.Mean, paired.Low, paired.High}, 1e-8)
}

func TestAFailingMethodLeavesARowAndHarmsNoOther(t *testing.T) {
	for message, method := range map[string]answering{
		"no luck at all": func(pipeline.Task) (*mat.Dense, error) { return nil, errors.New("no luck\nat all") },
		"panic: boom":    func(pipeline.Task) (*mat.Dense, error) { panic("boom") },
		"is 0 by 0":      func(pipeline.Task) (*mat.Dense, error) { return nil, nil },
		"is 1 by 1":      func(pipeline.Task) (*mat.Dense, error) { return mat.NewDense(1, 1, nil), nil },
		"not finite":     func(task pipeline.Task) (*mat.Dense, error) { return mat.DenseCopyOf(task.Current), nil },
		"changed its inputs": func(task pipeline.Task) (*mat.Dense, error) {
			task.History.(*mat.Dense).Set(39, 11, 1e3)
			return zerosFor(task), nil
		},
	} {
		t.Run(message, func(t *testing.T) {
			study := tinyStudy(t, "armae")
			study.Trials = 2
			clean, _ := runIn(t, study, bench.Options{})
			study.Methods = slices.Insert(study.Methods, 0, bench.NamedMethod{Name: "bad", Method: method})
			dir, results := runIn(t, study, bench.Options{})

			assert.Subset(t, scores(t, dir), scores(t, clean))
			assert.Equal(t, 4, results.Failures())
			assert.Contains(t, csvRecords(t, dir, "trials.csv")[1][5], message)
			assert.Equal(t, []string{"a", "bad", "0", "", "", "2"}, csvRecords(t, dir, "summary.csv")[1][:6])
			assert.Contains(t, fileText(t, dir, "report.html"), message)
		})
	}
}

// drawing is a scenario of one's own.
type drawing struct {
	draw func(context.Context, uint64) (*bench.Case, error)
}

func (drawing) Name() string { return "own" }

func (d drawing) Draw(ctx context.Context, seed uint64) (*bench.Case, error) {
	return d.draw(ctx, seed)
}

func TestOwnScenarios(t *testing.T) {
	study := tinyStudy(t, "mean", "oracle")
	study.Scenarios = []bench.Scenario{tinyScenario("own")}
	want, _ := runIn(t, study, bench.Options{})
	study.Scenarios[0] = drawing{tinyScenario("").Draw}
	got, _ := runIn(t, study, bench.Options{})
	assert.Equal(t, scores(t, want), scores(t, got))

	for message, broken := range map[string]func(context.Context, uint64) (*bench.Case, error){
		"needs a graph": func(context.Context, uint64) (*bench.Case, error) { return nil, nil },
		"panic: boom":   func(context.Context, uint64) (*bench.Case, error) { panic("boom") },
	} {
		study.Scenarios[0] = drawing{broken}
		_, results := runIn(t, study, bench.Options{})
		assert.Contains(t, results.Summaries[0].FirstFailure, message)
	}
}

func TestAFolderRefusesOtherSettings(t *testing.T) {
	dir, _ := runIn(t, tinyStudy(t, "zero"), bench.Options{})
	before := fileText(t, dir, "trials.csv")
	for message, change := range map[string]func(*bench.Study){
		"seed 3, not 4":                       func(s *bench.Study) { s.Seed++ },
		"trials 5, not 4":                     func(s *bench.Study) { s.Trials-- },
		`method "zero", which this one lacks`: func(s *bench.Study) { s.Methods = builtIn(t, "mean") },
		`method "zero" set to zero, not other; redo its rows with --rerun zero`: func(s *bench.Study) { s.Methods[0].Spec = "other" },
		`scenario "b", which this one lacks`:                                    func(s *bench.Study) { s.Scenarios = s.Scenarios[:1] },
		"coverage false, not true; redo its rows with --rerun all":              func(s *bench.Study) { s.Coverage = true },
		`"b" with missing 0.3, not 0.5`: func(s *bench.Study) {
			b := tinyScenario("b")
			b.Missing = 0.5
			s.Scenarios[1] = b
		},
	} {
		study := tinyStudy(t, "zero")
		change(&study)
		_, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
		require.ErrorIs(t, err, bench.ErrMismatch)
		require.ErrorContains(t, err, message)
		require.ErrorIs(t, study.Reserve(dir), bench.ErrMismatch)
	}
	require.NoError(t, os.Remove(filepath.Join(dir, "manifest.json")))
	_, err := tinyStudy(t, "zero").Run(t.Context(), dir, bench.Options{NoFigures: true})
	require.ErrorIs(t, err, bench.ErrMismatch)
	assert.Equal(t, before, fileText(t, dir, "trials.csv"))
}

func TestAFolderTakesOneRunAtATime(t *testing.T) {
	study, dir := tinyStudy(t, "zero"), t.TempDir()
	var second error
	_, err := study.Run(t.Context(), dir, bench.Options{Progress: func(p bench.Progress) {
		if p.Done == 0 {
			_, second = study.Run(t.Context(), dir, bench.Options{NoFigures: true})
		}
	}})
	require.NoError(t, err)
	assert.ErrorIs(t, second, bench.ErrBusy)
}

func TestInvalidStudies(t *testing.T) {
	for message, change := range map[string]func(*bench.Study){
		"too many pairs": func(s *bench.Study) { s.Methods = slices.Repeat(s.Methods, 3000) },
		"trials is 0":    func(s *bench.Study) { s.Trials = 0 },
		"no method":      func(s *bench.Study) { s.Methods = nil },
		"listed twice":   func(s *bench.Study) { s.Scenarios[1] = s.Scenarios[0] },
		"is nil":         func(s *bench.Study) { s.Scenarios[1] = nil },
		"one line":       func(s *bench.Study) { s.Methods[0].Name = "a\nb" },
		"baseline":       func(s *bench.Study) { s.Baseline = "drw" },
		"graph family":   func(s *bench.Study) { s.Scenarios[0] = bench.Synthetic{Label: "a"} },
	} {
		study, dir := tinyStudy(t, "zero"), filepath.Join(t.TempDir(), "out")
		change(&study)
		_, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
		require.ErrorIs(t, err, bench.ErrInvalidStudy)
		require.ErrorContains(t, err, message)
		assert.NoDirExists(t, dir)
	}
	for _, text := range []string{"", "1", "0/3", "4/3", "1/0", "-1/-1", "a/b", "1/2/3"} {
		_, err := bench.ParseShard(text)
		assert.ErrorIs(t, err, bench.ErrInvalidStudy, text)
	}
}

func TestMergeNamesTheShardsAtFault(t *testing.T) {
	study := tinyStudy(t, "zero")
	dirs, other := runShards(t, study, 3), study
	other.Seed++
	stranger := runShards(t, other, 3)[0]
	unfinished := interrupted(t, study, bench.Shard{Index: 2, Count: 3}, 1)
	for _, c := range []struct {
		dirs    []string
		kind    error
		message string
	}{
		{dirs[1:2], bench.ErrIncomplete, "missing shard 1/3, 3/3"},
		{[]string{dirs[0], unfinished, dirs[2]}, bench.ErrIncomplete, fmt.Sprintf("shard 2/3 in %s has 1 of its 3", unfinished)},
		{[]string{stranger, dirs[1], dirs[2]}, bench.ErrMismatch, stranger + ", unlike"},
		{append(dirs, dirs[0]), bench.ErrMismatch, "both shard 1/3"},
		{[]string{t.TempDir()}, bench.ErrIncomplete, "not a study folder"},
	} {
		out := filepath.Join(t.TempDir(), "out")
		_, err := bench.Merge(t.Context(), out, c.dirs...)
		require.ErrorIs(t, err, c.kind)
		require.ErrorContains(t, err, c.message)
		assert.NoDirExists(t, out)
	}
}

func TestMoreShardsThanTrials(t *testing.T) {
	study := tinyStudy(t, "zero")
	study.Trials = 1
	want, _ := runIn(t, study, bench.Options{})
	out := t.TempDir()
	_, err := bench.Merge(t.Context(), out, runShards(t, study, 4)...)
	require.NoError(t, err)
	assert.Equal(t, scores(t, want), scores(t, out))
}

// Each folder was written by its format version, and is never to be regenerated.
const storedStudy, storedRealStudy, storedSweep = "testdata/study-v1", "testdata/study-v2", "testdata/study-v3"

func TestOpensAStoredStudy(t *testing.T) {
	for dir, figure := range map[string]string{storedStudy: "true spectrum", storedRealStudy: "Rows in the gap", storedSweep: "bands hold the middle"} {
		results, err := bench.Open(t.Context(), dir)
		require.NoError(t, err)
		stored := csvRecords(t, dir, "summary.csv")
		require.Len(t, results.Summaries, len(stored)-1)
		for i, s := range results.Summaries {
			got := []string{s.Scenario, s.Method, strconv.Itoa(s.Trials)}
			assert.Equal(t, stored[i+1][:3], got)
			figures := map[string]float64{"mse": s.MSE, "hidden_mse": s.HiddenMSE, "hidden_mae": s.HiddenMAE, "interval_score": s.IntervalScore, "score": s.Score}
			maps.Copy(figures, s.Measures)
			for j, column := range stored[0] {
				if figure, checked := figures[column]; checked && stored[i+1][j] != "" {
					want, err := strconv.ParseFloat(stored[i+1][j], 64)
					require.NoError(t, err)
					assert.InEpsilon(t, want, figure, 1e-14, column)
				}
			}
		}
		var page strings.Builder
		require.NoError(t, results.WriteHTML(&page))
		assert.Contains(t, page.String(), figure)
	}
}

func TestResumesAStudyOfFormat1(t *testing.T) {
	ring := bench.NewSynthetic("ring")
	ring.Family, ring.Nodes, ring.Change, ring.HistoryRows, ring.CurrentRows = graphgen.Ring{}, 8, graphgen.NodeChange{Size: 1}, 40, 20
	study, dir := bench.Study{Scenarios: []bench.Scenario{ring}, Methods: builtIn(t, "armae", "drw", "oracle"), Trials: 3, Seed: 7}, t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(storedStudy)))
	whole := fileText(t, dir, "trials.csv")
	writeText(t, whole[:strings.Index(whole, "ring,2,drw")+5], dir, "trials.csv")

	results, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
	require.NoError(t, err)
	want, got := csvRecords(t, storedStudy, "trials.csv"), csvRecords(t, dir, "trials.csv")
	require.Len(t, got, len(want))
	for i := 1; i <= 6; i++ {
		assert.Equal(t, want[i], got[i][:len(want[i])])
	}
	oracle, err := strconv.ParseFloat(got[9][3], 64)
	require.NoError(t, err)
	assert.InEpsilon(t, 0.1174214252856524, oracle, 1e-9, "what the last version to write format 1 scores in that trial")
	assert.Positive(t, results.Summaries[0].HiddenRMSE)
	assert.True(t, math.IsNaN(results.Summaries[0].HiddenMAE), "only the last trial has one")

	study.Metric = bench.HiddenMAE
	require.ErrorContains(t, study.Reserve(dir), "format 1")

	study.Metric, study.Trials, study.Methods = "", 4, append(study.Methods, builtIn(t, "mean")...)
	results, err = study.Run(t.Context(), dir, bench.Options{NoFigures: true})
	require.NoError(t, err)
	assert.Subset(t, scores(t, dir), scores(t, storedStudy)[:7])
	assert.Len(t, scores(t, dir), 16)
	assert.Empty(t, results.Summaries[1].Measures, "the first trials have none")
	assert.Positive(t, results.Summaries[3].HiddenMAE, "all of the new method's trials have one")
}

func TestAFolderKnowsAMethodWithoutASpecByItsSettings(t *testing.T) {
	study, dir := tinyStudy(t), t.TempDir()
	reserve := func(spec string) error {
		study.Methods = []bench.NamedMethod{{Name: "mine", Method: builtIn(t, spec)[0].Method}}
		return study.Reserve(dir)
	}
	require.NoError(t, reserve("drw:filter=polynomial,filter.order=3"))
	_, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
	require.NoError(t, err)
	require.NoError(t, study.Reserve(dir), "the method after its use")
	require.NoError(t, reserve("drw:filter=polynomial,filter.order=3"), "an equal method")
	for _, other := range []string{"drw:filter=polynomial,filter.order=4", "drw:filter=polynomial,filter.order=3,ratio=kliep", "mean"} {
		err := reserve(other)
		require.ErrorIs(t, err, bench.ErrMismatch, other)
		require.ErrorContains(t, err, `method "mine" set to`)
	}
}

func TestDamagedFolders(t *testing.T) {
	for _, c := range []struct {
		file, old, replacement string
		kind                   error
		message                string
	}{
		{"manifest.json", `"format_version": 1`, `"format_version": 4`, bench.ErrNewerFormat, "version 4"},
		{"manifest.json", `"trials": 3`, `"trials": 0`, bench.ErrCorrupt, "manifest.json"},
		{"manifest.json", `{`, `[`, bench.ErrCorrupt, "manifest.json"},
		{"trials.csv", "scenario,", "case,", bench.ErrCorrupt, "line 1"},
		{"trials.csv", "ring,0,drw,", "ring,0,drw,x", bench.ErrCorrupt, "line 3: mse is"},
		{"trials.csv", "ring,0,drw,", "ring,0,armae,", bench.ErrCorrupt, "line 3: this row is there twice"},
		{"trials.csv", "ring,0,drw,", "ring,0,drw,0.1" + strings.Repeat("\x00", 4096), bench.ErrCorrupt, "line 3: it has 4096 zero bytes"},
		{"trials.csv", "ring,0,drw,", "ring,0,drw," + strings.Repeat("x", 4096), bench.ErrCorrupt, "line 3: mse is"},
		{"trials.csv", "ring,1,armae", "ring,7,armae", bench.ErrCorrupt, "line 5"},
	} {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(storedStudy)))
		writeText(t, strings.Replace(fileText(t, dir, c.file), c.old, c.replacement, 1), dir, c.file)
		_, err := bench.Open(t.Context(), dir)
		require.ErrorIs(t, err, c.kind)
		require.ErrorContains(t, err, c.message)
		assert.Less(t, len(err.Error())-len(dir), 200)
	}
}

func TestHiddenErrorCountsOnlyTheGaps(t *testing.T) {
	study := tinyStudy(t, "zero")
	scenario := tinyScenario("a")
	scenario.Degradation = bench.Dropouts
	study.Scenarios, study.Trials = []bench.Scenario{scenario}, 1
	_, results := runIn(t, study, bench.Options{})
	c, err := scenario.Draw(t.Context(), study.TrialSeed("a", 0))
	require.NoError(t, err)
	var squares []float64
	for i := range scenario.CurrentRows {
		for j, x := range c.Truth.RawRowView(i) {
			if math.IsNaN(c.Task.Current.At(i, j)) {
				squares = append(squares, x*x)
			}
		}
	}
	assert.InEpsilon(t, stat.Mean(squares, nil), results.Summaries[0].HiddenMSE, 1e-12)
}
