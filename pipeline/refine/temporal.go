package refine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/refine/internal/covary"
)

// maxOrder is the most time steps that Temporal looks back unasked.
const maxOrder = 3

// Temporal learns a vector autoregression, x(t) = A₁x(t-1) + … + Aₚx(t-p) + e(t), by the Yule-Walker equations
// on lagged covariances that are estimated as Covariance's are. A gap is then also filled from before and after it.
type Temporal struct {
	// Order is p. Zero chooses it, up to 3.
	Order int
	Shrinkage
}

// Name implements Named.
func (Temporal) Name() string { return "temporal" }

// Needs implements Conditional.
func (Temporal) Needs() Needs {
	return Needs{DirectObservations: true, DensePath: true, OrderedRows: true}
}

// Phase implements Phased.
func (Temporal) Phase() Phase { return PhaseTime }

// Validate checks the settings.
func (t Temporal) Validate() error {
	const most = 12 // the cost grows with the cube of the order
	if t.Order < 0 || t.Order > most {
		return fmt.Errorf("%w: the order must be from 0 to %d, not %d", method.ErrInvalidSetting, most, t.Order)
	}
	return t.Shrinkage.Validate()
}

// Refine implements Refiner, with one lag and moderate shrinkage where those are not set. A pipeline tunes them instead.
func (t Temporal) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if ok, err := e.Admits(t, d); !ok {
		return d, err
	}
	h := t.start(len(d.Mean), max(t.Order, 1))
	return learn(ctx, e, d, schedule{h.Order, persistence(e, d.Mean), []covary.Hyperparameters{h, h}}, h)
}

// Tune implements Tunable.
func (t Temporal) Tune(ctx context.Context, v *Validation) error {
	e, mean := v.Evidence(), v.Draft().Mean
	correlation := persistence(e, mean)
	if correlation == 0 {
		return nil
	}
	s, err := newSearch(ctx, v)
	if s == nil {
		return err
	}
	order, axes := cmp.Or(t.Order, maxOrder), t.axes(e)
	if t.Order == 0 {
		quick, limit := hint.From(ctx).Quick, budget.TemporalPasses
		if quick {
			limit = budget.QuickTemporalPass
		}
		for order > 1 && s.cost(order) > limit {
			order--
		}
		if quick && s.cost(order) > limit {
			v.passedOver = "off: too slow for quick effort"
			return nil
		}
		axes = append(axes, func(h covary.Hyperparameters, up bool) covary.Hyperparameters {
			if up {
				h.Order = min(h.Order+1, order)
			} else {
				h.Order = max(h.Order-1, 1)
			}
			return h
		})
	}
	s.schedule = schedule{order: order, persistence: correlation}
	s.best, s.tries = t.start(len(mean), max(t.Order, 1)), affordable(budget.TemporalSearch, s.cost(order), 5, 24)
	passes := []int{0, 1, 1, 2} // the smoother the signals, the more they gain
	passes = passes[:1+affordable(2*budget.TemporalPasses, s.cost(order), 1, len(passes)-1)]
	// A member that errs a fifth more than the rest of a blend gets a weight of about 0.1, and saves under 1% of its
	// loss. Tuning and further passes can make up a fifth, but are worth trying for that only where they are cheap.
	const dearLag, cheapLag = 1.15, 1.3
	switch s.mostLag = dearLag; {
	case s.cost(order) > budget.TemporalPasses:
		passes = passes[:1]
	case hint.From(ctx).Quick:
		passes = passes[:2]
	default:
		s.mostLag = cheapLag
	}
	if hint.From(ctx).Quick {
		s.tries = quickTries
		slices.Reverse(axes) // the order, which comes last, matters most
	}
	return s.run(ctx, axes, passes...)
}

// persistence returns the nodes' average correlation with their own previous value, or zero if chance explains it.
// Where values are seldom adjacent, it is the correlation per row that gives the one found between neighbouring values.
func persistence(e Evidence, mean []float64) float64 {
	const most = 0.99
	n, lag := len(mean), shortestCommonLag(e)
	products, squares, pairs := make([]float64, n), make([]float64, n), make([]float64, n)
	for _, values := range []dense.Matrix{dense.Of(e.History), dense.Of(e.Current)} {
		for r := lag; r < values.Rows; r++ {
			before := values.Row(r - lag)
			for i, v := range values.Row(r) {
				if a, b := before[i]-mean[i], v-mean[i]; !math.IsNaN(a + b) {
					products[i], squares[i], pairs[i] = products[i]+a*b, squares[i]+(a*a+b*b)/2, pairs[i]+1
				}
			}
		}
	}
	var sum, count, longest float64
	for i, square := range squares {
		if square > 0 {
			sum, count, longest = sum+pairs[i]*products[i]/square, count+pairs[i], max(longest, pairs[i])
		}
	}
	// Nodes move together, so they are taken to hold only a few series' worth of information.
	if count == 0 || math.Abs(sum/count) < 1.5/math.Sqrt(longest) || (lag > 1 && sum < 0) {
		return 0
	}
	return min(max(math.Pow(sum/count, 1/float64(lag)), -most), most)
}

// shortestCommonLag returns the least distance between a node's consecutive values that is not rare.
func shortestCommonLag(e Evidence) int {
	const rare = 0.1
	var counts [32]float64
	for _, values := range []dense.Matrix{dense.Of(e.History), dense.Of(e.Current)} {
		last := slices.Repeat([]int{-len(counts)}, values.Cols)
		for r := range values.Rows {
			for i, v := range values.Row(r) {
				if math.IsNaN(v) {
					continue
				}
				if r-last[i] < len(counts) {
					counts[r-last[i]]++
				}
				last[i] = r
			}
		}
	}
	commonest := slices.Max(counts[:])
	return max(1, slices.IndexFunc(counts[:], func(count float64) bool { return count > rare*commonest }))
}
