// Package patch fits a graph that is too large for methods of cubic cost, in time linear in its size. Dependence
// between real signals is mostly local, so it cuts the graph into overlapping patches, tunes such a method on a few,
// fits the others with those settings, and joins their answers by a partition of unity.
package patch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Wrapper fits a method in patches where a graph has too many nodes with data for one fit. It steps aside for a task that
// forces a path, and for one with a degradation matrix or a forecast, each of which spans the whole graph.
type Wrapper struct {
	// Sizes are those of auto if zero.
	Sizes
	// Rival, if set, is a model of the whole graph whose time is linear in its size. Patches must beat it on held-out
	// values. If they do not, the method is fitted to the whole graph, or Large is if that has over 2,000 nodes.
	Rival, Large method.Method
}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	w.Sizes = cmp.Or(w.Sizes, Sizes{Core: budget.PatchCore, Halo: budget.PatchHalo, Whole: budget.WholeNodes})
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		if w.Core < 1 || w.Halo < 0 || w.Whole < w.Core {
			return method.Tuned{}, fmt.Errorf("%w: patches cannot have the sizes %+v", method.ErrInvalidSetting, w.Sizes)
		}
		if task.Graph == nil || task.Graph.Len() <= w.Whole || task.Path != method.BySize || task.Forecast != nil || dense.Of(task.Degradation).Rows > 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		j, err := job.OpenMeasured(ctx, task)
		if err != nil {
			return method.Tuned{}, err
		}
		if j.Graph.Len()-len(j.Report.Unseen) <= w.Whole || j.Now.Empty() {
			return method.Bypass(ctx, w, m, task, folds)
		}
		f := &fit{Wrapper: w, local: m}
		fitted, err := f.run(ctx, j)
		if err != nil {
			return method.Tuned{}, err
		}
		return method.Tuned{Model: fitted, Settled: w.Wrap(f.tuned[0].Settled)}, nil
	})
}

// fit is the state of one fit.
type fit struct {
	Wrapper
	local method.Method
	divider
	patches  []patch
	profiles []profile
	// tuned are the patches that settings were chosen on, the most typical first.
	tuned []tuned
}

type tuned struct {
	patch int
	method.Tuned
}

// run fits a measured job whose nodes are observed directly.
func (f *fit) run(ctx context.Context, j *job.Job) (*model.Fitted, error) {
	patches, err := cut(ctx, j, f.Sizes)
	if err != nil {
		return nil, err
	}
	f.divider, f.patches, f.profiles = newDivider(j), patches, profiles(j, patches)
	// Tuning costs six fits, so a few patches stand for all.
	tunings := 2
	if len(patches) >= 16 {
		tunings = 4
	}
	sample := representatives(f.profiles, tunings+mostContestants)
	tunings = min(tunings, len(sample))

	// Progress counts in fits with given settings.
	const tuningCost, contestCost = 6, 4
	unit := 1 / float64(tuningCost*tunings+contestCost+len(patches)-tunings)
	if err := f.tune(ctx, sample[:tunings], tuningCost*unit); err != nil {
		return nil, err
	}
	result, err := progress.Run(ctx, contestCost*unit, func(ctx context.Context) (verdict, error) {
		return f.contest(ctx, slices.Concat(sample[tunings:], sample[:tunings]))
	})
	if err != nil {
		return nil, err
	}
	ctx, finish := progress.Step(ctx, float64(len(patches)-tunings)*unit)
	defer finish()
	if !result.patchesWin {
		return f.whole(ctx, sample, fmt.Sprintf("off: no clear gain; held-out error %.4g with them, %.4g without", result.local, result.global))
	}
	if err := memory.Check(f.modelBytes()); err != nil && f.Rival == nil {
		return nil, fmt.Errorf("%w for patches: %w", gsp.ErrTooLarge, err)
	} else if err != nil {
		j.Warn(fmt.Sprintf("patches would lower the error by %.0f%%, but for them %v", 100*(1-result.local/result.global), err))
		return f.whole(ctx, sample, "off: too little memory")
	}
	return f.fitAll(ctx, result)
}

// tune takes that share of the work for each patch.
func (f *fit) tune(ctx context.Context, sample []int, share float64) error {
	f.tuned = make([]tuned, len(sample))
	return sideBySide(ctx, len(sample), share*float64(len(sample)), func(ctx context.Context, k int) (err error) {
		t := &f.tuned[k]
		t.patch = sample[k]
		t.Tuned, err = f.fitNodes(ctx, f.local, f.patches[t.patch].nodes)
		return f.blame(t.patch, err)
	})
}

func (f *fit) fitNodes(ctx context.Context, m method.Method, nodes []int) (t method.Tuned, err error) {
	task, err := f.task(nodes)
	if err == nil {
		t, err = method.Tune(ctx, m, task, nil)
	}
	if err == nil {
		t.Model = model.Of(task, t.Model)
	}
	return t, err
}

// mostLike returns the tuned patch whose settings a patch takes.
func (f *fit) mostLike(patch int) tuned {
	if own := slices.IndexFunc(f.tuned, func(t tuned) bool { return t.patch == patch }); own >= 0 {
		return f.tuned[own]
	}
	p := f.profiles[patch]
	return slices.MinFunc(f.tuned, func(a, b tuned) int {
		return cmp.Compare(p.distance(f.profiles[a.patch]), p.distance(f.profiles[b.patch]))
	})
}

func (f *fit) blame(patch int, err error) error {
	if err != nil {
		return fmt.Errorf("the patch with node %q: %w", f.job.Graph.Node(f.patches[patch].nodes[0]), err)
	}
	return nil
}

// modelBytes estimates what the patches' models hold: some matrices over their nodes, and some copies of their rows.
func (f *fit) modelBytes() (total float64) {
	const matrices, copies = 8, 4
	rows := float64(f.job.History.Rows + f.job.Current.Rows)
	for _, p := range f.patches {
		nodes := 0.0
		for _, i := range p.nodes {
			if f.job.Means.Seen[i] {
				nodes++
			}
		}
		total += 8 * nodes * (matrices*nodes + copies*rows)
	}
	return total
}

func (f *fit) fitAll(ctx context.Context, result verdict) (*model.Fitted, error) {
	p := filler{patches: f.patches, models: make([]method.Model, len(f.patches))}
	reports := make([]method.Report, len(f.patches))
	err := sideBySide(ctx, len(f.patches), 1, func(ctx context.Context, k int) (err error) {
		like := f.mostLike(k)
		if like.patch != k {
			if like.Tuned, err = f.fitNodes(ctx, like.Settled, f.patches[k].nodes); err != nil {
				return f.blame(k, err)
			}
		}
		// A report for each of thousands of patches would be most of the file.
		reports[k], p.models[k] = like.Model.Report(), model.Of(f.job.Task, like.Model).WithReport(method.Report{}).WithOrigin(nil)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return model.New(f.job.Task, p, f.merge(reports, result)), nil
}
