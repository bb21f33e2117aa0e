package cli_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/pipeline"
)

func enterTable(t *testing.T, name string) {
	t.Helper()
	scratch := t.TempDir()
	require.NoError(t, os.CopyFS(scratch, os.DirFS(filepath.Join("testdata", "tables", name))))
	t.Chdir(scratch)
}

func TestExportsComeBackWithTheirTimesAndNodes(t *testing.T) {
	const sites = "Date GMT,Time GMT,001-0002,001-0009,013-0002,013-1004"
	for _, c := range []struct {
		name, arguments, header string
		rows, line              int
		// starts is the start of that line, of which the header is the 0th.
		starts string
	}{
		{"day-a-row", "data.csv", "date,time of day,M0,M1,M2", 240, 49, "2024-05-02,00:00,11.22,"},
		{"dotted-am-pm", "data.csv --all-times", "time,a,b,c,d", 48, 31, "21/05/2024 06:00 a.m.,"},
		{"long-hour-ending", "data.csv --all-times", "Delivery Date,Hour Ending,a,b,c,d", 73, 49, "11/03/2024,25,11.37,14.81,"},
		{"node-in-several-columns", "data.csv", sites, 48, 1, "2024-05-20,00:00,10.21,13.61,16.93,19.87"},
		{"two-sites-merged", "data.csv", sites, 48, 1, "2024-05-20,00:00,10.21,13.61,"},
		{"parquet-period-index", "data.parquet --all-times", "month,a,b,c,d", 48, 2, "2018-02,11.17,"},
		{"settlement-period", "data.csv --all-times", "SettlementDate,SettlementPeriod,a,b,c,d", 96, 2, "2024-05-20,2,10.46,14.02,17.28,19.84"},
		{"year-first-two-digits", "data.csv --all-times", "time,a,b,c,d", 120, 2, "24/05/20 01:00,11.12,"},
	} {
		t.Run(c.name, func(t *testing.T) {
			enterTable(t, c.name)
			o := succeed(t, "recover --method linear "+c.arguments)
			assert.NotContains(t, o.messages, "warning")
			filled := parseSheet(t, o.out)
			require.Len(t, filled, 1+c.rows)
			assert.Equal(t, c.header, strings.Join(filled[0], ","))
			assert.True(t, strings.HasPrefix(strings.Join(filled[c.line], ","), c.starts), filled[c.line])

			succeed(t, "schema --out schema.json "+strings.Fields(c.arguments)[0])
			assert.Equal(t, o.out, succeed(t, "recover --method linear --schema schema.json "+c.arguments).out)
		})
	}
}

// pyarrow checks the same files in CI. Here the footer must hold what it goes by.
func TestParquetKeepsWhatPandasKnows(t *testing.T) {
	for name, kept := range map[string]string{"parquet-period-index": `"period[M]"`, "parquet-column-labels": `"column_indexes":[{"name":"node"`} {
		t.Run(name, func(t *testing.T) {
			enterTable(t, name)
			want := succeed(t, "recover --method linear data.parquet").out
			succeed(t, "recover --method linear data.parquet --out out.parquet")
			assert.Contains(t, fileText(t, "out.parquet"), kept)
			assert.Equal(t, want, succeed(t, "recover --method linear out.parquet").out)
		})
	}
}

func TestDamagedWorkbooksAreRefused(t *testing.T) {
	enterTable(t, "xlsx-damaged-rows-dropped")
	assert.Len(t, parseSheet(t, succeed(t, "recover --method linear sound.xlsx").out), 301)
	for _, name := range []string{"flipped-bit", "cut-sheet", "bare-ampersand"} {
		o := invoke(t, "recover --method linear "+name+".xlsx")
		assert.Equal(t, 1, o.code, name)
		assert.Contains(t, o.messages, "damaged or cut short")
	}
}

func TestASchemaCanBeEdited(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "data.csv", "time,node,temp,wind\n0,a,1.5,9.5\n0,b,2.5,8.5\n1,a,,7.5\n1,b,4.5,6.5\n")
	o := succeed(t, "schema data.csv")
	putFile(t, "schema.json", strings.Replace(o.out, `"wind","role":"value"`, `"wind","role":"label"`, 1))
	assert.Equal(t, "time,a,b\n0,1.5,2.5\n1,1.5,4.5\n", succeed(t, "recover --method mean data.csv --schema schema.json --history data.csv --history-schema schema.json").out)

	putFile(t, "schema.json", strings.Replace(o.out, `"key"`, `"kee"`, 1))
	assert.Contains(t, invoke(t, "recover data.csv --schema schema.json").messages, `column 2 has the role "kee"`)
	assert.Contains(t, succeed(t, "recover --method linear data.csv --value-column temp --value-column wind").out, "time,node,temp,wind\n0,a,1.5,9.5\n")
}

func TestAFlippedBitInAModelIsRefusedOrHarmless(t *testing.T) {
	enterTable(t, "dotted-am-pm")
	succeed(t, "fit data.csv --method tikhonov --out model")
	sound := []byte(fileText(t, "model"))
	saved := func(file []byte) []byte {
		model, err := pipeline.Load(bytes.NewReader(file))
		if err != nil {
			return nil
		}
		var again bytes.Buffer
		require.NoError(t, pipeline.Save(&again, model))
		return again.Bytes()
	}
	want, rng := saved(sound), rand.New(rand.NewPCG(1, 1))
	require.NotNil(t, want)
	for range 300 {
		damaged, bit := slices.Clone(sound), rng.IntN(8*len(sound))
		damaged[bit/8] ^= 1 << (bit % 8)
		if got := saved(damaged); got != nil {
			require.Equal(t, want, got, "bit %d", bit)
		}
	}
}
