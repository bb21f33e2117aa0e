package folder

import (
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/dataset"
)

// MaxSamples is the number of scenarios whose first trial is kept for the figures.
const MaxSamples = 100

// Sample is what the figures show of one trial: a gap through time, or else its first snapshot on the graph and
// what each method learnt.
type Sample struct {
	Gap    *Gap          `json:"gap,omitempty"`
	Layout layout.Layout `json:"layout,omitzero"`
	// Truth, Observed and each method's Recovered run over the rows around the Gap, or the nodes of the Layout.
	Truth Series `json:"truth"`
	// Observed is absent behind a degradation matrix.
	Observed    Series         `json:"observed,omitempty"`
	Frequencies Series         `json:"frequencies,omitempty"`
	Power       Series         `json:"power,omitempty"`
	Methods     []MethodSample `json:"methods"`
}

// Gap is a run of hidden values at one node.
type Gap struct {
	Node   string `json:"node"`
	Length int    `json:"length"`
	// Labels name the rows that are shown.
	Labels []string `json:"labels"`
}

// MethodSample is one method's part of a Sample.
type MethodSample struct {
	Name      string `json:"name"`
	Recovered Series `json:"recovered"`
	Learnt
}

// Learnt is the part of a model's report that is plotted, thinned to a bounded size.
type Learnt struct {
	Frequencies Series `json:"frequencies,omitempty"`
	Power       Series `json:"power,omitempty"`
	Measured    Series `json:"measured_power,omitempty"`
	// Weights are evenly spaced quantiles, ascending, and are absent if all are equal.
	Weights Series `json:"weights,omitempty"`
}

func (f Folder) samplePath(scenario int) string {
	return filepath.Join(f.Dir, samplesDir, strconv.Itoa(f.Manifest.Scenarios[scenario].Number)+".json")
}

// UpdateSample stores a scenario's sample, with what the folder has of the methods that were not run for it.
func (f Folder) UpdateSample(scenario int, s *Sample, run []string) error {
	if old := f.ReadSample(scenario); old != nil {
		old.Methods = slices.DeleteFunc(old.Methods, func(m MethodSample) bool { return slices.Contains(run, m.Name) })
		s.add(old)
	}
	return f.writeSample(scenario, s)
}

// add takes in the methods of another sample of the same trial that s lacks.
func (s *Sample) add(other *Sample) {
	for _, m := range other.Methods {
		if len(m.Recovered) == len(s.Truth) && !slices.ContainsFunc(s.Methods, func(own MethodSample) bool { return own.Name == m.Name }) {
			s.Methods = append(s.Methods, m)
		}
	}
	if len(s.Power) == 0 {
		s.Frequencies, s.Power = other.Frequencies, other.Power
	}
}

func (f Folder) writeSample(scenario int, s *Sample) error {
	names := f.Manifest.Methods
	slices.SortStableFunc(s.Methods, func(a, b MethodSample) int { return slices.Index(names, a.Name) - slices.Index(names, b.Name) })
	if err := os.MkdirAll(filepath.Join(f.Dir, samplesDir), 0o777); err != nil {
		return err
	}
	return dataset.WriteFile(f.samplePath(scenario), func(w io.Writer) error { return json.NewEncoder(w).Encode(s) })
}

// ReadSample returns nil for a sample that is absent or damaged, which costs the report a figure and nothing more.
func (f Folder) ReadSample(scenario int) *Sample {
	var s Sample
	if text, err := os.ReadFile(f.samplePath(scenario)); err != nil || json.Unmarshal(text, &s) != nil || !s.consistent() {
		return nil
	}
	return &s
}

func (s *Sample) consistent() bool {
	n := len(s.Layout.Nodes)
	if s.Gap != nil {
		n = len(s.Gap.Labels)
	}
	stray := func(edge [2]int) bool { return min(edge[0], edge[1]) < 0 || max(edge[0], edge[1]) >= n }
	ragged := func(m MethodSample) bool {
		return len(m.Recovered) != n || len(m.Power) != len(m.Frequencies) || (len(m.Measured) > 0 && len(m.Measured) != len(m.Power))
	}
	return n > 0 && len(s.Truth) == n && (len(s.Observed) == n || (len(s.Observed) == 0 && s.Gap == nil)) &&
		len(s.Power) == len(s.Frequencies) && !slices.ContainsFunc(s.Layout.Edges, stray) && !slices.ContainsFunc(s.Methods, ragged)
}

// Series is a list of values to plot. It is stored to six digits, with null for one that is missing.
type Series []float64

// MarshalJSON implements json.Marshaler.
func (s Series) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for k, v := range s {
		if k > 0 {
			text = append(text, ',')
		}
		if !math.IsNaN(v - v) {
			text = strconv.AppendFloat(text, v, 'g', 6, 64)
		} else {
			text = append(text, "null"...)
		}
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Series) UnmarshalJSON(text []byte) error {
	var values []*float64
	err := json.Unmarshal(text, &values)
	*s = make(Series, len(values))
	for k, v := range values {
		if (*s)[k] = math.NaN(); v != nil {
			(*s)[k] = *v
		}
	}
	return err
}
