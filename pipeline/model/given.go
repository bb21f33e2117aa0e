package model

// Bounds returns those that WithBounds gave each node, or nil if there are none.
func (f *Fitted) Bounds() (each []Bounds) {
	for _, given := range f.adjustments.Given {
		var b Bounds
		if given.Floor != nil {
			b.Low = new(*given.Floor)
		}
		if given.Ceiling != nil {
			b.High = new(*given.Ceiling)
		}
		each = append(each, b)
	}
	return each
}
