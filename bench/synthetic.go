package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// Synthetic is a scenario of independent stationary signals, on a graph that changes between the history
// and the present. Start from NewSynthetic: every field means what it says, zero included.
type Synthetic struct {
	Label string
	// Family gives the historical graph, which has Nodes nodes. FixedGraph makes a family of your own graph.
	Family graphgen.Family
	Nodes  int
	// Change gives the current graph. Nil leaves it as it was.
	Change graphgen.Change

	HistoryPSD, CurrentPSD graphgen.PSD
	// HistoryRows may be zero, for a task without history.
	HistoryRows, CurrentRows int

	Degradation Degradation
	// Missing is the probability that a node, a value or a measurement is lost.
	Missing       float64
	NoiseVariance float64
	// HideNoise leaves the methods to estimate the noise variance.
	HideNoise bool
	// Gaps, if set, hides some of the noisy readings in place of Degradation and Missing. It must keep the task's graph and rows.
	Gaps crossval.Pattern
	// Faults, if set, spoils some of the current readings.
	Faults Spoiler

	// Pairing, if set, stands for the name in the seeds of a study's trials, so that scenarios with the same one share their
	// draws. Those are then nested: more rows, a larger change or a higher Missing extend the case of a lesser setting.
	Pairing string
}

// NewSynthetic returns the setting of the paper's experiment on a sensor graph, with no change of topology.
func NewSynthetic(label string) Synthetic {
	return Synthetic{
		Label: label, Family: graphgen.Sensor{}, Nodes: 100,
		HistoryPSD: graphgen.Linear{}, CurrentPSD: graphgen.Inverse{}, HistoryRows: 2000, CurrentRows: 1000,
		Degradation: Outage, Missing: 0.3, NoiseVariance: 0.1,
	}
}

// Name implements Scenario.
func (s Synthetic) Name() string { return s.Label }

func (s Synthetic) nodes() int { return s.Nodes }

// Validate reports a setting that is missing or out of range, or a case that would not fit in memory.
func (s Synthetic) Validate() error {
	var fault string
	switch {
	case s.Family == nil || s.CurrentPSD == nil || (s.HistoryPSD == nil && s.HistoryRows > 0):
		fault = "it needs a graph family and a PSD for each period"
	case s.Nodes < 1:
		fault = fmt.Sprintf("it has %d nodes", s.Nodes)
	case s.HistoryRows < 0 || s.CurrentRows < 1:
		fault = fmt.Sprintf("it has %d historical and %d current rows; the least are 0 and 1", s.HistoryRows, s.CurrentRows)
	case !slices.Contains(degradations, s.Degradation):
		fault = fmt.Sprintf("there is no degradation %q; choose from %q", s.Degradation, degradations)
	case !(s.Missing >= 0 && s.Missing < 1):
		fault = fmt.Sprintf("missing is %g; it must be at least 0 and below 1", s.Missing)
	case !(s.NoiseVariance >= 0) || math.IsInf(s.NoiseVariance, 0):
		fault = fmt.Sprintf("the noise variance is %g; it must be finite and not negative", s.NoiseVariance)
	}
	if fault != "" {
		return fmt.Errorf("%w: %s", ErrInvalidStudy, fault)
	}
	if err := checkSpoiler(s.Faults); err != nil {
		return err
	}
	rows := float64(s.HistoryRows) + 3*float64(s.CurrentRows)
	if s.Degradation.mixes() {
		rows += float64(s.Nodes)
	}
	// Asking the system costs more than a small case does.
	if bytes := 8 * rows * float64(s.Nodes); bytes > 64<<20 {
		if err := memory.Check(bytes); err != nil {
			return fmt.Errorf("%w: %w", ErrInvalidStudy, err)
		}
	}
	return nil
}

// Draw implements Scenario.
func (s Synthetic) Draw(ctx context.Context, seed uint64) (*Case, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	c := new(Case)
	if err := s.fill(ctx, c, seed); err != nil {
		return nil, err
	}
	return c, nil
}

func (s Synthetic) fill(ctx context.Context, c *Case, seed uint64) error {
	rng := s.streams(seed, 0x6772616674)
	before, after, err := s.networks(ctx, rng)
	if err != nil {
		return err
	}
	if err := c.decompose(ctx, before.Graph, after.Graph); err != nil {
		return err
	}
	c.Points, c.Task.Graph, c.Task.Seed = after.Points, after.Graph, rng.task.Uint64()
	if !s.HideNoise {
		c.Task.NoiseVariance = new(s.NoiseVariance)
	}

	present, err := graphgen.Stationary{PSD: s.CurrentPSD}.On(ctx, after.Graph)
	if err != nil {
		return err
	}
	c.Truth = c.allocate(s.CurrentRows, after.Graph.Len()).Dense()
	if err := present.DrawTo(ctx, c.Truth, rng.signals); err != nil {
		return err
	}
	if err := s.observe(c, rng); err != nil {
		return err
	}
	if err := c.spoil(s.Faults, seed); err != nil {
		return err
	}
	c.Power, c.Oracle = present.Power().At, stationaryOracle{present.Power(), s.NoiseVariance}
	if s.HistoryRows == 0 {
		return nil
	}

	past, err := graphgen.Stationary{PSD: s.HistoryPSD}.On(ctx, before.Graph)
	if err != nil {
		return err
	}
	history := c.allocate(s.HistoryRows, before.Graph.Len()).Dense()
	c.Task.HistoryGraph, c.Task.History = before.Graph, history
	if c.Task.Degradation == nil && max(before.Graph.Len(), after.Graph.Len()) <= largestDecomposed {
		c.LogRatio = func(ctx context.Context) ([]float64, error) {
			return stationaryLogRatio(ctx, c.Task, past.Power(), present.Power(), s.NoiseVariance)
		}
	}
	return past.DrawTo(ctx, history, rng.history)
}

func (s Synthetic) networks(ctx context.Context, rng streams) (before, after graphgen.Network, err error) {
	if before, err = s.Family.Generate(ctx, s.Nodes, rng.graph); err != nil {
		return before, after, err
	}
	if after = before; s.Change != nil {
		after, err = s.change(ctx, before, rng.change)
	}
	if err == nil && (before.Graph == nil || after.Graph == nil) {
		err = fmt.Errorf("%w: the family or the change gave no graph", gsp.ErrInvalidGraph)
	}
	return before, after, err
}

// FixedGraph is a family of one network, such as your own. A scenario's Nodes must be its number of nodes.
type FixedGraph graphgen.Network

// Generate implements graphgen.Family.
func (f FixedGraph) Generate(_ context.Context, nodes int, _ *rand.Rand) (graphgen.Network, error) {
	switch {
	case f.Graph == nil:
		return graphgen.Network{}, fmt.Errorf("%w: the fixed graph is nil", ErrInvalidStudy)
	case f.Graph.Len() != nodes:
		return graphgen.Network{}, fmt.Errorf("%w: the graph has %d nodes, not %d", ErrInvalidStudy, f.Graph.Len(), nodes)
	}
	return graphgen.Network(f), nil
}
