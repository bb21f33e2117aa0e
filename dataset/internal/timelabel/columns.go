package timelabel

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Column is a column that names rows. Position is the number of nodes' columns to its left.
type Column struct {
	Header   string
	Cells    []string
	Position int
	// Time says that it may tell the time, and Main that it is to be used before any other.
	Time, Main bool
}

// Beside a year, "day" and "jd" may be its day, and beside a date "time" may be the hour.
var (
	dayOfYearNames = slices.Concat(lex.DayOfYearNames, []string{"jd", "day"})
	hourOrTime     = slices.Concat(lex.HourNames, []string{"time"})
)

// Labels makes one label a row from the columns that tell the time, or returns nil if none does. After the main
// ones, dates come before counters, and columns that vary before constant ones.
func Labels(columns []Column, dateOrder string) []string {
	columns = plainParts(columns)
	if main := pool(slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return !c.Main })); len(main) > 1 {
		return main.joinAll(dateOrder)
	}
	var ranked, constant pool
	for k, c := range columns {
		switch {
		case !c.Time:
		case c.Main:
			if !isPart(c) {
				return c.Cells
			}
			ranked = slices.Insert(ranked, 0, c)
		case lex.FlagNames.Mentions(c.Header) && !mostly(c, isDate) && !lex.TimeNames.Mentions(c.Header):
		case IsConstant(c.Cells) && !isPart(c):
			// A constant that is no time, such as a unit, says nothing of the rows.
			if len(c.Cells) == 1 || isDate(c.Cells[0]) || c.Position+k == 0 && lex.TimeNames.Has(c.Header) {
				constant = append(constant, c)
			}
		default:
			ranked = append(ranked, c)
		}
	}
	if len(ranked) == 0 {
		if ranked = constant; len(ranked) == 0 {
			return nil
		}
	}
	if labels := new(slices.Clone(ranked)).join(dateOrder); labels != nil && !IsConstant(labels) || labels != nil && len(ranked) == 1 || len(labels) == 1 {
		return labels
	}
	for _, c := range ranked {
		if lex.TimeNames.Has(c.Header) && !IsConstant(c.Cells) {
			return c.Cells
		}
	}
	first := ranked[max(0, slices.IndexFunc(ranked, func(c Column) bool { return !IsConstant(c.Cells) }))]
	if first.Position > 0 && !lex.IsNumber(first.Cells[0]) {
		return nil // Remarks beside the values.
	}
	return first.Cells
}

// plainParts respells the parts of a time that only their neighbours show to be such: a spreadsheet's days, and hours as HE01 or 25:00.
func plainParts(columns []Column) []Column {
	columns = slices.Clone(columns)
	for k, c := range columns {
		if !c.Time || !slices.ContainsFunc(columns, func(other Column) bool { return other.Time && other.Header != c.Header }) {
			continue
		}
		if dates := SerialDates(c.Header, c.Cells); dates != nil {
			columns[k].Cells = dates
		} else if hourOrTime.Has(c.Header) && (slices.Contains(c.Cells, "25:00") || IsNumberedClock(c.Cells[0]) && !lex.IsDigits(c.Cells[0])) {
			columns[k].Cells = lex.ParseAll(c.Cells, func(cell string) (string, bool) { return strings.TrimSuffix(ClockOfColumn(cell), ":00"), true })
		}
	}
	return columns
}

// serialEpoch is day 0 of a spreadsheet.
var serialEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)

// SerialDates reads a column that is named as the date and holds a spreadsheet's numbers of days. It returns nil for any other.
func SerialDates(name string, cells []string) []string {
	const earliest, latest = 20_000, 80_000 // 1954 and 2119.
	if !(lex.Vocabulary{"date", "datum", "fecha"}).Mentions(name) {
		return nil
	}
	return lex.ParseAll(cells, func(cell string) (string, bool) {
		days, _ := lex.AnyNumber(cell)
		if !lex.IsCount(cell) || days < earliest || days > latest {
			return "", false
		}
		return serialEpoch.AddDate(0, 0, int(days)).Format(time.DateOnly), true
	})
}

// IsConstant reports whether all cells are the same.
func IsConstant(cells []string) bool {
	return lex.All(cells, func(cell string) bool { return cell == cells[0] })
}

// isPart recognises a column that may need others to tell the time: a date or a clock alone, or a year.
func isPart(c Column) bool {
	return mostly(c, IsClock) || mostly(c, IsDay) || mostly(c, lex.IsNumber) && slices.ContainsFunc(
		[]lex.Vocabulary{lex.YearNames, lex.MonthNames, lex.DayNames, dayOfYearNames, lex.HourNames, lex.MinuteNames, lex.SecondNames},
		func(names lex.Vocabulary) bool { return names.Has(c.Header) })
}

// mostly asks the first, middle and last cell, so that one bad label decides nothing.
func mostly(c Column, holds func(string) bool) bool {
	first, middle, last := holds(c.Cells[0]), holds(c.Cells[len(c.Cells)/2]), holds(c.Cells[len(c.Cells)-1])
	return first && (middle || last) || middle && last
}

// IsClock recognises a time of day without a date.
func IsClock(s string) bool {
	t, ok := ParseTime(s, DayFirst)
	return ok && t.Year() == 0
}

func isDate(s string) bool {
	_, ok := ParseTime(s, DayFirst)
	return (ok || IsTime(s)) && !IsClock(s)
}

