package cli

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
)

func (a *app) schemaCommand() *cobra.Command {
	options := dataset.Options{SeveralVariables: true}
	var graph, out string
	command := &cobra.Command{
		Use:   "schema FILE",
		Short: "Print how a table of signals is read",
		Long: `Schema prints, as JSON, how a table of signals is read: its layout, and each
column's role with the reason. Give the result, edited if need be, to --schema,
and nothing is guessed. For a table that is refused it prints the guess so far.`,
		Example: `  graft schema data.csv --out schema.json
  graft recover data.csv --schema schema.json --out filled.csv`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := cmp.Or(required(given{"out", out}), checkOutputs([]string{out}, args[0], graph)); err != nil {
				return err
			}
			return a.printSchema(command.Context(), args[0], graph, out, options)
		},
	}
	command.Flags().StringVar(&graph, "graph", "", "`file` of the network, whose IDs help to tell the columns apart")
	command.Flags().StringVar(&out, "out", standardStream, "`file` for the schema")
	bindFileOptions(command, &options)
	return command
}

func (a *app) printSchema(ctx context.Context, path, graph, out string, options dataset.Options) (err error) {
	options.Stdin = interruptible(ctx, a.In)
	network := &dataset.Network{}
	if graph != "" {
		if network, err = dataset.ReadGraph(ctx, graph, options); err != nil {
			return err
		}
	}
	schema, notes, refusal := dataset.Sniff(ctx, path, network.Graph, options)
	a.sayNotes(notes)
	if schema != nil {
		err = a.write(ctx, out, func(w io.Writer) error { return dataset.WriteSchema(w, schema) })
	}
	return cmp.Or(refusal, err)
}

// bindSchemas adds the flags that pin a schema, that of the history only if the command reads one.
func bindSchemas(command *cobra.Command, options *dataset.Options) {
	flags := command.Flags()
	bind := func(name, signals string, schema **dataset.Schema) {
		flags.Func(name, "`file` from 'graft schema' that says how to read "+signals, func(path string) (err error) {
			*schema, err = dataset.ReadSchema(context.Background(), path)
			return err
		})
		flags.Lookup(name).Annotations = map[string][]string{aboutFiles: nil}
	}
	bind("schema", "the current signals", &options.Schema)
	if flags.Lookup("history") != nil {
		bind("history-schema", "the history", &options.HistorySchema)
	}
}
