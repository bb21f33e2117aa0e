package transfer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
)

// degradationStream keeps the draws that degrade the history apart from others of the same seed.
const degradationStream = 2

// weigh returns each historical snapshot's importance weight. Blank snapshots get none.
func (f *fit) weigh(ctx context.Context, history *movedHistory, blank []int) ([]float64, error) {
	logRatios, err := f.logRatios(ctx, history)
	if err != nil {
		return nil, fmt.Errorf("estimating the density ratio: %w", err)
	}
	weights, err := ratio.Weigh(logRatios, f.stages.Tempering)
	if err != nil {
		return nil, fmt.Errorf("weighing the history: %w", err)
	}
	if weights.Collapsed {
		f.Collapse = fmt.Sprintf("the weights collapsed to %.3g effective snapshots of %d; raised to the power %.2g, they give %.3g",
			weights.UntemperedSampleSize, len(logRatios), weights.Exponent, weights.EffectiveSampleSize)
	}
	w := weights.Values
	if len(blank) > 0 {
		withoutRows(w, blank)
		weights.EffectiveSampleSize = float64(len(w)*len(w)) / dense.Dot(w, w)
	}
	f.Report.Weights, f.Report.EffectiveSampleSize = w, weights.EffectiveSampleSize
	return w, nil
}

// weighAgainst returns the history's weights for other current values, and leaves the job as it is.
func (f *fit) weighAgainst(ctx context.Context, current dense.Matrix) ([]float64, error) {
	j := *f.Job
	j.Current, j.Now, j.Weighted, j.Report = current, nodestats.Measure(current), nodestats.Moments{}, method.Report{}
	j.Means = j.MeansGiven(j.Now)
	other := fit{Job: &j, stages: f.stages}
	signals := dense.Borrow(j.History.Rows, j.History.Cols)
	defer dense.Release(signals)
	blank, err := other.completeHistory(ctx, signals)
	if err != nil {
		return nil, err
	}
	moved := other.onCurrentNodes(signals)
	defer moved.release()
	return other.weigh(ctx, moved, blank)
}

// withoutRows zeroes some weights and restores the mean of one. If nothing is left, the others weigh alike.
func withoutRows(weights []float64, rows []int) {
	for range 2 {
		for _, r := range rows {
			weights[r] = 0
		}
		if sum := floats.Sum(weights); sum > 0 {
			dense.Scale(weights, float64(len(weights))/sum, weights)
			return
		}
		floats.AddConst(1, weights)
	}
}

func (f *fit) logRatios(ctx context.Context, history *movedHistory) ([]float64, error) {
	estimator, rows := f.stages.Ratio, f.History.Rows
	if c, ok := estimator.(ratio.Constant); ok && c.Constant() {
		return make([]float64, rows), nil
	}
	columns := f.sharedColumns(history)
	if len(columns) == 0 {
		f.Warn("no node was observed in both periods, so historical snapshots weigh alike")
		return make([]float64, rows), nil
	}
	before, now := dense.Borrow(rows, len(columns)), dense.Borrow(f.Current.Rows, len(columns))
	defer dense.Release(before, now)
	f.viewPeriods(before, now, history, columns)
	samples := ratio.Samples{Historical: before.Dense(), Current: now.Dense()}
	user, usesNetwork := estimator.(ratio.NetworkUser)
	if usesNetwork {
		estimator = user.WithNetwork(f.network(before, now, columns))
	}
	for _, period := range []dense.Matrix{before, now} {
		if !dense.AllFinite(period.Data) {
			gaps.Centre(period, period, make([]float64, period.Cols), 0)
		}
	}
	var err error
	if f.MatrixFree && !usesNetwork {
		if samples, err = f.bandEnergies(ctx, before, now, columns); err != nil {
			return nil, err
		}
	}
	if seedable, ok := estimator.(ratio.Seedable); ok {
		estimator = seedable.WithSeed(f.Task.Seed)
	}
	fitted, err := estimator.Fit(ctx, samples)
	if err != nil {
		return nil, err
	}
	var logRatios []float64
	switch r := fitted.(type) {
	case nil:
	case ratio.InSample:
		logRatios = r.HistoricalLogRatio()
	default:
		logRatios, err = r.LogRatio(samples.Historical)
	}
	if err == nil && len(logRatios) != rows {
		err = fmt.Errorf("%w: it gave %d ratios for %d snapshots", method.ErrInvalidPipeline, len(logRatios), rows)
	}
	f.Chose("ratio", describe(fitted, f.stages.Ratio))
	if measurer, ok := fitted.(method.Measurer); ok {
		f.Report.Record(measurer.Measures()...)
	}
	return logRatios, err
}

