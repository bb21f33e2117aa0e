package timelabel

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/gsp"
)

// Records are the lines of a file, in its order: the rows of a wide table, or the readings of a long one.
type Records struct {
	Count, Nodes int
	// Labels are the times as written.
	Labels []string
	// Record returns the index of a line's label, and its values, which are those of the nodes from first on.
	Record func(r int) (label, first int, values []float64)
}

// Timeline gathers records into snapshots, and says when each was taken.
type Timeline struct {
	// Snapshot has the snapshot of each record. It is nil where the labels do not place the records in time.
	Snapshot []int
	// Positions has the time of each snapshot in steps, in ascending order.
	Positions []float64
	// Source has for each snapshot the label that is nearest to it.
	Source []int
	// Findings say what stood in the way, and what was done about it.
	Findings []Finding
	// Unordered says that the records are not consecutive, and could not be made so.
	Unordered bool
	// Opaque says that the labels are not times, so that nothing could be checked.
	Opaque bool
	// Regular says that the times follow a grid.
	Regular bool
	Clash   Clash

	labels []string
	scale  *scale
	// step and zero, the time of position 0, are in the units of the scale.
	step, zero float64
	// given is the user's step.
	given time.Duration
	// scattered says that the labels jitter around the grid.
	scattered bool
	// changes has the steps that a snapshot was moved by for the clock changes before it. It is nil if there are none.
	changes []float64
}

// Clash is the first record that has the time of an earlier one but not its value, which is Other. Record is -1 if none does.
type Clash struct {
	Record int
	Other  float64
}

// Finding is a flaw in the times. Done says what became of the records that it touches.
type Finding struct {
	What, Done string
	// Warning says that the result may not be what the user meant, Uneven that the records as they stand are not consecutive.
	Warning, Uneven bool
}

// New places records in time. It uses the options DateOrder and Step.
func New(records Records, o input.Options) *Timeline {
	t := &Timeline{labels: records.Labels, given: o.Step, Clash: Clash{Record: -1}}
	if len(records.Labels) == 0 {
		return t
	}
	s, ambiguous := readScale(records.Labels, o.DateOrder)
	switch {
	case s == nil:
		t.checkOpaque()
		return t
	case ambiguous:
		return t.giveUp(fmt.Sprintf("dates such as %s may have the day or the month first (use --%s dmy or mdy)", lex.Quote(t.labels[0]), input.SetDateOrder.Flag))
	}
	if t.scale = s; s.mayBeYearFirst {
		t.find(Finding{Warning: true, What: fmt.Sprintf("dates such as %s may have the year first or last", lex.Quote(t.labels[0])),
			Done: fmt.Sprintf("they were read as with --%s %s", input.SetDateOrder.Flag, s.order)})
	}
	if unread := s.guessUnread(); len(unread) > 0 {
		t.find(Finding{Warning: true, Uneven: true, Done: "such rows were placed between their neighbours",
			What: fmt.Sprintf("%s could not be read as a time, such as %s of row %d", lex.Count(len(unread), "label"), lex.Quote(t.labels[unread[0]]), unread[0]+1)})
	}
	times, step := distinctTimes(s.at), 0.0
	if span := times[len(times)-1] - times[0]; !(span < 1e300) || slices.ContainsFunc(differences(times), func(d float64) bool { return d < 1e-15*span }) {
		return t.giveUp("the times are too far apart to be measured")
	}
	if s.dates != nil {
		step = o.Step.Seconds()
	}
	g := findGrid(times, s.spacings(records), step, s.dates != nil)
	t.step, t.Regular = g.step, g.regular
	t.zero, t.scattered = g.zero(-timeOfDay(s.origin))
	t.gather(records, g)
	return t
}

// DateOrder is the order in which dates were read. It is empty if any would do.
func (t *Timeline) DateOrder() string {
	if t.scale == nil {
		return ""
	}
	return t.scale.order
}

func (t *Timeline) find(f Finding) { t.Findings = append(t.Findings, f) }

func (t *Timeline) giveUp(why string) *Timeline {
	t.Snapshot, t.Positions, t.Source, t.Unordered = nil, nil, nil, true
	t.Findings = []Finding{{What: why, Done: "rows are not treated as consecutive", Warning: true, Uneven: true}}
	return t
}

// checkOpaque looks at labels of which too few are times.
func (t *Timeline) checkOpaque() {
	isOdd := func(s string) bool { return !IsTime(s) && !lex.IsNumber(s) }
	if !slices.ContainsFunc(t.labels, isOdd) {
		t.giveUp("the times are written in several ways")
		return
	}
	seen := make(map[string]bool, len(t.labels))
	for _, label := range t.labels {
		if seen[label] && label != "" {
			t.giveUp("the label " + lex.Quote(label) + " is repeated")
			return
		}
		seen[label] = true
	}
	t.Opaque = true
}

