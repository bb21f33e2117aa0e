package cli

import (
	"context"

	"github.com/spf13/cobra"
)

type drawsFlags struct{}

func (*drawsFlags) bind(*cobra.Command)                              {}
func (*drawsFlags) check(*run) (inputs, outputs []string, err error) { return nil, nil, nil }
func (*drawsFlags) prepare(context.Context, *app, *run) error        { return nil }
func (*drawsFlags) finish(context.Context, *app, *run) error         { return nil }
