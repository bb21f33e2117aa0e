// Package blend makes one method of several. Their estimates are averaged with the weights that do best on held-out
// values (stacking: Breiman, "Stacked regressions", 1996), and boosted trees learn what errors remain.
package blend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/wiener"
)

// Blend is a method made of methods. Its model is a *pipeline.Fitted, which can be stored if the members' can.
type Blend struct {
	// Members must have distinct names. The first is the lead: it gives the estimates of observed values, the
	// deviations that the blend's are learnt from, and the whole answer where no value can be held out.
	// It alone sees extreme outliers as they are; the others get them winsorised. A member that declines
	// the task is left out, and the report says so.
	Members []Member
	Settings
}

// Member is a method with the name that the report gives it.
type Member struct {
	Name   string
	Method method.Method
}

// Settings are the choices of a blend. The zero value aims at the least squared error and chooses the rest.
type Settings struct {
	Loss Loss
	// Transform is applied to the values that the members see.
	Transform Transform
	// NoCorrection leaves the weighted mean as it is. Otherwise Trees is the most boosted trees; zero chooses a limit.
	NoCorrection bool
	Trees        int
	Effort       Effort
}

// Effort is how much work a fit may do.
type Effort int

// The efforts.
const (
	Normal Effort = iota
	// Quick holds out fewer values, tunes little and keeps the members' approximations. It is for a first look.
	Quick
)

// Approximable is a method that has a cheaper form. A blend runs that form on its folds, which only have to show how
// the members compare and what errors they make.
type Approximable interface {
	// Approximate returns a method that errs much as this one does.
	Approximate() method.Method
}

func approximate(m method.Method) method.Method {
	if a, ok := m.(Approximable); ok {
		return a.Approximate()
	}
	return m
}

// Loss is what a blend keeps small.
type Loss int

// The losses.
const (
	Squared Loss = iota
	Absolute
)

// CrossValidator is a method that tunes itself on held-out values, and can take a blend's folds for that.
// As the lead it is then fitted once, and not again for each fold.
//
// Deprecated: implement method.Tuner, which wrappers pass on and patches use too.
type CrossValidator interface {
	// FitFolds returns the model, and for at least the first fold what it would recover of the task's
	// Current had it never seen that fold's cells. Deviations are optional.
	FitFolds(ctx context.Context, task method.Task, folds [][]crossval.Cell) (method.Model, []wiener.Posterior, error)
}

// Validate checks the settings.
func (s Settings) Validate() error {
	if s.Loss < Squared || s.Loss > Absolute || s.Transform < ChooseTransform || s.Transform > SquareRoot || s.Trees < 0 {
		return fmt.Errorf("%w: a blend cannot have loss %d, transform %d and %d trees", method.ErrInvalidSetting, s.Loss, s.Transform, s.Trees)
	}
	if s.Effort != Normal && s.Effort != Quick {
		return fmt.Errorf("%w: a blend cannot have effort %d", method.ErrInvalidSetting, s.Effort)
	}
	return nil
}

// Validate checks the members and the settings.
func (b Blend) Validate() error {
	if len(b.Members) == 0 {
		return fmt.Errorf("%w: a blend needs a member", method.ErrInvalidSetting)
	}
	for k, m := range b.Members {
		if m.Method == nil || m.Name == "" || slices.ContainsFunc(b.Members[:k], func(o Member) bool { return o.Name == m.Name }) {
			return fmt.Errorf("%w: member %d of the blend (%q) needs a method and a name of its own", method.ErrInvalidSetting, k+1, m.Name)
		}
	}
	return b.Settings.Validate()
}

// Fit implements method.Method.
func (b Blend) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	fitted, _, err := b.Tune(ctx, task)
	return fitted, err
}

// Suits implements method.Suiter: nodes must be observed directly.
func (Blend) Suits(task method.Task) error {
	if dense.Of(task.Degradation).Rows > 0 {
		return job.Decline("a blend needs nodes that are observed directly")
	}
	return nil
}

// TuneOn implements method.Tuner. A blend draws its own folds.
func (b Blend) TuneOn(ctx context.Context, task method.Task, _ [][]method.Cell) (t method.Tuned, err error) {
	var settled *Settled
	if t.Model, settled, err = b.Tune(ctx, task); settled != nil {
		t.Settled = settled
	}
	return t, err
}

// Tune is Fit that also returns its choices. They are nil if no value could be held out.
func (b Blend) Tune(ctx context.Context, task method.Task) (method.Model, *Settled, error) {
	if err := b.Validate(); err != nil {
		return nil, nil, err
	}
	var refusals []method.Choice
	for {
		fitted, settled, err := b.tune(ctx, task)
		if err == nil {
			report := fitted.Report()
			report.Choices = append(report.Choices, refusals...)
			return fitted.WithReport(report), settled, nil
		}
		failure, ok := errors.AsType[memberError](err)
		if !ok || !declined(err) || len(b.Members) == 1 {
			return nil, nil, err
		}
		refusals = append(refusals, method.Choice{Stage: "left out", Detail: err.Error()})
		b.Members = slices.DeleteFunc(slices.Clone(b.Members), func(m Member) bool { return m.Name == failure.name })
	}
}

// declined tells a member's refusal from its failure. The blend has found the task valid, so a member that does not is declining it.
func declined(err error) bool {
	refusals := []error{method.ErrUnsuited, method.ErrNoHistory, method.ErrInvalidTask, gsp.ErrTooLarge}
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}

func (b Blend) tune(ctx context.Context, task method.Task) (*model.Fitted, *Settled, error) {
	j, err := open(ctx, task)
	if err != nil {
		return nil, nil, err
	}
	for _, m := range b.Members {
		if err := method.Suits(m.Method, task); err != nil {
			return nil, nil, memberError{m.Name, err}
		}
	}
	if rows := typicalStretch(j); rows != nil {
		if fitted, settled, err := b.tuneOnStretch(ctx, task, rows); fitted != nil || err != nil {
			return fitted, settled, err
		}
	}
	v := newValidation(j, b.Settings)
	if len(v.folds) == 0 {
		lead := &runner{Member: b.Members[0], leads: true}
		if _, err := v.fit(ctx, lead, nil); err != nil {
			return nil, nil, err
		}
		return model.Of(task, lead.Model), nil, nil
	}
	members, err := v.race(series.Sharing(ctx), b.Members)
	if err != nil {
		return nil, nil, err
	}
	p, err := v.stack(ctx, members)
	if err != nil {
		return nil, nil, err
	}
	return model.New(task, p, j.Report), settle(j, members, p), nil
}

// open returns the measured job of a task that can be blended.
func open(ctx context.Context, task method.Task) (*job.Job, error) {
	j, err := job.Open(task)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	if err := (Blend{}).Suits(task); err != nil {
		return nil, err
	}
	// One faulty reading could otherwise decide the weights.
	j.Current, _ = nodestats.Winsorise(j.Current)
	j.History, _ = nodestats.Winsorise(j.History)
	return j, j.Measure()
}
