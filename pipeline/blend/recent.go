package blend

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller with the rows of the first member that keeps any.
func (p stacked) Recall() method.Recalled {
	for k, part := range p.Parts {
		r := method.Recall(part.Model)
		if r.Values == nil {
			continue
		}
		if part.Root {
			values := dense.Of(r.Values).Clone()
			for cell, root := range values.Data {
				values.Data[cell] = root * math.Abs(root)
			}
			r.Values = values.Dense()
		}
		// The lead alone answers unordered rows if the blend learnt from ordered ones.
		r.Costly = r.Costly && (k == 0 || !p.Ordered)
		return r
	}
	return method.Recalled{}
}
