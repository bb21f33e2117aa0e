package live

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/graft-gsp/graft/gsp"
)

// clock places rows in evenly spaced slots. Its times are seconds since 1970, or the rows' own numbers.
type clock struct {
	// Slot is that of the last row.
	Slot int `json:"slot"`
	// Step is the model's, and Start the time of slot zero. Step is zero if the model has none.
	Step  time.Duration `json:"step,omitempty"`
	Start time.Time     `json:"start,omitzero"`
	// Marks is what rows have to tell their time. It is empty before the first.
	Marks string  `json:"marks,omitempty"`
	Last  float64 `json:"last"`
	// Intervals are the latest between rows. Their median is the step if the model has none.
	Intervals []float64 `json:"intervals,omitempty"`
	// BeforeLeap is the clock as it was, if the last row lay so far ahead that its time may be wrong.
	BeforeLeap *clock `json:"before_leap,omitempty"`
}

// The values of Marks.
const dated, numbered, unmarked = "a date", "a number", "no time"

const (
	keptIntervals = 9
	// leap steps ahead, a time is more likely a typing error or a clock's fault than an outage.
	leap = 1000
	// farthest slots are whole numbers both as an int and as a float64.
	farthest = 1 << 30
)

func (r Row) mark() (marks string, at float64) {
	switch {
	case !r.Time.IsZero():
		return dated, float64(r.Time.Unix()) + float64(r.Time.Nanosecond())/1e9
	case r.Number != nil:
		return numbered, *r.Number
	}
	return unmarked, 0
}

// after returns the clock at a row, and how many steps on that is.
func (c clock) after(row Row) (next clock, steps int, warnings []string, err error) {
	marks, at := row.mark()
	// A first row with a damaged time must not shut out all that have a sound one.
	if c.Marks == unmarked && marks != unmarked || c.Marks == numbered && marks == dated {
		c.Marks, c.Intervals, c.BeforeLeap = "", nil, nil
	}
	switch {
	case math.IsNaN(at - at):
		return c, 0, nil, errors.New("its number is not finite")
	case c.Marks != "" && marks != c.Marks:
		return c, 0, nil, fmt.Errorf("it has %s, and earlier rows had %s", marks, c.Marks)
	case c.Marks == "" || marks == unmarked || at > c.Last:
	case at == c.Last:
		return c, 0, nil, errors.New("it repeats the time of the last row")
	case c.BeforeLeap != nil && (c.BeforeLeap.Marks == "" || at > c.BeforeLeap.Last):
		c, warnings = *c.BeforeLeap, []string{"the last row's time, far ahead of this one's, is taken to have been wrong"}
	default:
		return c, 0, nil, errors.New("it is late, as a later row has been answered")
	}
	if marks == dated && c.Step > 0 && c.Start.IsZero() { // the model kept no rows to count from
		c.Start = row.Time.Add(-time.Duration(c.Slot+1) * c.Step)
	}
	next = c
	next.Marks, next.Last, next.Slot, next.BeforeLeap = marks, at, c.Slot+1, nil
	switch {
	case marks == dated && c.Step > 0:
		next.Slot = whole((&gsp.TimeAxis{Step: c.Step, Start: c.Start}).Position(row.Time))
		if c.Marks != "" && at-c.Last < c.Step.Seconds()/2 {
			warnings = append(warnings, fmt.Sprintf("the model learnt from rows %v apart, and some of these are closer; each counts as a step", c.Step))
		}
	case marks != unmarked && c.Marks != "":
		next.Intervals = append(slices.Clone(c.Intervals[max(0, len(c.Intervals)-keptIntervals+1):]), min(at-c.Last, math.MaxFloat64))
		next.Slot = c.Slot + max(1, whole((at-c.Last)/slices.Sorted(slices.Values(next.Intervals))[(len(next.Intervals)-1)/2]))
	}
	if steps = max(1, next.Slot-c.Slot); c.Marks == "" && next.Slot <= c.Slot {
		steps = 1 + longestBreak // the model's last rows lie after this one
	}
	if steps > leap {
		c.BeforeLeap = nil
		next.BeforeLeap = &c
	}
	return next, steps, warnings, nil
}

func whole(v float64) int { return int(math.Round(max(-farthest, min(v, farthest)))) }

// timeOf returns the time of a slot, or zero if that is not known.
func (c clock) timeOf(slot int) time.Time {
	if c.Step == 0 || c.Start.IsZero() {
		return time.Time{}
	}
	return (&gsp.TimeAxis{Positions: []float64{float64(slot)}, Step: c.Step, Start: c.Start}).At(0)
}

// axis returns that of consecutive rows from a time, or nil if it is zero.
func (c clock) axis(from time.Time, rows int) *gsp.TimeAxis {
	if from.IsZero() {
		return nil
	}
	a := &gsp.TimeAxis{Step: c.Step, Start: from}
	if a.Step == 0 {
		a.Step = time.Hour // one row has no step, and any will do to tell its time
	}
	for r := range rows {
		a.Positions = append(a.Positions, float64(r))
	}
	return a
}
