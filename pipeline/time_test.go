package pipeline_test

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
)

// smooth returns slow waves with a daily cycle on hourly rows, which neighbours partly share, and a little noise.
func smooth(tb testing.TB, seed uint64, rows int) (*gsp.Graph, *mat.Dense) {
	tb.Helper()
	task, _ := weatherOn(tb, 10, seed, 0, 1)
	rng := rand.New(rand.NewPCG(seed, 2))
	wave := func() func(r int) float64 {
		period, phase := 15+60*rng.Float64(), 7*rng.Float64()
		return func(r int) float64 { return math.Sin(2*math.Pi*float64(r)/period + phase) }
	}
	shared, truth := wave(), mat.NewDense(rows, task.Graph.Len(), nil)
	for i := range task.Graph.Len() {
		own, other, level, lag := wave(), wave(), 10*rng.NormFloat64(), rng.Float64()
		for r := range rows {
			truth.Set(r, i, level+shared(r)+own(r)+0.5*other(r)+2*math.Sin(2*math.Pi*float64(r)/24+lag)+0.05*rng.NormFloat64())
		}
	}
	return task.Graph, truth
}

func hourly(first time.Time, positions ...float64) *gsp.TimeAxis {
	return &gsp.TimeAxis{Positions: positions, Step: time.Hour, Start: first}
}

func counting(first, count int) []float64 {
	return floats.Span(make([]float64, count), float64(first), float64(first+count-1))
}

var monday = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// gapPatterns draw which cells are hidden.
var gapPatterns = []struct {
	name string
	draw func(*rand.Rand) func(r, i int) bool
}{
	{"points", func(rng *rand.Rand) func(r, i int) bool {
		share := 0.1 + 0.7*rng.Float64()
		return func(int, int) bool { return rng.Float64() < share }
	}},
	{"rows", func(rng *rand.Rand) func(r, i int) bool {
		order, share := rng.Perm(1000), 100+rng.IntN(600)
		return func(r, _ int) bool { return order[r] < share }
	}},
	{"thinned", func(rng *rand.Rand) func(r, i int) bool {
		every := 2 + rng.IntN(4)
		return func(r, _ int) bool { return r%every > 0 || rng.Float64() < 0.05 }
	}},
	{"thinned, with a restart", func(rng *rand.Rand) func(r, i int) bool {
		every, restart := 2+rng.IntN(3), 40+rng.IntN(40)
		return func(r, _ int) bool { return (r+r/restart)%every > 0 }
	}},
	{"polled in turn", func(rng *rand.Rand) func(r, i int) bool {
		every := 2 + rng.IntN(4)
		return func(r, i int) bool { return (r+i)%every > 0 }
	}},
	{"mixed rates", func(rng *rand.Rand) func(r, i int) bool {
		every := 2 + rng.IntN(5)
		return func(r, i int) bool { return i%2 == 0 && r%every > 0 }
	}},
	{"nightly", func(rng *rand.Rand) func(r, i int) bool {
		hours := 3 + rng.IntN(8)
		return func(r, _ int) bool { return (r+12)%24 < hours }
	}},
	{"blocks", func(rng *rand.Rand) func(r, i int) bool {
		length, order := 3+rng.IntN(12), rng.Perm(1000)
		return func(r, i int) bool { return order[(r/length*31+i*97)%1000] < 250 }
	}},
}

var timeSeeds = flag.Int("time-seeds", 1, "how many draws of each pattern of gaps are raced against a straight line")

func TestAutoIsNeverMuchWorseThanAStraightLine(t *testing.T) {
	for k, pattern := range gapPatterns {
		for draw := range *timeSeeds {
			seed := uint64(100*draw + k)
			t.Run(fmt.Sprintf("%s/seed %d", pattern.name, seed), func(t *testing.T) {
				t.Parallel()
				rng := rand.New(rand.NewPCG(seed, 3))
				graph, truth := smooth(t, seed, 100+rng.IntN(100))
				task := pipeline.Task{Graph: graph, Current: blanked(truth, pattern.draw(rng)), Seed: seed}
				model := fitWith(t, "auto", task)
				p, err := model.Posterior(t.Context(), task.Current)
				require.NoError(t, err)
				line, auto := gapError(task, truth, recoverWith(t, "linear", task)), gapError(task, truth, p.Mean)
				t.Logf("%.2f of the line's error, expected %.2f of its own, coverage %.2f; %s",
					auto/line, model.Report().ExpectedError/auto, coverage(task, truth, p.Mean, p.Std), choice(model, "blend"))
				assert.Less(t, auto, 1.1*line)
				assert.Greater(t, coverage(task, truth, p.Mean, p.Std), 0.7)
				assert.Positive(t, model.Report().ExpectedError)
			})
		}
	}
}

func TestTimesThatNeverHaveReadingsAreOwnedUpTo(t *testing.T) {
	graph, truth := smooth(t, 1, 144)
	task := pipeline.Task{Graph: graph, Current: blanked(truth, func(r, _ int) bool { return r%24 < 7 })}
	report := fitWith(t, "joint", task).Report()
	require.Len(t, report.Warnings, 1)
	assert.Contains(t, report.Warnings[0], "42 rows")
}

