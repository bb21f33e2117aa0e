package live_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/live"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// optimal is the Kalman filter that is told how signal is made. It takes readings one at a time.
func optimal(y *mat.Dense) []live.Answer {
	rows, n := y.Dims()
	answers, state, p := make([]live.Answer, rows), mat.NewVecDense(n, nil), mat.NewDense(n, n, nil)
	for r := range rows {
		state.ScaleVec(persistence, state)
		p = mapped(p, func(i, j int, v float64) float64 {
			if i == j {
				return persistence*persistence*v + 1
			}
			return persistence*persistence*v + shared
		})
		for i, v := range y.RawRowView(r) {
			if c := mat.VecDenseCopyOf(p.ColView(i)); !math.IsNaN(v) {
				state.AddScaledVec(state, (v-50-float64(i)-state.AtVec(i))/c.AtVec(i), c)
				p.RankOne(p, -1/c.AtVec(i), c, c)
			}
		}
		for i := range n {
			answers[r].Values, answers[r].Std = append(answers[r].Values, 50+float64(i)+state.AtVec(i)), append(answers[r].Std, 0)
		}
	}
	return answers
}

func TestItComesNearTheFilterThatKnowsTheProcess(t *testing.T) {
	x := signal(1, 900, 6)
	for name, c := range map[string]struct {
		y      *mat.Dense
		within float64
	}{
		"points": {hide(x, 0.3), 1.06},
		"sparse": {hide(x, 0.75), 1.3},
		"runs":   {mapped(x, func(r, i int, v float64) float64 { return []float64{nan, v, v, v, v}[(r/20+i)%5] }), 1.2},
		"rows":   {mapped(x, func(r, _ int, v float64) float64 { return []float64{nan, v, v, v}[r/4%4] }), 1.15},
	} {
		rmse, covered := score(feed(t, linear(t, c.y, 400), c.y, 400, 900), c.y, x, 400)
		least, _ := score(optimal(c.y), c.y, x, 400)
		assert.InDelta(t, 1, rmse/least, c.within-1, name)
		assert.InDelta(t, 0.885, covered, 0.07, name)
	}
}

func TestALargeGraphIsFilledInGroups(t *testing.T) {
	x := signal(2, 130, 70)
	y := hide(x, 0.2)
	rmse, _ := score(feed(t, linear(t, y, 110), y, 110, 130), y, x, 110)
	least, _ := score(optimal(y), y, x, 110)
	assert.Less(t, rmse, 1.25*least)
}

func TestACycleCarriesOnThroughAbsentRows(t *testing.T) {
	x := mapped(signal(3, 400, 4), func(r, _ int, v float64) float64 { return v + 40*math.Sin(2*math.Pi*float64(r)/24) })
	f := linear(t, x, 300)
	for _, r := range []int{306, 318, 390} {
		a, err := f.Fill(t.Context(), live.Row{Values: []float64{nan, nan, nan, nan}, Time: hour(r)})
		require.NoError(t, err)
		assert.InDeltaSlice(t, x.RawRowView(r), a.Values, 8, "row %d", r)
		assert.Equal(t, r-299, a.Ages[0])
	}
}

func TestANodesNewLevelIsFollowed(t *testing.T) {
	for name, recalibrated := range map[string]func(float64) float64{
		"a small step": func(v float64) float64 { return v + 3 },
		"a large step": func(v float64) float64 { return v + 80 },
		"another unit": func(v float64) float64 { return v * 1000 },
	} {
		truth := signal(4, 500, 5)
		x := mapped(truth, func(r, i int, v float64) float64 {
			if i == 0 && r >= 300 {
				return recalibrated(v)
			}
			return v
		})
		y := mapped(x, func(r, i int, v float64) float64 {
			if i == r/25%2 && r >= 400 {
				return nan
			}
			return v
		})
		answers := feed(t, linear(t, y, 280), y, 280, 500)
		slope := recalibrated(1) - recalibrated(0)
		var own, other float64
		for r := 400; r < 500; r++ {
			own, other = math.Hypot(own, (x.At(r, 0)-answers[r].Values[0])/slope), math.Hypot(other, x.At(r, 1)-answers[r].Values[1])
		}
		// Each is out for 50 rows. The optimal filter would err by about 1.1, and one that missed the smallest step by 3.
		assert.Less(t, max(own, other)/math.Sqrt(50), 2.0, name)
	}
}

