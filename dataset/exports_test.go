package dataset_test

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/fixture"
)

// export is a made-up file in the shape that a logger, an agency or a database writes.
//
// In its row, {2006-01-02} is the time in that layout, {n} the row's number and {unix} its time in seconds.
// A wide row has the readings {a}, {b} and {c}, and a long one has a reading {v} of the node {id}.
type export struct {
	name, top, row, bottom string
	// gap is how a missing value is written, and unit follows every other.
	gap, unit string
	// between stands between the nodes of a long table.
	between string
	flags   string
	// needsGraph says that only the graph's IDs show the layout.
	needsGraph bool
}

var exportNodes = []string{"101", "102", "103"}

func exportReading(hour, node int) float64 {
	if (hour+2*node)%7 == 3 {
		return math.NaN()
	}
	return math.Round(100+40*math.Sin(float64(hour)/3+float64(node))) / 10
}

var placeholder = regexp.MustCompile(`\{[^}]+\}`)

func (e export) line(hour, node, number int) string {
	at := time.Date(2023, 10, 22, hour, 0, 0, 0, time.UTC)
	return placeholder.ReplaceAllStringFunc(e.row, func(field string) string {
		switch field = field[1 : len(field)-1]; field {
		case "a", "b", "c", "v":
			if field != "v" {
				node = int(field[0] - 'a')
			}
			if v := exportReading(hour, node); !math.IsNaN(v) {
				return fmt.Sprintf("%.1f%s", v, e.unit)
			}
			return e.gap
		case "id":
			return exportNodes[node]
		case "n":
			return strconv.Itoa(number)
		case "unix":
			return strconv.FormatInt(at.Unix(), 10)
		case "hour from 1":
			return strconv.Itoa(at.Hour() + 1)
		case "flag":
			return strconv.Itoa(hour % 3)
		}
		return at.Format(field)
	}) + "\n"
}

func (e export) text(hours int) string {
	var b strings.Builder
	b.WriteString(e.top)
	for node := range exportNodes {
		for hour := range hours {
			b.WriteString(e.line(hour, node, node*hours+hour+1))
		}
		if !strings.Contains(e.row, "{id}") || node == len(exportNodes)-1 {
			break
		}
		b.WriteString(e.between)
	}
	return b.String() + e.bottom
}

const (
	wideRow      = "{2006-01-02 15:04},{a},{b},{c}"
	wideHeader   = "time,101,102,103\n"
	loggerHeader = `"TOA5","Field","CR1000","4711","CR1000.Std.32","CPU:p.CR1","2","Hourly"
"TIMESTAMP","RECORD","101","102","103"
"TS","RN","Deg C","Deg C","1"
"","","Avg","Avg","Smp"
`
	annotations = `#group,false,false,true,true,false,false,true,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string
#default,_result,,,,,,,,
,result,table,_start,_stop,_time,_value,_field,_measurement,probe
`
)