func TestABreakAnExtraRowOrUnevenRowsCostLittle(t *testing.T) {
	fixture.Long(t)
	graph, all := smooth(t, 2, 1000)
	rng := rand.New(rand.NewPCG(2, 2))
	errorAt := func(spec string, positions []float64) float64 {
		truth := mapped(mat.NewDense(len(positions), graph.Len(), nil), func(r, i int, _ float64) float64 { return all.At(int(positions[r]), i) })
		current := blanked(truth, func(r, i int) bool { return (int(positions[r])*7+i*i*3)%11 < 3 })
		task := pipeline.Task{Graph: graph, Current: current, Time: hourly(monday, positions...)}
		return gapError(task, truth, recoverWith(t, spec, task))
	}
	regular := errorAt("auto", counting(0, 160))
	assert.Less(t, errorAt("auto", append(counting(0, 80), counting(850, 80)...)), 1.3*regular, "a break")
	assert.Less(t, errorAt("auto", slices.Insert(counting(0, 160), 31, 30.01)), 1.15*regular, "an extra row")

	uneven := slices.DeleteFunc(counting(0, 240), func(float64) bool { return rng.Float64() < 0.4 })
	assert.Less(t, errorAt("auto", uneven), errorAt("linear", uneven))
}

func TestAModelUsesItsCycleOnOneNewDayAndKnowsItsStep(t *testing.T) {
	graph, all := smooth(t, 3, 24*20)
	rows := func(first, count int) *mat.Dense {
		return mat.DenseCopyOf(all.Slice(first, first+count, 0, graph.Len()))
	}
	outages := func(r, i int) bool { return (r/10+i)%5 == 0 }
	task := pipeline.Task{Graph: graph, Current: blanked(rows(0, 24*8), outages), Time: hourly(monday, counting(0, 24*8)...)}
	for _, spec := range []string{"seasonal", "auto"} {
		model, err := pipeline.Load(bytes.NewReader(saved(t, fitWith(t, spec, task))))
		require.NoError(t, err)
		assert.Contains(t, choice(model, "cycles"), "a day")
		// A day has only five gaps, so several are each given to the model alone.
		var line, dated, undated float64
		for first := 24*10 + 5; first < 24*19; first += 25 {
			day := pipeline.Task{Graph: graph, Current: blanked(rows(first, 24), outages)}
			errorAt := func(axis *gsp.TimeAxis) float64 {
				timed, err := model.At(axis)
				require.NoError(t, err)
				recovered, err := timed.Recover(t.Context(), day.Current)
				require.NoError(t, err)
				return gapError(day, rows(first, 24), recovered)
			}
			line += gapError(day, rows(first, 24), recoverWith(t, "linear", day))
			dated, undated = dated+errorAt(hourly(monday.Add(time.Duration(first)*time.Hour), counting(0, 24)...)), undated+errorAt(nil)
		}
		assert.Less(t, dated, 0.8*line, spec)
		assert.Less(t, undated, 0.8*line, spec)
		_, err = model.At(&gsp.TimeAxis{Positions: counting(0, 24), Step: time.Minute, Start: monday})
		require.ErrorIs(t, err, gsp.ErrInvalidTime)
		coarser, err := model.At(&gsp.TimeAxis{Positions: counting(0, 24), Step: 3 * time.Hour, Start: monday})
		require.NoError(t, err)
		assert.Len(t, coarser.Report().Warnings, 1+len(model.Report().Warnings))
	}
}

func TestNodesWithoutDataLeaveTheOthersAlone(t *testing.T) {
	task, _ := weatherOn(t, 10, 4, 0, 100)
	alone := fitWith(t, "auto", task)
	want, err := alone.Recover(t.Context(), task.Current)
	require.NoError(t, err)

	nodes, edges := task.Graph.Nodes(), task.Graph.Edges()
	for k := range 30 {
		nodes = append(nodes, fmt.Sprint("listed", k))
		edges = append(edges, gsp.Edge{Source: nodes[k], Target: nodes[10+k], Weight: 1})
	}
	listed := task
	listed.Graph, err = gsp.NewGraph(nodes, edges)
	require.NoError(t, err)
	listed.Current = mapped(mat.NewDense(100, 40, nil), func(r, i int, _ float64) float64 {
		if i >= 10 {
			return math.NaN()
		}
		return task.Current.At(r, i)
	})
	model := fitWith(t, "auto", listed)
	got, err := model.Recover(t.Context(), listed.Current)
	require.NoError(t, err)
	assert.True(t, mat.Equal(want, got.Slice(0, 100, 0, 10)))
	assert.Equal(t, alone.Report().ExpectedError, model.Report().ExpectedError)
	assert.Greater(t, model.Report().UnseenError, model.Report().ExpectedError)
	assert.Len(t, model.Report().Unseen, 30)
}

func TestValuesThatAreNeverNegativeGetNoNegativeEstimate(t *testing.T) {
	task, _ := weatherOn(t, 10, 5, 0, 100)
	task.Current = mapped(task.Current, func(_, _ int, v float64) float64 { return math.Exp(v - 25) })
	assert.Negative(t, mat.Min(recoverWith(t, "likelihood", task)))
	for _, spec := range []string{"auto:transform=off", "joint", "lowrank", "seasonal", "kriging"} {
		assert.GreaterOrEqual(t, mat.Min(recoverWith(t, spec, task)), 0.0, spec)
	}
}
