// Package unseen sets apart the nodes that have no value in either period. The others are recovered as if those
// were not listed, and then tell the graph model what to answer there.
package unseen

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// fewNodes cannot identify a spectrum: its curve has about as many terms. One that fits them may put any power in a
// mode that lives on an unseen node, and leaving them out in turn does not show that.
const fewNodes = 16

// Wrapper fits a method to the nodes that have values, on the graph that joins them as the others did.
type Wrapper struct {
	// Graph answers at the other nodes, given the rest. It must carry values along edges, as baseline.Tikhonov does.
	// Where under 16 nodes have values and no transport has made a forecast, harmonic interpolation takes its place.
	Graph method.Method
}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		j, err := job.OpenMeasured(ctx, task)
		if err != nil {
			return method.Tuned{}, err
		}
		if n := len(j.Means.Unseen()); n == 0 || n == j.Graph.Len() || j.Degradation.Rows > 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		return w.fit(ctx, m, j)
	})
}

func (w Wrapper) fit(ctx context.Context, m method.Method, j *job.Job) (t method.Tuned, err error) {
	p := filler{}
	for i, seen := range j.Means.Seen {
		if seen {
			p.seen = append(p.seen, i)
		}
	}
	graph, err := reduce(ctx, j.Graph, j.Means.Seen)
	if err != nil {
		return t, err
	}
	reduced := j.Task.SelectNodes(graph, j.HistoryGraph)
	inner, err := progress.Run(ctx, 0.9, func(ctx context.Context) (method.Tuned, error) { return method.Tune(ctx, m, reduced, nil) })
	if err != nil {
		return t, err
	}
	whole := method.Tuned{Settled: w.Graph}
	if len(p.seen) < fewNodes && j.Task.Forecast == nil {
		whole.Model, err = fitHarmonic(ctx, j, p.seen, graph)
	} else {
		whole, err = method.Tune(ctx, w.Graph, j.Task, nil)
	}
	if err != nil {
		return t, err
	}
	p.inner, p.graph = model.Of(reduced, inner.Model), whole.Model
	report := j.OnOwnNodes(p.inner.Report())
	if report.UnseenError, err = p.expectedError(ctx, j); err != nil {
		return t, err
	}
	if gaps.Complete(dense.Of(reduced.Current)) {
		report.ExpectedError = cmp.Or(p.graph.Report().ExpectedError, report.ExpectedError) // there are no other gaps
	}
	return method.Tuned{Model: model.New(j.Task, p, report).WithBoundsOf(j.Task), Settled: Wrapper{whole.Settled}.Wrap(inner.Settled)}, nil
}

// filler answers with one model at the seen nodes and with another elsewhere.
type filler struct {
	inner, graph method.Model
	seen         []int
}

// Unwrap is for method.Find.
func (p filler) Unwrap() method.Model { return p.inner }

// expectedError returns the root mean square of the unseen nodes' deviations, in the fullest current row.
func (p filler) expectedError(ctx context.Context, j *job.Job) (float64, error) {
	fullest, fewest := 0, math.MaxInt
	for r := range j.Current.Rows {
		if missing := floats.Count(math.IsNaN, j.Current.Row(r)); missing < fewest {
			fullest, fewest = r, missing
		}
	}
	answer, err := job.Ask(ctx, p.graph, method.Query{Rows: j.Task.Rows().Select([]int{fullest}, nil), Std: true})
	if answer.Std == nil {
		return 0, err
	}
	unseen, total := j.Means.Unseen(), 0.0
	for _, i := range unseen {
		total = math.Hypot(total, answer.Std.At(0, i))
	}
	return total / math.Sqrt(float64(len(unseen))), nil
}

func (p filler) place(dst dense.Matrix, narrowed *mat.Dense) {
	for r := range dst.Rows {
		for k, v := range narrowed.RawRowView(r) {
			dst.Set(r, p.seen[k], v)
		}
	}
}

// Fill implements method.Filler.
func (p filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	seen, err := job.Ask(ctx, p.inner, method.Query{Rows: q.Select(nil, p.seen), Std: q.Std})
	if err != nil {
		return method.Answer{}, err
	}
	all, err := job.Ask(ctx, p.graph, method.Query{Rows: p.filled(q.Rows, seen.Mean), Std: seen.Std != nil})
	if err != nil {
		return method.Answer{}, err
	}
	if all.Std != nil {
		if err := p.widen(ctx, all, seen, q.Rows); err != nil {
			return method.Answer{}, err
		}
		p.place(dense.Of(all.Std), seen.Std)
	}
	p.place(dense.Of(all.Mean), seen.Mean)
	all.Warnings = append(all.Warnings, seen.Warnings...)
	return all, nil
}

// widen adds to the graph model's deviations what it inherits from the filled readings: how far it moves when they
// are all off by their own deviation, since neighbours' errors tend to agree.
func (p filler) widen(ctx context.Context, all, seen method.Answer, rows method.Rows) error {
	var high mat.Dense
	high.Add(seen.Mean, seen.Std)
	moved, err := job.Ask(ctx, p.graph, method.Query{Rows: p.filled(rows, &high)})
	if err == nil {
		all.Std.Apply(func(r, i int, std float64) float64 { return math.Hypot(std, moved.Mean.At(r, i)-all.Mean.At(r, i)) }, all.Std)
	}
	return err
}

// filled returns the values with estimates at the seen nodes' gaps. That gives a linear model the same mean, and
// rows that share one pattern.
func (p filler) filled(rows method.Rows, estimates *mat.Dense) method.Rows {
	values := dense.Of(rows.Values)
	filled := values.Clone()
	p.place(filled, estimates)
	gaps.Overlay(filled, values)
	rows.Values = filled.Dense()
	return rows
}

// Kind names the model in a model file.
const Kind = "unseen"

// Store implements method.Storable.
func (p filler) Store() (method.Section, error) {
	return method.NewSection(Kind, p.seen, p.inner, p.graph)
}

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var p filler
	if err := json.Unmarshal(s.Body, &p.seen); err != nil {
		return nil, err
	}
	if len(s.Models) != 2 || len(p.seen) == 0 || slices.Min(p.seen) < 0 || slices.Max(p.seen) >= nodes {
		return nil, errors.New("it does not fit the nodes")
	}
	p.inner, p.graph = s.Models[0], s.Models[1]
	return p, nil
}
