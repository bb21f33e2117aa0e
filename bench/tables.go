package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/table"
)

// absent stands for a figure that cannot be had.
const absent = "–"

// WriteText writes the study's tables for a terminal.
func (r *Results) WriteText(w io.Writer) error {
	return r.writeTables(w, table.Printable(r.manifest.Title)+"\n"+r.caption()+"\n", table.Table.WriteText)
}

// WriteMarkdown writes the study's tables in GitHub's Markdown.
func (r *Results) WriteMarkdown(w io.Writer) error {
	return r.writeTables(w, "# "+table.Markdown(r.manifest.Title)+"\n\n"+r.caption()+"\n", table.Table.WriteMarkdown)
}

// WriteLaTeX writes the study's tables as floats, for a document that loads the booktabs package.
func (r *Results) WriteLaTeX(w io.Writer) error {
	return r.writeTables(w, "% "+r.caption()+` Needs \usepackage{booktabs}.`+"\n", table.Table.WriteLaTeX)
}

func (r *Results) writeTables(w io.Writer, heading string, write func(table.Table, io.Writer) error) error {
	if _, err := io.WriteString(w, heading); err != nil {
		return err
	}
	for _, t := range append(r.errorTables(), r.comparisonTables()...) {
		if _, err := io.WriteString(w, "\n"); err != nil {
			return err
		}
		if err := write(t, w); err != nil {
			return err
		}
	}
	return nil
}

func (r *Results) caption() string {
	m := r.manifest
	caption := fmt.Sprintf("Scenarios: %d. Trials of each: %d. Seed: %d.", len(m.Scenarios), m.Trials, m.Seed)
	if m.Shard.Count > 1 {
		caption += fmt.Sprintf(" This is shard %s only, with %d trials in all.", m.Shard, m.owned())
	}
	return caption
}

// scenario returns each method's summary in the named scenario, or nil if there is none.
func (r *Results) scenario(name string) []Summary {
	for summaries := range slices.Chunk(r.Summaries, len(r.manifest.Methods)) {
		if summaries[0].Scenario == name {
			return summaries
		}
	}
	return nil
}

func (r *Results) errorTables() (tables []table.Table) {
	var covered int
	if r.manifest.Paper {
		tables, covered = r.paperTables()
	}
	if covered < len(r.manifest.Scenarios) {
		tables = append(tables, r.errorTable().Narrowed("method", "MSE"))
	}
	return tables
}

func (r *Results) comparisonTables() []table.Table {
	m := r.manifest
	tables := []table.Table{
		r.differenceTable().Narrowed("method", "per cent"),
		r.crossTable("MSE over the oracle's", "", m.Oracle, func(s Summary) string { return fixed(s.OracleRatio, 3) }).Narrowed("method", "ratio"),
		r.crossTable("Coverage of 90% intervals, in per cent", "The share of hidden values that lie in their interval.", "",
			func(s Summary) string { return fixed(100*s.Coverage, 1) }).Narrowed("method", "per cent"),
		r.timeTable().Narrowed("method", "milliseconds"), r.failureTable(),
	}
	return slices.DeleteFunc(tables, func(t table.Table) bool { return len(t.Rows) == 0 })
}

func (r *Results) errorTable() table.Table {
	t := table.Table{
		Title: "Mean squared error", Note: "Mean ± standard error, over all nodes.",
		Header: append([]string{"scenario"}, r.manifest.Methods...), Labels: 1, Best: map[table.Cell]bool{},
	}
	for summaries := range slices.Chunk(r.Summaries, len(r.manifest.Methods)) {
		r.addErrors(&t, []string{summaries[0].Scenario}, summaries, func(s Summary) string { return estimate(s.MSE, s.StdErr) })
	}
	return t
}

