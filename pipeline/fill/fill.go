// Package fill does what the commands recover, fit and apply do, on matrices in place of files: it fits a method, fills
// the gaps and leaves the observed values alone, and gives an account of the result.
//
//	result, err := fill.Gaps(ctx, pipeline.Task{Graph: graph, Current: readings}, fill.Options{})
package fill

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// Options are the choices of a fill. The zero value is what the command does by default.
type Options struct {
	// Method is auto if nil.
	Method method.Method
	// Quantity says what the values are. If it is nil they are levels, but auto finds meters that count up, and the
	// account warns of values that look like anything else.
	Quantity *quantity.Kind
	// Variables, if set, names the blocks of columns of the task and of later rows: node i of variable v is in column
	// v·Len()+i. Each is fitted in its own unit, and filled with the help of the others.
	Variables []string
	// Quantities has the kinds of single variables, or of single columns of a plain table, in place of Quantity.
	Quantities map[string]quantity.Kind
	// Bounds hold in the estimates of the variables or columns that they name. Those with no name are for the rest.
	Bounds map[string]model.Bounds
	// Wrappers go around the method of each variable, the outermost first. The screen goes inside them all, unless
	// a screen.Wrapper among them marks its place.
	Wrappers []method.Wrapper
	// Screen says what becomes of faulty readings.
	Screen Screening

	// Denoise replaces the observed values too, with estimates free of noise.
	Denoise bool
	// Std also asks for deviations.
	Std bool
}

// Result is filled rows.
type Result struct {
	// Values has no gaps. Std is the standard deviation of each estimate, if it was asked for and the model knows it.
	Values, Std *mat.Dense
	// Flags names the fault of each suspect reading. It is nil, and finds all sound, if the rows were not screened.
	Flags   *method.Flags
	Model   *model.Fitted
	Account Account
}

// Gaps fits a model to the task, and fills its current rows.
func Gaps(ctx context.Context, task method.Task, o Options) (Result, error) {
	fitted, err := Fit(ctx, task, o)
	if err != nil {
		return Result{}, err
	}
	return Apply(ctx, fitted, task.Rows(), o)
}

// Fit returns a model that can be applied to later rows, and unless it is of several variables moved to another graph.
// It can be saved if the method's can.
func Fit(ctx context.Context, task method.Task, o Options) (_ *model.Fitted, err error) {
	m := o.Method
	if m == nil {
		if m, err = pipeline.Auto().Build(); err != nil {
			return nil, err
		}
	}
	if task, err = o.Describe(task); err != nil {
		return nil, err
	}
	t, err := method.Tune(ctx, variables.Wrapper{Each: o.each}.Wrap(m), task, nil)
	if err != nil {
		return nil, err
	}
	fitted, err := o.Bounded(model.Of(task, t.Model))
	if err != nil {
		return nil, err
	}
	if task.Extra.OrZero().Columns != nil {
		return withSuspects(fitted), nil
	}
	return pipeline.Movable(fitted, task)
}

// fitOne fits a method to the task of one variable.
func (o Options) fitOne(ctx context.Context, m method.Method, task method.Task) (*model.Fitted, error) {
	if o.Quantity != nil {
		m, task.Levels = o.Quantity.Wrap(m), true
	}
	t, err := method.Tune(ctx, method.Wrap(m, o.wrappers()...), task, nil)
	if err != nil {
		return nil, err
	}
	fitted := model.Of(task, t.Model)
	if warning := quantity.Warning(task); warning != "" && quantity.Of(fitted) == quantity.Level {
		report := fitted.Report()
		report.Warnings = slices.Insert(report.Warnings, 0, warning)
		fitted = fitted.WithReport(report)
	}
	return fitted, nil
}

// Apply fills rows with a model. Of the options it reads Screen, Denoise and Std. Behind a degradation matrix no
// node is observed, so every value is an estimate.
func Apply(ctx context.Context, fitted *model.Fitted, rows method.Rows, o Options) (Result, error) {
	a, err := fitted.Fill(ctx, method.Query{Rows: rows, Std: o.Std, Unscreened: o.Screen == ScreenOff})
	if err != nil {
		return Result{}, err
	}
	if !o.Denoise && fitted.Direct() {
		gaps.Overlay(dense.Of(a.Mean), dense.Of(o.Screen.Kept(rows.Values, a.Flags)))
	}
	account := AccountOf(fitted.Report(), rows.Values, nil)
	account.RowWarnings, account.Variables = a.Warnings, VariableAccounts(fitted, rows.Values, nil)
	return Result{Values: a.Mean, Std: a.Std, Flags: a.Flags, Model: fitted, Account: account}, nil
}
