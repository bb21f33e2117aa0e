// Package residual learns the errors that a Gaussian model makes at gaps from what surrounds them: jumps,
// spikes, floors and daily cycles, which no covariance expresses.
package residual

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/boost"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
)

const (
	parts, leastCycles = 4, 3
	// Fewer examples than leastExamples give nothing reliable.
	leastExamples = 300
)

// Model corrects estimates at gaps. It is immutable once learnt.
type Model struct {
	Nodes Nodes `json:"nodes"`
	// Level and Unit standardise all nodes alike.
	Level float64 `json:"level"`
	Unit  float64 `json:"unit"`
	// Ordered says that rows are consecutive, and Period is their cycle, or zero.
	Ordered bool `json:"ordered,omitempty"`
	Period  int  `json:"period,omitempty"`
	// Members is the number of other estimates that it compares the one it corrects with.
	Members int `json:"members,omitempty"`
	// Only gaps as long as those that it learnt from are corrected.
	LeastSpan int `json:"least_span"`
	MostSpan  int `json:"most_span"`
	// Regressions are averaged. Each was fitted without one part of the examples.
	Regressions []boost.Model `json:"regressions"`
}

// Recovery is an estimate from Values. A blend's also has its Members' estimates, and perhaps their deviation.
type Recovery struct {
	Values, Estimate, Std dense.Matrix
	Members               []dense.Matrix
}

// TrainingSet is a recovery, some of whose gaps are known in Truth.
// Nodes must come from Values alone, or it would give the truth away.
type TrainingSet struct {
	Recovery
	Truth dense.Matrix
	Nodes Nodes
}

// part assigns a cell to a part of the cross-fit: whole nodes where they are out for long, else stretches of rows.
func part(r, i, span, rows int) int {
	if span > 2*reach || rows < 2*parts {
		return i % parts
	}
	return r * 2 * parts / rows % parts
}

// Settings guide Learn. A zero Period or limit on Trees is chosen.
type Settings struct {
	Ordered, Absolute bool
	Period, Trees     int
}

// NoPeriod leaves cycles out of the features.
const NoPeriod = -1

// Learn fits a model to training sets on the same rows, for use on the given nodes.
// It returns nil if they hold too few examples.
func Learn(ctx context.Context, sets []TrainingSet, nodes Nodes, settings Settings) (*Model, error) {
	m := newModel(nodes, settings.Ordered)
	m.Members = len(sets[0].Members)
	examples := countExamples(sets)
	if examples < leastExamples {
		return nil, nil
	}
	if settings.Ordered && settings.Period != NoPeriod {
		if m.Period = settings.Period; m.Period == 0 {
			m.Period = findPeriod(sets[0].Truth, nodes.Scale)
		}
	}
	s := boost.Samples{Linear: m.Members + linearFeatures, Absolute: settings.Absolute}
	features := make([]float64, 0, min(examples, budget.BoostingExamples)*m.features())
	for _, l := range sets {
		importance := l.Nodes.Importance(settings.Absolute)
		m.eachExample(l, 1+examples/budget.BoostingExamples, func(r, i, span int, x []float64) {
			features, s.Run = append(features, x...), s.Run+float64(span-1)
			s.Y = append(s.Y, (l.Truth.At(r, i)-l.Estimate.At(r, i))/l.Nodes.Scale[i])
			s.Weight, s.Group = append(s.Weight, importance[i]), append(s.Group, part(r, i, span, l.Values.Rows))
		})
	}
	s.X, s.Run = dense.Wrap(len(s.Y), m.features(), features), s.Run/float64(len(s.Y))
	var err error
	m.Regressions, err = boost.CrossFit(ctx, s, parts, cmp.Or(settings.Trees, budget.BoostingRounds))
	return m, err
}

func newModel(nodes Nodes, ordered bool) *Model {
	m := &Model{Nodes: nodes, Ordered: ordered, LeastSpan: math.MaxInt32}
	m.Level, m.Unit = nodes.pooled()
	return m
}

func countExamples(sets []TrainingSet) (examples int) {
	for _, l := range sets {
		for r := range l.Values.Rows {
			for i := range l.Values.Cols {
				if l.isExample(r, i) {
					examples++
				}
			}
		}
	}
	return examples
}

// eachExample visits one in every stride of a set's examples, and notes the spans that it meets.
func (m *Model) eachExample(l TrainingSet, stride int, visit visitor) {
	met := 0
	wanted := func(r, i int) bool {
		if !l.isExample(r, i) {
			return false
		}
		met++
		return met%stride == 0
	}
	m.On(l.Nodes).describer(l.Recovery).eachGap(0, l.Values.Cols, wanted, func(r, i, span int, x []float64) {
		m.LeastSpan, m.MostSpan = min(m.LeastSpan, span), max(m.MostSpan, span)
		visit(r, i, span, x)
	})
}

