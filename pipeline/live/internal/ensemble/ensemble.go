// Package ensemble fills rows as they come, from earlier ones, with a blend of Kalman filters that learn as they go.
//
// All filters run twice: on the rows, and in a rehearsal from which further readings are hidden, in the pattern of the
// real gaps. The errors on those set the blend's weights and the width of its intervals.
//
// Channels are expected to have about mean 0 and variance 1.
package ensemble

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
)

// Layout is what is fixed of an ensemble.
type Layout struct {
	// Centres has each channel's distance from a floor that it never goes under, or 0 if it has none.
	Centres []float64 `json:"centres"`
	// Cycle and LongCycle are in slots. Both are zero, or the second is a multiple of the first.
	Cycle     int     `json:"cycle"`
	LongCycle int     `json:"long_cycle"`
	Groups    []Group `json:"groups"`
}

// Estimates are means and variances of a row's channels.
type Estimates struct{ Mean, Variance []float64 }

// NoEstimates returns those that say nothing of that many channels.
func NoEstimates(n int) Estimates {
	return Estimates{slices.Repeat([]float64{math.NaN()}, n), make([]float64, n)}
}

// Ensemble is not safe for concurrent use. A row goes through MoveTo, optionally Surprises, and Step.
type Ensemble struct {
	groups []*group
	slot   int
	answer Estimates
	// gaps has 1 for each gap of the latest rows, in a ring. share is the running share of gaps.
	gaps        dense.Matrix
	rows, share *float64
}

// New returns an ensemble that has seen nothing, and keeps what it learns in an arena.
func New(l Layout, a *Arena) *Ensemble {
	n := len(l.Centres)
	e := &Ensemble{answer: NoEstimates(n), gaps: a.matrix(replayAfter, n), rows: a.Float(), share: a.Float()}
	for _, channels := range l.Groups {
		e.groups = append(e.groups, newGroup(l, channels, a))
	}
	return e
}

// Prime shows the ensemble rows, with their slots, that it is about to be given one by one from first on. The result is
// to be called after those.
func (e *Ensemble) Prime(r timeline.Record, first int) (done func()) {
	for _, g := range e.groups {
		own := timeline.Record{Times: r.Times, Values: dense.New(r.Values.Rows, len(g.Channels))}
		dense.Gather(own.Values, r.Values, nil, g.Channels)
		g.real.past.prime(own, first)
		g.rehearsal.past.prime(own, first)
	}
	return func() {
		for _, g := range e.groups {
			g.real.past.primed, g.rehearsal.past.primed = nil, nil
		}
	}
}

// MoveTo starts on the row of a slot.
func (e *Ensemble) MoveTo(slot int) {
	e.slot = slot
	for _, g := range e.groups {
		g.real.past.moveTo(slot)
		g.rehearsal.past.moveTo(slot)
	}
}

// each works on the groups side by side. A row is short work, so it is never left half done.
func (e *Ensemble) each(work func(*group)) {
	const groupCost = 1e7
	_ = dense.Parallel(context.Background(), len(e.groups), groupCost*float64(len(e.groups)), func(k int) error {
		work(e.groups[k])
		return nil
	})
}

// Surprises returns for each reading its squared error, in variances, given earlier rows and the readings that are within
// their limits. It is relative to that of the row's other readings, where those are surprising too.
func (e *Ensemble) Surprises(row, limits []float64) []float64 {
	all := make([]float64, len(row))
	e.each(func(g *group) {
		own := g.real.filters[judge].surprises(g.own(g.row, row), g.real.past.covariates, g.own(g.shown, limits), &g.work)
		for k, c := range g.Channels[:g.Core] {
			all[c] = own[k]
		}
	})
	return all
}

// Step takes the row and its Rehearsal, and a guest member's estimates of each. It returns the row filled, with
// variances at its gaps. That is valid until the next call.
func (e *Ensemble) Step(row, shown []float64, guests [2]Estimates) Estimates {
	e.each(func(g *group) {
		g.step(e.slot, row, shown, guests)
		for k, c := range g.Channels[:g.Core] {
			e.answer.Mean[c], e.answer.Variance[c] = g.real.blend.Mean[k], g.real.blend.Variance[k]
		}
	})
	e.noteGaps(row)
	return e.answer
}
