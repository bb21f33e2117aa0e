// Package random fills slices with random draws, several times faster than a call for each.
package random

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// The ziggurat of Marsaglia and Tsang covers the normal density with layers of equal area.
const (
	layers = 1024
	// tailStart is the width of the lowest layer for which the top one ends at the density's peak.
	tailStart = 4.038849846109505
)

// edges[i] is the width of layer i and heights[i] the density there. Both are constant once computed.
var edges, heights = ziggurat()

func density(x float64) float64 { return math.Exp(-x * x / 2) }

func ziggurat() (x, y [layers + 1]float64) {
	area := tailStart*density(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	x[0], x[1], y[1] = area/density(tailStart), tailStart, density(tailStart)
	for i := 2; i < layers; i++ {
		y[i] = y[i-1] + area/x[i-1]
		x[i] = math.Sqrt(-2 * math.Log(y[i]))
	}
	y[layers] = 1
	return x, y
}

// Normals fills dst with exact standard normal draws.
func Normals(dst []float64, rng *rand.Rand) {
	// A xoshiro256++ stream seeded from rng stays in registers, where rng costs an indirect call a draw.
	a, b, c, d := rng.Uint64()|1, rng.Uint64(), rng.Uint64(), rng.Uint64()
	for i := 0; i < len(dst); i++ {
		var layer uint64
		for ; i < len(dst); i++ {
			word := bits.RotateLeft64(a+d, 23) + a
			c, d = c^a, d^b
			a, b, c, d = a^d, b^c, c^(b<<17), bits.RotateLeft64(d, 45)

			layer = word % layers
			x := float64(int64(word)>>11) * 0x1p-52 * edges[layer]
			dst[i] = x
			if math.Abs(x) >= edges[layer+1] {
				break
			}
		}
		if i < len(dst) {
			dst[i] = outsideCore(dst[i], layer, rng)
		}
	}
}

// outsideCore settles a draw that fell in the part of its layer that is not wholly under the density.
func outsideCore(x float64, layer uint64, rng *rand.Rand) float64 {
	if layer > 0 {
		if heights[layer]+rng.Float64()*(heights[layer+1]-heights[layer]) < density(x) {
			return x
		}
		return rng.NormFloat64()
	}
	for {
		excess := rng.ExpFloat64() / tailStart
		if 2*rng.ExpFloat64() > excess*excess {
			return math.Copysign(tailStart+excess, x)
		}
	}
}

// Signs fills dst with 1 and -1, each as likely as the other.
func Signs(dst []float64, rng *rand.Rand) {
	var word uint64
	for i := range dst {
		if i%64 == 0 {
			word = rng.Uint64()
		}
		dst[i] = float64(int(word&1)*2 - 1)
		word >>= 1
	}
}