var wideExports = []export{
	{name: "units and processing", top: loggerHeader, row: `"{2006-01-02 15:04:05}",{n},{a},{b},{c}`, gap: `"NAN"`},
	{name: "header repeated at the end", top: loggerHeader, row: `"{2006-01-02 15:04:05}",{n},{a},{b},{c}`, gap: `"NAN"`, bottom: loggerHeader},
	{name: "number first, zone in the name", top: "\"Plot Title: Creek\"\n\"#\",\"Date Time, GMT-07:00\",101,102,103\n", row: "{n},{01/02/06 03:04:05 PM},{a},{b},{c}"},
	{name: "bare number sign", top: "Plot Title: Creek\n#,Date-Time (EST),101,102,103\n", row: "{n},{01/02/2006 15:04:05},{a},{b},{c}"},
	{name: "names and units in comments", top: "#YY  MM DD hh mm 101 102 103\n#yr  mo dy hr mn degC degC degC\n", row: "{2006 01 02 15 04}  {a} {b} {c}", gap: "MM", flags: "--missing MM"},
	{name: "fields in a comment", top: "#Version: 1.0\n#Fields: date time 101 102 103\n", row: "{2006-01-02 15:04:05} {a} {b} {c}", gap: "-"},
	{name: "comment, then rule", top: "# time,101,102,103\n# ---------------\n#\n", row: wideRow},
	{name: "comment, then units", top: "# time,101,102,103\nUTC,degC,degC,degC\n", row: wideRow, needsGraph: true},
	{name: "names above IDs", top: "Time,North field,South field,Roof\nID,101,102,103\nUnit,°C,°C,°C\n", row: wideRow, needsGraph: true},
	{name: "facts and units", top: wideHeader + "Latitude,50.1,50.2,50.3\nUTC+01:00,0.1 K,0.1 K,0.1 K\n,mean,mean,mean\n", row: wideRow},
	{name: "widths as numbers", top: wideHeader + "16,6,6,6\n", row: wideRow},
	{name: "query result", top: "       time       | 101 | 102 | 103\n------------------+-----+-----+----\n", row: " {2006-01-02 15:04} | {a} | {b} | {c}", bottom: "(30 rows)\n"},
	{name: "long preamble", top: "Conventions,G,BADC-CSV,1\n" + strings.Repeat("long_name,t,air temperature,degC\nheight,G,25,m\ncomments,G,none\n", 60) + "data\n" + "ob_time,101,102,103,rec_st_ind_flag\n",
		row: wideRow + ",1011", gap: "NA", bottom: "end data\n"},
	{name: "block comment", top: "/* DATA DESCRIPTION:\nCitation:\tSomeone (2023)\nSize:\t90 data points\n*/\nDate/Time\t101\t102\t103\n", row: "{2006-01-02T15:04}\t{a}\t{b}\t{c}"},
	{name: "marked header block", top: "-BEGIN HEADER-\nDates (month/day/year): 10/22/2023 through 10/23/2023\nParameter(s):\n-END HEADER-\nYEAR,MO,DY,HR,101,102,103\n", row: "{2006},{1},{2},{15},{a},{b},{c}", gap: "-999", flags: "--missing=-999"},
	{name: "statistics below", top: wideHeader, row: wideRow, bottom: "\nMinimum,6,6,6\nDate of minimum,2023-10-22,2023-10-22,2023-10-23\nMaximum,14,14,14\nData[%],86,86,86\n"},
	{name: "legend below", top: wideHeader, row: wideRow, bottom: "Legend\nA,approved\nP,provisional, subject to revision, or worse, still\n2023 The Agency\n"},
	{name: "count below", top: wideHeader, row: wideRow, bottom: "30 rows selected.\n"},
	{name: "end mark", top: wideHeader, row: wideRow, bottom: "END,,,\n"},
	{name: "unit in every cell", top: wideHeader, row: wideRow, unit: " °C"},
	{name: "glued unit", top: wideHeader, row: wideRow, unit: "%"},
	{name: "unit with a digit", top: wideHeader, row: wideRow, unit: " µg/m3", gap: "n/a"},
	{name: "numeric flags", top: "time,101,101_qc,102,102_qc,103,103_qc\n", row: "{2006-01-02 15:04},{a},{flag},{b},0,{c},{flag}"},
	{name: "flags of one name", top: "Date,time,101,status,102,status,103,status\n", row: "{02-01-2006},{15:04},{a},V,{b},{flag},{c},"},
	{name: "nodes above values and flags", top: ",101,,102,,103,\ntime,value,flag,value,flag,value,flag\n", row: "{2006-01-02 15:04},{a},{flag},{b},0,{c},A"},
	{name: "nodes twice above values and flags", top: "station,101,101,102,102,103,103\ntime,PM10,QC,PM10,QC,PM10,QC\n", row: "{2006-01-02 15:04},{a},{flag},{b},0,{c},1"},
	{name: "several times", top: "start,end,epoch_ms,101,102,103,Year,Month,Day,Hour\n", row: "{2006-01-02 15:04},{2006-01-02 15}:59,{unix}000,{a},{b},{c},{2006},{1},{2},{15}"},
	{name: "elapsed time and scan", top: "Scan,Time,Elapsed (h),101,102,103\n", row: "{n},{2006-01-02 15:04},{n}.5,{a},{b},{c}"},
	{name: "counter of any name", top: "time,101,102,103,zaehler\n", row: wideRow + ",{n}"},
	{name: "a table of facts above", top: "latitude,longitude,elevation,zone,offset\n52.5,13.4,38.0,GMT,0\n\n" + wideHeader, row: wideRow},
	{name: "a table of facts as wide", top: "latitude,longitude,elevation,zone\n52.5,13.4,38.0,GMT\n\n" + wideHeader, row: wideRow},
	{name: "Unix time of any name", top: "101,102,103,seen\n", row: "{a},{b},{c},{unix}", needsGraph: true},
	{name: "facts straight above", top: "Source,Place,City,State,Latitude,Longitude,Zone\nModel,1234,-,-,39.7,-105.1,-7\nYear,Month,Day,Hour,101,102,103\n", row: "{2006},{1},{2},{15},{a},{b},{c}"},
	{name: "settings of each channel above", top: "Channels\t3\t\t\nSamples\t30\t30\t30\nDelta\t1.0\t1.0\t1.0\nSeconds\t101\t102\t103\n", row: "{n}.0\t{a}\t{b}\t{c}"},
	{name: "nodes above values, flags and units", top: "Hourly data\n,,101,,,102,,,103,,\nDate,time,Ozone,status,unit,Ozone,status,unit,Ozone,status,unit\n",
		row: "{02-01-2006},{15:04},{a},V,ugm-3,{b},V,ugm-3,{c},P,ugm-3"},
	{name: "row names before the time", top: `"time" "101" "102" "103"` + "\n", row: `"{n}" "{2006-01-02 15:04}" {a} {b} {c}`, gap: "NA"},
	{name: "colon before the clock", top: wideHeader, row: "{20060102}:{1504},{a},{b},{c}"},
	{name: "date of digits", top: "stamp,101,102,103\n", row: "{200601021504},{a},{b},{c}"},
}

