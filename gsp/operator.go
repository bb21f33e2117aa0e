package gsp

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/sparse"
)

// Operator is a graph's Laplacian laid out for fast products, in memory linear in the edges. It is immutable.
type Operator sparse.Laplacian

// Operator returns the sparse Laplacian. It is prepared once and shared.
func (g *Graph) Operator(ctx context.Context) (*Operator, error) {
	return g.cache.operator.get(ctx, func() (*Operator, error) {
		components, _ := g.Components()
		l, err := sparse.New(ctx, sparse.Source{
			Offsets: g.offsets, Columns: g.targets, Components: components,
			Diagonal:    g.diagonal,
			OffDiagonal: func(i, k int) float64 { return g.offDiagonal(i, int(g.targets[k]), g.weights[k]) },
			Null: func(i int) float64 {
				if g.kind == Normalised && g.degrees[i] > 0 {
					return math.Sqrt(g.degrees[i])
				}
				return 1
			},
		})
		return (*Operator)(l), err
	})
}

// FrequencyBound returns a number that no eigenvalue of the Laplacian exceeds, at most 2.1% above the largest
// (and 1 for a graph without edges). It comes from 100 Lanczos steps, and is the same on every call and run.
func (g *Graph) FrequencyBound(ctx context.Context) (float64, error) {
	o, err := g.Operator(ctx)
	if err != nil {
		return 0, err
	}
	return (*sparse.Laplacian)(o).Bound(), nil
}

// Apply returns Lx for each row x.
func (o *Operator) Apply(ctx context.Context, signals mat.Matrix) (*mat.Dense, error) {
	l := (*sparse.Laplacian)(o)
	x, err := completeSignals(signals, l.Len())
	if err != nil {
		return nil, err
	}
	out := dense.New(x.Rows, x.Cols)
	err = l.EachPanel(ctx, x.Rows, func(from, to int) error {
		panels, release := l.Borrow(2)
		defer release()
		in, product, half := panels[0], panels[1], l.Bound()/2
		l.Pack(in, x.Slice(from, to, 0, x.Cols))
		err := l.Multiply(ctx, product, sparse.Step{Gain: half, X: in, A: half, U: in, V: in})
		l.Unpack(out.Slice(from, to, 0, x.Cols), product)
		return err
	})
	if err != nil {
		return nil, err
	}
	return out.Dense(), nil
}

// CheckSignals reports signals that lack a finite value for each node, with ErrSize or ErrIncomplete.
func (g *Graph) CheckSignals(signals mat.Matrix) error {
	_, err := completeSignals(signals, g.Len())
	return err
}

func completeSignals(signals mat.Matrix, nodes int) (dense.Matrix, error) {
	x := dense.Of(signals)
	if x.Cols != nodes {
		return x, fmt.Errorf("%w: %d columns for %d nodes", ErrSize, x.Cols, nodes)
	}
	if row, column, found := gaps.FindNotFinite(x); found {
		return x, fmt.Errorf("%w: row %d, column %d is %g", ErrIncomplete, row+1, column+1, x.At(row, column))
	}
	return x, nil
}
