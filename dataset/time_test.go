package dataset_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
)

// timed gives each label's row its number, from 1.
func timed(labels string) string {
	var file strings.Builder
	file.WriteString("time;a\n")
	for i, label := range strings.Split(labels, "|") {
		fmt.Fprintf(&file, "%s;%d\n", label, i+1)
	}
	return file.String()
}

func readTimed(t *testing.T, file string, o dataset.Options, nodes ...string) *dataset.Case {
	t.Helper()
	o.Stdin = strings.NewReader(file)
	c, err := dataset.ReadCurrent(t.Context(), "-", append([]string{"a"}, nodes...), o)
	require.NoError(t, err)
	require.NoError(t, c.Time.Validate(c.Current.RawMatrix().Rows))
	return c
}

// showRows gives the first node's values, as "1|2|3", with "@position" where that is not one after the last.
func showRows(c *dataset.Case) string {
	rows := strings.Split(showMatrix(c.Current.ColView(0)), "|")
	for r := 1; r < len(rows) && c.Time != nil; r++ {
		if p := c.Time.Positions; math.Abs(p[r]-p[r-1]-1) > 1e-9 {
			rows[r] += fmt.Sprintf("@%.4g", p[r]-p[0])
		}
	}
	return strings.Join(rows, "|")
}

func TestFormsOfATime(t *testing.T) {
	for want, labels := range map[string][]string{
		"2023-12-28T00:00:00Z": {
			"2023-12-28", "20231228", "2023-362", "2023362", "2023-W52-4", "2023W524", "2023-12-28T00Z", "2023-12-27T24:00", "+002023-12-28",
			"2023-12-28/2023-12-29", "2023-12-28T00:00Z/PT1H", "28.12.2023 00:00 - 28.12.2023 01:00", "2023122800", "1703721600", "1703721600000",
		},
		"2023-12-28T01:30:00Z": {
			"2023-12-28T01:30", "2023-12-28T01.5", "20231228T0130", "20231228T013000Z", "2023-362T01:30Z", "2023362T0130", "2023-W52-4T01:30:00",
			"2023-12-28 01:30:00 UTC", "12/28/2023 1:30 AM", "2023-12-28 01:30 Europe/London", "202312280130",
			"2023-12-28_01-30-00", "28-DEC-23 01.30.00.000000 AM", "Thu Dec 28 01:30:00 2023", "28DEC2023:01:30:00",
		},
		"2023-12-28T01:30:30.25Z": {"2023-12-28T01:30:30,25", "20231228T013030.25Z", "2023-12-28 01:30:30.250000000"},
		"2023-12-28T01:30:30Z":    {"2023-12-28T01:30.5", "20231228T0130,5"},
		"2023-12-28T02:00:00+01:00": {
			"20231228T020000+0100", "2023-12-28T02+01", "2023-12-28T02+01:00", "2023-12-28 02:00 CET", "2023-12-28 02:00:00 +0100 CET",
			"2023-12-28T02:00+01:00[Europe/Paris]", "Thu Dec 28 2023 02:00:00 GMT+0100 (Central European Standard Time)", "2023-12-28 02:00 UTC+1",
			"Thu Dec 28 02:00:00 CET 2023",
		},
		"2023-12-28T14:00:00-03:30": {"2023-12-28T14:00−03:30", "28 Dec 2023 2:00 PM NST"},
	} {
		for _, label := range labels {
			if c := readTimed(t, timed(`"`+label+`"`), dataset.Options{Layout: "wide"}); assert.NotNil(t, c.Time, label) {
				assert.Equal(t, want, c.Time.At(0).Format(time.RFC3339Nano), label)
			}
		}
	}
}

