package refine

import (
	"context"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// assess returns the held-out error of the final draft, and sets the factors that its deviations need.
func (v *Validation) assess(ctx context.Context, j *job.Job, a *conditional.Adjustments) (float64, error) {
	if len(v.folds) == 0 {
		return 0, nil
	}
	if err := v.scoreIncumbent(ctx); err != nil {
		return 0, err
	}
	if v.evidence.Degradation != nil {
		return v.incumbent.rmse, nil // deviations describe nodes, and the held-out values are M's sensors
	}
	answers := make([]method.Answer, len(v.folds))
	err := v.EachFold(ctx, func(k int) (err error) {
		f := v.folds[k]
		if j.Folds != nil {
			f.rows = j.Current.Rows
		} else if j.MatrixFree { // sampling makes each row dear, and a row or two hold enough values
			f.rows = f.cells[min(budget.CalibrationCells, len(f.cells)-1)].Row + 1
		}
		answers[k], err = f.recover(ctx, f.draft, true)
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
			if std := dense.Of(answers[k].Std); c.Row < std.Rows && std.At(c.Row, c.Column) > 0 {
				miss := v.bounds.Limit(v.incumbent.estimates[k].At(c.Row, c.Column)) - current.At(c.Row, c.Column)
				kind.add(c.Column, math.Abs(miss)/std.At(c.Row, c.Column))
			}
		}
	}
	a.Calibration, a.UnseenCalibration = residual.Calibration(seen.scores), unseen.byVariance()
	if j.Folds != nil {
		for _, answer := range answers {
			answer.Std.Scale(a.Calibration, answer.Std)
			j.OutOfFold = append(j.OutOfFold, wiener.Posterior{Mean: answer.Mean, Std: answer.Std})
		}
	}
	return v.incumbent.rmse, nil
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

// byVariance is for unseen nodes. Each one's errors share the error of its mean, so a node counts once,
// and that is too little for a quantile.
func (s *standardErrors) byVariance() float64 {
	const pseudoCount = 8 // a variance from fewer nodes is off by over a half
	nodes := float64(len(s.nodes))
	if nodes == 0 {
		return 0
	}
	return math.Sqrt((pseudoCount + nodes*dense.Dot(s.scores, s.scores)/float64(len(s.scores))) / (pseudoCount + nodes))
}
