package physics

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Search is a set of physics to choose from, by the likelihood of the current values.
type Search struct {
	// Starts are tried first.
	Starts []Physics
	// FreeReach lets a start's leak, time or exponent move, and FreeOrder its order.
	FreeReach, FreeOrder bool
	// Optional leaves the history alone unless carrying it is clearly better.
	Optional bool
}

// AnyPhysics searches every built-in family. Its starts range from a change that is felt everywhere to one that
// is hardly felt next door, so that one of them is near enough to beat no transport wherever the graph matters.
func AnyPhysics() Search {
	return Search{
		Starts: []Physics{
			{Order: 1}, {Order: 1, Leak: 0.03}, {Order: 1, Leak: 0.3}, {Order: 1, Leak: 3}, {Order: 2, Leak: 0.2}, {Time: 1},
			{Form: Normalised, Order: 1, Leak: 0.2}, {Form: RandomWalk, Order: 1, Leak: 0.2}, {Order: 1, Held: true}, Pipes(0),
		},
		FreeReach: true, FreeOrder: true, Optional: true,
	}
}

// Pipes returns the power law with that exponent, or with that of Hazen and Williams for zero.
func Pipes(exponent float64) Physics {
	return Physics{Order: 1, Held: true, Exponent: cmp.Or(exponent, 1/1.852)}
}

const (
	// searchSteps is the most updates of the weights for each candidate.
	searchSteps = 10
	// smallLeak is where a leak begins to matter, in mean degrees.
	smallLeak = 0.003
)

// orders are those that a search may take.
var orders = []float64{0.5, 1, 1.5, 2, 3, 4}

// candidate is a physics that has been tried, with its fit and its penalised log-likelihood.
type candidate struct {
	Physics
	fit
	penalised float64
}

// chooser runs a search on one change.
type chooser struct {
	Search
	change   *change
	past     moments
	readings readings
	// wholeOrders keeps to the filters that sparse solves apply exactly.
	wholeOrders bool
	tried       []candidate
}

func byPenalised(a, b candidate) int { return cmp.Compare(a.penalised, b.penalised) }

func (c *chooser) best() candidate { return slices.MaxFunc(c.tried, byPenalised) }

// try scores some physics, side by side.
func (c *chooser) try(ctx context.Context, from weights, list ...Physics) error {
	scored := make([]candidate, len(list))
	err := dense.Parallel(ctx, len(list), 10*float64(len(list))*math.Pow(float64(c.change.new.Len()), 3), func(k int) error {
		p := list[k]
		f, err := newForecast(ctx, c.change, p, c.past)
		if err != nil {
			return err
		}
		defer f.release()
		// Real flows are only nearly linear, and a wrong law must not win by mimicking that. Without a steady node
		// nothing says that this is one, and the allowance would let a flow mimic a diffusion.
		if p.Conserved() && !c.change.trivial() && len(c.change.steady) > 0 {
			f.allowNonlinearity(p, f.complete(c.past.rows))
		}
		result := f.fit(c.readings, from, searchSteps)
		scored[k] = candidate{p, result, result.score - p.penalty()/c.readings.independentRows()}
		return nil
	})
	c.tried = append(c.tried, scored...)
	return err
}

// penalty is for complexity: the log-likelihood, over all rows, by which a physics must beat a conserved flow.
func (p Physics) penalty() float64 {
	const perTrait = 1.5 // between Akaike's 1 for a parameter and the 1.92 of a likelihood-ratio test at 5%
	traits := []bool{p.Leak > 0, p.Order != 1, p.Order != math.Round(p.Order), p.Form != Combinatorial, p.Time > 0, p.Held, p.exponent() != 1}
	penalty := perTrait * float64(len(slices.DeleteFunc(traits, func(has bool) bool { return !has })))
	if p.exponent() != 1 {
		// The laws of pipes have exponents from 0.5 to 0.57. One far above them more likely mimics a nearly linear flow.
		const spread = 0.03
		z := (p.Exponent - Pipes(0).Exponent) / spread
		penalty += z * z / 2
	}
	return penalty
}

