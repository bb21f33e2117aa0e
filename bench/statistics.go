package bench

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// moments is a running mean and variance, by Welford's recurrence. It skips NaN.
type moments struct {
	count          int
	centre, spread float64
}

func (m *moments) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	m.count++
	step := v - m.centre
	m.centre += step / float64(m.count)
	m.spread += step * (v - m.centre)
}

func (m *moments) mean() float64 {
	if m.count == 0 {
		return math.NaN()
	}
	return m.centre
}

func (m *moments) standardError() float64 {
	if m.count < 2 {
		return math.NaN()
	}
	return math.Sqrt(m.spread / float64(m.count-1) / float64(m.count))
}

// margin95 is the half-width of Student's 95% confidence interval for a mean of count values.
func margin95(standardError float64, count int) float64 {
	if count < 2 {
		return math.NaN()
	}
	return standardError * distuv.StudentsT{Sigma: 1, Nu: float64(count - 1)}.Quantile(0.975)
}

// methodTally gathers one method's rows in one scenario.
type methodTally struct {
	mse, hiddenMSE, coverage, seconds, shared moments
	// besideOracle and oracle are the two methods' errors over the trials in which both succeeded.
	besideOracle, oracle moments
	// versus holds the paired difference from each method.
	versus       []moments
	failures     int
	firstFailure string
}

// tally summarises a stream of trials in constant memory. Given them in canonical order, it is repeatable to the last bit.
type tally struct {
	manifest *manifest
	oracle   int
	cells    []methodTally
}

func newTally(m *manifest) *tally {
	cells := make([]methodTally, len(m.Scenarios)*len(m.Methods))
	for i := range cells {
		cells[i].versus = make([]moments, len(m.Methods))
	}
	return &tally{manifest: m, oracle: slices.Index(m.Methods, m.Oracle), cells: cells}
}

func (y *tally) add(t trial) {
	cells := y.cells[t.position/y.manifest.Trials*len(t.rows):]
	for k, r := range t.rows {
		cell := &cells[k]
		if r.failure != "" {
			if cell.failures++; cell.failures == 1 {
				cell.firstFailure = r.failure
			}
			continue
		}
		cell.mse.add(r.mse)
		cell.hiddenMSE.add(r.hiddenMSE)
		cell.coverage.add(r.coverage)
		cell.seconds.add(r.seconds)
		cell.shared.add(r.shared)
		for other, o := range t.rows {
			cell.versus[other].add(r.mse - o.mse)
		}
		if y.oracle >= 0 && t.rows[y.oracle].failure == "" {
			cell.besideOracle.add(r.mse)
			cell.oracle.add(t.rows[y.oracle].mse)
		}
	}
}

func (y *tally) results(dir string) *Results {
	methods := y.manifest.Methods
	results := &Results{manifest: y.manifest, dir: dir}
	for i := range y.cells {
		cell := &y.cells[i]
		summary := Summary{
			Scenario: y.manifest.Scenarios[i/len(methods)].Name, Method: methods[i%len(methods)],
			Trials: cell.mse.count, Failures: cell.failures, FirstFailure: cell.firstFailure,
			MSE: cell.mse.mean(), StdErr: cell.mse.standardError(), HiddenMSE: cell.hiddenMSE.mean(),
			OracleRatio: math.NaN(), Coverage: cell.coverage.mean(),
			Seconds: cell.seconds.mean(), SharedSeconds: cell.shared.mean(),
		}
		if cell.oracle.mean() > 0 {
			summary.OracleRatio = cell.besideOracle.mean() / cell.oracle.mean()
		}
		for other, paired := range cell.versus {
			if other != i%len(methods) {
				mean, standardError := paired.mean(), paired.standardError()
				margin := margin95(standardError, paired.count)
				summary.Differences = append(summary.Differences, Difference{
					Versus: methods[other], Trials: paired.count,
					Mean: mean, StdErr: standardError, Low: mean - margin, High: mean + margin,
				})
			}
		}
		results.Summaries = append(results.Summaries, summary)
	}
	return results
}
