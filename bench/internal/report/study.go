// Package report presents a study's statistics as tables, CSV files and a page, and one recovery as a page.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/dataset"
)

// Study is a finished study, or one of its shards.
type Study struct {
	folder.Folder
	// Summaries has an entry for each scenario and method, in the study's order.
	Summaries []stats.Summary
	Overall   stats.Overall
}

// files are what a finished study derives from its trials.
var files = []struct {
	name  string
	write func(Study, io.Writer) error
}{
	{"summary.csv", Study.writeSummaries},
	{"differences.csv", Study.writeDifferences},
	{"overall.csv", Study.writeOverall},
	{"tests.csv", Study.writeTests},
	{"summary.md", Study.WriteMarkdown},
	{"summary.tex", Study.WriteLaTeX},
	{"report.html", Study.WriteHTML},
}

// Files names what WriteFiles writes.
func Files() (names []string) {
	for _, file := range files {
		names = append(names, file.name)
	}
	return names
}

// WriteFiles writes every report to the study's folder. A shard's figures would only mislead, so it has no files of them.
func (r Study) WriteFiles(ctx context.Context, withFigures bool) error {
	for _, file := range files {
		if err := dataset.WriteFile(filepath.Join(r.Dir, file.name), func(w io.Writer) error { return file.write(r, w) }); err != nil {
			return err
		}
	}
	var figures []figure.Figure
	if withFigures && r.Manifest.Shard.Count == 1 {
		figures = r.figures()
	}
	return errors.Join(r.writeDocument(), writeFigures(ctx, filepath.Join(r.Dir, figuresDir), figures))
}

// notices are the warnings, as sentences.
func (r Study) notices() (notices []string) {
	for _, warning := range r.Warnings() {
		notices = append(notices, strings.ToUpper(warning[:1])+warning[1:]+".")
	}
	return notices
}

// WriteText writes the tables for a terminal, but for the scores of stages.
func (r Study) WriteText(w io.Writer) error {
	shown := slices.Clone(r.Manifest.Metrics)
	for _, m := range []folder.Metric{
		folder.CRPS, folder.DrawCoverage, folder.SumCRPS, folder.SumCoverage,
		folder.FaultPrecision, folder.FaultRecall, folder.FaultF1, folder.MoveRecall, folder.FalseMoves,
	} {
		if !slices.Contains(shown, string(m)) {
			shown = append(shown, string(m))
		}
	}
	for _, name := range r.measures() {
		if strings.HasPrefix(name, folder.VariableRMSE) {
			shown = append(shown, name)
		}
	}
	return r.writeTables(w, tabular.Printable(r.Manifest.Title)+"\n"+r.caption()+"\n", r.tables(shown), tabular.Table.WriteText)
}

// WriteMarkdown writes the tables in GitHub's Markdown.
func (r Study) WriteMarkdown(w io.Writer) error {
	heading := "# " + tabular.Markdown(r.Manifest.Title) + "\n\n" + r.caption() + "\n"
	for _, notice := range r.notices() {
		heading += "\n" + tabular.Markdown(notice) + "\n"
	}
	return r.writeTables(w, heading, r.tables(r.measures()), tabular.Table.WriteMarkdown)
}

// WriteLaTeX writes the tables and the figures as floats.
func (r Study) WriteLaTeX(w io.Writer) error {
	comments := append([]string{r.caption() + ` Needs \usepackage{booktabs}, and graphicx for the figures.`}, r.notices()...)
	if _, err := io.WriteString(w, "% "+strings.Join(comments, "\n% ")+"\n"); err != nil {
		return err
	}
	if err := tabular.WriteLaTeX(w, r.tables(r.measures())...); err != nil {
		return err
	}
	return r.writeFigureFloats(w)
}

func (r Study) writeTables(w io.Writer, heading string, tables []tabular.Table, write func(tabular.Table, io.Writer) error) error {
	if _, err := io.WriteString(w, heading); err != nil {
		return err
	}
	for _, t := range tables {
		if _, err := io.WriteString(w, "\n"); err != nil {
			return err
		}
		if err := write(t, w); err != nil {
			return err
		}
	}
	return nil
}

