package timelabel

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Lengths of time in seconds. The year is the mean Gregorian one.
const (
	hour  = 3600.0
	day   = 24 * hour
	year  = 365.2425 * day
	month = year / 12
)

// scale is labels read as times.
type scale struct {
	// at has each label's number, or its seconds after origin. It is NaN for a label that could not be read.
	at []float64
	// dates is nil where the labels are numbers.
	dates  []time.Time
	origin time.Time
	// monthly says that at counts months of equal length.
	monthly bool
	// order is that of the numbers in the dates, if it matters. MayBeYearFirst says that the rows fit both days and years.
	order          string
	mayBeYearFirst bool
	// prefix stands before each number, as in t12.
	prefix string
	// epochUnit is the seconds in a unit of labels that count from 1970, or 0.
	epochUnit float64
}

// readScale returns nil unless most labels are times. Ambiguous says that the order of day and month matters and is open.
func readScale(labels []string, dateOrder string) (s *scale, ambiguous bool) {
	if s, ambiguous = readCalendar(labels, dateOrder); s != nil {
		return s, ambiguous
	}
	if numbers, _ := readMost(labels, math.NaN(), lex.AnyNumber); numbers != nil {
		return numberScale(numbers), false
	}
	prefix := strings.TrimRight(labels[len(labels)/2], "0123456789")
	numbers, _ := readMost(labels, math.NaN(), func(label string) (float64, bool) {
		digits, ok := strings.CutPrefix(label, prefix)
		return float64(lex.Atoi(digits)), ok && lex.IsDigits(digits)
	})
	if numbers == nil {
		return nil, false
	}
	return &scale{at: numbers, prefix: prefix}, false
}

// readMost returns nil unless more than half of the labels can be read. It gives up early on a poor start.
func readMost[T any](labels []string, unknown T, parse func(string) (T, bool)) (values []T, failed int) {
	const patience = 100 // More than any run of bad labels that is worth bridging.
	for i, label := range labels {
		value, ok := parse(label)
		if !ok {
			if value, failed = unknown, failed+1; 2*failed >= len(labels) || failed > patience && failed > i {
				return nil, len(labels)
			}
		}
		values = append(values, value)
	}
	return values, failed
}

func readCalendar(labels []string, dateOrder string) (s *scale, ambiguous bool) {
	read := func(order string) ([]time.Time, int) {
		return readMost(labels, time.Time{}, func(label string) (time.Time, bool) { return ParseTime(label, order) })
	}
	if middle := labels[len(labels)/2]; len(middle) > 4 && lex.IsDigits(middle[:4]) {
		// Some of any long run of numbers look like dates.
		dates, failed := read(dateOrder)
		if dates == nil || lex.IsDigits(middle) && 20*failed > len(labels) {
			return nil, false
		}
		return dateScale(dates), false
	}
	// Of the orders that read most labels, the user's wins.
	var best []*scale
	fewest := len(labels)
	for _, order := range dateOrders {
		dates, failed := read(order)
		if dates == nil || failed > fewest {
			continue
		} else if failed < fewest {
			best, fewest = nil, failed
		}
		best = append(best, dateScale(dates))
		best[len(best)-1].order = order
	}
	if i := slices.IndexFunc(best, func(s *scale) bool { return s.order == dateOrder }); i >= 0 {
		return best[i], false
	}
	for _, other := range best {
		switch {
		case s == nil:
			s = other
		case other.order != YearFirst:
			s, ambiguous = likelier(s, other)
		default:
			if winner, _ := likelier(s, other); winner == other && !s.isYearly() {
				s, ambiguous = other, false
			}
			s.mayBeYearFirst = s.isYearly() && !slices.Equal(s.at, other.at) || s == other && s.withinMonth()
		}
	}
	if s != nil && len(best) > 1 && lex.All(best, func(other *scale) bool { return slices.Equal(other.at, s.at) }) {
		s.order = "" // One day, a clock, or names of months.
	}
	return s, ambiguous
}

// isYearly recognises rows that each have the first or last day of the same month, as yearly figures do.
func (s *scale) isYearly() bool {
	return s.monthly && (s.origin.Day() == 1 || endsMonth(s.origin)) && lex.All(s.dates, func(t time.Time) bool { return t.Month() == s.origin.Month() })
}

// withinMonth recognises whole days of one month, which with the day first would be years.
func (s *scale) withinMonth() bool {
	return lex.All(s.dates, func(t time.Time) bool {
		return t.Year() == s.origin.Year() && t.Month() == s.origin.Month() && timeOfDay(t) == timeOfDay(s.origin)
	})
}

// likelier decides between two orders of a date: by the order of the rows, and then by their longest jump.
func likelier(a, b *scale) (s *scale, ambiguous bool) {
	if !slices.Equal(ascending(a.at), ascending(b.at)) {
		inOrder := func(at []float64) bool { return min(descents(at), len(at)-1-descents(at)) <= len(at)/20 }
		if !inOrder(b.at) {
			return a, !inOrder(a.at)
		}
		if !inOrder(a.at) {
			return b, false
		}
	}
	longest := func(at []float64) float64 { return slices.Max(append(differences(distinctTimes(at)), 0)) }
	if longest(b.at) < longest(a.at) {
		return b, false
	}
	return a, false
}

