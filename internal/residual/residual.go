// Package residual learns the errors that a Gaussian model makes at gaps from what surrounds them: jumps,
// spikes, floors and daily cycles, which no covariance expresses.
package residual

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/boost"
	"github.com/graft-gsp/graft/internal/dense"
)

const (
	parts = 4
	// Fewer examples than leastExamples teach nothing reliable, and more than mostExamples only cost time.
	leastExamples, mostExamples = 300, 40000
)

// Model corrects estimates at gaps. It is immutable once learnt.
type Model struct {
	// Mean and Scale standardise each node, and Level and Unit all nodes alike.
	Mean  []float64 `json:"mean"`
	Scale []float64 `json:"scale"`
	Level float64   `json:"level"`
	Unit  float64   `json:"unit"`
	// Ordered says that rows are consecutive, and Period is their cycle, or zero.
	Ordered bool `json:"ordered,omitempty"`
	Period  int  `json:"period,omitempty"`
	// Only gaps as long as those that it learnt from are corrected.
	LeastSpan int `json:"least_span"`
	MostSpan  int `json:"most_span"`
	// Regressions are averaged. Each was fitted without one part of the examples.
	Regressions []boost.Model `json:"regressions"`
}

// Lesson is a recovery from Values, some of whose gaps are known in Truth.
type Lesson struct{ Values, Estimate, Truth dense.Matrix }

// part assigns a cell to a part of the cross-fit: whole nodes where they are out for long, else stretches of rows.
func part(r, i, span, rows int) int {
	if span > 2*reach || rows < 2*parts {
		return i % parts
	}
	return r * 2 * parts / rows % parts
}

// Learn fits a model to lessons on the same rows, for nodes with the given means and positive deviations.
// It returns nil if they hold too few examples.
func Learn(ctx context.Context, lessons []Lesson, mean, scale []float64, ordered bool) (*Model, error) {
	m := &Model{Mean: mean, Scale: scale, Ordered: ordered, LeastSpan: math.MaxInt32}
	for i := range mean {
		m.Level += mean[i] / float64(len(mean))
		m.Unit = math.Hypot(m.Unit, scale[i]/math.Sqrt(float64(len(mean))))
	}
	examples := 0
	for _, l := range lessons {
		for r := range l.Values.Rows {
			for i := range l.Values.Cols {
				if l.teaches(r, i) {
					examples++
				}
			}
		}
	}
	if examples < leastExamples {
		return nil, nil
	}
	if ordered {
		m.Period = findPeriod(lessons[0].Truth)
	}
	s := boost.Samples{Linear: linearFeatures}
	var features []float64
	stride, met := 1+examples/mostExamples, 0
	for _, l := range lessons {
		wanted := func(r, i int) bool {
			if !l.teaches(r, i) {
				return false
			}
			met++
			return met%stride == 0
		}
		m.eachGap(l.Values, l.Estimate, wanted, func(r, i, span int, x []float64) {
			features = append(features, x...)
			s.Y = append(s.Y, (l.Truth.At(r, i)-l.Estimate.At(r, i))/scale[i])
			s.Weight, s.Group = append(s.Weight, math.Pow(scale[i]/m.Unit, 2)), append(s.Group, part(r, i, span, l.Values.Rows))
			m.LeastSpan, m.MostSpan = min(m.LeastSpan, span), max(m.MostSpan, span)
		})
	}
	s.X = dense.Wrap(len(s.Y), featureCount, features)
	var err error
	m.Regressions, err = boost.CrossFit(ctx, s, parts)
	return m, err
}

func (l Lesson) teaches(r, i int) bool {
	return math.IsNaN(l.Values.At(r, i)) && !math.IsNaN(l.Truth.At(r, i))
}

// Correct changes the estimates at the gaps of values. With rehearsal set, each cell is answered by the one
// regression that has not learnt from it, so that the lessons themselves give an honest score.
func (m *Model) Correct(estimate, values dense.Matrix, rehearsal bool) {
	all := func(int, int) bool { return true }
	// Features read a node's estimates once, before any is changed, except for the cell's own.
	m.eachGap(values, estimate, all, func(r, i, span int, x []float64) {
		if span < m.LeastSpan || span > m.MostSpan {
			return
		}
		regressions := m.Regressions
		if rehearsal {
			regressions = regressions[part(r, i, span, values.Rows):][:1]
		}
		sum := 0.0
		for _, regression := range regressions {
			sum += regression.Predict(x)
		}
		estimate.Set(r, i, estimate.At(r, i)+m.Scale[i]*sum/float64(len(regressions)))
	})
}

// Check returns an error unless the model can correct that many nodes.
func (m *Model) Check(nodes int) error {
	if len(m.Mean) != nodes || len(m.Scale) != nodes || len(m.Regressions) == 0 ||
		m.Period < 0 || m.Period > math.MaxUint16 || min(slices.Min(m.Scale), m.Unit) <= 0 {
		return errors.New("the correction does not fit the nodes")
	}
	for _, regression := range m.Regressions {
		if err := regression.Check(featureCount); err != nil {
			return err
		}
	}
	return nil
}
