package ratio

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

func plainDistances(rows, centres mat.Matrix) *mat.Dense {
	n, _ := rows.Dims()
	size, _ := centres.Dims()
	d := mat.NewDense(n, size, nil)
	d.Apply(func(i, l int, _ float64) float64 {
		return floats.Distance(mat.Row(nil, i, rows), mat.Row(nil, l, centres), 2)
	}, d)
	return d
}

func plainKernels(rows, centres mat.Matrix, width float64) *mat.Dense {
	return mapped(plainDistances(rows, centres), func(_ int, d float64) float64 { return math.Exp(-d * d / (2 * width * width)) })
}

// plainMoments returns the means of k·k' and of k over the rows that count.
func plainMoments(kernels *mat.Dense, counts func(row, rows int) bool) (*mat.SymDense, *mat.VecDense) {
	rows, size := kernels.Dims()
	gram, mean, n := mat.NewSymDense(size, nil), mat.NewVecDense(size, nil), 0.0
	for i := range rows {
		if counts(i, rows) {
			gram.SymRankOne(gram, 1, kernels.RowView(i))
			mean.AddVec(mean, kernels.RowView(i))
			n++
		}
	}
	gram.ScaleSym(1/n, gram)
	mean.ScaleVec(1/n, mean)
	return gram, mean
}

func everyRow(_, _ int) bool { return true }

// plainLoss is the least-squares loss, written out.
type plainLoss struct {
	historical, current *mat.Dense
	alpha               float64
}

func (p plainLoss) over(counts func(row, rows int) bool) (*mat.Dense, *mat.VecDense) {
	historical, _ := plainMoments(p.historical, counts)
	current, mean := plainMoments(p.current, counts)
	var gram mat.Dense
	gram.Apply(func(i, j int, v float64) float64 { return (1-p.alpha)*v + p.alpha*current.At(i, j) }, historical)
	return &gram, mean
}

func (p plainLoss) clipped(t *testing.T, ridge float64, counts func(row, rows int) bool) *mat.VecDense {
	gram, mean := p.over(counts)
	for l := range mean.Len() {
		gram.Set(l, l, gram.At(l, l)+ridge)
	}
	var theta mat.VecDense
	require.NoError(t, theta.SolveVec(gram, mean))
	for l := range theta.Len() {
		theta.SetVec(l, max(theta.AtVec(l), 0))
	}
	return &theta
}

// plainSearch returns the ratios at the historical rows under the best width and ridge.
func plainSearch(t *testing.T, s Samples, centres mat.Matrix, alpha float64, folds int, held func(fold, row, rows int) bool) []float64 {
	distances := plainDistances(s.Current, centres).RawMatrix().Data
	slices.Sort(distances)
	middle := distances[len(distances)/2]
	least, ratios := math.Inf(1), &mat.VecDense{}
	for _, factor := range []float64{0.25, 0.35, 0.5, 1, 2} {
		p := plainLoss{plainKernels(s.Historical, centres, factor*middle), plainKernels(s.Current, centres, factor*middle), alpha}
		for _, ridge := range []float64{1e-3, 1e-2, 0.1, 1} {
			score := 0.0
			for f := range folds {
				theta := p.clipped(t, ridge, func(i, n int) bool { return !held(f, i, n) })
				gram, mean := p.over(func(i, n int) bool { return held(f, i, n) })
				score += mat.Inner(theta, gram, theta)/2 - mat.Dot(mean, theta)
			}
			if score < least {
				least = score
				ratios.MulVec(p.historical, p.clipped(t, ridge, everyRow))
			}
		}
	}
	return ratios.RawVector().Data
}

