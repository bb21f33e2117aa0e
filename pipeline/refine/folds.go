package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

const (
	// Below these sizes a spectrum can be swayed by what a fold hides.
	fewValues, fewNodes = 3000, 300
	// timeBlocks is the number of stretches into which each node's errors are pooled, since neighbours in time are not independent.
	timeBlocks = 8
)

// fold is the evidence with some current values hidden, and the draft that has been made from it so far.
type fold struct {
	evidence Evidence
	draft    Draft
	means    nodestats.Means
	// cells are the hidden values that are scored. They lie in the first rows, which alone are recovered.
	cells []crossval.Cell
	rows  int
	// swaysSpectrum says that a spectrum fitted with the hidden values would flatter itself on them. That
	// takes few values, or whole nodes among few.
	swaysSpectrum bool
}

// makeFolds takes as many of the job's folds as the budget allows, drawing them if it has none.
func makeFolds(j *job.Job, e Evidence, d Draft) []fold {
	var folds []fold
	cells, spent := 0, 0.0
	tried, times := map[int]bool{}, map[int]bool{}
	limit := crossval.Parts
	if j.MatrixFree {
		limit = min(limit, 1+budget.HeldOutCells*crossval.Parts/(j.Current.Rows*j.Current.Cols))
	}
	drawn := j.Folds
	if drawn == nil {
		drawn = j.HoldOut(limit)
	}
	for _, hidden := range drawn[:min(limit, len(drawn))] {
		values := job.Hide(j.Current, hidden)
		for _, c := range hidden {
			tried[c.Column], times[c.Row] = true, true
		}
		rows := scoredRows(hidden, values.Rows)
		hidden = slices.DeleteFunc(slices.Clone(hidden), func(c crossval.Cell) bool { return c.Row >= rows })
		if !j.MatrixFree {
			spent += markov.MissingPower(values, 3) + 5*math.Pow(float64(values.Cols), 3)
		}
		if len(folds) > 0 && spent > budget.Folds {
			break
		}
		// The means are estimated anew, or a node that only the hidden values show would give itself away.
		left := nodestats.Measure(values)
		next := fold{evidence: e, draft: d, means: j.MeansGiven(left), cells: hidden, rows: rows}
		hidesNodes := !slices.Equal(left.Seen(), j.Now.Seen())
		next.swaysSpectrum = !j.MatrixFree && (floats.Sum(left.Count) < fewValues || (hidesNodes && values.Cols < fewNodes))
		next.evidence.Current, next.draft.Mean = values.Dense(), next.means.Mean
		folds = append(folds, next)
		if cells += len(hidden); cells >= budget.HeldOutCells && len(tried) >= min(budget.HeldOutNodes, values.Cols) && len(times) >= min(budget.HeldOutRows, values.Rows) {
			break
		}
	}
	if n := len(folds); n > 1 && n < crossval.Parts {
		folds = folds[:n-n%2] // an odd fold would take as long as two on a pair of cores
	}
	return folds
}

// scoredRows returns how many leading rows hold enough of the hidden cells, which come in order of row.
func scoredRows(hidden []crossval.Cell, rows int) int {
	const least = 8
	if len(hidden) <= budget.HeldOutCells {
		return rows
	}
	return min(rows, max(least, hidden[budget.HeldOutCells].Row+1))
}

func leadingRows(m mat.Matrix, rows int) dense.Matrix {
	values := dense.Of(m)
	return values.Slice(0, rows, 0, values.Cols)
}

// recover returns what the draft expects of the fold's scored rows, and if asked their deviations as its prior has them.
func (f fold) recover(ctx context.Context, d Draft, uncertain bool) (p method.Answer, err error) {
	prior, noise, err := f.evidence.Prior(ctx, d)
	if err != nil {
		return p, err
	}
	if stationary, ok := prior.(wiener.Stationary); ok && stationary.Tolerance == 0 {
		// This moves a squared error by about a thousandth, and saves most of the sparse products.
		stationary.Tolerance = 0.03
		prior = stationary
	}
	degradation := dense.Of(f.evidence.Degradation)
	p, err = conditional.Filler{
		Prior: prior, NoiseVariance: noise, Degradation: degradation,
		Adjustments: conditional.Adjustments{NoisyGaps: true, Unseen: f.means.Unseen(), UnseenVariance: f.means.UnseenVariance},
	}.Fill(ctx, method.Query{Rows: method.Rows{Values: leadingRows(f.evidence.Current, f.rows).Dense()}, Std: uncertain})
	if err == nil && degradation.Rows > 0 {
		signals := dense.Of(p.Mean)
		readings := dense.New(signals.Rows, degradation.Rows)
		dense.MulT(readings, signals, degradation)
		p.Mean = readings.Dense()
	}
	return p, err
}
