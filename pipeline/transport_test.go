package pipeline_test

import (
	"bytes"
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
)

// quickAuto leaves out the stages that independent snapshots give nothing to learn.
const quickAuto = "auto:temporal=off,blend=off"

func drawDriven(tb testing.TB, seed uint64, edits ...func(*bench.Driven)) *bench.Case {
	tb.Helper()
	d := bench.NewDriven("grid")
	d.Nodes, d.Family, d.Change, d.HistoryRows, d.HideNoise = 30, graphgen.Sensor{Neighbours: 3}, bench.Breakers{Size: 5}, 300, true
	for _, edit := range edits {
		edit(&d)
	}
	c, err := d.Draw(tb.Context(), seed)
	require.NoError(tb, err)
	return c
}

func ieee118(tb testing.TB, change graphgen.Change, rows int) func(*bench.Driven) {
	tb.Helper()
	network, err := dataset.ReadGraph(tb.Context(), fixture.Public(tb, "formats", "pglib_opf_case118_ieee.m"), dataset.Options{})
	require.NoError(tb, err)
	return func(d *bench.Driven) {
		d.Family, d.Nodes, d.Change, d.HistoryRows, d.CurrentRows = bench.FixedGraph{Graph: network.Graph}, 118, change, 600, rows
	}
}

// atGaps returns a model's RMSE on the case's hidden values, and the share of them that its 90% intervals hold.
func atGaps(tb testing.TB, m pipeline.Model, c *bench.Case) (rmse, held float64) {
	tb.Helper()
	p, err := m.(pipeline.UncertainModel).Posterior(tb.Context(), c.Task.Current)
	require.NoError(tb, err)
	count := 0.0
	mapped(c.Task.Current, func(r, i int, v float64) float64 {
		if miss := p.Mean.At(r, i) - c.Truth.At(r, i); math.IsNaN(v) {
			if rmse, count = rmse+miss*miss, count+1; math.Abs(miss) < 1.645*p.Std.At(r, i) {
				held++
			}
		}
		return v
	})
	return math.Sqrt(rmse / count), held / count
}

func rmseOf(tb testing.TB, m pipeline.Model, c *bench.Case) float64 {
	tb.Helper()
	rmse, _ := atGaps(tb, m, c)
	return rmse
}

// fittedBefore returns a model that knows only the case's history, as it comes back from a file.
func fittedBefore(tb testing.TB, c *bench.Case) *pipeline.Fitted {
	tb.Helper()
	var file bytes.Buffer
	require.NoError(tb, pipeline.Save(&file, fitWith(tb, "likelihood:transport=auto", pipeline.Task{Graph: c.Task.HistoryGraph, Current: c.Task.History})))
	m, err := pipeline.Load(&file)
	require.NoError(tb, err)
	return m
}

func move(tb testing.TB, m *pipeline.Fitted, g *gsp.Graph, current mat.Matrix) *pipeline.Fitted {
	tb.Helper()
	moved, err := pipeline.Move(tb.Context(), m, pipeline.Task{Graph: g, Current: current}, transfer.AnyPhysics{})
	require.NoError(tb, err)
	return moved
}

// reversed returns the graph and the values with their nodes in the opposite order.
func reversed(tb testing.TB, g *gsp.Graph, values mat.Matrix) (*gsp.Graph, *mat.Dense) {
	tb.Helper()
	nodes := g.Nodes()
	slices.Reverse(nodes)
	other, err := gsp.NewGraph(nodes, g.Edges())
	require.NoError(tb, err)
	return other, mapped(values, func(r, i int, _ float64) float64 { return values.At(r, len(nodes)-1-i) })
}

func movedStorables(t *testing.T) (moved, reordered storable) {
	t.Helper()
	c := drawDriven(t, 1, func(d *bench.Driven) { d.Nodes, d.Change = 16, graphgen.NodeChange{Size: 1} })
	before := fittedBefore(t, c)
	g, history := reversed(t, c.Task.HistoryGraph, blanked(c.Task.History, func(r, i int) bool { return (r+i)%5 == 0 }))
	return storable{move(t, before, c.Task.Graph, c.Task.Current), c.Task.Current}, storable{move(t, before, g, history), history}
}

func TestTransportOnTheIEEE118BusGrid(t *testing.T) {
	c := drawDriven(t, 1, ieee118(t, bench.Breakers{Size: 10}, 24))
	oracle, err := c.Oracle.Fit(t.Context(), c.Task)
	require.NoError(t, err)
	for name, m := range map[string]pipeline.Model{"fitted": fitWith(t, quickAuto, c.Task), "moved": move(t, fittedBefore(t, c), c.Task.Graph, c.Task.Current)} {
		rmse, held := atGaps(t, m, c)
		assert.Less(t, rmse, 1.2*rmseOf(t, oracle, c), name)
		assert.InDelta(t, 0.885, held, 0.085, name)
		assert.Contains(t, choice(m, "transport"), "DC power flow", name)
	}
}

