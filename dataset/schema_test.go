package dataset_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/fixture"
)

func sniffed(t *testing.T, path string, o dataset.Options) *dataset.Schema {
	t.Helper()
	s, _, err := dataset.Sniff(t.Context(), path, nil, o)
	require.NoError(t, err)
	var text strings.Builder
	require.NoError(t, dataset.WriteSchema(&text, s))
	again, err := dataset.ReadSchema(t.Context(), put(t, text.String()))
	require.NoError(t, err)
	require.Equal(t, s, again)
	return again
}

func TestAPinnedSchemaReadsAsTheGuessDid(t *testing.T) {
	fixture.Long(t)
	for _, e := range slices.Concat(wideExports, longExports) {
		if e.needsGraph || len(e.top) > 10_000 {
			continue
		}
		t.Run(e.name, func(t *testing.T) {
			o := options(t, e.flags)
			path := put(t, e.text(31))
			want, err := dataset.ReadSignals(t.Context(), path, o)
			require.NoError(t, err)
			got, err := dataset.ReadSignals(t.Context(), path, dataset.Options{Schema: sniffed(t, put(t, e.text(30)), o), Missing: o.Missing, Where: o.Where})
			require.NoError(t, err)
			assert.Equal(t, written(t, want), written(t, got))
		})
	}
}

func TestAPinnedSchemaLeavesNothingToGuess(t *testing.T) {
	o := dataset.Options{Schema: sniffed(t, put(t, "Title\ntime;a;b\n01/13/2024;1,5;2\n01/14/2024;3;4\n"), dataset.Options{})}
	c := readCurrent(t, "Another title\ntime;a;b\n02/01/2024;1,234;\n03/01/2024;3;\n", o)
	assert.Equal(t, "1.234 NaN|3 NaN", showMatrix(c.Current))
	assert.Equal(t, time.February, c.Time.At(0).Month())

	for _, other := range []string{"Title\ntime;b;a\n01/13/2024;1;2\n", "Title\ntime;a\n01/13/2024;1\n", "Title\nMore\ntime;a;b\n01/13/2024;1;2\n", array(t, []float64{1})} {
		_, err := dataset.ReadSignals(t.Context(), put(t, other), o)
		require.ErrorIs(t, err, dataset.ErrMismatch, other)
	}
	assertSaid(t, readCurrent(t, "time;a;b\n01/13/2024;1;\n01/14/2024;1;\n01/15/2024;1;\n", o).Notes, "warning: line 2: the schema skips")
	o.Schema.Layout = "long"
	_, err := dataset.ReadSignals(t.Context(), put(t, "a\n1\n"), o)
	require.ErrorIs(t, err, dataset.ErrOption)
	for _, text := range []string{"", "{\n\"layout\": wide}", `{"layout":"wide","colums":[]}`, `{"layout":"wide"}`} {
		_, err = dataset.ReadSchema(t.Context(), put(t, text))
		require.ErrorIs(t, err, dataset.ErrFormat, text)
	}
}

func TestRowsFromAPipeAreAnsweredAsTheyCome(t *testing.T) {
	r, w := io.Pipe()
	d, err := dataset.Decode(t.Context(), r, []string{"a", "7"}, dataset.Options{Missing: []string{"-999"}})
	require.NoError(t, err)
	// Next would wait for ever if it wanted more than has been sent.
	send := func(text string) string {
		go func() { _, _ = io.WriteString(w, text) }()
		record, err := d.Next()
		if err != nil {
			require.NoError(t, d.Err())
			return err.Error()
		}
		_, date, err := d.Time(record)
		require.NoError(t, err)
		return fmt.Sprint(date.Format("02 15:04 "), record.Values)
	}
	assert.Contains(t, send("\ufeffdate;hour;7;a\r\n2024-01-01;5\r\n"), "line 2: the row has 2 cells")
	assert.Equal(t, "01 06:00 [NaN 2]", send("2024-01-01;6;;2\r\n"))
	assert.Contains(t, send("2024-01-01;7;\"1;2\n"), "line 4: a quote opens")
	assert.Contains(t, send("2024-01-01;8;off;2\n"), `line 5: "off"`)
	assert.Contains(t, send("2024-01-01;8;\x00;2\n"), "line 6")
	assert.Contains(t, send("2024-01-01;8;1,234;2\n"), "line 7")
	assert.Equal(t, "01 09:00 [1.5 NaN]", send("\ndate;hour;7;a\n2024-01-01;9;1,5;-999\n"))
	assert.Equal(t, []int{2, 3}, d.Schema().With(dataset.RoleValue))
	assertSaid(t, d.Notes(), "header is repeated")
	require.NoError(t, w.Close())
	_, err = d.Next()
	require.ErrorIs(t, err, io.EOF)
	require.ErrorIs(t, d.Err(), io.EOF)
}

func TestAPipeTakesALongTableOrASchema(t *testing.T) {
	first := func(text string, o dataset.Options) (*dataset.Decoder, *dataset.Record) {
		d, err := dataset.Decode(t.Context(), strings.NewReader(text), []string{"a", "b"}, o)
		require.NoError(t, err)
		r, err := d.Next()
		require.NoError(t, err)
		return d, r
	}
	d, r := first("time,node,value\n01/02/2024,b,1.5\n", dataset.Options{})
	assert.Equal(t, "b [1.5]", fmt.Sprint(r.Node, " ", r.Values))
	_, _, err := d.Time(r)
	require.ErrorIs(t, err, dataset.ErrAmbiguous)

	d, r = first("1704067200,1 kW,2 kW\n", dataset.Options{Schema: &dataset.Schema{Layout: "wide", Columns: []dataset.Column{
		{Name: "t", Role: dataset.RoleTime}, {Name: "a", Role: dataset.RoleValue, Unit: "kW"}, {Name: "b", Role: dataset.RoleValue, Unit: "kW"},
	}}})
	_, date, err := d.Time(r)
	require.NoError(t, err)
	assert.Equal(t, "2024-01-01 [1 2]", fmt.Sprint(date.Format("2006-01-02 "), r.Values))
}
