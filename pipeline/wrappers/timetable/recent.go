package timetable

import (
	"math"

	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller. It puts back the times at which no readings come.
func (p filler) Recall() method.Recalled {
	r := method.Recall(p.inner)
	if r.Time == nil {
		return r
	}
	var phases []int
	for phase, on := range p.Timetable {
		if on {
			phases = append(phases, phase)
		}
	}
	// Dated rows are counted from the frame's start, and the inner model counts from its first.
	first := 0.0
	if r.Time.Step > 0 {
		first = math.Round(-r.Time.Position(p.Frame.Start))
	}
	times := make([]float64, len(r.Time.Positions))
	for k, slot := range timeline.Slots(r.Time.Positions) {
		rank := timeline.Phase(slot+int(first), len(phases))
		times[k] = float64((slot+int(first)-rank)/len(phases)*len(p.Timetable) + phases[rank])
	}
	r.Time = p.Frame.Axis(times)
	return r
}