func TestSelectionMatchesBruteForce(t *testing.T) {
	inRun := func(f, i, n int) bool { return i >= f*n/5 && i < (f+1)*n/5 }
	for seed := range uint64(4) {
		s, centres := shifted(seed, 433, 31, 1+2*int(seed), 1), draw(99, 11, 1+2*int(seed), 0.3, 1)
		for _, c := range []struct {
			e    RatioEstimator
			want []float64
		}{
			{ULSIF{FixedCentres: centres}, plainSearch(t, s, centres, 0, 5, inRun)},
			{RuLSIF{FixedCentres: centres, Alpha: 0.3}, plainSearch(t, s, centres, 0.3, 5, inRun)},
		} {
			assert.InDeltaSlice(t, c.want, ratiosAt(t, fit(t, c.e, s), s.Historical), 1e-8, "%T", c.e)
		}
		s = shifted(seed, 40, 21, 1+2*int(seed), 1)
		want := plainSearch(t, s, centres, 0, 21, func(f, i, _ int) bool { return i == f })
		assert.InDeltaSlice(t, want, ratiosAt(t, fit(t, ULSIF{FixedCentres: centres, LeaveOneOut: true}, s), s.Historical), 1e-8)
	}
}

func TestLSIFMeetsItsOptimalityConditionsWithEverySolver(t *testing.T) {
	const width, ridge, sparsity = 0.8, 0.01, 0.1
	s, centres := shifted(1, 80, 40, 2, 1), draw(9, 15, 2, 0.5, 1)
	gram, mean := plainLoss{plainKernels(s.Historical, centres, width), plainKernels(s.Current, centres, width), 0}.over(everyRow)
	for _, qp := range []solver.QPSolver{nil, solver.ADMM{}, solver.ProjectedGradient{}, solver.InteriorPoint{}} {
		r := fit(t, LSIF{Solver: qp, FixedCentres: centres, Width: width, Ridge: ridge, Sparsity: sparsity}, s).(*mixture)
		theta := mat.NewVecDense(15, nil)
		for l, v := range r.logTheta {
			theta.SetVec(l, math.Exp(v))
		}
		assert.Contains(t, theta.RawVector().Data, 0.0, "some constraint should bind")
		for l, v := range theta.RawVector().Data {
			slope := mat.Dot(gram.RowView(l), theta) + ridge*v - mean.AtVec(l) + sparsity*mat.Max(mean)
			assert.InDelta(t, 0, min(slope, v), 1e-6, "%T, kernel %d", qp, l)
		}
	}
}

func TestKLIEPMeetsItsOptimalityConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSamples(t)
		_, columns := s.Current.Dims()
		centres, width := draw(9, 8, columns, 0.5, 1), rapid.Float64Range(0.5, 5).Draw(t, "width")
		r := fit(t, KLIEP{FixedCentres: centres, Width: width}, s)
		require.InDelta(t, 1, stat.Mean(ratiosAt(t, r, s.Historical), nil), 1e-9)
		// No kernel's pull on the mean log ratio exceeds its cost in the constraint.
		atCurrent, historical, current := ratiosAt(t, r, s.Current), plainKernels(s.Historical, centres, width), plainKernels(s.Current, centres, width)
		for l := range 8 {
			pull := stat.Mean(floats.DivTo(make([]float64, len(atCurrent)), mat.Col(nil, l, current), atCurrent), nil)
			require.LessOrEqual(t, pull, (1+1e-8)*stat.Mean(mat.Col(nil, l, historical), nil))
		}
	})
}

func TestKMMMatchesKernelMeans(t *testing.T) {
	s, centres := shifted(1, 400, 300, 2, 0.7), draw(9, 6, 2, 0.5, 1)
	weights := ratiosAt(t, fit(t, KMM{FixedCentres: centres, Width: 1, Ridge: 1e-8}, s), s.Historical)
	assert.InDelta(t, 1, stat.Mean(weights, nil), 1e-12)
	historical, current := plainKernels(s.Historical, centres, 1), plainKernels(s.Current, centres, 1)
	for l := range 6 {
		assert.InDelta(t, stat.Mean(mat.Col(nil, l, current), nil), stat.Mean(mat.Col(nil, l, historical), weights), 1e-6)
	}
}

