package method

import "encoding/json"

// Storable is a Model or a Filler that a model file can hold.
type Storable interface {
	Store() (Section, error)
}

// Section is a Storable as it is kept: numbers of its own, and any models that it is made of.
type Section struct {
	// Kind selects the Decoder. A prefix, as in "acme/spline", keeps it apart from others' kinds.
	Kind string
	// Version lets a Decoder tell the layouts of Body apart. It must go on reading all that were ever stored.
	Version int
	Body    json.RawMessage
	Models  []Model
}

// NewSection returns the section whose Body is the JSON of body.
func NewSection[Body any](kind string, body Body, models ...Model) (Section, error) {
	text, err := json.Marshal(body)
	return Section{Kind: kind, Body: text, Models: models}, err
}

// Decoder restores a model of that many nodes; FillerOf suits one that has only Recover. A file may hold anything, so
// the decoder checks the section well enough that using the result cannot panic.
type Decoder func(s Section, nodes int) (Filler, error)