func TestTimeOrder(t *testing.T) {
	const day, month = 24 * time.Hour, 2629746 * time.Second
	for _, c := range []struct {
		labels, flags, want string
		step                time.Duration
		said                string
	}{
		{"10|20|30", "", "1|2|3", 0, ""},
		{"0,1|0,2|0,3", "", "1|2|3", 0, ""},
		{"0|10|20.3|30", "", "1|2|3|4", 0, "snapped"},
		{"t9|t10|t11", "", "1|2|3", 0, ""},
		{"20240228|20240229|20240301", "", "1|2|3", day, ""},
		{"2023-12|2024-01|2024-02|2024-03", "", "1|2|3|4", month, ""},
		{"2024-01-31|2024-02-29|2024-03-31", "", "1|2|3", month, ""},
		{"2023Q4|2024Q1|2024Q2", "", "1|2|3", 3 * month, ""},
		{"2020-W53|2021-W01|2021-W02", "", "1|2|3", 7 * day, ""},
		{"23:30|00:00|00:30", "", "1|2|3", 30 * time.Minute, ""},
		{"30/01/2024|31/01/2024|01/02/2024", "", "1|2|3", day, ""},
		{"1/31/24 11:00 PM|2/1/24 12:00 AM|2/1/24 1:00 AM", "", "1|2|3", time.Hour, ""},
		{"Wed, 31 Jan 2024|Feb 1, 2024|2-Feb-24", "", "1|2|3", day, ""},
		{"2024-10-27T02:00+02:00|2024-10-27 02:00:00+0100|2024-10-27T02:00:00Z", "", "1|2|3", time.Hour, ""},
		{"2024-10-27 02:00 CEST|2024-10-27 02:00 CET|2024-10-27 03:00 CET", "", "1|2|3", time.Hour, ""},
		{"2024-10-26T00:00+02:00|2024-10-27T00:00+02:00|2024-10-28T00:00+01:00", "", "1|2|3", day, ""},
		{"01/02/2024 22:00|01/02/2024 23:00|02/02/2024 00:00", "", "1|2|3", time.Hour, ""},
		{"02/01/2024 22:00|02/01/2024 23:00|02/02/2024 00:00", "", "1|2|3", time.Hour, ""},
		{"spring|summer|autumn", "", "1|2|3", 0, "not checked"},
		{"2024-01-01 23|2024-01-02 00", "", "1|2", time.Hour, ""},
		{"3|2|1", "", "3|2|1", 0, `warning: out of time order ("2" follows "3")`},
		{"02/01/2024|01/01/2024|03/01/2024", "--date-order mdy", "2|1|3", month, "warning: out of time order"},
		{"2024-01-01|2024-01-02|2024-01-04", "", "1|2|NaN|3", day, "leaves out 1 time step"},
		{"1|2|3|1000", "", "1|2|3|4@999", 0, "--all-times"},
		{"1|2|2|3", "", "1|2|3@1.01|4@2", 0, `warning: 1 repeated time with other values, such as "2"`},
		{"0|10|24|30|40|50", "", "1|2|3|4|5|6", 0, `1 time off the step of 10, such as "24"`},
		{"0|10|20|37|40|50|60", "", "1|2|3|4|5|6|7", 0, "snapped"},
		{"0|10|20|25|30|40|50", "", "1|2|3|4@2.5|5@3|6|7", 0, "keeps its own place"},
		{"0|1|3.5|4|9.3|10.3|10.7|12.4", "", "1|2|3@3.5|4@4|5@9.3|6|7@10.7|8@12.4", 0, "irregular"},
		{"2024-01-01|soon|2024-01-03", "", "1|2|3", day, `warning: "soon" of row 2`},
		{"1||3", "", "1|2|3", 0, "warning: row 2"},
		{"2024-01-01|2024-01-01|2024-01-02|2024-01-02", "", "1|2|3|4", 0, "warning: in the order of the file"},
		{"2024-03-31 00:00|2024-03-31 01:00|2024-03-31 03:00|2024-03-31 04:00", "", "1|2|3|4", time.Hour, "clocks went forward"},
		{"2024-03-30 00:00|2024-03-30 01:00|2024-03-30 03:00|2024-03-30 04:00", "", "1|2|NaN|3|4", time.Hour, "leaves out"},
	} {
		t.Run(c.labels, func(t *testing.T) {
			got := readTimed(t, timed(c.labels), options(t, c.flags))
			assert.Equal(t, c.want, showRows(got))
			assert.False(t, got.Unordered)
			assertSaid(t, got.Notes, c.said)
			if got.Time != nil || c.step > 0 {
				assert.Equal(t, c.step, got.Time.Step)
			}

			s, err := dataset.ReadSignals(t.Context(), put(t, timed(c.labels)), options(t, c.flags))
			require.NoError(t, err)
			assert.Equal(t, strings.Split(c.labels, "|"), s.Labels[0].Cells)
			assert.Equal(t, strings.HasPrefix(c.said, "warning") || strings.ContainsAny(c.want, "@N"), s.Unordered)
		})
	}
	for labels, said := range map[string]string{
		"01/02/2024|02/01/2024|01/01/2024|02/02/2024": "--date-order",
		"1|2|3|1|2|3":    "3 rows have the time of another",
		"up|down|up":     `"up" is repeated`,
		"1e308|-1e308|0": "too far apart",
	} {
		got := readTimed(t, timed(labels), dataset.Options{Layout: "wide"})
		assert.True(t, got.Unordered, labels)
		assert.Nil(t, got.Time)
		assertSaid(t, got.Notes, "warning: "+said)
	}
}

