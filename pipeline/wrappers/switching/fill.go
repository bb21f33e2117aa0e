package switching

import (
	"context"
	"fmt"
	"math"
	"slices"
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
	s, err := f.shifts(ctx, dense.Of(q.Values), log, findings, q.Std)
	if err != nil {
		return method.Answer{}, err
	}
	q.Values, q.Extra = s.onBase.Dense(), q.Extra.WithLog(nil)
	a, err := job.Ask(ctx, f.inner, q)
	if err != nil {
		return a, err
	}
	dense.AddScaled(dense.Of(a.Mean), 1, s.mean)
	std := dense.Of(a.Std)
	for r := range std.Rows {
		for i, was := range std.Row(r) {
			// A topology that is better known than the base scales the deviation, so that it cannot fall below zero.
			if from, to := s.baseVariance.At(r, i), s.variance.At(r, i); to < from {
				std.Set(r, i, was*math.Sqrt(to/from))
			} else {
				std.Set(r, i, math.Sqrt(was*was+to-from))
			}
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

// shifts relate rows to the base. All but onBase are zero for a row that is on it for certain.
type shifts struct {
	// onBase has the rows as they would have been there. An answer for those, plus mean, is one for the rows.
	onBase, mean dense.Matrix
	// variance is the forecast's given a row, and baseVariance the base's given the row there.
	variance, baseVariance dense.Matrix
}

func (f *filler) shifts(ctx context.Context, values dense.Matrix, log []method.Change, findings []Finding, uncertain bool) (shifts, error) {
	zero := func() dense.Matrix { return dense.New(values.Rows, values.Cols) }
	s, t := shifts{values.Clone(), zero(), zero(), zero()}, newTopologies(f.graph)
	graphs, estimates := t.ofRows(withFindings(log, findings), values.Rows), zero()
	for _, g := range groupsOf(values, graphs) {
		var err error
		switch {
		case g.graph == f.graph:
		case f.Sparse:
			err = f.shiftMeans(ctx, g, s)
		default:
			err = f.shift(ctx, g, s, estimates, uncertain)
		}
		if err != nil {
			return s, err
		}
	}
	return s, f.mixRivals(ctx, values, rivalsOf(t, log, findings, graphs), s, estimates, uncertain)
}

// shift sets the rows of one topology, and their estimates under its forecast.
func (f *filler) shift(ctx context.Context, g group, s shifts, estimates dense.Matrix, uncertain bool) error {
	p, err := f.predictor.On(ctx, g.graph)
	if err != nil {
		return err
	}
	p = p.With(f.Levels).Tuned(g.values)
	if !f.trusted() && !p.ClearlyBetter(f.base.With(f.Levels).Tuned(g.values), g.values) {
		p, g.graph = f.base.With(f.Levels), f.graph
	}
	mean, variance, err := condition(ctx, p.Forecast(), g.values, uncertain)
	if err != nil {
		return err
	}
	onBase, err := f.Law.Carry(ctx, g.graph, f.graph, g.values, mean)
	if err != nil {
		return err
	}
	baseMean, baseVariance, err := condition(ctx, f.forecast, onBase, uncertain)
	if err != nil {
		return err
	}
	put(estimates, g.rows, mean)
	dense.AddScaled(mean, -1, baseMean)
	put(s.onBase, g.rows, onBase)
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

// rival is another move for a finding, with the topology that each row would have after it, or nil where it has no bearing.
type rival struct {
	graphs      []*gsp.Graph
	probability float64
}

// rivalsOf varies one finding at a time, until one of its edges moves again or later findings have taken over.
func rivalsOf(t topologies, log []method.Change, findings []Finding, graphs []*gsp.Graph) (rivals []rival) {
	const mostLater = 3 // so that the work grows only with the number of findings
	all := withFindings(log, findings)
	for k, found := range findings {
		end := len(graphs)
		if k+mostLater < len(findings) {
			end = findings[k+mostLater].Row
		}
		for _, c := range all {
			if c.Row > found.Row && slices.ContainsFunc(found.Moves[0].Edges, func(e gsp.Edge) bool { return sameEnds(e, c.Edge) }) {
				end = min(end, c.Row)
			}
		}
		for _, move := range found.Moves[1:] {
			other := slices.Clone(findings)
			other[k].Moves = []Move{move}
			r := rival{t.ofRows(withFindings(log, other), len(graphs)), move.Probability}
			for row, g := range r.graphs {
				if row < found.Row || row >= end || graphs[row] == t.base || islands(g) > islands(graphs[row]) {
					r.graphs[row] = nil
				}
			}
			rivals = append(rivals, r)
		}
	}
	return rivals
}

// mixRivals moves the estimates towards those under each rival, by its probability, and adds their spread to the variance.
func (f *filler) mixRivals(ctx context.Context, values dense.Matrix, rivals []rival, s shifts, estimates dense.Matrix, uncertain bool) error {
	if len(rivals) == 0 {
		return nil
	}
	pull := dense.New(values.Rows, values.Cols)
	for _, rival := range rivals {
		for _, g := range groupsOf(values, rival.graphs) {
			p, err := f.on(ctx, g.graph)
			if err != nil {
				return err
			}
			mean, _, err := condition(ctx, p.With(f.Levels).Tuned(g.values).Forecast(), g.values, false)
			if err != nil {
				return err
			}
			for k, r := range g.rows {
				apart := mean.Row(k)
				dense.Axpy(apart, -1, estimates.Row(r))
				dense.Axpy(pull.Row(r), rival.probability, apart)
				dense.Multiply(apart, apart, apart)
				dense.Axpy(s.variance.Row(r), rival.probability, apart)
			}
		}
	}
	dense.AddScaled(s.mean, 1, pull)
	for k := 0; k < len(pull.Data) && uncertain; k++ {
		s.variance.Data[k] = max(0, s.variance.Data[k]-pull.Data[k]*pull.Data[k])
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
