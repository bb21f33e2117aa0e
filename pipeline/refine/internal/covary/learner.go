package covary

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
)

// Hyperparameters say how measured covariances are shrunk. Each step keeps them positive semidefinite.
type Hyperparameters struct {
	Order int
	// Strength is the number of snapshots that the prior counts as.
	Strength float64
	// History is the weight of a historical snapshot, against one for a current one.
	History float64
	// Taper removes weak, chance links. Up to 1, it is the share of each covariance that is multiplied by the two
	// nodes' squared correlation; each further unit squares that factor again.
	Taper float64
	// Decorrelation is the share of the covariance between all distinct nodes that is dropped.
	Decorrelation float64
}

// Learner holds two periods of snapshots and a prior. It is immutable. Its models cover only the nodes
// that have values; Extend adds the others.
type Learner struct {
	// periods are the history and the current snapshots, on the seen nodes.
	periods [2]dense.Matrix
	// byRow and byPattern sum the cubes of the numbers of gaps, over the rows and over their distinct patterns.
	byRow, byPattern float64
	prior            Model
	regression       regression
}

// NewLearner returns a learner whose prior has the given mean and positive definite covariance.
// The history may be absent.
func NewLearner(history, current dense.Matrix, mean []float64, covariance dense.Matrix) (*Learner, error) {
	moments := nodestats.Measure(current)
	if history.Rows > 0 {
		moments = moments.Merge(nodestats.Measure(history))
	}
	c, err := newRegression(moments.Seen(), mean, covariance)
	if err != nil {
		return nil, err
	}
	n := len(c.seen)
	l := &Learner{regression: c, prior: Model{make([]float64, n), dense.New(n, n)}}
	dense.Gather(l.prior.Lagged, covariance, c.seen, c.seen)
	for a, i := range c.seen {
		l.prior.Mean[a] = mean[i]
	}
	for k, values := range []dense.Matrix{history, current} {
		l.periods[k] = dense.New(values.Rows, n)
		dense.Gather(l.periods[k], values, nil, c.seen)
		for _, g := range gaps.Groups(l.periods[k]) {
			cube := math.Pow(float64(len(g.Missing)), 3)
			l.byRow, l.byPattern = l.byRow+float64(len(g.Rows))*cube, l.byPattern+cube
		}
	}
	return l, nil
}

// Prior returns the prior, with the given correlation from each time step to the next up to an order.
func (l *Learner) Prior(order int, correlation float64) Model {
	powers := make([]float64, order+1)
	for d := range powers {
		powers[d] = math.Pow(correlation, float64(d))
	}
	return Separable(l.prior.Mean, l.prior.Lagged, powers)
}

// Cost estimates the operations of one Expect at an order.
func (l *Learner) Cost(order int) float64 {
	n, span := float64(len(l.prior.Mean)), float64(order+1)
	rows := float64(l.periods[0].Rows + l.periods[1].Rows)
	cost := 4*span*span*n*n*n + 6*span*n*n*rows
	if order == 0 {
		return cost + l.byPattern
	}
	const perBlock = 3e4 // what a block costs to gather and call on, however small
	return cost + span*span*(3*l.byRow+perBlock*rows)
}

// Statistics are each period's expected moments about a mean.
type Statistics struct {
	mean    []float64
	periods [2]markov.Moments
}

// Expect returns the moments up to an order, no less than the model's, with gaps as the model expects them.
// Where that is dear the gaps' uncertainty is sampled, by the seed.
func (l *Learner) Expect(ctx context.Context, m Model, order int, seed uint64) (Statistics, error) {
	s, cost := Statistics{mean: m.Mean}, l.Cost(order)
	sampled, reach := cost > budget.ExactMoments, order
	if sampled {
		reach = m.Order()
	}
	chain, err := m.chain(reach)
	if err != nil {
		return Statistics{}, err
	}
	err = dense.Parallel(ctx, len(l.periods), cost, func(k int) (err error) {
		values := l.periods[k]
		if values.Rows == 0 {
			return nil
		}
		centred := dense.Borrow(values.Rows, values.Cols)
		defer dense.Release(centred)
		gaps.Centre(centred, values, m.Mean, math.NaN())
		if sampled {
			s.periods[k], err = chain.Sample(ctx, centred, order, 2*seed+uint64(k))
		} else {
			s.periods[k], err = chain.Expect(ctx, centred)
		}
		return err
	})
	return s, err
}

// Maximise returns the model that hyperparameters make of the statistics. Only order 0 moves the mean.
func (l *Learner) Maximise(s Statistics, r Hyperparameters) Model {
	n := len(s.mean)
	m := Model{append([]float64(nil), s.mean...), dense.New(n, (r.Order+1)*n)}
	weights := [2]float64{r.History, 1}
	rows := weights[0]*float64(s.periods[0].Rows) + float64(s.periods[1].Rows)
	shift := make([]float64, n)
	for k, period := range s.periods {
		if period.Rows > 0 {
			dense.AddScaled(m.Lagged, weights[k]/rows, period.Products.Slice(0, n, 0, m.Lagged.Cols))
			dense.Axpy(shift, weights[k]/rows, period.Sum)
		}
	}
	share := r.Strength / (r.Strength + rows)
	if r.Order == 0 {
		// The mean has a prior of the same strength, and the covariance is taken about the result.
		step := make([]float64, n)
		for i := range step {
			step[i] = (1-share)*shift[i] + share*(l.prior.Mean[i]-s.mean[i])
			m.Mean[i] += step[i]
		}
		dense.AddOuter(m.Lagged, -1, shift, shift)
		dense.Axpy(shift, -1, step)
		dense.AddOuter(m.Lagged, 1, shift, shift)
	}
	correlation := m.correlation()
	m.taper(r, 1-share)
	for d, c := range correlation {
		dense.AddScaled(m.At(d), share*c, l.prior.Lagged)
	}
	return m
}

// taper applies Taper and Decorrelation, and then a gain.
func (m Model) taper(r Hyperparameters, gain float64) {
	n := m.Lagged.Rows
	precision := markov.Diagonal(m.Lagged)
	for i, variance := range precision {
		if precision[i] = 0; variance > 0 {
			precision[i] = 1 / variance
		}
	}
	factors := make([]float64, n)
	for i := range n {
		row := m.Lagged.Row(i)
		for j, c := range row[:n] {
			weak, strong, share := 1.0, min(1, c*precision[i]*c*precision[j]), r.Taper
			for ; share > 1; share-- {
				weak, strong = strong, strong*strong
			}
			factors[j] = gain * (1 - r.Decorrelation) * (weak + share*(strong-weak))
		}
		factors[i] = gain
		for ; len(row) > 0; row = row[n:] {
			for j, f := range factors {
				row[j] *= f
			}
		}
	}
}

// Extend returns the model on all nodes: those without values follow the others as the prior says.
func (l *Learner) Extend(m Model) Model { return l.regression.extend(m) }
