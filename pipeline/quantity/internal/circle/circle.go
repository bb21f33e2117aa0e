// Package circle fills the gaps in directions. Another method estimates their cosines and sines, and the
// estimate is the direction of that mean vector (Mardia and Jupp, "Directional Statistics", 2000).
package circle

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	// Kind names this filler in a model file.
	Kind = "angle"
	// Turn is a full circle, in degrees.
	Turn   = 360
	radian = Turn / (2 * math.Pi)
)

// components take an angle across and along the prevailing direction.
var components = [2]func(float64) float64{math.Sin, math.Cos}

// filler recovers directions through a model of each component.
type filler struct {
	models [2]method.Model
	// Prevailing is the mean direction. Measuring from it makes the answer the same wherever north is.
	Prevailing float64 `json:"prevailing"`
	// Lowest starts the range of the estimates: 0, or -180.
	Lowest float64 `json:"lowest"`
}

// Fit fits a method to the components of a job's directions. The job's report becomes that of the fit across the prevailing
// direction, where most of the change is, with the warnings of both.
func Fit(ctx context.Context, inner method.Method, j *job.Job) (_ method.Filler, settled method.Method, _ error) {
	var sine, cosine, least, most float64
	for _, values := range []dense.Matrix{j.Current, j.History} {
		for t := range values.Rows {
			for _, v := range values.Row(t) {
				if !math.IsNaN(v) {
					sine, cosine, least, most = sine+math.Sin(v/radian), cosine+math.Cos(v/radian), min(least, v), max(most, v)
				}
			}
		}
	}
	p := filler{Prevailing: math.Atan2(sine, cosine) * radian}
	if least < 0 && most <= Turn/2 {
		p.Lowest = -Turn / 2
	}
	for k, component := range components {
		task := j.Task
		task.Current, task.History = p.project(j.Current, component), p.project(j.History, component)
		task.HistoryObserved = p.project(j.HistoryObserved, component)
		if v := task.NoiseVariance; v != nil {
			task.NoiseVariance = new(*v / (radian * radian))
		}
		t, err := method.Tune(ctx, inner, task, nil)
		if err != nil {
			return nil, nil, err
		}
		if p.models[k] = t.Model; k == 0 {
			settled = t.Settled
		}
	}
	report := p.models[0].Report()
	report.Choices = append([]method.Choice{{Stage: "quantity", Detail: "degrees, filled through their sines and cosines"}}, report.Choices...)
	for _, warning := range p.models[1].Report().Warnings {
		if !slices.Contains(report.Warnings, warning) {
			report.Warnings = append(report.Warnings, warning)
		}
	}
	switch {
	case least < p.Lowest || most > p.Lowest+Turn:
		report.Warnings = append(report.Warnings, fmt.Sprintf(
			"the angles reach from %g to %g, over more than a circle; if a code such as 999 marks a gap, it was read as a direction", least, most))
	case most > least && most-least <= 2*math.Pi+0.01:
		report.Warnings = append(report.Warnings, "the angles are read as degrees, yet all are small enough to be radians")
	}
	j.Report = report
	return p, settled, nil
}

// project returns a component of each direction, or nil for an absent matrix.
func (p filler) project(degrees dense.Matrix, component func(float64) float64) mat.Matrix {
	out := degrees.Clone()
	for k, v := range out.Data {
		out.Data[k] = component((v - p.Prevailing) / radian)
	}
	return job.Optional(out)
}

// Fill implements method.Filler.
func (p filler) Fill(ctx context.Context, q method.Query) (_ method.Answer, err error) {
	values := dense.Of(q.Values)
	var parts [2]method.Answer
	for k, component := range components {
		q.Values = p.project(values, component)
		if parts[k], err = job.Ask(ctx, p.models[k], q); err != nil {
			return method.Answer{}, err
		}
	}
	across, along := parts[0], parts[1]
	mean, std := dense.New(values.Rows, values.Cols), dense.New(values.Rows, values.Cols)
	for t := range values.Rows {
		for i := range values.Cols {
			y, x := across.Mean.At(t, i), along.Mean.At(t, i)
			angle, length := math.Atan2(y, x), math.Hypot(x, y)
			mean.Set(t, i, p.Lowest+math.Mod(angle*radian+p.Prevailing-p.Lowest+2*Turn, Turn))
			// The error at right angles to the mean vector. Without deviations, its shortness tells the spread.
			sideways := math.Sqrt(max(1-length*length, 1e-4))
			if across.Std != nil && along.Std != nil {
				sideways = math.Hypot(math.Cos(angle)*across.Std.At(t, i), math.Sin(angle)*along.Std.At(t, i))
			}
			std.Set(t, i, math.Atan2(sideways, length)*radian)
		}
	}
	return method.Answer{Mean: mean.Dense(), Std: std.Dense(), Warnings: across.Warnings}, nil
}

// Quantity says what the values are.
func (filler) Quantity() string { return "angle" }

// Store implements method.Storable.
func (p filler) Store() (method.Section, error) { return method.NewSection(Kind, p, p.models[:]...) }

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, _ int) (method.Filler, error) {
	var p filler
	if len(s.Models) != len(p.models) {
		return nil, fmt.Errorf("it has %d models, not %d", len(s.Models), len(p.models))
	}
	copy(p.models[:], s.Models)
	err := json.Unmarshal(s.Body, &p)
	return p, err
}