var longExports = []export{
	{name: "padding, a flag and an end mark", top: "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor\n", row: "   {id};{2006010215};    3;  {v};eor", gap: "-999", flags: "--missing=-999"},
	{name: "header in the last comment", top: "# STN  LON(east) LAT(north)\n# 101  5.18 52.1\n# T : temperature; in 0.1 degrees\n# STN,YYYYMMDD,   HH,    T\n#\n", row: "  {id},{20060102},{hour from 1},{v}"},
	{name: "wind direction beside the hour", top: "# STN,YYYYMMDD,HH,DD,T\n", row: "{id},{20060102},{hour from 1},2{flag}0,{v}", flags: "--value-column T"},
	{name: "field widths", top: "# Data for 3 sites\n#\nagency_cd\tsite_no\tdatetime\ttz_cd\t11_00060\t11_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n", row: "USGS\t{id}\t{2006-01-02 15:04}\tEST\t{v}\tP",
		between: "#\n# The next site\nagency_cd\tsite_no\tdatetime\ttz_cd\t12_00060\t12_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n", gap: "Ice", flags: "--missing Ice"},
	{name: "annotations", top: annotations, row: ",,0,2023-10-01T00:00:00Z,2024-10-01T00:00:00Z,{2006-01-02T15:04:05Z},{v},temp,air,{id}", between: "\n" + annotations, needsGraph: true},
	{name: "local and universal times", top: `"State Code","Site Num","Parameter Code","POC","Latitude","Longitude","Datum","Parameter Name","Date Local","Time Local","Date GMT","Time GMT","Sample Measurement","Units of Measure","MDL","Qualifier","Date of Last Change"` + "\n",
		row: `"01","{id}","44201",1,33.5,-86.8,"WGS84","Ozone","{2006-01-02}","{15:04}","{2006-01-02}","{15:04}",{v},"Parts per million",0.005,"","2{id}-04-04"`},
	{name: "units below the header", top: "station,latitude,time,wtmp\n,degrees_north,UTC,degree_C\n", row: "{id},33.5,{2006-01-02T15:04:05Z},{v}", gap: "NaN"},
	{name: "parts of the date too", top: `"Longitude (x)","Latitude (y)","Climate ID","Date/Time (LST)","Year","Month","Day","Time (LST)","Temp (°C)","Temp Flag"` + "\n",
		row: `"-79.4","43.6","{id}","{2006-01-02 15:04}","{2006}","{01}","{02}","{15:04}","{v}",""`},
	{name: "numbered rows", top: "record,timestamp,sensor,reading\n", row: "{n},{unix},{id},{v}", bottom: "Exported by the portal\n"},
	{name: "unnamed column of numbered nodes", top: "when,where,level,qc\n", row: "{2006-01-02 15:04},{id},{v},{flag}", needsGraph: true},
	{name: "Unix time of any name", top: "itemid,clock,value\n", row: "{id},{unix},{v}"},
	{name: "numbered nodes of any name", top: "STAID,SOUID,DATE,TG,Q_TG\n", row: "{id},9{id},{2006010215},{v},0"},
	{name: "facts of each node", top: "Timestamp,Station,District,Alti,Flow\n", row: "{2006-01-02 15:04},{id},7,{id}.5,{v}"},
	{name: "units", top: "time,node,value\n", row: "{2006-01-02 15:04},{id},{v}", unit: " kW"},
	{name: "two variables", top: "location_id,datetime,parameter,value,unit\n", row: "{id},{2006-01-02T15:04},no2,1{n},ppm\n{id},{2006-01-02T15:04},pm25,{v},µg/m³", flags: "--where parameter=pm25"},
	{name: "the wanted variable beyond the sample", top: "time,node,element,height,value\n" + filler("2020-01-01 00:00,101,wind,10,calm"), row: "{2006-01-02 15:04},{id},temp,2.0,{v}", flags: "--where element=temp --where element=none --where height=2"},
}