// tables puts the overall one near the end, where a terminal leaves it in view.
func (r Study) tables(measures []string) []tabular.Table {
	return withRows(slices.Concat(
		r.errorTables(), r.comparisonTables(), r.measureTables(measures), []tabular.Table{r.significanceTable(), r.overallTable(), r.failureTable()},
	)...)
}

func (r Study) caption() string {
	m := r.Manifest
	caption := fmt.Sprintf("Scenarios: %d. Trials of each: %d. Seed: %d.", len(m.Scenarios), m.Trials, m.Seed)
	if m.Shard.Count > 1 {
		caption += fmt.Sprintf(" This is shard %s only, with %d trials in all.", m.Shard, m.Owned())
	}
	return caption
}

// scenario returns each method's summary in the named scenario, or nil if there is none.
func (r Study) scenario(name string) []stats.Summary {
	for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
		if summaries[0].Scenario == name {
			return summaries
		}
	}
	return nil
}

// metricWords are what the reports call a metric.
type metricWords struct{ short, long, note string }

func (r Study) metric() metricWords {
	words := wordsFor(r.Manifest.Metric)
	words.note = strings.TrimSpace(r.ifRepeated("Mean ± standard error of the trials. ") + words.note)
	return words
}

func wordsFor(metric folder.Metric) metricWords {
	if variable, found := strings.CutPrefix(string(metric), folder.VariableRMSE); found {
		return metricWords{"RMSE of " + variable, "RMSE of the hidden values of " + variable, "In its own unit. Errors over all variables are in units of each one's deviation."}
	}
	return cmp.Or(map[folder.Metric]metricWords{
		folder.MSE:              {"MSE", "Mean squared error", "It is over all values, observed or hidden."},
		folder.HiddenRMSE:       {"RMSE", "RMSE of the hidden values", "Each scenario is in its own units."},
		folder.HiddenMAE:        {"MAE", "Mean absolute error of the hidden values", "Each scenario is in its own units."},
		folder.SampleSize:       {"sample size", "Effective sample size of the weighted history", ""},
		folder.SolverIterations: {"iterations", "Iterations of the solver", "Over all the programs of the filter's fit."},
		folder.SpectrumError:    {"spectrum error", "Relative error of the spectrum", "The norm of the fitted power less the true power, over that of the true power."},
		folder.WeightError:      {"weight error", "Error of the weights", "Their mean distance from those of the true ratio; both have a mean of 1."},
		folder.CRPS:             {"CRPS", "CRPS of the hidden values", "From draws of whole completions. Lower is better."},
		folder.SumCRPS:          {"CRPS of sums", "CRPS of the sums over gaps", "From draws of whole completions. Lower is better."},
		folder.DrawCoverage:     {"coverage", "Coverage of the hidden values by draws", "The share that lie in the central 90% of their draws."},
		folder.SumCoverage:      {"coverage of sums", "Coverage of the sums over gaps", "The share that lie in the central 90% of their draws."},
		folder.FaultPrecision:   {"precision", "Precision of the flags", "The share of the flagged readings that were made faulty."},
		folder.FaultRecall:      {"recall", "Recall of the flags", "The share of the readings that were made faulty which are flagged."},
		folder.FaultF1:          {"F1", "F1 of the flags", "The harmonic mean of precision and recall. Higher is better."},
		folder.MoveRecall:       {"moves named", "Share of the unlogged moves that are named", "With the right edge, opened or closed."},
		folder.FalseMoves:       {"false moves", "Moves named that did not happen", "In each trial."},
		folder.MoveRowsOff:      {"rows off", "Rows between a named move and the true one", ""},
	}[metric], metricWords{string(metric), string(metric), ""})
}

// ifRepeated drops a remark on the spread of trials, where there is a single one.
func (r Study) ifRepeated(remark string) string {
	if r.Manifest.Trials == 1 {
		return ""
	}
	return remark
}

// Failures counts the rows that hold an error.
func Failures(summaries []stats.Summary) (count int) {
	for _, s := range summaries {
		count += s.Failures
	}
	return count
}
