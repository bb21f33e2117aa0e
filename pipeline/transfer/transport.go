package transfer

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Transport rewrites a history as it would have been on the current graph. Where a filter makes the signal from
// sources, x = H(L)u, the sources outlive a change of the graph, and a snapshot x becomes H(L_c) H(L_h)⁻¹ x.
//
// Carry leaves the task's matrices unchanged, gives one result for one seed, and is safe for concurrent use.
type Transport interface {
	Carry(context.Context, method.Task) (Carried, error)
}

// Carried is the outcome of a Transport.
type Carried struct {
	// Task is the one to learn from. A history that was carried has the task's Graph for its HistoryGraph; otherwise
	// the task is as it was given.
	Task method.Task
	// Prior, if set, is what the carried history implies for a current snapshot, to be used with NoiseVariance.
	// It can hold what snapshots cannot: that the sources of an added node are unknown, for one.
	Prior         *wiener.Gaussian
	NoiseVariance float64
	// Detail says what was chosen, for the report.
	Detail string
}

// AnyPhysics chooses among Flow, Pipes, Diffusion and Heat by the likelihood of the current values, of which one
// snapshot is enough. It carries nothing unless that explains them clearly better than the history as it is.
type AnyPhysics struct{}

// Carry implements Transport.
func (AnyPhysics) Carry(ctx context.Context, t method.Task) (Carried, error) {
	return carry(ctx, t, physics.AnyPhysics(), nil)
}

// Flow is a conserved flow driven by differences of potential, H = L⁺: the angles of the DC power flow, the
// voltages of a resistor network, or the pressures of laminar flow in pipes.
type Flow struct{}

// Carry implements Transport.
func (Flow) Carry(ctx context.Context, t method.Task) (Carried, error) {
	return carry(ctx, t, physics.Search{Starts: []physics.Physics{{Order: 1}}}, nil)
}

// Pipes is a conserved flow under a power law: an edge carries weight·drop^Exponent, as water and gas do. Nodes whose
// history is steady, such as reservoirs, keep their values and supply what the others draw. An exponent of 1 is a
// linear flow between such nodes, which suits the voltage magnitudes of a grid with regulated buses.
type Pipes struct {
	// Exponent is chosen by the likelihood of the current values if it is zero. Hazen and Williams have 0.54 for
	// heads of water, and Weymouth 0.5 for squared pressures of gas.
	Exponent float64
}

// Validate reports an exponent outside 0.25 to 1.
func (p Pipes) Validate() error {
	if p.Exponent != 0 && !(p.Exponent >= 0.25 && p.Exponent <= 1) {
		return fmt.Errorf("%w: the transport's exponent is %g, outside 0.25 to 1", method.ErrInvalidSetting, p.Exponent)
	}
	return nil
}

// Carry implements Transport.
func (p Pipes) Carry(ctx context.Context, t method.Task) (Carried, error) {
	return carry(ctx, t, physics.Search{Starts: []physics.Physics{physics.Pipes(p.Exponent)}, FreeReach: p.Exponent == 0}, p.Validate())
}

// Diffusion is the steady state of a leaky diffusion, H = (L/d + Leak)^-Order. For the combinatorial Laplacian d is
// the historical graph's mean degree, and for the normalised one it is 1.
type Diffusion struct {
	// Leak is chosen by the likelihood of the current values if it is zero.
	Leak float64
	// Order is 1 by default.
	Order float64
}

// Validate reports a setting that is negative or not finite, or an order above 8.
func (d Diffusion) Validate() error {
	return cmp.Or(checkSetting("leak", d.Leak, math.MaxFloat64), checkSetting("order", d.Order, 8))
}

// Carry implements Transport.
func (d Diffusion) Carry(ctx context.Context, t method.Task) (Carried, error) {
	s := physics.Search{FreeReach: d.Leak == 0}
	for _, leak := range valueOr(d.Leak, 0.3, 0.03, 3) {
		s.Starts = append(s.Starts, physics.Physics{Form: physics.FormOf(t.Graph), Leak: leak, Order: cmp.Or(d.Order, 1)})
	}
	return carry(ctx, t, s, d.Validate())
}

// Heat is what a diffusion has made of its initial values after a while, H = exp(-Time·L/d), with d as for Diffusion.
type Heat struct {
	// Time is chosen by the likelihood of the current values if it is zero.
	Time float64
}

// Validate reports a time that is negative or not finite.
func (h Heat) Validate() error { return checkSetting("time", h.Time, math.MaxFloat64) }

// Carry implements Transport.
func (h Heat) Carry(ctx context.Context, t method.Task) (Carried, error) {
	s := physics.Search{FreeReach: h.Time == 0}
	for _, time := range valueOr(h.Time, 0.5, 0.1, 2) {
		s.Starts = append(s.Starts, physics.Physics{Form: physics.FormOf(t.Graph), Time: time})
	}
	return carry(ctx, t, s, h.Validate())
}

// Physics is a filter of your own.
type Physics struct {
	// Response is H, at the frequencies of the graph's Laplacian in the units of the historical weights. If it is zero
	// or infinite at frequency zero, the level of each island is left open, and is fixed as it was in the history.
	Response filter.Response
}

// Validate reports a missing response.
func (p Physics) Validate() error {
	if f, ok := p.Response.(filter.ResponseFunc); p.Response == nil || (ok && f == nil) {
		return fmt.Errorf("%w: the transport's response is nil", method.ErrInvalidSetting)
	}
	return nil
}

// Carry implements Transport.
func (p Physics) Carry(ctx context.Context, t method.Task) (Carried, error) {
	return carry(ctx, t, physics.Search{Starts: []physics.Physics{{Form: physics.FormOf(t.Graph), Response: p.Response}}}, p.Validate())
}

func carry(ctx context.Context, t method.Task, s physics.Search, invalid error) (Carried, error) {
	if err := cmp.Or(invalid, ctx.Err(), t.Validate()); err != nil {
		return Carried{}, err
	}
	result, err := s.Carry(ctx, t)
	if err != nil {
		return Carried{}, err
	}
	if result.History.Rows > 0 {
		// What the sensors saw of the old graph is no view of the carried history.
		t.HistoryGraph, t.History, t.HistoryObserved = t.Graph, result.History.Dense(), nil
		t.HistoryExtra = t.HistoryExtra.WithLog(nil)
	}
	return Carried{Task: t, Prior: result.Prior, NoiseVariance: result.NoiseVariance, Detail: result.Detail}, nil
}

func valueOr(value float64, guesses ...float64) []float64 {
	if value != 0 {
		return []float64{value}
	}
	return guesses
}

func checkSetting(name string, value, most float64) error {
	if !(value >= 0 && value <= most) {
		return fmt.Errorf("%w: the transport's %s is %g, outside 0 to %.3g", method.ErrInvalidSetting, name, value, most)
	}
	return nil
}
