package dataset_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset"
)

// rowsOf writes a line for each of n rows.
func rowsOf(header string, n int, line func(i int) string) string {
	var b strings.Builder
	b.WriteString(header + "\n")
	for i := range n {
		b.WriteString(line(i) + "\n")
	}
	return b.String()
}

func readCurrent(t *testing.T, file string, o dataset.Options) *dataset.Case {
	t.Helper()
	c, err := dataset.ReadCase(t.Context(), dataset.Files{Current: put(t, file)}, o)
	require.NoError(t, err)
	return c
}

func TestANodeInSeveralColumns(t *testing.T) {
	const body = "0,A,1,1.5\n0,A,2,2.5\n0,B,1,3.5\n1,A,1,4.5\n1,A,2,5.5\n1,B,1,6.5\n"
	const want = "A-1,A-2,B-1: 1.5 2.5 3.5|4.5 5.5 6.5"
	checkSignals(t, []accepted{
		{"an area and an ID", "time,county,site,value\n" + body, "", want, `"county" tells nodes of one ID apart`},
		{"two places", "time,station,sensor,value\n" + body, "", want, `"station" tells nodes of one ID apart`},
		{"flags", "time,p,q,value\n" + body, "--node-column q --node-column p", want, ""},
		{"a list", "time,p,q,value\n" + body, "--node-column p,q", want, ""},
		{"sites that never meet", "time,county,site,value\n0,A,x,1.5\n0,A,y,2\n0,B,z,3\n1,B,x,4\n", "", "A-x,A-y,B-z,B-x: 1.5 2 3 NaN|NaN NaN NaN 4", "made a part of each ID"},
		{"a node that moves", "time,county,site,value\n0,A,x,1.5\n1,B,x,2.5\n", "", "x: 1.5|2.5", "warning: --node-column county,site"},
		{"on and off", "time,state,device,value\n0,on,x,1.5\n1,off,x,2.5\n", "", "x: 1.5|2.5", ""},
		{"values that the sample lacks", "time,site,POC,Sample Measurement\n0,x,1,\n1,x,1,\n", "", "x: NaN|NaN", ""},
		{"an area that is not needed", "time,county,site,value\n0,A,x,1.5\n0,B,y,2\n1,A,x,3\n1,B,y,4.5\n", "", "x,y: 1.5 2|3 4.5", ""},
		{"a fact that changes in one node", "time,node,lat,value\n0,a,50.1,1\n0,b,51.5,2\n0,c,52.5,3\n1,a,40.1,4\n1,b,51.5,5\n1,c,52.5,6\n", "",
			"a,b,c: 1 2 3|4 5 6", `warning: "lat" changes within node "a"`},
		{"a grid", "time,lat,lon,x\n0,1.5,1.5,1\n0,1.5,2.5,2\n0,2.5,1.5,3\n1,1.5,1.5,4\n1,1.5,2.5,5\n1,2.5,1.5,6\n", "",
			"lat,lon,x: 1.5 1.5 1|1.5 2.5 2|2.5 1.5 3|1.5 1.5 4|1.5 2.5 5|2.5 1.5 6", "warning: --node-column lat,lon"},
		{"a remark", "time,node,value,remark\n0,a,1,\n0,b,2,\n0,c,3,\n1,a,4,wet\n1,b,5,\n1,c,6,\n", "", "a,b,c: 1 2 3|4 5 6", ""},
	})
	checkRefusals(t, dataset.ReadSignals, []refused{
		{"an unknown name", "time,p,node,value\n" + body, "", dataset.ErrAmbiguous, "--node-column p,node"},
		{"no usual name", "time,p,r,x\n" + body, "--value-column x", dataset.ErrAmbiguous, "--node-column p,r"},
		{"one of two chosen", "time,county,site,value\n" + body, "--node-column site", dataset.ErrAmbiguous, `column "county" tells apart`},
		{"parts that run together", "time,p,q,value\n0,a-b,c,1\n1,a,b-c,2\n", "--node-column p,q", dataset.ErrFormat, `the same ID, "a-b-c"`},
	})
	for _, separator := range []string{"_", ":", ""} {
		graph := strings.ReplaceAll("source,target\nB 1,A 2\nA 2,A 1\n", " ", separator)
		c, err := dataset.ReadCase(t.Context(), dataset.Files{Current: put(t, "time,p,node,value\n"+body), Graph: put(t, graph)}, dataset.Options{})
		require.NoError(t, err)
		assert.Equal(t, "3.5 2.5 1.5|6.5 5.5 4.5", showMatrix(c.Current), "the graph's spelling")
	}

	late := rowsOf("county,site_id,time,value", 4200, func(i int) string { return fmt.Sprintf("%03d,0002,%d,%d.5", 1+i/2100, i%2100, i) })
	c := readCurrent(t, late, dataset.Options{})
	assert.Equal(t, []string{"001-0002", "002-0002"}, c.Graph.Nodes(), "beyond the sample")
	assert.Equal(t, []float64{7.5, 2107.5}, c.Current.RawRowView(7))
}

