package variables

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/wiener"
)

// Variable is one variable of a model.
type Variable struct {
	Name string `json:"name"`
	// Columns are its places among the model's.
	Columns []int `json:"columns"`
	// Model fills it alone, and has its nodes' own IDs. The expected errors of its report are those of the whole model.
	Model *model.Fitted `json:"-"`
}

// Of returns the variables of a model, or nil if Wrapper stepped aside or had no part in it.
func Of(m method.Model) []Variable {
	f, ok := method.Find[*filler](m)
	if !ok {
		return nil
	}
	all := slices.Clone(f.Variables)
	for k := range all {
		all[k].Columns = slices.Clone(all[k].Columns)
	}
	return all
}

// filler is the model. Its fields are its section of a model file.
type filler struct {
	Variables []Variable `json:"variables"`
	// Coupling is nil if no variable has another, or a covariate, to learn from.
	Coupling *coupling `json:"coupling,omitempty"`
}

// Unwrap is for method.Find. None of several variables speaks for the rest.
func (f *filler) Unwrap() method.Model {
	if len(f.Variables) > 1 {
		return nil
	}
	return f.Variables[0].Model
}

// Fill implements method.Filler.
func (f *filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	if err := q.Extra.CheckCovariates(values.Rows); err != nil {
		return method.Answer{}, fmt.Errorf("%w: %w", wiener.ErrInvalidObservations, err)
	}
	q.Extra = withoutColumns(q.Extra)
	own := make([]filled, len(f.Variables))
	for k, v := range f.Variables {
		asked := q
		asked.Rows = q.Select(nil, v.Columns)
		var err error
		own[k], err = progress.Run(ctx, 1/float64(len(own)), func(ctx context.Context) (filled, error) { return v.fill(ctx, asked) })
		if err != nil {
			return method.Answer{}, err
		}
	}
	warnings, err := f.Coupling.correct(ctx, own, q.Rows)
	if err != nil {
		return method.Answer{}, err
	}
	a := f.join(own, values.Rows, values.Cols)
	a.Warnings = append(a.Warnings, warnings...)
	return a, nil
}

// filled is one variable's answer, with the readings that it believes.
type filled struct {
	method.Answer
	values dense.Matrix
}

func (v Variable) fill(ctx context.Context, q method.Query) (filled, error) {
	a, err := job.Ask(ctx, v.Model, q)
	return filled{a, job.Hide(dense.Of(q.Values), a.Flags.Suspects())}, blame(v.Name, err)
}

// join has deviations only if every variable has.
func (f *filler) join(own []filled, rows, columns int) method.Answer {
	mean, std, warnings := dense.New(rows, columns), dense.New(rows, columns), make([][]string, len(own))
	a := method.Answer{Mean: mean.Dense(), Std: std.Dense()}
	for k, part := range own {
		places := f.Variables[k].Columns
		if place(mean, dense.Of(part.Mean), places); part.Std == nil {
			a.Std = nil
		}
		place(std, dense.Of(part.Std), places)
		if warnings[k] = part.Warnings; part.Flags != nil && a.Flags == nil {
			a.Flags = method.NewFlags(rows, columns)
		}
		for _, c := range part.Flags.Suspects() {
			a.Flags.Set(c.Row, places[c.Column], part.Flags.At(c.Row, c.Column))
		}
	}
	a.Warnings = f.merge(warnings)
	return a
}

func place(dst, src dense.Matrix, columns []int) {
	for r := range src.Rows {
		for k, v := range src.Row(r) {
			dst.Set(r, columns[k], v)
		}
	}
}

// Kind names the models of this package in a model file.
const Kind = "variables"

// stored is a section's body. It has one of its fields.
type stored struct {
	Several *filler   `json:"several,omitempty"`
	Units   []float64 `json:"units,omitempty"`
}

// Store implements method.Storable.
func (f *filler) Store() (method.Section, error) {
	models := make([]method.Model, len(f.Variables))
	for k, v := range f.Variables {
		models[k] = v.Model
	}
	return method.NewSection(Kind, stored{Several: f}, models...)
}

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var body stored
	if err := json.Unmarshal(s.Body, &body); err != nil {
		return nil, err
	}
	f := body.Several
	if f == nil {
		return decodeUnits(body.Units, s.Models, nodes)
	}
	if len(s.Models) != len(f.Variables) {
		return nil, errors.New("it does not have a model for each variable")
	}
	var columns []int
	for k, v := range f.Variables {
		fitted, ok := method.Find[*model.Fitted](s.Models[k])
		if !ok || len(fitted.Nodes()) != len(v.Columns) {
			return nil, fmt.Errorf("the model of variable %q does not fit its columns", v.Name)
		}
		f.Variables[k].Model, columns = fitted, append(columns, v.Columns...)
	}
	valid := len(columns) == nodes && f.Coupling.valid(f.Variables)
	for i, column := range slices.Sorted(slices.Values(columns)) {
		valid = valid && i == column
	}
	if !valid {
		return nil, errors.New("its variables do not fit the columns, or each other")
	}
	return f, nil
}
