package model

import (
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Through returns the model that answers through a filler which wrap makes of this one. It keeps the nodes, the
// report, the origin and what this one knows of time, so it suits a wrapper that changes values alone.
func (f *Fitted) Through(wrap func(inner *Fitted) method.Filler) *Fitted {
	filler := wrap(f.WithOrigin(nil).WithReport(method.Report{}))
	return f.with(func(f *Fitted) { f.filler, f.adjustments = filler, conditional.Adjustments{} })
}
