package timelabel

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// periodsPerDay and periodsPerHour are the usual numbers of equal parts.
var (
	periodsPerDay  = []float64{2, 3, 4, 6, 8, 12, 24, 48, 96, 144, 288, 1440}
	periodsPerHour = []float64{2, 4, 6, 12}
)

var columnClock = regexp.MustCompile(`(?i)^[a-z_ ]*(\d{1,3}$|\d\d?:\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?)(?: ?[-–] ?\d.*)?$`)

// ClockOfColumn returns the time of day, or its number, in a name such as "00:30", "kWh 00:00-00:30" or "H01". Any other name is kept.
func ClockOfColumn(name string) string {
	if m := columnClock.FindStringSubmatch(name); m != nil {
		return m[1]
	}
	return name
}

var numberedClock = regexp.MustCompile(`(?i)^(?:h|hh|he|hr|hour|p|sp|period|interval|int|v)?[ _]?\d{1,3}$`)

// IsNumberedClock recognises what may count the hours or periods of a day: 1, H01, HE 24, hh_47.
func IsNumberedClock(name string) bool { return numberedClock.MatchString(name) }

// ClocksOfDay is ClockOfColumn for the columns of a day, of which a last 0:00 is its end. Wraps says that they go back otherwise.
func ClocksOfDay(names []string) (clocks []string, wraps bool) {
	var last time.Time
	for k, name := range names {
		clocks = append(clocks, ClockOfColumn(name))
		t, ok := ParseTime(clocks[k], DayFirst)
		if ok && !wraps && k > 0 && k == len(names)-1 && timeOfDay(t) == 0 {
			clocks[k] = "24:00"
		} else if ok && k > 0 && t.Before(last) {
			wraps = true
		}
		last = t
	}
	return clocks, wraps
}

// numberedTimes makes timestamps of dates and the numbers of an hour, a period, or both. It returns nil if there are none.
func (p *pool) numberedTimes(dates []string, dateOrder string) []string {
	if slices.ContainsFunc(*p, func(c Column) bool { return mostly(c, IsTimestamp) && !IsConstant(c.Cells) }) && !slices.ContainsFunc(*p, func(c Column) bool { return hourOrTime.Has(c.Header) }) {
		return nil
	}
	isEnding := slices.ContainsFunc(*p, func(c Column) bool { return lex.Vocabulary{"he", "ending", "end"}.Mentions(c.Header) })
	hours := p.hours()
	// Hours that are numbered by their end run from 1 to 24, and those by their start from 0.
	first := 0.0
	if hours != nil && (slices.Min(hours) >= 1 || slices.Max(hours) >= 24) {
		first = 1
	}
	if periods, name := p.takePeriods(dates, hours); periods != nil {
		if withinHour := hours != nil && slices.Max(periods) <= slices.Max(periodsPerHour); withinHour {
			if startPeriods(periods, periodsPerHour, 1); slices.Min(hours) >= 1 && (isEnding || slices.Max(hours) >= 24) {
				floats.AddConst(-1, periods)
			}
			floats.Add(hours, periods)
		} else if hours != nil && slices.Max(periods) <= 60 && lex.All(periods, func(m float64) bool { return math.Mod(m, 5) == 0 }) {
			floats.AddScaled(hours, 1.0/60, periods) // Minutes.
		} else {
			counts := periodsPerDay
			if (lex.Vocabulary{"settlement", "settlementperiod", "sp", "halfhour"}).Mentions(name) {
				counts = counts[slices.Index(counts, 48):]
			}
			startPeriods(periods, counts, 24)
			hours = periods
		}
		first = 0
	}
	if hours == nil {
		return nil
	}
	return stamps(dates, hours, first, dateOrder)
}

// hours reads an hour, which may be decimal or hhmm, with any minute and second.
func (p *pool) hours() []float64 {
	cells := p.takeNumbers(hourOrTime)
	if cells == nil {
		return nil
	}
	minutes, seconds := p.takeNumbers(lex.MinuteNames), p.takeNumbers(lex.SecondNames)
	hours, large := make([]float64, len(cells)), 0
	for i := range cells {
		if hours[i] = number(cells, i, 0); hours[i] > 2400 || hours[i] > 25 && int(hours[i])%100 > 59 {
			return nil // A counter.
		} else if hours[i] > 25 {
			large++
		}
	}
	for i, hour := range hours {
		if 2*large > len(hours) || large > 1 {
			hour = float64(int(hour)/100) + float64(int(hour)%100)/60
		}
		hours[i] = hour + number(minutes, i, 0)/60 + number(seconds, i, 0)/3600
	}
	return hours
}

