package series

import "github.com/graft-gsp/graft/pipeline/method"

// Recall implements method.Recaller.
func (f filler) Recall() method.Recalled {
	return method.Recalled{Rows: method.Rows{Values: f.known.Values.Dense(), Time: f.frame.Axis(f.known.Times)}, Costly: true}
}
