package timelabel

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

var (
	clockPattern = regexp.MustCompile(`(?:^|[ t_,])(\d\d?):(\d\d)(?::(\d\d))?([.,]\d+)? ?([ap]m\b)?(.*)$`)
	// basicClock is a date of ISO 8601 and a time without colons, as in 20240101T0200+0100 and 2024-01-01T02Z.
	basicClock   = regexp.MustCompile(`^(?:((?:19|20)\d{6})[t_ :]?|(\d{4}-\d\d-\d\d)[t ]|(\d{4}[-w\d]{3,6})t)(\d\d)(\d\d)?(\d\d)?([.,]\d+)?([^:]*|[+-]\d\d:\d\d)$`)
	basicDate    = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)$`)
	ordinalDate  = regexp.MustCompile(`^((?:19|20)\d\d)-?(\d{3})$`)
	quarterDate  = regexp.MustCompile(`^(\d{4})[- ]?q0?(\d)$`)
	weekDate     = regexp.MustCompile(`^(\d{4})[- ]?w(\d\d?)(?:-?([1-7]))?$`)
	expandedYear = regexp.MustCompile(`^\+0*(\d{4}-)`)
	monthNames   = strings.Fields("january february march april may june july august september october november december")
	dayNames     = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// respellings turn a label that is not read as it stands into one that may be.
var respellings = []struct {
	pattern *regexp.Regexp
	as      string
}{
	// An interval: 2024-01-31/P1D, 31.01.2024 14:00 - 31.01.2024 15:00.
	{regexp.MustCompile(`^(\d{4}[^/]{3,})/(?:p[\dt]|\d\d)[^/]*$|^(.{8,}) - \d.*$`), "$1$2"},
	// A clock without colons, as in file names and databases: 2024-01-31_14-00-00, 31-jan-24 02.00.00 pm.
	{regexp.MustCompile(`^(\d\S{5,})[ t_](\d\d?)[-.](\d\d)[-.](\d\d)`), "$1 $2:$3:$4"},
	// The year last, as from ctime and date: wed jan 31 14:00:00 cet 2024.
	{regexp.MustCompile(`^([a-z]{3} [a-z]{3} +\d\d?) (\d\d:.*) (\d{4})$`), "$1 $3 $2"},
	// No marks around the month, as from SAS and Stata: 31jan2024:14:00:00.
	{regexp.MustCompile(`^(\d\d)([a-z]{3})(\d{4})(?:[: ]|$)`), "$1 $2 $3 "},
}

var (
	// plainMarks replaces the minus sign, and the spaces that locales put in a time.
	plainMarks = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ")
	// elapsedDays is a duration as pandas writes it, which counts from 1970.
	elapsedDays = regexp.MustCompile(`^(-?\d{1,6}) days?(?:,? \+?(\d.*))?$`)
	// halfDays respell a.m., p. m., 12 AM and the East Asian words that stand before the clock. Marks are a quick test.
	halfDays = []struct {
		marks   string
		pattern *regexp.Regexp
		as      string
	}{
		{"m", regexp.MustCompile(`(\d) ?([ap])\.? ?m\b\.?`), "$1 ${2}m"},
		{"m", regexp.MustCompile(`([ t,]\d\d?) ([ap]m)\b`), "$1:00 $2"},
		{"前上전", regexp.MustCompile(` ?(?:午前|上午|오전) ?([\d:]+)`), " $1 am"},
		{"後下후", regexp.MustCompile(` ?(?:午後|下午|오후) ?([\d:]+)`), " $1 pm"},
	}
)

// IsTime recognises a date or a clock time. A bare number is neither.
func IsTime(s string) bool {
	if _, isNumber := lex.PlainNumber(s, '.'); isNumber {
		return false
	}
	return slices.ContainsFunc(dateOrders, func(order string) bool { _, ok := ParseTime(s, order); return ok })
}

// The orders of the numbers in a date such as 01/02/03.
const (
	DayFirst   = "dmy"
	MonthFirst = "mdy"
	YearFirst  = "ymd"
)

var dateOrders = []string{DayFirst, MonthFirst, YearFirst}

// ParseTime reads a date, a clock time, or both; of an interval, its start. A clock time alone falls in the
// year 0. Many forms are taken, which time.Parse would try one by one.
func ParseTime(s, order string) (time.Time, bool) {
	if len(s) < 4 || len(s) > 80 || !strings.ContainsAny(s, "0123456789") {
		return time.Time{}, false
	}
	if len(s) >= 10 && s[4] == '-' {
		for _, layout := range []string{time.DateTime, "2006-01-02T15:04:05", time.DateOnly} {
			if len(s) == len(layout) {
				if t, err := time.Parse(layout, s); err == nil {
					return t, true
				}
			}
		}
		if t, err := time.Parse(time.RFC3339, s); err == nil {
			_, offset := t.Zone()
			return t.In(time.FixedZone("", offset)), true
		}
	}
	s = plainMarks.Replace(strings.ToLower(strings.TrimSpace(s)))
	if strings.HasPrefix(s, "+") {
		s = expandedYear.ReplaceAllString(s, "$1")
	}
	if t, ok := parseInstant(s, order); ok {
		return t, true
	}
	if m := elapsedDays.FindStringSubmatch(s); m != nil {
		clock, ok := parseInstant(cmp.Or(m[2], "0:00"), order)
		return clock.AddDate(1970, 0, lex.Atoi(m[1])), ok && clock.Year() == 0
	}
	given := s
	for _, r := range halfDays {
		if strings.ContainsAny(s, r.marks) {
			s = r.pattern.ReplaceAllString(s, r.as)
		}
	}
	if s != given {
		if t, ok := parseInstant(s, order); ok {
			return t, true
		}
	}
	for _, r := range respellings {
		if r.pattern.MatchString(s) {
			return parseInstant(r.pattern.ReplaceAllString(s, r.as), order)
		}
	}
	return time.Time{}, false
}

func parseInstant(s, order string) (time.Time, bool) {
	date, ok := time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC), true
	var c clockText
	if m := basicClock.FindStringSubmatch(s); m != nil {
		date, ok = parseDate(m[1]+m[2]+m[3], order)
		c = clockText{hours: m[4], minutes: m[5], seconds: m[6], fraction: m[7], zone: m[8]}
	} else if m := clockPattern.FindStringSubmatch(s); m != nil {
		if before := s[:len(s)-len(m[0])]; before != "" {
			date, ok = parseDate(before, order)
		}
		c = clockText{hours: m[1], minutes: m[2], seconds: m[3], fraction: m[4], half: m[5], zone: m[6]}
	} else {
		return parseDate(s, order)
	}
	zone, known := parseZone(c.zone)
	if !ok || !known || lex.Atoi(c.hours) > 24 || lex.Atoi(c.minutes) > 59 || lex.Atoi(c.seconds) > 60 {
		return time.Time{}, false
	}
	return withZone(date.Add(c.sinceMidnight()), zone), true
}

// clockText is the parts of a time of day. The fraction belongs to the last part that is given.
type clockText struct{ hours, minutes, seconds, fraction, half, zone string }

func (c clockText) sinceMidnight() time.Duration {
	hours := lex.Atoi(c.hours)
	if c.half == "pm" && hours < 12 {
		hours += 12
	} else if c.half == "am" && hours == 12 {
		hours = 0
	}
	d := time.Duration(3600*hours+60*lex.Atoi(c.minutes)+lex.Atoi(c.seconds)) * time.Second
	if c.fraction == "" {
		return d
	}
	unit := time.Second
	if c.minutes == "" {
		unit = time.Hour
	} else if c.seconds == "" {
		unit = time.Minute
	}
	fraction, _ := strconv.ParseFloat("."+c.fraction[1:], 64)
	return d + time.Duration(fraction*float64(unit)+0.5)
}

func calendarDate(year, month, day int) (time.Time, bool) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, year > 0 && int(t.Month()) == month && t.Day() == day
}

func parseDate(s, order string) (time.Time, bool) {
	if m := basicDate.FindStringSubmatch(s); m != nil {
		return calendarDate(lex.Atoi(m[1]), lex.Atoi(m[2]), lex.Atoi(m[3]))
	} else if m := ordinalDate.FindStringSubmatch(s); m != nil {
		t := time.Date(lex.Atoi(m[1]), 1, lex.Atoi(m[2]), 0, 0, 0, 0, time.UTC)
		return t, t.Year() == lex.Atoi(m[1])
	} else if m := quarterDate.FindStringSubmatch(s); m != nil {
		return calendarDate(lex.Atoi(m[1]), 3*lex.Atoi(m[2])-2, 1)
	} else if m := weekDate.FindStringSubmatch(s); m != nil {
		// ISO week 1 holds 4 January.
		t, ok := calendarDate(lex.Atoi(m[1]), 1, 4)
		return t.AddDate(0, 0, 7*(lex.Atoi(m[2])-1)-(int(t.Weekday())+6)%7+max(lex.Atoi(m[3])-1, 0)), ok && lex.Atoi(m[2]) <= 53
	}
	return parseWrittenDate(s, order)
}

// parseWrittenDate reads numbers and English names with any of the usual marks between them.
func parseWrittenDate(s, order string) (time.Time, bool) {
	var parts []string
	month := 0
	for _, word := range strings.FieldsFunc(s, func(r rune) bool { return strings.ContainsRune("-/., 年月日", r) }) {
		abbreviates := func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) }
		if lex.IsDigits(word) && len(word) <= 4 {
			parts = append(parts, word)
		} else if i := slices.IndexFunc(monthNames, abbreviates); i >= 0 && month == 0 {
			month = i + 1
		} else if !slices.ContainsFunc(dayNames, abbreviates) {
			return time.Time{}, false
		}
	}
	switch {
	case month > 0 && len(parts) == 1 && len(parts[0]) == 4:
		return calendarDate(lex.Atoi(parts[0]), month, 1)
	case month > 0 && len(parts) == 2 && len(parts[0]) == 4:
		return calendarDate(lex.Atoi(parts[0]), month, lex.Atoi(parts[1]))
	case month > 0 && len(parts) == 2:
		return calendarDate(fullYear(parts[1]), month, lex.Atoi(parts[0]))
	case month > 0:
	case len(parts) == 2 && len(parts[0]) == 4 && len(parts[1]) == 2 && strings.ContainsAny(s, "-/年"):
		return calendarDate(lex.Atoi(parts[0]), lex.Atoi(parts[1]), 1)
	case len(parts) == 2 && len(parts[1]) == 4 && strings.Contains(s, "/"):
		return calendarDate(lex.Atoi(parts[1]), lex.Atoi(parts[0]), 1)
	case len(parts) == 3 && len(parts[0]) == 4:
		return calendarDate(lex.Atoi(parts[0]), lex.Atoi(parts[1]), lex.Atoi(parts[2]))
	case len(parts) == 3 && order == YearFirst:
		if len(parts[0]+parts[1]+parts[2]) == len("060102") && strings.ContainsAny(s, "-/.年") {
			return calendarDate(fullYear(parts[0]), lex.Atoi(parts[1]), lex.Atoi(parts[2]))
		}
	case len(parts) == 3 && strings.ContainsAny(s, "-/.") && order != MonthFirst:
		return calendarDate(fullYear(parts[2]), lex.Atoi(parts[1]), lex.Atoi(parts[0]))
	case len(parts) == 3 && strings.ContainsAny(s, "-/"):
		return calendarDate(fullYear(parts[2]), lex.Atoi(parts[0]), lex.Atoi(parts[1]))
	}
	return time.Time{}, false
}

// fullYear puts two digits between 1969 and 2068, as POSIX does. It is 0 for what is not a year.
func fullYear(digits string) int {
	switch len(digits) {
	case 2:
		return 1969 + (lex.Atoi(digits)+31)%100
	case 4:
		return lex.Atoi(digits)
	}
	return 0
}