func TestTransportHalvesTheErrorWhereBusesComeAndGo(t *testing.T) {
	fixture.Long(t)
	c := drawDriven(t, 1, ieee118(t, graphgen.NodeChange{Size: 5, Probability: 0.02}, 24))
	m := fitWith(t, quickAuto, c.Task)
	rmse, held := atGaps(t, m, c)
	assert.Less(t, rmse, rmseOf(t, fitWith(t, quickAuto+",transport=off", c.Task), c)/2)
	assert.InDelta(t, 0.885, held, 0.085)
	assert.Len(t, m.Report().Added, 5)
	assert.Len(t, m.Report().Removed, 5)
}

func TestATransportGoesBeforeAnyMethod(t *testing.T) {
	c := drawDriven(t, 2)
	for _, name := range []string{"drw", "mean"} {
		plain, carried := fitWith(t, name, c.Task), fitWith(t, name+":transport=flow", c.Task)
		assert.Less(t, rmseOf(t, carried, c), rmseOf(t, plain, c), name)
		assert.Equal(t, "transport", carried.Report().Choices[0].Stage)
		assert.Empty(t, choice(fitWith(t, name+":transport=false", c.Task), "transport"))
	}
	for _, spec := range []string{"drw:transport=wind", "drw:transport.leak=1", "drw:transport=diffusion,transport.order=50"} {
		_, err := pipeline.NewRegistry().Method(spec)
		assert.Error(t, err, spec)
	}
}

func TestWhereTheGraphOnlyDescribesNearnessNothingChanges(t *testing.T) {
	c := draw(t, 1, func(s *bench.Synthetic) { s.Change = graphgen.NodeChange{Size: 3} })
	m := fitWith(t, "drw:transport=auto", c.Task)
	assert.Regexp(t, "^off", choice(m, "transport"))
	got, err := m.Recover(t.Context(), c.Task.Current)
	require.NoError(t, err)
	assert.Equal(t, recoverWith(t, "drw", c.Task), got)
}

type transportFunc func(pipeline.Task) transfer.Carried

func (f transportFunc) Carry(_ context.Context, t pipeline.Task) (transfer.Carried, error) {
	return f(t), nil
}

func TestATransportThatBreaksTheTaskIsCaught(t *testing.T) {
	for _, broken := range []transportFunc{
		func(pipeline.Task) transfer.Carried { return transfer.Carried{} },
		func(t pipeline.Task) transfer.Carried {
			t.History = mat.NewDense(1, 2, nil)
			return transfer.Carried{Task: t}
		},
	} {
		_, err := pipeline.Transported{Transport: broken, Method: methodOf(t, "mean")}.Fit(t.Context(), drawDriven(t, 1).Task)
		require.ErrorIs(t, err, pipeline.ErrInvalidPipeline)
	}
}

func TestAModelMovesWithoutDecomposingItsGraph(t *testing.T) {
	const draws = 6 // a spectrum from four snapshots of 30 nodes is rough, so one draw says little
	var stale, carried float64
	for seed := range uint64(draws) {
		c := drawDriven(t, seed, func(d *bench.Driven) { d.CurrentRows, d.NoiseVariance = 4, 1e-3 })
		before := fittedBefore(t, c)
		moved, err := pipeline.Move(t.Context(), before, pipeline.Task{Graph: c.Task.Graph, Current: c.Task.Current, Path: pipeline.MatrixFree}, transfer.Flow{})
		require.NoError(t, err)
		assert.True(t, moved.Report().MatrixFree)
		stale, carried = stale+rmseOf(t, before, c), carried+rmseOf(t, moved, c)

		// With nothing observed, a model answers with its means.
		oracle, err := c.Oracle.Fit(t.Context(), c.Task)
		require.NoError(t, err)
		means := func(m pipeline.Model) *mat.Dense {
			recovered, err := m.Recover(t.Context(), blanked(c.Task.Current, func(int, int) bool { return true }))
			require.NoError(t, err)
			return recovered
		}
		assert.Less(t, meanSquare(means(moved), means(oracle)), meanSquare(means(before), means(oracle))/10, "seed %d", seed)
	}
	assert.Less(t, carried, stale/2)
}

func TestAMatrixFreeMoveIsNearlyAsGoodAsADenseOne(t *testing.T) {
	c := drawDriven(t, 1, func(d *bench.Driven) { d.Nodes, d.HistoryRows = 60, 100 })
	earlier := pipeline.Task{Graph: c.Task.HistoryGraph, Current: c.Task.History}
	before, err := pipeline.Movable(fitWith(t, "mean", earlier), earlier)
	require.NoError(t, err)
	task := pipeline.Task{Graph: c.Task.Graph, Current: c.Task.Current, Path: pipeline.MatrixFree}
	moved, err := pipeline.Move(t.Context(), before, task, transfer.Flow{})
	require.NoError(t, err)
	limit := 1.3 * rmseOf(t, move(t, before, c.Task.Graph, c.Task.Current), c)
	assert.Less(t, rmseOf(t, moved, c), limit)

	task.HistoryGraph, task.History = c.Task.HistoryGraph, c.Task.History
	patched, err := pipeline.Transported{
		Transport: transfer.Flow{}, Method: transport.InPatches(patch.Wrapper{Sizes: patch.Sizes{Core: 20, Halo: 20, Whole: 20}}),
	}.Fit(t.Context(), task)
	require.NoError(t, err)
	assert.NotEmpty(t, choice(patched, "patches"))
	assert.Less(t, rmseOf(t, patched, c), limit)
}

