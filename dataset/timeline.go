package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// timeline is what the labels tell of the rows' places in time.
type timeline struct {
	// order lists the rows by time. It is nil if they are in order or their times are not known.
	order []int
	// slots gives each row's place in an evenly spaced series. It is nil if the rows fit none.
	slots []int
	// fault says why the rows are not consecutive as they stand. It is empty if they are.
	fault string
	// step is the time between slots, where the labels are dates.
	step time.Duration
	// opaque says that the labels are not times, so that nothing could be checked.
	opaque bool
}

// length is the number of slots.
func (t timeline) length() int { return slices.Max(t.slots) + 1 }

// newTimeline reads labels as dates, numbers, or numbers after a common prefix.
func newTimeline(labels []string, dateOrder string) timeline {
	if len(labels) < 2 {
		return timeline{}
	}
	var readings []timeline
	for _, order := range []string{"dmy", "mdy"} {
		if dates := parseAll(labels, func(s string) (time.Time, bool) { return parseTime(s, order == "dmy") }); dates != nil {
			line := calendarTimeline(labels, dates)
			if order == dateOrder || line.fault == "" && dateOrder == "" || all(labels, startsWithYear) {
				return line
			}
			readings = append(readings, line)
		}
	}
	if len(readings) == 2 {
		return likelier(readings[0], readings[1], labels[0])
	} else if len(readings) == 1 {
		return readings[0]
	}
	prefix := strings.TrimRight(labels[0], "0123456789")
	for _, parse := range []func(string) (float64, bool){anyNumber, func(s string) (float64, bool) {
		digits, ok := strings.CutPrefix(s, prefix)
		return float64(atoi(digits)), ok && isDigits(digits)
	}} {
		if times := parseAll(labels, parse); times != nil {
			line, _ := spaceOut(labels, times)
			return line
		}
	}
	return opaqueTimeline(labels)
}

func startsWithYear(label string) bool { return len(label) > 4 && isDigits(label[:4]) }

func parseAll[T any](labels []string, parse func(string) (T, bool)) []T {
	var values []T
	for i, label := range labels {
		value, ok := parse(label)
		if !ok {
			return nil
		} else if i == 0 {
			values = make([]T, len(labels))
		}
		values[i] = value
	}
	return values
}

// likelier decides between day first and month first, where only one of them spaces the rows evenly.
func likelier(a, b timeline, label string) timeline {
	switch {
	case a.slots != nil && b.slots == nil, slices.Equal(a.slots, b.slots) && slices.Equal(a.order, b.order):
		return a
	case b.slots != nil && a.slots == nil, b.fault == "":
		return b
	}
	return timeline{fault: fmt.Sprintf("dates such as %s may have the day or the month first (use --%s dmy or mdy)", quote(label), setDateOrder.flag)}
}

func opaqueTimeline(labels []string) timeline {
	isOdd := func(s string) bool { return !isTime(s) && !isNumber(s) }
	odd := slices.IndexFunc(labels, isOdd)
	switch {
	case odd < 0:
		return timeline{fault: "the times are written in several ways"}
	case !isOdd(labels[0]) || !isOdd(labels[len(labels)-1]):
		return timeline{fault: fmt.Sprintf("the label %s of row %d is not a time like the others", quote(labels[odd]), odd+1)}
	}
	seen := make(map[string]bool, len(labels))
	for _, label := range labels {
		if seen[label] && label != "" {
			return timeline{fault: "the label " + quote(label) + " is repeated"}
		}
		seen[label] = true
	}
	return timeline{opaque: true}
}

// calendarTimeline counts in months if all dates fall on the same day of one, and otherwise in seconds.
func calendarTimeline(labels []string, dates []time.Time) timeline {
	const day = 24 * 60 * 60
	first := dates[0]
	monthly := all(dates, func(t time.Time) bool { return t.Day() == first.Day() }) ||
		all(dates, func(t time.Time) bool { return t.AddDate(0, 0, 1).Day() == 1 })
	monthly = monthly && (dates[1].Month() != first.Month() || dates[1].Year() != first.Year()) && first.Year() > 0 && all(dates, func(t time.Time) bool { return t.Format(time.TimeOnly) == first.Format(time.TimeOnly) })
	times := make([]float64, len(dates))
	for i, t := range dates {
		times[i] = float64(t.Unix()-first.Unix()) + float64(t.Nanosecond())/1e9
		if monthly {
			times[i] = 30.436875 * day * float64(12*t.Year()+int(t.Month()))
		} else if t.Year() == 0 && i > 0 {
			// A clock without a date is taken to move by less than half a day, so that it can pass midnight.
			times[i] += day * math.Round((times[i-1]-times[i])/day)
		}
	}
	line, step := spaceOut(labels, times)
	line.step = time.Duration(min(step, 1e9) * 1e9)
	return line
}

