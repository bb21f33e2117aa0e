package stats

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/folder"
)

// methodTally gathers one method's rows in one scenario.
type methodTally struct {
	score, mse, hiddenMSE, hiddenRMSE, hiddenMAE Moments
	coverage, intervalScore, seconds, shared     Moments
	// besideOracle and oracle are the two methods' scores over the trials in which both succeeded.
	besideOracle, oracle Moments
	// versus holds the paired difference from each method.
	versus       []Moments
	failures     int
	firstFailure string
	measures     map[string]*Moments
	builds       []string
}

// whole withholds a figure that rows of an earlier format lack, whose mean would pass for one over all.
func (cell *methodTally) whole(figure Moments) Moments {
	if figure.count < cell.mse.count && slices.Contains(cell.builds, "") {
		return Moments{}
	}
	return figure
}

// Tally summarises a stream of trials in constant memory. Given them in canonical order, it is repeatable to the last bit.
type Tally struct {
	manifest *folder.Manifest
	oracle   int
	cells    []methodTally
}

// NewTally returns an empty tally for a study.
func NewTally(m *folder.Manifest) *Tally {
	cells := make([]methodTally, len(m.Scenarios)*len(m.Methods))
	for i := range cells {
		cells[i].versus, cells[i].measures = make([]Moments, len(m.Methods)), make(map[string]*Moments)
	}
	return &Tally{manifest: m, oracle: slices.Index(m.Methods, m.Oracle), cells: cells}
}

// Add takes in a trial.
func (y *Tally) Add(t folder.Trial) {
	cells, score := y.cells[t.Position/y.manifest.Trials*len(t.Rows):], y.manifest.Metric.Of
	for k, r := range t.Rows {
		cell := &cells[k]
		if !slices.Contains(cell.builds, r.Build) {
			cell.builds = append(cell.builds, r.Build)
		}
		if r.Failure != "" {
			if cell.failures++; cell.failures == 1 {
				cell.firstFailure = r.Failure
			}
			continue
		}
		cell.score.Add(score(r))
		cell.mse.Add(r.MSE)
		cell.hiddenMSE.Add(r.HiddenMSE)
		cell.hiddenRMSE.Add(folder.HiddenRMSE.Of(r))
		cell.coverage.Add(r.Coverage)
		cell.seconds.Add(r.Seconds)
		cell.shared.Add(r.SharedSeconds)
		cell.hiddenMAE.Add(r.HiddenMAE)
		cell.intervalScore.Add(r.IntervalScore)
		for _, measure := range r.Measures {
			if cell.measures[measure.Name] == nil {
				cell.measures[measure.Name] = new(Moments)
			}
			cell.measures[measure.Name].Add(measure.Value)
		}
		for other, o := range t.Rows {
			cell.versus[other].Add(score(r) - score(o))
		}
		if y.oracle >= 0 && t.Rows[y.oracle].Failure == "" {
			cell.besideOracle.Add(score(r))
			cell.oracle.Add(score(t.Rows[y.oracle]))
		}
	}
}

// Summaries has an entry for each scenario and method, in the study's order.
func (y *Tally) Summaries() []Summary {
	methods, summaries := y.manifest.Methods, make([]Summary, len(y.cells))
	for i := range y.cells {
		cell := &y.cells[i]
		cell.score, cell.hiddenMAE, cell.intervalScore = cell.whole(cell.score), cell.whole(cell.hiddenMAE), cell.whole(cell.intervalScore)
		s := Summary{
			Scenario: y.manifest.Scenarios[i/len(methods)].Name, Method: methods[i%len(methods)],
			Trials: cell.mse.count, Failures: cell.failures, FirstFailure: cell.firstFailure,
			Score: cell.score.Mean(), ScoreStdErr: cell.score.StdErr(), MSE: cell.mse.Mean(), StdErr: cell.mse.StdErr(),
			HiddenMSE: cell.hiddenMSE.Mean(), HiddenRMSE: cell.hiddenRMSE.Mean(), HiddenMAE: cell.hiddenMAE.Mean(),
			OracleRatio: math.NaN(), Coverage: cell.coverage.Mean(), IntervalScore: cell.intervalScore.Mean(),
			Seconds: cell.seconds.Mean(), SharedSeconds: cell.shared.Mean(), Measures: make(map[string]float64), Builds: cell.builds,
		}
		for name, values := range cell.measures {
			if whole := cell.whole(*values); whole.count > 0 {
				s.Measures[name] = whole.Mean()
			}
		}
		if cell.oracle.Mean() > 0 {
			s.OracleRatio = cell.besideOracle.Mean() / cell.oracle.Mean()
		}
		for other, paired := range cell.versus {
			if other != i%len(methods) {
				mean, standardError := paired.Mean(), paired.StdErr()
				margin := Margin95(standardError, paired.count)
				s.Differences = append(s.Differences, Difference{
					Versus: methods[other], Trials: paired.count,
					Mean: mean, StdErr: standardError, Low: mean - margin, High: mean + margin,
				})
			}
		}
		summaries[i] = s
	}
	return summaries
}
