package method

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Column is one variable at one node.
type Column struct{ Node, Variable string }

// Covariate is a series that is known beside the rows, such as a forecast.
type Covariate struct {
	Name string
	// Nodes names the columns of Values. If it is nil there is one column, which holds for all nodes.
	Nodes []string
	// Values has the same rows, and may have gaps.
	Values mat.Matrix
}

// selectCovariates returns a copy of the listed rows. A nil list takes all.
func selectCovariates(covariates []Covariate, rows []int) []Covariate {
	covariates = slices.Clone(covariates)
	for k, c := range covariates {
		covariates[k] = Covariate{c.Name, slices.Clone(c.Nodes), gather(c.Values, rows, nil)}
	}
	return covariates
}

func (e *Extra) selectColumns(columns []int) *Extra {
	if e == nil || columns == nil {
		return e
	}
	var kept []Column
	for k := 0; e.Columns != nil && k < len(columns); k++ {
		kept = append(kept, e.Columns[columns[k]])
	}
	return e.With(func(e *Extra) { e.Columns, e.Suspects = kept, e.Suspects.Select(nil, columns) })
}

// nodesOf returns the test of whether a change may name a node.
func (e *Extra) nodesOf(g *gsp.Graph) func(id string) bool {
	if e == nil || e.Columns == nil {
		return func(id string) bool { _, found := g.Index(id); return found }
	}
	nodes := map[string]bool{}
	for _, c := range e.Columns {
		nodes[c.Node] = true
	}
	return func(id string) bool { return nodes[id] }
}

func (e *Extra) checkColumns(g *gsp.Graph) error {
	columns, met := e.OrZero().Columns, map[Column]bool{}
	if columns != nil && len(columns) != g.Len() {
		return fmt.Errorf("it describes %d columns, and its graph has %d nodes", len(columns), g.Len())
	}
	for _, c := range columns {
		if met[c] {
			return fmt.Errorf("two columns hold variable %q at node %q", c.Variable, c.Node)
		}
		met[c] = true
	}
	return nil
}

// CheckCovariates reports why they cannot go with that many rows.
func (e *Extra) CheckCovariates(rows int) error {
	all := e.OrZero().Covariates
	for k, c := range all {
		values, what := dense.Of(c.Values), fmt.Sprintf("covariate %q", c.Name)
		if slices.ContainsFunc(all[:k], func(other Covariate) bool { return other.Name == c.Name }) {
			return fmt.Errorf("%s is given twice", what)
		}
		if values.Rows != rows {
			return fmt.Errorf("%s has %d rows where %d are expected", what, values.Rows, rows)
		}
		if err := checkValues(what, values, max(1, len(c.Nodes)), nil); err != nil {
			return err
		}
	}
	return nil
}
