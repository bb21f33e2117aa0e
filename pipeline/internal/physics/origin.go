package physics

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// An origin keeps as many snapshots as fit in originCells, within these limits.
const originCells, leastOriginRows, mostOriginRows = 1 << 21, 32, 2000

// OriginOf copies a bounded sample of a valid task's snapshots. Their moments are not worked out until they are asked
// for, as most models are neither stored nor moved. It returns nil if no node has a value.
func OriginOf(t method.Task) *model.Origin {
	n, past, now := t.Graph.Len(), dense.Of(t.History), dense.Of(t.Current)
	if !dense.IsNil(t.Degradation) {
		now = dense.New(0, n)
	}
	most, total := min(max(originCells/n, leastOriginRows), mostOriginRows), past.Rows+now.Rows
	if total == 0 {
		return nil
	}
	pastRows := min(past.Rows, most*past.Rows/total)
	pastSample, nowSample := spaced(past, pastRows), spaced(now, most-pastRows)
	sample := dense.Wrap(pastRows+nowSample.Rows, n, slices.Repeat([]float64{math.NaN()}, (pastRows+nowSample.Rows)*n))
	a := gsp.Alignment{From: count(n), To: count(n)}
	if t.HistoryGraph != nil {
		a = gsp.Align(t.HistoryGraph, t.Graph)
	}
	for r := range pastRows {
		for k, i := range a.To {
			sample.Set(r, i, pastSample.At(r, a.From[k]))
		}
	}
	dense.Copy(sample.Slice(pastRows, sample.Rows, 0, n), nowSample)
	if !hasValue(sample.Data) {
		return nil
	}
	if total > most {
		whole := nodestats.Measure(now)
		if past.Rows > 0 {
			whole = whole.Merge(nodestats.Measure(past).Move(a.From, a.To, n))
		}
		shift := nodestats.Measure(sample).Mean
		dense.Axpy(shift, -1, whole.Mean)
		for r := range sample.Rows {
			dense.Axpy(sample.Row(r), -1, shift)
		}
	}
	g := t.Graph
	return &model.Origin{Graph: g, Rows: sample.Rows, Snapshots: sync.OnceValues(func() (mat.Matrix, error) { return condense(g, sample) })}
}

// condense fills the gaps of snapshots, and replaces more than N+1 of them by N+1 with the same mean and covariance.
func condense(g *gsp.Graph, snapshots dense.Matrix) (mat.Matrix, error) {
	ctx := context.Background() // the work is bounded, and its result is shared between callers
	h, err := newHistory(ctx, g, snapshots)
	if err != nil {
		return nil, err
	}
	rows := h.filled
	if n := g.Len(); rows.Rows > n+1 {
		if err := h.improve(ctx, finalPasses, finalFilling); err != nil {
			return nil, err
		}
		m, err := h.moments(ctx)
		if err != nil {
			return nil, err
		}
		// The cosines of a DCT are orthogonal to each other and to the constant, which picks out the mean.
		cosines, size := dense.New(n+1, n+1), float64(n+1)
		for r := range cosines.Rows {
			cosines.Set(r, 0, 1)
			for k := 1; k <= n; k++ {
				cosines.Set(r, k, math.Sqrt(2*(size-1)/size)*math.Cos(math.Pi*(float64(r)+0.5)*float64(k)/size))
			}
		}
		rows = product(cosines, m.rows)
	}
	for r := range rows.Rows {
		for _, i := range h.unseen {
			rows.Set(r, i, math.NaN())
		}
	}
	return rows.Dense(), nil
}
