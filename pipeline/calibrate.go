package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// assess returns the held-out error of the final draft, and sets the factors that its deviations need.
func (v *Validation) assess(ctx context.Context, a *adjustments) (float64, error) {
	if len(v.folds) == 0 {
		return 0, nil
	}
	if err := v.scoreStanding(ctx); err != nil {
		return 0, err
	}
	if v.evidence.Degradation != nil {
		return v.standing.rmse, nil // deviations describe nodes, and the held-out values are M's sensors
	}
	deviations := make([]dense.Matrix, len(v.folds))
	err := v.eachFold(ctx, func(k int) (err error) {
		deviations[k], err = v.folds[k].deviations(ctx)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("calibrating: %w", err)
	}
	current := dense.Of(v.evidence.Current)
	var seen, unseen standardErrors
	for k, f := range v.folds {
		for _, c := range f.cells {
			kind := &seen
			if !f.means.Seen[c.Column] {
				kind = &unseen
			}
			if std := deviations[k]; c.Row < std.Rows && std.At(c.Row, c.Column) > 0 {
				miss := v.bounds.Limit(v.standing.estimates[k].At(c.Row, c.Column)) - current.At(c.Row, c.Column)
				kind.add(c.Column, math.Abs(miss)/std.At(c.Row, c.Column))
			}
		}
	}
	// An unseen node's errors all share the error of its mean, so it is nodes that count there.
	const imaginaryCells, imaginaryNodes = 100, 8
	a.Calibration = seen.factor(float64(len(seen.scores)), imaginaryCells)
	a.UnseenCalibration = unseen.factor(float64(len(unseen.nodes)), imaginaryNodes)
	return v.standing.rmse, nil
}

// deviations returns those of the fold's leading rows. Sampling makes each row dear on the matrix-free
// path, where a row or two hold enough values anyway.
func (f fold) deviations(ctx context.Context) (dense.Matrix, error) {
	const enough = 5000
	if values := dense.Of(f.evidence.Current); f.evidence.MatrixFree {
		last := f.cells[min(enough, len(f.cells)-1)].Row
		f.evidence.Current = values.Slice(0, last+1, 0, values.Cols).Dense()
	}
	p, err := f.recover(ctx, f.draft, true)
	return dense.Of(p.Std), err
}

// standardErrors are absolute errors in units of their deviations, and the nodes that they come from.
type standardErrors struct {
	scores []float64
	nodes  map[int]bool
}

func (s *standardErrors) add(node int, score float64) {
	if s.nodes == nil {
		s.nodes = map[int]bool{}
	}
	s.scores, s.nodes[node] = append(s.scores, score), true
}

// factor makes 90% intervals hold 90% of the errors. It is drawn towards one as if by some imaginary evidence.
func (s *standardErrors) factor(evidence, imaginary float64) float64 {
	const level, quantile, widest = 0.9, 1.6448536269514722, 10
	if len(s.scores) == 0 {
		return 0
	}
	slices.Sort(s.scores)
	factor := min(max(s.scores[int(level*float64(len(s.scores)))]/quantile, 1.0/widest), widest)
	return math.Pow(factor, evidence/(evidence+imaginary))
}
