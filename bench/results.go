package bench

import (
	"context"
	"io"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/report"
	"github.com/graft-gsp/graft/bench/internal/stats"
)

// Results are the statistics of a finished study. They come from Study.Run, Merge or Open.
type Results struct {
	// Summaries has an entry for each scenario and method, in the study's order.
	Summaries []Summary

	folder folder.Folder
}

type (
	// Summary is one method's record in one scenario, with the columns of summary.csv as its fields. Score is
	// the mean of the study's Metric, and Versus finds the paired Difference from another method.
	Summary = stats.Summary
	// Difference is a method's Score less another's, paired by trial: its Mean, StdErr, and 95% interval from Low to High.
	Difference = stats.Difference
	// Overall compares the Methods across scenarios of any units, with the CriticalDifference of their mean ranks.
	Overall = stats.Overall
	// MethodOverall is one method's MeanRank, and its Ratio to the Baseline and to its BestRival in each scenario.
	MethodOverall = stats.MethodOverall
	// Ratio is the geometric Mean of a method's scores over a reference's, with its 95% interval from Low to High,
	// and the Wins, Ties and Losses.
	Ratio = stats.Ratio
	// Significance is the Statistic of a test over so many Scenarios, with its P value.
	Significance = stats.Significance
	// Pair is Wilcoxon's test of a Method Versus another, with its p-value after Holm's correction.
	Pair = stats.Pair
)

// Open reads the results of a finished study or shard, and changes nothing in its folder.
func Open(ctx context.Context, dir string) (*Results, error) {
	f, err := folder.Open(dir)
	if err != nil {
		return nil, err
	}
	tally := stats.NewTally(f.Manifest)
	if err := f.Replay(ctx, tally.Add); err != nil {
		return nil, err
	}
	return &Results{tally.Summaries(), f}, nil
}

// Merge joins the folders of a study's shards, and of methods that were run apart, into the folder that a single run
// would have written. Of a method that was run twice it keeps the rows in the first folder. Its error names every
// folder that is missing, unfinished, repeated or from another study.
func Merge(ctx context.Context, out string, dirs ...string) (*Results, error) {
	shards, err := folder.Gather(ctx, dirs)
	if err != nil {
		return nil, err
	}
	whole := folder.Whole(out, shards)
	unlock, err := whole.Claim(ctx, report.Files(), nil)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := whole.CopySamples(shards); err != nil {
		return nil, err
	}
	return finish(ctx, whole, shards, true)
}

// finish sorts the sources' trials into the folder, and writes the reports.
func finish(ctx context.Context, f folder.Folder, sources []folder.Folder, figures bool) (*Results, error) {
	tally := stats.NewTally(f.Manifest)
	if err := f.Sort(ctx, sources, tally.Add); err != nil {
		return nil, err
	}
	results := &Results{tally.Summaries(), f}
	if err := results.report().WriteFiles(ctx, figures); err != nil {
		return nil, err
	}
	return results, nil
}

// Summary finds a method's record in a scenario.
func (r *Results) Summary(scenario, method string) (Summary, bool) {
	i := slices.IndexFunc(r.Summaries, func(s Summary) bool { return s.Scenario == scenario && s.Method == method })
	if i < 0 {
		return Summary{}, false
	}
	return r.Summaries[i], true
}

// Failures counts the rows that hold an error, over all scenarios and methods.
func (r *Results) Failures() int { return report.Failures(r.Summaries) }

// Warnings says which methods have rows from another build than the one that last wrote to the folder.
func (r *Results) Warnings() []string {
	return report.Study{Folder: r.folder, Summaries: r.Summaries}.Warnings()
}

// Overall compares the methods across the scenarios.
func (r *Results) Overall() Overall { return stats.Across(r.folder.Manifest, r.Summaries) }

func (r *Results) report() report.Study {
	return report.Study{Folder: r.folder, Summaries: r.Summaries, Overall: r.Overall()}
}

// WriteText writes the study's tables for a terminal.
func (r *Results) WriteText(w io.Writer) error { return r.report().WriteText(w) }

// WriteMarkdown writes the study's tables in GitHub's Markdown.
func (r *Results) WriteMarkdown(w io.Writer) error { return r.report().WriteMarkdown(w) }

// WriteLaTeX writes the study's tables as floats, for a document that loads the booktabs package. If that loads graphicx
// too, and the folder's figures/ lies beside the file, the figures follow.
func (r *Results) WriteLaTeX(w io.Writer) error { return r.report().WriteLaTeX(w) }

// WriteHTML writes the study's tables and figures as one self-contained page.
func (r *Results) WriteHTML(w io.Writer) error { return r.report().WriteHTML(w) }
