package fill

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// Screening says what becomes of readings that look faulty. screen.Summarise counts a result's Flags.
type Screening int

const (
	// ScreenWarn keeps them out of the fit and of the other cells' estimates, flags them, and leaves them in the result.
	ScreenWarn Screening = iota
	// ScreenReplace also puts estimates in their place.
	ScreenReplace
	// ScreenOff believes every reading.
	ScreenOff
)

// Kept returns the readings that stay in a result, with gaps elsewhere.
func (s Screening) Kept(values mat.Matrix, flags *method.Flags) mat.Matrix {
	if s == ScreenReplace {
		return screen.Blank(values, flags)
	}
	return values
}

// wrappers returns those of the options with the screen in its place, if it is wanted. Counters have checks of their own.
func (o Options) wrappers() []method.Wrapper {
	is := func(kind quantity.Kind) bool { return o.Quantity != nil && *o.Quantity == kind }
	wrappers := slices.Clone(o.Wrappers)
	at := slices.IndexFunc(wrappers, func(w method.Wrapper) bool { _, ok := w.(screen.Wrapper); return ok })
	if at < 0 {
		at, wrappers = len(wrappers), append(wrappers, screen.Wrapper{})
	}
	switch {
	case o.Screen == ScreenOff || is(quantity.Counter):
		return slices.Delete(wrappers, at, at+1)
	case is(quantity.Angle):
		wrappers[at] = screen.Wrapper{Angles: true}
	}
	return wrappers
}
