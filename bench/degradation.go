package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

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
func (s Synthetic) observe(c *Case, rng streams) error {
	if s.Gaps != nil {
		s.Degradation, s.Missing = Outage, 0
	}
	truth, deviation := dense.Of(c.Truth), math.Sqrt(s.NoiseVariance)
	seen := survivors(nil, truth.Cols, s.Missing, rng.gaps)
	if s.Degradation.mixes() {
		m := s.Degradation.matrix(c.Task.Graph, seen, rng.gaps)
		observed := c.allocate(truth.Rows, m.Rows)
		random.Normals(observed.Data[:truth.Rows*m.Rows], rng.noise)
		dense.Gemm(observed, deviation, 1, truth, dense.Plain, m, dense.Transposed)
		c.Task.Current, c.Task.Degradation = observed.Dense(), m.Dense()
		return nil
	}
	observed, noise, blank := c.allocate(truth.Rows, truth.Cols), make([]float64, truth.Cols), slices.Repeat([]float64{math.NaN()}, truth.Cols)
	for i := range truth.Rows {
		if s.Degradation == Dropouts && i > 0 {
			seen = survivors(seen[:0], truth.Cols, s.Missing, rng.gaps)
		}
		x, y := truth.Row(i), observed.Row(i)
		copy(y, blank)
		if s.Pairing != "" { // a reading has the same noise whichever others are lost
			random.Normals(noise, rng.noise)
			for _, j := range seen {
				y[j] = x[j] + deviation*noise[j]
			}
			continue
		}
		random.Normals(noise[:len(seen)], rng.noise)
		for k, j := range seen {
			y[j] = x[j] + deviation*noise[k]
		}
	}
	c.Task.Current = observed.Dense()
	return s.hide(c, rng.gaps)
}

// hide applies the scenario's pattern of gaps, if it has one.
func (s Synthetic) hide(c *Case, rng *rand.Rand) error {
	if s.Gaps == nil {
		return nil
	}
	hidden, err := s.Gaps.Hide(c.Task, rng)
	if err == nil && hidden.Task.Graph != c.Task.Graph {
		err = fmt.Errorf("%w: a synthetic scenario's gaps must keep its graph; it has a change of its own", ErrInvalidStudy)
	}
	c.Task.Current = hidden.Task.Current
	return err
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
