package cli

import (
	"context"
	"os"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
)

type partsKey struct{}

// MainWith is [Main] for a program that has metrics, graph families, changes, PSDs or patterns of gaps of its own for studies.
func MainWith(registry *pipeline.Registry, parts *bench.Registry) {
	ctx := untilSignalled()
	go collectSooner(ctx)
	os.Exit(Run(context.WithValue(ctx, partsKey{}, parts), registry, os.Args[1:], Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
