package model

import "time"

// Step returns the time between the rows that the model was fitted on, or zero if it does not know that.
func (f *Fitted) Step() time.Duration {
	if f.clock == nil {
		return 0
	}
	return f.clock.Frame.Slot()
}
