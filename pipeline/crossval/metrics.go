package crossval

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/wiener"
)

// ErrNotFinite reports an estimate that is NaN or infinite where it is scored, or an error that overflows.
var ErrNotFinite = errors.New("the estimate, or its error, is not finite")

const (
	// Intervals are central, and miss this share of a normal distribution.
	intervalMiss = 0.1
	// z90 is their half-width in standard deviations.
	z90 = 1.6448536269514722
)

// Score is how close an estimate came, over the cells whose truth is known. A figure that cannot be had is NaN.
type Score struct {
	// MSE is the mean squared error over observed and hidden cells alike.
	MSE float64
	// HiddenMSE and HiddenMAE are over the Hidden cells that the method was not shown.
	HiddenMSE, HiddenMAE float64
	Hidden               int
	// Coverage is the share of the hidden values that lie in their 90% intervals.
	Coverage float64
	// IntervalScore is the mean width of those intervals, plus 20 times the mean distance by which they miss.
	// Lower is better. See T. Gneiting and A. E. Raftery, "Strictly Proper Scoring Rules, Prediction, and
	// Estimation", JASA 102 (2007), section 6.2.
	IntervalScore float64
}

// Residuals returns the estimate less the truth at each cell. With a degradation matrix, the truth holds sensors'
// readings, and the estimate of the nodes is passed through the matrix first. The estimate may have fewer rows than
// the truth if it covers the cells. A wrong shape is a gsp.ErrSize, and a residual that is not finite an ErrNotFinite.
func Residuals(estimate, truth, degradation mat.Matrix, cells []Cell) ([]float64, error) {
	got, want, sensors := dense.Of(estimate), dense.Of(truth), dense.Of(degradation)
	nodes, predict := want.Cols, got.At
	if sensors.Rows > 0 {
		if err := checkShape("degradation matrix", sensors, want.Cols, sensors.Cols); err != nil {
			return nil, err
		}
		nodes, predict = sensors.Cols, func(row, sensor int) float64 { return dense.Dot(sensors.Row(sensor), got.Row(row)) }
	}
	if got.Rows > want.Rows || got.Cols != nodes {
		return nil, checkShape("estimate", got, want.Rows, nodes)
	}
	residuals := make([]float64, len(cells))
	for k, cell := range cells {
		if cell.Row < 0 || cell.Row >= got.Rows || cell.Column < 0 || cell.Column >= want.Cols {
			return nil, fmt.Errorf("%w: row %d, column %d is outside an estimate of %d by %d", gsp.ErrSize, cell.Row+1, cell.Column+1, got.Rows, want.Cols)
		}
		d := predict(cell.Row, cell.Column) - want.At(cell.Row, cell.Column)
		if !isFinite(d * d) {
			return nil, notFiniteAt(cell)
		}
		residuals[k] = d
	}
	return residuals, nil
}

// Score measures an estimate of every node in every current snapshot. It leaves the intervals' figures NaN.
func (c Case) Score(estimate mat.Matrix) (Score, error) {
	got := dense.Of(estimate)
	if err := c.checkShape("estimate", got); err != nil {
		return Score{}, err
	}
	sum := c.errorsAtNodes
	if c.HeldOut != nil {
		sum = c.errorsHeldOut
	}
	s, err := sum(c.rescaled(got))
	if err == nil && !isFinite(s.squares) {
		err = ErrNotFinite
	}
	if err != nil {
		return Score{}, err
	}
	return Score{
		MSE: s.squares / float64(s.known), HiddenMSE: s.hiddenSquares / float64(s.hidden), HiddenMAE: s.hiddenAbsolute / float64(s.hidden),
		Hidden: s.hidden, Coverage: math.NaN(), IntervalScore: math.NaN(),
	}, nil
}

// rescaled moves each estimate to where its distance from the truth is its error, by its node's Scale.
func (c Case) rescaled(estimate dense.Matrix) dense.Matrix {
	truth := dense.Of(c.Truth)
	if (c.Period <= 0 && c.Scales == nil) || estimate.Cols != truth.Cols {
		return estimate
	}
	moved := estimate.Clone()
	for i := range min(moved.Rows, truth.Rows) {
		for j, v := range truth.Row(i) {
			moved.Set(i, j, v+c.ScaleAt(j).Error(moved.At(i, j), v))
		}
	}
	return moved
}

