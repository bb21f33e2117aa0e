// Package variables is reserved.
package variables

import (
	"errors"

	"github.com/graft-gsp/graft/pipeline/method"
)

// Kind names the model in a model file.
const Kind = "variables"

// Decode is the method.Decoder of Kind.
func Decode(method.Section, int) (method.Filler, error) { return nil, errors.ErrUnsupported }
