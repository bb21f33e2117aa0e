package cli_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// enterFileCase moves the test to a copy of a folder of testdata/files, whose expected.md says what is right.
func enterFileCase(t *testing.T, name string) {
	t.Helper()
	scratch := t.TempDir()
	require.NoError(t, os.CopyFS(scratch, os.DirFS(filepath.Join("testdata", "files", name))))
	t.Chdir(scratch)
}

// quickly follows a folder's command with a method that needs no search, and whose answer depends on the graph.
const quickly = " --method tikhonov "

func caseCommand(t *testing.T) string {
	t.Helper()
	return strings.TrimPrefix(fileText(t, "cmd"), "graft ") + quickly
}

// filledValues returns the last ten columns of out.csv, which are the stations.
func filledValues(t *testing.T) []float64 {
	t.Helper()
	return numbersOf(t, fileText(t, "out.csv"), 10)
}

// Each of these folders holds the readings of one clean table.
func TestExportsAreFilledLikeTheCleanTable(t *testing.T) {
	clean := " --current " + filepath.Join("testdata", "files", "coordinates-dms", "current.csv") + " --graph " + filepath.Join("testdata", "files", "campbell-toa5", "stations.csv")
	want := numbersOf(t, succeed(t, "recover"+quickly+clean).out, 10)
	for _, c := range []struct {
		name, flags, said string
		scale             float64
	}{
		{"campbell-toa5", "", `column "RECORD" counts the rows`, 1},
		{"coordinates-dms", "", "joined each of 10 points", 1},
		{"dwd", "", `node in "STATIONS_ID", value in "TT_TU"`, 1},
		{"knmi", "", `time in "YYYYMMDD", "HH", node in "STN"`, 10},
		{"several-variables", "--where parameter=pm25", "long table", 1},
		{"units-in-cells", "", `the unit "°C" was dropped`, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			enterFileCase(t, c.name)
			o := succeed(t, caseCommand(t)+c.flags)
			assert.Contains(t, o.messages, c.said)
			assert.NotContains(t, o.messages, "consecutive")
			got := filledValues(t)
			for i := range got {
				got[i] /= c.scale
			}
			require.Len(t, got, len(want))
			assert.InDeltaSlice(t, want, got, 1e-3)
		})
	}
}

func TestAColumnOfVariableNamesComesBackAsItWas(t *testing.T) {
	enterFileCase(t, "several-variables")
	assert.Regexp(t, `(?s)expected error of pm25: .*expected error of no2: `, succeed(t, caseCommand(t)).messages)
	assert.Equal(t, readSheet(t, "current.csv")[:5], readSheet(t, "out.csv")[:5])
	assert.NotContains(t, succeed(t, caseCommand(t)+"--where parameter=pm25").messages, "expected error of")
}

func TestEdgesWithSemicolonsAndDecimalCommas(t *testing.T) {
	enterFileCase(t, "edges-semicolon")
	succeed(t, caseCommand(t))
	got := filledValues(t)
	putFile(t, "edges.csv", strings.NewReplacer(",", ".", ";", ",").Replace(fileText(t, "edges.csv")))
	succeed(t, caseCommand(t))
	assert.Equal(t, filledValues(t), got)
}

func TestZeroAmongSpeedsIsPointedOut(t *testing.T) {
	enterFileCase(t, "zero-sentinel")
	assert.Regexp(t, `warning: current.csv: 0 appears in \d+ cells, .* use --missing=0\n`, succeed(t, caseCommand(t)).messages)
	assert.NotContains(t, succeed(t, caseCommand(t)+"--missing=0").messages, "warning: current.csv")
	assert.NotContains(t, filledValues(t), 0.0)
}

const byMean = "recover --method mean "

func TestLabelsOfYEdServeAsIDs(t *testing.T) {
	enterFileCase(t, "graphml-yed-labels")
	const line = byMean + "--current c.csv --graph yed.graphml"
	assert.Contains(t, invoke(t, line).messages, `one of "label", use --id-column`)
	for _, name := range []string{"label", "d6"} {
		assert.NotContains(t, succeed(t, line+" --id-column "+name).messages, "warning")
	}
}

