package bench

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/bench/internal/report"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// sampler keeps what the figures show of a trial. Its zero value stands for a trial that is not shown.
type sampler struct {
	sample *folder.Sample
	// period is that of the values that are shown, if they are angles.
	period float64
	// pick copies the values that are shown.
	pick func(mat.Matrix) []float64
}

// newSampler follows a gap through time in real data, and else takes the first snapshot.
func newSampler(c *Case, measured bool, scenario int) (s sampler) {
	direct := dense.IsNil(c.Task.Degradation)
	if direct && !c.Task.Unordered && (measured || c.Task.Time != nil) && scenario < folder.MaxSamples {
		s = gapSampler(c)
	}
	if s.sample == nil && scenario < report.MaxSnapshots {
		places, shown := layout.Of(c.Task.Graph, c.Points)
		s = sampler{&folder.Sample{Layout: places}, c.quantity.Period(), func(m mat.Matrix) []float64 { return report.Pick(m, 0, shown) }}
	}
	if s.sample != nil {
		if s.sample.Truth = s.pick(c.Truth); direct {
			s.sample.Observed = s.pick(c.Task.Current)
		}
	}
	return s
}

// add takes in a method that succeeded.
func (s sampler) add(name string, o crossval.Outcome) {
	m := folder.MethodSample{Name: name, Recovered: s.pick(o.Estimate)}
	for k, truth := range s.sample.Truth {
		if s.period > 0 && !math.IsNaN(truth) {
			m.Recovered[k] = truth + math.Remainder(m.Recovered[k]-truth, s.period)
		}
	}
	s.sample.Methods = append(s.sample.Methods, m)
}

// The rows that are shown of a gap and around it.
const (
	leastContext = 18
	mostRows     = 120
)

func gapSampler(c *Case) sampler {
	truth := dense.Of(c.Truth)
	g, found := typicalGap(truth, dense.Of(c.Task.Current))
	if !found {
		return sampler{}
	}
	around := min(max(g.length/2, leastContext), mostRows/4)
	first := max(g.first-around, 0)
	end := min(g.first+g.length+around, first+mostRows, truth.Rows)
	shown := &folder.Gap{Node: c.Task.Graph.Node(g.node), Length: g.length, Labels: rowLabels(c.Task.Time, first, end)}
	return sampler{&folder.Sample{Gap: shown}, c.scored().ScaleAt(g.node).Period, func(m mat.Matrix) (values []float64) {
		for row := first; row < end; row++ {
			values = append(values, m.At(row, g.node))
		}
		return values
	}}
}

// gap is a run of missing rows at one node, of which hidden have a known truth.
type gap struct {
	node, first, length, hidden int
	// variation is the sum of the truth's steps into and within the gap.
	variation float64
}

// typicalGap finds the length of the gap that the median hidden value lies in. Of the gaps that long it returns the
// one at the upper quartile of variation, since a flat stretch tells no methods apart.
func typicalGap(truth, observed dense.Matrix) (gap, bool) {
	var gaps []gap
	total := 0
	for node := range truth.Cols {
		g, previous := gap{node: node}, math.NaN()
		for row := range truth.Rows + 1 {
			if row < truth.Rows && math.IsNaN(observed.At(row, node)) {
				g.length++
				if v := truth.At(row, node); !math.IsNaN(v) {
					if g.hidden++; !math.IsNaN(previous) {
						g.variation += math.Abs(v - previous)
					}
					previous = v
				}
				continue
			}
			if g.hidden > 0 {
				gaps, total = append(gaps, g), total+g.hidden
			}
			if g = (gap{node: node, first: row + 1}); row < truth.Rows {
				previous = observed.At(row, node)
			}
		}
	}
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Or(a.length-b.length, cmp.Compare(a.variation, b.variation)) })
	passed := 0
	for _, median := range gaps {
		if passed += median.hidden; 2*passed >= total {
			alike := slices.DeleteFunc(gaps, func(g gap) bool { return g.length != median.length })
			return alike[3*len(alike)/4], true
		}
	}
	return gap{}, false
}

func rowLabels(axis *gsp.TimeAxis, first, end int) (labels []string) {
	if axis == nil || axis.Step == 0 {
		for row := first; row < end; row++ {
			labels = append(labels, strconv.Itoa(row+1))
		}
		return labels
	}
	format := time.TimeOnly
	if axis.Step >= 24*time.Hour {
		format = time.DateOnly
	} else if axis.Step >= time.Minute {
		format = "2006-01-02 15:04"
	}
	for _, date := range axis.Dates()[first:end] {
		labels = append(labels, date.Format(format))
	}
	return labels
}
