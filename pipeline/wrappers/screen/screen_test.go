package screen_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// weather makes up hourly temperatures with a deviation of about 3, to a tenth of a degree, of which a tenth are missing.
func weather(seed uint64, rows, nodes int) *mat.Dense {
	rng := rand.New(rand.NewPCG(seed, 1))
	values, shared, local := mat.NewDense(rows, nodes, nil), 0.0, make([]float64, nodes)
	for r := range rows {
		shared = 0.95*shared + 0.5*rng.NormFloat64()
		for i := range local {
			local[i] = 0.8*local[i] + 0.2*rng.NormFloat64()
			v := 12 + float64(i%3) + 3.5*math.Sin(float64(r)*math.Pi/12+0.1*float64(i%4)) + shared + local[i]
			if values.Set(r, i, math.Round(10*v)/10); rng.Float64() < 0.1 {
				values.Set(r, i, math.NaN())
			}
		}
	}
	return values
}

func taskOf(t testing.TB, values *mat.Dense) method.Task {
	t.Helper()
	_, nodes := values.Dims()
	ids, links := make([]string, nodes), make([]gsp.Link, nodes-1)
	for i := range ids {
		if ids[i] = "n" + strconv.Itoa(i); i > 0 {
			links[i-1] = gsp.Link{From: i - 1, To: i, Weight: 1}
		}
	}
	g, err := gsp.NewIndexedGraph(ids, links)
	require.NoError(t, err)
	return method.Task{Graph: g, Current: values}
}

func fit(t testing.TB, task method.Task) method.Model {
	t.Helper()
	m, err := screen.Wrapper{}.Wrap(baseline.Mean{}).Fit(t.Context(), task)
	require.NoError(t, err)
	return m
}

func ask(t testing.TB, m method.Model, rows method.Rows) method.Answer {
	t.Helper()
	a, err := method.Fill(t.Context(), m, method.Query{Rows: rows})
	require.NoError(t, err)
	require.NotNil(t, a.Flags)
	return a
}

func flagsOf(t testing.TB, task method.Task) *method.Flags {
	t.Helper()
	return ask(t, fit(t, task), task.Rows()).Flags
}

// fault changes a node's readings from one row up to another.
type fault struct {
	node, first, end int
	change           func(v float64, step int) float64
}

func (f fault) plant(values *mat.Dense) *mat.Dense {
	for r := f.first; r < f.end; r++ {
		v := values.At(r, f.node)
		if f.end == f.first+1 && math.IsNaN(v) {
			v = 12
		}
		if !math.IsNaN(v) {
			values.Set(r, f.node, f.change(v, r-f.first))
		}
	}
	return values
}

// found returns the share of the fault's readings that have a name, and takes them out of the flags.
func (f fault) found(values *mat.Dense, flags *method.Flags, name method.Fault) float64 {
	var named, all float64
	for r := f.first; r < f.end; r++ {
		if !math.IsNaN(values.At(r, f.node)) {
			all++
		}
		if flags.At(r, f.node) == name {
			named++
		}
		flags.Set(r, f.node, method.Sound)
	}
	return named / all
}

func plus(size float64) func(float64, int) float64 {
	return func(v float64, _ int) float64 { return v + size }
}
func times(factor float64) func(float64, int) float64 {
	return func(v float64, _ int) float64 { return v * factor }
}
func always(value float64) func(float64, int) float64 {
	return func(float64, int) float64 { return value }
}

// foldNoter is a method that notes the folds that it would draw.
type foldNoter struct{ folds *[][]method.Cell }

func (n foldNoter) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	j, err := job.OpenMeasured(ctx, task)
	if err != nil {
		return nil, err
	}
	*n.folds = j.HoldOut(3)
	return baseline.Mean{}.Fit(ctx, task)
}