func TestFaultyReadingsAreTakenAsGaps(t *testing.T) {
	x := signal(5, 300, 5)
	bad, gappy := hide(x, 0.2), hide(x, 0.2)
	faults := map[method.Cell]float64{{Row: 210, Column: 1}: x.At(210, 1) + 9, {Row: 215, Column: 2}: 1e300}
	for r := 230; r < 260; r++ {
		faults[method.Cell{Row: r, Column: 3}], faults[method.Cell{Row: 270, Column: r % 5}] = -9999, -9999
	}
	for c, v := range faults {
		bad.Set(c.Row, c.Column, v)
		gappy.Set(c.Row, c.Column, nan)
	}
	m := fit(t, named(t, "linear"), taskOf(t, gappy, 200))
	want := feed(t, start(t, m, live.Options{}), gappy, 200, 300)
	kept, replaced := feed(t, start(t, m, live.Options{}), bad, 200, 300), feed(t, start(t, m, live.Options{Replace: true}), bad, 200, 300)
	for r := 200; r < 300; r++ {
		require.Equal(t, want[r].Values, replaced[r].Values, "row %d", r)
		for i, fault := range kept[r].Faults {
			v, faulty := faults[method.Cell{Row: r, Column: i}]
			assert.Equal(t, faulty, fault != method.Sound, "row %d, node %d", r, i)
			assert.True(t, !faulty || kept[r].Values[i] == v)
		}
	}
	assert.Equal(t, method.Sound, feed(t, start(t, m, live.Options{Unscreened: true}), bad, 200, 211)[210].Faults[1])
}

func TestABadRowLeavesNoTrace(t *testing.T) {
	y := hide(signal(6, 60, 3), 0.3)
	f, row := linear(t, y, 40), []float64{1, 2, 3}
	want := feed(t, linear(t, y, 40), y, 40, 60)
	feed(t, f, y, 40, 50)
	for text, bad := range map[string]live.Row{
		"repeats":       {Values: row, Time: hour(49)},
		"late":          {Values: row, Time: hour(45)},
		"2 values":      {Values: row[:2], Time: hour(50)},
		`node "n1"`:     {Values: []float64{1, math.Inf(1), 3}, Time: hour(50)},
		"had a date":    {Values: row, Number: new(50.0)},
		"no time":       {Values: row},
		"not among":     {Values: row, Time: hour(50), Changes: []gsp.Edge{{Source: "n0", Target: "x"}}},
		"finite weight": {Values: row, Time: hour(50), Changes: []gsp.Edge{{Source: "n0", Target: "n1", Weight: -1}}},
		"is not finite": {Values: row, Number: &nan},
	} {
		_, err := f.Fill(t.Context(), bad)
		require.ErrorIs(t, err, live.ErrRow, text)
		require.ErrorContains(t, err, text)
	}
	assert.Equal(t, want[50:], feed(t, f, y, 50, 60)[50:])
}

func TestOneWrongYearDoesNotMakeAllLaterRowsLate(t *testing.T) {
	y := signal(6, 60, 3)
	f := linear(t, y, 40)
	feed(t, f, y, 40, 45)
	_, err := f.Fill(t.Context(), live.Row{Values: y.RawRowView(45), Time: hour(45).AddDate(200, 0, 0)})
	require.NoError(t, err)
	assert.Contains(t, feed(t, f, y, 46, 50)[46].Warnings[0], "taken to have been wrong")
}

func TestNumberedRowsFindTheirStep(t *testing.T) {
	f := linear(t, signal(6, 40, 2), 40)
	for k, number := range []float64{100, 110, 120, 160} {
		a, err := f.Fill(t.Context(), live.Row{Values: []float64{50, nan}, Number: &number})
		require.NoError(t, err)
		assert.Equal(t, []int{0, []int{1, 2, 3, 7}[k]}, a.Ages)
	}
}

