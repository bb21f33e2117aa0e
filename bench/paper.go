package bench

import (
	"fmt"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/table"
	"github.com/graft-gsp/graft/graphgen"
)

// paperCell is one of the paper's scenarios, with the MSE × 100 that it published for ARMAE and ARMAE-DRW.
type paperCell struct {
	graph, change string
	size          int
	armae, drw    float64
}

// paperCells are Tables 1 and 2 of K. Yamada, "Graph Filter Transfer via Probability Density Ratio Weighting".
var paperCells = [...]paperCell{
	{"er", "edges", 10, 7.23, 7.08}, {"er", "edges", 20, 7.39, 7.24}, {"er", "edges", 30, 7.13, 6.98},
	{"sensor", "edges", 10, 14.21, 14.00}, {"sensor", "edges", 20, 13.76, 13.57}, {"sensor", "edges", 30, 14.41, 13.81},
	{"er", "nodes", 10, 7.33, 6.97}, {"er", "nodes", 20, 7.03, 6.62}, {"er", "nodes", 30, 6.98, 6.27},
	{"sensor", "nodes", 10, 13.53, 11.61}, {"sensor", "nodes", 20, 14.29, 10.00}, {"sensor", "nodes", 30, 10.30, 7.86},
}

func (c paperCell) name() string { return fmt.Sprintf("%s-%s-%d", c.graph, c.change, c.size) }

func (c paperCell) scenario() Synthetic {
	s := NewSynthetic(c.name())
	if c.graph == "er" {
		s.Family = graphgen.ErdosRenyi{}
	}
	if s.Change = (graphgen.EdgeChange{Size: c.size}); c.change == "nodes" {
		s.Change = graphgen.NodeChange{Size: c.size}
	}
	return s
}

// Paper returns the experiment of Yamada's paper: 12 Synthetic scenarios, er-edges-10 to sensor-nodes-30, with
// 100 trials each where the paper has 10,000. Its reports show the published figures beside the measured ones.
func Paper(methods ...NamedMethod) Study {
	study := Study{Title: "The paper's experiment", Methods: methods, Trials: defaultTrials, paper: true}
	for _, cell := range paperCells {
		study.Scenarios = append(study.Scenarios, cell.scenario())
	}
	return study
}

// paperTables lays out the errors as the paper does. It leaves out the scenarios that are not the paper's.
func (r *Results) paperTables() (tables []table.Table, covered int) {
	for i, change := range []string{"edge", "node"} {
		t := table.Table{
			Title:  fmt.Sprintf("Table %d: %s changes, MSE × 100", i+1, change),
			Note:   "Mean ± standard error, beside the figures that the paper published.",
			Header: append([]string{"graph", change + "s changed", "paper ARMAE", "paper DRW"}, r.manifest.Methods...),
			Labels: 2, Best: map[table.Cell]bool{},
		}
		for _, cell := range paperCells {
			if summaries := r.scenario(cell.name()); cell.change == change+"s" && summaries != nil {
				lead := []string{cell.graph, strconv.Itoa(cell.size), fmt.Sprintf("%.2f", cell.armae), fmt.Sprintf("%.2f", cell.drw)}
				r.addErrors(&t, lead, summaries, func(s Summary) string { return plusMinus(100*s.MSE, 100*s.StdErr, 2) })
			}
		}
		if covered += len(t.Rows); len(t.Rows) > 0 {
			tables = append(tables, t.Narrowed("method", "MSE × 100"))
		}
	}
	return tables, covered
}
