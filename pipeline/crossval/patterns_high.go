package crossval

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// High hides the readings that are high for their node, as when a sensor saturates: values missing not at random.
type High struct {
	// Share, of the readings, defaults to 0.3.
	Share float64
	// Dependence, up to 1, is the correlation between the normal score of a reading's rank and the Gaussian variable
	// whose highest values are hidden. At 1 exactly the highest readings go. It defaults to 0.8.
	Dependence float64
}

// Hide implements Pattern.
func (h High) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	return h.hideHighest(task, dense.Of(task.Current), rng)
}

// HighNeighbours hides a node's reading when its neighbours' are high, as when a flood cuts off a gauge. It has the
// settings of High, for the weighted mean of the neighbours' normal scores. The task must have no degradation matrix.
type HighNeighbours High

// Hide implements Pattern.
func (h HighNeighbours) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	if !dense.IsNil(task.Degradation) {
		return Case{}, fmt.Errorf("%w: only nodes that are observed directly have neighbours", method.ErrInvalidTask)
	}
	own := normalScores(dense.Of(task.Current), rng)
	around := own.Clone()
	for r := range own.Rows {
		for i, v := range own.Row(r) {
			var sum, total float64
			for j, weight := range task.Graph.Neighbours(i) {
				if score := own.At(r, j); !math.IsNaN(score) {
					sum, total = sum+weight*score, total+weight
				}
			}
			if !math.IsNaN(v) {
				around.Set(r, i, sum/cmp.Or(total, 1))
			}
		}
	}
	return High(h).hideHighest(task, around, rng)
}

// hideHighest hides the cells at which a noisy copy of the driver is highest in its column.
func (h High) hideHighest(task method.Task, driver dense.Matrix, rng *rand.Rand) (Case, error) {
	share, err := shareOr("share", h.Share, 0.3)
	if err != nil {
		return Case{}, err
	}
	dependence := cmp.Or(h.Dependence, 0.8)
	if !(dependence > 0 && dependence <= 1) {
		return Case{}, fmt.Errorf("%w: dependence is %g; it must be above 0 and at most 1", method.ErrInvalidSetting, dependence)
	}
	scores, threshold, rest := normalScores(driver, rng), distuv.UnitNormal.Quantile(1-share), math.Sqrt(1-dependence*dependence)
	return NewCase(task, func(c Cell) bool { return dependence*scores.At(c.Row, c.Column)+rest*rng.NormFloat64() > threshold }), nil
}

// normalScores replaces each value by the standard normal quantile of its rank in its column. Ties fall at random.
func normalScores(values dense.Matrix, rng *rand.Rand) dense.Matrix {
	scores := values.Clone()
	for j := range values.Cols {
		rows := slices.DeleteFunc(rng.Perm(values.Rows), func(r int) bool { return math.IsNaN(values.At(r, j)) })
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(values.At(a, j), values.At(b, j)) })
		for rank, r := range rows {
			scores.Set(r, j, distuv.UnitNormal.Quantile((float64(rank)+0.5)/float64(len(rows))))
		}
	}
	return scores
}
