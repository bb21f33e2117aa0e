package baseline

import (
	"context"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/methods/interpolate"
	"github.com/graft-gsp/graft/pipeline/methods/joint"
	"github.com/graft-gsp/graft/pipeline/methods/knn"
	"github.com/graft-gsp/graft/pipeline/methods/kriging"
	"github.com/graft-gsp/graft/pipeline/methods/lowrank"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
)

// Kriging is simple kriging by distance along the graph.
type Kriging = kriging.Method

// Linear fills each gap along the straight line between the node's nearest values in time, and holds the first and
// last value beyond them.
//
// Like Seasonal, KNN, LowRank and Joint, it leaves observed values as they are, and answers a node without any value by
// Tikhonov. Its model holds the latest rows that it was fitted on, and fills new rows together with those.
type Linear struct{}

// Fit implements pipeline.Method.
func (Linear) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	return withGraph(interpolate.Linear{}).Fit(ctx, task)
}

// Seasonal fills each gap with the node's mean cycle, plus a straight line through its departures from that.
type Seasonal struct {
	// Period is the number of steps in a cycle. Zero finds it, or none.
	Period int
}

func (s Seasonal) method() interpolate.Seasonal {
	return interpolate.Seasonal{Periods: periods(s.Period)}
}

// Fit implements pipeline.Method.
func (s Seasonal) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	return withGraph(s.method()).Fit(ctx, task)
}

// KNN fills each gap from the snapshots that are nearest on the nodes which both have (Troyanskaya and others,
// "Missing value estimation methods for DNA microarrays", 2001).
type KNN struct {
	// Neighbours is the number of snapshots that are averaged. Zero is 10.
	Neighbours int
}

func (k KNN) method() knn.Method {
	return knn.Method{Neighbours: k.Neighbours}
}

// Fit implements pipeline.Method.
func (k KNN) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	return withGraph(k.method()).Fit(ctx, task)
}

// LowRank completes the array of cycle × phase × node, such as day × time of day × node, as one of low rank.
type LowRank struct {
	// Period is the number of steps in a cycle. Zero finds it, or none.
	Period int
	// Passes is the number of iterations. Zero chooses it.
	Passes int
}

func (l LowRank) method() lowrank.Method {
	return lowrank.Method{Periods: periods(l.Period), Passes: l.Passes}
}

// Fit implements pipeline.Method.
func (l LowRank) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	return withGraph(onTimetable(l.method(), l.Period)).Fit(ctx, task)
}

// Joint is the Wiener filter in time and over nodes: each band of frequencies in time has its own covariance
// between the nodes, with the graph's as its prior.
type Joint struct {
	// Period is the number of steps in a cycle. Zero finds the cycles, or none.
	Period int
	// Passes is the number of iterations. Zero chooses it.
	Passes int
}

func (j Joint) method() joint.Method {
	return joint.Method{Periods: periods(j.Period), Passes: j.Passes}
}

// Fit implements pipeline.Method.
func (j Joint) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	return withGraph(onTimetable(j.method(), j.Period)).Fit(ctx, task)
}

func periods(period int) []int {
	if period == 0 {
		return nil
	}
	return []int{period}
}

// onTimetable spares a method the times that never have readings, unless its period, which counts those, is given.
func onTimetable(m pipeline.Method, period int) pipeline.Method {
	if period != 0 {
		return m
	}
	return timetable.Wrapper{}.Wrap(m)
}

func withGraph(m pipeline.Method) pipeline.Method {
	return unseen.Wrapper{Graph: Tikhonov{Strength: 0.01}}.Wrap(m)
}
