package shift

import (
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
)

// affine takes a usual value x to scale·x + offset.
type affine struct{ scale, offset float64 }

var identity = affine{scale: 1}

func (a affine) inverse() affine { return affine{1 / a.scale, -a.offset / a.scale} }

// of returns the image of some values, in a new matrix.
func (a affine) of(values dense.Matrix) dense.Matrix {
	values = values.Clone()
	for k, v := range values.Data {
		values.Data[k] = a.scale*v + a.offset
	}
	return values
}

// hypothesis is one account of how some rows came to differ from the usual ones.
type hypothesis struct {
	affine
	// freeScale says that the scale is one of a grid, and freeOffset that the offset is to be fitted.
	freeScale, freeOffset bool
	// units names the conversion, if it is a known one, as in "Fahrenheit is to Celsius".
	units string
}

// Each hypothesis starts with a cost, which is minus the logarithm of its odds against no shift.
const (
	// A known conversion has odds of about 1 in 7.
	conversionCost = 2
	// A fitted number has odds of about 1 in 30, which is its precision over its plausible range (Occam's factor).
	parameterCost = 3.5
)

func (h hypothesis) parameters() (count float64) {
	for _, free := range []bool{h.freeScale, h.freeOffset} {
		if free {
			count++
		}
	}
	return count
}

func (h hypothesis) priorCost() float64 {
	if h.parameters() == 0 && h.affine != identity {
		return conversionCost
	}
	// The logarithm of a free scale has a Cauchy distribution: seasons give small ones, and odd units any.
	return parameterCost*h.parameters() + math.Log1p(square(math.Log(h.scale)))
}

// hypotheses lists all but the identity.
func hypotheses() []hypothesis {
	list := []hypothesis{{affine: identity, freeOffset: true}}
	// Prefixes of units span nine powers of ten either way. The grid's steps are 5%.
	const decades, stepsPerDecade = 9, 48
	for k := -decades * stepsPerDecade; k <= decades*stepsPerDecade; k++ {
		a := affine{scale: math.Pow(10, float64(k)/stepsPerDecade)}
		if k != 0 && k%stepsPerDecade == 0 {
			list = append(list, hypothesis{affine: affine{scale: math.Pow10(k / stepsPerDecade)}})
		}
		list = append(list, hypothesis{affine: a, freeScale: true}, hypothesis{affine: a, freeScale: true, freeOffset: true})
	}
	// Temperatures have the only common units whose zeros differ.
	for _, c := range []struct {
		from, to string
		affine
	}{{"Celsius", "Fahrenheit", affine{1.8, 32}}, {"Celsius", "kelvin", affine{1, 273.15}}, {"kelvin", "Fahrenheit", affine{1.8, -459.67}}} {
		list = append(list, hypothesis{affine: c.affine, units: c.from + " is to " + c.to}, hypothesis{affine: c.inverse(), units: c.to + " is to " + c.from})
	}
	return list
}

// comparison is what some rows show at the nodes that a profile knows.
type comparison struct {
	nodes []node
	means []float64
	// logStepRatio is the median logarithm of the nodes' steps over their usual ones. It is NaN if there are none.
	logStepRatio float64
	// chance is how far the rows' common factor and steps may be from the usual, against those of a few rows.
	chance float64
}

func (p profile) compare(values dense.Matrix) comparison {
	const mostNodes = 200 // they fix two numbers far better than the model fits
	m, rowSteps := nodestats.Measure(values), steps(values)
	var shared []int
	for i, n := range p {
		if n.own > 0 && m.Count[i] > 0 {
			shared = append(shared, i)
		}
	}
	// A dozen rows may all be from one spell. More average out, but for the seasons.
	const spell, seasons = 12.0, 0.4
	c := comparison{logStepRatio: math.NaN(), chance: min(max(math.Sqrt(spell/float64(values.Rows)), seasons), 1)}
	taken := min(len(shared), mostNodes)
	var ratios []float64
	for k := range taken {
		i := shared[k*len(shared)/taken]
		c.nodes, c.means = append(c.nodes, p[i]), append(c.means, m.Mean[i])
		if p[i].step > 0 && rowSteps[i] > 0 {
			ratios = append(ratios, math.Log(rowSteps[i]/p[i].step))
		}
	}
	if len(ratios) > 0 {
		c.logStepRatio = median(ratios)
	}
	return c
}

// estimate is a hypothesis that has been fitted.
type estimate struct {
	hypothesis
	// cost is minus the logarithm of its posterior probability, up to a constant.
	cost float64
	// misfit is the size of the errors that it leaves at the nodes, in their own deviations.
	misfit float64
	nodes  int
}

// The errors have Student's distribution, so that neither a faulty node nor a rare event decides alone.
const (
	freedom = 4
	// A mean over some rows keeps about half the variance of one row. That guess counts as two nodes.
	usualMisfit, usualMisfitNodes = 0.7, 2
	// Steps in calm and in stormy spells commonly differ from the usual by a factor of two.
	stepSpread = math.Ln2
)

func square(x float64) float64 { return x * x }

func studentCost(z float64) float64 { return (freedom + 1) / 2.0 * math.Log1p(z*z/freedom) }