func TestKMMDoesNotRunAwayBeyondTheHistory(t *testing.T) {
	s := shifted(1, 200, 100, 1, 2)
	r := fit(t, KMM{Ridge: 1e-6}, s)
	assert.InDelta(t, floats.Max(logRatiosAt(t, r, s.Historical)), floats.Max(logRatiosAt(t, r, s.Current)), 1e-6)
}

func TestLogisticMeetsItsScoreEquations(t *testing.T) {
	s := shifted(1, 400, 150, 2, 1)
	r := fit(t, Logistic{Terms: Products, Ridge: 1e-12}, s)
	mistaken := func(m mat.Matrix, sign float64, p, q int) (sum float64) {
		values := logRatiosAt(t, r, m)
		for i, v := range values {
			sum += math.Pow(m.At(i, 0), float64(p)) * math.Pow(m.At(i, 1), float64(q)) / (1 + math.Exp(sign*v))
		}
		return sum / float64(len(values))
	}
	for p := range 3 {
		for q := range 3 - p {
			assert.InDelta(t, mistaken(s.Historical, -1, p, q), mistaken(s.Current, 1, p, q), 1e-8, "x^%d y^%d", p, q)
		}
	}
}

func TestLogisticChoosesTheTermsThatTheChangeNeeds(t *testing.T) {
	history := draw(1, 600, 3, 0, 1)
	correlated := draw(2, 600, 3, 0, 1)
	correlated.Apply(func(i, j int, v float64) float64 { return []float64{v, 0.6*v + 0.8*correlated.At(i, 0), v}[j] }, correlated)
	assert.Contains(t, fmt.Sprint(fit(t, Logistic{}, Samples{history, correlated})), "products")
	assert.NotContains(t, fmt.Sprint(fit(t, Logistic{}, Samples{history, draw(2, 600, 3, 0, 0.6)})), "linear")
}

func TestGaussianFromMomentsIsTheRatioOfTheDensities(t *testing.T) {
	historical := &Moments{Mean: []float64{1, -2}, Covariance: mat.NewSymDense(2, []float64{2, 0.5, 0, 1})}
	current := &Moments{Mean: []float64{0, 1}, Covariance: mat.NewSymDense(2, []float64{1, -0.3, 0, 3})}
	p, _ := distmv.NewNormal(historical.Mean, historical.Covariance, nil)
	q, _ := distmv.NewNormal(current.Mean, current.Covariance, nil)
	points := draw(1, 20, 2, 0, 3)
	for i, got := range logRatiosAt(t, fit(t, Gaussian{Historical: historical, Current: current}, Samples{}), points) {
		assert.InDelta(t, q.LogProb(points.RawRowView(i))-p.LogProb(points.RawRowView(i)), got, 1e-10)
	}
}

func TestShrinkageKeepsGaussianWeightsFromCollapsing(t *testing.T) {
	same := shifted(1, 300, 150, 60, 0)
	assert.Less(t, weightsOf(t, Gaussian{NoShrinkage: true}, same).UntemperedSampleSize, 30.0)
	assert.Greater(t, weightsOf(t, Gaussian{}, same).UntemperedSampleSize, 200.0)
	_, err := Gaussian{NoShrinkage: true}.Fit(t.Context(), shifted(1, 300, 50, 60, 0))
	assert.ErrorIs(t, err, ErrDegenerate)
}

func TestWeightsMoveTheHistoricalMeanTowardsTheCurrent(t *testing.T) {
	s := shifted(1, 500, 300, 1, 0.8)
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		assert.InDelta(t, 0.8, stat.Mean(mat.Col(nil, 0, s.Historical), weightsOf(t, e, s).Values), 0.25)
	})
}

func TestLongSamplesAreStreamedToTheSameAnswer(t *testing.T) {
	s, e := shifted(1, 100, 50, 2, 1), ULSIF{FixedCentres: draw(9, 20, 2, 0, 1), Width: 1, Ridge: 0.1}
	copies := keptDistances/(100*20) + 1
	long := mat.NewDense(100*copies, 2, slices.Repeat(s.Historical.(*mat.Dense).RawMatrix().Data, copies))
	got := fit(t, e, Samples{Historical: long, Current: s.Current}).(InSample).HistoricalLogRatio()
	assert.InDeltaSlice(t, logRatiosAt(t, fit(t, e, s), s.Historical), got[len(got)-100:], 1e-9)
}

