package bench_test

import (
	"io"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
)

func TestSuspectsMovesAndVariablesKeepTextAsText(t *testing.T) {
	g := markupGraph(t)
	edges := g.Edges()
	for _, rows := range []int{1, 400} {
		for _, variables := range [][]bench.Variable{nil, {{Name: markup, Unit: markup, ExpectedError: 1}, {Name: "other"}}} {
			values := mat.NewDense(rows, g.Len()*max(len(variables), 1), nil)
			r := bench.Recovery{Graph: g, Observed: values, Recovered: values, Flags: method.NewFlags(values.Dims()), Variables: variables, Moves: []bench.Move{
				{Row: rows - 1, Edge: edges[0]}, {Row: rows / 2, Edge: gsp.Edge{Source: g.Node(0), Target: g.Node(5)}, Probability: 0.75},
			}}
			for row := range rows {
				r.Flags.Set(row, 3, method.Stuck)
			}
			page := pageOf(t, r)
			for _, want := range []string{"Where and when", " stuck</td>", "The moves on the graph", ">found, opened<", "probability 0.75", "closed, with weight 1"} {
				assert.Contains(t, page, want)
			}
			assert.NotRegexp(t, "<script|ZgotmplZ|NaN", page)

			r.Moves[0].Row = rows
			require.ErrorIs(t, r.WriteHTML(io.Discard), gsp.ErrSize)
			r.Moves, r.Flags = nil, method.NewFlags(rows, 1)
			require.ErrorIs(t, r.WriteHTML(io.Discard), gsp.ErrSize)
		}
	}
}

func TestAMoveIsShownWhereverItLiesInALargeGraph(t *testing.T) {
	nodes, links := make([]string, 900), make([]gsp.Link, 899)
	for i := range nodes {
		if nodes[i] = "n" + strconv.Itoa(i); i > 0 {
			links[i-1] = gsp.Link{From: i - 1, To: i, Weight: 1}
		}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	values := mat.NewDense(2, g.Len(), nil)
	page := pageOf(t, bench.Recovery{Graph: g, Observed: values, Recovered: values, Moves: []bench.Move{{Row: 1, Edge: gsp.Edge{Source: "n800", Target: "n801"}}}})
	assert.Contains(t, page, ">n801</text>")
	assert.Contains(t, page, "The nearest 400 of the 900 nodes")
}