type errorSums struct {
	squares, hiddenSquares, hiddenAbsolute float64
	known, hidden                          int
}

func (s *errorSums) add(residual float64, hidden bool) {
	s.squares += residual * residual
	if s.known++; hidden {
		s.hiddenSquares += residual * residual
		s.hiddenAbsolute += math.Abs(residual)
		s.hidden++
	}
}

func (c Case) errorsHeldOut(estimate dense.Matrix) (s errorSums, err error) {
	residuals, err := Residuals(estimate.Dense(), c.Truth, c.Task.Degradation, c.HeldOut)
	for _, d := range residuals {
		s.add(d, true)
	}
	return s, err
}

func (c Case) errorsAtNodes(estimate dense.Matrix) (s errorSums, err error) {
	truth, seen := dense.Of(c.Truth), c.seen()
	for i := range truth.Rows {
		x, y, shown := estimate.Row(i), truth.Row(i), seen(i)
		// The vector kernel serves rows whose truth has no gaps.
		if row := dense.SumErrors(x, y, shown); isFinite(row.Squares) {
			s.squares, s.known = s.squares+row.Squares, s.known+len(y)
			s.hiddenSquares, s.hiddenAbsolute, s.hidden = s.hiddenSquares+row.GapSquares, s.hiddenAbsolute+row.GapAbsolute, s.hidden+int(row.Gaps)
			continue
		}
		for j, v := range y {
			if math.IsNaN(v) {
				continue
			}
			if !isFinite(x[j] - v) {
				return s, notFiniteAt(Cell{Row: i, Column: j})
			}
			s.add(x[j]-v, math.IsNaN(shown[j]))
		}
	}
	return s, nil
}

// scoreIntervals adds the figures of a posterior's intervals to s.
func (c Case) scoreIntervals(s *Score, posterior wiener.Posterior) error {
	truth, mean, std := dense.Of(c.Truth), c.rescaled(dense.Of(posterior.Mean)), dense.Of(posterior.Std)
	if err := errors.Join(c.checkShape("posterior mean", mean), c.checkShape("deviation", std)); err != nil {
		return err
	}
	// The deviation of a mixture of nodes does not follow from the nodes' own.
	if c.HeldOut != nil && !dense.IsNil(c.Task.Degradation) {
		return nil
	}
	var inside, total, count float64
	for cell := range c.Hidden() {
		distance := math.Abs(mean.At(cell.Row, cell.Column) - truth.At(cell.Row, cell.Column))
		margin := z90 * std.At(cell.Row, cell.Column) / c.ScaleAt(cell.Column).Unit
		if !(margin >= 0) || !isFinite(distance+margin) {
			return fmt.Errorf("the interval in row %d, column %d is not finite, or has a negative width", cell.Row+1, cell.Column+1)
		}
		if count++; distance <= margin {
			inside++
		}
		total += 2*margin + 2/intervalMiss*max(distance-margin, 0)
	}
	if !isFinite(total) {
		return errors.New("the interval score is not finite")
	}
	s.Coverage, s.IntervalScore = inside/count, total/count
	return nil
}

func (c Case) checkShape(name string, got dense.Matrix) error {
	rows, _ := c.Task.Current.Dims()
	return checkShape(name, got, rows, c.Task.Graph.Len())
}

func checkShape(name string, got dense.Matrix, rows, columns int) error {
	if got.Rows != rows || got.Cols != columns {
		return fmt.Errorf("%w: the %s is %d by %d, not %d by %d", gsp.ErrSize, name, got.Rows, got.Cols, rows, columns)
	}
	return nil
}

func notFiniteAt(cell Cell) error {
	return fmt.Errorf("%w in row %d, column %d", ErrNotFinite, cell.Row+1, cell.Column+1)
}

func isFinite(v float64) bool { return !math.IsNaN(v - v) }