// network says where the samples were taken, while they still have their gaps.
func (f *fit) network(before, now dense.Matrix, columns []int) ratio.Network {
	mask := func(values dense.Matrix) mat.Matrix {
		mask := dense.New(values.Rows, values.Cols)
		for k, v := range values.Data {
			if !math.IsNaN(v) {
				mask.Data[k] = 1
			}
		}
		return mask.Dense()
	}
	n := ratio.Network{Graph: f.Graph, HistoricalMask: mask(before), CurrentMask: mask(now)}
	if f.Degradation.Rows == 0 {
		for _, i := range columns {
			n.Nodes = append(n.Nodes, f.Graph.Node(i))
		}
	}
	return n
}

// describe returns what a fitted stage says of itself, or else the type of the stage.
func describe[Result, Stage any](fitted Result, stage Stage) string {
	if described, ok := any(fitted).(fmt.Stringer); ok {
		return described.String()
	}
	return fmt.Sprintf("%T", stage)
}

// sharedColumns lists the columns of the current data that both periods have values for.
func (f *fit) sharedColumns(history *movedHistory) []int {
	var columns []int
	for j, count := range f.Now.Count {
		if count > 0 && (f.Degradation.Rows > 0 || (history.origin[j] >= 0 && f.Past.Count[history.origin[j]] > 0)) {
			columns = append(columns, j)
		}
	}
	return columns
}

// viewPeriods sets before and now to both periods as the present sensors see them: centred, on the
// given columns, and with gaps of the same pattern.
func (f *fit) viewPeriods(before, now dense.Matrix, history *movedHistory, columns []int) {
	mean := pick(job.Degrade(f.Degradation, f.Means.Mean), columns)
	rng := rand.New(rand.NewPCG(f.Task.Seed, degradationStream))
	sources := columns
	if f.Degradation.Rows == 0 {
		sources = pick(history.origin, columns)
	}
	switch {
	case f.HistoryObserved.Rows > 0:
		dense.Gather(before, f.HistoryObserved, nil, sources)
		subtract(before, mean)
	case f.Degradation.Rows > 0:
		sensors := dense.New(len(columns), f.Degradation.Cols)
		dense.Gather(sensors, f.Degradation, columns, nil)
		dense.MulT(before, history.get(), sensors)
	default:
		dense.Gather(before, history.source, nil, sources)
	}
	// Where the noise is not given, the history is as recorded and has its own.
	if v := f.Task.NoiseVariance; v != nil && *v > 0 && f.HistoryObserved.Rows == 0 {
		noise := make([]float64, before.Cols)
		for r := range before.Rows {
			random.Normals(noise, rng)
			dense.Axpy(before.Row(r), math.Sqrt(*v), noise)
		}
	}
	dense.Gather(now, f.Current, nil, columns)
	subtract(now, mean)
	if f.HistoryObserved.Rows > 0 || !dense.AllFinite(now.Data) {
		matchGaps(before, now, rng)
	}
}

// matchGaps gives each complete row of before the gaps of a random row of now.
func matchGaps(before, now dense.Matrix, rng *rand.Rand) {
	for r := range before.Rows {
		if row := before.Row(r); dense.AllFinite(row) {
			for j, v := range now.Row(rng.IntN(now.Rows)) {
				if math.IsNaN(v) {
					row[j] = math.NaN()
				}
			}
		}
	}
}

// bandEnergies is what the ratio is estimated on where the snapshots are too long for any estimator, as on the
// matrix-free path: the logarithms of their energies in a few frequency bands.
func (f *fit) bandEnergies(ctx context.Context, before, now dense.Matrix, columns []int) (ratio.Samples, error) {
	const bands = 8 // enough to show a spectrum's shape, and few enough dimensions for kernels
	signals := dense.New(before.Rows+now.Rows, f.Graph.Len())
	r := 0
	for _, period := range []dense.Matrix{before, now} {
		for k := range period.Rows {
			out := signals.Row(r)
			for a, v := range period.Row(k) {
				out[columns[a]] = v
			}
			r++
		}
	}
	energies, err := psd.BandEnergies(ctx, f.Graph, signals.Dense(), bands)
	if err != nil {
		return ratio.Samples{}, err
	}
	logs := dense.Of(energies).Clone()
	// An empty band gets a millionth of the mean energy, so that its logarithm does not dwarf the others.
	floor := cmp.Or(1e-6*floats.Sum(logs.Data)/float64(len(logs.Data)), 1)
	for k, energy := range logs.Data {
		logs.Data[k] = math.Log(max(energy, 0) + floor)
	}
	return ratio.Samples{
		Historical: logs.Slice(0, before.Rows, 0, logs.Cols).Dense(), Current: logs.Slice(before.Rows, logs.Rows, 0, logs.Cols).Dense(),
	}, nil
}

func subtract(values dense.Matrix, mean []float64) {
	for r := range values.Rows {
		dense.Axpy(values.Row(r), -1, mean)
	}
}

func pick[T int | float64](values []T, positions []int) []T {
	out := slices.Grow([]T(nil), len(positions))
	for _, k := range positions {
		out = append(out, values[k])
	}
	return out
}
