// Package quantity lets any method fill values that are not plain levels: the readings of meters that count
// up, and directions.
//
//	model, err := quantity.Counter.Wrap(auto).Fit(ctx, task)
package quantity

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity/internal/circle"
	"github.com/graft-gsp/graft/pipeline/quantity/internal/meter"
)

// Kind says what values are.
type Kind int

const (
	// Level is a value on a line, such as a temperature. Methods take it as it is.
	Level Kind = iota
	// Counter is the reading of a meter that counts up, and may be reset or roll over. Without a reset, a gap's
	// estimates rise from the reading before it to the one after.
	Counter
	// Angle is a direction in degrees. Estimates are from 0 to 360, or from -180 to 180 if the data are.
	Angle
)

// String returns level, counter or angle.
func (k Kind) String() string {
	if k < Level || k > Angle {
		return fmt.Sprintf("Kind(%d)", int(k))
	}
	return [...]string{"level", "counter", "angle"}[k]
}

// Period returns the length of the circle that the values lie on, or 0 if they lie on a line.
func (k Kind) Period() float64 {
	if k == Angle {
		return circle.Turn
	}
	return 0
}

// Wrap returns a method for values of this kind, which has m fill a counter's rates, or an angle's sine and
// cosine. For a Level it is m itself.
//
// Its models are a *pipeline.Fitted, which can be saved if those of m can. Their deviations and expected
// error are in the values' own unit, and are measured by fitting once more, without some held-out values.
func (k Kind) Wrap(m method.Method) method.Method {
	if k == Level {
		return m
	}
	return method.TuneFunc(func(ctx context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
		w := wrapped{k, m}
		fitted, settled, err := w.fit(ctx, task)
		if err != nil {
			return method.Tuned{}, err
		}
		report := fitted.Report()
		calibration, err := w.validate(ctx, task, &report)
		return method.Tuned{Model: fitted.WithReport(report).WithCalibration(calibration), Settled: k.Wrap(settled)}, err
	})
}

// Of returns the kind of the values that a model fills.
func Of(m method.Model) Kind {
	filler, ok := method.Find[interface{ Quantity() string }](m)
	for k := Level; ok && k <= Angle; k++ {
		if filler.Quantity() == k.String() {
			return k
		}
	}
	return Level
}

// Decode is the method.Decoder of the kinds "counter" and "angle".
func Decode(s method.Section, nodes int) (method.Filler, error) {
	if s.Kind == circle.Kind {
		return circle.Decode(s, nodes)
	}
	return meter.Decode(s, nodes)
}

type wrapped struct {
	kind  Kind
	inner method.Method
}

// Fit returns a model whose deviations are not calibrated.
func (w wrapped) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	fitted, _, err := w.fit(ctx, task)
	return fitted, err
}

func (w wrapped) fit(ctx context.Context, task method.Task) (_ *model.Fitted, settled method.Method, _ error) {
	task.Levels, task.Forecast = true, nil // as the inner method sees them
	j, err := job.Open(task)
	var filler method.Filler
	switch {
	case err != nil:
	case j.Degradation.Rows > 0:
		err = job.Decline("counters and angles cannot be observed through a degradation matrix")
	case w.kind == Counter:
		filler, settled, err = meter.Fit(ctx, w.inner, j)
	case w.kind == Angle:
		filler, settled, err = circle.Fit(ctx, w.inner, j)
	default:
		err = fmt.Errorf("%w: there is no quantity %d", method.ErrInvalidSetting, int(w.kind))
	}
	if err != nil {
		return nil, nil, err
	}
	// These are in the unit of what the inner method saw.
	j.Report.NoiseVariance, j.Report.NoiseEstimated = 0, false
	return model.New(task, filler, j.Report), settled, nil
}
