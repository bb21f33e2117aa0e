package bench_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
)

// With no producer or consumer changed, the mean injections L·x are the same on every graph that the log leads to.
func TestTheSignalsFollowTheLog(t *testing.T) {
	d := bench.NewDriven("grid")
	d.Nodes, d.HistoryRows, d.CurrentRows, d.Switching = 10, 3000, 3000, &bench.Switching{History: 2, Logged: 5}
	c, err := d.Draw(t.Context(), 2)
	require.NoError(t, err)
	require.Len(t, c.Task.HistoryExtra.Log(), 2)
	log, edges := c.Task.Extra.Log(), map[[2]string]gsp.Edge{}
	require.Len(t, log, 5)
	for _, e := range c.Task.Graph.Edges() {
		edges[[2]string{e.Source, e.Target}] = e
	}
	injections := func(first, end int) *mat.VecDense {
		sums := mat.NewVecDense(d.Nodes, nil)
		for _, e := range edges {
			i, _ := c.Task.Graph.Index(e.Source)
			j, _ := c.Task.Graph.Index(e.Target)
			for row := first; row < end; row++ {
				flow := e.Weight * (c.Truth.At(row, i) - c.Truth.At(row, j)) / float64(end-first)
				sums.SetVec(i, sums.AtVec(i)+flow)
				sums.SetVec(j, sums.AtVec(j)-flow)
			}
		}
		return sums
	}
	want := injections(0, log[0].Row)
	for k, move := range log {
		edges[[2]string{move.Source, move.Target}] = move.Edge
		end := d.CurrentRows
		if k+1 < len(log) {
			end = log[k+1].Row
		}
		got := injections(move.Row, end)
		got.SubVec(got, want)
		assert.Less(t, got.Norm(2), 0.04*want.Norm(2), "after move %d", k+1)
	}
}

func TestAStudyScoresTheMovesThatAreNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("it searches for changes")
	}
	dir := t.TempDir()
	study, err := readStudy(t, dir, `
trials: 2
methods: [oracle, mean, "mean:wrap=switching,switching.find=true"]
defaults: {physics: flow, graph: {kind: ring, reach: 2}, nodes: 12, history_rows: 200, current_rows: 60, degradation: dropouts, missing: 0.2}
scenarios: [{name: logged, switching: {history: 1, logged: 2}}, {name: unlogged, switching: {unlogged: 1}}]`)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures(), "%+v", results.Summaries)
	for k := 0; k < 6; k += 3 {
		oracle, plain, following := results.Summaries[k], results.Summaries[k+1], results.Summaries[k+2]
		assert.Less(t, oracle.Score, following.Score)
		assert.Less(t, following.Score, plain.Score)
		assert.NotContains(t, plain.Measures, "false_moves")
		assert.Contains(t, following.Measures, "false_moves")
		assert.Zero(t, following.Measures["false_moves"])
	}
	assert.InDelta(t, 1, results.Summaries[5].Measures["move_recall"], 0)
	assert.Less(t, results.Summaries[5].Measures["move_rows_off"], 2.0)

	for scenario, want := range map[string]string{
		"{switching: {logged: 1}}": "needs a physics", "{physics: flow, switching: {logged: 20}}": "room for", "{physics: flow, switching: 3}": "switching.logged",
		"{physics: flow, graph: {kind: ring, reach: 1}, nodes: 8, switching: {unlogged: 2}}": "too few loops",
	} {
		_, err := readStudy(t, dir, "{methods: [mean], scenarios: ["+scenario+"]}")
		assert.ErrorContains(t, err, want)
	}
}
