package kriging

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/wiener"
)

// Method is simple kriging of each snapshot's departures from the nodes' means. The covariance falls exponentially
// with the distance along the graph, and is fitted with a nugget to both periods.
type Method struct{}

// Fit implements method.Method.
func (Method) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	j, err := job.OpenMeasured(ctx, task)
	if err != nil {
		return nil, err
	}
	const matrices = 8 // the eigensolver's peak
	if n := float64(j.Graph.Len()); memory.Check(8*matrices*n*n) != nil {
		return nil, fmt.Errorf("%w for kriging: it has %d nodes; tikhonov needs far less", gsp.ErrTooLarge, j.Graph.Len())
	}
	history, err := j.MovedHistory()
	if err != nil {
		return nil, err
	}
	periods := []dense.Matrix{dense.Of(history)}
	if j.Degradation.Rows == 0 {
		periods = append(periods, j.Current)
	} else if history == nil {
		return nil, fmt.Errorf("%w: under a degradation matrix, kriging learns from nothing else", method.ErrNoHistory)
	}
	var values []float64
	for _, period := range periods {
		for r := range period.Rows {
			values = append(values, period.Row(r)...)
		}
	}
	prior, err := Prior(ctx, mat.NewDense(len(values)/j.Graph.Len(), j.Graph.Len(), values), j.Graph)
	if err != nil {
		return nil, err
	}
	return model.New(task, conditional.Of(j, prior, 0, conditional.Adjustments{}), j.Report).WithBoundsOf(task), nil
}

// Prior returns the nodes' means and the covariance that Method fits to values, whose columns are the graph's nodes.
func Prior(ctx context.Context, values mat.Matrix, graph *gsp.Graph) (wiener.Gaussian, error) {
	mean, covariance, err := fitCovariance(ctx, dense.Of(values), graph)
	if err != nil {
		return wiener.Gaussian{}, err
	}
	return wiener.Gaussian{Mean: mean, Covariance: covariance.Sym()}, nil
}
