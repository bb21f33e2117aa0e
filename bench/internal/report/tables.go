package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

func (r Study) errorTables() (tables []tabular.Table) {
	var covered int
	if r.Manifest.Paper && r.Manifest.Metric == folder.MSE {
		tables, covered = r.paperTables()
	}
	if covered < len(r.Manifest.Scenarios) {
		tables = append(tables, r.errorTable().Narrowed("method", r.metric().short))
	}
	return tables
}

func (r Study) comparisonTables() []tabular.Table {
	m := r.Manifest
	return withRows(
		r.differenceTable().Narrowed("method", "per cent"),
		r.crossTable(r.metric().short+" over the oracle's", "", m.Oracle, func(s stats.Summary) string { return fixed(s.OracleRatio, 3) }).Narrowed("method", "ratio"),
		r.crossTable("Coverage of 90% intervals, in per cent", "The share of hidden values that lie in their interval.", "",
			func(s stats.Summary) string { return fixed(100*s.Coverage, 1) }).Narrowed("method", "per cent"),
		r.crossTable("Interval score", "The mean width of the 90% intervals, plus 20 times the mean distance by which they miss. Lower is better.", "",
			func(s stats.Summary) string { return estimate(s.IntervalScore, math.NaN()) }).Narrowed("method", "score"),
		r.timeTable().Narrowed("method", "milliseconds"),
	)
}

func withRows(tables ...tabular.Table) []tabular.Table {
	return slices.DeleteFunc(tables, func(t tabular.Table) bool { return len(t.Rows) == 0 })
}

// measures lists the names of the summaries' measures.
func (r Study) measures() (names []string) {
	found := make(map[string]float64)
	for _, s := range r.Summaries {
		maps.Copy(found, s.Measures)
	}
	return slices.Sorted(maps.Keys(found))
}

func measureOf(s stats.Summary, name string) float64 {
	if value, found := s.Measures[name]; found {
		return value
	}
	return math.NaN()
}

// measureTables has one for each of some measures, but the one that the study is judged by.
func (r Study) measureTables(names []string) (tables []tabular.Table) {
	for _, name := range names {
		if words := wordsFor(folder.Metric(name)); name != string(r.Manifest.Metric) {
			tables = append(tables, r.crossTable(words.long, words.note, "", func(s stats.Summary) string {
				return estimate(measureOf(s, name), math.NaN())
			}).Narrowed("method", "mean"))
		}
	}
	return tables
}

func (r Study) errorTable() tabular.Table {
	t := tabular.Table{
		Title: r.metric().long, Note: r.metric().note,
		Header: append([]string{"scenario"}, r.Manifest.Methods...), Labels: 1, Best: map[tabular.Cell]bool{}, Heat: map[tabular.Cell]float64{},
	}
	for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
		r.addErrors(&t, []string{summaries[0].Scenario}, summaries, func(s stats.Summary) string { return estimate(s.Score, s.ScoreStdErr) })
	}
	return t
}

// addErrors adds a scenario's row. The best methods have the least error and never failed, the oracle apart.
func (r Study) addErrors(t *tabular.Table, cells []string, summaries []stats.Summary, format func(stats.Summary) string) {
	competes := func(s stats.Summary) bool { return s.Failures == 0 && s.Method != r.Manifest.Oracle }
	least := math.Inf(1)
	for _, s := range summaries {
		if s.Score < least && competes(s) {
			least = s.Score
		}
		cell := format(s)
		if s.Failures > 0 {
			cell += fmt.Sprintf(" (%d failed)", s.Failures)
		}
		cells = append(cells, cell)
	}
	for k, s := range summaries {
		at := tabular.Cell{Row: len(t.Rows), Column: len(cells) - len(summaries) + k}
		t.Heat[at], t.Best[at] = math.Log2(s.Score/least), s.Score == least && competes(s) && len(summaries) > 1
	}
	t.Rows = append(t.Rows, cells)
}

// crossTable has a row for each scenario and a column for each method but one. It has no rows if it would be blank.
func (r Study) crossTable(title, note, without string, format func(stats.Summary) string) tabular.Table {
	methods := slices.DeleteFunc(slices.Clone(r.Manifest.Methods), func(name string) bool { return name == without })
	t := tabular.Table{Title: title, Note: note, Header: append([]string{"scenario"}, methods...), Labels: 1}
	blank := true
	for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
		cells := []string{summaries[0].Scenario}
		for _, s := range summaries {
			if s.Method != without {
				cells = append(cells, format(s))
				blank = blank && format(s) == Absent
			}
		}
		t.Rows = append(t.Rows, cells)
	}
	if blank {
		t.Rows = nil
	}
	return t
}

func (r Study) differenceTable() tabular.Table {
	baseline := r.Manifest.Baseline
	return r.crossTable("Paired difference from "+baseline+", in per cent of its "+r.metric().short,
		r.ifRepeated("Mean ± half the 95% confidence interval. ")+"Negative is better.", baseline, func(s stats.Summary) string {
			difference, margin := r.relativeDifference(s)
			return plusMinus(difference, margin, 2)
		})
}

// relativeDifference is the paired difference from the baseline and half its interval, in per cent of the baseline's score.
func (r Study) relativeDifference(s stats.Summary) (difference, margin float64) {
	d, _ := s.Versus(r.Manifest.Baseline)
	reference := r.scenario(s.Scenario)[slices.Index(r.Manifest.Methods, r.Manifest.Baseline)]
	return 100 * d.Mean / math.Abs(reference.Score), 100 * (d.High - d.Mean) / math.Abs(reference.Score)
}

func (r Study) timeTable() tabular.Table {
	t := r.crossTable("Milliseconds to fit and recover",
		"The graphs' spectra are computed once for all methods, and timed apart.", "",
		func(s stats.Summary) string { return significant(1000 * s.Seconds) })
	t.Header = append(t.Header, "(spectra)")
	for i := range t.Rows {
		var shared stats.Moments
		for _, s := range r.scenario(t.Rows[i][0]) {
			shared.Add(s.SharedSeconds)
		}
		t.Rows[i] = append(t.Rows[i], significant(1000*shared.Mean()))
	}
	return t
}

func (r Study) failureTable() tabular.Table {
	t := tabular.Table{
		Title: "Failures", Note: "The other tables leave these trials out. Every message is in trials.csv.",
		Header: []string{"scenario", "method", "failed", "first message"}, Labels: 4,
	}
	for _, s := range r.Summaries {
		if s.Failures > 0 {
			t.Rows = append(t.Rows, []string{s.Scenario, s.Method, fmt.Sprintf("%d of %d", s.Failures, s.Failures+s.Trials), s.FirstFailure})
		}
	}
	return t
}
