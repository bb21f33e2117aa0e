package bench

import (
	"errors"
	"fmt"
	"strings"

	"github.com/graft-gsp/graft/pipeline"
)

// Methods builds the methods that the specs describe. Beside the registry's names it knows "zero" and "oracle",
// and the ratio estimator "oracle", which gives a Case's LogRatio.
func Methods(registry *pipeline.Registry, specs ...string) ([]NamedMethod, error) {
	methods := make([]NamedMethod, len(specs))
	for i, spec := range specs {
		methods[i].Name, methods[i].Spec = spec, spec
		name, _, hasSettings := strings.Cut(spec, ":")
		switch {
		case spec == "zero":
			methods[i].Method = Zero{}
		case spec == "oracle":
			methods[i].Method = Oracle{}
		case hasSettings && (name == "zero" || name == "oracle"):
			return nil, fmt.Errorf("%w: %s has no settings", pipeline.ErrInvalidSetting, name)
		case registry == nil:
			return nil, fmt.Errorf("%w: there is no registry in which to look up %q", ErrInvalidStudy, spec)
		default:
			method, err := withOracleRatio(registry).Method(spec)
			if errors.Is(err, pipeline.ErrUnknownName) && !hasSettings {
				return nil, fmt.Errorf("%w; studies also have zero and oracle", err)
			} else if err != nil {
				return nil, err
			}
			methods[i].Method = method
		}
	}
	return methods, nil
}
