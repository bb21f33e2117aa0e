package live

import (
	"math"

	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// channel is a series that the filters see: a level, a counter's rise in one step, or an angle's sine or cosine.
type channel struct {
	part              *part
	column, component int
}

const radian = 180 / math.Pi

// project returns the channel's share of a level, a rise or an angle.
func (c channel) project(v float64) float64 {
	if c.part.kind == quantity.Angle {
		return math.Sin(v/radian + float64(c.component)*math.Pi/2)
	}
	return v
}

// encode returns the channels of a row.
func (f *Filler) encode(values []float64) []float64 {
	row := make([]float64, len(f.channels))
	for c, ch := range f.channels {
		if row[c] = ch.project(values[ch.column]); ch.part.kind == quantity.Counter {
			row[c] = f.meters.rise(ch.column, values[ch.column])
		}
	}
	return row
}

// age counts a step at a node, or starts again at a reading.
func (f *Filler) age(column int, reading float64) {
	if f.ages[column]++; !math.IsNaN(reading) {
		f.ages[column] = 0
	}
}

// decode returns the answer to a row from that of its channels.
func (f *Filler) decode(values []float64, o outcome) Answer {
	n := len(values)
	a := Answer{Values: make([]float64, n), Std: make([]float64, n), Faults: make([]method.Fault, n), Ages: make([]int, n)}
	for _, p := range f.parts {
		p.widenBounds(values, o.faults)
		for k, i := range p.columns {
			reading, fault := values[i], o.faults[p.first+k]
			if p.kind == quantity.Counter && reading < 0 && f.meters.last[i] >= 0 && !f.options.Unscreened {
				fault = method.OutOfBounds
			}
			if fault != method.Sound {
				reading = math.NaN()
			}
			mean, std := f.estimate(p, k, reading, o)
			given := f.given(i)
			mean = nodestats.Bounds{Floor: given.Low, Ceiling: given.High}.Limit(mean)
			denoised := f.options.Denoise && p.kind == quantity.Level
			if !math.IsNaN(values[i]) && !denoised && (fault == method.Sound || !f.options.Replace) {
				mean = values[i]
			}
			f.age(i, values[i])
			a.Values[i], a.Std[i], a.Faults[i], a.Ages[i] = mean, std, fault, whole(f.ages[i])
		}
	}
	return a
}

// estimate returns that of a part's node, given its reading if that is sound.
func (f *Filler) estimate(p *part, k int, reading float64, o outcome) (mean, std float64) {
	c, i := p.first+k, p.columns[k]
	mean, std = f.natural(c, o.filled)
	switch {
	case p.kind == quantity.Counter:
		mean, std = f.meters.advance(i, reading, mean, std)
	case p.kind == quantity.Angle:
		cosine, cosineStd := f.natural(c+len(p.columns), o.filled)
		mean, std = p.angle(mean, std, cosine, cosineStd)
	case math.IsNaN(reading):
		if mean = p.Bounds.Limit(mean); k < len(p.NodeBounds) {
			mean = p.NodeBounds[k].Limit(mean)
		}
	case !math.IsNaN(o.model.Mean[c]):
		mean, std = f.natural(c, o.model)
	default:
		mean = reading
	}
	return mean, std
}

// widenBounds drops each bound that a sound reading breaks. For angles the floor says whether they go from 0 or from -180.
func (p *part) widenBounds(values []float64, faults []method.Fault) {
	for k, i := range p.columns {
		if faults[p.first+k] != method.Sound {
			continue
		}
		if widen(&p.Bounds, values[i]); k < len(p.NodeBounds) {
			widen(&p.NodeBounds[k], values[i])
		}
	}
}

func widen(b *nodestats.Bounds, reading float64) {
	if b.Floor != nil && reading < *b.Floor {
		b.Floor = nil
	}
	if b.Ceiling != nil && reading > *b.Ceiling {
		b.Ceiling = nil
	}
}

// angle returns the direction of a mean vector. Its deviation is from the error at right angles to that.
func (p *part) angle(sine, sineStd, cosine, cosineStd float64) (degrees, std float64) {
	angle := math.Atan2(sine, cosine)
	if degrees = angle * radian; p.Bounds.Floor != nil {
		degrees = math.Mod(degrees+360, 360)
	}
	return degrees, radian * math.Atan2(math.Hypot(math.Cos(angle)*sineStd, math.Sin(angle)*cosineStd), math.Hypot(sine, cosine))
}