func exportValues(hours int) string {
	want := mat.NewDense(hours, len(exportNodes), nil)
	want.Apply(func(hour, node int, _ float64) float64 { return exportReading(hour, node) }, want)
	return showMatrix(want)
}

// The taller files reach past the sample from which the layout is told.
func TestExportsGiveTheCleanResult(t *testing.T) {
	fixture.Long(t)
	graph := put(t, "source,target\n101,102\n102,103\n")
	for k, e := range append(wideExports, longExports...) {
		heights := []int{30}
		if e.bottom != "" || e.between != "" || k == len(wideExports) {
			heights = append(heights, 2010)
		}
		for _, hours := range heights {
			t.Run(fmt.Sprintf("%s/%d", e.name, hours), func(t *testing.T) {
				path, want := put(t, e.text(hours)), exportValues(hours)
				c, err := dataset.ReadCase(t.Context(), dataset.Files{Current: path, Graph: graph}, options(t, e.flags))
				require.NoError(t, err)
				require.Equal(t, exportNodes, c.Graph.Nodes(), c.Notes)
				require.Equal(t, want, showMatrix(c.Current), c.Notes)
				assert.False(t, c.Unordered, c.Notes)
				if e.needsGraph || hours > 30 {
					return
				}
				s, err := dataset.ReadSignals(t.Context(), path, options(t, e.flags))
				require.NoError(t, err, "without the graph")
				assert.Equal(t, "101,102,103: "+want, showSignals(s), s.Notes)
			})
		}
	}
}

