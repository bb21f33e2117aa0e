package blend

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// typicalStretch returns consecutive rows that can stand for a long series in tuning: those whose nodes have the
// most nearly usual shares of gaps. It is nil if the series is short, or if every stretch lacks a node or its gaps.
func typicalStretch(j *job.Job) []int {
	const candidates = 16
	values := j.Current
	length := max(budget.TunedRows, budget.TunedCells/values.Cols)
	if values.Rows < 2*length {
		return nil
	}
	gapShare := func(m nodestats.Moments, rows int) float64 { return 1 - floats.Sum(m.Count)/float64(rows*values.Cols) }
	best, least := -1, math.Inf(1)
	for k := range candidates {
		first := k * (values.Rows - length) / (candidates - 1)
		m := nodestats.Measure(values.Slice(first, first+length, 0, values.Cols))
		if !slices.Equal(m.Seen(), j.Now.Seen()) || 2*gapShare(m, length) < gapShare(j.Now, values.Rows) {
			continue
		}
		distance := 0.0
		for i, count := range m.Count {
			distance += math.Abs(count/float64(length) - j.Now.Count[i]/float64(values.Rows))
		}
		if distance <= least {
			best, least = first, distance
		}
	}
	if best < 0 {
		return nil
	}
	rows := make([]int, length)
	for k := range rows {
		rows[k] = best + k
	}
	return rows
}

// tuneOnStretch makes the blend's choices on some rows, and fits the members that they keep to all. It returns
// no model if nothing could be held out there.
func (b Blend) tuneOnStretch(ctx context.Context, task method.Task, rows []int) (*model.Fitted, *Settled, error) {
	const tuningShare = 0.8 // of the work
	tuning, finish := progress.Step(ctx, tuningShare)
	tuned, settled, err := b.tune(tuning, task.SelectRows(rows, nil))
	if finish(); err != nil || settled == nil {
		return nil, nil, err
	}
	runtime.GC() // or the folds' matrices would set how far the heap grows next
	whole, err := settled.Fit(ctx, task)
	if err != nil {
		return nil, nil, err
	}
	report := whole.Report()
	report.Choices = slices.Insert(tuned.Report().Choices, 0, method.Choice{
		Stage: "tuning", Detail: fmt.Sprintf("on rows %d to %d, whose gaps are the most typical", rows[0]+1, rows[0]+len(rows)),
	})
	return model.Of(task, whole).WithReport(report), settled, nil
}

// eachMember does work for each member of a blend that fills the values. On a long series a member needs ten times
// their memory and has work for every core, so members take turns, and each one's garbage is collected before the next.
func eachMember(ctx context.Context, members int, values dense.Matrix, work func(k int) error) error {
	cells := values.Rows * values.Cols
	if cells < budget.SideBySideCells {
		return dense.Parallel(ctx, members, 1e3*float64(members*cells), work)
	}
	return dense.Parallel(ctx, members, 0, func(k int) error {
		defer runtime.GC()
		defer runtime.GC() // the first only moves scratch matrices out of their pools
		return work(k)
	})
}