func TestCodeInAMatpowerCaseIsWarnedOf(t *testing.T) {
	enterFileCase(t, "matpower-silent-code")
	for _, name := range []string{"a.m", "b.m", "c.m"} {
		assert.Regexp(t, "warning: "+name+": line 10: code .* was not run", succeed(t, byMean+"--current buses.csv --graph "+name).messages)
	}
}

func TestUnsignedMatrixMarket(t *testing.T) {
	enterFileCase(t, "mtx-unsigned")
	const line = "recover --current buses.csv --graph uint.mtx" + quickly
	got := succeed(t, line).out
	putFile(t, "uint.mtx", strings.Replace(fileText(t, "uint.mtx"), "unsigned-", "", 1))
	assert.Equal(t, succeed(t, line).out, got)
}

func TestSoundArchivesAreRead(t *testing.T) {
	enterFileCase(t, "sound-archives-called-damaged")
	for _, name := range []string{"padded.csv.gz", "level1.csv.bz2", "bzip2.zip", "c.tar.gz"} {
		filled := parseSheet(t, succeed(t, byMean+"--graph g.csv --current "+name).out)
		assert.Equal(t, []string{"a", "1.5", "2.5", "3", "2"}, filled.column(1), name)
	}
}

func TestFormattedNumbersInAWorkbookAreNoDates(t *testing.T) {
	enterFileCase(t, "xlsx-number-read-as-date")
	o := succeed(t, byMean+"--current unit.xlsx --graph g.csv")
	assert.Equal(t, []string{"time", "a", "b", "c"}, parseSheet(t, o.out)[0])
	assert.NotContains(t, o.out, "1900")
	assert.Equal(t, []string{"time", "12001", "12002", "12003"}, parseSheet(t, succeed(t, byMean+"--current ids.xlsx --graph gi.csv").out)[0])
}

func TestAWorkbookDeclaresItsDimension(t *testing.T) {
	enterFileCase(t, "xlsx-dimension")
	succeed(t, byMean+"--current c.csv --graph g.csv --out out.xlsx")
	content := fileText(t, "out.xlsx")
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	require.NoError(t, err)
	part, err := fs.ReadFile(archive, "xl/worksheets/sheet1.xml")
	require.NoError(t, err)
	assert.Contains(t, string(part), `<dimension ref="A1:D5"/>`)
}

func TestAnOutputTooWideForASheetIsRefusedBeforeFitting(t *testing.T) {
	enterFileCase(t, "xlsx-limit-after-fit")
	var edges strings.Builder
	for i := range 16383 {
		fmt.Fprintf(&edges, "n%d,n%d\n", i, i+1)
	}
	putFile(t, "g.csv", "source,target\n"+edges.String())
	putFile(t, "w.csv", "time,n0,n1\n0,1.5,\n1,2.5,3\n")
	for _, flag := range []string{"--out", "--std-out"} {
		o := invoke(t, byMean+"--current w.csv --graph g.csv "+flag+" out.xlsx")
		assert.NotZero(t, o.code)
		assert.Contains(t, o.messages, "out.xlsx: 3 rows of 16385 columns do not fit in a sheet")
		assert.NotContains(t, o.messages, "fitting")
	}
}

// The broken row would be reported if the file were parsed first. BenchmarkRefusal in package dataset has the time.
func TestAGzipPastTheLimitIsRefusedBeforeItIsParsed(t *testing.T) {
	enterFileCase(t, "gzip-limit-slow")
	member := func(text string) string {
		var b bytes.Buffer
		w := gzip.NewWriter(&b)
		_, err := w.Write([]byte(text))
		require.NoError(t, err)
		require.NoError(t, w.Close())
		return b.String()
	}
	putFile(t, "rows.csv.gz", member("a,b\n1,2\n1,2,3,4\n")+strings.Repeat(member(strings.Repeat("1,2\n", 1<<18)), 257))
	assert.Contains(t, invoke(t, byMean+"--current rows.csv.gz --graph g.csv").messages, "unpacks to more than the limit of 268435456 bytes")
}