func TestWhatSurroundsTheValuesIsReported(t *testing.T) {
	const dated = "time,a,b\n2024-01-01,1.5,2\n2024-01-02,3,4.5\n"
	checkSignals(t, []accepted{
		{"settings above", "Samples,2,2\nDelta,1.0,1.0\nX time,a,b\n0,1.5,2\n1,3,4.5\n", "", twoByTwo, "skipped 2 rows above"},
		{"one unit", "a,b\n1.5 kg,2 kg\n3 kg,4.5 kg\n", "", twoByTwo, `the unit "kg" was dropped`},
		{"currency", "time,a,b\n0,$1.5,$2\n1,$3,$4.5\n", "", twoByTwo, `the unit "$" was dropped`},
		{"unit and decimal comma", "time;a;b\n0;1,5 °C;2 °C\n1;3 °C;4,5 °C\n", "", twoByTwo, `"°C" was dropped`},
		{"two units", "time,a,b\n0,1.5 W,2 kW\n1,3 W,4.5 kW\n", "", twoByTwo, `warning: different units, "W", "kW"`},
		{"IDs like quantities", "time,depth,value\n0,1m,1.5\n0,2m,2\n1,1m,3\n1,2m,4.5\n", "", "1m,2m: 1.5 2|3 4.5", "long table"},
		{"marks", "time,a,b\n0,1.5,2\n1,3*,4.5#\n", "", twoByTwo, `warning: a mark, such as "3*"`},
		{"flags", "time,a,a flag,b\n0,1.5,1,2\n1,3,0,4.5\n", "", twoByTwo, `quality flags, which were not applied: "a flag"`},
		{"a time named like a flag", "station,valid,t\na,2024-01-01,1.5\nb,2024-01-01,2\na,2024-01-02,3\nb,2024-01-02,4.5\n", "", twoByTwo, "long table"},
		{"a node named like a flag", "time,air quality\n0,1.5\n1,3\n", "", "air quality: 1.5|3", ""},
		{"statuses alone", "time,pump status,valve status\n0,1,0\n1,0,0\n", "", "pump status,valve status: 1 0|0 0", ""},
		{"discharge", "time,Q Basel,level\n0,910,2\n1,935,3\n", "", "Q Basel,level: 910 2|935 3", ""},
		{"a node named like a statistic", "node,time,value\nA,Jan 5 2024,1\n\nMax,Jan 5 2024,2\n", "", "A,Max: 1 2", ""},
		{"footer", dated + "Max,3,4.5\nA,approved\n", "", twoByTwo, `warning: line 4: the row "Max" is not data, and was skipped with the 1 row below it`},
		{"variables that never meet", "time,node,parameter,value\n0,a,x,1.5\n0,b,y,2\n1,a,x,3\n1,b,y,4.5\n", "", twoByTwo, "warning: --where parameter=x"},
		{"condition on a wide table", "time,kind,a,b\n0,x,1.5,2\n0,y,9,9\n1,x,3,4.5\n", "--where kind=x", twoByTwo, ""},
		{"condition for the other file", dated, "--where kind=x", twoByTwo, "warning: that condition was ignored"},
	})
	const long = "node,time,kind,value\nNew York,2024-01-01,x,1\nBoston,2024-01-01,x,2\nNew York,2024-01-02,x,3\n"
	checkRefusals(t, dataset.ReadSignals, []refused{
		{"cut in the time", dated + "2024-01-0", "", dataset.ErrFormat, "cut short"},
		{"cut in the ID", long + "New Y", "", dataset.ErrFormat, "cut short"},
		{"cut after the ID", long + "Boston,2024-01-0", "", dataset.ErrFormat, "cut short"},
		{"cut before the condition", long + "Boston,2024-01-02", "--where kind=x", dataset.ErrFormat, "cut short"},
		{"words amid the data", dated + "power,cut,here\n2024-01-03,1,2\n", "", dataset.ErrFormat, "line 4"},
		{"words in the last row", "a,b\n1,2\n3,4\noff,off\n", "", dataset.ErrFormat, "--missing"},
		{"no such value", long, "--where kind=z", dataset.ErrMismatch, `no row has "z" in column "kind", which holds "x"`},
		{"no such column", long, "--where sort=x", dataset.ErrFormat, `no column "sort"`},
		{"conditions that exclude each other", long, "--where node=Boston --where time=2024-01-02", dataset.ErrMismatch, "all the conditions"},
	})
	_, err := dataset.ReadSignals(t.Context(), put(t, long), options(t, "--where kind"))
	require.ErrorIs(t, err, dataset.ErrOption)
}
