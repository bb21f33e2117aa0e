package series

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Kind names a model of any algorithm in a model file.
const Kind = "series"

type stored struct {
	Kind string `json:"kind"`
	Settings
	Frame timeline.Frame `json:"frame"`
	Times packed.Floats  `json:"times"`
	// Values has NaN at gaps.
	Values      packed.Floats `json:"values"`
	Correlation packed.Floats `json:"correlation,omitempty"`
	Seed        uint64        `json:"seed,string"`
}

// Store implements method.Storable.
func (f filler) Store() (method.Section, error) {
	k := f.known
	return method.NewSection(Kind, stored{
		f.algorithm.Kind, k.Settings, f.frame, packed.Pack(k.Times), packed.PackMatrix(k.Values), packed.PackMatrix(k.Correlation), k.Seed,
	})
}

// Decoder returns the decoder of Kind, given that of each algorithm.
func Decoder(algorithms map[string]method.Decoder) method.Decoder {
	return func(section method.Section, nodes int) (method.Filler, error) {
		var algorithm struct{ Kind string }
		err := json.Unmarshal(section.Body, &algorithm)
		if decode := algorithms[algorithm.Kind]; decode != nil && err == nil {
			return decode(section, nodes)
		}
		return nil, cmp.Or(err, fmt.Errorf("there is no algorithm %q", algorithm.Kind))
	}
}

// Decode restores a model of the algorithm.
func (a Algorithm) Decode(section method.Section, nodes int) (method.Filler, error) {
	var s stored
	if err := json.Unmarshal(section.Body, &s); err != nil {
		return nil, err
	}
	var u packed.Unpacker
	known, rows := Series{Settings: s.Settings, Seed: s.Seed}, len(s.Times)/8
	known.Record = timeline.Record{Times: u.Values("times", s.Times, rows), Values: u.Gappy("values", s.Values, rows, nodes)}
	if a.Correlate != nil {
		known.Correlation = u.Matrix("correlation", s.Correlation, nodes, nodes)
	}
	if rows == 0 || !slices.IsSorted(known.Times) || longest(s.Periods) > budget.KeptCells {
		return nil, errors.New("its rows are missing or out of order, or its cycle is too long")
	}
	return filler{a, s.Frame, known}, cmp.Or(u.Err, a.Validate(s.Settings), s.Frame.Check())
}
