package timelabel

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Namer writes the labels of times that a file does not have, in the manner of those that it has.
type Namer struct {
	*Timeline
	columns []func(time.Time, float64) string
}

// Namer learns how each column is written. Its cells are those of the labels given to New.
func (t *Timeline) Namer(columns []Column) Namer {
	n := Namer{Timeline: t}
	var samples []int
	for i := 0; i < len(t.labels); i += 1 + len(t.labels)/29 {
		samples = append(samples, i)
	}
	for _, c := range columns {
		n.columns = append(n.columns, t.imitate(c.Cells, samples))
	}
	return n
}

// IsOffGrid reports whether a snapshot's label differs from its position because the labels jitter.
func (t *Timeline) IsOffGrid(snapshot int) bool {
	drift := math.Abs(t.drift(snapshot))
	return t.scattered && drift > exact && drift <= 0.5 && t.Positions[snapshot] == math.Round(t.Positions[snapshot])
}

// Name returns the cells of a position, which is that of a snapshot or lies between it and the next.
func (n Namer) Name(snapshot int, position float64) []string {
	label, drift := n.Source[snapshot], n.drift(snapshot)
	// A stretch that keeps its distance from the grid has a phase of its own.
	if next := snapshot + 1; math.Abs(drift) > 0.5 || position > n.Positions[snapshot] && next < len(n.Positions) && math.Abs(n.drift(next)-drift) < exact {
		drift = 0
	}
	distance := (position - n.Positions[snapshot] - drift) * n.step
	var date time.Time
	if n.scale.dates != nil {
		date = n.date(n.scale.dates[label], distance)
	}
	cells := make([]string, len(n.columns))
	for k, write := range n.columns {
		cells[k] = write(date, n.scale.at[label]+distance)
	}
	return cells
}

// imitate returns the writer that gives most of the sampled cells. A column that it cannot follow is left empty.
func (t *Timeline) imitate(cells []string, samples []int) func(time.Time, float64) string {
	isLabel := slices.Equal(cells, t.labels)
	switch s := t.scale; {
	case isLabel && s.epochUnit > 0:
		return func(date time.Time, _ float64) string {
			return strconv.FormatFloat(float64(date.UnixMicro())/math.Round(1e9*s.epochUnit)*1e3, 'f', -1, 64)
		}
	case isLabel && s.dates == nil:
		return func(_ time.Time, at float64) string {
			at, _ = strconv.ParseFloat(strconv.FormatFloat(at, 'e', 12, 64), 64)
			text := strconv.FormatFloat(at, 'f', -1, 64)
			if digits := strings.TrimPrefix(cells[0], s.prefix); len(digits) > 1 && digits[0] == '0' && lex.IsDigits(digits) {
				text = strings.Repeat("0", max(len(digits)-len(text), 0)) + text
			}
			return s.prefix + text
		}
	case s.dates != nil:
		if f, ok := bestFormat(cells, s.dates, samples, t.hasHour24()); ok || isLabel {
			return func(date time.Time, _ float64) string { return f.write(date) }
		}
	}
	filler := ""
	if IsConstant(cells) {
		filler = cells[0]
	}
	return func(time.Time, float64) string { return filler }
}

// hasHour24 reports whether midnight is written as the end of the day before.
func (t *Timeline) hasHour24() bool {
	i := slices.IndexFunc(t.scale.dates, func(date time.Time) bool { return timeOfDay(date) == 0 })
	return i >= 0 && (strings.Contains(t.labels[i], " 24:00") || strings.Contains(t.labels[i], "T24:00"))
}

// format is a layout of package time, with what that lacks.
type format struct {
	layout string
	// bare drops the zeros in front, and hour24 writes midnight as the end of a day.
	bare, hour24 bool
	// am is how the morning is marked, with any space in front.
	am string
	// A period above zero makes it the number, from first, of the period of that many seconds in a cycle.
	period, cycle, first float64
}

// elapsedLayout stands for a duration as pandas writes it, and serialLayout for a spreadsheet's number of the day.
const elapsedLayout, serialLayout = "0 days", "day"

var halfDayMark = regexp.MustCompile(`(?i)\pZ?[ap]\.?\pZ?m\.?$`)

