package report

import (
	"fmt"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// PaperCell is one of the paper's scenarios, with the MSE × 100 that it published for ARMAE and ARMAE-DRW.
type PaperCell struct {
	Graph, Change string
	Size          int
	armae, drw    float64
}

// PaperCells returns Tables 1 and 2 of K. Yamada, "Graph Filter Transfer via Probability Density Ratio Weighting".
func PaperCells() []PaperCell {
	return []PaperCell{
		{"er", "edges", 10, 7.23, 7.08}, {"er", "edges", 20, 7.39, 7.24}, {"er", "edges", 30, 7.13, 6.98},
		{"sensor", "edges", 10, 14.21, 14.00}, {"sensor", "edges", 20, 13.76, 13.57}, {"sensor", "edges", 30, 14.41, 13.81},
		{"er", "nodes", 10, 7.33, 6.97}, {"er", "nodes", 20, 7.03, 6.62}, {"er", "nodes", 30, 6.98, 6.27},
		{"sensor", "nodes", 10, 13.53, 11.61}, {"sensor", "nodes", 20, 14.29, 10.00}, {"sensor", "nodes", 30, 10.30, 7.86},
	}
}

// Name is the scenario's.
func (c PaperCell) Name() string { return fmt.Sprintf("%s-%s-%d", c.Graph, c.Change, c.Size) }

// paperTables lays out the errors as the paper does. It leaves out the scenarios that are not the paper's.
func (r Study) paperTables() (tables []tabular.Table, covered int) {
	for i, change := range []string{"edge", "node"} {
		t := tabular.Table{
			Number: fmt.Sprintf("Table %d", i+1), Title: change + " changes, MSE × 100",
			Note:   "Mean ± standard error, beside the figures that the paper published.",
			Header: append([]string{"graph", change + "s changed", "paper ARMAE", "paper DRW"}, r.Manifest.Methods...),
			Labels: 2, Best: map[tabular.Cell]bool{}, Heat: map[tabular.Cell]float64{},
		}
		for _, cell := range PaperCells() {
			if summaries := r.scenario(cell.Name()); cell.Change == change+"s" && summaries != nil {
				lead := []string{cell.Graph, strconv.Itoa(cell.Size), fmt.Sprintf("%.2f", cell.armae), fmt.Sprintf("%.2f", cell.drw)}
				r.addErrors(&t, lead, summaries, func(s stats.Summary) string { return plusMinus(100*s.MSE, 100*s.StdErr, 2) })
			}
		}
		if covered += len(t.Rows); len(t.Rows) > 0 {
			tables = append(tables, t.Narrowed("method", "MSE × 100"))
		}
	}
	return tables, covered
}
