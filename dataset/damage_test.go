package dataset_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset"
)

var flips = flag.Int("flips", 80, "how many bits to flip in each container")

func TestAFlippedBitGivesTheSoundNumbersOrARefusal(t *testing.T) {
	table := export{top: wideHeader, row: wideRow}.text(30)
	read := func(file string) (*dataset.Signals, error) {
		return dataset.ReadSignals(t.Context(), "-", dataset.Options{Stdin: strings.NewReader(file)})
	}
	saved := func(name string) string {
		s, err := read(table)
		require.NoError(t, err)
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, dataset.SaveSignals(path, s))
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		return string(content)
	}
	for name, sound := range map[string]string{
		"gzip": gzipped(t, table), "zip": zipped(t, "a.csv", table), "npy in gzip": saved("a.npy.gz"), "npz": zipped(t, "a.npy", saved("a.npy")),
		"xlsx": workbook(t, table), "Parquet": saved("a.parquet"), "Parquet of pyarrow, with checksums": parquetSample(t, "checksums"),
	} {
		want, err := read(sound)
		require.NoError(t, err, name)
		rng, refused := rand.New(rand.NewPCG(1, 1)), 0
		for range *flips {
			damaged, bit := []byte(sound), rng.IntN(8*len(sound))
			damaged[bit/8] ^= 1 << (bit % 8)
			if got, err := read(string(damaged)); err != nil {
				refused++
			} else {
				assert.Equal(t, showMatrix(want.Values), showMatrix(got.Values), "%s, bit %d of %d", name, bit, 8*len(sound))
			}
		}
		assert.Positive(t, refused, name)
	}
}

func TestATableBeyondTheMemoryIsRefused(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 30))
	var long, edges strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&long, "%d,n%d,1.5\n", i, i)
		fmt.Fprintf(&edges, "n%d,n%d\n", i, i+1)
	}
	_, err := dataset.ReadSignals(t.Context(), put(t, "time,node,value\n"+long.String()), dataset.Options{})
	require.ErrorIs(t, err, dataset.ErrLimit)
	require.ErrorContains(t, err, "1.6 GB of memory")
	_, err = dataset.ReadCase(t.Context(), dataset.Files{Current: put(t, "n0\n"+strings.Repeat("1.5\n", 10_000)), Graph: put(t, edges.String())}, dataset.Options{})
	require.ErrorContains(t, err, "1.6 GB of memory", "one column on a large graph")
}
