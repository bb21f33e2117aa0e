package cokriging

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Data is what a model learns from.
type Data struct {
	Graph *gsp.Graph
	// Whole has every reading. Each of the Folds lacks some from the row First on, and has the estimates that the
	// variables' own methods made without them.
	Whole Table
	Folds []Table
	First int
	// Drills has, for each variable, sets of cells of Seen to hide from the interpolator, which costs far less than a fold.
	Drills [][][]int
	// Unseen lists, for each variable, the nodes that never measure it, in order.
	Unseen [][]int
}

// Model corrects each variable with the others. Its fields are part of a model file.
type Model struct {
	// Centres has each series' mean at each node.
	Centres [][]float64 `json:"centres"`
	Targets []target    `json:"targets"`
}

type target struct {
	// Series are the target and its helpers.
	Series []int        `json:"series"`
	Gaps   *gapModel    `json:"gaps,omitempty"`
	Unseen *unseenModel `json:"unseen,omitempty"`
}

// Outlook is what a model should do to one variable's errors in the real gaps.
type Outlook struct {
	// Ratio is of the RMSE to that of the variable alone, at the nodes that measure it.
	Ratio float64
	// UnseenError is the RMSE at the other nodes, or zero if the model leaves them alone.
	UnseenError float64
}

// Fit learns what the other series add to each variable. It needs a fold.
func Fit(ctx context.Context, d Data) (*Model, []Outlook, error) {
	m, outlooks := &Model{Centres: d.Whole.centres(), Targets: make([]target, d.Whole.Variables)}, make([]Outlook, d.Whole.Variables)
	return m, outlooks, dense.Parallel(ctx, len(m.Targets), d.Whole.cost(), func(v int) (err error) {
		var ratio float64
		t := &m.Targets[v]
		t.Series = helpers(d.Whole, v)
		if t.Gaps, ratio, err = fitGaps(ctx, d, m.Centres, t.Series); err != nil {
			return err
		}
		outlooks[v].Ratio = math.Sqrt(ratio)
		if t.Unseen, err = fitUnseen(ctx, d, t.Series); t.Unseen != nil {
			outlooks[v].UnseenError = math.Sqrt(t.Unseen.assess(d.Whole, t.Series, d.First))
		}
		return err
	})
}

func (t Table) cost() float64 { return 1e3 * float64(len(t.Series)*len(t.Series[0].Seen)) }

// mostHelpers bounds the patterns of missing helpers, each of which has a regression.
const mostHelpers = 7

// helpers returns a variable, and the series whose changes go best with its own.
func helpers(t Table, v int) []int {
	var others []int
	for u := range t.Series {
		if u != v {
			others = append(others, u)
		}
	}
	if len(others) > mostHelpers {
		own := changes(t.Series[v])
		others = strongest(others, mostHelpers, func(u int) float64 {
			other := changes(t.Series[u])
			product := dense.Dot(own, other)
			return product * product / dense.Dot(other, other)
		})
	}
	return append([]int{v}, others...)
}

// changes returns the step to each reading from the one before, or zero.
func changes(s Series) []float64 {
	steps := make([]float64, len(s.Seen))
	for k := 1; k < len(steps); k++ {
		if s.Seen[k] && s.Seen[k-1] && k%s.Values.Cols > 0 {
			steps[k] = s.Values.Data[k] - s.Values.Data[k-1]
		}
	}
	return steps
}

// Correction says what to make of a variable's estimates, in the shape of its Values: add Shift, and take the variance
// of the error to be Keep times what it was, plus Variance.
type Correction struct{ Shift, Keep, Variance dense.Matrix }

// Correct returns the correction of each variable of a table.
func (m *Model) Correct(ctx context.Context, t Table) ([]Correction, error) {
	all := make([]Correction, len(m.Targets))
	return all, dense.Parallel(ctx, len(all), t.cost(), func(v int) error {
		n, rows, target := t.nodes(), t.rows(), m.Targets[v]
		all[v] = Correction{Shift: dense.New(n, rows), Keep: dense.Wrap(n, rows, slices.Repeat([]float64{1}, n*rows)), Variance: dense.New(n, rows)}
		if target.Gaps != nil {
			target.Gaps.correct(t, m.Centres, target.Series, all[v])
		}
		if target.Unseen != nil {
			target.Unseen.correct(t, target.Series, all[v])
		}
		return nil
	})
}

// Valid reports whether Correct is safe on a table of that size.
func (m *Model) Valid(nodes, variables, series int) bool {
	valid := rectangular(m.Centres, series, nodes) && len(m.Targets) == variables
	for v, t := range m.Targets {
		size := len(t.Series)
		valid = valid && size > 0 && size <= mostHelpers+1 && t.Series[0] == v && within(t.Series, series) &&
			(t.Gaps == nil || t.Gaps.valid(nodes, series, size)) && (t.Unseen == nil || t.Unseen.valid(nodes, size))
	}
	return valid
}

func rectangular(values [][]float64, rows, columns int) bool {
	return len(values) == rows && !slices.ContainsFunc(values, func(row []float64) bool { return len(row) != columns })
}
