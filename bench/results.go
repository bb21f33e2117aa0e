package bench

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset"
)

// Results are the statistics of a finished study. They come from Study.Run, Merge or Open.
type Results struct {
	// Summaries has an entry for each scenario and method, in the study's order.
	Summaries []Summary

	manifest *manifest
	dir      string
}

// Summary is one method's record in one scenario. Means are over the trials in which it succeeded,
// and a figure that cannot be had is NaN.
type Summary struct {
	Scenario, Method string
	// Trials counts the successes, and Failures the rest.
	Trials, Failures int
	FirstFailure     string
	// MSE is the mean squared error over all nodes, and StdErr its standard error.
	MSE, StdErr float64
	// HiddenMSE is the mean squared error over the values that were not observed.
	HiddenMSE float64
	// OracleRatio is MSE over the oracle's, in the trials where both succeeded.
	OracleRatio float64
	// Coverage is the share of hidden values inside their 90% intervals, if the study asked for it.
	Coverage float64
	// Seconds is the time to fit and recover. It leaves out SharedSeconds, spent on the spectra that all methods may use.
	Seconds, SharedSeconds float64
	// Differences compares the method with each of the others.
	Differences []Difference
}

// Difference is a method's MSE less another's, paired over the trials in which both succeeded.
type Difference struct {
	Versus       string
	Trials       int
	Mean, StdErr float64
	// Low and High bound the 95% confidence interval of Mean, by Student's t.
	Low, High float64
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
func (r *Results) Failures() (count int) {
	for _, s := range r.Summaries {
		count += s.Failures
	}
	return count
}

// Versus finds the paired difference from another method.
func (s Summary) Versus(method string) (Difference, bool) {
	i := slices.IndexFunc(s.Differences, func(d Difference) bool { return d.Versus == method })
	if i < 0 {
		return Difference{}, false
	}
	return s.Differences[i], true
}

func (r *Results) writeSummaries(w io.Writer) error {
	const header = "scenario,method,trials,mse,stderr,failures,oracle_ratio,hidden_mse,coverage,seconds,shared_seconds"
	records := [][]string{strings.Split(header, ",")}
	for _, s := range r.Summaries {
		records = append(records, []string{
			dataset.EscapeCell(s.Scenario), dataset.EscapeCell(s.Method), strconv.Itoa(s.Trials), formatExact(s.MSE), formatExact(s.StdErr),
			strconv.Itoa(s.Failures), formatExact(s.OracleRatio), formatExact(s.HiddenMSE), formatExact(s.Coverage),
			formatSeconds(s.Seconds), formatSeconds(s.SharedSeconds),
		})
	}
	return csv.NewWriter(w).WriteAll(records)
}

func (r *Results) writeDifferences(w io.Writer) error {
	records := [][]string{strings.Split("scenario,method,versus,trials,difference,stderr,low95,high95", ",")}
	for _, s := range r.Summaries {
		for _, d := range s.Differences {
			records = append(records, []string{
				dataset.EscapeCell(s.Scenario), dataset.EscapeCell(s.Method), dataset.EscapeCell(d.Versus), strconv.Itoa(d.Trials),
				formatExact(d.Mean), formatExact(d.StdErr), formatExact(d.Low), formatExact(d.High),
			})
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
