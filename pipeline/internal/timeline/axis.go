package timeline

import "github.com/graft-gsp/graft/gsp"

// Axis is the inverse of Times: it returns the axis whose positions are those times in slots.
func (f Frame) Axis(times []float64) *gsp.TimeAxis {
	axis := &gsp.TimeAxis{Positions: times, Step: f.Slot()}
	if f.Step > 0 {
		axis.Start = (&gsp.TimeAxis{Positions: []float64{f.Origin}, Step: f.Step, Start: f.Start}).At(0)
	}
	return axis
}
