package dataset_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset"
)

func readEither(t *testing.T, content string, isGraph bool, o dataset.Options) (err error) {
	t.Helper()
	if o.Stdin = strings.NewReader(content); isGraph {
		_, err = dataset.ReadGraph(t.Context(), "-", o)
	} else {
		_, err = dataset.ReadSignals(t.Context(), "-", o)
	}
	return err
}

func TestLimits(t *testing.T) {
	spaces := cleanWide + strings.Repeat(" ", 1<<20)
	for _, c := range []struct {
		name, file string
		isGraph    bool
		limits     dataset.Limits
	}{
		{"columns", cleanWide, false, dataset.Limits{Nodes: 2}},
		{"nodes of a long table", cleanLong, false, dataset.Limits{Nodes: 2}},
		{"cells", cleanWide, false, dataset.Limits{Cells: 8}},
		{"cells of a long table", cleanLong, false, dataset.Limits{Cells: 8}},
		{"cells of a sheet", workbook(t, cleanWide), false, dataset.Limits{Cells: 8}},
		{"line", cleanWide, false, dataset.Limits{LineBytes: 30}},
		{"quoted lines", "time,\"a" + strings.Repeat("\na", 30) + "\"\n0,1\n", false, dataset.Limits{LineBytes: 30}},
		{"gzip", gzipped(t, spaces), false, dataset.Limits{UnpackedBytes: 1000}},
		{"zip", zipped(t, "a.csv", spaces), false, dataset.Limits{UnpackedBytes: 1000}},
		{"nodes", cleanEdges, true, dataset.Limits{Nodes: 2}},
		{"edges", cleanEdges, true, dataset.Limits{Edges: 2}},
		{"neighbours", cleanCoordinates, true, dataset.Limits{Edges: 2}},
		{"branches", grid("1 2 1 1", "2 3 1 1"), true, dataset.Limits{Edges: 1}},
		{"nesting", graphML(xmlWeights, "undirected", xmlNodes+xmlEdges), true, dataset.Limits{Nesting: 3}},
	} {
		t.Run(c.name, func(t *testing.T) {
			require.NoError(t, readEither(t, c.file, c.isGraph, dataset.Options{}))
			err := readEither(t, c.file, c.isGraph, dataset.Options{Limits: c.limits})
			require.ErrorIs(t, err, dataset.ErrLimit)
			require.ErrorContains(t, err, "limit of")
		})
	}
}

func TestClaimedSizesAreNotAllocated(t *testing.T) {
	const banner = "%%MatrixMarket matrix "
	for name, c := range map[string]struct {
		file string
		kind error
	}{
		"shape":            {rawArray("<f8", "False", "1000000, 1000000", ""), dataset.ErrLimit},
		"overflowing":      {rawArray("<f8", "False", "99999999999999999999, 4294967296", ""), dataset.ErrLimit},
		"shape in bounds":  {rawArray("<f8", "False", "20000, 20000", ""), dataset.ErrFormat},
		"array header":     {"\x93NUMPY\x02\x00\xff\xff\xff\xff", dataset.ErrLimit},
		"nodes":            {banner + "coordinate real general\n2000000000 2000000000 1\n1 2 1\n", dataset.ErrLimit},
		"isolated nodes":   {banner + "coordinate real general\n9000000 9000000 1\n1 2 1\n", dataset.ErrLimit},
		"entries":          {banner + "coordinate real general\n9 9 99999999999\n", dataset.ErrLimit},
		"entries in bound": {banner + "coordinate real general\n9000000 9000000 99999999\n", dataset.ErrFormat},
		"dense":            {banner + "array real general\n1000000 1000000\n", dataset.ErrLimit},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			err := readEither(t, c.file, true, dataset.Options{})
			runtime.ReadMemStats(&after)
			require.ErrorIs(t, err, c.kind)
			assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20))
		})
	}
}
