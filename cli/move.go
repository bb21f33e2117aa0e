package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// move holds the flags with which apply moves a model to another graph.
type move struct{ graph, transport string }

func (m *move) bind(command *cobra.Command) {
	command.Flags().StringVar(&m.graph, "graph", "", "`file` of the network as it is now, if that has changed since the fit")
	command.Flags().StringVar(&m.transport, "transport", "",
		"`spec` of the filter that moves the model to --graph, such as flow or diffusion:leak=0.1 (default: chosen from --current)")
}

// readAndMove loads apply's model and signals, and moves the model if a graph is given.
func (a *app) readAndMove(ctx context.Context, f *applyFlags, r *run) error {
	if f.graph == "" && f.transport != "" {
		return misusef("--transport needs --graph")
	}
	if f.graph == standardStream && (f.model == standardStream || f.current == standardStream) {
		return misusef("only one of --model, --graph and --current can be standard input")
	}
	transport, err := a.registry.Transport(cmp.Or(f.transport, "auto"))
	if err != nil {
		return misuse(err)
	}
	model, err := a.loadModel(f.model, f.options.Stdin)
	if err != nil {
		return err
	}
	var c *dataset.Case
	nodes, names := fill.Layout(model)
	f.options.Variables, f.options.SeveralVariables = names, names != nil
	switch {
	case f.graph == "":
		c, err = dataset.ReadCurrent(ctx, f.current, nodes, f.options)
	case names != nil || len(variables.Of(model)) > 1:
		err = fmt.Errorf("%s: %w: it is a model of several variables; fit it anew on that graph", f.model, pipeline.ErrNotMovable)
	default:
		c, err = dataset.ReadCase(ctx, dataset.Files{Current: f.current, Graph: f.graph}, f.options)
	}
	if err != nil {
		return err
	}
	r.data, r.model = c, model
	r.task = pipeline.Task{Graph: c.Graph, Current: c.Current, Time: c.Time, Unordered: c.Unordered, Seed: defaultSeed}
	if a.sayNotes(c.Notes); f.graph == "" {
		return nil
	}
	r.model, err = pipeline.Move(ctx, model, r.task, transport)
	if errors.Is(err, pipeline.ErrNotMovable) {
		err = fmt.Errorf("%s: %w", f.model, err)
	}
	if err != nil {
		return err
	}
	a.sayAccount(r)
	return nil
}
