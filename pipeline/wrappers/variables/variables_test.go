package variables_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

var cheap method.Method = baseline.Tikhonov{Strength: 0.1}

func ring(tb testing.TB, nodes int) *gsp.Graph {
	tb.Helper()
	ids, links := make([]string, nodes), make([]gsp.Link, nodes)
	for i := range ids {
		ids[i], links[i] = fmt.Sprint("n", i), gsp.Link{From: i, To: (i + 1) % nodes, Weight: 1}
	}
	g, err := gsp.NewIndexedGraph(ids, links)
	require.NoError(tb, err)
	return g
}

// weather returns blocks of variables. Each is a wave of its own that all nodes have, plus white noise of variance one,
// of which the variables at a node share that part. Variable v is in units of 10^-v.
func weather(seed uint64, rows, nodes, count int, shared float64) *mat.Dense {
	rng, values := rand.New(rand.NewPCG(seed, 0)), mat.NewDense(rows, nodes*count, nil)
	for r := range rows {
		for i := range nodes {
			local := rng.NormFloat64()
			for v := range count {
				x := 3*math.Sin(float64(r)/float64(5+2*v)) + math.Sqrt(shared)*local + math.Sqrt(1-shared)*rng.NormFloat64()
				values.Set(r, v*nodes+i, x*math.Pow10(v))
			}
		}
	}
	return values
}

func dropouts(seed uint64, truth mat.Matrix, share float64) *mat.Dense {
	rng := rand.New(rand.NewPCG(seed, 1))
	return kit.Blank(truth, func(int, int) bool { return rng.Float64() < share })
}

func stacked(tb testing.TB, task method.Task) method.Task {
	tb.Helper()
	_, columns := task.Current.Dims()
	task, err := variables.Stack(task, []string{"a", "b", "c", "d", "e", "f", "g", "h", "i", "j"}[:columns/task.Graph.Len()])
	require.NoError(tb, err)
	return task
}

func fill(tb testing.TB, m method.Method, task method.Task) (method.Model, method.Answer) {
	tb.Helper()
	fitted, err := variables.Wrapper{}.Wrap(m).Fit(tb.Context(), task)
	require.NoError(tb, err)
	a, err := method.Fill(tb.Context(), fitted, method.Query{Rows: task.Rows(), Std: true})
	require.NoError(tb, err)
	return fitted, a
}

// score returns the RMSE in the gaps of the leading columns, and the share of them that the 90% intervals hold.
func score(a method.Answer, shown, truth mat.Matrix, columns int) (rmse, covered float64) {
	rows, _ := shown.Dims()
	count := 0.0
	for r := range rows {
		for i := range columns {
			if miss := a.Mean.At(r, i) - truth.At(r, i); math.IsNaN(shown.At(r, i)) {
				if rmse, count = rmse+miss*miss, count+1; math.Abs(miss) <= 1.645*a.Std.At(r, i) {
					covered++
				}
			}
		}
	}
	return math.Sqrt(rmse / count), covered / count
}

func firstAlone(tb testing.TB, task method.Task) method.Answer {
	tb.Helper()
	parts, err := variables.Split(task)
	require.NoError(tb, err)
	parts[0].Task.Extra = nil
	_, a := fill(tb, cheap, parts[0].Task)
	return a
}

func TestTheErrorIsNearThatOfTheTrueModel(t *testing.T) {
	const nodes, shared, missing = 8, 0.95, 0.15
	truth := weather(1, 400, nodes, 2, shared)
	task := stacked(t, method.Task{Graph: ring(t, nodes), Current: dropouts(1, truth, missing)})
	fitted, a := fill(t, baseline.Linear{}, task)
	rmse, covered := score(a, task.Current, truth, nodes)
	// With the waves known, a gap keeps 1 - shared² of its variance where the other variable is seen, and else all.
	least := math.Sqrt((1-missing)*(1-shared*shared) + missing)
	assert.InEpsilon(t, 1.1*least, rmse, 0.15)
	assert.InDelta(t, 0.9, covered, 0.07)
	all := variables.Of(fitted)
	assert.InEpsilon(t, rmse, all[0].Model.Report().ExpectedError, 0.25)
	assert.InEpsilon(t, 10*rmse, all[1].Model.Report().ExpectedError, 0.25, "in its own unit")
}

