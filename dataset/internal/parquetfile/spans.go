package parquetfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"sort"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// period is a frequency of pandas, whose periods are stored as their number from 1970.
type period struct {
	// start gives a period's first moment, and text its name as pandas writes it.
	start func(n int64) time.Time
	text  func(start time.Time) string
}

// frequency is a unit with a multiple and an anchor, as in 2W-SUN. The multiple does not change the numbers.
var frequency = regexp.MustCompile(`^\d*([A-Za-z]+)(?:-([A-Z]{3}))?$`)

func periodOf(name string) (p period, ok bool) {
	m := frequency.FindStringSubmatch(name)
	if m == nil {
		return p, false
	}
	layout := func(l string) func(time.Time) string { return func(t time.Time) string { return t.Format(l) } }
	months := func(each int) func(int64) time.Time {
		return func(n int64) time.Time { return time.Date(1970, time.Month(1+each*int(n)), 1, 0, 0, 0, 0, time.UTC) }
	}
	ticks := func(unit time.Duration) func(int64) time.Time {
		return func(n int64) time.Time { return time.Unix(0, n*int64(unit)).UTC() }
	}
	day := func(n int64) time.Time { return time.Unix(n*secondsPerDay, 0).UTC() }
	switch m[1] {
	case "Y", "A", "YE":
		return period{months(12), layout("2006")}, true
	case "Q", "QE":
		return period{months(3), func(t time.Time) string { return fmt.Sprintf("%dQ%d", t.Year(), (t.Month()+2)/3) }}, true
	case "M", "ME":
		return period{months(1), layout("2006-01")}, true
	case "W":
		// Week 1 of those that end on a Sunday starts on 29 December 1969.
		end := int64(strings.Index("SUNMONTUEWEDTHUFRISAT", cmp.Or(m[2], "SUN")) / 3)
		return period{func(n int64) time.Time { return day(7*n - 10 + end) }, func(t time.Time) string {
			return t.Format(time.DateOnly) + "/" + t.AddDate(0, 0, 6).Format(time.DateOnly)
		}}, true
	case "B":
		// Business day 0 is a Thursday.
		return period{func(n int64) time.Time { return day(n + 2*int64(math.Floor(float64(n+3)/5))) }, layout(time.DateOnly)}, true
	case "D":
		return period{day, layout(time.DateOnly)}, true
	}
	unit, ok := map[string]time.Duration{
		"h": time.Hour, "H": time.Hour, "min": time.Minute, "T": time.Minute, "s": time.Second, "S": time.Second,
		"ms": time.Millisecond, "L": time.Millisecond, "us": time.Microsecond, "U": time.Microsecond, "ns": 1, "N": 1,
	}[m[1]]
	if unit >= time.Minute {
		return period{ticks(unit), layout("2006-01-02 15:04")}, ok
	}
	return period{ticks(unit), layout("2006-01-02 15:04:05.999999999")}, ok
}

// spanText returns the function that writes a Clock, a Duration or a Period, and nil for another kind.
func (f Field) spanText() func(int64) string {
	switch f.Kind {
	case Clock:
		return func(n int64) string { return time.Unix(0, n*int64(f.Unit)).UTC().Format("15:04:05.999999999") }
	case Duration:
		return func(n int64) string { return timelabel.Elapsed(time.Duration(n) * f.Unit) }
	case Period:
		p, _ := periodOf(f.Frequency)
		return func(n int64) string {
			if n == math.MinInt64 {
				return "" // NaT.
			}
			return p.text(p.start(n))
		}
	default:
		return nil
	}
}

// spanNumber returns the inverse of spanText, which is exact wherever that gives the cell back.
func (f Field) spanNumber() func(cell string) int64 {
	p, isPeriod := periodOf(f.Frequency)
	return func(cell string) int64 {
		if len(cell) == len("2006") {
			cell += "-01"
		}
		t, _ := timelabel.ParseTime(cell, timelabel.DayFirst)
		if f.Kind == Clock {
			t = t.AddDate(1970, 0, 0)
		}
		if !isPeriod {
			return t.UnixNano() / int64(f.Unit)
		}
		length := p.start(1).Sub(p.start(0))
		if length < 24*time.Hour {
			return t.UnixNano() / int64(length)
		}
		// Days and longer periods are of unequal lengths, and are searched for within 3,000 years of 1970.
		reach := int(3000 * 366 / (length.Hours() / 24))
		return int64(sort.Search(2*reach, func(k int) bool { return !p.start(int64(k - reach)).Before(t) }) - reach)
	}
}