func TestAThirdPartysModelIsFollowedAsFarAsItIsRight(t *testing.T) {
	// The other nodes are functions of the first that no linear filter finds.
	rng := rand.New(rand.NewPCG(1, 2))
	twin := rowwise(func(row []float64) error {
		if math.IsNaN(row[0]) {
			row[0] = 0
		}
		for i := 1; i < len(row); i++ {
			row[i] = 10 * math.Cos(float64(3+2*i)*row[0])
		}
		return nil
	})
	x, err := twin.Recover(t.Context(), mapped(mat.NewDense(300, 8, nil), func(int, int, float64) float64 { return rng.NormFloat64() }))
	require.NoError(t, err)
	y := hide(x, 0.3)
	y.SetCol(0, mat.Col(nil, 0, x))
	rmse, _ := score(feed(t, start(t, fit(t, twin, taskOf(t, y, 40)), live.Options{}), y, 40, 300), y, x, 40)
	assert.Less(t, rmse, 3.5, "a node's deviation is 7")

	x = signal(8, 400, 4)
	y = hide(x, 0.3)
	least, _ := score(optimal(y), y, x, 200)
	for name, m := range map[string]rowwise{
		"wrong":   func(row []float64) error { clear(row); return nil },
		"failing": func([]float64) error { return errors.New("no licence") },
	} {
		answers := feed(t, start(t, fit(t, m, taskOf(t, y, 40)), live.Options{}), y, 40, 400)
		rmse, _ := score(answers, y, x, 200)
		assert.Less(t, rmse, 1.2*least, name)
		assert.Equal(t, name == "failing", answers[41].Warnings != nil)
	}
}

func TestTinyAndFlatRecordsGetFiniteAnswers(t *testing.T) {
	for _, spec := range []string{"linear", "mean", "likelihood"} {
		for _, size := range [][2]int{{1, 4}, {3, 2}, {30, 1}} {
			rows, n := size[0], size[1]
			for _, scale := range []float64{0, 1e-9, 1e9} {
				x := mapped(signal(9, rows+30, n), func(_, _ int, v float64) float64 { return scale * v })
				y := mapped(x, func(r, i int, v float64) float64 { return []float64{v, v, nan}[min(r, (r+i)%3)] })
				rmse, _ := score(feed(t, start(t, fit(t, named(t, spec), taskOf(t, y, rows)), live.Options{}), y, rows, rows+30), y, x, rows+10)
				assert.LessOrEqual(t, rmse, 4*scale+1e-6*(1-min(1, scale*1e9)), "%s, %v, scale %g", spec, size, scale)
			}
		}
	}
}

func TestANodeThatWasNeverReadGetsTheModelsAnswer(t *testing.T) {
	x := signal(10, 120, 5)
	y := mapped(x, func(_, i int, v float64) float64 { return []float64{v, v, nan, v, v}[i] })
	m := fit(t, named(t, "likelihood"), taskOf(t, y, 60))
	want, err := m.Posterior(t.Context(), y)
	require.NoError(t, err)
	for r, a := range feed(t, start(t, m, live.Options{}), y, 60, 120)[60:] {
		assert.InDelta(t, want.Mean.At(60+r, 2), a.Values[2], 1e-9)
		assert.InDelta(t, want.Std.At(60+r, 2), a.Std[2], 1e-9)
	}
}

func TestCountersGoOnFromTheirLastReading(t *testing.T) {
	rates := signal(11, 400, 4)
	x := mat.NewDense(400, 4, nil)
	for r := 1; r < 400; r++ {
		for i := range 4 {
			if x.Set(r, i, x.At(r-1, i)+rates.At(r, i)); r == 310 && i == 2 {
				x.Set(r, i, 0)
			}
		}
	}
	y := mapped(x, func(r, i int, v float64) float64 { return []float64{nan, v, v, v, v}[(r/8+i)%5] })
	f := start(t, fit(t, quantity.Counter.Wrap(named(t, "linear")), taskOf(t, y, 200)), live.Options{})
	answers := feed(t, f, y, 200, 400)
	answers[310].Values = x.RawRowView(310)
	rmse, covered := score(answers[:304], y, x, 200)
	assert.Less(t, rmse, 6.0, "a meter rises by 50 a row")
	assert.Greater(t, covered, 0.7)
	rmse, _ = score(answers, y, x, 320)
	assert.Less(t, rmse, 6.0, "after the reset")
	assert.ErrorIs(t, f.CheckChanges(gsp.Edge{Source: "n0", Target: "n1"}), pipeline.ErrNotMovable)
}

