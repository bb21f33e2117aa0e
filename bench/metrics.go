package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/internal/guard"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Scorer is a metric of one's own. A study that is judged by it takes lower to be better.
type Scorer interface {
	// Score judges a method that succeeded, outside its clock. It returns NaN where the metric does not apply, and
	// an error fails the row. It is called concurrently, and neither changes nor keeps its arguments.
	Score(ctx context.Context, c *Case, o crossval.Outcome) (float64, error)
}

// ScoreFunc makes a Scorer of a function.
type ScoreFunc func(ctx context.Context, c *Case, o crossval.Outcome) (float64, error)

// Score implements Scorer.
func (f ScoreFunc) Score(ctx context.Context, c *Case, o crossval.Outcome) (float64, error) {
	return f(ctx, c, o)
}

// NamedMetric is a metric with the name of its column, by which a study's folder knows it again.
type NamedMetric struct {
	Name   string
	Scorer Scorer
}

func (s Study) metricNames() (names []string) {
	for _, m := range s.Metrics {
		names = append(names, m.Name)
	}
	return names
}

// measure returns the named figures of an outcome: the numbers in its model's report, the scores of its stages and of
// what it detects, and the study's metrics.
func (s Study) measure(ctx context.Context, c *Case, o crossval.Outcome, report pipeline.Report) ([]method.Measure, error) {
	var all pipeline.Report
	for _, m := range report.Measures {
		all.Record(method.Measure{Name: folder.MeasureName(m.Name), Value: m.Value})
	}
	if report.EffectiveSampleSize > 0 {
		all.Record(method.Measure{Name: string(folder.SampleSize), Value: report.EffectiveSampleSize})
	}
	all.Record(
		method.Measure{Name: string(folder.WeightError), Value: c.weightError(report.Weights)},
		method.Measure{Name: string(folder.SpectrumError), Value: c.spectrumError(report)},
	)
	flagged, errFlags := c.scoreFlags(ctx, o.Model)
	named, errMoves := c.scoreMoves(ctx, o.Model)
	if err := cmp.Or(errFlags, errMoves); err != nil {
		return nil, err
	}
	all.Record(slices.Concat(flagged, named, c.scoreVariables(o))...)
	drawn := sync.OnceValues(func() (DrawScore, error) { return scoreDraws(ctx, c.scored(), o.Model) })
	for _, m := range s.Metrics {
		var value float64
		err := guard.Panics(func() (err error) {
			if ofDraws, ok := m.Scorer.(drawMetric); ok {
				score, err := drawn()
				all.Record(score.measures()...)
				value = ofDraws.of(score)
				return err
			}
			value, err = m.Scorer.Score(ctx, c, o)
			return err
		})
		if err == nil && math.IsInf(value, 0) {
			err = crossval.ErrNotFinite
		}
		if err != nil {
			return nil, fmt.Errorf("metric %q: %w", m.Name, err)
		}
		all.Record(method.Measure{Name: m.Name, Value: value})
	}
	return all.Measures, nil
}

// spectrumError is the norm of the model's power less the true power, over the norm of the true power.
// The matrix-free path has none, since its frequencies are not the graph's.
func (c *Case) spectrumError(report pipeline.Report) float64 {
	if c.Power == nil || len(report.Power) == 0 || len(report.Power) != len(report.Frequencies) || report.MatrixFree {
		return math.NaN()
	}
	truth := make([]float64, len(report.Power))
	for k, frequency := range report.Frequencies {
		truth[k] = c.Power(frequency)
	}
	return floats.Distance(report.Power, truth, 2) / floats.Norm(truth, 2)
}

// bias is the mean of the estimate less the truth, over the hidden values.
type bias struct{}

func (bias) Score(_ context.Context, c *Case, o crossval.Outcome) (float64, error) {
	var errors stats.Moments
	scored := c.scored()
	for cell := range scored.Hidden() {
		errors.Add(scored.ScaleAt(cell.Column).Error(o.Estimate.At(cell.Row, cell.Column), c.Truth.At(cell.Row, cell.Column)))
	}
	return errors.Mean(), nil
}
