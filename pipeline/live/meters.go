package live

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// meters sums the estimated rises of counters since their last readings. It has an entry for every node.
type meters struct {
	// last is the last reading, or the model's estimate before the first row, and steps counts those since.
	last, steps []float64
	// risen is the sum of the estimates since, stds that of their deviations, and variances that of their variances.
	risen, stds, variances []float64
	// correlation is that of the errors within a gap. It follows how often intervals hold when gaps close.
	correlation *float64
}

// briefGap is the most steps over which a meter's mean rise stands for that of the last.
const briefGap = 3

func newMeters(n int, a *ensemble.Arena) meters {
	m := meters{a.Floats(n), a.Floats(n), a.Floats(n), a.Floats(n), a.Floats(n), a.Float()}
	*m.correlation = 0.5
	return m
}

// startMeters asks the model where its counters stand.
func (f *Filler) startMeters(ctx context.Context) error {
	for _, p := range f.parts {
		if p.kind != quantity.Counter {
			continue
		}
		rows := method.Rows{Values: mat.NewDense(1, len(p.columns), blank(len(p.columns))), Time: f.Clock.axis(f.Clock.timeOf(f.Clock.Slot+1), 1)}
		a, err := method.Fill(ctx, p.model, method.Query{Rows: rows, Std: true})
		if err != nil {
			return fmt.Errorf("asking the model for its meters' last readings: %w", err)
		}
		for k, i := range p.columns {
			// The first reading may come from any later time, so it gives no rise.
			f.meters.restart(i, a.Mean.At(0, k)-f.Means[p.first+k])
			if f.meters.steps[i] = briefGap; a.Std != nil {
				f.meters.add(i, 0, a.Std.At(0, k), 1)
			}
		}
	}
	return nil
}

// rise returns a reading's rise in one step, or NaN after a long gap or a reset.
func (m meters) rise(i int, reading float64) float64 {
	if m.steps[i] >= briefGap || reading < m.last[i] {
		return math.NaN()
	}
	return (reading - m.last[i]) / (m.steps[i] + 1)
}

func (m meters) restart(i int, reading float64) {
	m.last[i], m.steps[i], m.risen[i], m.stds[i], m.variances[i] = reading, 0, 0, 0, 0
}

func (m meters) add(i int, rise, std, steps float64) {
	m.steps[i], m.risen[i] = m.steps[i]+steps, m.risen[i]+steps*max(0, rise)
	m.stds[i], m.variances[i] = m.stds[i]+steps*std, m.variances[i]+steps*std*std
}

// advance takes a step with a reading, or with NaN and an estimate of the rise, and returns where the meter stands.
func (m meters) advance(i int, reading, rise, riseStd float64) (mean, std float64) {
	const z90, pace = 1.645, 0.1
	m.add(i, rise, riseStd, 1)
	mean, std = m.last[i]+m.risen[i], math.Sqrt(m.variances[i]+*m.correlation*max(0, m.stds[i]*m.stds[i]-m.variances[i]))
	if math.IsNaN(reading) {
		return mean, std
	}
	if m.steps[i] > briefGap && reading >= m.last[i] {
		push := -0.1
		if math.Abs(reading-mean) > z90*std {
			push = 0.9
		}
		*m.correlation = max(0, min(*m.correlation+pace*push, 1))
	}
	m.restart(i, reading)
	return reading, 0
}

// coast lets that many steps pass without a row, at the estimated rises or, if there are none, the usual ones.
func (f *Filler) coast(e ensemble.Estimates, steps float64) {
	for c, ch := range f.channels {
		if ch.part.kind != quantity.Counter {
			continue
		}
		rise, std := f.Means[c], f.Units[c]
		if e.Mean != nil {
			rise, std = f.natural(c, e)
		}
		f.meters.add(ch.column, rise, std, steps)
	}
}
