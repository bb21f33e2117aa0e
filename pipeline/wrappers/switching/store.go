package switching

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Kind names the model in a model file.
const Kind = "switching"

// state is the part of a filler that is stored as it is.
type state struct {
	Law physics.Law `json:"law"`
	// Confirmed says that the law has explained a change. Sparse says that there is no forecast.
	Confirmed bool `json:"confirmed,omitempty"`
	Sparse    bool `json:"sparse,omitempty"`
	// InSample says that the forecast learnt from the current rows, so that values held out of those flatter it.
	InSample bool `json:"in_sample,omitempty"`
	// Levels are the weights of the forecast of a row, and Steps those of a step, if changes are looked for.
	Levels physics.Weights `json:"levels,omitempty"`
	Steps  physics.Weights `json:"steps,omitempty"`

	Find     bool       `json:"find,omitempty"`
	Switches []gsp.Edge `json:"switches,omitempty"`
	// A step whose lead is above Alarm is looked into, and one above Threshold is a change unless the rows deny it.
	Alarm     float64 `json:"alarm,omitempty"`
	Threshold float64 `json:"threshold,omitempty"`

	memory
}

type stored struct {
	state
	Nodes      []string      `json:"nodes"`
	Edges      packed.Floats `json:"edges"`
	Normalised bool          `json:"normalised,omitempty"`
	Rows       packed.Floats `json:"rows"`
}

// Store implements method.Storable.
func (f *filler) Store() (method.Section, error) {
	var edges []float64
	for _, l := range f.graph.Links() {
		edges = append(edges, float64(l.From), float64(l.To), l.Weight)
	}
	s := stored{f.state, f.graph.Nodes(), packed.Pack(edges), f.graph.LaplacianKind() == gsp.Normalised, packed.PackMatrix(f.rows)}
	return method.NewSection(Kind, s, f.inner)
}

// Decode is the method.Decoder of Kind.
func Decode(section method.Section, nodes int) (method.Filler, error) {
	var s stored
	if err := json.Unmarshal(section.Body, &s); err != nil {
		return nil, err
	}
	if section.Version != 0 || len(section.Models) != 1 || len(s.Nodes) != nodes || nodes == 0 {
		return nil, fmt.Errorf("it is not of version 0, with one model and %d nodes", nodes)
	}
	var u packed.Unpacker
	f := &filler{state: s.state, inner: section.Models[0], rows: u.Gappy("pooled rows", s.Rows, len(s.Rows)/8/nodes, nodes)}
	edges := u.Matrix("edge list", s.Edges, len(s.Edges)/24, 3)
	links := make([]gsp.Link, edges.Rows)
	for k := range links {
		links[k] = gsp.Link{From: int(edges.At(k, 0)), To: int(edges.At(k, 1)), Weight: edges.At(k, 2)}
	}
	g, err := gsp.NewIndexedGraph(s.Nodes, links)
	if err = errors.Join(err, u.Err); err != nil {
		return nil, err
	}
	if f.graph = g; s.Normalised {
		f.graph = g.WithLaplacian(gsp.Normalised)
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	f.Law = f.Law.InSameUnits()
	if err := f.predict(context.Background()); err != nil || f.Sparse {
		return f, err
	}
	if f.predictor == nil || (f.Steps != nil && f.predictor.PastSteps(1).Rows == 0) {
		return nil, errors.New("its pooled rows have too few values")
	}
	f.forecast = f.base.With(f.Levels).Forecast()
	return f, nil
}

func (f *filler) check() error {
	_, err := switchesOf(f.graph, f.Switches)
	if err = errors.Join(err, f.Law.Check(), f.memory.check(f.graph)); !f.Sparse {
		err = errors.Join(err, f.Levels.Check())
	}
	if f.Steps != nil {
		err = errors.Join(err, f.Steps.Check())
	}
	if f.rows.Rows == 0 || dense.AnyInf(f.rows.Data) || (f.Steps != nil && (f.Sparse || !f.Law.FirstOrder())) {
		err = errors.Join(err, errors.New("its pooled rows are absent or infinite, or it looks for changes that its physics cannot find"))
	}
	return err
}
