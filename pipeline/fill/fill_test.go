package fill_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// readings returns a task on a path of four nodes, in which every seventh cell is a gap.
func readings(t *testing.T, value func(r, i int) float64) (task method.Task, truth *mat.Dense) {
	t.Helper()
	graph, err := gsp.NewGraph(nil, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}, {Source: "c", Target: "d", Weight: 1}})
	require.NoError(t, err)
	truth = kit.Map(mat.NewDense(60, 4, nil), func(r, i int, _ float64) float64 { return value(r, i) })
	return method.Task{Graph: graph, Current: kit.Blank(truth, func(r, i int) bool { return (4*r+i)%7 == 5 })}, truth
}

func TestObservedValuesStayUnlessDenoised(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	task, truth := readings(t, func(r, _ int) float64 { return math.Sin(float64(r)) + 0.1*rng.NormFloat64() })
	o := fill.Options{Method: baseline.Tikhonov{Strength: 1}, Std: true}
	result, err := fill.Gaps(t.Context(), task, o)
	require.NoError(t, err)
	assert.Equal(t, truth.At(0, 0), result.Values.At(0, 0))
	assert.InDelta(t, truth.At(1, 1), result.Values.At(1, 1), 0.4)
	assert.Positive(t, result.Std.At(1, 1))
	assert.Equal(t, 34, result.Account.Missing)

	o.Denoise = true
	denoised, err := fill.Apply(t.Context(), result.Model, task.Rows(), o)
	require.NoError(t, err)
	assert.NotEqual(t, truth.At(0, 0), denoised.Values.At(0, 0))
	assert.Equal(t, result.Values.At(1, 1), denoised.Values.At(1, 1))

	_, err = pipeline.Move(t.Context(), result.Model, task, nil)
	assert.NoError(t, err, "any method's model can be moved")
}

func TestAutoFindsMetersHoweverItIsSpelt(t *testing.T) {
	task, truth := readings(t, func(r, i int) float64 { return float64((r+10*i)%70*(5+i)) + math.Sin(float64(r)) + 1 })
	spelt, err := baseline.NewRegistry().Method("auto:loss=squared")
	require.NoError(t, err)
	byDefault, err := fill.Gaps(t.Context(), task, fill.Options{})
	require.NoError(t, err)
	assert.Equal(t, quantity.Counter, quantity.Of(byDefault.Model))
	assert.InDelta(t, truth.At(1, 1), byDefault.Values.At(1, 1), 1)
	m, err := spelt.Fit(t.Context(), task)
	require.NoError(t, err)
	assert.Equal(t, quantity.Counter, quantity.Of(m))

	other, err := fill.Fit(t.Context(), task, fill.Options{Method: baseline.Linear{}})
	require.NoError(t, err)
	assert.Contains(t, strings.Join(other.Report().Warnings, "\n"), "give --quantity counter")
	levels, err := fill.Fit(t.Context(), task, fill.Options{Method: spelt, Quantity: new(quantity.Level)})
	require.NoError(t, err)
	assert.Equal(t, quantity.Level, quantity.Of(levels))
}

func TestTheExpectedErrorIsThatOfAllTheGaps(t *testing.T) {
	nan := math.NaN()
	values := mat.NewDense(2, 4, []float64{1, nan, nan, nan, nan, nan, nan, nan})
	report := method.Report{ExpectedError: 1, UnseenError: 3, Unseen: []string{"c", "d"}}
	assert.InDelta(t, math.Sqrt((3*1+4*9)/7.0), fill.AccountOf(report, values, nil).ExpectedError, 1e-12)
	assert.InDelta(t, math.Sqrt((3*1+2*9)/5.0), fill.AccountOf(report, values, []string{"d"}).ExpectedError, 1e-12)
}
