package switching

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
)

// groups returns copies of each period's rows by topology, without their wild readings.
func (l *lesson) groups() (past, now []group) {
	past, now = groupsOf(dense.Of(l.task.History), l.pastGraphs), groupsOf(dense.Of(l.task.Current), l.presentGraphs())
	for _, g := range slices.Concat(past, now) {
		hideWild(g.values)
	}
	return past, now
}

// hideWild blanks the readings that are too far from their node's others to be believed, since one would ruin a
// covariance. A screen can judge the rest only once they are on one topology.
func hideWild(values dense.Matrix) {
	const leastValues, mostRanges = 8, 10 // ten ranges between the deciles are 25 deviations of a normal distribution
	for i := range values.Cols {
		column := slices.DeleteFunc(mat.Col(nil, i, values.Dense()), math.IsNaN)
		if len(column) < leastValues {
			continue
		}
		slices.Sort(column)
		tenth := max(1, len(column)/10)
		low, high := column[tenth], column[len(column)-1-tenth]
		for r := 0; r < values.Rows && high > low; r++ {
			if v := values.At(r, i); max(low-v, v-high) > mostRanges*(high-low) {
				values.Set(r, i, math.NaN())
			}
		}
	}
}

// pool carries the rows to the base, and has the filler learn from them. Gaps are filled first from a stretch's own
// rows, and then again from all.
func (l *lesson) pool(ctx context.Context, law physics.Law, f *filler) error {
	past, now := l.groups()
	if !l.poolsPresent() {
		now = nil
	}
	again := slices.ContainsFunc(slices.Concat(past, now), func(g group) bool { return g.graph != f.graph && !dense.AllFinite(g.values.Data) })
	for {
		var err error
		if l.pooled, err = f.carryAll(ctx, law, past); err != nil {
			return err
		}
		present, err := f.carryAll(ctx, law, now)
		if err != nil {
			return err
		}
		f.rows = latest(withBreaks(l.pooled, l.pastGraphs, l.task.HistoryTime), withBreaks(present, l.presentGraphs(), l.task.Time))
		if err := f.predict(ctx); err != nil || !again || f.predictor == nil {
			return err
		}
		again = false
	}
}

// carryAll returns a period's rows on the base. Those of a topology with more islands are left empty, if there are
// others: a part that was cut off says nothing of its sources.
func (f *filler) carryAll(ctx context.Context, law physics.Law, groups []group) (dense.Matrix, error) {
	rows, most := 0, math.MaxInt
	for _, g := range groups {
		rows, most = rows+len(g.rows), min(most, islands(g.graph))
	}
	carried := blank(rows, f.graph.Len())
	for _, g := range groups {
		if islands(g.graph) > max(most, islands(f.graph)) {
			continue
		}
		var filled dense.Matrix
		if f.predictor != nil && g.graph != f.graph && slices.Equal(g.graph.Nodes(), f.graph.Nodes()) {
			p, err := f.predictor.On(ctx, g.graph)
			if err != nil {
				return carried, err
			}
			if filled, _, err = condition(ctx, p.Forecast(), g.values, false); err != nil {
				return carried, err
			}
		}
		part, err := law.Carry(ctx, g.graph, f.graph, g.values, filled)
		if err != nil {
			return carried, err
		}
		put(carried, g.rows, part)
	}
	return carried, nil
}

func blank(rows, columns int) dense.Matrix {
	return dense.Wrap(rows, columns, slices.Repeat([]float64{math.NaN()}, rows*columns))
}

// withBreaks puts an empty row before each that does not follow from the last, in time and on one topology.
func withBreaks(values dense.Matrix, graphs []*gsp.Graph, axis *gsp.TimeAxis) (rows [][]float64) {
	for r := range values.Rows {
		if r == 0 || graphs[r] != graphs[r-1] || (axis != nil && axis.Positions[r]-axis.Positions[r-1] > mostStep) {
			rows = append(rows, blank(1, values.Cols).Data)
		}
		rows = append(rows, values.Row(r))
	}
	return rows
}

// latest returns the last rows of some periods, as many as a model may keep.
func latest(periods ...[][]float64) dense.Matrix {
	const mostCells, leastRows, mostRows = 1 << 21, 32, 4000
	rows := slices.Concat(periods...)
	rows = rows[max(0, len(rows)-min(max(mostCells/len(rows[0]), leastRows), mostRows)):]
	return dense.Wrap(len(rows), len(rows[0]), slices.Concat(rows...))
}
