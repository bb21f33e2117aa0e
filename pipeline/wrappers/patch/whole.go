package patch

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// whole fits one model to the whole graph, tuned on the region around a sample of patches, and says why.
func (f *fit) whole(ctx context.Context, sample []int, why string) (*model.Fitted, error) {
	j := f.job
	m := f.local
	if f.Large != nil && j.Graph.Len() > budget.DenseNodes {
		m = f.Large
	}
	region := f.region(sample, max(budget.RegionCells/(j.History.Rows+j.Current.Rows), budget.RegionNodes))
	t, err := progress.Run(ctx, 0.9, func(ctx context.Context) (method.Tuned, error) {
		if len(region) < j.Graph.Len() {
			return f.fitNodes(ctx, m, region)
		}
		return method.Tune(ctx, m, j.Task, nil)
	})
	if err != nil {
		return nil, err
	}
	report := j.OnOwnNodes(t.Model.Report())
	if len(region) < j.Graph.Len() {
		if t, err = method.Tune(ctx, t.Settled, j.Task, nil); err != nil {
			return nil, err
		}
		own := t.Model.Report()
		report.ExpectedError, report.NoiseVariance, report.Power = own.ExpectedError, own.NoiseVariance, own.Power
	}
	report.Warnings = slices.Concat(j.Report.Warnings, report.Warnings)
	report.Choices = slices.Concat([]method.Choice{{Stage: stage, Detail: why}}, report.Choices)
	return model.Of(j.Task, t.Model).WithReport(report), nil
}

// region returns ascending nodes: those of the patches, grown breadth first to that size.
// It is the whole graph if that would cut many edges, as in a graph without locality.
func (f *fit) region(patches []int, size int) (nodes []int) {
	g, inside := f.job.Graph, make([]bool, f.job.Graph.Len())
	admit := func(i int) {
		if !inside[i] {
			inside[i], nodes = true, append(nodes, i)
		}
	}
	for _, k := range patches {
		for _, i := range f.patches[k].nodes {
			admit(i)
		}
	}
	for next, root := 0, 0; len(nodes) < min(size, g.Len()); next++ {
		for ; next == len(nodes); root++ {
			admit(root)
		}
		for i := range g.Neighbours(nodes[next]) {
			admit(i)
		}
	}
	var kept, total float64
	for _, i := range nodes {
		for k, weight := range g.Neighbours(i) {
			if total += weight; inside[k] {
				kept += weight
			}
		}
	}
	if kept < leastKept*total {
		for i := range inside {
			admit(i)
		}
	}
	slices.Sort(nodes)
	return nodes
}
