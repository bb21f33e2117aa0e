package cli

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// trial is one variable of a comparison. Errors in different units cannot be pooled, so each is ranked apart.
type trial struct {
	variables.Part
	kind    *quantity.Kind
	bounds  map[string]model.Bounds
	ranking *bench.Ranking
}

func (t trial) isLevel() bool { return t.kind == nil || *t.kind == quantity.Level }

// around returns a method as recover would use it, but for the quantity, which the comparison adds, and the screen.
func (t trial) around(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
		fitted, err := fill.Fit(ctx, task, fill.Options{Method: m, Bounds: t.bounds, Screen: fill.ScreenOff})
		return method.Tuned{Model: fitted}, err
	})
}

// trialsOf gives each level the other levels as covariates, so that a fold costs one fit for each variable.
func trialsOf(r *run) ([]trial, error) {
	task, err := r.options.Describe(r.task)
	if err != nil {
		return nil, err
	}
	parts, err := variables.Split(task)
	if err != nil {
		return nil, err
	}
	trials := make([]trial, len(parts))
	for k, p := range parts {
		if trials[k] = (trial{Part: p, kind: r.options.QuantityOf(p.Name)}); trials[k].isLevel() {
			trials[k].bounds = boundsOf(p, r.options.Bounds)
		}
	}
	for k := range trials {
		t := &trials[k]
		for j, other := range parts {
			if j != k && t.isLevel() && trials[j].isLevel() && other.Task.Graph == t.Task.Graph {
				t.Task.Extra = withCovariate(t.Task.Extra, method.Covariate{Name: "variable " + other.Name, Nodes: other.Task.Graph.Nodes(), Values: other.Task.Current})
				if !dense.IsNil(other.Task.History) && !dense.IsNil(t.Task.History) {
					t.Task.HistoryExtra = withCovariate(t.Task.HistoryExtra,
						method.Covariate{Name: "variable " + other.Name, Nodes: other.Task.HistoryGraph.Nodes(), Values: other.Task.History})
				}
			}
		}
	}
	return trials, nil
}

func withCovariate(extra *method.Extra, c method.Covariate) *method.Extra {
	return extra.With(func(e *method.Extra) { e.Covariates = append(slices.Clip(e.Covariates), c) })
}

// boundsOf returns the bounds for a variable's own task, in which it has no name.
func boundsOf(p variables.Part, all map[string]model.Bounds) map[string]model.Bounds {
	own := map[string]model.Bounds{}
	for name, b := range all {
		if _, isColumn := p.Task.Graph.Index(name); name == "" || isColumn && p.Name == "" {
			own[name] = b
		}
	}
	if b, found := all[p.Name]; found {
		own[""] = b
	}
	return own
}

func (a *app) printRankings(ctx context.Context, trials []trial, out string) error {
	if out != "" {
		if err := a.write(ctx, out, func(w io.Writer) error { return writeRankings(w, trials) }); err != nil || out == standardStream {
			return err
		}
	}
	for k, t := range trials {
		if len(trials) > 1 {
			if _, err := fmt.Fprintf(a.Out, "%s%s\n", "\n"[:min(k, 1)], variableName(t.Name)); err != nil {
				return err
			}
		}
		if err := t.ranking.WriteText(a.Out); err != nil {
			return err
		}
	}
	return nil
}

// writeRankings stacks the rankings of several variables, behind a column that names them.
func writeRankings(w io.Writer, trials []trial) error {
	if len(trials) == 1 {
		return trials[0].ranking.WriteCSV(w)
	}
	var stacked [][]string
	for k, t := range trials {
		var text bytes.Buffer
		if err := t.ranking.WriteCSV(&text); err != nil {
			return err
		}
		records, err := csv.NewReader(&text).ReadAll()
		if err != nil {
			return err
		}
		if k == 0 {
			stacked = append(stacked, slices.Insert(records[0], 0, "variable"))
		}
		for _, record := range records[1:] {
			stacked = append(stacked, slices.Insert(record, 0, dataset.EscapeCell(t.Name)))
		}
	}
	return csv.NewWriter(w).WriteAll(stacked)
}