const (
	// jitter is the part of a step by which a time may be off.
	jitter = 0.1
	// mostSlotsPerRow bounds the empty rows that are put in for skipped times.
	mostSlotsPerRow = 2
)

// spaceOut fits times to an evenly spaced series, whose step is their median distance.
func spaceOut(labels []string, times []float64) (line timeline, step float64) {
	order := series(len(times))
	for i := 1; i < len(times) && line.order == nil; i++ {
		if times[i] < times[i-1] {
			slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
			line.order, line.fault = order, fmt.Sprintf("the rows are out of time order (%s follows %s)", quote(labels[i]), quote(labels[i-1]))
		}
	}
	steps := make([]float64, len(times)-1)
	for k := range steps {
		if steps[k] = times[order[k+1]] - times[order[k]]; steps[k] == 0 {
			line.fault = "the time " + quote(labels[order[k]]) + " is repeated"
			return line, 0
		}
	}
	sorted := slices.Clone(steps)
	slices.Sort(sorted)
	step = sorted[(len(steps)-1)/2]
	slots, uneven := make([]int, len(times)), ""
	for k, distance := range steps {
		n := math.Round(distance / step)
		fits := n >= 1 && math.Abs(distance/step-n) <= jitter && float64(slots[order[k]])+n < mostSlotsPerRow*float64(len(times))
		if !fits || n != 1 && uneven == "" {
			uneven = fmt.Sprintf("the times are unevenly spaced (from %s to %s)", quote(labels[order[k]]), quote(labels[order[k+1]]))
		}
		if !fits {
			line.fault = uneven
			return line, 0
		}
		slots[order[k+1]] = slots[order[k]] + int(n)
	}
	if line.fault != "" && uneven != "" {
		line.fault += " and "
	}
	line.slots, line.fault = slots, line.fault+uneven
	return line, step
}

// series returns 0, 1, …, n-1.
func series(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}

// timeLabels makes one label a row from the columns that tell the time: year, month and day, a date and
// a clock time or hour, or the one column that is most like a time. It is nil if there is none.
func timeLabels(columns []LabelColumn) []string {
	if len(columns) == 0 {
		return nil
	}
	find := func(holds func(LabelColumn) bool) []string {
		if i := slices.IndexFunc(columns, holds); i >= 0 {
			return columns[i].Cells
		}
		return nil
	}
	named := func(name string) []string {
		return find(func(c LabelColumn) bool { return vocabulary{name}.has(c.Header) && isDigits(c.Cells[0]) })
	}
	isClock := func(s string) bool { t, ok := parseTime(s, true); return ok && t.Year() == 0 }
	dates := find(func(c LabelColumn) bool { return isTime(c.Cells[0]) && !isClock(c.Cells[0]) })
	if dates == nil && named("year") != nil && named("month") != nil {
		dates = joinCells(joinCells(named("year"), "-", named("month"), 1), "-", named("day"), 1)
	}
	clocks := find(func(c LabelColumn) bool { return isClock(c.Cells[0]) })
	if clocks == nil && named("hour") != nil && dates != nil {
		clocks = joinCells(named("hour"), ":", named("minute"), 0)
	}
	for _, labels := range [][]string{dates, clocks, find(func(c LabelColumn) bool { return timeNames.has(c.Header) })} {
		if labels == nil {
			continue
		} else if dates != nil && clocks != nil && !strings.Contains(dates[0], ":") {
			return joinCells(dates, " ", clocks, 0)
		}
		return labels
	}
	if columns[0].Position > 0 && !isNumber(columns[0].Cells[0]) {
		return nil // Remarks beside the values.
	}
	return columns[0].Cells
}

// joinCells joins two columns, with numbers on the right in two digits. Without a right column the fallback is used.
func joinCells(left []string, separator string, right []string, fallback int) []string {
	joined := make([]string, len(left))
	for i := range joined {
		switch {
		case right == nil:
			joined[i] = fmt.Sprintf("%s%s%02d", left[i], separator, fallback)
		case len(right[i]) == 1:
			joined[i] = left[i] + separator + "0" + right[i]
		default:
			joined[i] = left[i] + separator + right[i]
		}
	}
	return joined
}
