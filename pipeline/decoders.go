package pipeline

import (
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/methods/interpolate"
	"github.com/graft-gsp/graft/pipeline/methods/joint"
	"github.com/graft-gsp/graft/pipeline/methods/knn"
	"github.com/graft-gsp/graft/pipeline/methods/lowrank"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
	"github.com/graft-gsp/graft/pipeline/wrappers/shift"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// builtInDecoders lists the kinds of section that built-in methods and wrappers store. None may ever leave the list.
func builtInDecoders() model.Decoders {
	return model.Decoders{
		series.Kind: series.Decoder(model.Decoders{
			"linear": interpolate.DecodeLinear, "seasonal": interpolate.DecodeSeasonal, "knn": knn.Decode, "lowrank": lowrank.Decode, "joint": joint.Decode,
		}),
		blend.Kind:                blend.Decode,
		timetable.Kind:            timetable.Decode,
		unseen.Kind:               unseen.Decode,
		unseen.HarmonicKind:       unseen.DecodeHarmonic,
		shift.Kind:                shift.Decode,
		patch.Kind:                patch.Decode,
		screen.Kind:               screen.Decode,
		switching.Kind:            switching.Decode,
		variables.Kind:            variables.Decode,
		quantity.Counter.String(): quantity.Decode,
		quantity.Angle.String():   quantity.Decode,
	}
}
