package ratio

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// projected is a ratio of the rows' coordinates along a few axes.
type projected struct {
	standard standardiser
	columns  int
	// axes has a row for each, over the standardised columns.
	axes  dense.Matrix
	inner Ratio
}

// fitComponents fits the ratio along the leading principal components of the standardised history: half as many as there are current
// rows, so that those can show a covariance. In all directions at once, the weights would follow the ones in which
// the history hardly varies, and which say least about it.
func (e Gaussian) fitComponents(ctx context.Context, data pair) (Ratio, error) {
	p := projected{standard: newStandardiser(data), columns: data.current.Cols}
	columns := p.standard.count()
	const matrices = 4 // the covariance, its eigenvectors and the eigensolver's work
	if err := checkMemory(columns, "columns", matrices*columns); err != nil {
		return nil, err
	}
	variances, axes, err := dense.SymEigen(ctx, estimateMoments(ctx, p.standard, data.historical).covariance)
	if err != nil {
		return nil, err
	}
	const rounding = 1e-10 // a component with less of the first one's variance has no direction of its own
	first := columns - max(1, data.current.Rows/2)
	for first < columns-1 && variances[first] <= rounding*variances[columns-1] {
		first++
	}
	p.axes = span{first, columns}.of(axes)
	if p.inner, err = e.fitAll(ctx, pair{p.coordinates(data.historical), p.coordinates(data.current)}); err != nil {
		return nil, err
	}
	return p, nil
}

func (p projected) coordinates(rows dense.Matrix) dense.Matrix {
	out := dense.New(rows.Rows, p.axes.Rows)
	eachBlock(context.Background(), p.standard, rows, func(block span, values dense.Matrix) { dense.MulT(block.of(out), values, p.axes) })
	return out
}

func (p projected) LogRatio(y mat.Matrix) ([]float64, error) {
	points, err := checkedPoints(y, p.columns)
	if err != nil {
		return nil, err
	}
	return p.inner.LogRatio(p.coordinates(points).Dense())
}

func (p projected) String() string {
	return fmt.Sprintf("%v, on %d principal components", p.inner, p.axes.Rows)
}
