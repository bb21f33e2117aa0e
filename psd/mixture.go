package psd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// mixture averages candidate spectra by their marginal likelihood: the start as it is, the start corrected, a curve that ignores the
// start, and a band-limited one (cliffCurve).
type mixture struct {
	layout  layout
	curves  []*curve
	weights []float64
	// noiseShown says that the noise variance is identifiable: no spectrum could explain it instead.
	noiseShown bool
}

const (
	// keptOdds are the log odds, before any observation, that the start is right as it is.
	keptOdds = 2
	// noiseShare is the part of the lowest total power that is presumed to be noise.
	noiseShare = 0.8
)

// newMixture initialises at a flat spectrum of unit power. Where the start is wrongly far below the noise, the likelihood
// has almost no gradient, so a fit that began there would stay there.
func newMixture(l layout, start []float64, unit float64, noise *float64) *mixture {
	families := corrections(l)
	m := &mixture{layout: l, curves: []*curve{newCurve(l, make([]float64, len(start)), families, noise)}}
	if offset := logStart(start, l.counts, unit); offset != nil {
		kept := newCurve(l, offset, nil, noise)
		kept.history, kept.logOdds = func([]float64) float64 { return 1 }, keptOdds
		m.curves = append(m.curves, correctedCurve(l, offset, families, noise), kept)
	}
	if cliff := cliffCurve(l, families, noise); cliff != nil {
		m.curves = append(m.curves, cliff)
	}
	m.weights = make([]float64, len(m.curves))
	m.weights[0] = 1
	return m
}

// correctedCurve returns a flat curve whose prior is centred on the offset, and expects little correction.
func correctedCurve(l layout, offset []float64, families []family, noise *float64) *curve {
	level, shape := stat.Mean(offset, l.counts), slices.Clone(offset)
	floats.AddConst(-level, shape)
	families = append(slices.Clone(families), family{terms: [][]float64{shape}, usual: 1, first: 1})
	for k := range families {
		families[k].usual = min(families[k].usual, usualCorrection)
	}
	c := newCurve(l, offset, families, noise)
	last := c.terms.Rows - 1
	c.coefficients[0], c.coefficients[last] = -level, -1
	c.variances[0] += level * level
	c.history = func(coefficients []float64) float64 { return 1 + coefficients[last] }
	return c
}

func (m *mixture) fit(s summary) {
	m.noiseShown = s.showsNoise()
	for k, c := range m.curves {
		c.fit(s)
		m.weights[k] = c.evidence + c.logOdds
	}
	best := floats.Max(m.weights)
	for k, w := range m.weights {
		m.weights[k] = math.Exp(w - best)
	}
	floats.Scale(1/floats.Sum(m.weights), m.weights)
}

func (m *mixture) mean(of func(*curve) float64) float64 {
	mean := 0.0
	for k, c := range m.curves {
		mean += m.weights[k] * of(c)
	}
	return mean
}

// totalPower returns the power of signal and noise at each frequency, and last that of the noise alone.
func (m *mixture) totalPower() []float64 { return m.blend((*curve).totalPower) }

func (m *mixture) blend(power func(*curve) []float64) []float64 {
	total := make([]float64, len(m.layout.frequencies)+1)
	for k, c := range m.curves {
		floats.AddScaled(total, m.weights[k], power(c))
	}
	return total
}

// split returns the signal's power and the noise variance.
func (m *mixture) split() (signal []float64, noise float64) {
	signal, noise = m.totalPower()[:len(m.layout.frequencies)], m.mean((*curve).noise)
	if m.curves[0].knownNoise == nil && !m.noiseShown {
		share := m.mean(func(c *curve) float64 { return c.noiseShare })
		noise = max(noise, share*m.layout.lowest(signal))
	}
	for k, total := range signal {
		signal[k] = max(total-noise, powerFloor)
	}
	return signal, noise
}

// lowest returns the least power, leaving out frequency zero, which the removal of a mean may have emptied.
func (l layout) lowest(power []float64) float64 {
	first := max(0, slices.IndexFunc(l.frequencies, func(f float64) bool { return f > 0 }))
	return slices.Min(power[first:len(l.frequencies)])
}
