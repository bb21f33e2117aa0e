package transport

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// InPatches returns the method for snapshots that were carried without a forecast, as on the matrix-free path. The
// wrapper cuts the graph into patches of a bounded size, and each gets the forecast that the dense path would give it.
func InPatches(patches method.Wrapper) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
		task.Path = method.BySize
		return method.Tune(ctx, patches.Wrap(local{}), task, nil)
	})
}

// local is the Gaussian of a small graph's history, with the variance components that its current rows call for.
type local struct {
	// law shapes the drift of the sources. It is chosen if nil.
	law *physics.Law
}

func (l local) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return method.TuneFunc(l.TuneOn).Fit(ctx, task)
}

func (l local) TuneOn(ctx context.Context, task method.Task, _ [][]method.Cell) (t method.Tuned, err error) {
	task.Path = method.Dense
	if l.law == nil {
		search := physics.FirstOrderPhysics()
		search.Optional, search.FreeReach = false, false
		if l.law, _, err = search.Choose(ctx, task, nil); err != nil {
			return t, err
		}
	}
	predictor, err := physics.NewPredictor(ctx, *l.law, task.Graph, dense.Of(task.History), false)
	if err != nil {
		return t, err
	}
	if predictor == nil {
		return t, method.ErrNoHistory
	}
	p, err := predictor.On(ctx, task.Graph)
	if err != nil {
		return t, err
	}
	f := p.Tuned(dense.Of(task.Current)).Forecast()
	if task.NoiseVariance != nil {
		f.NoiseVariance = *task.NoiseVariance
	}
	t.Model, err = model.FromPrior(task, f.Prior, method.Report{NoiseVariance: f.NoiseVariance, NoiseEstimated: task.NoiseVariance == nil})
	t.Settled = l
	return t, err
}
