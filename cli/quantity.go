package cli

import (
	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/pipeline/quantity"
)

// bindQuantity leaves the kind nil unless the flag is given.
func bindQuantity(command *cobra.Command, kind **quantity.Kind) {
	var options []option[*quantity.Kind]
	for _, k := range []quantity.Kind{quantity.Level, quantity.Counter, quantity.Angle} {
		options = append(options, option[*quantity.Kind]{k.String(), &k})
	}
	command.Flags().Var(newChoice(kind, "", options), "quantity",
		"`kind` of the values: level, counter (a meter that counts up and may reset) or angle (degrees on a circle); "+
			"by default level, but auto fills them as counters, with a warning, if every node counts up")
}
