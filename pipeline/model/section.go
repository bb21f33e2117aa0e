package model

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graft-gsp/graft/pipeline/method"
)

// Decoders has the decoder of each kind of section.
type Decoders map[string]method.Decoder

type storedSection struct {
	Kind    string          `json:"kind"`
	Version int             `json:"version,omitempty"`
	Body    json.RawMessage `json:"body,omitempty"`
	Models  []storedModel   `json:"models,omitempty"`
}

// storeSection takes an inner model that is no *Fitted to have the same nodes.
func storeSection(f *Fitted) (*storedSection, error) {
	storable, ok := f.filler.(method.Storable)
	if !ok {
		return nil, fmt.Errorf("%w: %T is not a method.Storable", ErrNotStorable, f.filler)
	}
	section, err := storable.Store()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotStorable, err)
	}
	s := &storedSection{Kind: section.Kind, Version: section.Version, Body: section.Body, Models: make([]storedModel, len(section.Models))}
	for k, m := range section.Models {
		inner, ok := m.(*Fitted)
		if !ok && m != nil {
			inner = &Fitted{filler: method.FillerOf(m), nodes: f.nodes, report: m.Report()}
		}
		if s.Models[k], err = store(inner); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s storedSection) restore(nodes int, decoders Decoders) (method.Filler, error) {
	decode := decoders[s.Kind]
	if s.Kind == reorderedKind {
		decode = decodeReordered
	}
	if decode == nil {
		return nil, fmt.Errorf("%w %q; load it with the program whose plug-in fitted it", ErrNoDecoder, s.Kind)
	}
	section := method.Section{Kind: s.Kind, Version: s.Version, Body: s.Body}
	for _, stored := range s.Models {
		m, err := stored.restore(decoders)
		if err != nil {
			return nil, err
		}
		section.Models = append(section.Models, m)
	}
	filler, err := decode(section, nodes)
	if err == nil && filler == nil {
		err = errors.New("the decoder returned nothing")
	}
	if err != nil {
		return nil, fmt.Errorf("its %s: %w", s.Kind, err)
	}
	return filler, nil
}
