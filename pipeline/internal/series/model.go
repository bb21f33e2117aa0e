package series

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// filler fills rows together with those that it knows.
type filler struct {
	algorithm Algorithm
	frame     timeline.Frame
	known     Series
}

// Fill implements method.Filler.
func (f filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	switch {
	case q.Unordered && !f.algorithm.AnyOrder:
		return method.Answer{}, fmt.Errorf("%w: %s needs rows in time order", wiener.ErrInvalidObservations, f.algorithm.Kind)
	case q.Std:
		return job.FillWithDeviations(ctx, f, q.Rows, columns.Measure(f.known.Values, 1).Unit, f.known.Seed)
	}
	values := dense.Of(q.Values)
	times, dated := f.frame.Times(q.Time, values.Rows)
	all := timeline.Record{Times: times, Values: values}
	before, after := timeline.Around(f.known.Record, all, dated, longest(f.known.Periods))
	if len(before.Times)+len(after.Times) > 0 {
		all = timeline.Concat(before, all, after)
	}
	filled, err := f.fillSeen(ctx, all)
	if err != nil {
		return method.Answer{}, err
	}
	if filled.Rows > values.Rows {
		filled = filled.Slice(len(before.Times), len(before.Times)+values.Rows, 0, values.Cols).Clone()
	}
	return method.Answer{Mean: filled.Dense()}, ctx.Err()
}

// fillSeen fills the columns that have values, and gives the others the mean of those.
func (f filler) fillSeen(ctx context.Context, r timeline.Record) (dense.Matrix, error) {
	var seen []int
	for i, ok := range nodestats.Measure(r.Values).Seen() {
		if ok {
			seen = append(seen, i)
		}
	}
	s := f.known
	if s.Record = r; len(seen) == r.Values.Cols {
		return f.complete(ctx, s)
	}
	out := dense.New(r.Values.Rows, r.Values.Cols)
	if len(seen) == 0 {
		gaps.AddMean(out, nodestats.Measure(f.known.Values).Mean)
		return out, nil
	}
	s.Values = dense.New(out.Rows, len(seen))
	dense.Gather(s.Values, r.Values, nil, seen)
	if s.Correlation.Rows > 0 {
		s.Correlation = dense.New(len(seen), len(seen))
		dense.Gather(s.Correlation, f.known.Correlation, seen, seen)
	}
	filled, err := f.complete(ctx, s)
	if err != nil {
		return dense.Matrix{}, err
	}
	for t := range out.Rows {
		row := out.Row(t)
		floats.AddConst(floats.Sum(filled.Row(t))/float64(len(seen)), row)
		for k, i := range seen {
			row[i] = filled.At(t, k)
		}
	}
	return out, nil
}

func (f filler) complete(ctx context.Context, s Series) (dense.Matrix, error) {
	if gaps.Complete(s.Values) {
		return s.Values.Clone(), nil
	}
	return f.algorithm.Complete(ctx, s)
}
