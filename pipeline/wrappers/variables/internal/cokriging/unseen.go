package cokriging

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// unseenModel estimates the target at the nodes that never measure it. It is judged by leaving out each node that does.
type unseenModel struct {
	Nodes []int `json:"nodes"`
	// Donors interpolate every node from the others that measure the target.
	Donors []stencil `json:"donors"`
	// Offsets has each series' mean departure at each node.
	Offsets [][]float64 `json:"offsets"`
	relation
	weighting
	// Trust is the weight of the target's own method, where the helpers explain nothing.
	Trust float64 `json:"trust"`
	// Variance is that of the interpolator's error, and Width what makes the intervals hold.
	Variance float64 `json:"variance"`
	Width    float64 `json:"width"`
}

const unseenTerms = 5

// donors returns where a random walk from a node first meets another that is usable: the weights of harmonic
// interpolation. They are none if it cannot.
func donors(g *gsp.Graph, node int, usable []bool) stencil {
	// Walks that are longer or rarer carry no weight to speak of.
	const mostSteps, least = 50, 1e-4
	walking, arrived := map[int]float64{node: 1}, map[int]float64{}
	for range mostSteps {
		next := map[int]float64{}
		for _, i := range slices.Sorted(maps.Keys(walking)) {
			for j, weight := range g.Neighbours(i) {
				if share := walking[i] * weight / g.Degree(i); usable[j] && j != node {
					arrived[j] += share
				} else if share > least {
					next[j] += share
				}
			}
		}
		walking = next
	}
	s := stencil{From: slices.Sorted(maps.Keys(arrived)), Noise: mostNoise}
	for _, j := range s.From {
		s.Weights = append(s.Weights, arrived[j])
	}
	floats.Scale(1/floats.Sum(s.Weights), s.Weights)
	return s
}

// networkMean returns the mean at each time of the nodes that measure the target, and their number.
func (m *unseenModel) networkMean(values dense.Matrix) (mean []float64, count float64) {
	mean, count = make([]float64, values.Cols), float64(values.Rows-len(m.Nodes))
	for i := range values.Rows {
		if !m.lacks(i) {
			dense.Axpy(mean, 1/count, values.Row(i))
		}
	}
	return mean, count
}

func (m *unseenModel) lacks(node int) bool {
	_, found := slices.BinarySearch(m.Nodes, node)
	return found
}

// mirror returns the departures from the donors, or from the network's mean at a node that has none.
func (m *unseenModel) mirror(t Table, series []int) evidence {
	e := evidence{series: t.pick(series)}
	for _, s := range e.series {
		departures := dense.New(t.nodes(), t.rows())
		network, _ := m.networkMean(s.Values)
		for i, donors := range m.Donors {
			row := departures.Row(i)
			if donors.regress(row, s.Values.Row); len(donors.From) == 0 {
				copy(row, network)
			}
			floats.SubTo(row, s.Values.Row(i), row)
		}
		e.departures = append(e.departures, departures)
	}
	return e
}

// visit gives the terms that may be added to the interpolated target, in the wanted cells.
func (m *unseenModel) visit(e evidence, wanted func(i, row int) bool, visit func(i, row int, terms []float64, explained float64)) {
	size, known, target := len(e.series), slopes{}, e.series[0].Values
	sample, levels, terms := make([]float64, sampleSize(size)), make([]float64, size), make([]float64, unseenTerms)
	network, count := m.networkMean(target)
	for i := range target.Rows {
		for row, others := range network {
			if !wanted(i, row) {
				continue
			}
			if !m.lacks(i) {
				others = (others*count - target.At(i, row)) / (count - 1)
			}
			whole, _ := known.predict(m.Plain.Pooled, plain(e.sample(sample, i, row, false)))
			regime := m.inRegime(e.levels(levels, i, row))
			wholeInRegime, _ := known.predict(regime, sample)
			m.centre(sample, i)
			// A node's mean departure is one sample however long the record, so it has a weight of its own.
			varying, explained := known.predict(m.Plain.Pooled, plain(sample))
			inRegime, _ := known.predict(regime, sample)
			terms[0], terms[1], terms[2], terms[3] = varying, whole-varying, inRegime-varying, (1-explained)*(others-levels[0])
			terms[4] = wholeInRegime - inRegime - terms[1]
			visit(i, row, terms, explained)
		}
	}
}

func (m *unseenModel) centre(sample []float64, node int) {
	for k, offsets := range m.Offsets {
		sample[k] -= offsets[node]
	}
}

