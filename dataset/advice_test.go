package dataset_test

import (
	"cmp"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
)

var suggestion = regexp.MustCompile(`; .*use (--[a-z-]+)(?: "?([^" ,]+))?`)

// Each case is refused, is given the first flag that its error suggests, and must then be read as the clean files are.
// The flag takes the value in the message, unless that leaves the choice to the user.
func TestAdviceInAnErrorWorks(t *testing.T) {
	const (
		signals = "time,a,b,c\n0,1.234,2,3\n1,4,,6\n"
		graph   = "source,target,weight\na,b,1\nb,c,1\n"
		long    = "0,a,1.234\n0,b,2\n0,c,3\n1,a,4\n1,c,6\n"
	)
	withColumn := func(rows, cell string) string { return strings.ReplaceAll(rows, "\n", ","+cell+"\n") }
	values := func(rows, columns int, v ...float64) string { return array(t, mat.NewDense(rows, columns, v)) }
	secondSheet := func(book *excelize.File) {
		_, err := book.NewSheet("Other")
		require.NoError(t, err)
		require.NoError(t, book.SetCellInt("Other", "A1", 9))
	}
	nan := math.NaN()
	for _, c := range []struct{ name, signals, graph, flags, choice string }{
		{name: "word for a gap", signals: "time,a,b,c\n0,1.234,2,3\n1,4,MM,6\n"},
		{name: "infinity for a gap", signals: values(2, 3, 1.234, 2, 3, 4, math.Inf(1), 6), flags: "--by-position"},
		{name: "decimal mark", signals: "time;a;b;c\n0;1,234;2;3\n1;4;;6\n", choice: "comma"},
		{name: "sheets", signals: workbook(t, signals, secondSheet), choice: "Sheet1"},
		{name: "no such sheet", signals: workbook(t, signals, secondSheet), flags: "--sheet Data", choice: "Sheet1"},
		{name: "no IDs", signals: "1.234,2,3\n4,,6\n"},
		{name: "a node a row", signals: values(3, 2, 1.234, 4, 2, nan, 3, 6), flags: "--by-position"},
		{name: "IDs or data", signals: "7,8,9\n1.234,2,3\n4,,6\n", graph: "0,1,0\n1,0,1\n0,1,0\n", flags: "--by-position"},
		{name: "several values", signals: "time,node,temp,wind\n" + withColumn(long, "9.5"), choice: "temp"},
		{name: "no such column", signals: "time,node,value\n" + long, flags: "--value-column temp", choice: "value"},
		{name: "unnamed time", signals: "k,node,value,weight\n" + withColumn(long, "9.5"), flags: "--layout long", choice: "k"},
		{name: "several variables", signals: "time,node,value,kind\n" + withColumn(long, "temp") + withColumn(strings.ReplaceAll(long, "2", "7"), "wind")},
		{name: "no such variable", signals: "time,node,value,kind\n" + withColumn(long, "temp"), flags: "--where kind=T", choice: "kind=temp"},
		{name: "negative weight", graph: "source,target,weight\na,b,-2\nb,c,3\n"},
		{name: "absent weight", graph: "source,target,weight\na,b,\nb,c,3\n"},
		{name: "matrix of mixed signs", graph: "id,a,b,c\na,0,-1,0\nb,-1,0,2\nc,0,2,0\n"},
		{name: "several weights", graph: "source,target,lanes,speed\na,b,1,50\nb,c,1,70\n", choice: "lanes"},
		{name: "header or edge", graph: "left,right\na,b\nb,c\n"},
		{name: "points without names", graph: "a,0.5,0.5\nb,1.5,0.5\nc,2.6,0.5\n", flags: "--neighbours 1 --weights none", choice: "coordinates"},
		{name: "IDs in another column", graph: "id,tag,x,y\n1,a,0.5,0\n2,b,1.5,0\n3,c,2.6,0\n", flags: "--neighbours 1 --weights none", choice: "tag"},
		{name: "IDs in an attribute", choice: "tag", graph: graphML(`<key id="k" for="node" attr.name="tag"/>`, "undirected",
			`<node id="1"><data key="k">a</data></node><node id="2"><data key="k">b</data></node><node id="3"><data key="k">c</data></node><edge source="1" target="2"/><edge source="2" target="3"/>`)},
		{name: "array of edges", signals: values(2, 3, 1.234, 2, 3, 4, nan, 6), graph: values(2, 3, 0, 1, 1, 1, 2, 1)},
	} {
		t.Run(c.name, func(t *testing.T) {
			files := dataset.Files{Current: put(t, cmp.Or(c.signals, signals)), Graph: put(t, cmp.Or(c.graph, graph))}
			_, err := dataset.ReadCase(t.Context(), files, options(t, c.flags))
			require.Error(t, err)
			advice := suggestion.FindStringSubmatch(err.Error())
			require.NotNil(t, advice, err)
			if strings.HasPrefix(c.flags, advice[1]) {
				c.flags = "" // A flag that was wrong is replaced.
			}
			got, followed := dataset.ReadCase(t.Context(), files, options(t, c.flags+" "+advice[1]+" "+cmp.Or(c.choice, advice[2])))
			require.NoError(t, followed, "after %v", err)
			assert.Equal(t, "1.234 2 3|4 NaN 6", showMatrix(got.Current), err)
			ids := got.Graph.Nodes()
			assert.Equal(t, ids[0]+"-"+ids[1]+":1 "+ids[1]+"-"+ids[2]+":1", showGraph(got.Graph), err)
		})
	}
}

// These remedies are for files that are read alone, or whose clean result is another.
func TestAdviceOnLayoutsWorks(t *testing.T) {
	for _, c := range []struct{ name, file, flags, choice, want string }{
		{"nodes named like ends", "source,target\n1.5,2\n3,4.5\n", "", "", "source,target: 1.5 2|3 4.5"},
		{"unnamed nodes", "time,k,value,weight\n0,7,1.5,1\n1,8,2,1\n", "--layout long", "k", "7,8: 1.5 NaN|NaN 2"},
		{"late decimal comma", "a;b\n" + filler("1.234;1") + "0,5;2\n", "", "", "a,b: " + strings.Repeat("1234 1|", 2100) + "0.5 2"},
		{"commas in names and a space between cells", "run a b\nx,y 1.5 2\nz,w 3 4.5\n", "", "", twoByTwo},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := put(t, c.file)
			_, err := dataset.ReadSignals(t.Context(), path, options(t, c.flags))
			require.Error(t, err)
			advice := suggestion.FindStringSubmatch(err.Error())
			require.NotNil(t, advice, err)
			s, followed := dataset.ReadSignals(t.Context(), path, options(t, c.flags+" "+advice[1]+" "+cmp.Or(c.choice, advice[2])))
			require.NoError(t, followed, "after %v", err)
			assert.Equal(t, c.want, showSignals(s), err)
		})
	}
}
