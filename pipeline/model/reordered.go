package model

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

const reorderedKind = "reordered"

// reordered is the filler whose column i is column from[i] of a model.
type reordered struct {
	model method.Model
	from  []int
}

// Reordered returns the model with its nodes, which are observed directly, in the order of a graph that has the same ones.
func (f *Fitted) Reordered(g *gsp.Graph) (*Fitted, error) {
	if slices.Equal(g.Nodes(), f.nodes) {
		return f, nil
	}
	from := make([]int, g.Len())
	for j, id := range f.nodes {
		i, found := g.Index(id)
		if !found || g.Len() != len(f.nodes) || f.sensors > 0 {
			return nil, fmt.Errorf("%w: the graph's nodes are not those that the model observes", method.ErrInvalidTask)
		}
		from[i] = j
	}
	inner := f.WithOrigin(nil).WithReport(method.Report{})
	return &Fitted{filler: reordered{inner, from}, nodes: g.Nodes(), report: f.report, origin: f.origin}, nil
}

func (r reordered) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	to := make([]int, len(r.from))
	for i, j := range r.from {
		to[j] = i
	}
	q.Rows = q.Select(nil, to)
	a, err := job.Ask(ctx, r.model, q)
	for _, m := range []*mat.Dense{a.Mean, a.Std} {
		if m != nil {
			dense.Gather(dense.Of(m), dense.Of(m).Clone(), nil, r.from)
		}
	}
	a.Flags = a.Flags.Select(nil, r.from)
	return a, err
}

func (r reordered) Store() (method.Section, error) {
	return method.NewSection(reorderedKind, r.from, r.model)
}

func decodeReordered(s method.Section, nodes int) (method.Filler, error) {
	var from []int
	if err := json.Unmarshal(s.Body, &from); err != nil {
		return nil, err
	}
	valid := len(s.Models) == 1 && len(from) == nodes
	for i, j := range slices.Sorted(slices.Values(from)) {
		valid = valid && i == j
	}
	if !valid {
		return nil, errors.New("it is not one model with an order of its nodes")
	}
	return reordered{s.Models[0], from}, nil
}
