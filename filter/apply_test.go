package filter_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/solver"
)

type application interface {
	On(context.Context, *gsp.Graph, filter.Response) (*filter.Operator, error)
}

func applied(t *testing.T, how application, g *gsp.Graph, f filter.Response, x mat.Matrix) *mat.Dense {
	t.Helper()
	o, err := how.On(t.Context(), g, f)
	require.NoError(t, err)
	y, err := o.Apply(t.Context(), x)
	require.NoError(t, err)
	return y
}

func distanceBetween(a, b mat.Matrix) float64 {
	var gap mat.Dense
	gap.Sub(a, b)
	return mat.Norm(&gap, 2)
}

func TestExactApplicationSolvesTheDefiningSystem(t *testing.T) {
	v := fixture.Graph(t)
	y := applied(t, filter.Exact{}, v.Graph, filter.ResponseFunc(func(f float64) float64 { return 1 / (1 + f) }), v.Signals.Dense)
	var back mat.Dense
	back.Mul(y, v.Graph.Laplacian())
	back.Add(&back, y)
	assert.Less(t, distanceBetween(&back, v.Signals), 1e-10)
}

func TestChebyshevKeepsItsStatedError(t *testing.T) {
	v := fixture.Graph(t)
	split, err := gsp.NewGraph([]string{"alone"}, append(v.Graph.Edges(), gsp.Edge{Source: "a", Target: "b", Weight: 2}))
	require.NoError(t, err)
	x := mat.NewDense(11, split.Len(), nil)
	random.Normals(x.RawMatrix().Data, rand.New(rand.NewPCG(1, 2)))
	for name, c := range map[string]struct {
		f         filter.ResponseFunc // each peaks at 1 or below
		tolerance float64
	}{
		"constant": {func(float64) float64 { return -1 }, 1e-12},
		"zero":     {func(float64) float64 { return 0 }, 1e-12},
		"heat":     {func(f float64) float64 { return math.Exp(-2 * f) }, 1e-11},
		"loose":    {func(f float64) float64 { return math.Cos(3 * f) }, 1e-2},
		"kink":     {func(f float64) float64 { return max(1-f, 0.1) }, 1e-3},
		"no mean":  {func(f float64) float64 { return min(math.Ceil(f), 1) / (1 + f) }, 1e-9},
	} {
		for _, g := range []*gsp.Graph{split, split.WithLaplacian(gsp.Normalised)} {
			got := applied(t, filter.Chebyshev{Tolerance: c.tolerance}, g, c.f, x)
			assert.LessOrEqual(t, distanceBetween(got, applied(t, filter.Exact{}, g, c.f, x)), c.tolerance*mat.Norm(x, 2), name)
		}
	}
}

func fittedToVectors(t *testing.T, family filter.GraphFilter, v fixture.GraphVectors, stretch float64) filter.Response {
	t.Helper()
	var target filter.Target
	for k, p := range v.Periodogram {
		target.Frequencies = append(target.Frequencies, stretch*max(v.Eigenvalues[k], 0))
		target.Amplitudes = append(target.Amplitudes, math.Sqrt(p))
	}
	f, err := family.Fit(t.Context(), target, solver.ActiveSet{})
	require.NoError(t, err)
	return f
}

func TestFittedResponsesApplyAlikeEveryWay(t *testing.T) {
	v := fixture.Graph(t)
	for _, family := range []filter.GraphFilter{filter.ARMA{}, filter.Polynomial{}} {
		for _, stretch := range []float64{1, 1.5} {
			f := fittedToVectors(t, family, v, stretch)
			want := applied(t, filter.Exact{}, v.Graph, f, v.Signals.Dense)
			for _, how := range []application{filter.SparseSolve{}, filter.Chebyshev{Tolerance: 1e-10}} {
				got := applied(t, how, v.Graph, f, v.Signals.Dense)
				assert.Less(t, distanceBetween(got, want), 1e-8*mat.Norm(want, 2), "%v by %T", f, how)
			}
		}
	}
}

func TestApplicationReportsWhatIsWrong(t *testing.T) {
	v := fixture.Graph(t)
	heat, arma := filter.ResponseFunc(func(f float64) float64 { return math.Exp(-f) }), fittedToVectors(t, filter.ARMA{}, v, 1)
	pole := filter.ResponseFunc(func(f float64) float64 { return 1 / f })
	step := filter.ResponseFunc(func(f float64) float64 { return min(math.Floor(f), 1) })
	holed := mat.DenseCopyOf(v.Signals)
	holed.Set(1, 2, math.NaN())
	for name, c := range map[string]struct {
		how     application
		f       filter.Response
		signals mat.Matrix
		want    error
	}{
		"nil response":  {filter.Chebyshev{}, nil, v.Signals, filter.ErrInvalidResponse},
		"pole":          {filter.Chebyshev{}, pole, v.Signals, filter.ErrInvalidResponse},
		"exact pole":    {filter.Exact{}, pole, v.Signals, filter.ErrInvalidResponse},
		"step":          {filter.Chebyshev{}, step, v.Signals, filter.ErrTooRough},
		"tolerance":     {filter.Chebyshev{Tolerance: math.NaN()}, heat, v.Signals, filter.ErrInvalidSetting},
		"gap":           {filter.Chebyshev{}, heat, holed, gsp.ErrIncomplete},
		"size":          {filter.Exact{}, heat, mat.NewDense(1, 2, nil), gsp.ErrSize},
		"no signals":    {filter.Chebyshev{}, heat, nil, gsp.ErrSize},
		"not rational":  {filter.SparseSolve{}, heat, v.Signals, filter.ErrInvalidResponse},
		"short range":   {filter.SparseSolve{}, fittedToVectors(t, filter.ARMA{}, v, 0.5), v.Signals, filter.ErrInvalidResponse},
		"one iteration": {filter.SparseSolve{MaxIterations: 1}, arma, v.Signals, filter.ErrNotConverged},
	} {
		o, err := c.how.On(t.Context(), v.Graph, c.f)
		if err == nil {
			_, err = o.Apply(t.Context(), c.signals)
		}
		require.ErrorIs(t, err, c.want, name)
	}
	_, err := filter.Apply(t.Context(), nil, heat, v.Signals)
	require.ErrorIs(t, err, gsp.ErrInvalidGraph)
}

// Heat spreads from one end of a path.
func ExampleApply() {
	g, err := gsp.NewGraph(nil, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	heat := filter.ResponseFunc(func(frequency float64) float64 { return math.Exp(-frequency) })
	spread, err := filter.Apply(context.Background(), g, heat, mat.NewDense(1, 3, []float64{1, 0, 0}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", spread.RawRowView(0))
	// Output: [0.53 0.32 0.16]
}

func BenchmarkChebyshev(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	network, err := graphgen.Sensor{}.Generate(b.Context(), 100_000, rng)
	require.NoError(b, err)
	o, err := filter.Chebyshev{Tolerance: 1e-8}.On(b.Context(), network.Graph, filter.ResponseFunc(func(f float64) float64 { return 1 / (1 + f) }))
	require.NoError(b, err)
	x := mat.NewDense(16, network.Graph.Len(), nil)
	random.Normals(x.RawMatrix().Data, rng)
	for b.Loop() {
		_, err := o.Apply(b.Context(), x)
		require.NoError(b, err)
	}
	b.ReportMetric(float64(o.Degree()), "degree")
}
