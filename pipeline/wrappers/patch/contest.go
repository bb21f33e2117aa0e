package patch

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// mostContestants is the number of patches that are tried where each has few values.
const mostContestants = 6

// leastKept is the share of its nodes' edge weight that a part of the graph must keep to stand for the whole.
const leastKept = 0.9

// verdict compares patches with one model of the graph.
type verdict struct {
	patchesWin bool
	// local and global are their RMSEs on the same held-out values.
	local, global float64
}

// contest hides values in the leading patches of the list, and has them recovered with the tuned settings and by the
// stationary model. That sees the same patch, unless the graph has so little locality that it would gain from the rest.
func (f *fit) contest(ctx context.Context, patches []int) (v verdict, err error) {
	if f.Rival == nil {
		return verdict{patchesWin: true}, nil
	}
	patches, hidden := f.holdOut(patches)
	cells := slices.Concat(hidden...)
	var overall answer
	if !f.haveLocality(patches) {
		if overall, err = f.recoverWithout(progress.Mute(ctx), f.Rival, f.region(nil, f.job.Graph.Len()), cells); err != nil {
			return v, err
		}
	}
	losses := make([][]loss, len(patches))
	err = sideBySide(ctx, len(patches), 1, func(ctx context.Context, k int) error {
		ctx, nodes := progress.Mute(ctx), f.patches[patches[k]].nodes
		global := overall
		local, err := f.recoverWithout(ctx, f.mostLike(patches[k]).Settled, nodes, cells)
		if err == nil && global.nodes == nil {
			global, err = f.recoverWithout(ctx, f.Rival, nodes, cells)
		}
		if err != nil {
			return f.blame(patches[k], err)
		}
		losses[k] = make([]loss, len(nodes))
		for _, c := range hidden[k] {
			at, _ := slices.BinarySearch(nodes, c.Column)
			truth := f.job.Current.At(c.Row, c.Column)
			losses[k][at].add(local.at(c)-truth, global.at(c)-truth)
		}
		return nil
	})
	v.judge(slices.Concat(losses...))
	return v, err
}

// haveLocality reports whether the patches hold nearly all the neighbours of the nodes that they answer for.
func (f *fit) haveLocality(patches []int) bool {
	var kept, total float64
	for _, k := range patches {
		p := f.patches[k]
		for at, i := range p.nodes {
			for neighbour, weight := range f.job.Graph.Neighbours(i) {
				total += p.weights[at] * weight
				if _, inside := slices.BinarySearch(p.nodes, neighbour); inside {
					kept += p.weights[at] * weight
				}
			}
		}
	}
	return kept >= leastKept*total
}

// holdOut returns as many of the patches as hold enough values, and the cells to hide for each, by node of the
// whole graph. They lie where the patch gives most of the answer.
func (f *fit) holdOut(patches []int) (taken []int, hidden [][]crossval.Cell) {
	cells := 0
	for k, index := range patches {
		if k == mostContestants || (k%2 == 0 && cells >= budget.CalibrationCells) {
			break
		}
		p := f.patches[index]
		var own []crossval.Cell
		for _, c := range slices.Concat(crossval.HoldOut(f.job.Task.Rows().Select(nil, p.nodes).Values, 1, f.job.Task.Seed+1)...) {
			if p.weights[c.Column] > 0.5 {
				own = append(own, crossval.Cell{Row: c.Row, Column: p.nodes[c.Column]})
			}
		}
		taken, hidden, cells = append(taken, index), append(hidden, own), cells+len(own)
	}
	return taken, hidden
}

// answer is an estimate on some ascending nodes.
type answer struct {
	nodes    []int
	estimate dense.Matrix
}

func (a answer) at(c crossval.Cell) float64 {
	column, _ := slices.BinarySearch(a.nodes, c.Column)
	return a.estimate.At(c.Row, column)
}

// recoverWithout fits and recovers some nodes, with gaps at those of the cells that they have.
func (f *fit) recoverWithout(ctx context.Context, m method.Method, nodes []int, cells []crossval.Cell) (answer, error) {
	task, err := f.task(nodes)
	if err != nil {
		return answer{}, err
	}
	values := dense.Of(task.Current)
	for _, c := range cells {
		if at, inside := slices.BinarySearch(nodes, c.Column); inside {
			values.Set(c.Row, at, math.NaN())
		}
	}
	a, err := job.FitAndFill(ctx, m, task, false)
	return answer{nodes, dense.Of(a.Mean)}, err
}

// loss sums one node's squared errors.
type loss struct{ local, global, cells float64 }

func (l *loss) add(local, global float64) {
	l.local, l.global, l.cells = l.local+local*local, l.global+global*global, l.cells+1
}

// judge lets the patches win if they save a share of the loss that is worth their cost, and that chance does not
// explain. Each node's saving is relative to its loss, so that a few large nodes cannot decide alone.
func (v *verdict) judge(losses []loss) {
	const leastGain, standardErrors = 0.01, 2 // patches cost many times what one model does
	var total loss
	var gains, cells []float64
	for _, l := range losses {
		total = loss{total.local + l.local, total.global + l.global, total.cells + l.cells}
		if l.local+l.global > 0 {
			gains, cells = append(gains, 2*(l.global-l.local)/(l.global+l.local)), append(cells, l.cells)
		}
	}
	v.local, v.global = math.Sqrt(total.local/max(total.cells, 1)), math.Sqrt(total.global/max(total.cells, 1))
	v.patchesWin = crossval.MeanGain(gains, cells).Clear(leastGain, standardErrors)
}