func TestIntervalsHoldAtNodesThatWereNeverMetered(t *testing.T) {
	held := 0.0
	for seed := range uint64(4) {
		c := drawDriven(t, seed, func(d *bench.Driven) { d.Missing, d.HistoryRows = 0, 100 })
		never := func(_, i int) bool { return i%4 == 1 }
		c.Task.History, c.Task.HistoryObserved, c.Task.Current = blanked(c.Task.History, never), nil, blanked(c.Task.Current, never)
		_, share := atGaps(t, fitWith(t, quickAuto+",transport=flow", c.Task), c)
		held += share / 4
	}
	assert.InDelta(t, 0.885, held, 0.085)
}

func TestAUsersTransportMayBeCalledPipes(t *testing.T) {
	r := pipeline.NewRegistry()
	builtIn, err := r.Transport("pipes:exponent=0.5")
	require.NoError(t, err)
	assert.Equal(t, transfer.Pipes{Exponent: 0.5}, builtIn)
	assert.NoError(t, r.AddTransport("pipes", "mine", func(*pipeline.Settings) pipeline.Transport { return transfer.Flow{} }))
}

func TestAModelStaysWhereNothingIsCarried(t *testing.T) {
	c := drawDriven(t, 4)
	before, quiet := fittedBefore(t, c), blanked(c.Task.History, func(_, i int) bool { return i%2 == 0 })
	want, err := before.Recover(t.Context(), quiet)
	require.NoError(t, err)
	_, want = reversed(t, c.Task.Graph, want)
	g, values := reversed(t, c.Task.Graph, quiet)
	got, err := move(t, before, g, values).Recover(t.Context(), values)
	require.NoError(t, err)
	assert.Equal(t, want, got)

	// Once the breakers close again, the model of the open grid must not stay.
	back := move(t, move(t, before, c.Task.Graph, c.Task.Current), c.Task.HistoryGraph, quiet)
	got, err = back.Recover(t.Context(), quiet)
	require.NoError(t, err)
	assert.Less(t, meanSquare(got, c.Task.History), 0.01)
}

func TestOnlyAModelThatKnowsItsGraphMoves(t *testing.T) {
	c := drawDriven(t, 5)
	now := pipeline.Task{Graph: c.Task.Graph, Current: c.Task.Current}
	files, err := filepath.Glob("testdata/format-1/*.graft")
	require.NoError(t, err)
	file, err := os.ReadFile(files[0])
	require.NoError(t, err)
	old, err := pipeline.Load(bytes.NewReader(file))
	require.NoError(t, err)
	_, err = pipeline.Move(t.Context(), old, now, transfer.Flow{})
	require.ErrorIs(t, err, pipeline.ErrNotMovable)

	earlier := pipeline.Task{Graph: c.Task.HistoryGraph, Current: c.Task.History}
	movable, err := pipeline.Movable(fitWith(t, "mean", earlier), earlier)
	require.NoError(t, err)
	assert.Contains(t, choice(move(t, movable, now.Graph, now.Current), "transport"), "DC power flow")
	_, err = pipeline.Move(t.Context(), movable, c.Task, transfer.Flow{})
	require.ErrorIs(t, err, pipeline.ErrInvalidTask)
}

// BenchmarkMove moves a 118-bus model, choosing the filter, and recovers one snapshot with its deviations. The target is 50 ms.
func BenchmarkMove(b *testing.B) {
	for name, physics := range map[string]func(*bench.Driven){"flow": func(*bench.Driven) {}, "diffusion": func(d *bench.Driven) { d.Physics = bench.LeakyDiffusion{} }} {
		b.Run(name, func(b *testing.B) {
			c := drawDriven(b, 1, ieee118(b, bench.Breakers{Size: 10}, 1), physics)
			var file bytes.Buffer
			require.NoError(b, pipeline.Save(&file, fittedBefore(b, c)))
			for b.Loop() {
				// Graphs remember their spectra, so each round gets new ones.
				b.StopTimer()
				m, err := pipeline.Load(bytes.NewReader(file.Bytes()))
				require.NoError(b, err)
				g, err := gsp.NewIndexedGraph(c.Task.Graph.Nodes(), c.Task.Graph.Links())
				require.NoError(b, err)
				b.StartTimer()
				_, err = move(b, m, g, c.Task.Current).Posterior(b.Context(), c.Task.Current)
				require.NoError(b, err)
			}
		})
	}
}
