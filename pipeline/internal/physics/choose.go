package physics

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/method"
)

// choice is the outcome of a search.
type choice struct {
	// physics is nil for no transport, and why gives the evidence in words.
	physics *Physics
	why     string
	// history is the whole history with its gaps filled, if the search had to do that anyway.
	history *history
}

func (s Search) choose(ctx context.Context, whole *change, t method.Task, sparse bool) (choice, error) {
	if !s.Optional && len(s.Starts) == 1 && whole.units == 1 && !s.FreeReach {
		return choice{physics: &s.Starts[0]}, nil
	}
	c, h, err := s.newChooser(ctx, whole, t)
	switch {
	case err != nil:
		return choice{}, err
	case c == nil && s.Optional:
		return choice{why: "no node near the change has values in both periods"}, nil
	case c == nil:
		return choice{physics: &s.Starts[0]}, nil
	}
	c.wholeOrders = sparse
	none := choice{why: "no filter explains the current values clearly better than the history as it is"}
	gain, err := c.begin(ctx, h, screenPasses, screenFilling)
	if err != nil || (s.Optional && !(gain > c.clearGain()/3)) {
		return none, err
	}
	// Only now is it likely to pay to fill the gaps well.
	if !gaps.Complete(h.recorded) {
		if gain, err = c.begin(ctx, h, finalPasses, finalFilling); err != nil {
			return none, err
		}
	}
	start := c.best()
	if err := c.refine(ctx, max(gain/3, c.clearGain())); err != nil {
		return none, err
	}
	best := c.best()
	if best.score != start.score {
		gain, err = c.gain(ctx)
	}
	if err != nil || (s.Optional && !(gain > c.clearGain())) {
		return none, err
	}
	chosen := choice{physics: &best.Physics, why: fmt.Sprintf("that changes the log-likelihood of a current snapshot by %+.1f", gain)}
	if c.change == whole && dense.Of(t.History).Rows <= searchRows {
		chosen.history = h
	}
	return chosen, nil
}

// newChooser returns nil if there is nothing to compare filters on.
func (s Search) newChooser(ctx context.Context, whole *change, t method.Task) (*chooser, *history, error) {
	c := &chooser{Search: s, change: whole}
	current, sensors, recorded := dense.Of(t.Current), dense.Of(t.Degradation), dense.Of(t.History)
	oldNodes := count(whole.old.Len())
	if sensors.Rows > 0 {
		c.readings = pickReadings(current, sensors, nil, searchReadings)
	} else {
		var newNodes []int
		var err error
		if c.change, oldNodes, newNodes, err = whole.patch(); err != nil {
			return nil, nil, err
		}
		// The history as it is says nothing of added nodes, so only common ones make a fair test.
		c.readings = pickReadings(columns(current, newNodes), sensors, c.change.To, searchReadings)
	}
	if c.readings.values.Rows == 0 {
		return nil, nil, nil
	}
	h, err := newHistory(ctx, c.change.old.Graph, columns(spaced(recorded, searchRows), oldNodes))
	if err != nil || len(h.seen) == 0 {
		return nil, nil, err
	}
	return c, h, nil
}

// begin fills the history's gaps within those limits, tries the starts, and returns the best one's gain.
func (c *chooser) begin(ctx context.Context, h *history, passes int, budget float64) (gain float64, err error) {
	if err := h.improve(ctx, passes, budget); err != nil {
		return 0, err
	}
	if c.past, err = h.moments(ctx); err != nil {
		return 0, err
	}
	if err := c.screen(ctx); err != nil {
		return 0, err
	}
	return c.gain(ctx)
}