// Each file has the nodes a and b, whose values count the steps of that length from the start.
func TestATimeInSeveralColumns(t *testing.T) {
	date := func(day int) string { return time.Date(2024, 5, 20+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }
	periods := func(each, first int) func(int) string {
		return func(i int) string { return fmt.Sprintf("%s,%d", date(i/each), first+i%each) }
	}
	// changing numbers the periods of three days, of which the second has an hour more or less.
	changing := func(dates string, each, extra int) func(int) string {
		return func(i int) string {
			day := 0
			for _, length := range []int{each, each + extra} {
				if i < length {
					break
				}
				i, day = i-length, day+1
			}
			return fmt.Sprintf("%s,%d", strings.Fields(dates)[day], i+1)
		}
	}
	const autumn, spring = "26/10/2024 27/10/2024 28/10/2024", "30/03/2024 31/03/2024 01/04/2024"
	for _, c := range []struct {
		header, flags string
		rows          int
		step          time.Duration
		time          func(i int) string
	}{
		{"Trading Date,Trading Period", "", 96, 30 * time.Minute, periods(48, 1)},
		{"SettlementDate,SettlementPeriod", "", 10, 30 * time.Minute, periods(48, 1)},
		{"date,slot", "", 192, 15 * time.Minute, periods(96, 0)},
		{"date,k", "--time-column date --time-column k", 192, 15 * time.Minute, periods(96, 1)},
		{"SettlementDate,SettlementPeriod", "", 96, 30 * time.Minute, func(i int) string { return fmt.Sprintf("%d,%d.0", 45432+i/48, 1+i%48) }},
		{"date,Hour Ending EST", "", 48, time.Hour, func(i int) string { return fmt.Sprintf("%s,HE%02d", date(i/24), 1+i%24) }},
		{"date,Hour Ending", "", 73, time.Hour, func(i int) string { return changing(autumn, 24, 1)(i) + ":00" }},
		{"date,HE", "", 48, time.Hour, periods(24, 1)},
		{"date,period", "", 96, 30 * time.Minute, func(i int) string { return fmt.Sprintf("%s 00:00:00,%d", date(i/48), 1+i%48) }},
		{"Delivery Date,Delivery Hour,Delivery Interval", "", 192, 15 * time.Minute, func(i int) string { return fmt.Sprintf("%s,%d,%d", date(i/96), 1+i/4%24, 1+i%4) }},
		{"OPR_DT,OPR_HR,OPR_INTERVAL", "", 300, 5 * time.Minute, func(i int) string { return fmt.Sprintf("%s,%d,%d", date(i/288), 1+i/12%24, 1+i%12) }},
		{"date,Hour Ending", "", 73, time.Hour, changing(autumn, 24, 1)},
		{"date,Hour Ending", "", 71, time.Hour, changing(spring, 24, -1)},
		{"date,period", "", 146, 30 * time.Minute, changing(autumn, 48, 2)},
		{"date,period", "", 142, 30 * time.Minute, changing(spring, 48, -2)},
	} {
		for _, file := range []string{
			rowsOf(c.header+",a,b", c.rows, func(i int) string { return fmt.Sprintf("%s,%d.5,%[2]d.25", c.time(i), i) }),
			rowsOf(c.header+",unit,value", 2*c.rows, func(k int) string {
				i := k * 7 % c.rows // Out of order.
				return fmt.Sprintf("%s,%c,%d.%s", c.time(i), 'a'+k/c.rows, i, []string{"5", "25"}[k/c.rows])
			}),
		} {
			got := readCurrent(t, file, options(t, c.flags))
			require.Equal(t, []string{"a", "b"}, got.Graph.Nodes(), file[:100])
			require.NotNil(t, got.Time, file[:100])
			assertSaid(t, got.Notes, "")
			assert.Equal(t, c.step, got.Time.Step, file[:100])
			require.Len(t, got.Time.Positions, c.rows, file[:100])
			for i, p := range got.Time.Positions {
				require.Equal(t, []float64{float64(i), float64(i) + 0.5}, []float64{p, got.Current.At(i, 0)}, file[:100])
			}
		}
	}

	checkSignals(t, []accepted{{"states", "date,HE,SP\n2024-01-01,1,2\n2024-01-02,3,4\n", "", "HE,SP: 1 2|3 4", ""}})
	unknown := rowsOf("date,k,a,b", 96, func(i int) string { return fmt.Sprintf("%s,%d.5,%[2]d.25", periods(48, 1)(i), i) })
	assertSaid(t, readCurrent(t, unknown, dataset.Options{}).Notes, "warning: use --time-column date,k")
	unknown = rowsOf("date,k,unit,x", 192, func(i int) string { return fmt.Sprintf("%s,%c,%d.5", periods(48, 1)(i/2), 'a'+i%2, i) })
	checkRefusals(t, dataset.ReadSignals, []refused{{"an unknown part", unknown, "--value-column x", dataset.ErrAmbiguous, "--time-column date,k"}})

	night := readCurrent(t, "OPR_DT,OPR_HR,a\n2024-11-03,1,1\n2024-11-03,2,2\n2024-11-03,25,3\n2024-11-03,3,4\n", dataset.Options{})
	assert.Equal(t, "1|2|3|4", showRows(night), "hour 25 in its place in the night")

	gap := rowsOf("date,period,a", 95, func(i int) string { return periods(48, 1)(i+i/60) + ",1.5" })
	all := readCurrent(t, gap, dataset.Options{AllTimes: true})
	s, err := all.Restore(all.Current)
	require.NoError(t, err)
	assert.Contains(t, written(t, s), "\n2024-05-21,13,\n")
}

func TestADayARow(t *testing.T) {
	const want = "a,b: 1.5 5|2 6|3 7|4 8"
	checkSignals(t, []accepted{
		{"clocks", "meter,date,00:00,12:00\na,2024-01-01,1.5,2\na,2024-01-02,3,4\nb,2024-01-02,7,8\nb,2024-01-01,5,6\n", "", want, "read as a day"},
		{"spans, an end at midnight and a total", "date,id,kWh 12:00-24:00,kWh 24:00-12:00,total\n2024-01-01,a,1.5,2,3.5\n2024-01-02,a,3,4,7\n2024-01-01,b,5,6,11\n2024-01-02,b,7,8,15\n", "", want, ""},
		{"numbered meters, and midnight last", "Customer,date,12:00,0:00\n7,2024-01-01,1.5,2\n7,2024-01-02,3,4\n8,2024-01-01,5,6\n8,2024-01-02,7,8\n", "", "7,8" + want[3:], ""},
		{"a day that starts at noon", "date,12:00,00:00,06:00\n2024-01-01,1.5,2,3\n", "", "value: 2|3|1.5", "warning: not in order"},
		{"latest first", "date,16:00,08:00,00:00\n2024-01-01,1.5,2,3\n", "", "value: 3|2|1.5", "warning: not in order"},
		{"one meter", "date,00:00,12:00\n2024-01-01,1.5,2\n2024-01-02,3,4\n", "", "value: 1.5|2|3|4", ""},
		{"by flag", "id,date,1,2\na,2024-01-01,1.5,2\na,2024-01-02,3,4\n", "--layout day-a-row", "a: 1.5|2|3|4", ""},
		{"as before, by flag", "date,00:00,12:00\n2024-01-01,1.5,2\n2024-01-02,3,4\n", "--layout wide", "00:00,12:00: 1.5 2|3 4", ""},
	})
	header := "station,date"
	for h := 1; h <= 25; h++ {
		header += fmt.Sprintf(",H%02d", h)
	}
	c := readCurrent(t, rowsOf(header, 6, func(i int) string {
		return fmt.Sprintf("%c,2024-10-%d%s,%s", 'a'+i/3, 26+i%3, strings.Repeat(fmt.Sprintf(",%d.5", i), 24), []string{"", "9", ""}[i%3])
	}), dataset.Options{})
	assert.Equal(t, 72.0, c.Time.Positions[len(c.Time.Positions)-1], "only one day has a 25th hour")
	assert.Equal(t, "1.5 4.5|9 9|2.5 5.5", showMatrix(c.Current.Slice(47, 50, 0, 2)))
}

func TestYearFirstAndHalfDays(t *testing.T) {
	for _, c := range []struct{ labels, flags, start, step, said string }{
		{"24/05/20 23:00|24/05/21 00:00|24/05/21 01:00", "", "2024-05-20 23:00", "1h0m0s", ""},
		{"24-05-30|24-05-31|24-06-01", "", "2024-05-30 00:00", "24h0m0s", ""},
		{"99.12.31|00.01.01", "", "1999-12-31 00:00", "24h0m0s", ""},
		{"24/05/20|24/05/21|24/05/22", "", "2024-05-20 00:00", "24h0m0s", "warning: year first or last"},
		{"24/05/20|24/05/21|24/05/22", "--date-order ymd", "2024-05-20 00:00", "24h0m0s", ""},
		{"24/05/20|24/05/21|24/05/22", "--date-order dmy", "2020-05-24 00:00", "8765h49m12s", ""},
		{"31/12/20|31/12/21|31/12/22", "", "2020-12-31 00:00", "8765h49m12s", "warning: year first or last"},
		{"20/05/24|21/05/24|22/05/24", "", "2024-05-20 00:00", "24h0m0s", ""},
		{"20/05/2024 11:00 a. m.|20/05/2024 12:00 p. m.|20/05/2024 01:00 p. m.", "", "2024-05-20 11:00", "1h0m0s", ""},
		{"5/20/2024, 11:00:00\u202fPM|5/21/2024, 12:00:00\u202fAM", "", "2024-05-20 23:00", "1h0m0s", ""},
		{"2024-05-20 11 PM|2024-05-21 12 AM|2024-05-21 1am", "", "2024-05-20 23:00", "1h0m0s", ""},
		{"2024/5/20 下午 11:00:00|2024/5/21 上午 12:00:00", "", "2024-05-20 23:00", "1h0m0s", ""},
		{"0 days 23:00:00|1 days|1 days 01:00:00", "", "1970-01-01 23:00", "1h0m0s", ""},
	} {
		got := readTimed(t, timed(c.labels), options(t, c.flags))
		require.NotNil(t, got.Time, c.labels)
		assert.Equal(t, c.start+" "+c.step, got.Time.At(0).Format("2006-01-02 15:04 ")+got.Time.Step.String(), c.labels)
		assertSaid(t, got.Notes, c.said)
	}
	c, err := dataset.ReadCase(t.Context(), dataset.Files{History: put(t, timed("24/05/19 23:00|24/05/20 00:00")), Current: put(t, timed("24/05/20 01:00|24/05/20 02:00"))}, dataset.Options{})
	require.NoError(t, err)
	assert.Equal(t, 2.0, c.HistoryTime.Position(c.Time.At(0)), "one day takes the order of its history")
}

func TestParquetDurations(t *testing.T) {
	s, err := dataset.ReadSignals(t.Context(), put(t, parquetSample(t, "durations")), dataset.Options{})
	require.NoError(t, err)
	const want = "since,a,trip\n0 days 23:00:00,1.5,90\n1 days 00:00:00,,\n1 days 01:00:00,3,1.5\n"
	assert.Equal(t, want, written(t, s))
	assertSaid(t, s.Notes, "read as seconds")
	assert.Equal(t, want, written(t, throughParquet(t, s)))
}

func TestALogOfEdgesIsNoGraph(t *testing.T) {
	checkRefusals(t, dataset.ReadGraph, []refused{
		{"dates", "time,source,target,weight\n2024-01-01,a,b,1\n2024-01-01,b,c,1\n2024-01-02,b,a,0\n", "", dataset.ErrAmbiguous, "line 4"},
		{"steps", "from,to,weight,step\na,b,1,0\na,b,2,1\n", "", dataset.ErrAmbiguous, "log of changes"},
	})
	checkGraphs(t, []accepted{
		{"dates of building", "source,target,weight,date\na,b,1,2020-01-01\nb,c,2,2021-01-01\n", "", "a-b:1 b-c:2", ""},
		{"contacts", "time,source,target\n1,a,b\n2,a,b\n", "", "a-b:1", ""},
	})
}