func TestTimeInSeveralColumns(t *testing.T) {
	for _, c := range []struct{ file, flags string }{
		{"Date,Time,a\n2024-02-29,23:00,1\n2024-03-01,00:00,2\n", ""},
		{"Year,DoY,Hour,a\n2024,60,23,1\n2024,61,0,2\n", ""},
		{"Year,DoY,Hour,a\n2024,60,23,1\n2024,61,0,2\n", "--time-column DoY"},
		{"year,month,day,hour,a\n2024,2,29,23,1\n2024,2,29,24,2\n", ""},
		{"date,hour,a\n20240229,2300,1\n20240229,2400,2\n", ""},
		{"date,timestamp,a\n2024-02-29,2024-02-29 23:00,1\n2024-03-01,2024-03-01 00:00,2\n", ""},
		{"index,from,to,a\n7,2024-02-29 23:00,2024-03-01 00:00,1\n8,2024-03-01 00:00,2024-03-01 01:00,2\n", ""},
		{"issued,valid,a\n2024-01-01 00:00,2024-02-29 23:00,1\n2024-01-01 00:00,2024-03-01 00:00,2\n", ""},
		{"sent,taken,a\n2024-03-05 00:00,2024-02-29 23:00,1\n2024-03-04 00:00,2024-03-01 00:00,2\n", "--time-column taken"},
		{"id,sent,taken,value\na,2024-03-05 00:00,2024-02-29 23:00,1\na,2024-03-04 00:00,2024-03-01 00:00,2\n", "--time-column 3"},
	} {
		got := readTimed(t, c.file, options(t, c.flags))
		require.NotNil(t, got.Time, c.file)
		assert.Equal(t, "1|2", showRows(got), c.file)
		assert.Equal(t, "2024-02-29 23:00:00 1h0m0s", got.Time.At(0).Format(time.DateTime)+" "+got.Time.Step.String(), c.file)
	}
}

func TestFlagsAndConstantsAreNoTimes(t *testing.T) {
	for _, file := range []string{"qc_flag,a\n2,1\n0,2\n2,3\n", "unit,a\nK,1\nK,2\nK,3\n"} {
		got := readTimed(t, file, dataset.Options{Layout: "wide"})
		assert.Equal(t, "1|2|3", showRows(got), file)
		assert.False(t, got.Unordered, file)
	}
}