func studentWeight(z float64) float64 { return (freedom + 1) / (freedom + z*z) }

// fit finds the common factor, the misfit and any offset by iteratively reweighted least squares (Lange, Little and
// Taylor, "Robust statistical modeling using the t distribution", 1989).
func (c comparison) fit(h hypothesis) estimate {
	const passes = 15 // the cost is then settled to well under parameterCost
	n := float64(len(c.nodes))
	// Everything here is in the usual rows' unit.
	departure := func(k int) float64 { return (c.means[k]-h.offset)/h.scale - c.nodes[k].mean }
	var factor, offset, misfit float64
	residual := func(k int) float64 { return (departure(k) - offset - factor*c.nodes[k].loading) / c.nodes[k].own }
	weights, priorWeight := make([]float64, len(c.nodes)), 1e-6 // the first pass leaves the factor free
	for pass := range passes {
		ff, fo, oo, fy, oy := priorWeight, 0.0, 0.0, 0.0, 0.0
		for k, node := range c.nodes {
			if weights[k] = 1; pass > 0 {
				weights[k] = studentWeight(residual(k) / misfit)
			}
			w := weights[k] / square(node.own*max(misfit, usualMisfit/10))
			ff, fo, oo = ff+w*node.loading*node.loading, fo+w*node.loading, oo+w
			fy, oy = fy+w*node.loading*departure(k), oy+w*departure(k)
		}
		if factor = fy / ff; h.freeOffset {
			if factor = 0; pass > 0 {
				factor = (fy - fo*oy/oo) / max(ff-fo*fo/oo, priorWeight)
			}
			offset = (oy - factor*fo) / oo
		}
		squares := usualMisfitNodes * usualMisfit * usualMisfit
		for k, w := range weights {
			squares += w * residual(k) * residual(k)
		}
		misfit, priorWeight = math.Sqrt(squares/(n+usualMisfitNodes)), studentWeight(factor/c.chance)/(c.chance*c.chance)
	}
	cost := h.priorCost() + studentCost(factor/c.chance) + n*math.Log(h.scale*misfit)
	cost += usualMisfitNodes * (math.Log(misfit) + usualMisfit*usualMisfit/(2*misfit*misfit))
	for k := range c.nodes {
		cost += studentCost(residual(k) / misfit)
	}
	if !math.IsNaN(c.logStepRatio) {
		cost += studentCost((c.logStepRatio - math.Log(h.scale)) / (stepSpread * c.chance))
	}
	h.offset += offset * h.scale
	return estimate{hypothesis: h, cost: cost, misfit: misfit, nodes: len(c.nodes)}
}

// estimate returns the likeliest shift from the profile to some unusual rows, which may be none.
func (p profile) estimate(values dense.Matrix) estimate {
	c := p.compare(values)
	none := c.fit(hypothesis{affine: identity})
	best := none
	for _, h := range hypotheses() {
		if e := c.fit(h); e.cost < best.cost && c.explains(e, none) {
			best = e
		}
	}
	return best
}

// explains reports whether a shift accounts for the rows. A change that treats nodes differently, as a change of the
// graph does, is left to others. So a shift must remove nine tenths of the squared errors, or leave no more than twice
// the usual ones. A much larger scale excuses any error, so there the steps must have grown too.
func (c comparison) explains(e, none estimate) bool {
	return e.misfit*e.scale < none.misfit/3 || (e.misfit <= 2 && (e.scale <= 2 || c.logStepRatio > math.Log(e.scale)/2))
}

// doubt returns the error that the estimate's fitted numbers add at a node that is out, in its own deviations.
func (e estimate) doubt() float64 {
	k := e.parameters()
	return e.scale * e.misfit * math.Sqrt(k/max(float64(e.nodes)-k-1, 1))
}

// otherUnit reports whether the shift looks like a change of unit. Seasons seldom change a scale by a factor of three.
func (e estimate) otherUnit() bool { return e.units != "" || math.Abs(math.Log(e.scale)) > math.Log(3) }

// relation says how the values before the shift compare with those after it.
func (e estimate) relation(before, after string) string {
	back := e.inverse()
	switch {
	case e.scale == 1 && e.offset < 0:
		return fmt.Sprintf("%s lie about %.4g above %s", before, back.offset, after)
	case e.scale == 1:
		return fmt.Sprintf("%s lie about %.4g below %s", before, e.offset, after)
	case e.scale > 1:
		before, after, back = after, before, e.affine
	}
	text := fmt.Sprintf("%s are about %s times %s", before, rounded(back.scale), after)
	if back.offset > 0 {
		text += fmt.Sprintf(", plus %.3g", back.offset)
	} else if back.offset < 0 {
		text += fmt.Sprintf(", less %.3g", -back.offset)
	}
	return text
}

// rounded writes a factor of at least one to two digits, without an exponent.
func rounded(factor float64) string {
	if factor < 10 {
		return fmt.Sprintf("%.1f", factor)
	}
	unit := math.Pow10(int(math.Log10(factor)) - 1)
	return fmt.Sprintf("%.0f", unit*math.Round(factor/unit))
}
