package physics

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Predictor forecasts snapshots on any topology of a network's nodes, from a history on one. It is immutable.
type Predictor struct {
	law           Law
	graph         *network
	levels, steps *history
}

// NewPredictor returns nil if the rows have too few values. With steps it also learns the differences between
// consecutive rows, so a break among them must be an empty row.
func NewPredictor(ctx context.Context, law Law, g *gsp.Graph, rows dense.Matrix, steps bool) (p *Predictor, err error) {
	learn := func(rows dense.Matrix) (*history, error) {
		h, err := newHistory(ctx, g, rows)
		if err != nil || len(h.seen) == 0 {
			return nil, err
		}
		if err := h.improve(ctx, finalPasses, finalFilling); err != nil {
			return nil, err
		}
		_, err = h.moments(ctx)
		return h, err
	}
	p = &Predictor{law: law.InSameUnits(), graph: newNetwork(g)}
	if p.levels, err = learn(rows); p.levels == nil || err != nil {
		return nil, err
	}
	if steps {
		p.steps, err = learn(Steps(rows))
	}
	return p, err
}

// Steps returns each row less the one before it. The first row is empty.
func Steps(rows dense.Matrix) dense.Matrix {
	steps := rows.Clone()
	for r := range rows.Rows {
		if r == 0 {
			dense.Scale(steps.Row(0), math.NaN(), steps.Row(0))
		} else {
			dense.Axpy(steps.Row(r), -1, rows.Row(r-1))
		}
	}
	return steps
}

// PastSteps returns up to that many of the history's steps, with gaps only at the nodes that have none.
func (p *Predictor) PastSteps(most int) dense.Matrix {
	if p.steps == nil {
		return dense.Matrix{}
	}
	steps := spaced(p.steps.filled, most).Clone()
	for r := range steps.Rows {
		for _, i := range p.steps.unseen {
			steps.Set(r, i, math.NaN())
		}
	}
	return steps
}

// Prediction is a forecast with weights for its variance components.
type Prediction struct {
	from     *Predictor
	forecast *forecast
	fit      fit
}

// On returns the prediction for a graph of the same nodes in the same order, with the weights that a fit starts from.
func (p *Predictor) On(ctx context.Context, g *gsp.Graph) (Prediction, error) {
	f, err := finalForecast(ctx, p.law.between(p.graph, g), p.law.Physics, p.levels)
	return Prediction{p, f, fit{weights: firstWeights, dispersion: 1}}, err
}

// Steps returns the prediction of the difference between consecutive rows, for a predictor that has PastSteps.
func (p Prediction) Steps() (Prediction, error) {
	linear, past := p.forecast.exact, *p.from.steps.summary
	linear.mean = nil
	x, err := linear.extend(past.unseen)
	if err != nil {
		return p, err
	}
	return Prediction{p.from, x.forecast(past), fit{weights: firstWeights, dispersion: 1}}, nil
}

// Tuned returns the prediction with its weights fitted to rows on its graph, from those that it has.
func (p Prediction) Tuned(rows dense.Matrix) Prediction {
	r := pickReadings(rows, dense.Matrix{}, nil, finalReadings)
	if r.values.Rows == 0 {
		return p
	}
	p.forecast = new(*p.forecast)
	if p.fit = p.forecast.settle(r, warm(p.fit.weights)); p.forecast.components[keptLevels].Rows == 0 {
		p.fit.weights[keptLevels] = 0
	}
	return p
}

// ClearlyBetter reports whether it explains the rows that both were tuned on as much better as a transport must.
func (p Prediction) ClearlyBetter(other Prediction, rows dense.Matrix) bool {
	c := chooser{readings: pickReadings(rows, dense.Matrix{}, nil, finalReadings)}
	return c.readings.values.Rows > 0 && p.fit.score-other.fit.score > c.clearGain()
}

// Weights are those of a prediction's variance components, and lastly the size of their sum.
type Weights []float64

// storedWeights is the order of Weights. Model files hold them, so it may not change.
var storedWeights = []int{noise, drift, faint, growth, unseenValues, keptLevels, newLevels}

// Check refuses weights that no fit gives.
func (w Weights) Check() error {
	if len(w) != len(storedWeights)+1 || !dense.AllFinite(w) || slices.Min(w) < 0 {
		return fmt.Errorf("it does not have %d weights that are finite and not negative", len(storedWeights)+1)
	}
	return nil
}

// Weights returns those that also bear on other topologies.
func (p Prediction) Weights() (w Weights) {
	for _, k := range storedWeights {
		w = append(w, p.fit.weights[k])
	}
	return append(w, p.fit.dispersion)
}

// With returns the prediction with other weights.
func (p Prediction) With(w Weights) Prediction {
	for at, k := range storedWeights {
		p.fit.weights[k] = w[at]
	}
	p.fit.dispersion = w[len(storedWeights)]
	return p
}

// Forecast returns the distribution of a row.
func (p Prediction) Forecast() method.Forecast {
	f, size := p.forecast, p.fit.size()
	return method.Forecast{
		Graph:         f.new.Graph,
		Prior:         wiener.Gaussian{Mean: slices.Clone(f.carried.Row(0)), Covariance: f.covariance(p.fit.weights).Scaled(size).Sym()},
		NoiseVariance: size * p.fit.weights[noise] * f.spread,
	}
}

// Signal returns the covariance of a row without what may be the history's noise, which no change of the graph would carry.
func (p Prediction) Signal() dense.Matrix {
	p.fit.weights[faint] = 0
	return p.forecast.covariance(p.fit.weights).Scaled(p.fit.size())
}

// Mean returns that of a row.
func (p Prediction) Mean() []float64 { return slices.Clone(p.forecast.carried.Row(0)) }

// Responses has a row for each node with what a unit source there causes, under a law that is FirstOrder.
func (p Prediction) Responses() dense.Matrix {
	return p.forecast.impulses.Scaled(1 / p.forecast.degree)
}

// Slope returns the derivative of the flow by the drop, on an edge of that weight whose drop has that root mean square.
func (l Law) Slope(weight, drop float64) float64 {
	return weight * l.exponent() * math.Pow(max(drop, 1e-100), l.exponent()-1)
}

// Slopes returns the edges, with the weights of the linear network that Responses are those of.
func (p Prediction) Slopes() []gsp.Link {
	if p.forecast.holding == nil {
		return p.forecast.new.Links()
	}
	links := slices.Clone(p.forecast.holding.slopes)
	for k := range links {
		links[k].Weight *= p.forecast.degree
	}
	return links
}

// FlowPerSlope returns an edge's flow over its slope times its drop, which is 1 under a linear law.
func (l Law) FlowPerSlope() float64 { return 1 / l.exponent() }