func TestTimeOfHistory(t *testing.T) {
	read := func(history, current string, o dataset.Options) *dataset.Case {
		c, err := dataset.ReadCase(t.Context(), dataset.Files{History: put(t, timed(history)), Current: put(t, timed(current)), Graph: put(t, "a,b\n")}, o)
		require.NoError(t, err)
		return c
	}
	const february = "2024-02-01|2024-02-02"
	assert.Equal(t, "2 NaN|1 NaN", showMatrix(read("2024-01-02|2024-01-01", february, dataset.Options{}).History))
	assert.False(t, read("2024-01-01|2024-01-02|2024-01-02", february, dataset.Options{}).Unordered, "a flaw in the history costs only its rows")

	finer := read("2024-01-01 00:00|2024-01-01 06:00", february, dataset.Options{})
	assert.Equal(t, &gsp.TimeAxis{Positions: []float64{0, 0.25}, Step: 24 * time.Hour, Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)}, finer.HistoryTime)
	assertSaid(t, finer.Notes, "warning: 6h apart and the current ones 1 day")

	lone := read("2024-01-01 00:00|2024-01-01 06:00", "2024-01-01 12:00", dataset.Options{})
	assert.Equal(t, 2.0, lone.HistoryTime.Position(lone.Time.At(0)))

	changed := read("2023-10-29 01:00|2023-10-29 02:00|2023-10-29 02:00|2023-10-29 03:00", "2023-10-29 04:00|2023-10-29 05:00", dataset.Options{})
	assert.Equal(t, 4.0, changed.HistoryTime.Position(changed.Time.At(0)), "the current signals follow on")

	numbered := read("10|20", "50|60", dataset.Options{})
	assert.Equal(t, [][]float64{{1, 2}, {5, 6}}, [][]float64{numbered.HistoryTime.Positions, numbered.Time.Positions})
	assert.Nil(t, read("1|2", february, dataset.Options{}).HistoryTime)

	declared := read("2024-01-02|2024-01-01", february, dataset.Options{Unordered: true})
	assert.Equal(t, "1 NaN|2 NaN", showMatrix(declared.History))
	assert.True(t, declared.Unordered)
	assertSaid(t, declared.Notes, "")
}

func TestAllTimesAreWrittenLikeTheOthers(t *testing.T) {
	for _, c := range []struct {
		header string
		rows   []string
	}{
		{"time", []string{"2024-01-31 22:00:00", "2024-01-31 23:00:00", "2024-02-01 00:00:00", "2024-02-01 01:00:00"}},
		{"time", []string{"2024-01-01T00:00+05:30", "2024-01-01T00:15+05:30", "2024-01-01T00:30+05:30", "2024-01-01T00:45+05:30"}},
		{"time", []string{"1/30/2024", "1/31/2024", "2/1/2024", "2/2/2024"}},
		{"time", []string{"2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31"}},
		{"time", []string{"t08", "t09", "t10", "t11"}},
		{"time", []string{"0.1", "0.2", "0.3", "0.4"}},
		{"time", []string{"1700000000000", "1700000000500", "1700000001000", "1700000001500"}},
		{"year,doy,hour", []string{"2023,365,22", "2023,365,23", "2024,1,0", "2024,1,1"}},
		{"date,time", []string{"2024-01-31,22.00.00", "2024-01-31,23.00.00", "2024-02-01,00.00.00", "2024-02-01,01.00.00"}},
		{"date,hour", []string{"20240101,24", "20240102,12", "20240102,24", "20240103,12"}},
	} {
		file := fmt.Sprintf("%s,a\n%s,4\n%s,1\n%s,2\n", c.header, c.rows[3], c.rows[0], c.rows[1])
		got := readTimed(t, file, dataset.Options{AllTimes: true})
		s, err := got.Restore(got.Current)
		require.NoError(t, err)
		assert.Equal(t, fmt.Sprintf("%s,a\n%s,1\n%s,2\n%s,\n%s,4\n", c.header, c.rows[0], c.rows[1], c.rows[2], c.rows[3]), written(t, s))
	}
	_, err := dataset.ReadCurrent(t.Context(), put(t, timed("1|2|3|90000000")), []string{"a"}, dataset.Options{AllTimes: true})
	require.ErrorIs(t, err, dataset.ErrLimit)
}

