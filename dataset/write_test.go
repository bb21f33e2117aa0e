package dataset_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
)

func awkwardSignals() *dataset.Signals {
	return &dataset.Signals{
		Nodes:  []string{"=1+1", "'@a", "-5", "#b"},
		Values: mat.NewDense(2, 4, []float64{-1.125, math.NaN(), 1e-300, 1234567, 0.1, 2, 3, 4}),
		Labels: []dataset.LabelColumn{{Header: "time", Cells: []string{"+cmd", "x,y"}}},
	}
}

func TestFormulasStayText(t *testing.T) {
	assert.Equal(t, "time,'=1+1,''@a,-5,\"#b\"\n'+cmd,-1.125,,1e-300,1234567\n\"x,y\",0.1,2,3,4\n", written(t, awkwardSignals()))
}

func TestEveryOutputFormatReadsBack(t *testing.T) {
	want, folder := awkwardSignals(), t.TempDir()
	for _, name := range []string{"s.csv", "s.tsv", "s.CSV.GZ", "s.xlsx", "s"} {
		require.NoError(t, dataset.SaveSignals(filepath.Join(folder, name), want))
		got, err := dataset.ReadSignals(t.Context(), filepath.Join(folder, name), dataset.Options{})
		require.NoError(t, err, name)
		assert.Equal(t, showSignals(want), showSignals(got), name)
		assert.Equal(t, want.Labels, got.Labels, name)
	}
	book, err := excelize.OpenFile(filepath.Join(folder, "s.xlsx"))
	require.NoError(t, err)
	formula, err := book.GetCellFormula("Sheet1", "B1")
	require.NoError(t, err)
	assert.Empty(t, formula)

	require.NoError(t, dataset.SaveSignals(filepath.Join(folder, "s.npy"), want))
	var values mat.Dense
	require.NoError(t, npy.Read(strings.NewReader(content(t, filepath.Join(folder, "s.npy"))), &values))
	assert.Equal(t, showMatrix(want.Values), showMatrix(&values))
}

// drawIDs draws IDs made of what readers treat specially.
func drawIDs(t *rapid.T) []string {
	id := rapid.OneOf(
		rapid.StringMatching(`[ab07é=+@'"#%,;|.\- \t\n]{0,4}[ab07é=+@'"#%,;|.\-]`),
		rapid.SampledFrom(strings.Fields(`NA null Total mean source target weight x y lat lon id node value t day 2024-01-01 12:00 1.5 1e3`)),
	)
	return rapid.SliceOfNDistinct(id, 2, 6, strings.TrimSpace).Draw(t, "IDs")
}

func TestWrittenSignalsReadBack(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		ids, rows := drawIDs(rt), rapid.IntRange(1, 5).Draw(rt, "rows")
		value := rapid.OneOf(rapid.Float64Range(-1e300, 1e300), rapid.SampledFrom([]float64{math.NaN(), 0, 7, 1.234}))
		values := mat.NewDense(rows, len(ids), rapid.SliceOfN(value, rows*len(ids), rows*len(ids)).Draw(rt, "values"))
		var b bytes.Buffer
		require.NoError(rt, dataset.WriteSignals(&b, dataset.Numbered(ids, values)))
		file := b.String()
		c, err := dataset.ReadCurrent(t.Context(), "-", ids, dataset.Options{Stdin: &b})
		require.NoError(rt, err, file)
		require.Equal(rt, showMatrix(values), showMatrix(c.Current), file)
	})
}

// skippedRows reports the warning that a node called "Total" gets among numbered ones.
func skippedRows(notes []dataset.Note) bool {
	return slices.ContainsFunc(notes, func(n dataset.Note) bool { return n.Warning && strings.Contains(n.Message, "is not data") })
}

func TestWrittenGraphsReadBack(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		ids := drawIDs(rt)
		var links []gsp.Link
		for i := range ids {
			for j := range i {
				links = append(links, gsp.Link{From: i, To: j, Weight: rapid.SampledFrom([]float64{0, 1, 1.234, 1e-9}).Draw(rt, "weight")})
			}
		}
		g, err := gsp.NewIndexedGraph(ids, links)
		require.NoError(rt, err)
		var b bytes.Buffer
		require.NoError(rt, dataset.WriteGraph(&b, g))
		file := b.String()
		n, err := dataset.ReadGraph(t.Context(), "-", dataset.Options{Stdin: &b})
		require.NoError(rt, err, file)
		if !skippedRows(n.Notes) {
			require.Equal(rt, showGraph(g), showGraph(n.Graph), file)
		}
	})
}

func TestWritingRefusesWhatDoesNotFit(t *testing.T) {
	one := mat.NewDense(1, 1, nil)
	for _, s := range []*dataset.Signals{
		nil, {}, {Values: one},
		{Nodes: []string{"a"}, Values: one, Labels: []dataset.LabelColumn{{}}},
		{Nodes: []string{"a"}, Values: mat.NewDense(1, 1, []float64{math.Inf(1)})},
	} {
		require.ErrorIs(t, dataset.WriteSignals(io.Discard, s), dataset.ErrMismatch)
	}
}

func content(t *testing.T, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(b)
}

func writeNew(w io.Writer) error {
	_, err := io.WriteString(w, "new")
	return err
}

func TestFailedWriteLeavesTheOldFileAndNoOther(t *testing.T) {
	path := put(t, "old")
	err := dataset.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<20))
		assert.Equal(t, "old", content(t, path))
		return errors.Join(err, syscall.ENOSPC)
	})
	require.ErrorIs(t, err, syscall.ENOSPC)
	require.ErrorContains(t, err, "cannot write "+path)
	assert.Equal(t, "old", content(t, path))
	files, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	assert.Len(t, files, 1)
}

func TestReplacingKeepsLinkAndPermissions(t *testing.T) {
	path := put(t, "old")
	link := filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(path, link))
	require.NoError(t, dataset.WriteFile(link, writeNew))
	assert.Equal(t, "new", content(t, path))
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
}

func TestFullDevice(t *testing.T) {
	const full = "/dev/full"
	if info, err := os.Stat(full); err != nil || info.Mode().IsRegular() {
		t.Skip("this system has no " + full)
	}
	err := dataset.SaveSignals(full, awkwardSignals())
	require.ErrorIs(t, err, syscall.ENOSPC)
	require.EqualError(t, err, "cannot write /dev/full: no space left on device")
}

func TestClosedPipe(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	require.NoError(t, r.Close())
	require.ErrorIs(t, dataset.WriteSignals(w, awkwardSignals()), syscall.EPIPE)
	require.NoError(t, w.Close())
}

func TestCheckOutputs(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, dataset.WriteFile("in.xlsx", writeNew))
	require.NoError(t, os.Symlink("in.xlsx", "soft"))
	require.NoError(t, os.Link("in.xlsx", "hard"))
	require.NoError(t, os.Symlink("new", "dangling"))
	for outputs, want := range map[string]error{
		"in.xlsx": dataset.ErrOverwrite, "./in.xlsx": dataset.ErrOverwrite, "soft": dataset.ErrOverwrite, "hard": dataset.ErrOverwrite,
		"new ./new": dataset.ErrOverwrite, "new dangling": dataset.ErrOverwrite,
		"new other": nil, os.DevNull + " " + os.DevNull: nil,
	} {
		require.ErrorIs(t, dataset.CheckOutputs(strings.Fields(outputs), []string{"", "in.xlsx#Sheet"}), want, outputs)
	}
}
