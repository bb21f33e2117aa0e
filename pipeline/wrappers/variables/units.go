package variables

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Units finds the columns of a plain table whose scale is unlike the rest, and has the method see them on the usual
// one. Methods allow for nodes that vary more or less than others, but pool what they learn of noise and of errors.
// It steps aside where the task says that columns share a unit: by a noise variance, a degradation matrix or a forecast.
type Units struct{}

// Wrap implements method.Wrapper.
func (w Units) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		j, err := job.Open(task)
		if err != nil {
			return method.Tuned{}, err
		}
		var units map[string]float64
		if task.NoiseVariance == nil && task.Forecast == nil && j.Degradation.Rows == 0 {
			units = unlike(j)
		}
		if len(units) == 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		f, past, inner := rescaled{units: unitsOf(j.Graph, units)}, unitsOf(j.HistoryGraph, units), task
		inner.Current, inner.History, inner.HistoryObserved = divided(task.Current, f.units), divided(task.History, past), divided(task.HistoryObserved, past)
		t, err := method.Tune(ctx, m, inner, nil)
		if err != nil {
			return t, err
		}
		f.inner = model.Of(inner, t.Model).WithOrigin(nil)
		return method.Tuned{Model: model.New(task, f, f.report(j)), Settled: w.Wrap(t.Settled)}, nil
	})
}

// spread is the size of a node's readings, in measures that a few wild ones do not move.
type spread struct {
	id string
	// deviation is the mean distance from the median, and level that from zero. Readings that lie right there do not
	// count: how seldom it rains says nothing of the gauge's unit.
	deviation, level float64
}

// spreadOf is zero for readings that are too few, or hardly ever differ, to show a unit.
func spreadOf(id string, readings []float64) spread {
	const fewest, tail = 10, 0.02
	readings = slices.DeleteFunc(readings, math.IsNaN)
	if len(readings) < fewest {
		return spread{}
	}
	slices.Sort(readings)
	cut := int(tail * float64(len(readings)))
	readings = readings[cut : len(readings)-cut]
	distance := func(from float64) float64 {
		var total, count float64
		for _, v := range readings {
			if v != from {
				total, count = total+math.Abs(v-from), count+1
			}
		}
		return total / max(count, 1)
	}
	return spread{id, distance(readings[len(readings)/2]), distance(0)}
}

// readingsOf returns a sample of a node's readings in both periods.
func readingsOf(j *job.Job, id string) (readings []float64) {
	const most = 1000 // for each period; a scale to a few percent is plenty
	add := func(g *gsp.Graph, values dense.Matrix) {
		i, found := g.Index(id)
		// Steps of the golden ratio fall on every phase of any cycle.
		for k := 0; found && k < min(most, values.Rows); k++ {
			r := k
			if values.Rows > most {
				r = int(math.Mod(float64(k)*math.Phi, 1) * float64(values.Rows))
			}
			readings = append(readings, values.At(r, i))
		}
	}
	add(j.Graph, j.Current)
	add(j.HistoryGraph, j.History)
	return readings
}

// unlike returns, for each node whose scale is far from the median node's, the ratio of the two.
func unlike(j *job.Job) map[string]float64 {
	// Within near, methods do about as well as on one scale. Nodes in one unit can span more, as households and factories
	// do, but not by a leap, nor beyond far. One that only varies less about the same level is quiet, so its level must differ too.
	const near, leap, far, otherLevel = 30, 10, 1000, 3
	var spreads []spread
	for _, id := range slices.Concat(j.Graph.Nodes(), j.Alignment.Removed) {
		if s := spreadOf(id, readingsOf(j, id)); s.deviation > 0 {
			spreads = append(spreads, s)
		}
	}
	slices.SortStableFunc(spreads, func(a, b spread) int { return cmp.Compare(a.deviation, b.deviation) })
	units, middle := map[string]float64{}, len(spreads)/2
	apart := func(a, b float64) float64 { return max(a/b, b/a) }
	for _, outwards := range []int{-1, 1} {
		leapt := false
		for k := middle + outwards; k >= 0 && k < len(spreads); k += outwards {
			s, usual := spreads[k], spreads[middle]
			leapt = leapt || apart(s.deviation, spreads[k-outwards].deviation) > leap
			if d := apart(s.deviation, usual.deviation); (d > far || leapt && d > near) && apart(s.level, usual.level) > otherLevel {
				units[s.id] = s.deviation / usual.deviation
			}
		}
	}
	return units
}

func unitsOf(g *gsp.Graph, units map[string]float64) []float64 {
	each := make([]float64, g.Len())
	for i := range each {
		each[i] = cmp.Or(units[g.Node(i)], 1)
	}
	return each
}

func divided(m mat.Matrix, units []float64) mat.Matrix {
	values := dense.Of(m).Clone()
	for r := range values.Rows {
		dense.Divide(values.Row(r), values.Row(r), units)
	}
	return job.Optional(values)
}

// rescaled asks a model that sees each column in a unit of its own.
type rescaled struct {
	inner method.Model
	units []float64
}

// report gives each such column an expected error of its own. The usual one holds for the rest.
func (f rescaled) report(j *job.Job) method.Report {
	const mostListed = 8
	r := f.inner.Report()
	var each []string
	for i, unit := range f.units {
		if unit == 1 {
			continue
		}
		if each = append(each, strconv.Quote(j.Graph.Node(i))); r.ExpectedError > 0 {
			each[len(each)-1] += fmt.Sprintf(" about %.2g", unit*r.ExpectedError)
		}
	}
	if len(each) > mostListed {
		each = append(each[:mostListed], fmt.Sprintf("and %d more", len(each)-mostListed))
	}
	if detail := "columns of unlike scale have errors of their own: " + strings.Join(each, ", "); each != nil {
		r.Choices = append(r.Choices, method.Choice{Stage: "units", Detail: detail})
	}
	return r
}

// Unwrap is for method.Find.
func (f rescaled) Unwrap() method.Model { return f.inner }

// Fill implements method.Filler.
func (f rescaled) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	q.Values = divided(q.Values, f.units)
	a, err := job.Ask(ctx, f.inner, q)
	for _, m := range []dense.Matrix{dense.Of(a.Mean), dense.Of(a.Std)} {
		for r := range m.Rows {
			dense.Multiply(m.Row(r), m.Row(r), f.units)
		}
	}
	return a, err
}

// Store implements method.Storable.
func (f rescaled) Store() (method.Section, error) {
	return method.NewSection(Kind, stored{Units: f.units}, f.inner)
}

func decodeUnits(units []float64, models []method.Model, nodes int) (method.Filler, error) {
	if len(models) != 1 || len(units) != nodes || slices.Min(units) <= 0 {
		return nil, errors.New("it is not one model with a unit for each node")
	}
	return rescaled{models[0], units}, nil
}
