package psd

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Observations are y = Mx + noise for a number of zero-mean signals x on a graph.
type Observations struct {
	Graph *gsp.Graph
	// Values has a row for each snapshot, with NaN where nothing was observed. Any mean must be removed first.
	Values mat.Matrix
	// Degradation is M, with a row for each column of Values. Nil means that nodes are observed directly.
	Degradation mat.Matrix
	// NoiseVariance may point to zero. Nil asks for an estimate.
	NoiseVariance *float64
	// Seed chooses the subset of rows, and the random probes of the matrix-free mode.
	Seed uint64
}

// prepared are valid observations, with the unit of power in which they are fitted.
type prepared struct {
	graph               *gsp.Graph
	values, degradation dense.Matrix
	unit                float64  // the values' mean square
	noise               *float64 // in that unit
	seed                uint64
}

func (o Observations) prepare() (prepared, error) {
	p := prepared{graph: o.Graph, values: dense.Of(o.Values), degradation: dense.Of(o.Degradation), seed: o.Seed}
	err := p.checkShape()
	if err == nil && o.NoiseVariance != nil && !isPower(*o.NoiseVariance) {
		err = fmt.Errorf("the noise variance is %g", *o.NoiseVariance)
	}
	if err == nil {
		p.unit, err = meanSquare(p.values)
	}
	if err != nil {
		return prepared{}, fmt.Errorf("%w: %w", ErrInvalidSamples, err)
	}
	if !isFinite(p.unit) {
		return prepared{}, errOverflow()
	}
	if o.NoiseVariance != nil && p.unit > 0 {
		p.unit = max(p.unit, *o.NoiseVariance)
		p.noise = new(*o.NoiseVariance / p.unit)
	}
	return p, nil
}

func (p prepared) checkShape() error {
	if p.graph == nil {
		return errors.New("there is no graph")
	}
	columns := p.graph.Len()
	if m := p.degradation; m.Rows > 0 {
		if m.Cols != columns {
			return fmt.Errorf("%w: the degradation matrix has %d columns for %d nodes", gsp.ErrSize, m.Cols, columns)
		}
		for i := range m.Rows {
			if !dense.AllFinite(m.Row(i)) {
				return fmt.Errorf("row %d of the degradation matrix is not finite", i+1)
			}
		}
		columns = m.Rows
	}
	if p.values.Rows == 0 {
		return errors.New("there are no snapshots")
	}
	if p.values.Cols != columns {
		return fmt.Errorf("%w: there are %d columns, not %d", gsp.ErrSize, p.values.Cols, columns)
	}
	return nil
}

// meanSquare leaves out gaps, and is zero if there is nothing else.
func meanSquare(values dense.Matrix) (float64, error) {
	var sum, count float64
	for i := range values.Rows {
		for j, v := range values.Row(i) {
			if isFinite(v) {
				sum, count = sum+v*v, count+1
			} else if !math.IsNaN(v) {
				return 0, fmt.Errorf("row %d, column %d is infinite", i+1, j+1)
			}
		}
	}
	return sum / max(count, 1), nil
}
