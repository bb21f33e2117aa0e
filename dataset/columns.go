package dataset

import (
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// name is a column's cell in the header, if there is one.
func (t *signalTable) name(column int) string { return tablefile.Row{Cells: t.Header}.Cell(column) }

// isClaimed reports whether the graph or the user gives a column another role than that of a label.
func (t *signalTable) isClaimed(column int) bool {
	name := t.name(column)
	return name != "" && (t.isNode(name) || lex.SpelledAs(name, t.Options.ValueColumn, t.Options.NodeColumn))
}

// numbersIn returns a column's sample, or nil unless every cell is a number.
func (t *signalTable) numbersIn(column int) []float64 {
	if t.Kinds[column] != tablefile.Numeric {
		return nil
	}
	return lex.ParseAll(t.Sampled(column), lex.AnyNumber)
}

// timeColumns returns the columns that tell the time, by their names or their cells.
func (t *signalTable) timeColumns() ([]int, error) {
	var columns []int
	chosen, name := -1, t.Options.TimeColumn
	if strings.EqualFold(name, "none") {
		return nil, nil
	} else if name != "" {
		var err error
		if chosen, err = t.Column(input.SetTimeColumn, name); err != nil {
			return nil, err
		}
	}
	for c, k := range t.Kinds {
		mayBeNamed := (c < lex.MostNamedColumns || c == t.Width()-1) && !t.isClaimed(c)
		if c == chosen || k == tablefile.Temporal || mayBeNamed && (t.isNamedAsTime(c, len(columns)) || t.holdsCompactDates(c) || t.holdsUnixTimes(c) || t.isPartOfDate(c)) {
			columns = append(columns, c)
		}
	}
	return columns, nil
}

// isNamedAsTime takes a vague name, such as "t" or "step", only from a column with nothing but times to its left.
func (t *signalTable) isNamedAsTime(c, timesBefore int) bool {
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
func (t *signalTable) holdsCompactDates(c int) bool {
	const leastRows = 8
	isCompact := func(cell string) bool {
		if len(cell) < 8 || len(cell) != len(t.Head[0].Cell(c)) || !lex.IsDigits(cell) {
			return false
		}
		_, ok := timelabel.ParseTime(cell, true)
		return ok
	}
	if !isCompact(t.Head[0].Cell(c)) {
		return false
	}
	cells := t.Sampled(c)
	isNamed := lex.TimeNames.Mentions(t.name(c)) || strings.HasPrefix(strings.ToLower(t.name(c)), "yyyy")
	return lex.All(cells, isCompact) && (isNamed || len(cells) >= leastRows && lex.Distinct(cells) > 1 && !lex.NodeNames.Mentions(t.name(c)))
}

// holdsUnixTimes recognises a column of any name that steps evenly through the seconds or milliseconds of 2001 to 2039.
func (t *signalTable) holdsUnixTimes(c int) bool {
	const leastTimes, earliest, latest = 8, 1e9, 2.2e9
	isTime := func(v float64) bool { return v >= earliest && v < latest || v >= 1e3*earliest && v < 1e3*latest }
	if first, _ := lex.AnyNumber(t.Head[0].Cell(c)); !isTime(first) || lex.NodeNames.Mentions(t.name(c)) || lex.ValueNames.Mentions(t.name(c)) {
		return false
	}
	// A long table repeats its times, and starts them again with each node.
	times := slices.Compact(slices.Sorted(slices.Values(t.numbersIn(c))))
	if len(times) < leastTimes || !lex.All(times, isTime) {
		return false
	}
	// A large meter may rise as evenly, but hardly by whole minutes.
	step := evenStep(times)
	return step > 0 && math.Mod(step, 60) == 0
}

var (
	yearNames = lex.Vocabulary{"year", "yyyy", "yy", "yr", "jahr", "jaar", "année", "año"}
	hourNames = lex.Vocabulary{"hour", "hh", "hr", "hourofday", "stunde", "uur"}
	// dateParts have a greatest value. A short name needs a coarser part beside it: alone, DD is the direction of the wind.
	dateParts = []struct {
		names, needs lex.Vocabulary
		most         float64
	}{
		{yearNames, nil, 2200}, {hourNames, nil, 2400}, {lex.Vocabulary{"hhmm", "hourminute"}, nil, 2400},
		{lex.Vocabulary{"month", "monat", "maand", "mois"}, nil, 12}, {lex.Vocabulary{"day", "week", "weekday", "dayofweek"}, nil, 366},
		{lex.Vocabulary{"doy", "dayofyear", "jday", "julianday"}, nil, 367}, {lex.Vocabulary{"minute"}, nil, 59},
		{lex.Vocabulary{"mo", "mm", "mon", "mes", "dd", "dy", "da", "tag", "dag", "jour"}, yearNames, 31},
		{lex.Vocabulary{"mm", "mn", "mi", "min", "ss", "sec", "second"}, hourNames, 60},
	}
)

// isPartOfDate recognises a column such as the year or the hour, wherever it stands.
func (t *signalTable) isPartOfDate(c int) bool {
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
func (t *signalTable) isRecordNumber(c int) bool {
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
func (t *signalTable) isFlag(c int) bool {
	const mostCodes = 16
	if t.isClaimed(c) || !lex.FlagNames.Mentions(t.name(c)) {
		return false
	}
	cells := t.Sampled(c)
	codes := lex.Distinct(cells)
	areCodes := codes <= mostCodes && (2*codes <= len(cells) || lex.All(cells, func(cell string) bool { return len(cell) <= 1 }))
	return t.Kinds[c] != tablefile.Numeric || areCodes && !slices.ContainsFunc(cells, lex.IsFraction)
}

// flagColumns returns those of a wide table. If no other column holds numbers, statuses are what was measured.
func (t *signalTable) flagColumns(times []int) []int {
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
func (t *signalTable) nodeColumn(times []int) int {
	if t.Width() > lex.MostNamedColumns {
		return -1
	}
	free := slices.DeleteFunc(lex.Series(t.Width()), func(c int) bool { return slices.Contains(times, c) || t.isNode(t.name(c)) })
	isText := func(c int) bool { return t.Kinds[c] == tablefile.Textual && !t.isFlag(c) }
	holdsNodes := func(c int) bool { return t.mostlyNodes(t.Sampled(c)) }
	mentionsNode := func(c int) bool { return t.mentionsNode(c) && !t.isFlag(c) }
	keys := t.sampledKeys(times)
	tellsRowsApart := func(c int) bool { return t.tellsRowsApart(c, keys) }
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
		isText,
	} {
		if i := slices.IndexFunc(free, holds); i >= 0 {
			return free[i]
		}
	}
	return -1
}

// mentionsNode recognises a name such as "STATIONS_ID" or "Site Num", but not "Sensor 1".
func (t *signalTable) mentionsNode(c int) bool {
	name := t.name(c)
	return lex.Vocabulary{"id"}.Mentions(name) && !lex.VariableNames.Mentions(name) ||
		lex.PlaceNames.Mentions(name) && lex.Vocabulary{"no", "nr", "num", "number", "code", "name", "index"}.Mentions(name) && !strings.ContainsAny(name, "0123456789")
}

// isFixed recognises the IDs of a long table whose first node fills the sample.
func (t *signalTable) isFixed(c int) bool { return !t.Complete && lex.Distinct(t.Sampled(c)) == 1 }

// sampledKeys tells the snapshot of each row in the sample. It is nil without times.
func (t *signalTable) sampledKeys(times []int) (keys []string) {
	if len(times) == 0 {
		return nil
	}
	times = t.snapshotColumns(times)
	for _, r := range t.Head {
		keys = append(keys, snapshotKey(r, times))
	}
	return keys
}

// tellsRowsApart reports whether both the times and a column's cells repeat, but hardly ever together, as in a long table.
func (t *signalTable) tellsRowsApart(c int, keys []string) bool {
	rows := len(t.Head)
	if keys == nil || 4*lex.Distinct(keys) > 3*rows {
		return false
	}
	cells, pairs := t.Sampled(c), make([]string, rows)
	for i := range pairs {
		pairs[i] = keys[i] + "\x00" + cells[i]
	}
	return 4*lex.Distinct(cells) <= 3*rows && 10*lex.Distinct(pairs) >= 9*rows
}

// numbersNodes recognises IDs of digits under any name: unlike readings, most of them come at most times.
func (t *signalTable) numbersNodes(c int, keys []string) bool {
	const leastTimes = 8
	ids, times := t.Sampled(c), lex.Distinct(keys)
	return times >= leastTimes && !t.isFlag(c) && lex.All(ids, lex.IsDigits) && t.tellsRowsApart(c, keys) && 2*times*lex.Distinct(ids) <= 3*len(ids)
}

// describesNode recognises a column of a long table, such as the altitude, that has one value for each node.
func (t *signalTable) describesNode(c, node int) bool {
	const leastRows = 8
	facts := map[string]string{}
	for _, r := range t.Head {
		if fact, ok := facts[r.Cell(node)]; ok && fact != r.Cell(c) {
			return false
		}
		facts[r.Cell(node)] = r.Cell(c)
	}
	return len(t.Head) >= leastRows*len(facts)
}

func snapshotKey(r tablefile.Row, times []int) string {
	key := ""
	for k, c := range times {
		if k > 0 {
			key += "\x00"
		}
		key += r.Cell(c)
	}
	return key
}
