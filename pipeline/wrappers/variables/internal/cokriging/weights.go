package cokriging

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// example is a held-out value: the error of its estimate, and the terms that may be added to that estimate.
type example struct {
	miss  float64
	terms []float64
	// explained is the share of the variance that the helpers seen with it should explain.
	explained float64
	// group is one of the parts that are about independent.
	group int
}

func meanSquare(examples []example) (mean float64) {
	for _, e := range examples {
		mean += e.miss * e.miss / float64(len(examples))
	}
	return mean
}

// weighting says how much of each term to add, and what that does to the squared error.
type weighting struct {
	// Weights is empty if the terms brought no clear gain.
	Weights []float64 `json:"weights,omitempty"`
	// The ratio of the new squared error to the old is Scale times the unexplained share to that Power, and at most one.
	Scale float64 `json:"scale"`
	Power float64 `json:"power"`
}

// unexplained leaves a little that no helper explains, since their share is itself an estimate.
func unexplained(explained float64) float64 { return 1 - 0.99*explained }

func (w weighting) ratio(explained float64) float64 {
	if len(w.Weights) == 0 {
		return 1
	}
	return min(1, w.Scale*math.Pow(unexplained(explained), w.Power))
}

func (w weighting) valid(terms int) bool {
	return (len(w.Weights) == 0 || len(w.Weights) == terms) && min(w.Scale, w.Power) >= 0
}

// weigh returns the weights, and what is left of each miss under those that were learnt without its group. Those must
// gain more than that many standard errors.
func weigh(examples []example, groups int, standardErrors float64) (w weighting, left []float64) {
	const leastGain = 0.005 // less is not worth a model's size
	size := len(examples[0].terms)
	total, parts := dense.New(size+1, size+1), make([]dense.Matrix, groups)
	for g := range parts {
		parts[g] = dense.New(size+1, size+1)
	}
	row := make([]float64, size+1)
	for _, e := range examples {
		row[copy(row, e.terms)] = e.miss
		dense.AddOuter(parts[e.group], 1, row, row)
	}
	for _, part := range parts {
		dense.AddScaled(total, 1, part)
	}
	without := make([][]float64, groups)
	for g, part := range parts {
		rest := total.Clone()
		dense.AddScaled(rest, -1, part)
		without[g] = boundedFit(rest)
	}
	before, after := make([]float64, groups), make([]float64, groups)
	for _, e := range examples {
		miss := e.miss - floats.Dot(without[e.group], e.terms)
		before[e.group], after[e.group], left = before[e.group]+e.miss*e.miss, after[e.group]+miss*miss, append(left, miss)
	}
	if !crossval.PairedGain(after, before).Clear(leastGain, standardErrors) {
		for k, e := range examples {
			left[k] = e.miss
		}
		return weighting{}, left
	}
	w.Weights = boundedFit(total)
	w.fitRatios(examples, left)
	return w, left
}

// boundedFit minimises the squared error over weights from 0 to 1, by coordinate descent on the products of the terms
// and, last, the miss. Each term is a whole correction, so a weight outside that range would be fitting chance.
func boundedFit(products dense.Matrix) []float64 {
	const passes, penalty = 60, 0.02 // the penalty shares a weight among terms that are alike
	size := products.Rows - 1
	weights := make([]float64, size)
	for range passes {
		for k := range weights {
			row := products.Row(k)
			weights[k] = 0
			weights[k] = clamp((row[size]-floats.Dot(row[:size], weights))/(row[k]*(1+penalty)+tiny), 0, 1)
		}
	}
	return weights
}

// fitRatios sets Scale and Power by quasi-likelihood. Where the explained share hardly varies, the whole gain is put down to it.
func (w *weighting) fitRatios(examples []example, left []float64) {
	const mostPower, grid, prior = 1.5, 0.1, 0.02
	var before, after, meanLog float64
	logs := make([]float64, len(examples))
	for k, e := range examples {
		logs[k] = math.Log(unexplained(e.explained))
		before, after, meanLog = before+e.miss*e.miss, after+left[k]*left[k], meanLog+e.miss*e.miss*logs[k]
	}
	meanLog /= before
	usual, least := clamp(math.Log(after/before)/meanLog, 0, 1), math.Inf(1)
	for power := 0.0; power <= mostPower; power += grid {
		scale := tiny
		for k, miss := range left {
			scale += miss * miss * math.Exp(-power*logs[k]) / before
		}
		if loss := math.Log(scale) + power*meanLog + prior*(power-usual)*(power-usual); loss < least {
			least, w.Scale, w.Power = loss, scale, power
		}
	}
}
