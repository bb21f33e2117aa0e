package pipeline

import (
	"fmt"
	"io"
	"maps"

	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/wiener"
)

// Fitted is the model that pipelines and baselines return, and that Save and Load store. Package model has its methods:
//
//	go doc github.com/graft-gsp/graft/pipeline/model.Fitted
type Fitted = model.Fitted

// NewFitted returns the model that recovers the task's nodes under a prior, with the report's noise
// variance. It gives a method of your own uncertainty and, with a prior of package wiener, storage.
func NewFitted(task Task, prior wiener.Prior, report Report) (*Fitted, error) {
	return model.FromPrior(task, prior, report)
}

// Save writes a model as numbers alone. It loads without the plug-ins that made it, unless one stored a section of its own.
func Save(w io.Writer, m Model) error { return model.Save(w, m) }

// Load reads what Save wrote, in this or any earlier version. The model gives the same answers. Registry.Load also
// reads the sections of plug-ins.
func Load(r io.Reader) (*Fitted, error) { return model.Load(r, builtInDecoders()) }

// AddDecoder registers how a kind of method.Section is read from a model file.
func (r *Registry) AddDecoder(kind string, decode method.Decoder) error {
	if kind == "" || decode == nil || r.decoders[kind] != nil {
		return fmt.Errorf("%w decoder %q: it needs a function, and a kind that is not taken", ErrRegistration, kind)
	}
	if r.decoders == nil {
		r.decoders = model.Decoders{}
	}
	r.decoders[kind] = decode
	return nil
}

// Load is the function Load, with the registry's decoders too.
func (r *Registry) Load(file io.Reader) (*Fitted, error) {
	decoders := builtInDecoders()
	maps.Copy(decoders, r.decoders)
	return model.Load(file, decoders)
}
