package job

import (
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
)

// SpaceEvenly puts blank rows among the job's where the task's times jump, for stages that take rows as they come.
// It returns the frame of the result, and where the current rows went.
func (j *Job) SpaceEvenly() (timeline.Frame, timeline.Grid) {
	frame := timeline.FrameOf(j.Task.Time)
	if j.frame = &frame; j.History.Rows > 0 && j.Task.HistoryTime != nil {
		times, _ := frame.Times(j.Task.HistoryTime, j.History.Rows)
		grid := timeline.Lay(times)
		if j.History = grid.Spread(j.History); j.HistoryObserved.Rows > 0 {
			j.HistoryObserved = grid.Spread(j.HistoryObserved)
		}
	}
	times, _ := frame.Times(j.Task.Time, j.Current.Rows)
	grid := timeline.Lay(times)
	if grid.Identity() {
		return frame, grid
	}
	// Folds are drawn first, so that the blank rows do not count as gaps to imitate.
	if j.Folds == nil {
		j.Folds = crossval.HoldOut(j.Current.Dense(), crossval.Parts, j.Task.Seed)
	}
	moved := make([][]crossval.Cell, len(j.Folds))
	for k, cells := range j.Folds {
		for _, c := range cells {
			moved[k] = append(moved[k], crossval.Cell{Row: grid.Slots[c.Row], Column: c.Column})
		}
	}
	j.Current, j.Folds = grid.Spread(j.Current), moved
	return frame, grid
}

// Frame returns the frame of SpaceEvenly, or nil if the rows are as they came.
func (j *Job) Frame() *timeline.Frame { return j.frame }
