package gsp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// ErrInvalidTime reports a time axis whose rows are out of order or do not match the signals.
var ErrInvalidTime = errors.New("invalid time axis")

// TimeAxis says when each snapshot was taken. Where one is optional, nil means evenly spaced rows with no clock.
type TimeAxis struct {
	// Positions has each row's time in steps, in ascending order. Evenly spaced rows are one apart, a
	// break is a longer jump, and irregular rows fall between whole numbers.
	Positions []float64
	// Step is the usual time between rows; a month counts as a twelfth of the mean Gregorian year.
	// It is zero where rows are numbered and not dated.
	Step time.Duration
	// Start is the time at position zero. It means nothing where Step is zero.
	Start time.Time
}

// NewTimeAxis returns the axis of rows taken at the given times, which must ascend. A step of zero is
// taken to be the median time between rows.
func NewTimeAxis(times []time.Time, step time.Duration) (*TimeAxis, error) {
	if len(times) == 0 || step < 0 {
		return nil, fmt.Errorf("%w: it has %d times and a step of %v", ErrInvalidTime, len(times), step)
	}
	if step == 0 && len(times) > 1 {
		between := make([]time.Duration, len(times)-1)
		for k := range between {
			between[k] = times[k+1].Sub(times[k])
		}
		slices.Sort(between)
		step = between[(len(between)-1)/2]
	}
	if step <= 0 {
		return nil, fmt.Errorf("%w: the step cannot be told from these times", ErrInvalidTime)
	}
	a := &TimeAxis{Positions: make([]float64, len(times)), Step: step, Start: times[0]}
	for k, t := range times {
		a.Positions[k] = a.Position(t)
	}
	return a, a.Validate(len(times))
}

// Validate reports why the axis cannot describe that many rows. A nil axis describes any number.
func (a *TimeAxis) Validate(rows int) error {
	switch {
	case a == nil:
		return nil
	case len(a.Positions) != rows:
		return fmt.Errorf("%w: it has %d times for %d rows", ErrInvalidTime, len(a.Positions), rows)
	case a.Step < 0:
		return fmt.Errorf("%w: its step is %v", ErrInvalidTime, a.Step)
	}
	for k, p := range a.Positions {
		if math.IsNaN(p-p) || (k > 0 && p <= a.Positions[k-1]) {
			return fmt.Errorf("%w: the time of row %d is not finite, or not later than the one before", ErrInvalidTime, k+1)
		}
	}
	return nil
}

// Position returns where a time falls on an axis that has a Step. Unlike a time.Duration, it spans over 292 years.
func (a *TimeAxis) Position(t time.Time) float64 {
	nanoseconds := 1e9*float64(t.Unix()-a.Start.Unix()) + float64(t.Nanosecond()-a.Start.Nanosecond())
	return nanoseconds / float64(a.Step)
}

// At returns the time of a row, on an axis that has a Step. Its months are of equal length; see Dates.
func (a *TimeAxis) At(row int) time.Time {
	seconds, fraction := math.Modf(a.Positions[row] * a.Step.Seconds())
	return time.Unix(a.Start.Unix()+int64(seconds), int64(a.Start.Nanosecond())+int64(math.Round(fraction*1e9))).In(a.Start.Location())
}

// Dates returns the time of every row by the calendar, on an axis that has a Step. It differs from At where all rows are
// whole mean months after Start, as monthly, quarterly and yearly ones are: each then falls on Start's day of its
// month, or on the last day if Start does.
func (a *TimeAxis) Dates() []time.Time {
	const month = 365.2425 * 24 * 3600 / 12 // seconds
	monthly := !slices.ContainsFunc(a.Positions, func(p float64) bool {
		months := p * a.Step.Seconds() / month
		// Positions that were rescaled to another step are whole months only to rounding.
		return math.Abs(months-math.Round(months)) > 1e-12*math.Abs(months)
	})
	dates := make([]time.Time, len(a.Positions))
	for row, p := range a.Positions {
		if dates[row] = a.At(row); monthly {
			dates[row] = addMonths(a.Start, int(math.Round(p*a.Step.Seconds()/month)))
		}
	}
	return dates
}

func addMonths(t time.Time, months int) time.Time {
	last := t.AddDate(0, months+1, -t.Day())
	if t.AddDate(0, 0, 1).Day() == 1 || last.Day() < t.Day() {
		return last
	}
	return t.AddDate(0, months, 0)
}

// Slice returns the axis of the rows from first up to end. That of a nil axis is nil.
func (a *TimeAxis) Slice(first, end int) *TimeAxis {
	if a == nil {
		return nil
	}
	return &TimeAxis{Positions: a.Positions[first:end:end], Step: a.Step, Start: a.Start}
}
