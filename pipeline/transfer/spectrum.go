package transfer

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/solver"
)

// powerFloor is the least power that a fitted filter may leave at a frequency, as a share of the mean power.
const powerFloor = 1e-3

// transfer returns the spectrum that the history suggests for the current graph. It is empty if there is none.
func (f *fit) transfer(ctx context.Context) (psd.Density, error) {
	if f.History.Rows == 0 || f.stages.Basis == NoTransfer {
		return psd.Density{}, nil
	}
	signals := dense.Borrow(f.History.Rows, f.History.Cols)
	defer dense.Release(signals)
	blank, err := f.completeHistory(ctx, signals)
	if err != nil {
		return psd.Density{}, err
	}
	moved := f.onCurrentNodes(signals)
	defer moved.release()
	weights, err := f.weigh(ctx, moved, blank)
	if err != nil {
		return psd.Density{}, err
	}
	if !f.stages.SpectrumOnly && uneven(weights, blank) {
		f.weighMeans(weights, signals, moved)
	}
	samples := psd.Samples{Graph: f.HistoryGraph, Signals: signals.Dense(), Weights: weights}
	if f.stages.Basis == OnCurrentGraph {
		samples.Graph, samples.Signals = f.Graph, moved.get().Dense()
	}
	measured, err := f.estimator().Estimate(ctx, samples)
	if err != nil {
		return psd.Density{}, fmt.Errorf("measuring the history's spectrum: %w", err)
	}
	return f.fitFilter(ctx, measured)
}

// uneven reports whether the rows that are not blank differ in weight.
func uneven(weights []float64, blank []int) bool {
	top := slices.Max(weights)
	return floats.Count(func(w float64) bool { return w < top }, weights) > len(blank)
}

// weighMeans lets the weights reach the means, and centres the history on those.
func (f *fit) weighMeans(weights []float64, signals dense.Matrix, moved *movedHistory) {
	before := f.historyMean()
	f.Reweigh(weights)
	f.Weigh = f.weighAgainst
	change := f.historyMean()
	floats.Sub(change, before)
	subtract(signals, change)
	moved.release()
}

func (f *fit) estimator() psd.Estimator {
	switch estimator := f.stages.Estimator; {
	case estimator != nil:
		return estimator
	case f.MatrixFree:
		return psd.FilterBank{Seed: f.Task.Seed}
	}
	return psd.Periodogram{}
}

// historyMean returns the mean of each historical node, which is the model's for those that remain.
func (f *fit) historyMean() []float64 {
	mean := make([]float64, f.History.Cols)
	if len(f.Alignment.Removed) > 0 {
		mean = nodestats.Estimate(f.HistoryGraph, f.Past, nodestats.None(len(mean))).Mean
	}
	for k, i := range f.Alignment.From {
		mean[i] = f.Means.Mean[f.Alignment.To[k]]
	}
	return mean
}

// completeHistory sets signals to the centred history, with each gap filled from its neighbours as far as
// its snapshot is smooth. It lists the snapshots that have no value at all.
func (f *fit) completeHistory(ctx context.Context, signals dense.Matrix) (blank []int, err error) {
	gaps.Centre(signals, f.History, f.historyMean(), math.NaN())
	if floats.Sum(f.Past.Count) == float64(signals.Rows*signals.Cols) {
		return nil, nil
	}
	known := make([]bool, signals.Cols)
	for r := range signals.Rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		row, count := signals.Row(r), 0
		for i, v := range row {
			if known[i] = !math.IsNaN(v); known[i] {
				count++
			}
		}
		if count == 0 {
			blank = append(blank, r)
		}
		if count < len(row) {
			nodestats.Carry(f.HistoryGraph, row, known)
		}
	}
	return blank, nil
}

// movedHistory is the history on the current nodes, with zero at the added ones. It is made on first use.
type movedHistory struct {
	source, moved dense.Matrix
	// origin has the historical column of each current node, or -1.
	origin    []int
	unchanged bool
}

func (f *fit) onCurrentNodes(signals dense.Matrix) *movedHistory {
	m := &movedHistory{source: signals, origin: make([]int, f.Graph.Len()), unchanged: signals.Cols == f.Graph.Len()}
	for j := range m.origin {
		m.origin[j] = -1
	}
	for k, j := range f.Alignment.To {
		m.origin[j] = f.Alignment.From[k]
	}
	for j, i := range m.origin {
		m.unchanged = m.unchanged && i == j
	}
	return m
}

