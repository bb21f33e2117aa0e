package pipeline

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/methods/spectral"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/shift"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
)

// Auto starts from the default method. The history is brought to the present's level and scale if it lies elsewhere,
// and transported where the graph causes the signal.
// The graph model is then the paper's, refined by the likelihood of the current values, and
// then by node scales, a learnt covariance, correlation in time and a limit on outliers, as far as held-out values
// support each. That is blended with the built-in rivals, and the errors that remain are learnt.
func Auto() Builder {
	b := New().Shift(true).Transport(transfer.AnyPhysics{}).Refiners(Likelihood{}, Scales{}, Covariance{}, refine.Weighted{}, Temporal{}, Outliers{}).Blend(&Blending{})
	b.stages.automatic = true
	return b
}

// stages are what a Builder has been told.
type stages struct {
	graph     spectral.Method
	transport Transport
	blend     *Blending
	path      Path
	shift     bool
	// automatic says that the user leaves open what kind of values these are.
	automatic bool
	// names are those that a spec gave the stages.
	names []stageName
	// patches has other sizes than the usual ones only in tests.
	patches patch.Sizes
}

// compose returns the graph model in its blend and its wrappers. Auto has them all, and each steps aside on a task
// where it has nothing to do.
func (s stages) compose() Method {
	var core Method = s.graph
	if s.blend != nil {
		core = s.blend.Wrap(core)
	}
	stationary, learnsTime := s.graph.Stationary(), s.blend != nil || s.graph.Refiners.UseTime()
	wrappers := []struct {
		method.Wrapper
		wanted bool
	}{
		{quantity.FindMeters{}, s.automatic},
		{shift.Wrapper{}, s.shift},
		{transport.Wrapper{Transport: s.transport}, s.transport != nil},
		{patch.Wrapper{Sizes: s.patches, Rival: stationary, Large: core}, s.gainsFromPatches()},
		{unseen.Wrapper{Graph: stationary}, learnsTime},
		{timetable.Wrapper{}, learnsTime},
		{weighing{s.graph.Transfer}, s.blend != nil && len(s.blend.Members)+len(s.blend.Also) > 0 && !s.graph.Transfer.SpectrumOnly},
	}
	for _, w := range slices.Backward(wrappers) {
		if w.wanted {
			core = w.Wrap(core)
		}
	}
	return core
}

// weighing gives a blend's members the history's weights. The built-in rivals learn from time, and have no use for them.
type weighing struct{ transfer.Stages }

// Wrap implements method.Wrapper.
func (w weighing) Wrap(m Method) Method {
	return method.TuneFunc(func(ctx context.Context, task Task, folds [][]Cell) (method.Tuned, error) {
		if dense.IsNil(task.HistoryWeights) {
			weights, err := w.Weights(ctx, task)
			if err != nil {
				return method.Tuned{}, err
			}
			if weights != nil {
				task.HistoryWeights = dense.Wrap(len(weights), 1, weights).Dense()
			}
		}
		return method.Bypass(ctx, w, m, task, folds)
	})
}

// gainsFromPatches reports whether a stage has cubic cost. An eigenvector spans the whole graph, so it rules them out.
func (s stages) gainsFromPatches() bool {
	return !s.graph.NeedsEigenvectors() && (s.blend != nil || slices.ContainsFunc(s.graph.Refiners, func(r Refiner) bool {
		conditional, ok := r.(refine.Conditional)
		return ok && conditional.Needs().DensePath
	}))
}
