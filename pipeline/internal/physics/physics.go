// Package physics holds the numerics of carrying a history from one graph to another. Where a graph filter
// makes the signal from sources, x = H(L)u, the sources outlive a change of the graph, so a snapshot x of the
// old graph becomes H(L_new) H(L_old)⁻¹ x. Package transfer is its public face.
package physics

import (
	"cmp"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/filter"
)

// Form is the operator that a filter is a function of.
type Form int

const (
	// Combinatorial is D - W.
	Combinatorial Form = iota
	// Normalised is I - D^(-1/2) W D^(-1/2).
	Normalised
	// RandomWalk is I - D⁻¹W, the operator of a spatial autoregression.
	RandomWalk
)

// Physics is the filter H that makes signals from sources. With t the frequency, in the old graph's mean degrees
// if the form is combinatorial, H is (t + Leak)^-Order, or exp(-Time·t) if Time is set.
type Physics struct {
	Form  Form    `json:"form,omitempty"`
	Leak  float64 `json:"leak,omitempty"`
	Order float64 `json:"order,omitempty"`
	Time  float64 `json:"time,omitempty"`
	// Held makes it a conserved flow whose steady nodes keep their values, and supply what the others draw. An edge
	// then carries weight·drop^Exponent, where zero stands for 1.
	Held     bool    `json:"held,omitempty"`
	Exponent float64 `json:"exponent,omitempty"`
	// Response, if set, is H instead, as a function of the old graph's frequencies.
	Response filter.Response `json:"-"`
	// sameUnits takes the new graph's weights as they are, even where most differ from the old ones by one factor.
	sameUnits bool
}

// String names the physics for a report.
func (p Physics) String() string {
	var name string
	switch {
	case p.Response != nil:
		return "the given filter"
	case p.exponent() != 1:
		name = fmt.Sprintf("a flow under a power law with exponent %.3g, as in pipes", p.Exponent)
	case p.Held:
		name = "a conserved flow between nodes that are held steady"
	case p.Time > 0:
		name = fmt.Sprintf("heat spreading for time %.3g", p.Time)
	case p.Leak == 0 && p.Order == 1:
		name = "a conserved flow, such as the DC power flow"
	default:
		name = fmt.Sprintf("diffusion with leak %.3g and order %.3g", p.Leak, p.Order)
	}
	return name + [...]string{Normalised: ", on the normalised Laplacian", RandomWalk: ", on the random-walk Laplacian"}[p.Form]
}

func (p Physics) exponent() float64 { return cmp.Or(p.Exponent, 1) }

// FirstOrder reports whether each edge carries a flow that depends on its own drop alone.
func (p Physics) FirstOrder() bool {
	return p.Form == Combinatorial && p.Order == 1 && p.Time == 0 && p.Response == nil
}

// Conserved reports whether it is a flow from which nothing leaks.
func (p Physics) Conserved() bool { return p.FirstOrder() && p.Leak == 0 }

// heatFloor is added to a heat kernel. Undoing the kernel itself would magnify the history's noise without limit.
const heatFloor = 0.003

// response is a physics put on one graph of a change.
type response struct {
	Physics
	// units divides this graph's frequencies to give the old graph's, and degree divides those to give t.
	units, degree float64
}

// at returns H. A pole at frequency zero counts as zero, as in a pseudo-inverse.
func (r response) at(frequency float64) float64 {
	var gain float64
	switch frequency /= r.units; {
	case r.Response != nil:
		gain = r.Response.At(frequency)
	case r.Time > 0:
		gain = math.Exp(-r.Time*frequency/r.degree) + heatFloor
	default:
		gain = math.Pow(frequency/r.degree+r.Leak, -r.Order)
	}
	if frequency == 0 && math.IsInf(gain, 0) {
		return 0
	}
	return gain
}

// floats reports whether the sources leave each island's level open, as they do the angles of a power grid.
func (r response) floats() bool { return r.Form != Normalised && r.at(0) == 0 }