// IsTimestamp recognises a date with a time of day.
func IsTimestamp(s string) bool { return isDate(s) && !IsDay(s) }

// IsDay recognises a date without a time of day.
func IsDay(s string) bool { return isDate(s) && isDate(s+" 0:00") }

// holdsDottedClocks recognises a column of 14.00.00, which only a date beside it tells from one of dates.
func holdsDottedClocks(c Column) bool {
	return lex.TimeNames.Mentions(c.Header) && !lex.All(c.Cells, isDate) &&
		mostly(c, func(cell string) bool {
			return !lex.IsFraction(cell) && !lex.IsDigits(cell) && IsTimestamp("2000-01-01 "+cell)
		})
}

// pool holds the columns that have not been used yet.
type pool []Column

// take removes the first column that suits, and returns its cells or nil.
func (p *pool) take(suits func(Column) bool) []string {
	i := slices.IndexFunc(*p, suits)
	if i < 0 {
		return nil
	}
	cells := (*p)[i].Cells
	*p = slices.Delete(*p, i, i+1)
	return cells
}

func (p *pool) takeNumbers(names lex.Vocabulary) []string {
	return p.take(func(c Column) bool { return names.Has(c.Header) && mostly(c, lex.IsNumber) })
}

// joinAll makes labels of all the columns: times if they give those, and else their cells side by side.
func (p pool) joinAll(dateOrder string) []string {
	labels := new(slices.Clone(p)).join(dateOrder)
	side := slices.Clone(p[0].Cells)
	for _, c := range p[1:] {
		for i, cell := range c.Cells {
			side[i] += " " + cell
		}
	}
	if labels == nil || 2*lex.Distinct(labels) <= lex.Distinct(side) {
		return side
	}
	return labels
}

// join returns dates with their clock times, either alone, or nil.
func (p *pool) join(dateOrder string) []string {
	dates := p.take(func(c Column) bool { return mostly(c, isDate) && !IsConstant(c.Cells) })
	if dates == nil {
		dates = p.take(func(c Column) bool { return mostly(c, isDate) })
	}
	if dates == nil {
		dates = p.calendar()
	}
	if dates != nil && !mostly(Column{Cells: dates}, IsDay) {
		// A database or a workbook gives a date as its midnight.
		days := make([]string, len(dates))
		for i, date := range dates {
			if at := midnight.FindStringIndex(date); at != nil {
				days[i] = date[:at[0]]
			} else {
				return dates
			}
		}
		if joined := p.withClocks(days, dateOrder); lex.Distinct(joined) > lex.Distinct(dates) {
			return joined
		}
		return dates
	}
	return p.withClocks(dates, dateOrder)
}

var midnight = regexp.MustCompile(`[ T]00?:00(:00(\.0+)?)?$`)

// withClocks adds the time of day to dates, which may be nil.
func (p *pool) withClocks(dates []string, dateOrder string) []string {
	clocks := p.take(func(c Column) bool { return mostly(c, IsClock) })
	if clocks == nil && dates != nil {
		clocks = p.take(holdsDottedClocks)
	}
	if clocks == nil && dates != nil {
		if stamps := p.numberedTimes(dates, dateOrder); stamps != nil {
			return stamps
		}
	}
	switch {
	case dates == nil:
		return clocks
	case clocks == nil:
		// A full timestamp may stand beside its date.
		if stamps := p.take(func(c Column) bool { return mostly(c, IsTimestamp) }); stamps != nil {
			return stamps
		}
		return dates
	}
	joined := make([]string, len(dates))
	for i := range joined {
		joined[i] = dates[i] + " " + clocks[i]
	}
	return joined
}

// calendar makes dates of a year with a month and a day, or with a day of the year.
func (p *pool) calendar() []string {
	years := p.takeNumbers(lex.YearNames)
	if years == nil {
		return nil
	}
	var days []string
	months := p.takeNumbers(lex.MonthNames)
	if months != nil {
		days = p.takeNumbers(lex.DayNames)
	}
	if days == nil {
		if days = p.takeNumbers(dayOfYearNames); days != nil {
			months = nil
		}
	}
	if months == nil && days == nil {
		return nil
	}
	dates := make([]string, len(years))
	for i := range dates {
		year, day := int(number(years, i, 0)), number(days, i, 1)
		if len(years[i]) <= 2 && lex.IsDigits(years[i]) {
			year = fullYear(fmt.Sprintf("%02d", year))
		}
		if months != nil {
			dates[i] = fmt.Sprintf("%04d-%02.0f-%02.0f", year, number(months, i, 1), day)
		} else if dates[i] = fmt.Sprintf("%04d-%03d", year, int(day)); !lex.All(days[:min(len(days), 3)], isWhole) {
			dates[i] += " " + clockOf(24*(day-float64(int(day))))
		}
	}
	return dates
}

func isWhole(cell string) bool { return !lex.IsFraction(cell) }

// number reads a cell of a column that may be absent. What is no number gives one that no date or clock has.
func number(cells []string, i int, fallback float64) float64 {
	if cells == nil {
		return fallback
	}
	if value, ok := lex.AnyNumber(cells[i]); ok && value < 1e6 {
		return value
	}
	return -1e6
}

func clockOf(hours float64) string {
	ms := int(hours*3.6e6 + 0.5)
	return strings.TrimSuffix(fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3.6e6, ms/6e4%60, ms/1e3%60, ms%1e3), ".000")
}
