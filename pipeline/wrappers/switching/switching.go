// Package switching is reserved.
package switching

import (
	"errors"

	"github.com/graft-gsp/graft/pipeline/method"
)

// Kind names the model in a model file.
const Kind = "switching"

// Decode is the method.Decoder of Kind.
func Decode(method.Section, int) (method.Filler, error) { return nil, errors.ErrUnsupported }
