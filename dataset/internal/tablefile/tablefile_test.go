package tablefile

import (
	"encoding/csv"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/input"
)

func TestCellsAreSplitAsEncodingCSVJoinsThem(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"a", "1.5", ",", ";", `"`, "é", "\n", "x y"}
	for range 500 {
		cells := make([]string, 2+rng.IntN(4))
		for c := range cells {
			for range rng.IntN(4) {
				cells[c] += pieces[rng.IntN(len(pieces))]
			}
		}
		var line strings.Builder
		require.NoError(t, csv.NewWriter(&line).WriteAll([][]string{cells}))
		got, closed := splitCells(nil, strings.TrimSuffix(line.String(), "\n"), ',')
		require.True(t, closed)
		require.Equal(t, cells, got)
	}
}

func TestTheDelimiterIsTheOneThatLeavesNumbers(t *testing.T) {
	for lines, want := range map[string]byte{"1,5;2,5\n3;4,5": ';', "1.5,2\n3,4": ',', "a b\t1\nc d\t2": '\t', "1,5 2,5\n3,5 4": ' ', "\"a;b\",1\n\"c;d\",2": ','} {
		assert.Equal(t, string(want), string(detectDelimiter(strings.Split(lines, "\n"), 0)), lines)
	}
}

func TestColumnsByNameNumberOrList(t *testing.T) {
	table := &Table{File: &input.File{}, Header: []string{"Date", "a,b", "a", "b"}, Kinds: make([]Kind, 4)}
	got, err := table.Columns(input.SetNodeColumn, "", "a,b", "date,4", "1")
	require.NoError(t, err)
	assert.Equal(t, []int{1, 0, 3}, got)
	_, err = table.Columns(input.SetNodeColumn, "a,c")
	require.ErrorContains(t, err, `no column "c"`)
}
