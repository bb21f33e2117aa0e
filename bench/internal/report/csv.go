package report

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/dataset"
)

func (r Study) writeSummaries(w io.Writer) error {
	header, measures := slices.Clone(folder.SummaryColumns), r.measures()
	for _, name := range measures {
		header = append(header, dataset.EscapeCell(name))
	}
	grids := r.Manifest.GridColumns(header)
	records := [][]string{grids.Header}
	for _, s := range r.Summaries {
		record := []string{
			dataset.EscapeCell(s.Scenario), dataset.EscapeCell(s.Method), strconv.Itoa(s.Trials), folder.FormatExact(s.MSE), folder.FormatExact(s.StdErr),
			strconv.Itoa(s.Failures), folder.FormatExact(s.OracleRatio), folder.FormatExact(s.HiddenMSE), folder.FormatExact(s.Coverage),
			folder.FormatSeconds(s.Seconds), folder.FormatSeconds(s.SharedSeconds),
			folder.FormatExact(s.HiddenRMSE), folder.FormatExact(s.HiddenMAE), folder.FormatExact(s.IntervalScore),
			dataset.EscapeCell(string(r.Manifest.Metric)), folder.FormatExact(s.Score), folder.FormatExact(s.ScoreStdErr),
		}
		for _, name := range measures {
			record = append(record, folder.FormatExact(measureOf(s, name)))
		}
		records = append(records, grids.Append(record, s.Scenario, s.Method))
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (r Study) writeDifferences(w io.Writer) error {
	grids := r.Manifest.GridColumns(strings.Split("scenario,method,versus,trials,difference,stderr,low95,high95,metric", ","))
	records := [][]string{grids.Header}
	for _, s := range r.Summaries {
		for _, d := range s.Differences {
			records = append(records, grids.Append([]string{
				dataset.EscapeCell(s.Scenario), dataset.EscapeCell(s.Method), dataset.EscapeCell(d.Versus), strconv.Itoa(d.Trials),
				folder.FormatExact(d.Mean), folder.FormatExact(d.StdErr), folder.FormatExact(d.Low), folder.FormatExact(d.High), dataset.EscapeCell(string(r.Manifest.Metric)),
			}, s.Scenario, s.Method))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (r Study) writeOverall(w io.Writer) error {
	const header = "method,versus,ratio,low95,high95,scenarios,wins,ties,losses,mean_rank,critical_difference,metric"
	records, overall := [][]string{strings.Split(header, ",")}, r.Overall
	for _, m := range overall.Methods {
		for k, ratio := range []stats.Ratio{m.Baseline, m.BestRival} {
			records = append(records, []string{
				dataset.EscapeCell(m.Method), []string{"baseline", "best_rival"}[k], folder.FormatExact(ratio.Mean), folder.FormatExact(ratio.Low), folder.FormatExact(ratio.High),
				strconv.Itoa(ratio.Scenarios), strconv.Itoa(ratio.Wins), strconv.Itoa(ratio.Ties), strconv.Itoa(ratio.Losses),
				folder.FormatExact(m.MeanRank), folder.FormatExact(overall.CriticalDifference), dataset.EscapeCell(string(r.Manifest.Metric)),
			})
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (r Study) writeTests(w io.Writer) error {
	records := [][]string{strings.Split("test,method,versus,scenarios,statistic,p,p_holm,metric", ",")}
	add := func(test string, p stats.Pair) {
		records = append(records, []string{
			test, dataset.EscapeCell(p.Method), dataset.EscapeCell(p.Versus), strconv.Itoa(p.Scenarios),
			folder.FormatExact(p.Statistic), folder.FormatExact(p.P), folder.FormatExact(p.Holm), dataset.EscapeCell(string(r.Manifest.Metric)),
		})
	}
	if isFinite(r.Overall.Friedman.P) {
		add("friedman", stats.Pair{Significance: r.Overall.Friedman, Holm: math.NaN()})
	}
	for _, pair := range r.Overall.Pairs {
		add("wilcoxon", pair)
	}
	return csv.NewWriter(w).WriteAll(records)
}
