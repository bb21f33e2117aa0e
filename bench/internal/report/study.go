// Package report presents a study's statistics as tables, CSV files and a page, and one recovery as a page.
package report

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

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
}

// files are what a finished study derives from its trials.
var files = []struct {
	name  string
	write func(Study, io.Writer) error
}{
	{"summary.csv", Study.writeSummaries},
	{"differences.csv", Study.writeDifferences},
	{"overall.csv", Study.writeOverall},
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

// WriteFiles writes every report to the study's folder.
func (r Study) WriteFiles() error {
	for _, file := range files {
		if err := dataset.WriteFile(filepath.Join(r.Dir, file.name), func(w io.Writer) error { return file.write(r, w) }); err != nil {
			return err
		}
	}
	return nil
}

// WriteText writes the tables for a terminal.
func (r Study) WriteText(w io.Writer) error {
	return r.writeTables(w, tabular.Printable(r.Manifest.Title)+"\n"+r.caption()+"\n", tabular.Table.WriteText)
}

// WriteMarkdown writes the tables in GitHub's Markdown.
func (r Study) WriteMarkdown(w io.Writer) error {
	return r.writeTables(w, "# "+tabular.Markdown(r.Manifest.Title)+"\n\n"+r.caption()+"\n", tabular.Table.WriteMarkdown)
}

// WriteLaTeX writes the tables as floats.
func (r Study) WriteLaTeX(w io.Writer) error {
	if _, err := io.WriteString(w, "% "+r.caption()+` Needs \usepackage{booktabs}.`+"\n"); err != nil {
		return err
	}
	return tabular.WriteLaTeX(w, r.tables()...)
}

func (r Study) writeTables(w io.Writer, heading string, write func(tabular.Table, io.Writer) error) error {
	if _, err := io.WriteString(w, heading); err != nil {
		return err
	}
	for _, t := range r.tables() {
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
func (r Study) tables() []tabular.Table {
	tables := slices.Concat(r.errorTables(), r.comparisonTables(), []tabular.Table{r.overallTable(r.overall()), r.failureTable()})
	return slices.DeleteFunc(tables, func(t tabular.Table) bool { return len(t.Rows) == 0 })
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
	mean := r.ifRepeated("Mean ± standard error of the trials. ")
	switch r.Manifest.Metric {
	case folder.HiddenRMSE:
		return metricWords{"RMSE", "RMSE of the hidden values", mean + "Each scenario is in its own units."}
	case folder.HiddenMAE:
		return metricWords{"MAE", "Mean absolute error of the hidden values", mean + "Each scenario is in its own units."}
	}
	return metricWords{"MSE", "Mean squared error", mean + "It is over all values, observed or hidden."}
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
