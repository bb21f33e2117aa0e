package variables

import (
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller.
func (f rescaled) Recall() method.Recalled {
	r := method.Recall(f.inner)
	values := dense.Of(r.Values).Clone()
	if values.Cols != len(f.units) {
		return method.Recalled{}
	}
	for row := range values.Rows {
		dense.Multiply(values.Row(row), values.Row(row), f.units)
	}
	r.Values = values.Dense()
	return r
}
