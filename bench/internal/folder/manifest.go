package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/graft-gsp/graft/dataset"
)

// FormatVersion is the version that is written. Format 2 added the metric, the methods' settings and three columns.
// Format 3 added builds, grids and named metrics, and lets a trial have the rows of only some methods.
const FormatVersion = 3

// MaxTrials bounds a scenario's trials, far above real use, so that counts cannot overflow.
const MaxTrials = 100_000_000

// Manifest is all that decides the numbers in a study's folder.
type Manifest struct {
	Format  int      `json:"format_version"`
	Title   string   `json:"title"`
	Seed    uint64   `json:"seed"`
	Trials  int      `json:"trials"`
	Shard   Shard    `json:"shard"`
	Metric  Metric   `json:"metric"`
	Methods []string `json:"methods"`
	Specs   []string `json:"specs"`
	// Settings describes, by name, the methods that came without a spec.
	Settings map[string]string `json:"settings,omitempty"`
	Baseline string            `json:"baseline"`
	Oracle   string            `json:"oracle,omitempty"`
	Zero     string            `json:"zero,omitempty"`
	Coverage bool              `json:"coverage,omitempty"`
	Paper    bool              `json:"paper,omitempty"`
	// Metrics names what the rows record besides the built-in figures.
	Metrics []string `json:"metrics,omitempty"`
	// HasFormat1Trials says that some trials may lack the MAE and the interval score.
	HasFormat1Trials bool       `json:"has_format_1_trials,omitempty"`
	Scenarios        []Scenario `json:"scenarios"`
	// ScenarioPoints and MethodPoints have, by name, those that are part of a grid.
	ScenarioPoints map[string]GridPoint `json:"scenario_points,omitempty"`
	MethodPoints   map[string]GridPoint `json:"method_points,omitempty"`
	// Build is the one that last wrote to the folder, among all the Builds that have.
	Build  string  `json:"build"`
	Builds []Build `json:"builds"`
}

// Scenario is what a manifest records of one.
type Scenario struct {
	Name     string          `json:"name"`
	Settings json.RawMessage `json:"settings"`
	// Parts has the specs of its registered generators, whose settings may lie in a closure.
	Parts string `json:"parts,omitempty"`
	// Number names its sample, and Deal is the turn at which its trials are dealt to shards. Both stay as the study grows.
	Number int `json:"number"`
	Deal   int `json:"deal"`
}

// Number gives the scenarios the numbers and turns of a study that has not grown.
func (m *Manifest) Number() {
	for k := range m.Scenarios {
		m.Scenarios[k].Number, m.Scenarios[k].Deal = k, k*m.Trials
	}
}

// Shard is part Index, counted from 1, of a study dealt into Count parts.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", max(s.Index, 1), max(s.Count, 1)) }

// Valid tells whether there is such a shard.
func (s Shard) Valid() bool { return s.Index >= 1 && s.Index <= s.Count && s.Count <= MaxTrials }

// firstOwned is the shard's first trial of a scenario. Trials are dealt in turn, so that shards take equally long.
func (m *Manifest) firstOwned(scenario int) int {
	count := m.Shard.Count
	return (m.Shard.Index - 1 + count - m.Scenarios[scenario].Deal%count) % count
}

func (m *Manifest) owns(scenario, trial int) bool {
	return trial%m.Shard.Count == m.firstOwned(scenario)
}

// Owned is the number of trials in the shard.
func (m *Manifest) Owned() (count int) {
	for scenario := range m.Scenarios {
		count += (m.Trials - m.firstOwned(scenario) + m.Shard.Count - 1) / m.Shard.Count
	}
	return count
}

// Positions yields the shard's trials in canonical order.
func (m *Manifest) Positions() iter.Seq[int] {
	return func(yield func(int) bool) {
		for scenario := range m.Scenarios {
			for trial := m.firstOwned(scenario); trial < m.Trials; trial += m.Shard.Count {
				if !yield(scenario*m.Trials + trial) {
					return
				}
			}
		}
	}
}

func (m *Manifest) scenarioNames() []string {
	names := make([]string, len(m.Scenarios))
	for i, s := range m.Scenarios {
		names[i] = s.Name
	}
	return names
}

func readManifest(dir string) (*Manifest, error) {
	path := filepath.Join(dir, manifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s is not a study folder: %w", dir, err)
	}
	var m Manifest
	// A later format may give other fields other types, and Unmarshal still fills in those that it can.
	err = json.Unmarshal(text, &m)
	if m.Format > FormatVersion {
		return nil, fmt.Errorf("%w: %s has format version %d, and this graft reads up to %d; use a newer graft",
			ErrNewerFormat, path, m.Format, FormatVersion)
	}
	if m.Format == 1 {
		m.Metric, m.HasFormat1Trials = MSE, true
	}
	if m.Format < 3 {
		m.Number()
	}
	if err == nil {
		err = m.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %s", ErrCorrupt, path, err.Error())
	}
	return &m, nil
}

func (m *Manifest) check() error {
	if m.Format < 1 || m.Trials < 1 || m.Trials > MaxTrials || !m.Shard.Valid() || !slices.Contains(m.Methods, m.Baseline) {
		return errors.New("its format version, trials, shard or baseline is missing or out of range")
	}
	if len(m.Specs) != len(m.Methods) {
		return errors.New("it does not have a spec for each method")
	}
	numbers := make(map[int]bool)
	for _, s := range m.Scenarios {
		if s.Number < 0 || s.Number >= len(m.Scenarios) || numbers[s.Number] || s.Deal < 0 {
			return fmt.Errorf("the number or the deal of scenario %q is out of range", s.Name)
		}
		numbers[s.Number] = true
	}
	return errors.Join(CheckMetrics(m.Metrics), m.Metric.Check(m.Metrics), CheckNames("scenario", m.scenarioNames()), CheckNames("method", m.Methods))
}

func (m *Manifest) checkMetric(dir string) error {
	if m.Metric == HiddenMAE && m.HasFormat1Trials {
		return fmt.Errorf("%w: %s was begun in format 1, which kept no %s; use another metric, or redo its rows with --rerun all", ErrMismatch, dir, HiddenMAE)
	}
	return nil
}

// CheckNames refuses a list of scenarios or methods whose names cannot label rows.
func CheckNames(kind string, names []string) error {
	if len(names) == 0 {
		return fmt.Errorf("%w: it has no %s", ErrInvalidStudy, kind)
	}
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		switch {
		case name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
			return fmt.Errorf("%w: the %s name %q is not one line of text", ErrInvalidStudy, kind, name)
		case seen[name]:
			return fmt.Errorf("%w: %s %q is listed twice", ErrInvalidStudy, kind, name)
		}
		seen[name] = true
	}
	return nil
}

func (m *Manifest) write(dir string) error {
	m.Format = FormatVersion
	return dataset.WriteFile(filepath.Join(dir, manifestFile), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(m)
	})
}