// fitUnseen returns nil if there is no such node, or too few others to learn from.
func fitUnseen(ctx context.Context, d Data, series []int) (*unseenModel, error) {
	// Each node is judged by a model of the others, which need two to interpolate between.
	const leastNodes, leastSamples, mostSamples = 4, 30, 40000
	t, m := d.Whole, &unseenModel{Nodes: d.Unseen[series[0]]}
	target, usable := t.Series[series[0]], make([]bool, t.nodes())
	if len(m.Nodes) == 0 || t.nodes()-len(m.Nodes) < leastNodes {
		return nil, nil
	}
	for i := range usable {
		usable[i] = !m.lacks(i)
	}
	for i := range usable {
		m.Donors = append(m.Donors, donors(d.Graph, i, usable))
	}
	e := m.mirror(t, series)
	for k, s := range e.series {
		m.Offsets = append(m.Offsets, make([]float64, t.nodes()))
		for i := range usable {
			m.Offsets[k][i] = mean(e.departures[k].Row(i), s.seen(i))
		}
	}
	stride := 1 + len(target.Seen)/mostSamples
	sampled := func(i, row int) bool { return target.seen(i)[row] && (i+row)%stride == 0 }
	var l lessons
	for cell := range target.Seen {
		if i, row := cell/t.rows(), cell%t.rows(); sampled(i, row) {
			l.add(e, i, row)
			m.centre(l.samples[len(l.samples)-1], i)
		}
	}
	if len(l.samples) < leastSamples {
		return nil, nil
	}
	m.relation = l.fit()
	var examples []example
	m.visit(e, sampled, func(i, row int, terms []float64, explained float64) {
		examples = append(examples, example{e.departures[0].At(i, row), slices.Clone(terms), explained, i})
	})
	var left []float64
	m.weighting, left = weigh(examples, t.nodes(), 0.5) // a gain at one or two nodes says little of the next
	m.calibrate(e, examples, left)
	return m, ctx.Err()
}

// calibrate sets the deviations, and the trust in the target's own method. That cannot be judged here without a fit for
// each node, so it counts as the interpolator's equal, unless it strays farther from it than true values do.
func (m *unseenModel) calibrate(e evidence, examples []example, left []float64) {
	m.Variance = meanSquare(examples) + tiny
	scores := make([]float64, len(left))
	for k, x := range examples {
		scores[k] = math.Abs(left[k]) / math.Sqrt(m.Variance*m.ratio(x.explained)+tiny)
	}
	m.Width = crossval.Calibration(scores, 0)
	strayed := tiny
	for _, i := range m.Nodes {
		row := e.departures[0].Row(i)
		strayed += dense.Dot(row, row) / float64(len(row)*len(m.Nodes))
	}
	m.Trust = min(1, m.Variance/strayed) / 2
}

func (m *unseenModel) correct(t Table, series []int, c Correction) {
	e := m.mirror(t, series)
	m.visit(e, func(i, row int) bool { return m.lacks(i) && !e.series[0].seen(i)[row] }, func(i, row int, terms []float64, explained float64) {
		ratio := m.ratio(explained)
		shift := (m.Trust*ratio - 1) * e.departures[0].At(i, row)
		if len(m.Weights) > 0 {
			shift += floats.Dot(m.Weights, terms)
		}
		c.Shift.Set(i, row, shift)
		c.Keep.Set(i, row, 0)
		c.Variance.Set(i, row, m.Width*m.Width*m.Variance*ratio)
	})
}

// assess returns the mean squared error to expect in the rows from the first on.
func (m *unseenModel) assess(t Table, series []int, first int) float64 {
	var sum, count float64
	m.visit(m.mirror(t, series), func(i, row int) bool { return m.lacks(i) && row >= first }, func(_, _ int, _ []float64, explained float64) {
		sum, count = sum+m.ratio(explained), count+1
	})
	return m.Variance * sum / count
}

func (m *unseenModel) valid(nodes, series int) bool {
	return len(m.Nodes) < nodes-1 && within(m.Nodes, nodes) && slices.IsSorted(m.Nodes) && len(m.Donors) == nodes &&
		!slices.ContainsFunc(m.Donors, func(s stencil) bool { return !s.valid(nodes) }) && rectangular(m.Offsets, series, nodes) &&
		m.relation.valid(series) && m.weighting.valid(unseenTerms) && min(m.Variance, m.Width) >= 0
}
