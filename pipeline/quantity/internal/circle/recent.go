package circle

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller.
func (p filler) Recall() method.Recalled {
	across, along := method.Recall(p.models[0]), method.Recall(p.models[1])
	if across.Values == nil || along.Values == nil {
		return method.Recalled{}
	}
	n := dense.Of(across.Values).Cols
	columns := make([]int, 2*n)
	for c := range columns {
		columns[c] = c
	}
	r := job.JoinRecalled([]method.Recalled{across, along}, [][]int{columns[:n], columns[n:]}, 2*n)
	both := dense.Of(r.Values)
	degrees := dense.New(both.Rows, n)
	for t := range both.Rows {
		for i := range n {
			degrees.Set(t, i, p.Lowest+math.Mod(math.Atan2(both.At(t, i), both.At(t, n+i))*radian+p.Prevailing-p.Lowest+2*Turn, Turn))
		}
	}
	r.Values = degrees.Dense()
	return r
}
