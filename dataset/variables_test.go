package dataset_test

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
)

var several = dataset.Options{SeveralVariables: true}

func restored(t *testing.T, c *dataset.Case) *dataset.Signals {
	t.Helper()
	s, err := c.Restore(c.Current)
	require.NoError(t, err)
	return s
}

func TestSeveralVariablesComeBackInTheirShape(t *testing.T) {
	for _, file := range []string{
		"time,node,temp,rain\n0,a,1.5,0\n0,b,2.5,0\n1,a,,0\n1,b,4.5,\n",
		"node,temp,time,rain\na,1.5,0,0\na,,1,0\nb,2.5,0,0\nb,4.5,1,\n",
		"time,node,parameter,value\n0,a,temp,1.5\n0,a,rain,0\n0,b,temp,2.5\n0,b,rain,0\n1,a,temp,\n1,a,rain,0\n1,b,temp,4.5\n1,b,rain,\n",
		"time,county,site,temp,rain\n0,A,x,1.5,0\n0,B,x,2.5,0\n1,A,x,,0\n1,B,x,4.5,\n",
	} {
		_, err := dataset.ReadSignals(t.Context(), put(t, file), dataset.Options{})
		require.ErrorIs(t, err, dataset.ErrAmbiguous, "they are off by default")
		c := readCurrent(t, file, several)
		assert.Equal(t, []string{"temp", "rain"}, c.Variables, file)
		assert.Equal(t, "1.5 2.5 0 0|NaN 4.5 0 NaN", showMatrix(c.Current), file)
		assert.Equal(t, file, written(t, restored(t, c)))
		for _, name := range []string{"a.xlsx", "a.parquet"} {
			path := filepath.Join(t.TempDir(), name)
			require.NoError(t, dataset.SaveSignals(path, restored(t, c)))
			s, err := dataset.ReadSignals(t.Context(), path, several)
			require.NoError(t, err)
			assert.Equal(t, file, written(t, s), name)
		}
	}
	for _, file := range []string{"time,a,b\n0,1.5,2\n1,3,4.5\n", "time,node,value,height\n0,a,1.5,2\n0,b,2,2\n1,a,3,2\n1,b,4.5,2\n"} {
		c := readCurrent(t, file, several)
		assert.Nil(t, c.Variables)
		assert.Equal(t, twoByTwo, showSignals(restored(t, c)))
	}
	o := options(t, "--value-column z --value-column x")
	o.SeveralVariables = true
	assert.Equal(t, "time,node,x,z\n0,a,1,3\n", written(t, restored(t, readCurrent(t, "time,node,x,w,z\n0,a,1,2,3\n", o))))
}

func TestVariablesAreMatchedByName(t *testing.T) {
	files := dataset.Files{
		Current: put(t, "time,node,temp,rain\n2,b,1.5,0.5\n2,a,2.5,\n4,a,3.5,1\n3,b,,\n"),
		History: put(t, "time,node,rain\n0,a,7.5\n1,a,8.5\n"), Graph: put(t, "source,target\na,b\nb,c\n"),
	}
	c, err := dataset.ReadCase(t.Context(), files, several)
	require.NoError(t, err)
	assert.Equal(t, "NaN NaN NaN 7.5 NaN NaN|NaN NaN NaN 8.5 NaN NaN", showMatrix(c.History))
	assert.Equal(t, "time,node,temp,rain\n2,b,1.5,0.5\n2,a,2.5,\n2,c,,\n3,b,,\n3,a,,\n3,c,,\n4,b,,\n4,a,3.5,1\n4,c,,\n", written(t, restored(t, c)))

	o := dataset.Options{SeveralVariables: true, Variables: []string{"temp", "rain"}}
	c, err = dataset.ReadCurrent(t.Context(), files.History, []string{"a"}, o)
	require.NoError(t, err)
	assert.Equal(t, "time,node,rain,temp\n0,a,7.5,\n1,a,8.5,\n", written(t, restored(t, c)))
	for _, other := range []string{"time,a\n0,1\n", "time,node,temp,wind\n0,a,1.5,2.5\n"} {
		_, err = dataset.ReadCurrent(t.Context(), put(t, other), []string{"a"}, o)
		require.ErrorIs(t, err, dataset.ErrMismatch)
	}
}

func TestAGraphIsLearntWhateverTheVariablesUnits(t *testing.T) {
	c := readCurrent(t, rowsOf("time,node,temp,pressure", 90, func(k int) string {
		wave := math.Sin(float64(k/3)) * []float64{1, 2, -1}[k%3]
		return fmt.Sprintf("%d,%c,%.3f,%.1f", k/3, 'a'+k%3, wave, 1e5+100*wave)
	}), several)
	assert.Regexp(t, `^a-b:\S+ c$`, showGraph(c.Graph))
}

func hourlyCase(t *testing.T) *dataset.Case {
	t.Helper()
	hours := func(first, n int) string {
		return put(t, rowsOf("time,a,b", n, func(i int) string { return fmt.Sprintf("2024-01-01T%02d:00+01:00,1,2", first+i) }))
	}
	c, err := dataset.ReadCase(t.Context(), dataset.Files{History: hours(0, 2), Current: hours(4, 4), Graph: put(t, "source,target\nb,a\n")}, dataset.Options{})
	require.NoError(t, err)
	return c
}

