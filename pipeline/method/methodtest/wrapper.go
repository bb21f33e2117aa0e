package methodtest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// CheckWrapper tries w around a method that has every ability, and returns each one that it loses, joined. It does so
// on an ordinary task, and on the given ones, which should be such that the wrapper has something to do there.
// The wrapped method must:
//
//   - decline what the inner one declines;
//   - settle: the method.Tuned that it returns repeats the inner one's Settled, and tunes nothing again;
//   - give a model that tells the inner one the rows' times, or that they are unordered, and gives deviations;
//   - keep the inner model's warnings, both of the fit and of a query;
//   - give a model that can be saved, and that gives the same answers once loaded.
//
// The registry has the decoder of the wrapper's own section, and gains that of the inner model. Check tries the rest
// of the contract on w.Wrap of any method.
func CheckWrapper(ctx context.Context, w method.Wrapper, registry Loader, tasks ...method.Task) error {
	if w == nil || registry == nil {
		return errors.New("methodtest: the wrapper or the registry is nil")
	}
	// An error means that an earlier call added it.
	_ = registry.AddDecoder(probeKind, func(s method.Section, _ int) (method.Filler, error) {
		restored := probeModel{log: new(probeLog)}
		err := json.Unmarshal(s.Body, &restored.mean)
		return restored, err
	})
	ordinary, _ := kit.Ordinary(1)
	var rules []conformance.Rule[method.Wrapper]
	for k, task := range append([]method.Task{ordinary}, tasks...) {
		t := wrapperTrial{task, registry}
		on := " on the ordinary task"
		if k > 0 {
			on = fmt.Sprintf(" on task %d", k)
		}
		rules = append(rules, []conformance.Rule[method.Wrapper]{
			{Duty: "pass on a refusal" + on, Check: t.declines},
			{Duty: "pass on the settled method" + on, Check: t.settles},
			{Duty: "pass on a query and its answer" + on, Check: t.answers},
			{Duty: "pass on storage" + on, Check: t.stores},
		}...)
	}
	return conformance.Run(ctx, w, rules)
}

// Loader is the part of a *pipeline.Registry that reads model files.
type Loader interface {
	AddDecoder(kind string, decode method.Decoder) error
	Load(io.Reader) (*model.Fitted, error)
}

type wrapperTrial struct {
	task     method.Task
	registry Loader
}

func (t wrapperTrial) declines(ctx context.Context, w method.Wrapper) error {
	_, err := method.Tune(ctx, w.Wrap(probe{declines: true}), t.task, nil)
	return conformance.Wraps(err, method.ErrUnsuited)
}

func (t wrapperTrial) settles(ctx context.Context, w method.Wrapper) error {
	p := probe{log: new(probeLog)}
	tuned, err := method.Tune(ctx, w.Wrap(p), t.task, nil)
	if err != nil {
		return err
	}
	tunings, repeats := p.log.tunings.Load(), p.log.repeats.Load()
	if _, err := tuned.Settled.Fit(ctx, t.task); err != nil {
		return err
	}
	if p.log.tunings.Load() != tunings || p.log.repeats.Load() == repeats {
		return errors.New("its Settled tuned the inner method again; wrap the inner Settled, as method.Bypass does")
	}
	return nil
}

func (t wrapperTrial) answers(ctx context.Context, w method.Wrapper) error {
	p := probe{log: new(probeLog)}
	m, err := w.Wrap(p).Fit(ctx, t.task)
	if err != nil {
		return err
	}
	p.log.untimed.Store(false)
	a, err := method.Fill(ctx, m, method.Query{Rows: t.task.Rows(), Std: true})
	switch {
	case err != nil:
		return err
	case t.task.Time != nil && !t.task.Unordered && p.log.untimed.Load():
		return errors.New("the inner model was not told the rows' times; cut rows with Rows.Select")
	case a.Std == nil:
		return errors.New("it lost the deviations")
	case !slices.Contains(a.Warnings, probeWarning) || !slices.Contains(m.Report().Warnings, probeWarning):
		return errors.New("it lost a warning of the inner model's answer or report")
	}
	p.log.ordered.Store(false)
	_, err = method.Fill(ctx, m, method.Query{Rows: method.Rows{Values: t.task.Current, Unordered: true}})
	if err == nil && p.log.ordered.Load() { // to refuse such rows is right too
		return errors.New("the inner model was not told that the rows are unordered")
	}
	return nil
}

func (t wrapperTrial) stores(ctx context.Context, w method.Wrapper) error {
	m, err := w.Wrap(probe{log: new(probeLog)}).Fit(ctx, t.task)
	if err != nil {
		return err
	}
	var file bytes.Buffer
	if err := model.Save(&file, model.Of(t.task, m)); err != nil {
		return err
	}
	loaded, err := t.registry.Load(&file)
	if err != nil {
		return err
	}
	q := method.Query{Rows: t.task.Rows(), Std: true}
	want, err := method.Fill(ctx, m, q)
	if err != nil {
		return err
	}
	got, err := method.Fill(ctx, loaded, q)
	if err == nil && !floats.Same(kit.Values(got.Mean, got.Std), kit.Values(want.Mean, want.Std)) {
		err = errors.New("the loaded model gives other answers")
	}
	return err
}

const probeKind, probeWarning = "methodtest/probe", "the probe's warning"

// probe answers with the nodes' means, and logs how it is used.
type probe struct {
	declines, settled bool
	log               *probeLog
}

type probeLog struct {
	tunings, repeats atomic.Int64
	untimed, ordered atomic.Bool
}

func (p probe) Suits(method.Task) error {
	if p.declines {
		return method.ErrUnsuited
	}
	return nil
}

func (p probe) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return method.TuneFunc(p.TuneOn).Fit(ctx, task)
}

func (p probe) TuneOn(_ context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
	switch {
	case p.declines:
		return method.Tuned{}, method.ErrUnsuited
	case p.settled:
		p.log.repeats.Add(1)
	default:
		p.log.tunings.Add(1)
	}
	p.settled = true
	return method.Tuned{Model: probeModel{nodestats.Measure(dense.Of(task.Current)).Mean, p.log}, Settled: p}, nil
}

type probeModel struct {
	mean []float64
	log  *probeLog
}

func (probeModel) Report() method.Report            { return method.Report{Warnings: []string{probeWarning}} }
func (m probeModel) Store() (method.Section, error) { return method.NewSection(probeKind, m.mean) }

func (m probeModel) Recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error) {
	a, err := m.Fill(ctx, method.Query{Rows: method.Rows{Values: observations}})
	return a.Mean, err
}

func (m probeModel) Fill(_ context.Context, q method.Query) (method.Answer, error) {
	if q.Time == nil {
		m.log.untimed.Store(true)
	}
	if !q.Unordered {
		m.log.ordered.Store(true)
	}
	a := method.Answer{Warnings: []string{probeWarning}, Mean: kit.Map(q.Values, func(_, i int, v float64) float64 {
		if math.IsNaN(v) {
			return m.mean[i]
		}
		return v
	})}
	if q.Std {
		a.Std = kit.Map(q.Values, func(int, int, float64) float64 { return 1 })
	}
	return a, nil
}