func TestMedianMatchesSorting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, levels := rapid.IntRange(1, 9000).Draw(t, "values"), rapid.SampledFrom([]float64{0, 1, 30, 1e9}).Draw(t, "levels")
		values := mapped(draw(rapid.Uint64().Draw(t, "seed"), 1, n, 0, levels), func(_ int, v float64) float64 { return math.Round(v * v) }).RawRowView(0)
		sorted := slices.Sorted(slices.Values(values))
		if rapid.Bool().Draw(t, "sorted") {
			copy(values, sorted)
		}
		require.Equal(t, (sorted[(n-1)/2]+sorted[n/2])/2, median(values))
	})
}

func TestOneBasisSolvesForEveryRidge(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, size := shifted(rapid.Uint64().Draw(t, "seed"), 150, 50, rapid.IntRange(1, 40).Draw(t, "columns"), 1), rapid.IntRange(1, 100).Draw(t, "centres")
		_, columns := s.Current.Dims()
		centres, width := draw(9, size, columns, 0, 1), rapid.Float64Range(0.05, 20).Draw(t, "width")
		gram, mean := plainLoss{plainKernels(s.Historical, centres, width), plainKernels(s.Current, centres, width), 0}.over(everyRow)
		ridges, thetas := []float64{1e-3, 0.1, 1}, dense.New(3, size)
		require.True(t, quadratic{dense.Of(gram), mean.RawVector().Data}.solveShifted(thetas, ridges))
		for r, ridge := range ridges {
			var residual mat.VecDense
			theta := mat.NewVecDense(size, thetas.Row(r))
			residual.MulVec(gram, theta)
			residual.AddScaledVec(&residual, ridge, theta)
			require.InDeltaSlice(t, mean.RawVector().Data, residual.RawVector().Data, 1e-9*mat.Max(mean)+1e-300)
		}
	})
}

func TestTheSearchOfWidthsFindsTheBestOfAll(t *testing.T) {
	ridges, ruledOut := []float64{1e-3, 0.1}, make([]int, 5)
	for _, e := range []leastSquares{
		ULSIF{Centres: 30}.leastSquares(), RuLSIF{Centres: 30}.leastSquares(), LSIF{Centres: 30, Solver: solver.ActiveSet{}}.leastSquares(),
	} {
		for seed := range uint64(15) {
			columns := []int{1, 10, 40}[seed%3]
			samples := shifted(seed, 300, 200, columns, float64(seed/3))
			if seed >= 12 { // the signals have become weaker, as in the paper
				samples.Current = draw(seed, 500, columns, 0, 0.7)
			}
			k, err := e.kernel.prepare(t.Context(), samples)
			require.NoError(t, err)
			found, err := e.searchWidths(t.Context(), k, ridges)
			require.NoError(t, err)
			search, all := e.newWidthSearch(t.Context(), k, ridges), make([]widthTrial, len(k.widths))
			for w, width := range k.widths {
				all[w], err = search.try(t.Context(), width, math.Inf(1))
				require.NoError(t, err)
				bound, err := search.try(t.Context(), width, -math.MaxFloat64)
				require.NoError(t, err)
				require.Zero(t, bound.whole.gram.Rows)
				assert.LessOrEqual(t, bound.score, all[w].score, "%s, seed %d, width %d", e.name, seed, w)
				if bound.score > found.score {
					ruledOut[w]++
				}
			}
			best := slices.MinFunc(all, func(a, b widthTrial) int { return cmp.Compare(a.score, b.score) })
			assert.Equal(t, best.width, found.width, "%s, seed %d", e.name, seed)
		}
	}
	assert.Positive(t, min(ruledOut[0], ruledOut[4]), "the bounds rule out both narrow and wide kernels")
}