func (m *movedHistory) get() dense.Matrix {
	if m.unchanged {
		return m.source
	}
	if m.moved.Rows == 0 {
		m.moved = dense.Borrow(m.source.Rows, len(m.origin))
		for r := range m.source.Rows {
			in, out := m.source.Row(r), m.moved.Row(r)
			for j, i := range m.origin {
				if out[j] = 0; i >= 0 {
					out[j] = in[i]
				}
			}
		}
	}
	return m.moved
}

func (m *movedHistory) release() {
	if m.moved.Rows > 0 {
		dense.Release(m.moved)
		m.moved = dense.Matrix{}
	}
}

// fitFilter fits the filter to a measured spectrum, and tabulates its power on the current graph.
func (f *fit) fitFilter(ctx context.Context, measured psd.Density) (psd.Density, error) {
	target := filter.Target{Frequencies: measured.Frequencies, Amplitudes: tabulate(math.Sqrt, measured.Power)}
	if err := target.Validate(); err != nil {
		return psd.Density{}, fmt.Errorf("%w: the spectrum estimator's result is not usable: %w", method.ErrInvalidPipeline, err)
	}
	qp := &countingSolver{QPSolver: f.stages.Solver}
	response, err := f.stages.Filter.Fit(ctx, target, qp)
	if err != nil {
		return psd.Density{}, fmt.Errorf("fitting the filter: %w", err)
	}
	if response == nil {
		return psd.Density{}, fmt.Errorf("%w: the filter returned no response", method.ErrInvalidPipeline)
	}
	f.Report.Record(method.Measure{Name: "solver_iterations", Value: float64(qp.iterations.Load())})
	f.describeFilter(response)
	frequencies, err := f.frequencies(ctx)
	if err != nil {
		return psd.Density{}, err
	}
	floor := powerFloor * floats.Sum(measured.Power) / float64(len(measured.Power))
	power := tabulate(func(frequency float64) float64 {
		amplitude := response.At(frequency)
		return max(amplitude*amplitude, floor)
	}, frequencies)
	if !dense.AllFinite(power) {
		return psd.Density{}, fmt.Errorf("%w: the filter's response is not finite", method.ErrInvalidPipeline)
	}
	f.measured = measured
	return psd.Density{Frequencies: frequencies, Power: power}, nil
}

// countingSolver adds up the iterations of all the programs that any filter solves.
type countingSolver struct {
	solver.QPSolver
	iterations atomic.Int64
}

func (c *countingSolver) Solve(ctx context.Context, problem solver.Problem) (solver.Result, error) {
	result, err := c.QPSolver.Solve(ctx, problem)
	c.iterations.Add(int64(result.Iterations))
	return result, err
}

func (f *fit) describeFilter(response filter.Response) {
	f.Chose("filter", describe(response, f.stages.Filter))
	if measurer, ok := response.(method.Measurer); ok {
		f.Report.Record(measurer.Measures()...)
	}
	if diagnosed, ok := response.(filter.Diagnosed); ok {
		d := diagnosed.Diagnostics()
		f.Report.SolverStatus = d.Status.String()
		if d.RefinementError != nil {
			f.Warn("the filter's refinement stopped early: " + d.RefinementError.Error())
		}
	}
}

// frequencies returns where a spectrum is tabulated on the current graph.
func (f *fit) frequencies(ctx context.Context) ([]float64, error) {
	if f.MatrixFree {
		return chebyshevGrid(ctx, f.Graph)
	}
	spectrum, err := f.Graph.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	return spectrum.Frequencies(), nil
}

// chebyshevGrid covers the graph's frequencies, most closely at the ends, where responses are steepest.
func chebyshevGrid(ctx context.Context, g *gsp.Graph) ([]float64, error) {
	const steps = 512 // the first is then 1e-5 of the range, which is finer than any polynomial resolves
	bound, err := g.FrequencyBound(ctx)
	grid := make([]float64, steps+1)
	for k := range grid {
		grid[k] = bound * math.Pow(math.Sin(math.Pi/2*float64(k)/steps), 2)
	}
	return slices.Compact(grid), err
}

func tabulate(f func(float64) float64, at []float64) []float64 {
	values := make([]float64, len(at))
	for k, x := range at {
		values[k] = f(x)
	}
	return values
}