// spacings returns the times between the readings of each of some nodes.
func (s *scale) spacings(records Records) (spacings []float64) {
	const most = 16 // A median over more nodes is no better.
	stride := (records.Nodes + most - 1) / most
	var times [most][]float64
	for r := range records.Count {
		label, first, values := records.Record(r)
		for k := (first + stride - 1) / stride; k*stride < first+len(values); k++ {
			// In a long table a line without a value still tells when its node is due.
			if len(values) == 1 || !math.IsNaN(values[k*stride-first]) {
				times[k] = append(times[k], s.at[label])
			}
		}
	}
	for _, own := range times {
		spacings = append(spacings, differences(distinctTimes(own))...)
	}
	return spacings
}

// Axis returns the axis of rows at those positions. It is nil if there is nothing to tell but their order.
func (t *Timeline) Axis(positions []float64) *gsp.TimeAxis {
	a := &gsp.TimeAxis{Positions: slices.Clone(positions), Step: t.given, Start: time.Unix(0, 0).UTC()}
	switch {
	case t.Unordered || t.Snapshot == nil && t.given == 0:
		return nil
	case t.Snapshot == nil:
	case t.scale.dates != nil:
		// One row has no step, and any will do to tell its time.
		a.Step, a.Start = time.Duration(math.Round(1e9*min(cmp.Or(t.step, day), 250*year))), t.date(t.scale.origin, t.zero)
	default:
		first := math.Round(t.zero / cmp.Or(t.step, 1))
		for i := range a.Positions {
			a.Positions[i] += first
		}
	}
	if a.Step == 0 {
		a.Start = time.Time{}
	}
	if a.Validate(len(positions)) != nil {
		return nil
	}
	return a
}

// Align returns the axis of a history in the step of the current signals, and changes theirs if it has too little
// to go by. A remark says that the steps differ.
func Align(past, now *Timeline, history, current *gsp.TimeAxis) (_ *gsp.TimeAxis, remark string) {
	if history == nil || current == nil || past.IsDated() != now.IsDated() {
		return nil, ""
	}
	ratio := 1.0
	switch {
	case past.step > 0 && now.step > 0:
		ratio = past.step / now.step
	case now.IsDated() && now.step == 0:
		current.Step = history.Step
	case past.step > 0 && now.Snapshot != nil:
		current.Positions[0] = math.Round(now.zero / past.step)
	case now.Snapshot == nil:
		// Rows without times are taken to follow their history.
		floats.AddConst(-1-history.Positions[len(history.Positions)-1], history.Positions)
	}
	if now.IsDated() {
		// The rows of one day do not tell the order of its date, and their history may.
		if date, ok := ParseTime(now.labels[0], past.scale.order); ok && date.Year() > 0 && now.scale.order == "" && past.scale.order != "" {
			current.Start = after(current.Start, secondsBetween(now.scale.dates[0], date))
		}
		if past.changes != nil && history.Start.Before(current.Start) {
			// The history's last clock is the one that the current signals start with.
			history.Start = after(history.Start, -past.step*past.changes[len(past.changes)-1])
		}
		if !HasZone(history.Start) {
			history.Start = withZone(history.Start, current.Start.Location())
		} else if !HasZone(current.Start) {
			current.Start = withZone(current.Start, past.scale.dates[past.Source[len(past.Source)-1]].Location())
		}
	}
	if history.Step = current.Step; math.Abs(ratio-1) < 0.02 {
		return history, ""
	}
	floats.Scale(ratio, history.Positions)
	return history, fmt.Sprintf("its rows are %s apart and the current ones %s", past.length(past.step), now.length(now.step))
}

// IsDated reports whether the records were placed by dates.
func (t *Timeline) IsDated() bool { return t.Snapshot != nil && t.scale.dates != nil }

// length words a distance on the scale.
func (t *Timeline) length(d float64) string {
	switch {
	case t.scale.dates == nil:
		return fmt.Sprintf("%.6g", d)
	case t.scale.monthly && math.Abs(math.Remainder(d, month)) < 1:
		return lex.Count(int(math.Round(d/month)), "month")
	case math.Mod(d, day) == 0 || d > year:
		return lex.Count(int(d/day), "day")
	}
	text := time.Duration(math.Round(d*1e6) * 1e3).String()
	return strings.Replace(strings.Replace(text, "m0s", "m", 1), "h0m", "h", 1)
}

// date returns the time that lies a distance on the scale after another.
func (t *Timeline) date(from time.Time, distance float64) time.Time {
	if !t.scale.monthly || math.Abs(math.Remainder(distance, month)) > 1 {
		return after(from, distance)
	}
	first := from.AddDate(0, 0, 1-from.Day()).AddDate(0, int(math.Round(distance/month)), 0)
	last := first.AddDate(0, 1, -1)
	if endsMonth(from) && endsMonth(t.scale.origin) || last.Day() < from.Day() {
		return last
	}
	return first.AddDate(0, 0, from.Day()-1)
}

// IsEven reports whether numbers rise in equal steps.
func IsEven(numbers []float64) bool {
	steps := differences(numbers)
	return lex.All(steps, func(d float64) bool { return d > 0 && math.Abs(d/steps[0]-1) <= 0.1 })
}
