package live

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// part is one variable of the model, or all of a model that has but one.
type part struct {
	model *model.Fitted
	// moved answers in its place while a change of the graph matters.
	moved *model.Fitted
	// follows says that it needs no moving, as it takes a log itself. logged are the changes that it saw.
	follows bool
	logged  []gsp.Edge
	kind    quantity.Kind
	// columns are its places in a row, and first is its first channel.
	columns []int
	first   int
	*course
}

// course is what a state file holds of a part.
type course struct {
	// Keeps says that the model gave rows, and Costly is method.Recalled's.
	Keeps  bool `json:"keeps,omitempty"`
	Costly bool `json:"costly,omitempty"`
	// Bounds and NodeBounds hold the estimates in, for as long as sound readings respect them.
	Bounds     nodestats.Bounds     `json:"bounds,omitzero"`
	NodeBounds nodestats.NodeBounds `json:"node_bounds,omitempty"`
	Change     change               `json:"change,omitzero"`
}

func partsOf(m *model.Fitted) (parts []*part) {
	all := variables.Of(m)
	if all == nil {
		all = []variables.Variable{{Model: m}}
		for i := range m.Nodes() {
			all[0].Columns = append(all[0].Columns, i)
		}
	}
	for _, v := range all {
		p := &part{model: v.Model, kind: quantity.Of(v.Model), columns: v.Columns, course: &course{}}
		p.logged, p.follows = switching.Logged(v.Model)
		p.follows = p.follows && p.graph() != nil
		parts = append(parts, p)
	}
	return parts
}

func (p *part) components() int {
	if p.kind == quantity.Angle {
		return 2
	}
	return 1
}

func (p *part) width() int { return p.components() * len(p.columns) }

// expected returns what the model expects of its nodes, or of its meters' rises, when it is given no reading, and their spread.
func (f *Filler) expected(ctx context.Context, p *part) (usual, spread []float64, err error) {
	n := len(p.columns)
	a, err := method.Fill(ctx, p.current(), method.Query{Rows: method.Rows{Values: mat.NewDense(2, n, blank(2*n)), Extra: p.log()}, Std: true})
	usual, spread = make([]float64, n), make([]float64, n)
	if err == nil {
		if copy(usual, a.Mean.RawRowView(1)); p.kind == quantity.Counter {
			dense.Axpy(usual, -1, a.Mean.RawRowView(0))
		} else if a.Std != nil {
			copy(spread, a.Std.RawRowView(1))
		}
	}
	// A model need not have deviations, nor answer a row without readings. Its origin knows the nodes that it saw.
	if origin, ok := p.current().Origin(); ok && p.kind == quantity.Level && len(p.Change.Edges) == 0 && !origin.Moved && origin.Graph.Len() == n {
		snapshots, err := origin.Snapshots()
		if err != nil {
			return nil, nil, err
		}
		m := nodestats.Measure(dense.Of(snapshots))
		for i, count := range m.Count {
			if count > 1 {
				usual[i], spread[i] = m.Mean[i], math.Sqrt(m.Squares[i]/count)
			}
		}
		return usual, spread, ctx.Err()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("asking the model for its usual values: %w", err)
	}
	return usual, spread, nil
}

func (p *part) current() *model.Fitted {
	if p.moved != nil {
		return p.moved
	}
	return p.model
}

// ask sets what the model says of each of some versions of one row, unless that is costly. One row tells it nothing of a
// counter, and its angles are not worth a second scale.
func (f *Filler) ask(ctx context.Context, p *part, at time.Time, rows [][]float64, into []ensemble.Estimates) (warnings []string) {
	if p.kind != quantity.Level || p.Costly && !p.altered() {
		return nil
	}
	return f.query(ctx, p, at, rows, into)
}

// query is ask at any cost. A model that fails leaves the row to the filters.
func (f *Filler) query(ctx context.Context, p *part, at time.Time, rows [][]float64, into []ensemble.Estimates) (warnings []string) {
	// A model that keeps rows would fill those too if it were given an ordered one. Any other may have a use for the time.
	unordered := p.moved != nil || p.Keeps && !p.Costly
	if !unordered && len(rows) > 1 {
		f.query(ctx, p, at, rows[1:], into[1:])
		rows = rows[:1]
	}
	values := dense.New(len(rows), len(p.columns))
	for r, row := range rows {
		for k := range p.columns {
			// A reading goes as it came. Scaled there and back, a zero could lie below the model's bounds.
			c := p.first + k
			if values.Set(r, k, f.Means[c]+f.Units[c]*row[c]); row[c] == f.standard(c, f.row[c]) {
				values.Set(r, k, f.sensors[c].corrected(f.row[c]))
			}
		}
	}
	q := method.Query{Rows: method.Rows{Values: values.Dense(), Time: f.Clock.axis(at, len(rows)), Unordered: unordered, Extra: p.log()}, Std: true, Unscreened: true}
	a, err := method.Fill(ctx, p.current(), q)
	if err != nil {
		if slices.ContainsFunc(values.Row(0), func(v float64) bool { return !math.IsNaN(v) }) {
			warnings = []string{"the model gave no answer to a single row, so earlier rows alone were used: " + err.Error()}
		}
		return warnings
	}
	for r := range rows {
		for k, v := range a.Mean.RawRowView(r) {
			c := p.first + k
			if mean := (v - f.Means[c]) / f.Units[c]; math.Abs(mean) < absurd {
				into[r].Mean[c] = mean
			}
			if a.Std != nil {
				std := min(a.Std.At(r, k)/f.Units[c], absurd)
				into[r].Variance[c] = std * std
			}
		}
	}
	return nil
}

// askForUnseen has the model answer at the nodes that were never read, given the filled values of the rest. The filters
// can learn nothing of those.
func (f *Filler) askForUnseen(ctx context.Context, p *part, at time.Time, o outcome) {
	var unseen []int
	for c := p.first; c < p.first+p.width(); c++ {
		if f.sensors[c][readings] == 0 {
			unseen = append(unseen, c)
		}
	}
	if unseen == nil || p.kind != quantity.Level {
		return
	}
	row, given := slices.Clone(o.filled.Mean), ensemble.NoEstimates(len(f.channels))
	for _, c := range unseen {
		row[c] = math.NaN()
	}
	f.query(ctx, p, at, [][]float64{row}, []ensemble.Estimates{given})
	for _, c := range unseen {
		if !math.IsNaN(given.Mean[c]) {
			o.filled.Mean[c] = given.Mean[c]
		}
		// No reading has tested its interval, so it is the model's for the row as it came, or else the node's whole spread.
		if o.filled.Variance[c] = max(o.model.Variance[c], given.Variance[c]); o.filled.Variance[c] == 0 {
			o.filled.Variance[c] = 1
		}
	}
}
