// Package kriging fits a covariance between nodes that falls with their distance on the graph (Cressie,
// "Statistics for Spatial Data", 1993, chapters 2 and 3).
package kriging

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// minNugget keeps the covariance well conditioned.
const minNugget = 0.02

// fitCovariance returns each node's mean and the positive definite covariance s²·((1-g)·exp(-d/r) + g·I), where d is
// the length of the shortest path and s² the variance about the means. The range r and the nugget g are fitted to
// the measured variogram by weighted least squares. The columns of values are the graph's nodes; one with no value
// has its mean kriged from the others'.
func fitCovariance(ctx context.Context, values dense.Matrix, graph *gsp.Graph) (mean []float64, covariance dense.Matrix, err error) {
	if values.Cols != graph.Len() {
		return nil, dense.Matrix{}, fmt.Errorf("kriging: %d columns for %d nodes", values.Cols, graph.Len())
	}
	distance, err := distances(ctx, graph)
	if err != nil {
		return nil, dense.Matrix{}, err
	}
	scaling := columns.Measure(values, 0)
	measured := measure(scaling.Apply(values, values.Rows))
	variance := measured.variance * scaling.Unit[0] * scaling.Unit[0]
	if measured.variance == 0 { // one snapshot, or constant nodes: only the means vary
		departures, _ := measured.departures(scaling.Mean)
		means := measure(departures)
		measured.pairs, measured.products, variance = means.pairs, means.products, means.variance
	}
	if math.IsInf(variance, 0) {
		return nil, dense.Matrix{}, fmt.Errorf("kriging: the variance of the values: %w", dense.ErrNotFinite)
	}
	if variance < 1e-300 {
		variance = 1
	}
	if covariance, err = measured.fit(distance).correlation(ctx, distance); err != nil {
		return nil, dense.Matrix{}, err
	}
	if err := measured.krigeMeans(ctx, scaling.Mean, covariance); err != nil {
		return nil, dense.Matrix{}, fmt.Errorf("kriging: %w", err)
	}
	dense.Scale(covariance.Data, variance, covariance.Data)
	return scaling.Mean, covariance, nil
}

// moments hold, for each two nodes, how many rows have both and the sum of their products over the variance.
type moments struct {
	pairs, products dense.Matrix
	variance        float64
}

func measure(centred dense.Matrix) moments {
	n := centred.Cols
	m := moments{pairs: dense.New(n, n), products: dense.New(n, n)}
	const batch = 1024 // rows that are copied at once, to bound the memory
	for t := 0; t < centred.Rows; t += batch {
		zeroed, seen := columns.Split(centred.Slice(t, min(t+batch, centred.Rows), 0, n))
		dense.GramAdd(m.pairs, 1, seen)
		dense.GramAdd(m.products, 1, zeroed)
	}
	var squares, count float64
	for i := range n {
		squares, count = squares+m.products.At(i, i), count+m.pairs.At(i, i)
	}
	if squares > 0 {
		m.variance = squares / count
		dense.Scale(m.products.Data, 1/m.variance, m.products.Data)
	}
	return m
}

// departures returns the nodes' means about their average as one snapshot, with gaps at the nodes without values.
func (m moments) departures(mean []float64) (row dense.Matrix, average float64) {
	row, known := dense.New(1, len(mean)), 0.0
	for i, v := range mean {
		if row.Data[i] = math.NaN(); m.pairs.At(i, i) > 0 {
			row.Data[i], known = v, known+1
			average += (v - average) / known
		}
	}
	floats.AddConst(-average, row.Data)
	return row, average
}

// krigeMeans sets the means of the nodes without values to their expectation given the others'.
func (m moments) krigeMeans(ctx context.Context, mean []float64, correlation dense.Matrix) error {
	row, average := m.departures(mean)
	unknown, _ := gaps.Split(row.Data)
	if len(unknown) == 0 {
		return nil
	}
	field, err := markov.NewChain(dense.Matrix{}, correlation, dense.Matrix{})
	if err != nil {
		return err
	}
	kriged, err := field.Condition(ctx, row, false)
	if err != nil {
		return err
	}
	for _, i := range unknown {
		mean[i] = average + kriged.Filled.Data[i]
	}
	return nil
}

// variogram is the exponential model: nodes a distance d apart have the correlation (1 - nugget)·exp(-d/reach).
type variogram struct{ reach, nugget float64 }

// fit tries ranges from an eighth of a mean edge, where neighbours are unrelated, to 2,000 edges, where all nodes
// move as one. For each, the best nugget has a closed form.
func (m moments) fit(distance dense.Matrix) variogram {
	best, bestGain := variogram{reach: 2, nugget: 0.5}, math.Inf(-1)
	decay := make([]float64, distance.Cols)
	for reach := 0.125; reach < 2000; reach *= math.Sqrt2 {
		var cross, square float64
		for i := 1; i < distance.Rows; i++ {
			row := decay[:i]
			dense.Exp(row, -1/reach, distance.Row(i)[:i])
			cross += dense.Dot(row, m.products.Row(i)[:i])
			dense.Multiply(row, row, row)
			square += dense.Dot(row, m.pairs.Row(i)[:i])
		}
		if square == 0 {
			continue
		}
		sill := min(max(cross/square, 0), 1-minNugget)
		if gain := sill * (2*cross - sill*square); gain > bestGain {
			best, bestGain = variogram{reach, 1 - sill}, gain
		}
	}
	return best
}

// correlation evaluates the model. Path lengths are not Euclidean, so exp(-d/r) can have negative eigenvalues,
// which are dropped.
func (v variogram) correlation(ctx context.Context, distance dense.Matrix) (dense.Matrix, error) {
	c := dense.New(distance.Rows, distance.Cols)
	dense.Exp(c.Data, -1/v.reach, distance.Data)
	values, vectors, err := dense.SymEigen(ctx, c)
	if err != nil {
		return dense.Matrix{}, fmt.Errorf("kriging: %w", err)
	}
	for k, value := range values {
		dense.Scale(vectors.Row(k), math.Sqrt((1-v.nugget)*max(value, 0)), vectors.Row(k))
	}
	dense.Gram(c, vectors)
	c.AddDiagonal(v.nugget)
	return c, nil
}
