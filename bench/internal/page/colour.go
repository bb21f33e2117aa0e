package page

import (
	"fmt"
	"image/color"
	"math"
)

// Black is the colour of the truth.
func Black() color.NRGBA { return rgb(0x1c2128) }

// Grey is the colour of what is shown for reference.
func Grey() color.NRGBA { return rgb(0x9aa3ad) }

// Colour returns the colour of series i. The first six are Okabe and Ito's, which suit colour-blind readers.
func Colour(i int) color.NRGBA {
	colours := [...]uint32{
		0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6f42c1, 0x8c564b, 0x999933, 0x882255, 0x44aa99, 0x332288,
	}
	return rgb(colours[i%len(colours)])
}

func rgb(v uint32) color.NRGBA {
	return color.NRGBA{R: uint8(v >> 16), G: uint8(v >> 8), B: uint8(v), A: 255}
}

func hex(c color.NRGBA) string {
	if c.A < 255 {
		return fmt.Sprintf("#%02x%02x%02x%02x", c.R, c.G, c.B, c.A)
	}
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}

// ramp is a colour scale through evenly spaced stops. None comes near the black of a missing value.
type ramp []uint32

func signalRamp() ramp { return ramp{0x2c5fb3, 0x8db8e0, 0xf4f1e4, 0xf4a26b, 0xc4292f} }

func spreadRamp() ramp { return ramp{0xf7f4f9, 0xc994c7, 0x91268f} }

// at returns the colour at t, from 0 to 1.
func (r ramp) at(t float64) color.NRGBA {
	position := min(max(t, 0), 1) * float64(len(r)-1)
	k := min(int(position), len(r)-2)
	from, to := rgb(r[k]), rgb(r[k+1])
	mix := func(a, b uint8) uint8 {
		return uint8(math.Round(float64(a) + (position-float64(k))*(float64(b)-float64(a))))
	}
	return color.NRGBA{R: mix(from.R, to.R), G: mix(from.G, to.G), B: mix(from.B, to.B), A: 255}
}
