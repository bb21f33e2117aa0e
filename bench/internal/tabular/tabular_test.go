package tabular_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench/internal/tabular"
)

func sample() tabular.Table {
	return tabular.Table{
		Header: []string{"name", "mse"}, Labels: 1, Best: map[tabular.Cell]bool{{Row: 1, Column: 1}: true},
		Rows: [][]string{{"東京", "10 ± 2"}, {"a|b_%\x1b", "3"}},
	}
}

func TestFormats(t *testing.T) {
	var text, markdown, latex strings.Builder
	require.NoError(t, sample().WriteText(&text))
	require.NoError(t, sample().WriteMarkdown(&markdown))
	require.NoError(t, tabular.WriteLaTeX(&latex, sample()))
	assert.Equal(t, "name       mse\n------  ------\n東京    10 ± 2\na|b_%        3\n", text.String())
	assert.Contains(t, markdown.String(), `| a\|b\_%  |  **3** |`)
	assert.Regexp(t, `a\$\|\$b\\_\\% +& +\\textbf\{3\} \\\\`, latex.String())
	assert.Contains(t, latex.String(), `10 $\pm$ 2`)
}

func TestALongTableTakesSeveralFloats(t *testing.T) {
	long := tabular.Table{Header: []string{"h"}, Rows: slices.Repeat([][]string{{"cell"}}, 101)}
	var latex strings.Builder
	require.NoError(t, tabular.WriteLaTeX(&latex, long))
	assert.Equal(t, 3, strings.Count(latex.String(), `\begin{table}`))
	assert.Equal(t, 101, strings.Count(latex.String(), "cell"))
}

func TestAWideTableIsStacked(t *testing.T) {
	assert.Equal(t, sample(), sample().Narrowed("k", "v"))
	long := strings.Repeat("x", 100)
	wide := tabular.Table{
		Header: []string{"name", "a", long}, Labels: 1, Rows: [][]string{{"p", "1", "2"}, {"q", "3", "4"}},
		Best: map[tabular.Cell]bool{{Row: 1, Column: 1}: true},
	}
	narrow := wide.Narrowed("k", "v")
	assert.Equal(t, []string{"name", "k", "v"}, narrow.Header)
	assert.Equal(t, [][]string{{"p", "a", "1"}, {"p", long, "2"}, {"q", "a", "3"}, {"q", long, "4"}}, narrow.Rows)
	assert.True(t, narrow.Best[tabular.Cell{Row: 2, Column: 2}])
}

func TestATableOfManyRowsAndColumnsIsSplit(t *testing.T) {
	wide := tabular.Table{
		Title: "T", Note: "N", Header: strings.Fields("name a b c d e"), Labels: 1, Rows: [][]string{strings.Fields("p 1 2 3 4 5")},
		Best: map[tabular.Cell]bool{{Column: 5}: true},
	}
	parts := wide.Split([]float64{2, 1, 1, 1, 1, 1}, 6)
	require.Len(t, parts, 2)
	assert.Equal(t, [][]string{strings.Fields("p 1 2 3"), strings.Fields("p 4 5")}, [][]string{parts[0].Rows[0], parts[1].Rows[0]})
	assert.Equal(t, []string{"T", "", "T, continued", "N"}, []string{parts[0].Title, parts[0].Note, parts[1].Title, parts[1].Note})
	assert.True(t, parts[1].Best[tabular.Cell{Column: 2}])
	assert.Len(t, wide.Split([]float64{9, 1, 1, 1, 1, 1}, 6), 5, "labels that leave no room")
}

func latexOf(t *testing.T, tables ...tabular.Table) string {
	t.Helper()
	var latex strings.Builder
	require.NoError(t, tabular.WriteLaTeX(&latex, tables...))
	return latex.String()
}

// .ci/steps/latex compiles such tables.
func TestLaTeXSuitsAPlainArticle(t *testing.T) {
	named := tabular.Table{Number: "Table 1", Title: "edges", Header: []string{"h"}, Labels: 1, Rows: [][]string{{"σ ≥ 5"}, {"Zürich"}, {"東"}}}
	latex := latexOf(t, named)
	for _, want := range []string{`\caption{Edges.}`, `$\sigma$ $\geq$ 5`, `Z\"{u}rich`, "U+6771"} {
		assert.Contains(t, latex, want)
	}
	assert.False(t, strings.ContainsFunc(latex, func(r rune) bool { return r > 127 }))
	assert.NotContains(t, latex, `\clearpage`)

	for run := range strings.SplitSeq(latexOf(t, slices.Repeat([]tabular.Table{named}, 80)...), `\clearpage`) {
		assert.Less(t, strings.Count(run, `\begin{table}`), 18, "the most floats that any LaTeX holds")
	}

	wide := tabular.Table{Header: slices.Repeat([]string{"method"}, 31), Labels: 1, Rows: [][]string{slices.Repeat([]string{"12.34 ± 0.56"}, 31)}}
	wide.Rows[0][0] = strings.Repeat("W", 80)
	latex = latexOf(t, wide)
	assert.Equal(t, 30, strings.Count(latex, "12.34"))
	assert.Greater(t, strings.Count(latex, `\begin{table}`), 2)
	assert.NotContains(t, latex, strings.Repeat("W", 20))
}