func TestTheFoldsAreThoseWithoutAScreenLessTheSuspects(t *testing.T) {
	stuck := fault{1, 100, 160, always(11.3)}
	task := taskOf(t, stuck.plant(weather(1, 300, 6)))
	var plain, screened [][]method.Cell
	_, err := foldNoter{&plain}.Fit(t.Context(), task)
	require.NoError(t, err)
	m, err := screen.Wrapper{}.Wrap(foldNoter{&screened}).Fit(t.Context(), task)
	require.NoError(t, err)
	require.NotEqual(t, plain, screened)
	flags := ask(t, m, task.Rows()).Flags
	for k := range plain {
		plain[k] = slices.DeleteFunc(plain[k], func(c method.Cell) bool { return flags.At(c.Row, c.Column) != method.Sound })
	}
	assert.Equal(t, plain, screened)

	rows := task.Rows()
	rows.Extra = &method.Extra{Suspects: flags}
	assert.Equal(t, method.Stuck, rows.Select([]int{0, 130}, []int{1}).Extra.Suspects.At(1, 0))
	rows.Extra = &method.Extra{Suspects: method.NewFlags(2, 2)}
	assert.Nil(t, rows.Select([]int{0, 130}, []int{1}).Extra)
}

func TestAFainterFaultIsFoundWhereClearOnesAreCommon(t *testing.T) {
	faintest := func(others int) (size float64) {
		for size = 0.5; size < 10; size += 0.25 {
			values, faint := weather(1, 400, 12), fault{0, 300, 330, func(v float64, step int) float64 { return v + size*float64(step)/30 }}
			for k := range others {
				fault{1 + 2*k, 20 + 50*k, 45 + 50*k, plus(9)}.plant(values)
			}
			flags := flagsOf(t, taskOf(t, faint.plant(values)))
			if flags.At(327, 0) != method.Sound || flags.At(328, 0) != method.Sound {
				break
			}
		}
		return size
	}
	alone := faintest(0)
	assert.Less(t, faintest(4), 0.8*alone)
	assert.InEpsilon(t, alone, faintest(2), 0.15, "two faults are no habit")
}

func TestEachFaultIsNamedAndNoNeighbourBlamed(t *testing.T) {
	for name, c := range map[string]struct {
		fault
		want method.Fault
	}{
		"spike":              {fault{1, 100, 101, plus(8)}, method.Spike},
		"burst":              {fault{1, 100, 103, func(v float64, step int) float64 { return v + []float64{9, 20, 12}[step] }}, method.Spike},
		"stuck":              {fault{1, 100, 120, always(11.3)}, method.Stuck},
		"dead":               {fault{1, 100, 190, always(0)}, method.Stuck},
		"offset":             {fault{1, 100, 130, plus(-6)}, method.Offset},
		"long offset":        {fault{1, 100, 190, plus(7)}, method.Offset},
		"drift":              {fault{1, 100, 160, func(v float64, step int) float64 { return v + 0.15*float64(step) }}, method.Drift},
		"gain":               {fault{1, 100, 130, times(0.1)}, method.Gain},
		"unit until the end": {fault{1, 190, 300, times(1000)}, method.Gain},
		"code":               {fault{1, 20, 200, always(-9999)}, method.OutOfBounds},
	} {
		for _, nodes := range []int{3, 10} {
			values := c.plant(weather(uint64(nodes), 300, nodes))
			flags := flagsOf(t, taskOf(t, values))
			assert.Greater(t, c.found(values, flags, c.want), 0.8, "%s at %d nodes", name, nodes)
			assert.LessOrEqual(t, len(flags.Suspects()), 2, "%s at %d nodes", name, nodes)
		}
	}
}

func TestFaultsDoNotHideOneAnother(t *testing.T) {
	faults := []fault{{0, 100, 140, times(10)}, {1, 115, 116, plus(7)}, {1, 117, 118, plus(-7)}, {2, 115, 116, plus(-9)}, {3, 110, 150, plus(6)}}
	values := weather(1, 300, 8)
	for _, f := range faults {
		f.plant(values)
	}
	flags := flagsOf(t, taskOf(t, values))
	for k, f := range faults {
		want := []method.Fault{method.Gain, method.Spike, method.Spike, method.Spike, method.Offset}[k]
		assert.Greater(t, f.found(values, flags, want), 0.9, "fault %d", k)
	}
	assert.Empty(t, flags.Suspects())
}