func TestCovariatesAreLaidOnTheRows(t *testing.T) {
	c := hourlyCase(t)
	for _, file := range []struct{ text, names, history, current string }{
		{"time,sun,wind\n2024-01-01 00:00,0,1\n2024-01-01 02:00,2,1\n2024-01-01 04:00,4,1\n2024-01-01 06:00,8,\n", "sun wind", "0 1|1 1", "4 1|6 NaN|8 NaN|NaN NaN"},
		{"time,sun\n2024-01-01T06:00Z,7\n2024-01-01T03:00Z,4\n2024-01-01T04:00Z,5\n", "sun", "NaN|NaN", "4|5|NaN|7"},
		{"time,node,sun\n2024-01-01 04:00,a,1.5\n2024-01-01 04:00,z,9.5\n2024-01-01 04:00,b,2.5\n2024-01-01 06:00,a,3.5\n", "sun", "NaN NaN|NaN NaN", "2.5 1.5|NaN 2.5|NaN 3.5|NaN NaN"},
	} {
		got, err := c.ReadCovariates(t.Context(), put(t, file.text), options(t, "--value-column other"))
		require.NoError(t, err)
		assert.Equal(t, strings.Contains(file.text, "node"), got.PerNode)
		assert.Equal(t, []string{file.names, file.history, file.current}, []string{strings.Join(got.Names, " "), showMatrix(got.History), showMatrix(got.Current)})
	}
	for _, text := range []string{"time,sun\n0,1\n1,2\n", "sun\n1\n", "time,sun\n2020-01-01,1\n", "time,node,value\n2024-01-01 04:00,z,1\n"} {
		_, err := c.ReadCovariates(t.Context(), put(t, text), dataset.Options{})
		require.ErrorIs(t, err, dataset.ErrMismatch, text)
	}
}

func TestChangesAreLaidOnTheRows(t *testing.T) {
	const header = "time,source,target,weight\n"
	c := hourlyCase(t)
	read := func(c *dataset.Case, rows string) (string, error) {
		changes, _, err := c.ReadChanges(t.Context(), put(t, header+rows), dataset.Options{})
		var text []string
		for _, change := range changes {
			text = append(text, fmt.Sprint(change.HistoryRow, change.Row, " "+change.Source+change.Target+" ", change.Weight))
		}
		return strings.Join(text, "|"), err
	}
	got, err := read(c, "2025-01-01,a,b,6\n2024-01-01T04:30Z,a,b,5\n"+c.TimeLabel(1)+",A,b,0\n2024-01-01 03:00,b,a,3\n2024-01-01 02:30,b,a,2\n2024-01-01 01:00,a,b,1.5\n")
	require.NoError(t, err)
	assert.Equal(t, "1 0 ab 1.5|2 0 ba 2|2 0 ba 3|2 1 ab 0|2 2 ab 5|2 4 ab 6", got)
	got, err = read(c, "")
	require.NoError(t, err)
	assert.Empty(t, got)
	for _, file := range []string{"a,b\n1,2.5\n3,4\n", "time,a,b\n10,1,2\n20,3,4\n", "season,a,b\nspring,1,2\nsummer,3,4\n"} {
		other := readCurrent(t, file, dataset.Options{})
		got, err = read(other, other.TimeLabel(1)+",a,b,0\n")
		require.NoError(t, err, file)
		assert.Equal(t, "0 1 ab 0", got, file)
	}
	for rows, said := range map[string]string{"soon,a,b,1\n": "not a time", "2024-01-01,a,z,1\n": `no node "z"`, "2024-01-01,a,b,-1\n": "0 or more", "2024-01-01,a,b,\n": "0 or more"} {
		_, err = read(c, "2024-01-01,a,b,1\n"+rows)
		require.ErrorContains(t, err, said)
		require.ErrorContains(t, err, "line 3")
	}
}

func TestWordsAndStacksAreWrittenInTheOutputsShape(t *testing.T) {
	c := readCurrent(t, "time,a,b\n1,1,0\n0,0,1\n", dataset.Options{})
	flags := restored(t, c).AsWords([]string{"observed", "=filled"})
	assert.Equal(t, "time,a,b\n1,'=filled,observed\n0,observed,'=filled\n", written(t, flags))
	require.ErrorIs(t, dataset.WriteSignals(io.Discard, restored(t, c).AsWords([]string{"one"})), dataset.ErrMismatch)

	draws := dataset.Stack{Column: "draw", Count: 2, Table: func(k int) (*dataset.Signals, error) {
		return c.Restore(mat.NewDense(2, 2, []float64{1.5, 2, 3, float64(k)}))
	}}
	var text strings.Builder
	require.NoError(t, dataset.WriteStack(&text, draws))
	assert.Equal(t, "draw,time,a,b\n1,1,3,0\n1,0,1.5,2\n2,1,3,1\n2,0,1.5,2\n", text.String())
	for _, name := range []string{"a.xlsx", "a.parquet", "a.tsv.gz"} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, dataset.SaveStack(path, draws))
		s, err := dataset.ReadSignals(t.Context(), path, dataset.Options{Layout: "wide"})
		require.NoError(t, err)
		assert.Equal(t, text.String(), written(t, s), name)

		require.NoError(t, dataset.SaveSignals(path, flags))
		s, err = dataset.ReadSignals(t.Context(), path, dataset.Options{Layout: "wide", Missing: []string{"observed", "=filled", "'=filled"}})
		require.NoError(t, err)
		assert.Equal(t, "time,a,b\n1,,\n0,,\n", written(t, s), name)
	}

	path := filepath.Join(t.TempDir(), "a.csv")
	draws.Table = func(k int) (*dataset.Signals, error) {
		return dataset.Numbered([]string{"a"}, mat.NewDense(1+k, 1, nil)), nil
	}
	require.ErrorIs(t, dataset.SaveStack(path, draws), dataset.ErrMismatch)
	assert.NoFileExists(t, path)
}
