package cli

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// cutName splits NAME=VALUE at the last sign, since a column's name may have one. Without it the name is empty.
func cutName(text string) (name, value string, err error) {
	at := strings.LastIndex(text, "=")
	if at == 0 {
		return "", "", errors.New("name a variable or a column before the =")
	}
	return text[:max(0, at)], text[at+1:], nil
}

// bindQuantity leaves the kind of all values nil unless the flag gives it.
func bindQuantity(command *cobra.Command, in *inputs) {
	var options []option[quantity.Kind]
	for _, k := range []quantity.Kind{quantity.Level, quantity.Counter, quantity.Angle} {
		options = append(options, option[quantity.Kind]{k.String(), k})
	}
	in.quantities = map[string]quantity.Kind{}
	command.Flags().Func("quantity", "`[VAR=]KIND` of the values, or of one variable or column (repeatable): level, counter (a meter that counts up and may reset) "+
		"or angle (degrees on a circle); by default level, but auto fills them as counters, with a warning, if every node counts up", func(text string) error {
		var kind quantity.Kind
		name, word, err := cutName(text)
		if err == nil {
			err = newChoice(&kind, "", options).Set(word)
		}
		if name == "" {
			in.quantity = &kind
		} else {
			in.quantities[name] = kind
		}
		return err
	})
}

func bindBounds(command *cobra.Command, bounds map[string]model.Bounds) {
	command.Flags().Func("bounds", "`[VAR=]LOW:HIGH` that estimates keep to, for all values or one variable or column (repeatable); either may be empty", func(text string) error {
		name, limits, err := cutName(text)
		if err == nil {
			bounds[name], err = parseBounds(limits)
		}
		return err
	})
}

func parseBounds(text string) (model.Bounds, error) {
	malformed := errors.New("bounds are LOW:HIGH, such as 0:100, 0: or :1")
	sides := strings.Split(text, ":")
	if len(sides) != 2 {
		return model.Bounds{}, malformed
	}
	var limits [2]*float64
	for k, side := range sides {
		if side == "" {
			continue
		}
		v, err := strconv.ParseFloat(strings.TrimSpace(side), 64)
		if limits[k] = &v; err != nil {
			return model.Bounds{}, malformed
		}
	}
	b := model.Bounds{Low: limits[0], High: limits[1]}
	return b, b.Validate()
}
