package cokriging

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// A sample is a target's departure followed by its predictors, any of which may be NaN. A pattern has a bit for
// each predictor that is not.
type pattern uint32

func patternOf(sample []float64) (p pattern) {
	for k, v := range sample[1:] {
		if !math.IsNaN(v) {
			p |= 2 << k
		}
	}
	return p
}

func (p pattern) has(k int) bool { return p&(1<<k) != 0 }

// moments is the matrix of samples' mean products, row by row. It gives the regression for any pattern.
type moments []float64

func (m moments) matrix() dense.Matrix {
	size := int(math.Sqrt(float64(len(m))))
	return dense.Wrap(size, size, m)
}

// sweep returns the matrix swept on a pattern (Goodnight, 1979). For j and k outside the pattern and i in it, (j, i) is
// the slope of j on i, and (j, k) the covariance that is left.
func (m moments) sweep(p pattern) dense.Matrix {
	const penalty = 1e-4 // keeps copies of one series from having large and opposite slopes
	a := m.matrix().Clone()
	for k := range a.Rows {
		if !p.has(k) {
			continue
		}
		pivot, row := max(a.At(k, k), 0)+penalty*math.Abs(m[k*a.Rows+k])+tiny, a.Row(k)
		for j := range a.Rows {
			if other, slope := a.Row(j), a.At(j, k)/pivot; j != k {
				floats.AddScaled(other, -slope, row)
				other[k] = slope
			}
		}
		floats.Scale(1/pivot, row)
		row[k] = -1 / pivot
	}
	return a
}

// scatter is the sum of the products of the samples that share a pattern, with zeros for NaN.
type scatter struct {
	products dense.Matrix
	count    float64
}

type scatters map[pattern]*scatter

func (s scatters) add(sample []float64) {
	p := patternOf(sample) | 1
	if s[p] == nil {
		s[p] = &scatter{products: dense.New(len(sample), len(sample))}
	}
	s[p].count++
	for j, a := range sample {
		row := s[p].products.Row(j)
		for k, b := range sample {
			if product := a * b; !math.IsNaN(product) {
				row[k] += product
			}
		}
	}
}

// estimate runs expectation-maximisation from a prior, which counts as that many samples.
func (s scatters) estimate(prior moments, pseudoCount float64, passes int) moments {
	m, size := prior, prior.matrix().Rows
	completion, half := dense.New(size, size), dense.New(size, size)
	for range passes {
		sum, count := prior.matrix().Scaled(pseudoCount), pseudoCount
		for _, p := range slices.Sorted(maps.Keys(s)) {
			swept := m.sweep(p)
			clear(completion.Data)
			for j := range size {
				for k := range size {
					switch {
					case p.has(j):
						completion.Set(j, j, 1)
					case p.has(k):
						completion.Set(j, k, swept.At(j, k))
					default:
						sum.Row(j)[k] += s[p].count * swept.At(j, k)
					}
				}
			}
			dense.Mul(half, completion, s[p].products)
			dense.Gemm(sum, 1, 1, half, dense.Plain, completion, !dense.Plain)
			count += s[p].count
		}
		m = sum.Scaled(1 / count).Data
	}
	return m
}

// regression has the moments of all samples, and for each way of grouping them those of each group.
type regression struct {
	Pooled  moments     `json:"pooled"`
	Grouped [][]moments `json:"grouped"`
}

// fitRegression takes each sample's group in each grouping, and the number of groups in each.
func fitRegression(samples [][]float64, groups [][]int, sizes []int) regression {
	// Samples come in runs, so a group needs this many to be believed as much as the whole.
	const pseudoCount = 60
	size, all := len(samples[0]), scatters{}
	start := dense.New(size, size)
	for k := range size {
		var squares, count float64
		for _, sample := range samples {
			if v := sample[k]; !math.IsNaN(v) {
				squares, count = squares+v*v, count+1
			}
		}
		start.Set(k, k, (squares+tiny)/max(1, count))
	}
	for _, sample := range samples {
		all.add(sample)
	}
	r := regression{Pooled: all.estimate(start.Data, 2, 12), Grouped: make([][]moments, len(sizes))}
	for g, count := range sizes {
		members := make([][]int, count)
		for k := range samples {
			members[groups[k][g]] = append(members[groups[k][g]], k)
		}
		for _, list := range members {
			group := scatters{}
			for _, k := range list {
				group.add(samples[k])
			}
			r.Grouped[g] = append(r.Grouped[g], group.estimate(r.Pooled, pseudoCount, 3))
		}
	}
	return r
}

func (r regression) valid(size int, sizes []int) bool {
	misfit := func(m moments) bool { return len(m) != size*size }
	return !misfit(r.Pooled) && slices.EqualFunc(r.Grouped, sizes, func(groups []moments, count int) bool {
		return len(groups) == count && !slices.ContainsFunc(groups, misfit)
	})
}

// slopes remembers the regressions that have been asked for. It is not safe for concurrent use.
type slopes map[slopesKey][]float64

type slopesKey struct {
	moments *float64
	pattern pattern
}

// predict returns the regression's value for a sample, and the share of the target's variance that it explains.
func (s slopes) predict(m moments, sample []float64) (value, explained float64) {
	key := slopesKey{&m[0], patternOf(sample)}
	if s[key] == nil {
		s[key] = slices.Clone(m.sweep(key.pattern).Row(0))
	}
	row := s[key]
	for k, slope := range row {
		if key.pattern.has(k) {
			value += slope * sample[k]
		}
	}
	return value, clamp(1-row[0]/m[0], 0, 1)
}

// regimes are the centres of clusters of the series' levels. Slopes that differ between them follow a curved relation,
// such as that of speed and density on a road.
type regimes [][]float64

// findRegimes runs k-means, from equal shares of the points in the order of their first coordinate.
func findRegimes(points [][]float64) regimes {
	const most, leastSize, mostPoints, passes = 12, 200, 3000, 6
	var sample [][]float64
	for k := 0; k < len(points); k += 1 + len(points)/mostPoints {
		sample = append(sample, points[k])
	}
	slices.SortStableFunc(sample, slices.Compare)
	count := min(most, 1+len(points)/leastSize)
	var centres regimes
	for range passes {
		sums, sizes := dense.New(count, len(points[0])), make([]float64, count)
		for k, point := range sample {
			at := k * count / len(sample)
			if centres != nil {
				at = centres.nearest(point)
			}
			floats.Add(sums.Row(at), point)
			sizes[at]++
		}
		centres = nil
		for k, size := range sizes {
			if size > 0 {
				centres = append(centres, floats.ScaleTo(sums.Row(k), 1/size, sums.Row(k)))
			}
		}
	}
	return centres
}

func (r regimes) nearest(point []float64) (best int) {
	least := math.Inf(1)
	for k, centre := range r {
		distance := 0.0
		for j, v := range point {
			distance += (v - centre[j]) * (v - centre[j])
		}
		if distance < least {
			best, least = k, distance
		}
	}
	return best
}

func (r regimes) valid(size int) bool {
	return len(r) > 0 && !slices.ContainsFunc(r, func(centre []float64) bool { return len(centre) != size })
}
