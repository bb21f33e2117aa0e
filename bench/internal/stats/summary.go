package stats

import "slices"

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
	// OracleRatio is Score over the oracle's, in the trials where both succeeded.
	OracleRatio float64
	// Coverage is the share of hidden values inside their 90% intervals, if the study asked for it.
	Coverage float64
	// Seconds is the time to fit and recover. It leaves out SharedSeconds, spent on the spectra that all methods may use.
	Seconds, SharedSeconds float64
	// Differences compares the method with each of the others.
	Differences []Difference

	// Score is the mean of the study's metric, and ScoreStdErr its standard error.
	Score, ScoreStdErr float64
	// HiddenRMSE and HiddenMAE are the means of each trial's figure.
	HiddenRMSE, HiddenMAE float64
	// IntervalScore judges the intervals of Coverage by their width and their misses, as in crossval.Score.
	IntervalScore float64
	// Measures are the means of the named metrics and of the stages' scores, each over the trials that have it, by name.
	Measures map[string]float64
	// Builds are the IDs, in the folder's manifest, of the builds behind the rows. An empty one stands for rows from before they were recorded.
	Builds []string
}

// Difference is a method's Score less another's, paired over the trials in which both succeeded.
type Difference struct {
	Versus       string
	Trials       int
	Mean, StdErr float64
	// Low and High bound the 95% confidence interval of Mean, by Student's t.
	Low, High float64
}

// Versus finds the paired difference from another method.
func (s Summary) Versus(method string) (Difference, bool) {
	i := slices.IndexFunc(s.Differences, func(d Difference) bool { return d.Versus == method })
	if i < 0 {
		return Difference{}, false
	}
	return s.Differences[i], true
}
