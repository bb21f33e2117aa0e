// Command graft recovers missing and noisy values on a network whose shape has changed since its history
// was recorded. Run "graft help" for its commands.
package main

import (
	"github.com/graft-gsp/graft/cli"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

func main() { cli.Main(baseline.NewRegistry()) }
