package cli

import (
	"context"

	"github.com/spf13/cobra"
)

type variablesFlags struct{}

func (*variablesFlags) bind(*cobra.Command)                              {}
func (*variablesFlags) check(*run) (inputs, outputs []string, err error) { return nil, nil, nil }
func (*variablesFlags) prepare(context.Context, *app, *run) error        { return nil }
func (*variablesFlags) finish(context.Context, *app, *run) error         { return nil }
