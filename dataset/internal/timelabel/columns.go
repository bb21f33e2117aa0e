package timelabel

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Column is a column that names rows. Position is the number of nodes' columns to its left.
type Column struct {
	Header   string
	Cells    []string
	Position int
}

// The names of columns that hold a part of the time.
var (
	yearNames      = lex.Vocabulary{"year", "yyyy", "yy", "yr", "jahr"}
	monthHeaders   = lex.Vocabulary{"month", "mo", "mon", "mm", "monat"}
	dayHeaders     = lex.Vocabulary{"day", "dd", "dy", "dayofmonth", "tag"}
	dayOfYearNames = lex.Vocabulary{"doy", "dayofyear", "jday", "yday", "julianday", "jd", "day"}
	hourNames      = lex.Vocabulary{"hour", "hh", "hr", "hhmm", "hrmn", "hourminute", "hourending", "uur", "stunde", "time"}
	minuteNames    = lex.Vocabulary{"minute", "min", "mn", "mi", "mm"}
	secondNames    = lex.Vocabulary{"second", "sec", "ss"}
)

// Labels makes one label a row from the columns that tell the time, or returns nil if none does. Chosen is the
// user's name or number of a column. Without it, dates come before counters, and columns that vary before constant ones.
func Labels(columns []Column, chosen string) []string {
	var ranked, constant pool
	for k, c := range columns {
		switch {
		case chosen != "" && (lex.Fold(c.Header) == lex.Fold(chosen) || chosen == strconv.Itoa(c.Position+k+1)):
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
	if labels := slices.Clone(ranked).join(); labels != nil && !IsConstant(labels) || labels != nil && len(ranked) == 1 || len(labels) == 1 {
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

// IsConstant reports whether all cells are the same.
func IsConstant(cells []string) bool {
	return lex.All(cells, func(cell string) bool { return cell == cells[0] })
}

// isPart recognises a column that may need others to tell the time: a date or a clock alone, or a year.
func isPart(c Column) bool {
	return mostly(c, isClock) || mostly(c, isDay) || mostly(c, lex.IsNumber) && slices.ContainsFunc(
		[]lex.Vocabulary{yearNames, monthHeaders, dayHeaders, dayOfYearNames, hourNames[:len(hourNames)-1], minuteNames, secondNames},
		func(names lex.Vocabulary) bool { return names.Has(c.Header) })
}

// mostly asks the first, middle and last cell, so that one bad label decides nothing.
func mostly(c Column, holds func(string) bool) bool {
	first, middle, last := holds(c.Cells[0]), holds(c.Cells[len(c.Cells)/2]), holds(c.Cells[len(c.Cells)-1])
	return first && (middle || last) || middle && last
}

func isClock(s string) bool {
	t, ok := ParseTime(s, true)
	return ok && t.Year() == 0
}

func isDate(s string) bool {
	_, ok := ParseTime(s, true)
	return (ok || IsTime(s)) && !isClock(s)
}

// IsTimestamp recognises a date with a time of day.
func IsTimestamp(s string) bool { return isDate(s) && !isDay(s) }

// isDay recognises a date without a time of day.
func isDay(s string) bool { return isDate(s) && isDate(s+" 0:00") }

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

// join returns dates with their clock times, either alone, or nil.
func (p pool) join() []string {
	dates := p.take(func(c Column) bool { return mostly(c, isDate) && !IsConstant(c.Cells) })
	if dates == nil {
		dates = p.take(func(c Column) bool { return mostly(c, isDate) })
	}
	if dates == nil {
		dates = p.calendar()
	}
	if dates != nil && !mostly(Column{Cells: dates}, isDay) {
		return dates
	}
	clocks := p.take(func(c Column) bool { return mostly(c, isClock) })
	if clocks == nil && dates != nil {
		clocks = p.take(holdsDottedClocks)
	}
	if clocks == nil && dates != nil {
		clocks = p.clocks()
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
	years := p.takeNumbers(yearNames)
	if years == nil {
		return nil
	}
	var days []string
	months := p.takeNumbers(monthHeaders)
	if months != nil {
		days = p.takeNumbers(dayHeaders)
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

// clocks makes clock times of an hour, which may be decimal or hhmm, a minute and a second.
func (p *pool) clocks() []string {
	hours := p.takeNumbers(hourNames)
	if hours == nil {
		return nil
	}
	minutes, seconds := p.takeNumbers(minuteNames), p.takeNumbers(secondNames)
	clocks, large := make([]string, len(hours)), 0
	for i := range hours {
		if hour := number(hours, i, 0); hour > 2400 || hour > 24 && int(hour)%100 > 59 {
			return nil // A counter.
		} else if hour > 24 {
			large++
		}
	}
	for i := range clocks {
		hour := number(hours, i, 0)
		if 2*large > len(hours) || large > 1 {
			hour = float64(int(hour)/100) + float64(int(hour)%100)/60
		}
		clocks[i] = clockOf(hour + number(minutes, i, 0)/60 + number(seconds, i, 0)/3600)
	}
	return clocks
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