func TestStep(t *testing.T) {
	finer := readTimed(t, timed("2024-01-01 00:00|2024-01-01 03:00"), dataset.Options{Step: time.Hour, AllTimes: true})
	assert.Equal(t, "1|NaN|NaN|2", showRows(finer))
	snapped := readTimed(t, timed("10:00|11:20|11:40|14:35|15:55"), dataset.Options{Step: time.Hour, OnlyGivenTimes: true})
	assert.Equal(t, "1|2|3|4@5|5", showRows(snapped))
	bare := readTimed(t, "a\n1.5\n2\n", dataset.Options{Step: time.Minute})
	assert.Equal(t, time.Minute, bare.Time.Step)
	_, err := dataset.ReadSignals(t.Context(), put(t, cleanWide), dataset.Options{Step: -1})
	require.ErrorIs(t, err, dataset.ErrOption)
}

func TestLongGapsCountAbsentRows(t *testing.T) {
	for _, jumps := range []bool{false, true} {
		c := readTimed(t, "time,a,b\n0,,1\n1,1,\n2,,\n3,1,1\n4,,1\n7,1,\n", dataset.Options{OnlyGivenTimes: jumps}, "b", "c")
		rows, _ := c.Current.Dims()
		values := mat.NewDense(rows, 3, nil)
		require.NoError(t, c.EmptyLongGaps(values, 2))
		s, err := c.Restore(values)
		require.NoError(t, err)
		assert.Equal(t, "0 0 NaN|0 0 NaN|0 0 NaN|0 0 NaN|NaN 0 NaN|0 NaN NaN", showMatrix(s.Values))
		require.ErrorIs(t, c.EmptyLongGaps(mat.NewDense(1, 3, nil), 2), dataset.ErrMismatch)
	}
}

// flawedLog is readings of three nodes, whose values are the number of their step.
type flawedLog struct {
	start               time.Time
	step, jitter        time.Duration
	rows                int
	long, byNode, newer bool
}

func (l flawedLog) write(rng *rand.Rand) string {
	stamp := func(k int) string {
		return l.start.Add(time.Duration(k)*l.step + time.Duration(rng.Int64N(int64(l.jitter)+1))).Format(time.DateTime)
	}
	header, lines := "time,a,b,c", make([]string, 0, 3*l.rows)
	for i := range 3 * l.rows {
		k, node := i/3, i%3
		if l.byNode {
			k, node = i%l.rows, i/l.rows
		}
		if l.long {
			header, lines = "time,node,value", append(lines, fmt.Sprintf("%s,%c,%d", stamp(k), 'a'+node, k))
		} else if node == 0 {
			lines = append(lines, fmt.Sprintf("%s,%d,%[2]d,%[2]d", stamp(k), k))
		}
	}
	copied := rng.IntN(len(lines))
	if lines = slices.Insert(lines, copied, lines[copied]); l.newer {
		slices.Reverse(lines)
	}
	return header + "\n" + strings.Join(lines, "\n")
}

// The zone database is the independent witness: it writes the local times, and the reader never opens it.
func TestLocalTimesWithFlawsComeBackToTheirSteps(t *testing.T) {
	fixture.Long(t)
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 120 {
		zone, err := time.LoadLocation([]string{"Europe/Paris", "Europe/London", "America/Chicago", "Australia/Sydney", "Pacific/Auckland"}[trial%5])
		require.NoError(t, err)
		_, change := time.Date(2010+rng.IntN(15), time.Month(1+rng.IntN(12)), 1, 0, 0, 0, 0, zone).ZoneBounds()
		l := flawedLog{
			step: []time.Duration{time.Hour, 15 * time.Minute, 10 * time.Minute}[rng.IntN(3)], jitter: time.Duration(rng.IntN(2)) * 20 * time.Second,
			rows: 60, long: rng.IntN(2) == 0, byNode: rng.IntN(2) == 0, newer: rng.IntN(2) == 0,
		}
		l.start = change.Add(-time.Duration(10+rng.IntN(30)) * l.step)
		c := readTimed(t, l.write(rng), dataset.Options{}, "b", "c")
		require.Equal(t, l.step, c.Time.Step, "%+v", l)
		require.Equal(t, l.start.Format(time.DateTime), c.Time.At(0).Format(time.DateTime), "%+v", l)
		require.Len(t, c.Time.Positions, l.rows, "%+v %v", l, c.Notes)
		for r, position := range c.Time.Positions {
			k := float64(r)
			require.Equal(t, []float64{k, k, k, k}, append(mat.Row(nil, r, c.Current), position), "%+v", l)
		}
	}
}