// screen tries the starts, and forgets any earlier candidates.
func (c *chooser) screen(ctx context.Context) error {
	// To hold one node is only to measure from it, which the plain flow does too.
	list := slices.DeleteFunc(slices.Clone(c.Starts), func(p Physics) bool {
		return len(c.Starts) > 1 && p.Held && p.exponent() == 1 && len(c.change.steady) < 2
	})
	for _, p := range slices.Clone(list) {
		// All weights may really have changed, as they do with temperature.
		if p.sameUnits = true; c.change.units != 1 && p.Form == Combinatorial {
			list = append(list, p)
		}
	}
	c.tried = nil
	return c.try(ctx, firstWeights, list...)
}

// gain returns how much likelier a snapshot is under the best physics than with the history left as it is, in
// logarithms. Both get the same variance components, or a filter could win merely as a good prior for the covariance.
func (c *chooser) gain(ctx context.Context) (float64, error) {
	best := c.best()
	f, err := newForecast(ctx, c.change.undone(), best.Physics, c.past)
	if err != nil {
		return 0, err
	}
	defer f.release()
	return best.score - f.fit(c.readings.onOld(c.change), warm(best.weights), finalSteps).score, nil
}

// clearGain is the gain of log-likelihood that transport must bring: 6 over all rows, which chance seldom gives, plus
// 0.04 for each value, which is what errors that are 4% smaller give. A network with a steady node, whose sources
// drift as those of a conserved flow do, has shown its physics already: there any gain will do, for the meters may
// hardly see a change that matters elsewhere.
func (c *chooser) clearGain() float64 {
	if len(c.tried) > 0 && len(c.change.steady) > 0 && c.best().Conserved() {
		return 0
	}
	return 6/c.readings.independentRows() + 0.04*c.readings.perRow()
}

// refine finds the best reach for each family that is within the margin of the best, and then for neighbouring orders.
func (c *chooser) refine(ctx context.Context, margin float64) error {
	if !c.FreeReach {
		return nil
	}
	starts := slices.SortedStableFunc(slices.Values(c.tried), func(a, b candidate) int { return byPenalised(b, a) })
	for k, start := range starts {
		if !slices.ContainsFunc(starts[:k], start.related) {
			if err := c.climb(ctx, start, margin); err != nil {
				return err
			}
		}
	}
	for moved := c.FreeOrder; moved; {
		best := c.best()
		for _, p := range c.otherOrders(best.Physics) {
			next := candidate{Physics: p}
			if slices.ContainsFunc(c.tried, func(other candidate) bool { return next.related(other) && math.Abs(other.reach()-p.reach()) < 0.5 }) {
				continue
			}
			if err := cmp.Or(c.try(ctx, warm(best.weights), p), c.climb(ctx, next, margin)); err != nil {
				return err
			}
		}
		moved = !c.best().related(best)
	}
	return nil
}

// related reports whether two candidates differ only in their reach.
func (c candidate) related(other candidate) bool {
	return c.Form == other.Form && c.Order == other.Order && c.sameUnits == other.sameUnits &&
		c.Held == other.Held && (c.Exponent == 0) == (other.Exponent == 0)
}

func (c *chooser) otherOrders(p Physics) (others []Physics) {
	allowed := slices.DeleteFunc(slices.Clone(orders), func(order float64) bool { return c.wholeOrders && order != math.Round(order) })
	at := slices.Index(allowed, p.Order)
	for _, k := range []int{at - 1, at + 1} {
		if other := p; at >= 0 && !p.Held && k >= 0 && k < len(allowed) {
			// A higher order reaches further, so it needs more leak to have a like effect.
			growth := allowed[k] / p.Order
			other.Order, other.Leak = allowed[k], p.Leak*(growth*growth)
			others = append(others, other)
		}
	}
	return others
}

