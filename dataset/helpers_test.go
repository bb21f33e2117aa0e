package dataset_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
)

// TestMain fixes the seed of the property tests, unless -rapid.seed gives another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

func put(tb testing.TB, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file")
	require.NoError(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// options parses flags as the command does, so that a test of a remedy also tests its flag.
func options(tb testing.TB, flags string) dataset.Options {
	tb.Helper()
	var o dataset.Options
	set := flag.NewFlagSet("", flag.ContinueOnError)
	o.Bind(set)
	require.NoError(tb, set.Parse(strings.Fields(flags)))
	return o
}

// showMatrix gives rows as "1 2|3 NaN".
func showMatrix(m mat.Matrix) string {
	height, _ := m.Dims()
	rows := make([]string, height)
	for r := range rows {
		rows[r] = strings.Trim(fmt.Sprint(mat.Row(nil, r, m)), "[]")
	}
	return strings.Join(rows, "|")
}

func showSignals(s *dataset.Signals) string {
	return strings.Join(s.Nodes, ",") + ": " + showMatrix(s.Values)
}

// showGraph lists edges and isolated nodes in an order that does not depend on the file's.
func showGraph(g *gsp.Graph) string {
	var parts []string
	for _, e := range g.Edges() {
		parts = append(parts, fmt.Sprintf("%s-%s:%.6g", min(e.Source, e.Target), max(e.Source, e.Target), e.Weight))
	}
	for i, id := range g.Nodes() {
		if g.Degree(i) == 0 {
			parts = append(parts, id)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

// assertSaid checks that the notes hold some words, which start with "warning: " if they must be a warning.
// Where no warning is wanted, there must be none.
func assertSaid(t *testing.T, notes []dataset.Note, said string) {
	t.Helper()
	var plain, warnings string
	for _, n := range notes {
		if n.Warning {
			warnings += n.String() + "\n"
		} else {
			plain += n.String() + "\n"
		}
	}
	if words, ok := strings.CutPrefix(said, "warning: "); ok {
		assert.Contains(t, warnings, words)
	} else {
		assert.Empty(t, warnings)
		assert.Contains(t, plain, said)
	}
}

// accepted is a file with its result, and refused one with its error.
type (
	accepted struct{ name, file, flags, want, said string }
	refused  struct {
		name, file, flags string
		kind              error
		message           string
	}
)

func checkSignals(t *testing.T, cases []accepted) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, err := dataset.ReadSignals(t.Context(), put(t, c.file), options(t, c.flags))
			require.NoError(t, err)
			assert.Equal(t, c.want, showSignals(s))
			assertSaid(t, s.Notes, c.said)
		})
	}
}

func checkGraphs(t *testing.T, cases []accepted) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			n, err := dataset.ReadGraph(t.Context(), put(t, c.file), options(t, c.flags))
			require.NoError(t, err)
			assert.Equal(t, c.want, showGraph(n.Graph))
			assertSaid(t, n.Notes, c.said)
		})
	}
}

func checkRefusals[T any](t *testing.T, read func(context.Context, string, dataset.Options) (T, error), cases []refused) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			path := put(t, c.file)
			_, err := read(t.Context(), path, options(t, c.flags))
			require.ErrorIs(t, err, c.kind)
			require.ErrorContains(t, err, c.message)
			var e *dataset.Error
			require.ErrorAs(t, err, &e)
			assert.Equal(t, path, e.Path)
			if errors.Is(err, dataset.ErrAmbiguous) {
				assert.NotEmpty(t, e.Flag, "an ambiguous file needs a remedy")
			}
		})
	}
}

func gzipped(tb testing.TB, content string) string {
	tb.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := io.WriteString(w, content)
	require.NoError(tb, err)
	require.NoError(tb, w.Close())
	return b.String()
}

// zipped takes names and contents in turn.
func zipped(tb testing.TB, members ...string) string {
	tb.Helper()
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for member := range slices.Chunk(members, 2) {
		w, err := archive.Create(member[0])
		require.NoError(tb, err)
		_, err = io.WriteString(w, member[1])
		require.NoError(tb, err)
	}
	require.NoError(tb, archive.Close())
	return b.String()
}

// array writes a NumPy file with an independent library.
func array[T any](tb testing.TB, values T) string {
	tb.Helper()
	var b bytes.Buffer
	require.NoError(tb, npy.Write(&b, values))
	return b.String()
}

func rawArray(descr, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

// workbook stores the cells of a CSV as a spreadsheet would: numbers as numbers, unless they start with a zero.
func workbook(tb testing.TB, csv string, edits ...func(*excelize.File)) string {
	tb.Helper()
	book := excelize.NewFile()
	for r, line := range strings.Split(csv, "\n") {
		for c, text := range strings.Split(line, ",") {
			cell, err := excelize.CoordinatesToCellName(c+1, r+1)
			require.NoError(tb, err)
			if value, err := strconv.ParseFloat(text, 64); err == nil && !strings.HasPrefix(text, "00") {
				require.NoError(tb, book.SetCellFloat("Sheet1", cell, value, -1, 64))
			} else if text != "" {
				require.NoError(tb, book.SetCellStr("Sheet1", cell, text))
			}
		}
	}
	for _, edit := range edits {
		edit(book)
	}
	b, err := book.WriteToBuffer()
	require.NoError(tb, err)
	return b.String()
}
