package cli

import (
	"context"

	"github.com/spf13/cobra"
)

type screenFlags struct{}

func (*screenFlags) bind(*cobra.Command)                              {}
func (*screenFlags) check(*run) (inputs, outputs []string, err error) { return nil, nil, nil }
func (*screenFlags) prepare(context.Context, *app, *run) error        { return nil }
func (*screenFlags) finish(context.Context, *app, *run) error         { return nil }
