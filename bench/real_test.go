package bench_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// realData returns a folder with 60 hourly rows of six nodes, which have gaps of their own, and their graph.
func realData(t testing.TB) string {
	t.Helper()
	dir, signals := t.TempDir(), "time,a,b,c,d,e,f\n"
	for i := range 60 {
		signals += time.Date(2024, 3, 1, i, 0, 0, 0, time.UTC).Format(time.DateTime)
		for j := range 6 {
			if signals += ","; (i+5*j)%17 != 3 {
				signals += fmt.Sprintf("%.3f", 10+float64(j)+3*math.Sin(float64(i)/4+float64(j)/3)+math.Sin(float64(i*i+j)))
			}
		}
		signals += "\n"
	}
	writeText(t, signals, dir, "signals.csv")
	writeText(t, "source,target\na,b\nb,c\nc,d\nd,e\ne,f\nf,a\n", dir, "graph.csv")
	return dir
}

const realStudy = `
trials: 2
methods: [zero, mean, tikhonov]
scenarios:
  - name: ring
    data: {signals: signals.csv, graph: graph.csv}
    gaps: [points, sparse, {kind: blocks, longest: [3, 9]}, blackouts, thinned, outage, change]
`

func TestRealScenariosAreScoredOnWhatWasHidden(t *testing.T) {
	study, err := readStudy(t, realData(t), realStudy)
	require.NoError(t, err)
	require.Len(t, study.Scenarios, 8)
	assert.Equal(t, "ring gaps=blocks gaps.longest=9", study.Scenarios[3].Name())
	assert.Equal(t, crossval.Blocks{Longest: 9}, study.Scenarios[3].(bench.Real).Gaps)

	dir, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	for _, scenario := range study.Scenarios {
		var rmse, mae []float64
		for trial := range study.Trials {
			c, err := scenario.Draw(t.Context(), study.TrialSeed(scenario.Name(), trial))
			require.NoError(t, err)
			var hidden []float64
			for k, v := range c.Truth.RawMatrix().Data {
				if columns := c.Task.Graph.Len(); !math.IsNaN(v) && math.IsNaN(c.Task.Current.At(k/columns, k%columns)) {
					hidden = append(hidden, v)
				}
			}
			rmse, mae = append(rmse, math.Sqrt(stat.Moment(2, hidden, nil)+math.Pow(stat.Mean(hidden, nil), 2))), append(mae, stat.Mean(hidden, nil))
		}
		zero, _ := results.Summary(scenario.Name(), "zero")
		assert.InDeltaSlice(t, []float64{stat.Mean(rmse, nil), stat.StdErr(stat.StdDev(rmse, nil), 2), stat.Mean(mae, nil)},
			[]float64{zero.Score, zero.ScoreStdErr, zero.HiddenMAE}, 1e-10, scenario.Name())
	}
	assert.Subset(t, csvRecords(t, dir, "trials.csv")[0], []string{"mse", "hidden_mse", "hidden_rmse", "hidden_mae"})
	assert.Subset(t, csvRecords(t, dir, "summary.csv")[0], []string{"mse", "stderr", "hidden_rmse", "hidden_mae"})
	assert.Equal(t, 8, results.Overall().Methods[0].Baseline.Losses, "zero against the mean")

	page := fileText(t, dir, "report.html")
	for _, figure := range []string{"RMSE of the hidden values", "RMSE across 8 scenarios", "critical difference", "Rows in the gap: 2."} {
		assert.Contains(t, page, figure)
	}
	assert.NotRegexp(t, `\bMSE|NaN|ZgotmplZ`, page)
}

func TestTheMetricDrivesTheReportsAndMayChange(t *testing.T) {
	study, err := readStudy(t, realData(t), strings.Replace(realStudy, "gaps: [points,", "gaps: [points, outage] #", 1))
	require.NoError(t, err)
	dir := t.TempDir()
	for metric, of := range map[bench.Metric]func(bench.Summary) float64{
		bench.MSE:        func(s bench.Summary) float64 { return s.MSE },
		bench.HiddenRMSE: func(s bench.Summary) float64 { return s.HiddenRMSE },
		bench.HiddenMAE:  func(s bench.Summary) float64 { return s.HiddenMAE },
	} {
		study.Metric = metric
		results, err := study.Run(t.Context(), dir, bench.Options{NoFigures: true})
		require.NoError(t, err)
		s := results.Summaries
		difference, _ := s[0].Versus("mean")
		assert.InEpsilon(t, of(s[0])-of(s[1]), difference.Mean, 1e-12)
		ratio := math.Sqrt(of(s[0]) / of(s[1]) * of(s[3]) / of(s[4]))
		assert.InEpsilon(t, ratio, results.Overall().Methods[0].Baseline.Mean, 1e-12)
		assert.Contains(t, fileText(t, dir, "summary.md"), fmt.Sprintf("%.3f (", ratio))
		assert.Equal(t, string(metric), csvRecords(t, dir, "overall.csv")[1][11])
	}
}

