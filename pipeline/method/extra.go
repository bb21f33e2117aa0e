package method

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Extra is what else is known of some rows. Nil means nothing. A method that has no use for a field ignores it.
type Extra struct {
	// Changes is the log of the graph's edges during the rows, in the order of their Row.
	Changes []Change
	// Columns, if set, says what each column measures and where. The graph then has a node for each column, and
	// Changes and Covariates name a Column's Node. variables.Stack makes such a task.
	Columns []Column
	// Covariates are known drivers, which are not filled.
	Covariates []Covariate
	// Suspects marks the gaps that were readings until a screen set them aside. They are unlike the other gaps, so
	// values are held out as if they were still there. Flags of another size than the values are ignored.
	Suspects *Flags
}

// Change gives an edge a new weight from a row on. A weight of zero opens the edge, and one that the graph lacks is
// added. Changes at row 0 amend the graph itself. Of two for one edge and row, the later holds.
type Change struct {
	Row int
	gsp.Edge
}

// Log returns the changes, of which a nil Extra has none.
func (e *Extra) Log() []Change {
	if e == nil {
		return nil
	}
	return e.Changes
}

// WithLog returns a copy with other changes, or nil if that would hold nothing.
func (e *Extra) WithLog(changes []Change) *Extra {
	return e.With(func(e *Extra) { e.Changes = changes })
}

// With returns a copy whose fields the function has set, or nil if that would hold nothing.
func (e *Extra) With(set func(*Extra)) *Extra {
	changed := e.OrZero()
	if set(&changed); changed.empty() {
		return nil
	}
	return &changed
}

// OrZero returns the fields, of which a nil Extra has none.
func (e *Extra) OrZero() Extra {
	if e == nil {
		return Extra{}
	}
	return *e
}

func (e *Extra) empty() bool {
	return len(e.Changes)+len(e.Columns)+len(e.Covariates) == 0 && e.Suspects == nil
}

func (e *Extra) clone() *Extra {
	return e.With(func(e *Extra) {
		e.Changes, e.Columns, e.Covariates = slices.Clone(e.Changes), slices.Clone(e.Columns), selectCovariates(e.Covariates, nil)
		e.Suspects = e.Suspects.Select(nil, nil)
	})
}

// of returns it without suspects of another size than the values, as a wrapper that reshapes those leaves behind.
func (e *Extra) of(values mat.Matrix) *Extra {
	m := dense.Of(values)
	if rows, columns := e.OrZero().Suspects.Dims(); rows == 0 || rows == m.Rows && columns == m.Cols {
		return e
	}
	return e.With(func(e *Extra) { e.Suspects = nil })
}

// selectRows moves each change to the first listed row that it holds for.
func (e *Extra) selectRows(rows []int) *Extra {
	if rows == nil {
		return e
	}
	var kept []Change
	for _, c := range e.Log() {
		if c.Row, _ = slices.BinarySearch(rows, c.Row); c.Row < len(rows) {
			kept = append(kept, c)
		}
	}
	return e.With(func(e *Extra) {
		e.Changes, e.Covariates, e.Suspects = kept, selectCovariates(e.Covariates, rows), e.Suspects.Select(rows, nil)
	})
}

// within drops the changes of edges that have an end outside a graph.
func (e *Extra) within(g *gsp.Graph) *Extra {
	has := e.nodesOf(g)
	return e.WithLog(slices.DeleteFunc(slices.Clone(e.Log()), func(c Change) bool { return !has(c.Source) || !has(c.Target) }))
}

// Validate reports why it cannot describe that many rows on a graph.
func (e *Extra) Validate(rows int, g *gsp.Graph) error {
	if err := e.checkColumns(g); err != nil {
		return err
	}
	if err := e.CheckCovariates(rows); err != nil {
		return err
	}
	has := e.nodesOf(g)
	for k, c := range e.Log() {
		var fault string
		switch {
		case !has(c.Source) || !has(c.Target):
			fault = "has an end that is not in the graph"
		case c.Source == c.Target:
			fault = "joins a node to itself"
		case !(c.Weight >= 0) || math.IsInf(c.Weight, 0):
			fault = fmt.Sprintf("has the weight %g; it must be finite and not negative", c.Weight)
		case c.Row < 0 || c.Row >= rows:
			fault = fmt.Sprintf("is at row %d of %d", c.Row+1, rows)
		case k > 0 && c.Row < e.Changes[k-1].Row:
			fault = "is at an earlier row than the one before"
		default:
			continue
		}
		return fmt.Errorf("change %d, of the edge from %q to %q, %s", k+1, c.Source, c.Target, fault)
	}
	return nil
}
