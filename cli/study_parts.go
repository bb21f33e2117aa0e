package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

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
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	// With a listener, a closed pipe is a write error that can be explained, not a silent death.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go collectSooner(ctx)
	os.Exit(RunWith(ctx, registry, parts, os.Args[1:], Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
