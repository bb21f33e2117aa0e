package figure

import (
	"image/color"
	"math"
)

// Look tells a series from the others.
type Look struct {
	Colour color.NRGBA
	dashes []float64
	marker int
}

// markers are regular polygons: their corners, the turn of the first in half steps, and whether they are hollow.
var markers = []struct {
	corners, turn float64
	hollow        bool
}{{12, 0, false}, {4, 1, true}, {3, 0, false}, {4, 0, true}, {4, 1, false}, {3, 1, true}, {12, 0, true}}

// Nth returns the look of series i. The first six colours are Okabe and Ito's, which suit colour-blind readers.
// The counts of colours, dashes and markers have no common factor, so that looks do not soon repeat.
func Nth(i int) Look {
	colours := []uint32{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6f42c1, 0x8c564b, 0x999933, 0x882255, 0x44aa99, 0x332288}
	dashes := [][]float64{nil, {4, 1.5}, {1, 1.2}, {5, 1.2, 1, 1.2}, {2.5, 2.5}}
	return Look{rgb(colours[i%len(colours)]), dashes[i%len(dashes)], i % len(markers)}
}

// Black is the look of the truth and of the oracle.
func Black() Look { return Look{Colour: rgb(0x1c2128), marker: len(markers) - 1} }

// Grey is the look of what is shown for reference.
func Grey() Look { return Look{Colour: rgb(0x9aa3ad), dashes: []float64{3, 2}} }

// Faint returns the look at an opacity from 0 to 1.
func (l Look) Faint(opacity float64) Look {
	l.Colour.A = uint8(opacity * math.MaxUint8)
	return l
}

// Solid returns the look without its dashes.
func (l Look) Solid() Look {
	l.dashes = nil
	return l
}

// mark draws the look's marker at each point, as one shape.
func (l Look) mark(p pen, centres []point, radius float64) {
	m := markers[l.marker]
	if radius < markerRadius {
		m.corners = 6 // which a dot's size does not tell from a circle
	} else if m.corners <= 4 {
		radius *= 1.2 // for about the area of the circle
	}
	outlines := make([][]point, len(centres))
	for k, centre := range centres {
		for corner := range int(m.corners) {
			sin, cos := math.Sincos(math.Pi * (2*float64(corner) + m.turn) / m.corners)
			outlines[k] = append(outlines[k], point{centre.x + radius*sin, centre.y - radius*cos})
		}
	}
	if m.hollow {
		p.shape(paint{fill: rgb(0xffffff), stroke: l.Colour, width: 0.7}, outlines...)
	} else {
		p.shape(paint{fill: l.Colour}, outlines...)
	}
}

func rgb(v uint32) color.NRGBA {
	return color.NRGBA{R: uint8(v >> 16), G: uint8(v >> 8), B: uint8(v), A: math.MaxUint8}
}

// shade returns the colour at t, from 0 to 1, of a scale that darkens steadily and so survives in grey.
func shade(t float64) color.NRGBA {
	stops := []uint32{0xf5dd5d, 0x74c476, 0x27949a, 0x33599a, 0x2d1650}
	position := min(max(t, 0), 1) * float64(len(stops)-1)
	k := min(int(position), len(stops)-2)
	from, to := rgb(stops[k]), rgb(stops[k+1])
	mix := func(a, b uint8) uint8 {
		return uint8(math.Round(float64(a) + (position-float64(k))*(float64(b)-float64(a))))
	}
	return color.NRGBA{R: mix(from.R, to.R), G: mix(from.G, to.G), B: mix(from.B, to.B), A: math.MaxUint8}
}