func TestAGivenTruthIsMatchedByNodeAndTime(t *testing.T) {
	dir := realData(t)
	writeText(t, "time,a,b,c\n2024-03-01,1,,3\n2024-03-02,4,5,\n2024-03-03,,8,-999\n2024-03-04,1,1,1\n", dir, "current.csv")
	const text = `
methods: zero
defaults: {gaps: blocks, nodes: 20}
scenarios: {data: {current: current.csv, truth: truth.csv, graph: graph.csv, missing: [-999, x]}}`
	writeText(t, "time,c,b\n2024-03-02T00:00,-4,x\n2024-03-01T00:00,3,3\n", dir, "truth.csv")
	study, err := readStudy(t, dir, text)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	assert.InDeltaSlice(t, []float64{math.Sqrt(12.5), 3.5}, []float64{results.Summaries[0].Score, results.Summaries[0].HiddenMAE}, 1e-12)

	for truth, message := range map[string]string{
		"time,b\n2025-01-01,1\n2025-01-02,1\n":     "no row at",
		"time,b,z\n2024-03-01,1,1\n2024-03-02,1,1": `no node "z"`,
		"time,a\n2024-03-01,1\n2024-03-02,4\n":     "hide no value",
		"a,b\n1,2\n3,4\n":                          "2 rows against 4",
	} {
		writeText(t, truth, dir, "truth.csv")
		_, err := readStudy(t, dir, text)
		assert.ErrorContains(t, err, message)
	}
}

func TestALearntGraphKnowsNothingOfTheHiddenValues(t *testing.T) {
	study, err := readStudy(t, realData(t), "scenarios: {data: {signals: signals.csv}, gaps: [points, change]}")
	require.NoError(t, err)
	for _, scenario := range study.Scenarios {
		c, err := scenario.Draw(t.Context(), 1)
		require.NoError(t, err)
		assert.Equal(t, time.Hour, c.Task.Time.Step)
		assert.Len(t, c.Task.Time.Positions, c.Truth.RawMatrix().Rows)
		assertLearntFromItself(t, c.Task)
	}

	measured := study.Scenarios[0].(bench.Real)
	spy := answering(func(task pipeline.Task) (*mat.Dense, error) {
		assertLearntFromItself(t, task)
		assert.NotEqual(t, measured.Task.Graph.Edges(), task.Graph.Edges())
		return zerosFor(task), nil
	})
	ranking, err := bench.Compare{Methods: []bench.NamedMethod{{Name: "spy", Method: spy}}, Learner: measured.Learner}.Run(t.Context(), measured.Task)
	require.NoError(t, err)
	require.NoError(t, ranking.Standings[0].Err)
}

func assertLearntFromItself(t *testing.T, task pipeline.Task) {
	t.Helper()
	graphs, periods := []*gsp.Graph{task.Graph}, []graphgen.Period{{}, {Nodes: task.Graph.Nodes(), Signals: task.Current}}
	if task.History != nil {
		graphs, periods[0] = append(graphs, task.HistoryGraph), graphgen.Period{Nodes: task.HistoryGraph.Nodes(), Signals: task.History}
	}
	for _, g := range graphs {
		want, err := graphgen.Correlation{}.Learn(t.Context(), g.Nodes(), periods...)
		require.NoError(t, err)
		assert.NotEmpty(t, g.Edges())
		assert.Equal(t, want.Edges(), g.Edges())
	}
}

func TestAnglesAreFilledAndScoredAroundTheCircle(t *testing.T) {
	dir, signals := t.TempDir(), "a,b\n"+strings.Repeat("358,2\n1,359\n3,357\n", 10)
	writeText(t, signals, dir, "wind.csv")
	study, err := readStudy(t, dir, "{trials: 1, methods: mean, scenarios: {data: {signals: wind.csv}, quantity: [level, angle]}}")
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	assert.Greater(t, results.Summaries[0].Score, 100.0)
	assert.Less(t, results.Summaries[1].Score, 4.0)
}