// takePeriods takes a column of whole numbers that tells apart the rows of one date and hour: one that is named or
// chosen as such, or that starts again.
func (p *pool) takePeriods(dates []string, hours []float64) (periods []float64, name string) {
	times := slices.Clone(dates)
	for i, hour := range hours {
		times[i] += " " + strconv.FormatFloat(hour, 'g', -1, 64)
	}
	cells := p.take(func(c Column) bool {
		if !lex.All(c.Cells, func(cell string) bool {
			n, _ := lex.AnyNumber(cell)
			return lex.IsCount(cell) && n <= slices.Max(periodsPerDay)
		}) {
			return false
		}
		pairs := make([]string, len(times))
		for i := range pairs {
			pairs[i] = times[i] + " " + c.Cells[i]
		}
		name = c.Header
		// A serial number tells two copies of a row apart too, but a period makes half as many times again.
		distinct := lex.Distinct(pairs)
		return 2*distinct >= 3*lex.Distinct(times) && (c.Main || lex.PeriodNames.Mentions(name) || lex.Distinct(c.Cells) < distinct)
	})
	return lex.ParseAll(cells, lex.AnyNumber), name
}

// startPeriods turns the numbers of the periods of that many hours, from 1 or from 0, into the hour at which each starts.
// There are as few as their numbers allow, on a day with an hour more.
func startPeriods(periods, counts []float64, hours float64) {
	floats.AddConst(-min(1, slices.Min(periods)), periods)
	most := slices.Max(periods)
	i := slices.IndexFunc(counts, func(n float64) bool { return most < n+math.Floor(n/24) })
	if i < 0 {
		i = len(counts) - 1
	}
	floats.Scale(hours/counts[i], periods)
}

// stamps joins dates and the hours since their start, of which the first hour of a day has the number first. Markets number
// the hours as they pass, so a day has 23 or 25 when the clocks change. Offsets from an arbitrary zone then keep the times even.
func stamps(dates []string, hours []float64, first float64, dateOrder string) []string {
	days := map[string]*numberedDay{}
	var order []string
	for i, date := range dates {
		if days[date] == nil {
			days[date], order = &numberedDay{}, append(order, date)
		}
		if hour := math.Floor(hours[i] - first + exact); hour >= 0 && hour <= 24 {
			days[date].has |= 1 << int(hour)
			// Some markets give the hour that comes twice the number 25, in its place in the night.
			if hour == 24 && i > 0 && dates[i-1] == date && hours[i-1]-first < 3 && i+1 < len(dates) && dates[i+1] == date && hours[i+1]-first < 4 {
				days[date].repeated = 1 + math.Floor(hours[i-1]-first+exact)
			}
		}
	}
	zoned := countOffsets(days, order, dateOrder)
	labels := make([]string, len(dates))
	for i, date := range dates {
		hour, d := hours[i], days[date]
		if !zoned {
			labels[i] = date + " " + clockOf(hour)
			continue
		}
		offset := d.offset
		switch passed := hour - first + exact; {
		case passed >= 24:
			hour, offset = hour-25+cmp.Or(d.repeated, 24), offset-1
		case d.repeated > 0 && passed >= d.repeated:
			offset--
		case d.skipped > 0 && passed > d.skipped:
			offset++
		}
		labels[i] = fmt.Sprintf("%s %s%+03d:00", date, clockOf(hour), offset)
	}
	return labels
}

// numberedDay has a bit for each hour that occurs. Offset is that of its start. Skipped is the hour that the clocks
// left out, and repeated counts the hours before a 25th that is not the last. Each is otherwise 0.
type numberedDay struct {
	has               uint32
	offset            int
	skipped, repeated float64
}

// countOffsets gives each day its offset, and reports whether any has a 25th hour or lacks its 24th because the clocks changed.
func countOffsets(days map[string]*numberedDay, dates []string, dateOrder string) (zoned bool) {
	const wholeDay, lastHour = 1<<24 - 1, 23
	s, _ := readCalendar(dates, dateOrder)
	if s == nil {
		return false
	}
	offset := 0
	for _, k := range ascending(s.at) {
		d, date := days[dates[k]], s.dates[k]
		absent := wholeDay &^ d.has
		hour := bits.TrailingZeros32(absent)
		isShort := bits.OnesCount32(absent) == 1 && (hour >= 1 && hour <= 3 || hour == lastHour) && slices.ContainsFunc(forwardDays, func(s sunday) bool { return s.is(date) })
		if d.offset = offset; d.has > wholeDay {
			offset, zoned = offset-1, true
		} else if isShort && offset <= 0 {
			offset, zoned, d.skipped = offset+1, zoned || hour == lastHour, float64(hour)
		}
	}
	return zoned
}