// climb maximises a family's log-likelihood over its reach, by successive parabolic interpolation.
func (c *chooser) climb(ctx context.Context, member candidate, margin float64) error {
	const mostSteps = 7 // each costs N³; a few strides bracket the peak, and the rest close in on it
	for range mostSteps {
		family := slices.DeleteFunc(slices.Clone(c.tried), func(other candidate) bool { return !member.related(other) })
		if len(family) == 0 || (member.Held && member.Exponent == 0) {
			return nil
		}
		slices.SortStableFunc(family, func(a, b candidate) int { return cmp.Compare(a.reach(), b.reach()) })
		top := 0
		for k := range family {
			if family[k].penalised > family[top].penalised {
				top = k
			}
		}
		next, predicted := nextReach(family, top)
		p := family[top].withReach(next)
		// A gain of log-likelihood below a fifth of the penalty for a trait, or a step of 2% in the leak, is not worth a fit.
		const leastGain, leastStep = 0.3, 0.02
		if family[top].penalised+min(2*predicted, margin) < c.best().penalised || predicted < leastGain/c.readings.independentRows() ||
			slices.ContainsFunc(family, func(other candidate) bool { return math.Abs(other.reach()-p.reach()) < leastStep }) {
			return nil
		}
		if err := c.try(ctx, warm(family[top].weights), p); err != nil {
			return err
		}
	}
	return nil
}

// nextReach returns where to try next in a family that is sorted by reach, and the gain that is predicted there.
func nextReach(family []candidate, top int) (reach, predicted float64) {
	const stride = 1.1 // triples the leak, so two strides span the distance between starts
	best := family[top]
	switch {
	case top == 0 && len(family) > 1 && best.withReach(best.reach()-stride).reach() == best.reach():
		// There is nothing further down, so look between this and the next, once.
		if gap := family[1].reach() - best.reach(); gap > 1.3*stride {
			return best.reach() + gap/2, math.Inf(1)
		}
		return best.reach(), 0
	case top == len(family)-1 && (top > 0 || best.Leak == 0):
		return best.reach() + stride, math.Inf(1)
	case top == 0:
		return best.reach() - stride, math.Inf(1)
	}
	below, above := best.reach()-family[top-1].reach(), family[top+1].reach()-best.reach()
	rise, fall := (best.penalised-family[top-1].penalised)/below, (best.penalised-family[top+1].penalised)/above
	curvature := (rise + fall) / (below + above)
	if !(curvature > 0) || math.IsInf(curvature, 0) {
		return best.reach(), 0
	}
	step := (rise*above - fall*below) / (below + above) / (2 * curvature)
	// A peak is sharper than a parabola through distant points, so a wide side is still worth a look.
	if wide := max(below, above); wide > stride/2 && math.Abs(step) < wide/4 {
		if wide > 2*min(below, above) {
			step = above - below
		}
		step = math.Copysign(wide/4, step)
	}
	return best.reach() + step, curvature * step * step
}

// exponentScale makes a stride change an exponent by 7%, which is from one law of pipes to the next.
const exponentScale = 16

// reach is the coordinate in which a search moves the leak, the time or the exponent.
func (p Physics) reach() float64 {
	if p.Held {
		return exponentScale * math.Log(p.exponent())
	}
	if p.Time > 0 {
		return 2 * math.Log(p.Time)
	}
	return math.Log(p.Leak + smallLeak)
}

func (p Physics) withReach(reach float64) Physics {
	const mostLeak, mostTime = 20, 20 // beyond these, a change is hardly felt next door, or heat has spread evenly
	if p.Held {
		const least, most = 0.4, 0.9 // turbulent flow has 0.5, and laminar flow, which is tried by itself, 1
		p.Exponent = min(max(math.Exp(reach/exponentScale), least), most)
		return p
	}
	if p.Time > 0 {
		p.Time = min(math.Exp(reach/2), mostTime)
		return p
	}
	if p.Leak = min(math.Exp(reach)-smallLeak, mostLeak); p.Leak < smallLeak/10 {
		p.Leak = 0
	}
	if p.Form != Combinatorial {
		p.Leak = max(p.Leak, smallLeak)
	}
	return p
}

// warm returns weights to start a neighbour's fit from: high enough that they can grow in a few steps.
func warm(w weights) weights {
	for k := range w {
		w[k] = max(w[k], firstWeights[k]/30)
	}
	return w
}
