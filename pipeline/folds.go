package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/levels"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/wiener"
)

const (
	// foldBudget is the number of operations that one recovery of all folds may cost, beyond the first fold's.
	foldBudget = 1e9
	// Further folds are not worth their time once this many cells, on this many nodes, are held out.
	enoughCells, enoughNodes = 20000, 100
	// timeBlocks is the number of stretches into which each node's errors are pooled, since neighbours in time are not independent.
	timeBlocks = 8
)

// fold is the evidence with some current values hidden, and the draft that has been made from it so far.
type fold struct {
	evidence Evidence
	draft    Draft
	means    levels.Means
	cells    []Cell
	// hidesNodes says that some node has lost all its current values. A spectrum that was fitted to those
	// would flatter itself, whereas scattered cells do not bear on it.
	hidesNodes bool
}

func (f *fit) makeFolds(e Evidence, d Draft) ([]fold, error) {
	if err := e.check(d); err != nil {
		return nil, err
	}
	var folds []fold
	cells, spent := 0, 0.0
	tried := map[int]bool{}
	limit := holdOutParts
	if f.matrixFree {
		limit = min(limit, 1+enoughCells*holdOutParts/(f.current.Rows*f.current.Cols))
	}
	for _, hidden := range HoldOut(e.Current, limit, f.seed) {
		values := f.current.Clone()
		for _, c := range hidden {
			values.Set(c.Row, c.Column, math.NaN())
			tried[c.Column] = true
		}
		if !f.matrixFree {
			spent += markov.MissingPower(values, 3) + 5*math.Pow(float64(values.Cols), 3)
		}
		if len(folds) > 0 && spent > foldBudget {
			break
		}
		// The means are estimated anew, or a node that only the hidden values show would give itself away.
		left := levels.Measure(values)
		next := fold{evidence: e, draft: d, means: f.meansGiven(left), cells: hidden, hidesNodes: !slices.Equal(left.Seen(), f.now.Seen())}
		next.evidence.Current, next.draft.Mean = values.Dense(), next.means.Mean
		folds = append(folds, next)
		if cells += len(hidden); cells >= enoughCells && len(tried) >= enoughNodes {
			break
		}
	}
	return folds, nil
}

// predict returns what the draft expects at the fold's hidden cells, and if asked the deviations of those readings.
func (f fold) predict(ctx context.Context, d Draft, bounds levels.Bounds, uncertain bool) (mean, std []float64, err error) {
	b, err := f.evidence.belief(ctx, d)
	if err != nil {
		return nil, nil, err
	}
	degradation := dense.Of(f.evidence.Degradation)
	model := &Fitted{nodes: make([]string, len(f.means.Mean)), belief: b, degradation: degradation, adjustments: adjustments{
		NoisyGaps: true, Unseen: unseen(f.means), UnseenVariance: f.means.UnseenVariance, Bounds: bounds,
	}}
	var p wiener.Posterior
	if p, err = model.update(ctx, f.evidence.Current, uncertain); err != nil {
		return nil, nil, err
	}
	for _, c := range f.cells {
		if degradation.Rows > 0 {
			mean = append(mean, dense.Dot(degradation.Row(c.Column), p.Mean.RawRowView(c.Row)))
		} else {
			mean = append(mean, p.Mean.At(c.Row, c.Column))
		}
		if uncertain {
			std = append(std, p.Std.At(c.Row, c.Column))
		}
	}
	return mean, std, nil
}

// assess returns the held-out error of the final draft, and the factor that its deviations need.
func (v *Validation) assess(ctx context.Context) (rmse, calibration float64, err error) {
	if len(v.folds) == 0 {
		return 0, 0, nil
	}
	// Deviations cost many recoveries on the matrix-free path, and describe nodes rather than M's sensors.
	if v.evidence.MatrixFree || v.evidence.Degradation != nil {
		err := v.scoreStanding(ctx)
		return v.standing.rmse, 0, err
	}
	current := dense.Of(v.evidence.Current)
	var scores []float64
	squares, count := 0.0, 0.0
	for _, f := range v.folds {
		mean, std, err := f.predict(ctx, f.draft, v.bounds, true)
		if err != nil {
			return 0, 0, fmt.Errorf("calibrating: %w", err)
		}
		for k, c := range f.cells {
			miss := mean[k] - current.At(c.Row, c.Column)
			squares, count = squares+miss*miss, count+1
			if std[k] > 0 {
				scores = append(scores, math.Abs(miss)/std[k])
			}
		}
	}
	return math.Sqrt(squares / count), calibrate(scores), nil
}

// calibrate returns the factor on the deviations that makes 90% intervals hold 90% of the standardised
// errors, drawn towards one where these are few.
func calibrate(scores []float64) float64 {
	const level, quantile, imaginary, widest = 0.9, 1.6448536269514722, 100, 10
	if len(scores) == 0 {
		return 0
	}
	slices.Sort(scores)
	n := float64(len(scores))
	factor := min(max(scores[int(level*n)]/quantile, 1.0/widest), widest)
	return math.Pow(factor, n/(n+imaginary))
}