func (f format) write(t time.Time) string {
	const mark = "\x00" // No layout or time holds it.
	layout := f.layout
	switch {
	case f.period > 0:
		return strconv.Itoa(int(math.Mod(timeOfDay(t), f.cycle)/f.period + f.first))
	case layout == serialLayout:
		return strconv.Itoa(int(secondsBetween(serialEpoch, withZone(t, time.UTC)) / day))
	case layout == elapsedLayout:
		return Elapsed(t.Sub(time.Unix(0, 0)))
	}
	if f.hour24 && timeOfDay(t) == 0 {
		t, layout = t.AddDate(0, 0, -1), strings.Replace(layout, "15", mark, 1)
	}
	text := strings.Replace(t.Format(layout), mark, "24", 1)
	if before, ok := strings.CutSuffix(text, " AM"); ok {
		return before + f.am
	} else if before, ok := strings.CutSuffix(text, " PM"); ok {
		return before + strings.NewReplacer("a", "p", "A", "P").Replace(f.am)
	}
	if f.bare {
		return strings.TrimLeft(text[:len(text)-1], "0") + text[len(text)-1:]
	}
	return text
}

var (
	dateLayouts = []string{
		"2006-01-02", "2006/01/02", "2006/1/2", "2006.01.02", "20060102", "2006-002", "02.01.2006", "2.1.2006", "02.01.06", "02/01/2006", "01/02/2006",
		"2/1/2006", "1/2/2006", "02/01/06", "01/02/06", "2/1/06", "1/2/06", "02-01-2006", "01-02-2006", "02-Jan-2006", "2-Jan-06", "2 Jan 2006", "Jan 2, 2006", "",
		"06/01/02", "06-01-02", "06.01.02", "02-01-06", "01-02-06",
	}
	clockLayouts = []string{"15:04:05.999999999", "15:04:05.000", "15:04:05.000000", "15:04:05.000000000", "15:04", "15", "1504", "150405", "15.04.05", "3:04 PM", "3:04:05 PM", "03:04:05 PM", "03:04 PM", "3 PM", "03 PM"}
	partLayouts  = []string{"2006-01", "2006/01", "01/2006", "Jan 2006", "2006", "06", "01", "02", "002", "15", "04", "05", "1504", elapsedLayout, serialLayout}
)

// bestFormat returns the format that gives most of the sampled cells, if that is over half of them, and else ISO 8601.
func bestFormat(cells []string, dates []time.Time, samples []int, hour24 bool) (best format, ok bool) {
	best, fewest := format{layout: "2006-01-02T15:04:05.999999999"}, (len(samples)+1)/2
	if HasZone(dates[0]) {
		best.layout += "Z07:00"
	}
	am := strings.NewReplacer("p", "a", "P", "A").Replace(halfDayMark.FindString(cells[0]))
	try := func(f format) {
		wrong := 0
		f.hour24, f.am = hour24, am
		for _, i := range samples {
			if f.write(dates[i]) != cells[i] {
				if wrong++; wrong >= fewest {
					return
				}
			}
		}
		best, fewest, ok = f, wrong, true
	}
	for _, date := range dateLayouts {
		for _, clock := range clockLayouts {
			for _, between := range []string{" ", "T", ""} {
				for _, zone := range []string{"", "Z07:00", "-07:00", "-0700", "-07", " -0700", " UTC"} {
					try(format{layout: date + between + clock + zone})
				}
			}
		}
		try(format{layout: date})
	}
	for _, part := range partLayouts {
		try(format{layout: part, bare: true})
		try(format{layout: part})
	}
	for _, first := range []float64{1, 0} {
		for _, n := range periodsPerDay {
			try(format{period: day / n, cycle: day, first: first})
			try(format{period: hour / n, cycle: hour, first: first})
		}
	}
	return best, ok
}

// Elapsed writes a duration as pandas does.
func Elapsed(d time.Duration) string {
	t := time.Unix(0, int64(d)).UTC()
	days, sign := int(math.Floor(float64(t.Unix())/day)), ""
	if d < 0 {
		sign = "+"
	}
	return fmt.Sprintf("%d days %s%s", days, sign, t.Format("15:04:05.999999999"))
}