func descents(at []float64) (n int) {
	for i := 1; i < len(at); i++ {
		if at[i] < at[i-1] {
			n++
		}
	}
	return n
}

// ascending returns the indices of the values, from the least. Equal ones keep their order.
func ascending(values []float64) []int {
	order := lex.Series(len(values))
	if !slices.IsSorted(values) {
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(values[a], values[b]), a-b) })
	}
	return order
}

// numberScale takes numbers for Unix time if, in seconds or a thousandth part of them, all fall between 1990 and 2100.
func numberScale(numbers []float64) *scale {
	for _, perSecond := range []float64{1, 1e3, 1e6, 1e9} {
		if slices.ContainsFunc(numbers, func(v float64) bool { return v < 20*year*perSecond || v > 130*year*perSecond }) {
			continue
		}
		dates := make([]time.Time, len(numbers))
		for i, v := range numbers {
			if !math.IsNaN(v) {
				dates[i] = time.UnixMicro(int64(math.Round(v * (1e6 / perSecond)))).In(time.FixedZone("", 0))
			}
		}
		s := dateScale(dates)
		s.epochUnit = 1 / perSecond
		return s
	}
	return &scale{at: numbers}
}

// dateScale measures dates, among which the zero time stands for a label that could not be read.
func dateScale(dates []time.Time) *scale {
	completeDates(dates)
	known := slices.DeleteFunc(slices.Clone(dates), time.Time.IsZero)
	s := &scale{at: make([]float64, len(dates)), dates: dates}
	if len(known) > 0 {
		s.origin = known[0]
	}
	// Days and months follow the local calendar, whatever the offset.
	daily := lex.All(known, func(t time.Time) bool { return timeOfDay(t) == timeOfDay(s.origin) }) &&
		slices.ContainsFunc(known, func(t time.Time) bool { return t.Sub(s.origin).Abs() > 20*time.Hour })
	s.monthly = daily && (lex.All(known, func(t time.Time) bool { return t.Day() == s.origin.Day() }) || lex.All(known, endsMonth))
	for i, t := range dates {
		switch {
		case t.IsZero():
			s.at[i] = math.NaN()
		case s.monthly:
			s.at[i] = month * float64(12*(t.Year()-s.origin.Year())+int(t.Month()-s.origin.Month()))
		case daily:
			s.at[i] = secondsBetween(s.origin, withZone(t, s.origin.Location()))
		default:
			s.at[i] = secondsBetween(s.origin, t)
		}
	}
	return s
}

// completeDates gives a label what it lacks from the one before: a zone, or a day.
func completeDates(dates []time.Time) {
	var last time.Time
	for i, t := range dates {
		if t.IsZero() {
			continue
		}
		if !HasZone(t) {
			t = withZone(t, last.Location())
		}
		if t.Year() == 0 && last.IsZero() {
			t = t.AddDate(1970, 0, 0)
		} else if t.Year() == 0 {
			// A clock alone runs forward, past midnight if need be, unless it goes back by little.
			const little = 3 * hour // A change of the clocks, or a late row.
			t = t.AddDate(0, 0, int(math.Ceil((secondsBetween(t, last)-little)/day)))
		}
		dates[i], last = t, t
	}
}

// guessUnread puts the labels that could not be read between their neighbours, and returns which they are.
func (s *scale) guessUnread() (unread []int) {
	var known []int
	for i, at := range s.at {
		if math.IsNaN(at) {
			unread = append(unread, i)
		} else {
			known = append(known, i)
		}
	}
	for _, i := range unread {
		if len(known) < 2 {
			s.at[i] = float64(i)
			continue
		}
		k, _ := slices.BinarySearch(known, i)
		k = min(max(k, 1), len(known)-1)
		a, b := known[k-1], known[k]
		if s.at[i] = s.at[a] + (s.at[b]-s.at[a])*float64(i-a)/float64(b-a); s.dates != nil {
			s.dates[i] = after(s.dates[a], s.at[i]-s.at[a])
		}
	}
	return unread
}

func endsMonth(t time.Time) bool { return t.AddDate(0, 0, 1).Day() == 1 }

// timeOfDay is in seconds, on the clock of t's zone.
func timeOfDay(t time.Time) float64 {
	h, m, s := t.Clock()
	return float64(3600*h+60*m+s) + float64(t.Nanosecond())/1e9
}

// secondsBetween spans more than the 292 years of a time.Duration, as after does.
func secondsBetween(from, to time.Time) float64 {
	return float64(to.Unix()-from.Unix()) + float64(to.Nanosecond()-from.Nanosecond())/1e9
}

// after rounds to a microsecond, which hides the error of a float64.
func after(t time.Time, seconds float64) time.Time {
	whole, fraction := math.Modf(seconds)
	return time.Unix(t.Unix()+int64(whole), int64(t.Nanosecond())+1000*int64(math.Round(1e6*fraction))).In(t.Location())
}
