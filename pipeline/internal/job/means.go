package job

import (
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Measure summarises both periods and estimates the nodes' means. A history without a value counts as absent.
func (j *Job) Measure() error {
	j.Past = nodestats.None(j.HistoryGraph.Len())
	if j.History.Rows > 0 {
		j.Past = nodestats.Measure(j.History)
	}
	if j.Past.Empty() {
		j.History = dense.Matrix{}
	}
	j.Now = nodestats.Measure(j.Current)
	switch {
	case j.History.Rows == 0 && j.Now.Empty():
		return fmt.Errorf("%w: no value was observed", method.ErrInvalidTask)
	case !dense.AllFinite(j.Past.Squares) || !dense.AllFinite(j.Now.Squares):
		return fmt.Errorf("%w: the values are so large that their squares overflow", method.ErrInvalidTask)
	}
	if j.common = nodestats.CommonShare(j.Current, j.Now); j.History.Rows > 0 {
		// Each period counts by its rows, as it does in the means.
		share := float64(j.History.Rows) / float64(j.History.Rows+j.Current.Rows)
		j.common += share * (nodestats.CommonShare(j.History, j.Past) - j.common)
	}
	// Rows that SpaceEvenly has moved no longer match the task's weights.
	if given := dense.Of(j.Task.HistoryWeights); given.Rows > 0 && given.Rows == j.History.Rows {
		j.Reweigh(given.Clone().Data)
	} else {
		j.Means = j.MeansGiven(j.Now)
	}
	for i, seen := range j.Means.Seen {
		if !seen && j.Degradation.Rows == 0 {
			j.Report.Unseen = append(j.Report.Unseen, j.Graph.Node(i))
		}
	}
	return nil
}

// Reweigh lets a weight for each historical row reach the means, as far as the current values bear that out. Behind a
// degradation matrix they cannot, and the means stay.
func (j *Job) Reweigh(weights []float64) {
	if j.Weights = weights; !j.PlainMeans {
		// The weighted history is like the present, and has lost the common swings between regimes.
		j.Weighted, j.common = nodestats.MeasureWeighted(j.History, j.Past, weights), nodestats.CommonShare(j.Current, j.Now)
	}
	j.Means = j.MeansGiven(j.Now)
}

// MeansGiven estimates the nodes' means from the history and a summary of the current values.
func (j *Job) MeansGiven(now nodestats.Moments) nodestats.Means {
	n := j.Graph.Len()
	past := j.Past.Move(j.Alignment.From, j.Alignment.To, n)
	if j.Degradation.Rows == 0 {
		if j.Weighted.Count != nil {
			past = nodestats.Reweigh(j.Graph, past, j.Weighted.Move(j.Alignment.From, j.Alignment.To, n), now)
		}
		return nodestats.EstimateSharing(j.Graph, past, now, j.common)
	}
	if !past.Empty() {
		return nodestats.Estimate(j.Graph, past, nodestats.None(n))
	}
	// Seen only through M, the nodes share the one level that best explains the sensors' means.
	means := nodestats.Means{Mean: make([]float64, n), Seen: make([]bool, n)}
	for i := range means.Mean {
		means.Mean[i] = 1
	}
	var along, length, size float64
	for k, gain := range Degrade(j.Degradation, means.Mean) {
		along, length = along+now.Count[k]*gain*now.Mean[k], length+now.Count[k]*gain*gain
		size += now.Count[k] * dense.Dot(j.Degradation.Row(k), j.Degradation.Row(k))
	}
	if length <= 1e-12*size { // no more than rounding
		along, length = 0, 1 // M is blind to a constant
	}
	dense.Scale(means.Mean, along/length, means.Mean)
	return means
}

// Deviation returns the root mean square departure of both periods' values from their nodes' means.
// It is zero behind a degradation matrix.
func (j *Job) Deviation() float64 {
	if j.Degradation.Rows > 0 {
		return 0
	}
	return math.Sqrt(j.Past.Move(j.Alignment.From, j.Alignment.To, j.Graph.Len()).Merge(j.Now).Variance())
}
