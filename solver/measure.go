package solver

import (
	"fmt"
	"math"
)

// Evaluate measures a point and its multipliers as the solvers of this package do. It fills in X, Y,
// the objective, the residuals and the gap, and leaves the verdict to the caller.
func (p Problem) Evaluate(x, y []float64) (Result, error) {
	compiled, err := p.compile()
	if err != nil {
		return Result{}, err
	}
	if len(x) != compiled.n || len(y) != compiled.m {
		return Result{}, fmt.Errorf("%w: it has %d unknowns and %d constraints, but x has %d values and y %d",
			ErrInvalidProblem, compiled.n, compiled.m, len(x), len(y))
	}
	if firstNonFinite(x) >= 0 || firstNonFinite(y) >= 0 {
		return Result{}, fmt.Errorf("%w: x or y holds a value that is not finite", ErrInvalidProblem)
	}
	return newGauge(compiled).measure(x, y, 0).result(x, y), nil
}

// measures say how near a point is to optimal.
type measures struct {
	objective, primal, dual, gap float64
	// worst is the largest of the last three, with an allowance for the rounding of whoever checks them.
	worst float64
}

func (m measures) result(x, y []float64) Result {
	return Result{X: x, Y: y, Objective: m.objective, PrimalResidual: m.primal, DualResidual: m.dual, Gap: m.gap}
}

// gauge measures points in extended precision, so that cancellation cannot hide a residual.
type gauge struct {
	*program
	gradientSums []exactSum
}

func newGauge(p *program) gauge { return gauge{p, make([]exactSum, p.n)} }

// measure allows for the rounding that another order of summation could bring, up to the given amount,
// and always for twice what this order brought.
func (g gauge) measure(x, y []float64, allowance float64) (m measures) {
	note := func(residual float64, sum exactSum) {
		m.worst = max(m.worst, residual+max(min(allowance, 2*epsilon*sum.magnitude), 2*math.Sqrt(sum.variance)))
	}
	var gap, objective exactSum
	for j := range g.n {
		index, value := g.p.Row(j)
		px := exactDot(index, value, x)
		gap = gap.plus(x[j], px.high).plus(x[j], px.low).plus(x[j], g.q[j])
		objective = objective.plus(x[j], px.value()/2).plus(x[j], g.q[j])
		g.gradientSums[j] = px.plus(g.q[j], 1)
	}
	for i, multiplier := range y {
		index, value := g.a.Row(i)
		if multiplier != 0 {
			gap = gap.plus(multiplier, g.bound(i, multiplier))
			for k, j := range index {
				g.gradientSums[j] = g.gradientSums[j].plus(value[k], multiplier)
			}
		}
		rough, magnitude := g.a.RowProduct(i, x)
		if doubt := float64(len(index)) * epsilon * magnitude; rough-doubt >= g.lower[i] && rough+doubt <= g.upper[i] {
			continue
		}
		ax := exactDot(index, value, x)
		violation := max(0, (g.lower[i]-ax.high)-ax.low, (ax.high-g.upper[i])+ax.low)
		m.primal = max(m.primal, violation)
		note(violation, ax)
	}
	for _, sum := range g.gradientSums {
		m.dual = max(m.dual, math.Abs(sum.value()))
		note(math.Abs(sum.value()), sum)
	}
	m.objective, m.gap = objective.value(), math.Abs(gap.value())
	if math.IsInf(gap.magnitude, 0) {
		m.gap = math.Inf(1)
	}
	note(m.gap, gap)
	return m
}
