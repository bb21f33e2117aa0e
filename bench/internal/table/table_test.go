package table_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench/internal/table"
)

func sample() table.Table {
	return table.Table{
		Header: []string{"name", "mse"}, Labels: 1, Best: map[table.Cell]bool{{Row: 1, Column: 1}: true},
		Rows: [][]string{{"東京", "10 ± 2"}, {"a|b_%\x1b", "3"}},
	}
}

func TestFormats(t *testing.T) {
	var text, markdown, latex strings.Builder
	require.NoError(t, sample().WriteText(&text))
	require.NoError(t, sample().WriteMarkdown(&markdown))
	require.NoError(t, sample().WriteLaTeX(&latex))
	assert.Equal(t, "name       mse\n------  ------\n東京    10 ± 2\na|b_%        3\n", text.String())
	assert.Contains(t, markdown.String(), `| a\|b\_%  |  **3** |`)
	assert.Regexp(t, `a\\textbar\{\}b\\_\\% +& +\\textbf\{3\} \\\\`, latex.String())
	assert.Contains(t, latex.String(), `10 $\pm$ 2`)
}

func TestALongTableTakesSeveralFloats(t *testing.T) {
	long := table.Table{Header: []string{"h"}, Rows: slices.Repeat([][]string{{"cell"}}, 81)}
	var latex strings.Builder
	require.NoError(t, long.WriteLaTeX(&latex))
	assert.Equal(t, 3, strings.Count(latex.String(), `\begin{table}`))
	assert.Equal(t, 81, strings.Count(latex.String(), "cell"))
}

func TestAWideTableIsStacked(t *testing.T) {
	assert.Equal(t, sample(), sample().Narrowed("k", "v"))
	long := strings.Repeat("x", 100)
	wide := table.Table{
		Header: []string{"name", "a", long}, Labels: 1, Rows: [][]string{{"p", "1", "2"}, {"q", "3", "4"}},
		Best: map[table.Cell]bool{{Row: 1, Column: 1}: true},
	}
	narrow := wide.Narrowed("k", "v")
	assert.Equal(t, []string{"name", "k", "v"}, narrow.Header)
	assert.Equal(t, [][]string{{"p", "a", "1"}, {"p", long, "2"}, {"q", "a", "3"}, {"q", long, "4"}}, narrow.Rows)
	assert.True(t, narrow.Best[table.Cell{Row: 2, Column: 2}])
}
