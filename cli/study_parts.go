package cli

import (
	"context"
	"os"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
)

type partsKey struct{}

// RunWith is [Run] for a program that has metrics, graph families, changes, PSDs or patterns of gaps of its own for studies.
func RunWith(ctx context.Context, registry *pipeline.Registry, parts *bench.Registry, args []string, streams Streams) int {
	return Run(context.WithValue(ctx, partsKey{}, parts), registry, args, streams)
}

// MainWith is [Main] for such a program.
func MainWith(registry *pipeline.Registry, parts *bench.Registry) {
	ctx := untilSignalled()
	go collectSooner(ctx)
	os.Exit(RunWith(ctx, registry, parts, os.Args[1:], Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
