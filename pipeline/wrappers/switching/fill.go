package switching

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// filler answers rows on any topology through a model of the base.
type filler struct {
	state
	graph *gsp.Graph
	inner method.Model
	// rows are the pooled ones, with an empty row at each break. The rest follows from them.
	rows      dense.Matrix
	predictor *physics.Predictor
	// base is the prediction for the base, with the weights that a fit starts from, and forecast that with the fitted ones.
	base     physics.Prediction
	forecast method.Forecast
	// scanned is the last scan, since a fit, a fill and Find often ask for the same one.
	scanned atomic.Pointer[scanned]
}

// Unwrap is for method.Find.
func (f *filler) Unwrap() method.Model { return f.inner }

// trusted reports whether the law may stand in for the wrapped method's own view of the history. Signals that are
// merely smooth drift as a leaky diffusion does, but not as a conserved flow.
func (f *filler) trusted() bool { return f.Confirmed || f.Law.Conserved() }

// predict learns from the rows. It leaves no predictor if they have too few values.
func (f *filler) predict(ctx context.Context) (err error) {
	if f.Sparse {
		return nil
	}
	if f.predictor, err = physics.NewPredictor(ctx, f.Law, f.graph, f.rows, f.Find); err == nil && f.predictor != nil {
		f.base, err = f.predictor.On(ctx, f.graph)
	}
	return err
}

func (f *filler) on(ctx context.Context, g *gsp.Graph) (physics.Prediction, error) {
	if g == f.graph {
		return f.base, nil
	}
	return f.predictor.On(ctx, g)
}

// Fill implements method.Filler.
func (f *filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	log, findings, err := f.changes(ctx, q.Rows)
	if err != nil {
		return method.Answer{}, err
	}
	values := dense.Of(q.Values)
	ask := func(believed dense.Matrix) (shifts, method.Answer, error) {
		s, err := f.shifts(ctx, values, believed, log, findings, q.Std)
		if err != nil {
			return s, method.Answer{}, err
		}
		q.Values, q.Extra = s.onBase.Dense(), q.Extra.WithLog(nil)
		a, err := job.Ask(ctx, f.inner, q)
		return s, a, err
	}
	s, a, err := ask(values)
	if err != nil {
		return a, err
	}
	// A reading that the inner model finds faulty must not move its row either.
	if suspects := a.Flags.Suspects(); len(suspects) > 0 && len(log)+len(findings) > 0 {
		believed := values.Clone()
		for _, cell := range suspects {
			believed.Set(cell.Row, cell.Column, math.NaN())
		}
		if s, a, err = ask(believed); err != nil {
			return a, err
		}
	}
	dense.AddScaled(dense.Of(a.Mean), 1, s.mean)
	std := dense.Of(a.Std)
	for r := range std.Rows {
		for i, was := range std.Row(r) {
			// The inner model's deviation counts where it exceeds the forecast's. A smaller one need not hold for a
			// topology that it has not seen, nor for rows that its forecast has.
			excess := max(0, was*was-s.baseVariance.At(r, i))
			std.Set(r, i, math.Sqrt(s.variance.At(r, i)+excess))
		}
	}
	return a, nil
}

// changes returns the log of some rows, with what is known from the fit, and the changes that it misses.
func (f *filler) changes(ctx context.Context, rows method.Rows) (log []method.Change, findings []Finding, err error) {
	if err := rows.Extra.Validate(dense.Of(rows.Values).Rows, f.graph); err != nil {
		return nil, nil, fmt.Errorf("%w: %w", wiener.ErrInvalidObservations, err)
	}
	log, before := f.recall(rows)
	findings, err = f.find(ctx, rows, log, before)
	return log, findings, err
}

// shifts relate rows to the base. The mean is zero, and the variances are equal, for a row that is on it.
type shifts struct {
	// onBase has the rows as they would have been there. An answer for those, plus mean, is one for the rows.
	onBase, mean dense.Matrix
	// variance is the forecast's given a row, and baseVariance the base's given the row there.
	variance, baseVariance dense.Matrix
}