// addErrors adds a scenario's row. The best method is the one with the least error that never failed, the oracle apart.
func (r *Results) addErrors(t *table.Table, cells []string, summaries []Summary, format func(Summary) string) {
	best, least := 0, math.Inf(1)
	for _, s := range summaries {
		if s.MSE < least && s.Failures == 0 && s.Method != r.manifest.Oracle {
			best, least = len(cells), s.MSE
		}
		cell := format(s)
		if s.Failures > 0 {
			cell += fmt.Sprintf(" (%d failed)", s.Failures)
		}
		cells = append(cells, cell)
	}
	t.Best[table.Cell{Row: len(t.Rows), Column: best}] = best > 0 && len(summaries) > 1
	t.Rows = append(t.Rows, cells)
}

// crossTable has a row for each scenario and a column for each method but one. It has no rows if it would be blank.
func (r *Results) crossTable(title, note, without string, format func(Summary) string) table.Table {
	methods := slices.DeleteFunc(slices.Clone(r.manifest.Methods), func(name string) bool { return name == without })
	t := table.Table{Title: title, Note: note, Header: append([]string{"scenario"}, methods...), Labels: 1}
	blank := true
	for summaries := range slices.Chunk(r.Summaries, len(r.manifest.Methods)) {
		cells := []string{summaries[0].Scenario}
		for _, s := range summaries {
			if s.Method != without {
				cells = append(cells, format(s))
				blank = blank && format(s) == absent
			}
		}
		t.Rows = append(t.Rows, cells)
	}
	if blank {
		t.Rows = nil
	}
	return t
}

func (r *Results) differenceTable() table.Table {
	baseline := r.manifest.Baseline
	return r.crossTable("Paired difference from "+baseline+", in per cent of its MSE",
		"Mean ± half the 95% confidence interval. Negative is better.", baseline, func(s Summary) string {
			difference, margin := r.relativeDifference(s)
			return plusMinus(difference, margin, 2)
		})
}

// relativeDifference is the paired difference from the baseline and half its interval, in per cent of the baseline's MSE.
func (r *Results) relativeDifference(s Summary) (difference, margin float64) {
	d, _ := s.Versus(r.manifest.Baseline)
	reference := r.scenario(s.Scenario)[slices.Index(r.manifest.Methods, r.manifest.Baseline)]
	return 100 * d.Mean / reference.MSE, 100 * (d.High - d.Mean) / reference.MSE
}

func (r *Results) timeTable() table.Table {
	t := r.crossTable("Milliseconds to fit and recover",
		"The graphs' spectra are computed once for all methods, and timed apart.", "",
		func(s Summary) string { return significant(1000 * s.Seconds) })
	t.Header = append(t.Header, "(spectra)")
	for i := range t.Rows {
		var shared moments
		for _, s := range r.scenario(t.Rows[i][0]) {
			shared.add(s.SharedSeconds)
		}
		t.Rows[i] = append(t.Rows[i], significant(1000*shared.mean()))
	}
	return t
}

func (r *Results) failureTable() table.Table {
	t := table.Table{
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

func isFinite(v float64) bool { return !math.IsNaN(v - v) }

func fixed(v float64, decimals int) string {
	if !isFinite(v) {
		return absent
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

func plusMinus(v, margin float64, decimals int) string {
	if !isFinite(v + margin) {
		return fixed(v, decimals)
	}
	return fixed(v, decimals) + " ± " + fixed(margin, decimals)
}

// decimalsFor returns the decimal places that give v that many significant digits.
func decimalsFor(v float64, digits int) int {
	if v == 0 || !isFinite(v) {
		return 0
	}
	return max(digits-1-int(math.Floor(math.Log10(math.Abs(v)))), 0)
}

func significant(v float64) string { return fixed(v, decimalsFor(v, 3)) }

// estimate writes four digits of a mean, and its standard error to match.
func estimate(mean, standardError float64) string {
	switch {
	case !isFinite(mean) || mean == 0 || (mean >= 1e-4 && mean < 1e6):
		return plusMinus(mean, standardError, decimalsFor(mean, 4))
	case !isFinite(standardError):
		return fmt.Sprintf("%.3e", mean)
	}
	return fmt.Sprintf("%.3e ± %.1e", mean, standardError)
}
