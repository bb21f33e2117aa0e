package bench_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
)

// weatherData returns a folder with a long table of two variables, the second times a factor, and a wind from about north.
func weatherData(t *testing.T, factor float64) string {
	t.Helper()
	dir, text := realData(t), "time,node,warmth,pressure,wind\n"
	for i := range 48 {
		for j, node := range "abcdef" {
			wave := math.Sin(float64(i)/4 + float64(j)/9)
			text += fmt.Sprintf("2024-03-%02d %02d:00,%c,%.4f,%g,%.2f\n", 1+i/24, i%24, node, 10+3*wave+0.2*math.Sin(float64(i*i+j)),
				factor*math.Round(1000+20*wave+5*math.Sin(float64(i*j))), math.Mod(360+20*wave, 360))
		}
	}
	writeText(t, text, dir, "weather.csv")
	return dir
}

func TestSeveralVariablesAreScoredEachInItsUnit(t *testing.T) {
	run := func(factor float64) bench.Summary {
		study, err := readStudy(t, weatherData(t, factor), `{trials: 1, coverage: true, methods: [linear],
  scenarios: [{name: w, data: {signals: weather.csv, graph: graph.csv}, quantity: {wind: angle}}]}`)
		require.NoError(t, err)
		_, results := runIn(t, study, bench.Options{})
		require.Zero(t, results.Failures(), results.Summaries[0].FirstFailure)
		return results.Summaries[0]
	}
	plain, scaled := run(1), run(1024)
	assert.InEpsilon(t, plain.Score, scaled.Score, 1e-6)
	assert.InEpsilon(t, plain.IntervalScore, scaled.IntervalScore, 1e-6)
	assert.InEpsilon(t, 1024*plain.Measures["rmse_of_pressure"], scaled.Measures["rmse_of_pressure"], 1e-6)
	assert.InEpsilon(t, plain.Measures["rmse_of_warmth"], scaled.Measures["rmse_of_warmth"], 1e-6)
	assert.Less(t, plain.Measures["rmse_of_wind"], 10.0)
	assert.Less(t, plain.Score, 0.5)
}

func TestSeveralVariablesGoThroughWindowsChangesAndALearntGraph(t *testing.T) {
	dir := weatherData(t, 1)
	writeText(t, strings.Replace(fileText(t, dir, "weather.csv"), ",a,10.0000,", ",a,,", 1), dir, "gaps.csv")
	study, err := readStudy(t, dir, `{trials: 1, methods: [mean], defaults: {data: {signals: weather.csv}}, scenarios: [
  {name: window, history_rows: [0, 20], current_rows: 10}, {name: change, gaps: change},
  {name: given, data: {current: gaps.csv, truth: weather.csv}}]}`)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures(), "%+v", results.Summaries)
	assert.Contains(t, results.Summaries[3].Measures, "rmse_of_warmth")
	assert.NotContains(t, results.Summaries[3].Measures, "rmse_of_pressure")

	c, err := study.Scenarios[1].Draw(t.Context(), 1)
	require.NoError(t, err)
	require.Positive(t, c.Task.Graph.EdgeCount())
	links := c.Task.Graph.Links()
	for _, l := range links[:len(links)/2] {
		assert.Contains(t, links, gsp.Link{From: l.From + 6, To: l.To + 6, Weight: l.Weight}, "the variables share one network")
	}

	_, err = readStudy(t, dir, "{methods: [mean], scenarios: [{data: {signals: weather.csv}, quantity: {gust: angle}}]}")
	require.ErrorContains(t, err, `no variable or column "gust"`)
}

func TestARealScenarioFillsAsRecoverDoesOnlyIfAsked(t *testing.T) {
	study, err := readStudy(t, realData(t), `{trials: 1, paired: true, methods: [linear], defaults: {data: {signals: signals.csv}, faults: {kind: spike, size: 20}},
  scenarios: [{name: plain}, {name: filled, screen: [off, warn], quantity: level}]}`)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	for k, s := range results.Summaries {
		assert.Equal(t, k == 2, s.Measures["fault_recall"] > 0, s.Scenario)
		assert.Equal(t, k > 0, study.Scenarios[k].(bench.Real).Task.Levels)
	}
}

func TestMonthlyRowsAreLabelledByTheCalendar(t *testing.T) {
	dir, text := t.TempDir(), "time,a,b\n"
	for month := range 24 {
		text += fmt.Sprintf("%d-%02d-01,%d,%d\n", 2020+month/12, 1+month%12, month%5, month%7)
	}
	writeText(t, text, dir, "months.csv")
	study, err := readStudy(t, dir, "{trials: 1, methods: [mean], scenarios: [{data: {signals: months.csv}}]}")
	require.NoError(t, err)
	out, _ := runIn(t, study, bench.Options{})
	dates := regexp.MustCompile(`>202\d-\d\d-(\d\d)<`).FindAllStringSubmatch(fileText(t, out, "report.html"), -1)
	require.Greater(t, len(dates), 1)
	for _, date := range dates {
		assert.Equal(t, "01", date[1], date[0])
	}
}
