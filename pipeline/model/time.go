package model

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

// clock is what a model knows of the times that it was fitted on.
type clock struct {
	Frame timeline.Frame `json:"frame"`
	// AnyStep leaves it to the filler to judge the step of a query.
	AnyStep bool `json:"any_step,omitempty"`
	// Positions are the current rows'. Sample has some of their readings, by which Recover, which is not told the
	// times, knows those rows again. Format 2 lacks it, and there the number of rows decides.
	Positions packed.Floats `json:"positions,omitempty"`
	Sample    []reading     `json:"sample,omitempty"`
}

type reading struct {
	Row    int     `json:"row"`
	Column int     `json:"column"`
	Value  float64 `json:"value"`
}

func clockOf(task method.Task) *clock {
	if task.Time == nil || task.Unordered {
		return nil
	}
	const samples = 32 // enough for a majority that a few changed or hidden readings cannot sway
	c, values := &clock{Frame: timeline.FrameOf(task.Time), Positions: packed.Pack(task.Time.Positions)}, dense.Of(task.Current)
	cells := values.Rows * values.Cols
	for k := range samples {
		// Each stretch of cells gives its largest reading: dry days and idle meters look alike in any period.
		var largest reading
		for cell := k * cells / samples; cell < (k+1)*cells/samples; cell++ {
			if r, i := cell/values.Cols, cell%values.Cols; math.Abs(values.At(r, i)) > math.Abs(largest.Value) {
				largest = reading{r, i, values.At(r, i)}
			}
		}
		if largest.Value != 0 {
			c.Sample = append(c.Sample, largest)
		}
	}
	return c
}

func (f *Fitted) forAnyStep(task method.Task) *Fitted {
	if f.clock = clockOf(task); f.clock != nil {
		f.clock.AnyStep = true
	}
	return f
}

// rowsOf gives observations the times of the fitted rows if they are those: as many, with most of the sampled readings.
func (f *Fitted) rowsOf(observations mat.Matrix) method.Rows {
	const tolerance = 1e-6 // a trip through float32 changes less
	values := dense.Of(observations)
	rows := method.Rows{Values: job.Optional(values)}
	if f == nil || f.time != nil || f.clock == nil || values.Rows == 0 || len(f.clock.Positions) != 8*values.Rows {
		return rows
	}
	lead := 0
	for _, r := range f.clock.Sample {
		switch {
		case r.Row < 0 || r.Row >= values.Rows || r.Column < 0 || r.Column >= values.Cols || math.IsNaN(values.At(r.Row, r.Column)):
		case math.Abs(values.At(r.Row, r.Column)-r.Value) <= tolerance*math.Abs(r.Value):
			lead++
		default:
			lead--
		}
	}
	if c := f.clock; lead > 0 || len(c.Sample) == 0 {
		var u packed.Unpacker
		rows.Time = &gsp.TimeAxis{Positions: u.Values("times", c.Positions, values.Rows), Step: c.Frame.Step, Start: c.Frame.Start}
	}
	return rows
}

// At implements method.TimedModel. The model is a *Fitted. One that learnt from time refuses rows that are
// closer together than those it learnt from, and warns in its report of rows that are farther apart.
func (f *Fitted) At(axis *gsp.TimeAxis) (method.Model, error) {
	timed := f.with(func(f *Fitted) { f.time = axis })
	if f.unordered {
		return timed, nil
	}
	warning, err := f.clock.compare(axis)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		timed.report = f.Report()
		timed.report.Warnings = append(timed.report.Warnings, warning)
	}
	return timed, nil
}

const stepWarning = "the model learnt from rows "

// compare says what is wrong with the step of an axis.
func (c *clock) compare(axis *gsp.TimeAxis) (warning string, err error) {
	if c == nil || c.AnyStep || c.Frame.Step == 0 || axis == nil || axis.Step == 0 || len(axis.Positions) < 2 {
		return "", nil
	}
	learnt, given := c.Frame.Step, axis.Step
	// Irregular rows have no exact step, so theirs may differ by chance.
	tolerance := 1.05
	if c.Frame.Spacing != math.Round(c.Frame.Spacing) {
		tolerance = 3
	}
	switch ratio := float64(given) / float64(learnt); {
	case ratio < 1/tolerance:
		return "", fmt.Errorf("%w: the model learnt from rows %v apart, and these are %v apart; fit it again on such rows", gsp.ErrInvalidTime, learnt, given)
	case ratio > tolerance:
		return stepWarning + fmt.Sprintf("%v apart, and these are %v apart; the steps between them count as missing", learnt, given), nil
	}
	return "", nil
}