func TestUnrelatedVariablesDoNoHarm(t *testing.T) {
	for seed, size := range [][2]int{{1, 4}, {5, 4}, {30, 4}, {60, 3}, {200, 6}} {
		rows, nodes := size[0], size[1]
		truth := weather(uint64(seed), rows, nodes, 3, 0)
		task := stacked(t, method.Task{Graph: ring(t, nodes), Current: kit.Blank(truth, func(r, i int) bool { return (r+2*i)%7 == 2 })})
		_, a := fill(t, cheap, task)
		together, _ := score(a, task.Current, truth, nodes)
		alone, _ := score(firstAlone(t, task), task.Current, truth, nodes)
		assert.LessOrEqual(t, together, 1.05*alone, size)
	}
}

func TestVariablesThatFailTogetherAreNotPromisedAGain(t *testing.T) {
	const nodes = 6
	truth := weather(2, 300, nodes, 2, 0.95)
	station := dropouts(2, truth, 0.2)
	task := stacked(t, method.Task{Graph: ring(t, nodes), Current: kit.Blank(truth, func(r, i int) bool { return math.IsNaN(station.At(r, i%nodes)) })})
	fitted, a := fill(t, baseline.Linear{}, task)
	rmse, covered := score(a, task.Current, truth, nodes)
	assert.InEpsilon(t, rmse, variables.Of(fitted)[0].Model.Report().ExpectedError, 0.2)
	assert.InDelta(t, 0.9, covered, 0.07)
}

func TestANodeThatNeverMeasuresAVariableGetsItFromItsOthers(t *testing.T) {
	const nodes = 8
	truth := weather(3, 200, nodes, 2, 0.95)
	task := stacked(t, method.Task{Graph: ring(t, nodes), Current: kit.Blank(truth, func(_, i int) bool { return i == 2 })})
	fitted, a := fill(t, cheap, task)
	rmse, covered := score(a, task.Current, truth, nodes)
	alone, _ := score(firstAlone(t, task), task.Current, truth, nodes)
	assert.Less(t, rmse, 0.45*alone)
	assert.InDelta(t, 0.9, covered, 0.07)
	assert.InEpsilon(t, rmse, variables.Of(fitted)[0].Model.Report().UnseenError, 0.25)
	assert.Equal(t, []string{"a/n2"}, fitted.Report().Unseen)
}

func TestANodeWithAFewReadingsKeepsItsOwnEstimates(t *testing.T) {
	const nodes = 6
	truth := weather(3, 200, nodes, 2, 0.95)
	task := stacked(t, method.Task{Graph: ring(t, nodes), Current: kit.Blank(dropouts(3, truth, 0.1), func(r, i int) bool { return i == 0 && r > 5 })})
	_, a := fill(t, cheap, task)
	alone := firstAlone(t, task)
	assert.Equal(t, mat.Col(nil, 0, alone.Mean), mat.Col(nil, 0, a.Mean))
	assert.NotEqual(t, mat.Col(nil, 3, alone.Mean), mat.Col(nil, 3, a.Mean))
}

