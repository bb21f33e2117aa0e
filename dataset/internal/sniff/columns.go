package sniff

import (
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// enoughRows is the length from which a pattern in a column is no longer put down to chance.
const enoughRows = 8

// name is a column's cell in the header, if there is one.
func (t *sniffer) name(column int) string { return tablefile.Row{Cells: t.Header}.Cell(column) }

// isClaimed reports whether the graph or the user gives a column another role than that of a label.
func (t *sniffer) isClaimed(column int) bool {
	name := t.name(column)
	return name != "" && (t.isNode(name) || lex.SpelledAs(name, slices.Concat(t.Options.ValueColumns(), t.Options.NodeColumns())...))
}

// numbersIn returns a column's sample, or nil unless every cell is a number.
func (t *sniffer) numbersIn(column int) []float64 {
	if t.Kinds[column] != tablefile.Numeric {
		return nil
	}
	return lex.ParseAll(t.Sampled(column), lex.AnyNumber)
}

// timeColumns returns the columns that tell the time, by their names or their cells, and gives them that role.
func (t *sniffer) timeColumns() (columns []int, err error) {
	if strings.EqualFold(t.Options.TimeColumn, "none") {
		return nil, nil
	}
	chosen, err := t.Columns(input.SetTimeColumn, t.Options.TimeColumns()...)
	if err != nil {
		return nil, err
	}
	for c, k := range t.Kinds {
		var reason string
		switch {
		case slices.Contains(chosen, c):
			reason, t.schema.Columns[c].Main = "--"+input.SetTimeColumn.Flag+" names it", true
		case k == tablefile.Temporal:
			reason = "it holds times"
		case c >= lex.MostNamedColumns && c < t.Width()-1 || t.isClaimed(c):
			continue
		case t.isNamedAsTime(c, len(columns)):
			reason = "it is named as a time"
		case t.holdsCompactDates(c), t.holdsUnixTimes(c), t.holdsSerialDates(c):
			reason = "its digits are dates, Unix times or a spreadsheet's days"
		// HE is the hour ending only where it is needed, and otherwise Hesse or helium.
		case t.isPartOfDate(c) && !lex.PeriodNames.Has(t.name(c)), t.isPeriod(c, columns):
			reason = "it is named as a part of the time"
		default:
			continue
		}
		columns = append(columns, c)
		t.assign(schema.Time, reason, c)
	}
	return columns, nil
}

// isPeriod recognises the numbers of the periods of a day or an hour: so named, and needed to tell times apart.
func (t *sniffer) isPeriod(c int, timesBefore []int) bool {
	if !lex.PeriodNames.Mentions(t.name(c)) || !lex.All(t.Sampled(c), lex.IsCount) {
		return false
	}
	times := slices.Clone(timesBefore)
	for later := c + 1; later < t.Width(); later++ {
		if t.Kinds[later] == tablefile.Temporal || t.holdsSerialDates(later) {
			times = append(times, later)
		}
	}
	keys := joined(t.Head, times, "\x00")
	// Many nodes may fill the sample with the first period.
	return times != nil && repeats(keys) && (t.isFixed(c) || 2*lex.Distinct(joined(t.Head, append(times, c), "\x00")) >= 3*lex.Distinct(keys))
}

// isNamedAsTime takes a vague name, such as "t" or "step", only from a column with nothing but times to its left.
func (t *sniffer) isNamedAsTime(c, timesBefore int) bool {
	if t.Header == nil {
		return false
	}
	name := t.Header[c]
	switch {
	case lex.TimeNames.Has(name):
		return true
	case c == 0 && (name == "" && t.Kinds[0] != tablefile.Blank || t.Width() > 1 && lex.TimeNames.Mentions(name) && !lex.TimeNames.Mentions(t.Header[1])):
		return true
	case lex.CounterNames.Has(name) && c == timesBefore:
		// After a time, T may be a temperature.
		return c == 0 || len(name) > 1 || evenStep(t.numbersIn(c)) > 0
	case lex.CounterNames.Has(name):
		return t.Width() == 3 && lex.NodeNames.Find(t.Header) >= 0 && !slices.Contains(t.Kinds, tablefile.Temporal) && timesBefore == 0
	case lex.TimeNames.Mentions(name) || lex.ElapsedNames.Mentions(name):
		const firstEpoch = 1e8 // Unix time passed this in 1973.
		values := t.numbersIn(c)
		return values != nil && (evenStep(values) > 0 || slices.Min(values) > firstEpoch)
	}
	return false
}

// holdsCompactDates recognises a column of 20231022 or 2023102200, which has few digits in common with any reading.
func (t *sniffer) holdsCompactDates(c int) bool {
	isCompact := func(cell string) bool {
		if len(cell) < 8 || len(cell) != len(t.Head[0].Cell(c)) || !lex.IsDigits(cell) {
			return false
		}
		_, ok := timelabel.ParseTime(cell, timelabel.DayFirst)
		return ok
	}
	if !isCompact(t.Head[0].Cell(c)) {
		return false
	}
	cells := t.Sampled(c)
	isNamed := lex.TimeNames.Mentions(t.name(c)) || strings.HasPrefix(strings.ToLower(t.name(c)), "yyyy")
	return lex.All(cells, isCompact) && (isNamed || len(cells) >= enoughRows && lex.Distinct(cells) > 1 && !lex.NodeNames.Mentions(t.name(c)))
}

func (t *sniffer) holdsSerialDates(c int) bool {
	return timelabel.SerialDates(t.name(c), []string{t.Head[0].Cell(c), t.Head[len(t.Head)-1].Cell(c)}) != nil
}

// holdsUnixTimes recognises a column of any name that steps evenly through the seconds or milliseconds of 2001 to 2039.
func (t *sniffer) holdsUnixTimes(c int) bool {
	const earliest, latest = 1e9, 2.2e9 // 2001 and 2039, in Unix time.
	isTime := func(v float64) bool { return v >= earliest && v < latest || v >= 1e3*earliest && v < 1e3*latest }
	if first, _ := lex.AnyNumber(t.Head[0].Cell(c)); !isTime(first) || lex.NodeNames.Mentions(t.name(c)) || lex.ValueNames.Mentions(t.name(c)) {
		return false
	}
	// A long table repeats its times, and starts them again with each node.
	times := slices.Compact(slices.Sorted(slices.Values(t.numbersIn(c))))
	if len(times) < enoughRows || !lex.All(times, isTime) {
		return false
	}
	// A large meter may rise as evenly, but hardly by whole minutes.
	step := evenStep(times)
	return step > 0 && math.Mod(step, 60) == 0
}

// dateParts have a greatest value. A short name needs a coarser part beside it: alone, DD is the direction of the wind.
var dateParts = []struct {
	names, needs lex.Vocabulary
	most         float64
}{
	{lex.YearNames, nil, 2200}, {lex.HourNames, nil, 2400}, {lex.Vocabulary{"month", "monat", "maand", "mois"}, nil, 12},
	{lex.Vocabulary{"day", "week", "weekday", "dayofweek"}, nil, 366}, {lex.DayOfYearNames, nil, 367}, {lex.Vocabulary{"minute"}, nil, 59},
	{slices.Concat(lex.MonthNames, lex.DayNames), lex.YearNames, 31}, {slices.Concat(lex.MinuteNames, lex.SecondNames), lex.HourNames, 60},
}

// isPartOfDate recognises a column such as the year or the hour, wherever it stands.
func (t *sniffer) isPartOfDate(c int) bool {
	if t.Kinds[c] == tablefile.Textual {
		return lex.HourNames.Has(t.name(c)) && lex.All(t.Sampled(c), timelabel.IsNumberedClock)
	}
	for _, part := range dateParts {
		if !part.names.Has(t.name(c)) || part.needs != nil && part.needs.Find(t.Header) < 0 {
			continue
		}
		values := t.numbersIn(c)
		if values != nil && slices.Min(values) >= 0 && slices.Max(values) <= part.most && (part.needs == nil || lex.All(t.Sampled(c), lex.IsDigits)) {
			return true
		}
	}
	return false
}

// evenStep returns the step by which nearly all of three or more values rise, or else 0. It allows for rounding,
// and for a counter that skips or starts again.
func evenStep(values []float64) float64 {
	if len(values) < 3 {
		return 0
	}
	steps := make([]float64, len(values)-1)
	for i := range steps {
		steps[i] = values[i+1] - values[i]
	}
	slices.Sort(steps)
	low, median, high := steps[len(steps)/10], steps[len(steps)/2], steps[len(steps)-1-len(steps)/10]
	if low <= 0 || high-low > median/20 {
		return 0
	}
	return median
}

// isRecordNumber recognises a column that counts the rows: by its name or, unless the user has said that
// the table is wide, as no node of the graph or by long steps of one.
func (t *sniffer) isRecordNumber(c int) bool {
	// A reading may rise evenly for a while, so it takes longer to tell where no graph says that it is none.
	const leastRows, leastWithoutGraph = 5, 20
	if c >= lex.MostNamedColumns && c < t.Width()-1 || t.isClaimed(c) || strings.EqualFold(t.Options.TimeColumn, "none") {
		return false
	}
	values := t.numbersIn(c)
	if values == nil || t.Header == nil {
		return false
	}
	if name := t.Header[c]; lex.RecordNames.Has(name) || name == "#" || name == "" {
		return lex.All(t.Sampled(c), lex.IsDigits) && (slices.IsSorted(values) || evenStep(values) > 0) && values[0] != values[len(values)-1]
	}
	switch step := evenStep(values); {
	case step == 0, t.Options.Layout == "wide":
		return false
	case t.graph != nil:
		return len(values) >= leastRows && slices.ContainsFunc(t.Header, t.isNode)
	default:
		isReading := func(other int) bool { return t.Kinds[other] == tablefile.Numeric && evenStep(t.numbersIn(other)) == 0 }
		return step == 1 && values[0] == math.Trunc(values[0]) && len(values) >= leastWithoutGraph && slices.ContainsFunc(lex.Series(t.Width()), isReading)
	}
}

// isFlag recognises a column of quality flags: named so, and holding a few codes.
func (t *sniffer) isFlag(c int) bool {
	const mostCodes = 16 // A flag of four bits; readings soon take more values.
	if t.isClaimed(c) || !lex.FlagNames.Mentions(t.name(c)) {
		return false
	}
	cells := t.Sampled(c)
	codes := lex.Distinct(cells)
	areCodes := codes <= mostCodes && (2*codes <= len(cells) || lex.All(cells, func(cell string) bool { return len(cell) <= 1 }))
	return t.Kinds[c] != tablefile.Numeric || areCodes && !slices.ContainsFunc(cells, lex.IsFraction)
}

// flagColumns returns those of a wide table. If no other column holds numbers, statuses are what was measured.
func (t *sniffer) flagColumns(times []int) []int {
	var flags []int
	hasReadings := false
	for c, k := range t.Kinds {
		switch {
		case slices.Contains(times, c):
		case t.isFlag(c):
			flags = append(flags, c)
		default:
			hasReadings = hasReadings || k == tablefile.Numeric
		}
	}
	return slices.DeleteFunc(flags, func(c int) bool { return !hasReadings && t.Kinds[c] != tablefile.Textual })
}

// nodeColumn returns the column that would hold a long table's IDs, or -1.
func (t *sniffer) nodeColumn(times []int) int {
	if t.Width() > lex.MostNamedColumns {
		return -1
	}
	free := slices.DeleteFunc(lex.Series(t.Width()), func(c int) bool { return slices.Contains(times, c) || t.isNode(t.name(c)) })
	isText := func(c int) bool { return t.Kinds[c] == tablefile.Textual && !t.isFlag(c) }
	holdsNodes := func(c int) bool { return t.mostlyNodes(t.Sampled(c)) }
	mentionsNode := func(c int) bool { return t.mentionsNode(c) && !t.isFlag(c) }
	keys := t.sampledKeys(times)
	tellsRowsApart := func(c int) bool { return t.tellsRowsApart([]int{c}, keys) }
	named, value := lex.NodeNames.Find(t.Header), t.namedValueColumn()
	for _, holds := range []func(int) bool{
		func(c int) bool { return (t.Kinds[c] == tablefile.Textual || t.Unit(c) != "") && holdsNodes(c) },
		func(c int) bool { return (c == named || mentionsNode(c)) && holdsNodes(c) },
		func(c int) bool { return c == named },
		func(c int) bool {
			return holdsNodes(c) && !t.mostlyNodes(t.Header) && (tellsRowsApart(c) || c != value && value >= 0 && t.isFixed(c))
		},
		func(c int) bool { return mentionsNode(c) && tellsRowsApart(c) },
		func(c int) bool { return (isText(c) || t.Unit(c) != "") && tellsRowsApart(c) },
		func(c int) bool { return mentionsNode(c) && t.isFixed(c) },
		func(c int) bool { return t.numbersNodes(c, keys) },
		func(c int) bool { return mentionsNode(c) && t.isPartOfKey(c, times) },
		func(c int) bool { return t.isPartOfKey(c, times) },
		isText,
	} {
		if i := slices.IndexFunc(free, holds); i >= 0 {
			return free[i]
		}
	}
	return -1
}

// mentionsNode recognises a name such as "STATIONS_ID" or "Site Num", but not "Sensor 1".
func (t *sniffer) mentionsNode(c int) bool {
	name := t.name(c)
	return lex.Vocabulary{"id"}.Mentions(name) && !lex.VariableNames.Mentions(name) ||
		lex.PlaceNames.Mentions(name) && lex.Vocabulary{"no", "nr", "num", "number", "code", "name", "index"}.Mentions(name) && !strings.ContainsAny(name, "0123456789")
}

// isFixed recognises the IDs of a long table whose first node fills the sample.
func (t *sniffer) isFixed(c int) bool { return !t.Complete && lex.Distinct(t.Sampled(c)) == 1 }

// sampledKeys tells the snapshot of each row in the sample. It is nil without times.
func (t *sniffer) sampledKeys(times []int) []string {
	if len(times) == 0 {
		return nil
	}
	return joined(t.Head, t.snapshotColumns(times), "\x00")
}

// numbersNodes recognises IDs of digits under any name: unlike readings, most of them come at most times.
func (t *sniffer) numbersNodes(c int, keys []string) bool {
	return lex.Distinct(keys) >= enoughRows && !t.isFlag(c) && lex.All(t.Sampled(c), lex.IsDigits) && t.formsGrid([]int{c}, keys)
}

// describesNode recognises a column of a long table, such as the altitude, that has one value for each node.
func (t *sniffer) describesNode(c, node int) bool {
	facts := map[string]string{}
	for _, r := range t.Head {
		if fact, ok := facts[r.Cell(node)]; ok && fact != r.Cell(c) {
			return false
		}
		facts[r.Cell(node)] = r.Cell(c)
	}
	return len(t.Head) >= enoughRows*len(facts)
}
