package cokriging

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// stencil interpolates one node: a regression on other series at the same time, whose residual is a first-order
// autoregression seen through white noise.
type stencil struct {
	// From lists the nodes that the weights are of.
	From    []int     `json:"from,omitempty"`
	Weights []float64 `json:"weights,omitempty"`
	// Persistence is the autoregression's correlation over one step, and Noise the noise's share of the residual.
	Persistence float64 `json:"persistence"`
	Noise       float64 `json:"noise"`
}

// Limits that keep the bridge's equations well conditioned.
const mostPersistence, leastNoise, mostNoise = 0.999, 1e-3, 0.999

func (s stencil) valid(predictors int) bool {
	return len(s.From) == len(s.Weights) && within(s.From, predictors) && s.remembers()
}

func (s stencil) remembers() bool {
	return s.Persistence >= 0 && s.Persistence <= mostPersistence && s.Noise >= leastNoise && s.Noise <= mostNoise
}

func within(indices []int, n int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= n })
}

// regress sets dst to the regression's value.
func (s stencil) regress(dst []float64, predictor func(int) []float64) {
	clear(dst)
	for k, from := range s.From {
		dense.Axpy(dst, s.Weights[k], predictor(from))
	}
}

// fitStencil learns from the seen values of y. Reach is the usual distance from a gap to a reading: short gaps need the
// weights that explain changes, and long ones those that explain levels, which one step of Cochrane and Orcutt's gives.
func fitStencil(y []float64, seen []bool, steps []float64, reach int, from []int, predictor func(int) []float64) stencil {
	s, x, regression := stencil{From: from, Noise: mostNoise}, dense.New(len(from)+1, len(y)), make([]float64, len(y))
	for k, j := range from {
		copy(x.Row(k), predictor(j))
	}
	copy(x.Row(len(from)), y)
	for pass := 0; pass == 0 || pass == 1 && s.carried(reach) > 0; pass++ {
		s.Weights = productsOf(x, seen, s.carried(reach)).ridge(len(from))
		s.regress(regression, predictor)
		s.remember(y, regression, seen, steps, reach)
	}
	return s
}

// carried is the residual's correlation over a reach, or zero if that is too little to change any weight.
func (s stencil) carried(reach int) float64 {
	if c := (1 - s.Noise) * math.Pow(s.Persistence, float64(reach)); c > 0.1 {
		return c
	}
	return 0
}

// remember learns the residual's course in time. It overwrites the regression.
func (s *stencil) remember(y, regression []float64, seen []bool, steps []float64, reach int) {
	floats.SubTo(regression, y, regression)
	s.Persistence, s.Noise = memory(regression, seen, steps, max(3, reach))
}

// memory matches the autocorrelations of a residual at one step and at a longer lag.
func memory(residual []float64, seen []bool, steps []float64, lag int) (persistence, noise float64) {
	at := func(lag int) float64 {
		var products, squares float64
		for t := lag; t < len(residual); t++ {
			if a, b := residual[t], residual[t-lag]; seen[t] && seen[t-lag] && !math.IsInf(steps[t], 0) {
				products, squares = products+a*b, squares+(a*a+b*b)/2
			}
		}
		return clamp(products/squares, leastNoise, 1)
	}
	near := at(1)
	persistence = clamp(math.Pow(at(lag)/near, 1/float64(lag-1)), min(near, mostPersistence), mostPersistence)
	return persistence, clamp(1-near/persistence, leastNoise, mostNoise)
}

// bridge carries a residual through a node's gaps. It is the Kalman smoother, written as a factorised tridiagonal
// system so that one factor serves every series.
type bridge struct {
	seen           []bool
	lower, inverse []float64
	precision      float64
}

func (s stencil) bridge(seen []bool, steps []float64) bridge {
	n := len(seen)
	b := bridge{seen, make([]float64, n+1), make([]float64, n), (1 - s.Noise) / s.Noise}
	pivot := 1.0
	for t := range n {
		link := 0.0
		if t+1 < n {
			if link = s.Persistence; steps[t+1] != 1 {
				link = min(mostPersistence, math.Pow(link, steps[t+1]))
			}
		}
		gain := 1 / (1 - link*link)
		if pivot += link * link * gain; seen[t] {
			pivot += b.precision
		}
		b.inverse[t], b.lower[t+1] = 1/pivot, link*gain/pivot
		pivot = gain - link*gain*b.lower[t+1]
	}
	return b
}

// fill replaces the values that are not seen with the regression plus the carried residual.
func (b bridge) fill(values, regression, scratch []float64) {
	carried := 0.0
	for t, seen := range b.seen {
		if carried *= b.lower[t]; seen {
			carried += b.precision * (values[t] - regression[t])
		}
		scratch[t] = carried
	}
	carried = 0
	for t := len(values) - 1; t >= 0; t-- {
		if carried = scratch[t]*b.inverse[t] + b.lower[t+1]*carried; !b.seen[t] {
			values[t] = regression[t] + carried
		}
	}
}

// nearby returns up to that many usable nodes other than i, the fewest and strongest edges away first.
func nearby(g *gsp.Graph, i, most int, usable []bool) (found []int) {
	type link struct {
		node   int
		weight float64
	}
	visited := map[int]bool{i: true}
	for queue := []int{i}; len(queue) > 0 && len(found) < most; queue = queue[1:] {
		var links []link
		for j, weight := range g.Neighbours(queue[0]) {
			if !visited[j] {
				visited[j], links = true, append(links, link{j, weight})
			}
		}
		slices.SortStableFunc(links, func(a, b link) int { return cmp.Compare(b.weight, a.weight) })
		for _, l := range links {
			if queue = append(queue, l.node); usable[l.node] {
				found = append(found, l.node)
			}
		}
	}
	return found[:min(most, len(found))]
}

// strongest returns up to that many candidates, those with the largest scores first.
func strongest(candidates []int, most int, score func(int) float64) []int {
	scores := map[int]float64{}
	for _, c := range candidates {
		scores[c] = clamp(math.Abs(score(c)), 0, math.Inf(1))
	}
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return candidates[:min(most, len(candidates))]
}