func TestWhatIsRealStays(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	wet, totals := make([]float64, 400), make([]float64, 6)
	for r := range wet {
		if r%130 > 60 && rng.Float64() < 0.5 {
			wet[r] = rng.ExpFloat64()
		}
	}
	for name, signal := range map[string]func(r, i int, v float64) float64{
		"weather":  func(_, _ int, v float64) float64 { return v },
		"storm":    func(r, i int, v float64) float64 { return v + (15+3*float64(i))*math.Exp(-math.Pow(float64(r-200), 2)) },
		"rain":     func(r, _ int, _ float64) float64 { return math.Round(10*wet[r]*(0.5+rng.Float64())) / 10 },
		"solar":    func(r, _ int, v float64) float64 { return max(0, math.Sin(float64(r)*math.Pi/80)) * (500 + 10*v) },
		"rounding": func(r, i int, v float64) float64 { return math.Round(3*math.Sin(float64(r+9*i)/40) + v/100) },
		"constant": func(_, i int, v float64) float64 { return v * float64(i%2) },
		"meters": func(r, i int, v float64) float64 {
			totals[i] += math.Max(0, v-10)
			if r == 100+40*i {
				totals[i] = 0
			}
			return totals[i]
		},
		"directions": func(_, i int, v float64) float64 { return math.Mod(8*v+220+float64(i), 360) },
		"switch": func(r, i int, v float64) float64 {
			return v + float64(min(1, r/330))*[]float64{9, -12, 0, 0, 0, 0}[i]
		},
		"power cut": func(r, i int, v float64) float64 {
			if i < 2 && r >= 200 && r < 220 {
				return 0
			}
			return v
		},
	} {
		values := weather(2, 400, 6)
		values.Apply(func(r, i int, v float64) float64 {
			if math.IsNaN(v) {
				return v
			}
			return signal(r, i, v)
		}, values)
		flags := flagsOf(t, taskOf(t, values))
		assert.Empty(t, flags.Suspects(), "%s: %v", name, screen.Summarise(flags, taskOf(t, values).Graph.Nodes()))
	}
}

func TestSoundTablesOfAnySizeAndOrderGetNoFlags(t *testing.T) {
	for seed, size := range [][2]int{{1, 4}, {2, 1}, {9, 2}, {24, 3}, {30, 1}, {40, 30}, {100, 2}, {30, 450}} {
		for _, unordered := range []bool{false, true} {
			task := taskOf(t, weather(uint64(seed), size[0], size[1]))
			task.Unordered = unordered
			assert.Empty(t, flagsOf(t, task).Suspects(), "%v, unordered %v", size, unordered)
		}
	}
}

func TestNoNegativeAmountIsLeftAmongFaultyOnes(t *testing.T) {
	values := weather(9, 300, 6)
	values.Apply(func(_, _ int, v float64) float64 { return math.Exp(v / 4) }, values)
	slight := fault{0, 18, 19, always(-0.01)}
	assert.Zero(t, slight.found(values, flagsOf(t, taskOf(t, slight.plant(values))), method.OutOfBounds), "alone it proves nothing")
	for k := range 5 {
		fault{k, 50 + 40*k, 51 + 40*k, always(-100 - float64(k))}.plant(values)
	}
	assert.Equal(t, 1.0, slight.found(values, flagsOf(t, taskOf(t, values)), method.OutOfBounds))
}

func TestRowsInNoOrderHaveSpikesButNoRuns(t *testing.T) {
	spike := fault{1, 50, 51, plus(9)}
	task := taskOf(t, spike.plant(weather(4, 200, 6)))
	task.Unordered = true
	assert.Equal(t, []method.Cell{{Row: 50, Column: 1}}, flagsOf(t, task).Suspects())
}

func TestAShiftIsBelievedWhereTheGraphWasSwitched(t *testing.T) {
	task := taskOf(t, fault{1, 100, 130, plus(7)}.plant(weather(4, 300, 6)))
	assert.NotEmpty(t, flagsOf(t, task).Suspects())
	task.Extra = &method.Extra{Changes: []method.Change{{Row: 100, Edge: gsp.Edge{Source: "n0", Target: "n1"}}}}
	assert.Empty(t, flagsOf(t, task).Suspects())
}

func TestFaultsOfBothPeriodsAreAsGoodAsGaps(t *testing.T) {
	task := taskOf(t, fault{0, 5, 6, always(850)}.plant(weather(5, 12, 5)))
	task.History = fault{2, 40, 70, times(10)}.plant(weather(6, 200, 5))
	m := fit(t, task)
	assert.Contains(t, m.Report().Choices[0].Detail, `at "n2"`)

	blanked := taskOf(t, fault{0, 5, 6, always(math.NaN())}.plant(weather(5, 12, 5)))
	blanked.History = fault{2, 40, 70, always(math.NaN())}.plant(weather(6, 200, 5))
	plain, err := baseline.Mean{}.Fit(t.Context(), blanked)
	require.NoError(t, err)
	want, err := plain.Recover(t.Context(), blanked.Current)
	require.NoError(t, err)
	assert.Equal(t, want, ask(t, m, task.Rows()).Mean)
	assert.Equal(t, 850.0, task.Current.At(5, 0))
}

