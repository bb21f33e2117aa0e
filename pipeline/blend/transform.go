package blend

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Transform evens out the spread of skewed or counted values, whose large ones vary most.
type Transform int

// The transforms.
const (
	// ChooseTransform lets held-out values decide, member by member, where the values are skewed and never negative.
	ChooseTransform Transform = iota
	NoTransform
	// SquareRoot keeps the sign of a negative value.
	SquareRoot
)

func rootsOf(task method.Task) method.Task {
	task.Current, task.History, task.HistoryObserved = roots(task.Current), roots(task.History), roots(task.HistoryObserved)
	task.NoiseVariance, task.Forecast = nil, nil
	return task
}

// skewed reports whether the values are never negative and vary by a fair share of their size. Otherwise a
// square root is undefined, or too near a straight line to matter.
func skewed(j *job.Job) bool {
	const leastVariation = 0.25
	for _, values := range []dense.Matrix{j.History, j.Current} {
		for r := range values.Rows {
			if slices.ContainsFunc(values.Row(r), func(v float64) bool { return v < 0 }) {
				return false
			}
		}
	}
	var variation, nodes float64
	for i, count := range j.Now.Count {
		if count > 1 && j.Now.Mean[i] > 0 {
			variation, nodes = variation+math.Sqrt(j.Now.Squares[i]/count)/j.Now.Mean[i], nodes+1
		}
	}
	return variation > leastVariation*nodes
}
