package cli

import (
	"context"

	"github.com/spf13/cobra"
)

type changesFlags struct{}

func (*changesFlags) bind(*cobra.Command)                              {}
func (*changesFlags) check(*run) (inputs, outputs []string, err error) { return nil, nil, nil }
func (*changesFlags) prepare(context.Context, *app, *run) error        { return nil }
func (*changesFlags) finish(context.Context, *app, *run) error         { return nil }