func TestAStoredModelScreensOneRow(t *testing.T) {
	task := taskOf(t, weather(7, 300, 6))
	var file bytes.Buffer
	require.NoError(t, model.Save(&file, fit(t, task)))
	m, err := pipeline.NewRegistry().Load(&file)
	require.NoError(t, err)
	row := method.Rows{Values: mat.NewDense(1, 6, []float64{12, 13, 24, 12, math.NaN(), 14})}
	assert.Equal(t, []method.Cell{{Column: 2}}, ask(t, m, row).Flags.Suspects())

	a, err := m.Fill(t.Context(), method.Query{Rows: row, Unscreened: true})
	require.NoError(t, err)
	assert.Nil(t, a.Flags)
}

func TestALargeNetworkIsExaminedWhereItLooksWrong(t *testing.T) {
	values := weather(8, 40, 5001)
	spike, stuck := fault{77, 20, 21, plus(25)}, fault{4000, 10, 25, always(11.3)}
	task := taskOf(t, stuck.plant(spike.plant(values)))
	var file bytes.Buffer
	require.NoError(t, model.Save(&file, fit(t, task)))
	m, err := pipeline.NewRegistry().Load(&file)
	require.NoError(t, err)
	code := fault{1234, 5, 6, always(-9999)}
	code.plant(values)
	flags := ask(t, m, task.Rows()).Flags
	assert.Equal(t, []float64{1, 1, 1},
		[]float64{spike.found(values, flags, method.Spike), stuck.found(values, flags, method.Stuck), code.found(values, flags, method.OutOfBounds)})
	assert.Empty(t, flags.Suspects())
}

func TestDamagedSectionsAreRefused(t *testing.T) {
	inner := []method.Model{fit(t, taskOf(t, weather(1, 5, 1)))}
	for _, body := range []string{
		``, `{"unit":0}`, `{"unit":1,"persistence":1}`, `{"unit":1,"level":{"weights":[1]}}`,
		`{"unit":1,"neighbours":[1]}`, `{"unit":1}],"limits":[[0,1]],"watched":[3`,
	} {
		_, err := screen.Decode(method.Section{Body: json.RawMessage(`{"sensors":[` + body + `]}`), Models: inner}, 1)
		assert.Error(t, err, body)
	}
}

func TestTheContract(t *testing.T) {
	faulty := taskOf(t, fault{1, 30, 31, always(850)}.plant(weather(1, 60, 4)))
	assert.NoError(t, methodtest.CheckWrapper(t.Context(), screen.Wrapper{}, pipeline.NewRegistry(), faulty))
	assert.NoError(t, methodtest.Check(t.Context(), screen.Wrapper{}.Wrap(baseline.Mean{})))
}

func TestExtremeScalesCanBeStored(t *testing.T) {
	for _, unit := range []float64{1e-200, 1e100} {
		values := fault{1, 50, 51, plus(9)}.plant(weather(4, 100, 4))
		values.Scale(unit, values)
		task := taskOf(t, values)
		m := fit(t, task)
		assert.Equal(t, []method.Cell{{Row: 50, Column: 1}}, ask(t, m, task.Rows()).Flags.Suspects(), unit)
		assert.NoError(t, model.Save(new(bytes.Buffer), m), unit)
	}
}

func ExampleSummarise() {
	flags := method.NewFlags(3, 2)
	flags.Set(0, 0, method.Spike)
	flags.Set(1, 1, method.Stuck)
	flags.Set(2, 1, method.Stuck)
	fmt.Println(screen.Summarise(flags, []string{"gate", "pond"}))
	// Output: 3 suspect readings (2 stuck, 1 spike): 2 at "pond", 1 at "gate"
}

func BenchmarkScreen(b *testing.B) {
	for _, size := range [][2]int{{1000, 40}, {100, 2000}, {70, 100000}} {
		task := taskOf(b, weather(1, size[0], size[1]))
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				flagsOf(b, task)
			}
		})
	}
}
