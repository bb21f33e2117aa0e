package methodtest

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
)

// gapError returns the RMSE at the gaps of the task.
func gapError(ctx context.Context, m method.Method, task method.Task, truth *mat.Dense) (float64, error) {
	a, err := solve(ctx, m, task)
	if err != nil {
		return 0, err
	}
	misses := floats.SubTo(make([]float64, kit.CurrentRows*kit.Nodes), kit.Values(a.estimate), kit.Values(truth))
	var squares []float64
	for k, v := range kit.Values(task.Current) {
		if math.IsNaN(v) {
			squares = append(squares, misses[k]*misses[k])
		}
	}
	return math.Sqrt(stat.Mean(squares, nil)), nil
}

func checkOrdinary(ctx context.Context, m method.Method) error {
	task, truth := kit.Ordinary(1)
	rmse, err := gapError(ctx, m, task, truth)
	if spread := stat.StdDev(kit.Values(truth), nil); rmse > 2*spread {
		return fmt.Errorf("its RMSE is %.3g where values vary by %.3g: are the means added back?", rmse, spread)
	}
	return err
}

// checkNodeOrder compares errors and not estimates, since random draws may follow the order of the columns.
func checkNodeOrder(ctx context.Context, m method.Method) error {
	task, truth := kit.Ordinary(2)
	want, err := gapError(ctx, m, task, truth)
	if err != nil {
		return err
	}
	kit.ReverseHistory(&task)
	got, err := gapError(ctx, m, task, truth)
	if got > 2*want {
		return fmt.Errorf("its RMSE rises from %.3g to %.3g when HistoryGraph lists the nodes in another order; see gsp.Align", want, got)
	}
	return err
}

func checkNewRows(ctx context.Context, m method.Method) error {
	f, err := fitOrdinary(ctx, m, 3)
	if err != nil {
		return err
	}
	other, _ := kit.Ordinary(4)
	var longer mat.Dense
	longer.Stack(other.Current, other.History)
	for _, rows := range []*mat.Dense{kit.Corner(other.Current, 1, kit.Nodes), &longer} {
		if _, err := f.answer(ctx, rows); err != nil {
			return fmt.Errorf("given %d where the task had %d: %w", rows.RawMatrix().Rows, kit.CurrentRows, err)
		}
	}
	return nil
}

func usable(c kit.Case) func(context.Context, method.Method) error {
	return func(ctx context.Context, m method.Method) error {
		_, err := solve(ctx, m, c.Task())
		return conformance.Excused(err)
	}
}

func malformedCases() []kit.Case {
	return []kit.Case{
		{Name: "a task without a graph", Edit: func(t *method.Task) { t.Graph = nil }},
		{Name: "a task without current values", Edit: func(t *method.Task) { t.Current = nil }},
		{Name: "too few current columns", Edit: func(t *method.Task) { t.Current = kit.Corner(t.Current, kit.CurrentRows, kit.Nodes-1) }},
		{Name: "too many historical columns", Edit: func(t *method.Task) { t.History = kit.Corner(t.History, kit.HistoryRows, kit.Nodes+1) }},
		{Name: "an infinite value", Edit: func(t *method.Task) { t.Current = kit.With(t.Current, 2, 3, math.Inf(1)) }},
		{Name: "a negative noise variance", Edit: func(t *method.Task) { t.NoiseVariance = new(-1.0) }},
		{Name: "too few times", Edit: func(t *method.Task) { t.Time = kit.Hours(0, 2) }},
	}
}

func refused(c kit.Case) func(context.Context, method.Method) error {
	return func(ctx context.Context, m method.Method) error {
		_, err := m.Fit(ctx, c.Task())
		if fault := conformance.Wraps(err, method.ErrInvalidTask); fault != nil {
			return fmt.Errorf("%w; call Task.Validate", fault)
		}
		return nil
	}
}

func checkMalformedObservations(ctx context.Context, m method.Method) error {
	f, err := fitOrdinary(ctx, m, 5)
	if err != nil {
		return err
	}
	for _, bad := range []struct {
		name         string
		observations mat.Matrix
	}{
		{"too many columns", kit.Corner(f.task.Current, kit.CurrentRows, kit.Nodes+1)},
		{"too few columns", kit.Corner(f.task.Current, kit.CurrentRows, kit.Nodes-1)},
		{"an infinity", kit.With(f.task.Current, 2, 3, math.Inf(-1))},
		{"a nil matrix", nil},
	} {
		for _, c := range calls(f.model) {
			if c.call(ctx, bad.observations) == nil {
				return fmt.Errorf("its %s accepted %s", c.name, bad.name)
			}
		}
	}
	return nil
}

type namedCall struct {
	name string
	call func(context.Context, mat.Matrix) error
}

// calls returns the ways in which a model takes observations.
func calls(model method.Model) []namedCall {
	list := []namedCall{{"Recover", func(ctx context.Context, observations mat.Matrix) error {
		_, err := model.Recover(ctx, observations)
		return err
	}}}
	if uncertain, ok := model.(method.UncertainModel); ok {
		list = append(list, namedCall{"Posterior", func(ctx context.Context, observations mat.Matrix) error {
			_, err := uncertain.Posterior(ctx, observations)
			return err
		}})
	}
	return list
}
