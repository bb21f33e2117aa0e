package bench

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/draws"
	"github.com/graft-gsp/graft/pipeline/method"
)

// DrawScore judges the completions that package draws makes with a model: at each hidden value, and by the sum over
// each run of them at a node. A figure is NaN behind a degradation matrix, and angles have no sums.
type DrawScore struct {
	// CRPS and SumCRPS are mean continuous ranked probability scores, in the values' unit. Lower is better.
	CRPS, SumCRPS float64
	// Coverage and SumCoverage are the shares of the truths that lie in the central 90% of their draws.
	Coverage, SumCoverage float64
}

func (s DrawScore) measures() []method.Measure {
	return []method.Measure{
		{Name: string(folder.CRPS), Value: s.CRPS},
		{Name: string(folder.DrawCoverage), Value: s.Coverage},
		{Name: string(folder.SumCRPS), Value: s.SumCRPS},
		{Name: string(folder.SumCoverage), Value: s.SumCoverage},
	}
}

// drawMetric is the metric crps, or sum_crps.
type drawMetric struct{ ofSums bool }

func (m drawMetric) of(s DrawScore) float64 {
	if m.ofSums {
		return s.SumCRPS
	}
	return s.CRPS
}

func (m drawMetric) Score(ctx context.Context, c *Case, o crossval.Outcome) (float64, error) {
	s, err := scoreDraws(ctx, c.scored(), o.Model)
	return m.of(s), err
}

func scoreDraws(ctx context.Context, c crossval.Case, m method.Model) (DrawScore, error) {
	var t drawTally
	err := t.add(ctx, c, m)
	return t.score(), err
}

const (
	// The draws cut the line into 60 equally likely parts, so leaving out three at each end leaves exactly 90%.
	drawCount, drawsInTail = 59, 3
	// mostDrawn bounds the values, and the sums, that are scored in a case. Their draws then take under 100 MB.
	mostDrawn = 100_000
)

// drawTally pools the scores of one or more cases.
type drawTally struct{ cells, sums ensembleTally }

type ensembleTally struct{ crps, covered stats.Moments }

func (t *drawTally) score() DrawScore {
	return DrawScore{CRPS: t.cells.crps.Mean(), Coverage: t.cells.covered.Mean(), SumCRPS: t.sums.crps.Mean(), SumCoverage: t.sums.covered.Mean()}
}

func (t *drawTally) add(ctx context.Context, c crossval.Case, m method.Model) error {
	if !dense.IsNil(c.Task.Degradation) {
		return nil
	}
	sampler, err := draws.New(ctx, m, c.Task.Rows(), draws.Options{Seed: c.Task.Seed})
	if errors.Is(err, method.ErrUnsuited) {
		return nil
	} else if err != nil {
		return err
	}
	cells, runs := hiddenGroups(c)
	groups := slices.Concat(cells, runs)
	misses := dense.New(len(groups), drawCount)
	for k := range drawCount {
		drawn, err := sampler.Draw(ctx, k)
		if err != nil {
			return err
		}
		for g, group := range groups {
			for _, at := range group {
				misses.Row(g)[k] += c.ScaleAt(at.Column).Error(drawn.At(at.Row, at.Column), c.Truth.At(at.Row, at.Column))
			}
		}
	}
	for g := range groups {
		if g < len(cells) {
			t.cells.add(misses.Row(g))
		} else {
			t.sums.add(misses.Row(g))
		}
	}
	return nil
}

// hiddenGroups returns the hidden cells one by one, and in runs down a column. Of too many it takes an even sample.
func hiddenGroups(c crossval.Case) (cells, runs [][]crossval.Cell) {
	hidden := slices.SortedFunc(c.Hidden(), func(a, b crossval.Cell) int { return cmp.Or(a.Column-b.Column, a.Row-b.Row) })
	first := 0
	for k, cell := range hidden {
		if k+1 < len(hidden) && !c.Task.Unordered && hidden[k+1] == (crossval.Cell{Row: cell.Row + 1, Column: cell.Column}) {
			continue
		}
		if c.ScaleAt(cell.Column).Period == 0 {
			runs = append(runs, hidden[first:k+1])
		}
		first = k + 1
	}
	for k := range min(len(hidden), mostDrawn) {
		at := k * len(hidden) / min(len(hidden), mostDrawn)
		cells = append(cells, hidden[at:at+1])
	}
	for k := range min(len(runs), mostDrawn) {
		runs[k] = runs[k*len(runs)/min(len(runs), mostDrawn)]
	}
	return cells, runs[:min(len(runs), mostDrawn)]
}

// add scores the draws of one number, given as their differences from its truth, which it sorts.
func (t *ensembleTally) add(misses []float64) {
	slices.Sort(misses)
	t.crps.Add(stats.CRPS(misses))
	if misses[drawsInTail-1] <= 0 && misses[len(misses)-drawsInTail] >= 0 {
		t.covered.Add(1)
	} else {
		t.covered.Add(0)
	}
}