// shifts works them out from the believed readings, which are the values or some of them.
func (f *filler) shifts(ctx context.Context, values, believed dense.Matrix, log []method.Change, findings []Finding, uncertain bool) (shifts, error) {
	zero := func() dense.Matrix { return dense.New(values.Rows, values.Cols) }
	s, t := shifts{values.Clone(), zero(), zero(), zero()}, newTopologies(f.graph)
	graphs, estimates := t.ofRows(withFindings(log, findings), values.Rows), zero()
	for _, g := range groupsOf(believed, graphs) {
		var err error
		switch {
		case g.graph == f.graph && (!uncertain || !f.InSample):
		case f.Sparse:
			err = f.shiftMeans(ctx, g, s)
		default:
			err = f.shift(ctx, g, s, estimates, uncertain)
		}
		if err != nil {
			return s, err
		}
	}
	return s, f.mixRivals(ctx, believed, rivalsOf(t, log, findings, graphs), s, estimates, uncertain)
}

// forecastOf returns the forecast for a topology's rows. It is the base's, and not moved, unless the law is trusted or
// the rows bear it out.
func (f *filler) forecastOf(ctx context.Context, g group) (_ method.Forecast, moved bool, _ error) {
	if g.graph == f.graph {
		return f.forecast, false, nil
	}
	p, err := f.predictor.On(ctx, g.graph)
	if err != nil {
		return method.Forecast{}, false, err
	}
	if p = p.With(f.Levels).Tuned(g.values); !f.trusted() && !p.ClearlyBetter(f.base.With(f.Levels).Tuned(g.values), g.values) {
		return f.forecast, false, nil
	}
	return p.Forecast(), true, nil
}

// shift sets the rows of one topology, and their estimates under its forecast.
func (f *filler) shift(ctx context.Context, g group, s shifts, estimates dense.Matrix, uncertain bool) error {
	forecast, moved, err := f.forecastOf(ctx, g)
	if err != nil {
		return err
	}
	mean, variance, err := condition(ctx, forecast, g.values, uncertain)
	if err == nil && !moved {
		put(estimates, g.rows, mean)
		put(s.variance, g.rows, variance)
		put(s.baseVariance, g.rows, variance)
		return nil
	}
	if err != nil {
		return err
	}
	onBase, err := f.Law.Carry(ctx, g.graph, f.graph, pick(s.onBase, g.rows), mean)
	if err != nil {
		return err
	}
	put(s.onBase, g.rows, onBase)
	for k, v := range g.values.Data {
		if math.IsNaN(v) {
			onBase.Data[k] = v
		}
	}
	baseMean, baseVariance, err := condition(ctx, f.forecast, onBase, uncertain)
	if err != nil {
		return err
	}
	put(estimates, g.rows, mean)
	dense.AddScaled(mean, -1, baseMean)
	put(s.mean, g.rows, mean)
	put(s.variance, g.rows, variance)
	put(s.baseVariance, g.rows, baseVariance)
	return nil
}

// shiftMeans is shift without a forecast: every row moves as the mean does.
func (f *filler) shiftMeans(ctx context.Context, g group, s shifts) error {
	moments := nodestats.Measure(f.rows)
	mean := dense.Wrap(1, f.rows.Cols, moments.Mean)
	for i, count := range moments.Count {
		if count == 0 {
			mean.Data[i] = math.NaN()
		}
	}
	carried, err := f.Law.Carry(ctx, f.graph, g.graph, mean, dense.Matrix{})
	if err != nil {
		return err
	}
	dense.SubtractOr(carried.Data, carried.Data, mean.Data, 0)
	for _, r := range g.rows {
		copy(s.mean.Row(r), carried.Data)
		dense.Axpy(s.onBase.Row(r), -1, carried.Data)
	}
	return nil
}

// condition returns the mean of a forecast given each row, and the variance, which is zero unless uncertain is set.
func condition(ctx context.Context, f method.Forecast, values dense.Matrix, uncertain bool) (mean, variance dense.Matrix, err error) {
	o, p := wiener.Observations{Values: values.Dense(), NoiseVariance: f.NoiseVariance}, wiener.Posterior{}
	variance = dense.New(values.Rows, values.Cols)
	if uncertain {
		p, err = f.Prior.Posterior(ctx, o)
	} else {
		p.Mean, err = f.Prior.Recover(ctx, o)
	}
	if err == nil && uncertain {
		dense.Copy(variance, dense.Of(p.Std))
		dense.Multiply(variance.Data, variance.Data, variance.Data)
	}
	if mean = dense.Of(p.Mean); err == nil && !gaps.Complete(mean) {
		err = fmt.Errorf("%w: the rows overflow when they are carried to another topology", method.ErrInvalidTask)
	}
	return mean, variance, err
}
