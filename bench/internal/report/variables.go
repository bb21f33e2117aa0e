package report

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Variable is documented as bench.Variable.
type Variable struct {
	Name, Unit, Quantity string
	ExpectedError        float64
	Report               method.Report
}

// variableSection has a table of the variables, and for each what the page of a single one has.
func (v *recoveryView) variableSection() page.Section {
	const mostDrawn = 12 // bounds the page's size
	section := page.Section{Title: "Variables", Text: "Each expected error is the RMSE over that variable's gaps, in its own unit."}
	if len(v.Variables) > mostDrawn {
		section.Text += fmt.Sprintf(" Only the first %d are drawn.", mostDrawn)
	}
	t := tabular.Table{Header: []string{"variable", "quantity", "missing", "suspect readings", "expected error"}, Labels: 2}
	for k, variable := range v.Variables {
		own, expected, suspect := v.variable(k), Absent, Absent
		if variable.ExpectedError > 0 {
			expected = strings.TrimSpace(fmt.Sprintf("%.4g %s", variable.ExpectedError, variable.Unit))
		}
		if _, total := own.suspects(); v.Flags != nil {
			suspect = strconv.Itoa(total)
		}
		t.Rows = append(t.Rows, []string{variable.Name, cmp.Or(variable.Quantity, Absent), fmt.Sprintf("%.1f%%", own.missingPercent()), suspect, expected})
		if k < mostDrawn {
			section.Sections = append(section.Sections, page.Section{Title: own.unit, Folded: k > 0, Sections: own.sections()})
		}
	}
	section.Tables = []tabular.Table{t}
	return section
}

// variable returns the view of one block of columns.
func (v *recoveryView) variable(k int) *recoveryView {
	n, variable := v.Graph.Len(), v.Variables[k]
	block := func(m dense.Matrix) dense.Matrix {
		if m.Rows == 0 {
			return m
		}
		return m.Slice(0, m.Rows, k*n, (k+1)*n)
	}
	columns := make([]int, n)
	for i := range columns {
		columns[i] = k*n + i
	}
	own := &recoveryView{
		Recovery: Recovery{Method: v.Method, Graph: v.Graph, Points: v.Points, RowLabels: v.RowLabels, Report: variable.Report, Flags: v.Flags.Select(nil, columns)},
		observed: block(v.observed), recovered: block(v.recovered), std: block(v.std), truth: block(v.truth), unit: variable.Name,
	}
	if variable.Unit != "" {
		own.unit += " (" + variable.Unit + ")"
	}
	own.countGaps()
	return own
}
