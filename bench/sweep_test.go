package bench_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
)

// column returns the cells of a CSV file under a heading.
func column(t *testing.T, dir, name, heading string) (cells []string) {
	t.Helper()
	records := csvRecords(t, dir, name)
	require.Contains(t, records[0], heading)
	for _, record := range records[1:] {
		cells = append(cells, record[slices.Index(records[0], heading)])
	}
	return cells
}

func TestASweepGivesCurvesAndColumns(t *testing.T) {
	const text = `
trials: 2
paired: true
methods: [oracle, {method: drw, ratio: uniform, filter.order: [1, 2]}]
scenarios: {name: s, nodes: 10, current_rows: 9, history_rows: [20, 10, 40]}`
	study, err := readStudy(t, t.TempDir(), text)
	require.NoError(t, err)
	dir, results := runWith(t, study, bench.Options{})
	s := results.Summaries
	assert.Equal(t, []float64{s[0].Score, s[0].Score}, []float64{s[3].Score, s[6].Score}, "the oracle ignores the history")
	assert.Equal(t, strings.Fields("20 20 20 10 10 10 40 40 40"), column(t, dir, "summary.csv", "history_rows"))
	assert.Equal(t, []string{"", "1", "2"}, column(t, dir, "trials.csv", "filter.order")[:3])
	assert.Equal(t, "20", column(t, dir, "differences.csv", "history_rows")[0])
	assert.Equal(t, []string{"friedman", "wilcoxon"}, column(t, dir, "tests.csv", "test"))

	files, err := filepath.Glob(filepath.Join(dir, "figures", "*.svg"))
	require.NoError(t, err)
	assert.Len(t, files, strings.Count(fileText(t, dir, "report.html"), "<svg "))
	for _, file := range files {
		pdf := strings.TrimSuffix(filepath.Base(file), "svg") + "pdf"
		assert.True(t, strings.HasPrefix(fileText(t, dir, "figures", pdf), "%PDF"))
		assert.Contains(t, fileText(t, dir, "summary.tex"), pdf)
	}
	assert.Contains(t, fileText(t, dir, "figures", "curve-history-rows-s.svg"), ">oracle<")
	assert.NotContains(t, fileText(t, dir, "figures", "difference-history-rows-s.svg"), ">oracle<")
	assert.Contains(t, fileText(t, dir, "figures", "curve-filter-order-s-history-rows-20.svg"), ">drw:ratio=uniform<")

	unpaired, err := readStudy(t, t.TempDir(), strings.Replace(text, "paired: true", "", 1))
	require.NoError(t, err)
	require.ErrorContains(t, unpaired.Reserve(dir), `with paired "s", not unset`)

	mine := writeText(t, "mine", dir, "figures", "mine.pdf")
	study.ScenarioPoints = nil
	_, err = study.Run(t.Context(), dir, bench.Options{})
	require.NoError(t, err)
	assert.NoFileExists(t, filepath.Join(dir, "figures", "curve-history-rows-s.pdf"))
	assert.FileExists(t, mine)
}

// firstCases draws the first trial of each scenario of a study file.
func firstCases(t *testing.T, dir, text string) (cases []*bench.Case) {
	t.Helper()
	study, err := readStudy(t, dir, text)
	require.NoError(t, err)
	for _, scenario := range study.Scenarios {
		c, err := scenario.Draw(t.Context(), study.TrialSeed(scenario.Name(), 0))
		require.NoError(t, err)
		cases = append(cases, c)
	}
	return cases
}

// assertWithin checks that every value of part is in whole, so many rows further down.
func assertWithin(t *testing.T, whole, part mat.Matrix, offset int) {
	t.Helper()
	rows, columns := part.Dims()
	for i := range rows {
		for j := range columns {
			if v := part.At(i, j); !math.IsNaN(v) {
				require.InDelta(t, v, whole.At(i+offset, j), 1e-12)
			}
		}
	}
}

func TestPairedDrawsAreNested(t *testing.T) {
	for _, kind := range []string{"degradation: dropouts", "physics: flow"} {
		draw := func(sweep string) (_, _ *bench.Case) {
			cases := firstCases(t, t.TempDir(), "{paired: true, defaults: {nodes: 12, history_rows: 9, current_rows: 9, "+kind+"}, scenarios: {"+sweep+"}}")
			return cases[0], cases[1]
		}
		less, more := draw("history_rows: [5, 300]")
		assertWithin(t, more.Task.History, less.Task.History, 0)
		less, more = draw("current_rows: [5, 300]")
		assertWithin(t, more.Task.Current, less.Task.Current, 0)
		assertWithin(t, more.Task.History, less.Task.History, 0)
		less, more = draw("missing: [0.2, 0.6]")
		assertWithin(t, less.Task.Current, more.Task.Current, 0)
		less, more = draw("change: {kind: nodes, size: [2, 5]}")
		assert.Subset(t, more.Task.Graph.Nodes(), less.Task.Graph.Nodes()[10:])
		assertWithin(t, more.Task.History, less.Task.History, 0)
	}
}

func TestRealScenariosChooseTheirRows(t *testing.T) {
	const data = "data: {signals: signals.csv, graph: graph.csv}"
	dir := realData(t)
	record := firstCases(t, dir, "scenarios: {"+data+"}")[0].Truth
	for _, gaps := range []string{"outage", "change"} {
		cases := firstCases(t, dir, "{paired: true, defaults: {current_rows: 6}, scenarios: {"+data+", gaps: "+gaps+", history_rows: [0, 10, 30]}}")
		assert.Nil(t, cases[0].Task.History)
		assertWithin(t, cases[2].Task.History, cases[1].Task.History, 20)
		for _, c := range cases {
			assert.Len(t, c.Task.Time.Positions, 6)
			assertWithin(t, cases[0].Truth, c.Truth, 0)
			assertWithin(t, cases[0].Task.Current, c.Task.Current, 0)
			require.NoError(t, c.Task.Validate())
		}
		if c := cases[1]; gaps == "outage" {
			assertWithin(t, record, c.Task.History, 32)
			assertWithin(t, record, c.Truth, int(c.Task.Time.Positions[0]))
			assert.GreaterOrEqual(t, c.Task.Time.Positions[0], 42.0)
		}
	}
	long := firstCases(t, dir, "{paired: true, scenarios: {"+data+", history_rows: [10, 50]}}")
	assert.Equal(t, long[0].Task.Time, long[1].Task.Time)

	mixed := firstCases(t, dir, "{defaults: {current_rows: 6, history_rows: 5, nodes: 9}, scenarios: [{"+data+"}, {name: synthetic}]}")
	assert.Len(t, mixed[0].Task.Time.Positions, 60, "the defaults' rows are the synthetic scenario's")

	read := firstCases(t, dir, "scenarios: [{data: {signals: signals.csv, step: 30m}}, {data: {signals: signals.csv, unordered: true}}]")
	assert.Equal(t, 30*time.Minute, read[0].Task.Time.Step)
	assert.True(t, read[1].Task.Unordered)

	for keys, message := range map[string]string{
		"current_rows: 19": "60 rows cannot be split into 42", "history_rows: 60": "cannot be split", "current_rows: 0": "cannot be 0",
		"history_rows: 20, split: 10": "history_rows is 20", "data.step: soon": "a step is a number",
	} {
		_, err := readStudy(t, dir, "scenarios: {"+data+", "+keys+"}")
		assert.ErrorContains(t, err, message)
	}
}