func TestACovariateOfAllNodesBridgesBlackouts(t *testing.T) {
	const rows, nodes = 400, 4
	rng, driver := rand.New(rand.NewPCG(4, 4)), mat.NewDense(rows, 1, nil)
	driver.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, driver)
	truth := kit.Map(mat.NewDense(rows, nodes, nil), func(r, i int, _ float64) float64 { return float64(i) + 2*driver.At(r, 0) + 0.3*rng.NormFloat64() })
	extra := &method.Extra{Covariates: []method.Covariate{{Name: "forecast", Values: kit.Blank(driver, func(r, _ int) bool { return r%40 == 1 })}}}
	task := method.Task{Graph: ring(t, nodes), Current: kit.Blank(truth, func(r, _ int) bool { return r%40 > 33 && r%40 < 39 }), Extra: extra}
	fitted, a := fill(t, baseline.Linear{}, task)
	rmse, _ := score(a, task.Current, truth, nodes)
	assert.Less(t, rmse, 0.6, "the noise is 0.3, and without the covariate the error is above 2")

	without, err := method.Fill(t.Context(), fitted, method.Query{Rows: method.Rows{Values: task.Current}})
	require.NoError(t, err)
	assert.Contains(t, without.Warnings[0], `covariate "forecast"`)
	_, err = method.Fill(t.Context(), fitted, method.Query{Rows: method.Rows{Values: kit.Corner(truth, 3, nodes), Extra: extra}})
	assert.ErrorContains(t, err, `covariate "forecast" has 400 rows`)
}

func TestAHistoryOnOtherNodesTeachesAShortPresent(t *testing.T) {
	const nodes = 6
	truth := weather(5, 40, nodes, 2, 0.95)
	task := stacked(t, method.Task{
		Graph: ring(t, nodes), Current: dropouts(5, truth, 0.15), HistoryGraph: ring(t, nodes+1), History: weather(6, 300, nodes+1, 2, 0.95),
	})
	fitted, a := fill(t, cheap, task)
	together, _ := score(a, task.Current, truth, nodes)
	alone, _ := score(firstAlone(t, task), task.Current, truth, nodes)
	assert.Less(t, together, 0.7*alone)
	assert.Equal(t, []string{"n6"}, fitted.Report().Removed)
}

// With more variables than a target takes helpers, it must choose the one that tells.
func TestTheRightHelperIsFoundAmongMany(t *testing.T) {
	const nodes, count = 4, 10
	pair := weather(7, 120, nodes, 2, 0.95)
	truth := kit.Map(weather(8, 120, nodes, count, 0), func(r, i int, v float64) float64 {
		if i < nodes || i >= nodes*(count-1) {
			return pair.At(r, i%nodes+nodes*min(1, i/nodes))
		}
		return v
	})
	task := stacked(t, method.Task{Graph: ring(t, nodes), Current: dropouts(7, truth, 0.1)})
	_, a := fill(t, cheap, task)
	together, _ := score(a, task.Current, truth, nodes)
	alone, _ := score(firstAlone(t, task), task.Current, truth, nodes)
	assert.Less(t, together, 0.7*alone)
}

func smallTask(tb testing.TB) method.Task {
	tb.Helper()
	current := kit.Blank(dropouts(9, weather(9, 80, 5, 2, 0.9), 0.15), func(_, i int) bool { return i == 6 })
	return stacked(tb, method.Task{Graph: ring(tb, 5), Current: current, Time: kit.Hours(0, 80)})
}

