package bench

import (
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
)

// Degradation says how a Synthetic scenario's current signals are observed, before noise is added.
type Degradation string

const (
	// Outage hides the same nodes in every snapshot, as the paper does.
	Outage Degradation = "outage"
	// Dropouts hides other nodes in each snapshot.
	Dropouts Degradation = "dropouts"
	// Blur is an outage in which each remaining sensor reads half its node and half the weighted mean of the neighbours.
	Blur Degradation = "blur"
	// Projection observes random Gaussian combinations of all nodes, as many as an outage leaves sensors.
	Projection Degradation = "projection"
)

var degradations = []Degradation{Outage, Dropouts, Blur, Projection}

// mixes tells whether observing takes a matrix, rather than a mask.
func (d Degradation) mixes() bool { return d == Blur || d == Projection }

// observe sets the task's observations of c.Truth.
func (s Synthetic) observe(c *Case, rng *rand.Rand) {
	truth, deviation := dense.Of(c.Truth), math.Sqrt(s.NoiseVariance)
	seen := survivors(nil, truth.Cols, s.Missing, rng)
	if s.Degradation.mixes() {
		m := s.Degradation.matrix(c.Task.Graph, seen, rng)
		observed := c.allocate(truth.Rows, m.Rows)
		random.Normals(observed.Data[:truth.Rows*m.Rows], rng)
		dense.Gemm(observed, deviation, 1, truth, dense.Plain, m, dense.Transposed)
		c.Task.Current, c.Task.Degradation = observed.Dense(), m.Dense()
		return
	}
	observed, noise, blank := c.allocate(truth.Rows, truth.Cols), make([]float64, truth.Cols), make([]float64, truth.Cols)
	for j := range blank {
		blank[j] = math.NaN()
	}
	for i := range truth.Rows {
		if s.Degradation == Dropouts && i > 0 {
			seen = survivors(seen[:0], truth.Cols, s.Missing, rng)
		}
		x, y := truth.Row(i), observed.Row(i)
		copy(y, blank)
		random.Normals(noise[:len(seen)], rng)
		for k, j := range seen {
			y[j] = x[j] + deviation*noise[k]
		}
	}
	c.Task.Current = observed.Dense()
}

// survivors appends the nodes that are not lost. If all are, it spares one, so that there is something to go on.
func survivors(seen []int, nodes int, missing float64, rng *rand.Rand) []int {
	for j := range nodes {
		if rng.Float64() >= missing {
			seen = append(seen, j)
		}
	}
	if len(seen) == 0 {
		seen = append(seen, rng.IntN(nodes))
	}
	return seen
}

func (d Degradation) matrix(g *gsp.Graph, sensors []int, rng *rand.Rand) dense.Matrix {
	m := dense.New(len(sensors), g.Len())
	if d == Projection {
		random.Normals(m.Data, rng)
		dense.Scale(m.Data, 1/math.Sqrt(float64(g.Len())), m.Data)
		return m
	}
	for k, i := range sensors {
		m.Set(k, i, 1)
		for j, weight := range g.Neighbours(i) {
			m.Set(k, i, 0.5)
			m.Set(k, j, 0.5*weight/g.Degree(i))
		}
	}
	return m
}
