package graphgen

import (
	"cmp"
	"math"
)

// PSD is a power spectral density that can be put on any graph.
type PSD interface {
	// Power returns the power at a frequency of a graph whose highest frequency is top, which is positive.
	Power(frequency, top float64) float64
}

// PSDFunc makes a PSD of a function.
type PSDFunc func(frequency, top float64) float64

// Power implements PSD.
func (f PSDFunc) Power(frequency, top float64) float64 { return f(frequency, top) }

// PSDNamed returns linear, inverse, heat, band-pass, high-pass or step, with its default settings.
func PSDNamed(name string) (PSD, error) {
	return lookUp("PSD", name, []named[PSD]{
		{"linear", Linear{}}, {"inverse", Inverse{}}, {"heat", Heat{}},
		{"band-pass", BandPass{}}, {"high-pass", HighPass{}}, {"step", Step{}},
	})
}

// Linear is 1 - λ/λ_max, the paper's historical PSD.
type Linear struct{}

// Power implements PSD.
func (Linear) Power(frequency, top float64) float64 { return max(1-frequency/top, 0) }

// Inverse is 1/λ, and 0 at λ = 0: the paper's current PSD.
type Inverse struct{}

// Power implements PSD.
func (Inverse) Power(frequency, _ float64) float64 {
	if frequency <= 0 {
		return 0
	}
	return 1 / frequency
}

// Heat is exp(-Rate·λ/λ_max).
type Heat struct {
	// Rate defaults to 5.
	Rate float64
}

// Power implements PSD.
func (p Heat) Power(frequency, top float64) float64 {
	return math.Exp(-cmp.Or(p.Rate, 5) * frequency / top)
}

// BandPass is exp(-((λ/λ_max - Centre)/Width)²/2).
type BandPass struct {
	// Centre defaults to 0.5 and Width to 0.1.
	Centre, Width float64
}

// Power implements PSD.
func (p BandPass) Power(frequency, top float64) float64 {
	z := (frequency/top - cmp.Or(p.Centre, 0.5)) / cmp.Or(p.Width, 0.1)
	return math.Exp(-z * z / 2)
}

// HighPass is (λ/λ_max)².
type HighPass struct{}

// Power implements PSD.
func (HighPass) Power(frequency, top float64) float64 { return (frequency / top) * (frequency / top) }

// Step is 1 up to Cutoff·λ_max, and Floor above.
type Step struct {
	// Cutoff defaults to 0.3.
	Cutoff, Floor float64
}

// Power implements PSD.
func (p Step) Power(frequency, top float64) float64 {
	if frequency <= cmp.Or(p.Cutoff, 0.3)*top {
		return 1
	}
	return p.Floor
}