func TestAVariablesUnitAndTheThreadsChangeNothing(t *testing.T) {
	task := smallTask(t)
	_, want := fill(t, cheap, task)
	times := func(m mat.Matrix, factor float64) *mat.Dense {
		return kit.Map(m, func(_, i int, v float64) float64 { return v * math.Pow(factor, float64(i/5)) })
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	_, got := fill(t, cheap, task)
	assert.Equal(t, want, got)
	task.Current = times(task.Current, 1e-7)
	_, got = fill(t, cheap, task)
	assert.True(t, mat.EqualApprox(want.Mean, times(got.Mean, 1e7), 1e-5))
	assert.True(t, mat.EqualApprox(want.Std, times(got.Std, 1e7), 1e-5))
}

func TestItKeepsTheContract(t *testing.T) {
	require.NoError(t, methodtest.CheckWrapper(t.Context(), variables.Wrapper{}, baseline.NewRegistry(), smallTask(t)))
	require.NoError(t, methodtest.Check(t.Context(), variables.Wrapper{}.Wrap(cheap)))
}

func TestAwkwardTasksGiveUsableValuesOrAnError(t *testing.T) {
	fixture.Long(t)
	twice := func(m mat.Matrix) mat.Matrix {
		if m == nil {
			return nil
		}
		var both mat.Dense
		both.Augment(m, m)
		return &both
	}
	for _, c := range slices.Concat(kit.AwkwardValues(), kit.AwkwardSettings()) {
		task := c.Task()
		alone, err := cheap.Fit(t.Context(), task)
		if err == nil {
			_, err = alone.Recover(t.Context(), task.Current)
		}
		if err != nil || task.Degradation != nil {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			task.Current, task.History, task.HistoryObserved = twice(task.Current), twice(task.History), twice(task.HistoryObserved)
			fitted, _ := fill(t, cheap, stacked(t, task))
			assert.NoError(t, pipeline.Save(new(bytes.Buffer), fitted))
		})
	}
}

func TestBadTasksAreRefusedByName(t *testing.T) {
	task := method.Task{Graph: ring(t, 4), Current: weather(1, 10, 4, 2, 0)}
	_, err := variables.Stack(task, []string{"a", "a"})
	require.ErrorIs(t, err, method.ErrInvalidTask)
	_, err = variables.Stack(task, []string{"a", "b", "c"})
	require.ErrorContains(t, err, "8 columns where 12")
	task.Current = kit.Blank(task.Current, func(_, i int) bool { return i >= 4 })
	_, err = variables.Wrapper{}.Wrap(cheap).Fit(t.Context(), stacked(t, task))
	assert.ErrorContains(t, err, `variable "b"`)
}

// The first number of each kind of list is changed in turn. The decoder must refuse the result, or it must fill without a panic.
func TestADamagedSectionIsRefusedOrHarmless(t *testing.T) {
	fixture.Long(t)
	task := smallTask(t)
	fitted, _ := fill(t, baseline.Linear{}, task)
	storable, ok := method.Find[method.Storable](fitted)
	require.True(t, ok)
	section, err := storable.Store()
	require.NoError(t, err)
	require.Contains(t, string(section.Body), `"local"`)
	require.Contains(t, string(section.Body), `"donors"`)
	sound, refused, met := section.Body, 0, map[string]bool{}
	for _, at := range listStart.FindAllSubmatchIndex(sound, -1) {
		if key := string(sound[at[2]:at[3]]); !met[key] {
			met[key] = true
			for _, damage := range []string{"", "-1,", "99,", "1,1,"} {
				section.Body = slices.Concat(sound[:at[4]], []byte(damage), sound[at[5]:])
				if f, err := variables.Decode(section, 10); err != nil {
					refused++
				} else {
					assert.NotPanics(t, func() { _, _ = f.Fill(t.Context(), method.Query{Rows: task.Rows()}) }, key)
				}
			}
		}
	}
	assert.Greater(t, refused, len(met))
}

// listStart matches a list's name and its first number.
var listStart = regexp.MustCompile(`"(\w+)":\[+([-+.e\d]+,)`)

// BenchmarkSixVariables fills 300 nodes by 6 variables by 2,000 rows with auto. Its memory is all that the process took from the system.
func BenchmarkSixVariables(b *testing.B) {
	nodes, rows := 300, 2000
	if testing.Short() {
		nodes, rows = 10, 200
	}
	auto, err := pipeline.Auto().Build()
	require.NoError(b, err)
	task := stacked(b, method.Task{Graph: ring(b, nodes), Current: dropouts(1, weather(1, rows, nodes, 6, 0.5), 0.2)})
	for b.Loop() {
		fill(b, auto, task)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/(1<<20), "peak-MiB")
}