func TestGridsOfLongTables(t *testing.T) {
	rng, start := rand.New(rand.NewPCG(3, 4)), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		// at is the second of a node's kth reading, or negative if there is none.
		at   func(node, k int) float64
		step time.Duration
		rows int
	}{
		"polled in turn":     {func(node, k int) float64 { return 3600*float64(3*k+node) + 20*rng.Float64() }, time.Hour, 300},
		"minutes apart":      {func(node, k int) float64 { return 3600*float64(k) + 120*float64(node) }, time.Hour, 100},
		"jitter of a third":  {func(_, k int) float64 { return 60*float64(k) + 20*rng.Float64() }, time.Minute, 100},
		"slow clock":         {func(_, k int) float64 { return 61 * float64(k) }, 61 * time.Second, 100},
		"restart":            {func(_, k int) float64 { return 3600*float64(k) + 1200*float64(k/50) }, time.Hour, 100},
		"one node is slower": {func(node, k int) float64 { return 3600 * float64(k) * float64(1-2*(node/2)*(k%4)) }, time.Hour, 100},
		"one late reading":   {func(node, k int) float64 { return 3600*float64(k) + 2400*float64(node/2*(1-min(1, k^40))) }, time.Hour, 100},
	} {
		rng = rand.New(rand.NewPCG(3, 4)) // a map has no order, so each case starts anew
		file := "time,node,value\n"
		for i := range 300 {
			if at := c.at(i%3, i/3); at >= 0 {
				file += fmt.Sprintf("%s,%c,%d\n", start.Add(time.Duration(at*1e9)).Format(time.DateTime), 'a'+i%3, i)
			}
		}
		got := readTimed(t, file, dataset.Options{}, "b", "c")
		assert.Equal(t, c.step, got.Time.Step, name)
		assert.Len(t, got.Time.Positions, c.rows, name)
		assert.Equal(t, float64(c.rows-1), got.Time.Positions[len(got.Time.Positions)-1], name)
	}
}

func TestIrregularRowsKeepTheirTimes(t *testing.T) {
	rng, at := rand.New(rand.NewPCG(5, 6)), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	labels := make([]string, 200)
	for r := range labels {
		at = at.Add(time.Duration(1+3600*rng.ExpFloat64()) * time.Second)
		labels[r] = at.Format(time.DateTime)
	}
	c := readTimed(t, timed(strings.Join(labels, "|")), dataset.Options{})
	require.Len(t, c.Time.Positions, len(labels))
	for r, label := range labels {
		assert.Equal(t, label, c.Time.At(r).Round(time.Millisecond).Format(time.DateTime))
	}
}

func TestEmptyRowsKeepTheirStep(t *testing.T) {
	start := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for every := 2; every <= 25; every++ {
		for _, label := range []func(int) string{strconv.Itoa, func(r int) string { return start.Add(time.Duration(r) * time.Hour).Format(time.DateTime) }} {
			var file strings.Builder
			for r := range 200 {
				fmt.Fprintf(&file, "%s,%s,%s\n", label(r), strings.Repeat("1", 1-min(1, r%every)), strings.Repeat("2", 1-min(1, (r+1)%every)))
			}
			c := readTimed(t, "time,a,b\n"+file.String(), dataset.Options{}, "b")
			assert.Equal(t, 199.0, c.Time.Positions[len(c.Time.Positions)-1], every)
			assert.Empty(t, c.Notes, every)
		}
	}
}