func TestAnglesAreFilledAcrossNorth(t *testing.T) {
	x := mapped(signal(12, 300, 4), func(_, i int, v float64) float64 { return math.Mod(720+10*(v-50-float64(i)), 360) })
	y := hide(x, 0.2)
	answers := feed(t, start(t, fit(t, quantity.Angle.Wrap(named(t, "linear")), taskOf(t, y, 200)), live.Options{}), y, 200, 300)
	for r := 200; r < 300; r++ {
		for i, v := range answers[r].Values {
			assert.InDelta(t, 0, math.Remainder(v-x.At(r, i), 360), 25)
			assert.InDelta(t, 180, v, 180)
		}
	}
}

// flows returns potentials that the same kind of sources cause on a graph, measured from the first node.
func flows(t testing.TB, g *gsp.Graph, seed uint64, rows int) *mat.Dense {
	n := g.Len()
	sources := mapped(signal(seed, rows, n-1), func(_, i int, v float64) float64 { return (v - 40) * float64(1+i%3) })
	var free mat.Dense
	require.NoError(t, free.Solve(g.Laplacian().SliceSym(1, n), sources.T()))
	x := mat.NewDense(rows, n, nil)
	x.Slice(0, rows, 1, n).(*mat.Dense).Copy(free.T())
	return x
}

var opened = gsp.Edge{Source: "n2", Target: "n1"}

// switched returns flows on a ring whose edge is open from row 200 up to row 240.
func switched(t testing.TB) (x, y *mat.Dense) {
	g := ring(t, 10)
	path, err := gsp.NewGraph(g.Nodes(), slices.DeleteFunc(g.Edges(), func(e gsp.Edge) bool { return e.Source+e.Target == "n1n2" || e.Source+e.Target == "n2n1" }))
	require.NoError(t, err)
	after := flows(t, path, 13, 260)
	x = mapped(flows(t, g, 13, 260), func(r, i int, v float64) float64 {
		if r >= 200 && r < 240 {
			return after.At(r, i)
		}
		return v
	})
	return x, mapped(x, func(r, i int, v float64) float64 {
		if r >= 190 && (i == 2 || i == 6) {
			return nan
		}
		return v
	})
}

func TestALoggedChangeIsFollowedAtOnce(t *testing.T) {
	x, y := switched(t)
	m := fit(t, named(t, "likelihood"), taskOf(t, y, 190))
	untold, _ := score(feed(t, start(t, m, live.Options{}), y, 190, 240), y, x, 200)
	f, answers := start(t, m, live.Options{}), make([]live.Answer, 260)
	changes := map[int][]gsp.Edge{200: {opened}, 210: {opened}, 240: {{Source: "n1", Target: "n2", Weight: 1}}}
	for r := 190; r < 260; r++ {
		var err error
		answers[r], err = f.Fill(t.Context(), live.Row{Values: y.RawRowView(r), Time: hour(r), Changes: changes[r]})
		require.NoError(t, err)
	}
	told, _ := score(answers[:240], y, x, 200)
	back, _ := score(answers, y, x, 240)
	assert.Less(t, told, untold/20)
	assert.Less(t, back, untold/10)
}

func TestModelsThatCannotStreamAreRefused(t *testing.T) {
	_, err := live.New(t.Context(), nil, live.Options{})
	require.ErrorIs(t, err, method.ErrInvalidPipeline)
	task := taskOf(t, signal(1, 20, 3), 20)
	task.Degradation = mat.NewDiagDense(3, []float64{1, 1, 1})
	_, err = live.New(t.Context(), fit(t, rowwise(nil), task), live.Options{})
	assert.ErrorIs(t, err, method.ErrUnsuited)
}

func TestAutoRecallsItsRowsAtTheirTimes(t *testing.T) {
	// One node is never read, and none is in a third of the hours, so that two wrappers stand around the blend.
	y := mapped(hide(signal(14, 240, 4), 0.1), func(r, i int, v float64) float64 {
		if i == 3 || (r+2)%24 < 8 {
			return nan
		}
		return v
	})
	kept := method.Recall(fit(t, named(t, "auto"), taskOf(t, y, 240)))
	require.NotNil(t, kept.Values)
	assert.False(t, kept.Costly)
	assert.Len(t, kept.Time.Positions, 160)
	for k := range kept.Time.Positions {
		r := int(kept.Time.At(k).Sub(epoch).Round(time.Hour).Hours())
		assert.InDeltaSlice(t, y.RawRowView(r), mat.Row(nil, k, kept.Values), 1e-9, "row %d", r)
	}
}
