package bench

import (
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

const (
	// maxSamples is the number of scenarios whose first trial is kept for the figures.
	maxSamples = 24
	// maxCurve is the most points kept of a spectrum or of the weights.
	maxCurve = 120
)

// sample is what the figures show of one trial: its first snapshot, and what each method learnt.
type sample struct {
	Layout layout.Layout `json:"layout"`
	Truth  series        `json:"truth"`
	// Observed is absent behind a degradation matrix.
	Observed    series         `json:"observed,omitempty"`
	Frequencies series         `json:"frequencies,omitempty"`
	Power       series         `json:"power,omitempty"`
	Methods     []methodSample `json:"methods"`

	shown []int // each drawn node's position in the graph
}

type methodSample struct {
	Name      string  `json:"name"`
	Recovered series  `json:"recovered"`
	MSE       float64 `json:"mse"`
	learnt
}

// learnt is the part of a model's report that is plotted, thinned to a bounded size.
type learnt struct {
	Frequencies series `json:"frequencies,omitempty"`
	Power       series `json:"power,omitempty"`
	Measured    series `json:"measured_power,omitempty"`
	// Weights are evenly spaced quantiles, ascending, and are absent if all are equal.
	Weights series `json:"weights,omitempty"`
}

func learntFrom(report pipeline.Report) (l learnt) {
	if len(report.Power) == len(report.Frequencies) {
		l.Frequencies, l.Power = thin(report.Frequencies), thin(report.Power)
		if len(report.MeasuredPower) == len(report.Frequencies) {
			l.Measured = thin(report.MeasuredPower)
		}
	}
	if w := report.Weights; len(w) > 0 && slices.Min(w) < slices.Max(w) {
		l.Weights = thin(slices.Sorted(slices.Values(w)))
	}
	return l
}

// thin copies at most maxCurve evenly spaced values, the first and last among them.
func thin(values []float64) series {
	kept := make(series, min(len(values), maxCurve))
	for k := range kept {
		kept[k] = values[k*(len(values)-1)/max(len(kept)-1, 1)]
	}
	return kept
}

// pick copies some columns of a row.
func pick(m mat.Matrix, row int, columns []int) series {
	values := make(series, len(columns))
	for k, j := range columns {
		values[k] = m.At(row, j)
	}
	return values
}

func newSample(c *Case) *sample {
	var s sample
	s.Layout, s.shown = layout.Of(c.Task.Graph, c.Points)
	s.Truth = pick(c.Truth, 0, s.shown)
	if dense.IsNil(c.Task.Degradation) {
		s.Observed = pick(c.Task.Current, 0, s.shown)
	}
	return &s
}

// add takes in a method that succeeded. A figure is no reason to fail it, so a panic only leaves a curve out.
func (s *sample) add(name string, c *Case, o outcome) {
	m := methodSample{Name: name, Recovered: pick(o.recovered, 0, s.shown)}
	for j, v := range c.Truth.RawRowView(0) {
		d := o.recovered.At(0, j) - v
		m.MSE += d * d / float64(c.Task.Graph.Len())
	}
	_ = contain(func() error {
		if m.learnt = learntFrom(o.model.Report()); c.Power != nil && len(s.Frequencies) == 0 {
			power := make(series, len(m.Frequencies))
			for k, frequency := range m.Frequencies {
				power[k] = c.Power(frequency)
			}
			s.Frequencies, s.Power = m.Frequencies, power
		}
		return nil
	})
	s.Methods = append(s.Methods, m)
}

func samplePath(dir string, scenario int) string {
	return filepath.Join(dir, samplesDir, strconv.Itoa(scenario)+".json")
}

func (s *sample) write(dir string, scenario int) error {
	if err := os.MkdirAll(filepath.Join(dir, samplesDir), 0o777); err != nil {
		return err
	}
	return dataset.WriteFile(samplePath(dir, scenario), func(w io.Writer) error { return json.NewEncoder(w).Encode(s) })
}

// readSample returns nil for a sample that is absent or damaged, which costs the report a figure and nothing more.
func readSample(dir string, scenario int) *sample {
	var s sample
	if text, err := os.ReadFile(samplePath(dir, scenario)); err != nil || json.Unmarshal(text, &s) != nil || !s.consistent() {
		return nil
	}
	return &s
}

func (s *sample) consistent() bool {
	n := len(s.Layout.Nodes)
	stray := func(edge [2]int) bool { return min(edge[0], edge[1]) < 0 || max(edge[0], edge[1]) >= n }
	ragged := func(m methodSample) bool {
		return len(m.Recovered) != n || len(m.Power) != len(m.Frequencies) || (len(m.Measured) > 0 && len(m.Measured) != len(m.Power))
	}
	return n > 0 && len(s.Truth) == n && (len(s.Observed) == 0 || len(s.Observed) == n) && len(s.Power) == len(s.Frequencies) &&
		!slices.ContainsFunc(s.Layout.Edges, stray) && !slices.ContainsFunc(s.Methods, ragged)
}

// series is a list of values to plot. It is stored to six digits, with null for one that is missing.
type series []float64

// MarshalJSON implements json.Marshaler.
func (s series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for k, v := range s {
		if k > 0 {
			text = append(text, ',')
		}
		if isFinite(v) {
			text = strconv.AppendFloat(text, v, 'g', 6, 64)
		} else {
			text = append(text, "null"...)
		}
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *series) UnmarshalJSON(text []byte) error {
	var values []*float64
	err := json.Unmarshal(text, &values)
	*s = make(series, len(values))
	for k, v := range values {
		if (*s)[k] = math.NaN(); v != nil {
			(*s)[k] = *v
		}
	}
	return err
}
