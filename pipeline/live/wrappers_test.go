package live_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/live"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// stored returns the model that the command would fit, after a trip through its file.
func stored(t *testing.T, task method.Task, o fill.Options) *model.Fitted {
	m, err := fill.Fit(t.Context(), task, o)
	require.NoError(t, err)
	var file bytes.Buffer
	require.NoError(t, pipeline.Save(&file, m))
	m, err = pipeline.Load(&file)
	require.NoError(t, err)
	return m
}

func TestEachVariableKeepsItsQuantityAndBoundsAndHelpsTheOthers(t *testing.T) {
	s := signal(15, 300, 6)
	x := mapped(s, func(r, i int, v float64) float64 {
		if i >= 3 {
			return math.Mod(720+10*(s.At(r, i-3)-50), 360)
		}
		return v
	})
	y := mapped(x, func(r, i int, v float64) float64 {
		if r%10 >= 5 && i/3 == r/10%2 {
			return nan
		}
		return v
	})
	task := taskOf(t, y, 200)
	task.Graph = ring(t, 3)
	task, err := variables.Stack(task, []string{"level", "wind"})
	require.NoError(t, err)
	m := stored(t, task, fill.Options{
		Method: named(t, "linear"), Quantities: map[string]quantity.Kind{"wind": quantity.Angle}, Bounds: map[string]model.Bounds{"level": {High: new(52.0)}},
	})
	var levels, angles, count float64
	for r, a := range feed(t, start(t, m, live.Options{}), y, 200, 300)[200:] {
		for i, v := range a.Values {
			switch want := x.At(200+r, i); {
			case !math.IsNaN(y.At(200+r, i)):
				assert.InDelta(t, want, v, 0)
			case i < 3:
				levels, count = math.Hypot(levels, v-min(want, 52)), count+1
				assert.LessOrEqual(t, v, 52.0)
			default:
				angles = math.Hypot(angles, math.Remainder(v-want, 360)/10)
			}
		}
	}
	assert.Less(t, max(levels, angles)/math.Sqrt(count), 0.7, "by itself a variable would err by 1.5")
}

func TestColumnsOfUnlikeScaleAreRecalledInTheirOwn(t *testing.T) {
	y := mapped(signal(16, 40, 4), func(_, i int, v float64) float64 { return v * []float64{1, 1, 1e4, 1}[i] })
	kept := method.Recall(stored(t, taskOf(t, y, 40), fill.Options{Method: named(t, "linear"), Screen: fill.ScreenOff}))
	assert.True(t, mat.EqualApprox(y, kept.Values, 1e-9))
}

func TestAModelThatFollowedALogGoesOnFromItsLastGraph(t *testing.T) {
	x, y := switched(t)
	fitted := mat.DenseCopyOf(x)
	task := taskOf(t, fitted, 220)
	task.Extra = &method.Extra{Changes: []method.Change{{Row: 200, Edge: opened}}}
	m := stored(t, task, fill.Options{Method: named(t, "likelihood"), Wrappers: []method.Wrapper{switching.Wrapper{}}})
	f, answers := start(t, m, live.Options{}), make([]live.Answer, 260)
	for r := 220; r < 260; r++ {
		var err error
		closed := map[int][]gsp.Edge{240: {{Source: "n1", Target: "n2", Weight: 1}}}
		answers[r], err = f.Fill(t.Context(), live.Row{Values: y.RawRowView(r), Time: hour(r), Changes: closed[r]})
		require.NoError(t, err)
		require.Empty(t, answers[r].Warnings)
	}
	open, _ := score(answers[:240], y, x, 220)
	back, _ := score(answers, y, x, 240)
	assert.Less(t, max(open, back), 50.0, "the change moves those nodes by 600")
}

func TestTheModelIsShownReadingsExactly(t *testing.T) {
	y := mapped(signal(17, 60, 3), func(_, _ int, v float64) float64 { return max(0, math.Round(v-51)) })
	watcher := rowwise(func(row []float64) error {
		for i, v := range row {
			assert.True(t, math.IsNaN(v) || v == math.Round(v), "it was shown %g", v)
			row[i] = 0
		}
		return nil
	})
	feed(t, start(t, fit(t, watcher, taskOf(t, y, 30)), live.Options{}), y, 30, 60)
}