func TestAFolderRefusesChangedData(t *testing.T) {
	const text = "{trials: 1, methods: mean, scenarios: {data: {signals: signals.csv, graph: graph.csv}}}"
	out := t.TempDir()
	reserve := func(dir string) error {
		study, err := readStudy(t, dir, text)
		require.NoError(t, err)
		return study.Reserve(out)
	}
	require.NoError(t, reserve(realData(t)))
	require.NoError(t, reserve(realData(t)), "the same files elsewhere")
	for _, name := range []string{"signals", "graph"} {
		dir := realData(t)
		writeText(t, fileText(t, dir, name+".csv")+"\n", dir, name+".csv")
		err := reserve(dir)
		require.ErrorIs(t, err, bench.ErrMismatch)
		require.ErrorContains(t, err, "files."+name)
	}

	study, err := readStudy(t, realData(t), text)
	require.NoError(t, err)
	study.Scenarios[0].(bench.Real).Task.Current.(*mat.Dense).Set(0, 0, 99)
	require.ErrorIs(t, study.Reserve(out), bench.ErrMismatch, "values changed in Go")
}

func TestFaultsInARealScenarioNameTheirLine(t *testing.T) {
	const data = "scenarios:\n- data: {signals: signals.csv, graph: graph.csv}\n"
	dir := realData(t)
	for text, message := range map[string]string{
		"metric: rmse\n" + data:                         `line 1: there is no metric "rmse"`,
		data + "  gaps: holes":                          `line 3: there is no pattern of gaps "holes"`,
		data + "  gaps: given":                          "line 3: given gaps need",
		data + "  gaps: {kind: points, share: 1}":       "share is 1",
		data + "  gaps: {kind: points, share: 0}":       "cannot be 0",
		data + "  gaps: {kind: points, every: 2}":       `line 3: unknown key "gaps.every"`,
		data + "  quantity: speed":                      "line 3: quantity is one of",
		data + "  nodes: 5":                             `line 3: unknown key "nodes"`,
		data + "  data.colour: red":                     `line 3: unknown key "data.colour"`,
		data + "  data.current: signals.csv":            "not both",
		data + "  data.history: none.csv":               "none.csv",
		data + "  data.history: .":                      "not a regular file",
		data + "  data.truth: signals.csv\n  gaps: all": "takes no gaps (line 4)",
		"scenarios:\n- data: signals.csv":               "line 2: data names its files",
		"scenarios:\n- data: {graph: graph.csv}":        "line 2: data needs signals",
		"scenarios:\n- gaps: points":                    `line 2: unknown key "gaps"`,
	} {
		_, err := readStudy(t, dir, text)
		require.ErrorIs(t, err, bench.ErrInvalidStudy, text)
		assert.ErrorContains(t, err, message, text)
	}
}

func TestIntervalsAreScored(t *testing.T) {
	study := tinyStudy(t, "zero", "oracle")
	study.Scenarios, study.Coverage = study.Scenarios[:1], true
	dir, results := runIn(t, study, bench.Options{})
	oracle := results.Summaries[1]
	// Right intervals score 2φ(z)/0.05 = 4.13 deviations, and the mean absolute error is 0.80 of one.
	assert.InEpsilon(t, 4.125/0.798*oracle.HiddenMAE, oracle.IntervalScore, 0.15)
	assert.True(t, math.IsNaN(results.Summaries[0].IntervalScore))
	summary := csvRecords(t, dir, "summary.csv")
	assert.Equal(t, strconv.FormatFloat(oracle.IntervalScore, 'g', -1, 64), summary[2][slices.Index(summary[0], "interval_score")])
	assert.Contains(t, fileText(t, dir, "summary.md"), "Interval score")
}

func TestParsePattern(t *testing.T) {
	pattern, err := bench.ParsePattern("blocks:share=0.1, longest=24")
	require.NoError(t, err)
	assert.Equal(t, crossval.Blocks{Share: 0.1, Longest: 24}, pattern)
	for spec, message := range map[string]string{
		"holes": "known: points", "points:every=2": `unknown key "every"; known here: share`, "thinned:every=2.5": "whole number", "points:share": "share",
	} {
		_, err := bench.ParsePattern(spec)
		require.ErrorIs(t, err, pipeline.ErrInvalidSetting, spec)
		assert.ErrorContains(t, err, message)
	}
}
