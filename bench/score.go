package bench

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/wiener"
)

// z90 is the half-width, in standard deviations, of a normal distribution's central 90%.
const z90 = 1.6448536269514722

// score measures the mean squared error over all values and over the hidden ones.
// Behind a degradation matrix no node is seen directly, so every value counts as hidden.
func score(c *Case, recovered *mat.Dense) (row, error) {
	truth, estimate, observed := dense.Of(c.Truth), dense.Of(recovered), dense.Of(c.Task.Current)
	if err := checkShape("estimate", estimate, truth); err != nil {
		return row{}, err
	}
	direct := dense.IsNil(c.Task.Degradation)
	var total, hidden, count float64
	for i := range truth.Rows {
		seen := truth.Row(i)
		if direct {
			seen = observed.Row(i)
		}
		all, atGaps, gaps := dense.SquaredErrors(estimate.Row(i), truth.Row(i), seen)
		total, hidden, count = total+all, hidden+atGaps, count+float64(gaps)
	}
	if !isFinite(total) {
		return row{}, errors.New("the estimate, or its error, is not finite")
	}
	r := row{mse: total / float64(truth.Rows*truth.Cols), hiddenMSE: hidden / count, coverage: math.NaN()}
	if !direct {
		r.hiddenMSE = r.mse
	}
	return r, nil
}

// intervalCoverage returns the share of the hidden values that lie in their 90% intervals, or NaN if none is hidden.
func intervalCoverage(c *Case, posterior wiener.Posterior) (float64, error) {
	truth, observed := dense.Of(c.Truth), dense.Of(c.Task.Current)
	mean, std := dense.Of(posterior.Mean), dense.Of(posterior.Std)
	if err := errors.Join(checkShape("posterior mean", mean, truth), checkShape("deviation", std, truth)); err != nil {
		return 0, err
	}
	direct := dense.IsNil(c.Task.Degradation)
	var inside, count float64
	for i := range truth.Rows {
		for j, v := range truth.Row(i) {
			if direct && !math.IsNaN(observed.At(i, j)) {
				continue
			}
			count++
			if math.Abs(mean.At(i, j)-v) <= z90*std.At(i, j) {
				inside++
			}
		}
	}
	return inside / count, nil
}

func checkShape(name string, got, want dense.Matrix) error {
	if got.Rows != want.Rows || got.Cols != want.Cols {
		return fmt.Errorf("the %s is %d by %d, not %d by %d", name, got.Rows, got.Cols, want.Rows, want.Cols)
	}
	return nil
}