// On returns the same model for other means and deviations of the nodes.
func (m *Model) On(nodes Nodes) *Model {
	moved := *m
	moved.Nodes = nodes
	return &moved
}

// MovedTo returns the model for other nodes, whose values may have another level and unit.
func (m *Model) MovedTo(nodes Nodes) *Model {
	moved := m.On(nodes)
	moved.Level, moved.Unit = nodes.pooled()
	return moved
}

func (l TrainingSet) isExample(r, i int) bool {
	return math.IsNaN(l.Values.At(r, i)) && !math.IsNaN(l.Truth.At(r, i))
}

// runs counts the stretches of consecutive examples at a node.
func (l TrainingSet) runs() (count float64) {
	for i := range l.Values.Cols {
		inside := false
		for r := range l.Values.Rows {
			if l.isExample(r, i) && !inside {
				count++
			}
			inside = l.isExample(r, i) || (inside && math.IsNaN(l.Truth.At(r, i)))
		}
	}
	return count
}

// Correct changes the estimates at the gaps.
func (m *Model) Correct(ctx context.Context, r Recovery) error {
	if r.Values.Rows < leastCycles*m.Period {
		return nil // the cycle is measured on the values at hand, and these are too few
	}
	return m.correct(ctx, r, everyGap, false)
}

// CorrectHeldOut corrects the examples of a set that the model learnt from. Each is answered by the one
// regression that has not learnt from it, so that they give an honest score.
func (m *Model) CorrectHeldOut(ctx context.Context, l TrainingSet) error {
	return m.On(l.Nodes).correct(ctx, l.Recovery, l.isExample, true)
}

func everyGap(int, int) bool { return true }

func (m *Model) correct(ctx context.Context, in Recovery, wanted func(r, i int) bool, outOfFold bool) error {
	// Features read a node's estimates once, before any is changed, except for the cell's own.
	return m.predict(ctx, in, prediction{wanted: wanted, outOfFold: outOfFold, use: func(r, i int, y float64) {
		in.Estimate.Set(r, i, in.Estimate.At(r, i)+m.Nodes.Scale[i]*y)
	}})
}

// prediction asks for the regressions' values at some gaps.
type prediction struct {
	wanted func(r, i int) bool
	// outOfFold answers each gap by the one regression that has not learnt from its part, and not by the mean of all.
	outOfFold bool
	// extend, if set, appends to dst the regressions' inputs, given a gap's features.
	extend func(dst, x []float64, r, i int) []float64
	// use takes the result. Calls for different nodes may overlap.
	use func(r, i int, y float64)
}

// predict answers at the wanted gaps whose spans the model has learnt from.
func (m *Model) predict(ctx context.Context, in Recovery, p prediction) error {
	const width = 8 // nodes, which share a cache line
	d, columns := m.describer(in), in.Values.Cols
	return dense.Parallel(ctx, (columns+width-1)/width, 3e3*float64(in.Values.Rows*columns), func(k int) error {
		queues := []queue{{regressions: m.Regressions}}
		if p.outOfFold {
			queues = make([]queue, len(m.Regressions))
			for part := range queues {
				queues[part].regressions = m.Regressions[part:][:1]
			}
		}
		var extended []float64
		d.eachGap(k*width, min(columns, (k+1)*width), p.wanted, func(r, i, span int, x []float64) {
			if span < m.LeastSpan || span > m.MostSpan {
				return
			}
			if p.extend != nil {
				extended = p.extend(extended[:0], x, r, i)
				x = extended
			}
			q := &queues[part(r, i, span, in.Values.Rows)%len(queues)]
			q.cells[q.Len()] = [2]int{r, i}
			if q.Add(x); q.Len() == boost.BlockRows {
				q.flush(p.use)
			}
		})
		for k := range queues {
			queues[k].flush(p.use)
		}
		return nil
	})
}

// queue holds gaps until there is a block of them to score.
type queue struct {
	boost.Block
	regressions []boost.Model
	cells       [boost.BlockRows][2]int
}

func (q *queue) flush(use func(r, i int, y float64)) {
	if q.Len() == 0 {
		return
	}
	y := q.Mean(q.regressions)
	for k, cell := range q.cells[:q.Len()] {
		use(cell[0], cell[1], y[k])
	}
	q.Reset()
}

// Check returns an error unless the model can correct that many nodes, given that many members.
func (m *Model) Check(nodes, members int) error { return m.check(nodes, members, m.features()) }

func (m *Model) check(nodes, members, features int) error {
	if !m.Nodes.Fit(nodes) || len(m.Regressions) == 0 || m.Period < 0 || m.Period > math.MaxUint16 || m.Unit <= 0 || m.Members != members {
		return errors.New("the correction does not fit the nodes")
	}
	for _, regression := range m.Regressions {
		if err := regression.Check(features); err != nil {
			return err
		}
	}
	return nil
}
