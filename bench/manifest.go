package bench

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset"
)

const formatVersion = 1

// manifest is all that decides the numbers in a study's folder.
type manifest struct {
	Format    int              `json:"format_version"`
	Title     string           `json:"title"`
	Seed      uint64           `json:"seed"`
	Trials    int              `json:"trials"`
	Shard     Shard            `json:"shard"`
	Methods   []string         `json:"methods"`
	Specs     []string         `json:"specs"`
	Baseline  string           `json:"baseline"`
	Oracle    string           `json:"oracle,omitempty"`
	Zero      string           `json:"zero,omitempty"`
	Coverage  bool             `json:"coverage,omitempty"`
	Paper     bool             `json:"paper,omitempty"`
	Scenarios []scenarioRecord `json:"scenarios"`
}

type scenarioRecord struct {
	Name     string          `json:"name"`
	Settings json.RawMessage `json:"settings"`
}

func (s Study) manifest(shard Shard) (*manifest, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	m := &manifest{
		Format: formatVersion, Title: cmp.Or(s.Title, "Study"), Seed: s.Seed, Trials: s.Trials,
		Shard: cmp.Or(shard, Shard{1, 1}), Baseline: s.Baseline, Coverage: s.Coverage, Paper: s.paper,
	}
	if !m.Shard.valid() {
		return nil, fmt.Errorf("%w: there is no shard %d of %d", ErrInvalidStudy, shard.Index, shard.Count)
	}
	for _, method := range s.Methods {
		m.Methods, m.Specs = append(m.Methods, method.Name), append(m.Specs, cmp.Or(method.Spec, method.Name))
		switch {
		case method.isOracle():
			m.Oracle = method.Name
		case method.isZero():
			m.Zero = method.Name
		case m.Baseline == "":
			m.Baseline = method.Name
		}
	}
	m.Baseline = cmp.Or(m.Baseline, m.Methods[0])
	for _, scenario := range s.Scenarios {
		settings, err := json.Marshal(scenario)
		if err != nil {
			return nil, fmt.Errorf("%w: the settings of scenario %q cannot be recorded; tag the field `json:\"-\"` or implement json.Marshaler: %w",
				ErrInvalidStudy, scenario.Name(), err)
		}
		m.Scenarios = append(m.Scenarios, scenarioRecord{scenario.Name(), settings})
	}
	return m, nil
}

// size is the number of trials in the whole study.
func (m *manifest) size() int { return m.Trials * len(m.Scenarios) }

// owned is the number of trials in the shard. They are dealt in turn, so that shards take equally long.
func (m *manifest) owned() int { return (m.size() - m.Shard.Index + m.Shard.Count) / m.Shard.Count }

func (m *manifest) owns(position int) bool { return position%m.Shard.Count == m.Shard.Index-1 }

// positions yields the shard's trials in canonical order.
func (m *manifest) positions() iter.Seq[int] {
	return func(yield func(int) bool) {
		for p := m.Shard.Index - 1; p < m.size() && yield(p); p += m.Shard.Count {
			continue
		}
	}
}

func (m *manifest) scenarioNames() []string {
	names := make([]string, len(m.Scenarios))
	for i, s := range m.Scenarios {
		names[i] = s.Name
	}
	return names
}

// differences says how m departs from want, or nothing. The title and baseline only shape the report, and may change.
func (m *manifest) differences(want *manifest) string {
	var found []string
	note := func(setting, have, want string) {
		if have != want {
			found = append(found, fmt.Sprintf("%s %s, not %s", setting, cmp.Or(have, "unset"), cmp.Or(want, "unset")))
		}
	}
	note("seed", fmt.Sprint(m.Seed), fmt.Sprint(want.Seed))
	note("trials", fmt.Sprint(m.Trials), fmt.Sprint(want.Trials))
	note("shard", m.Shard.String(), want.Shard.String())
	note("methods", fmt.Sprintf("%q", m.Methods), fmt.Sprintf("%q", want.Methods))
	if slices.Equal(m.Methods, want.Methods) {
		note("method specs", fmt.Sprintf("%q", m.Specs), fmt.Sprintf("%q", want.Specs))
	}
	note("coverage", fmt.Sprint(m.Coverage), fmt.Sprint(want.Coverage))
	note("scenarios", fmt.Sprintf("%q", m.scenarioNames()), fmt.Sprintf("%q", want.scenarioNames()))
	for i := 0; i < len(m.Scenarios) && len(found) == 0; i++ {
		have, wanted := m.Scenarios[i].fields(), want.Scenarios[i].fields()
		all := maps.Clone(have)
		maps.Copy(all, wanted)
		for _, key := range slices.Sorted(maps.Keys(all)) {
			note(fmt.Sprintf("scenario %q with %s", m.Scenarios[i].Name, key), have[key], wanted[key])
		}
	}
	return strings.Join(found, "; ")
}

// fields returns each setting as compact JSON.
func (s scenarioRecord) fields() map[string]string {
	var object map[string]json.RawMessage
	if json.Unmarshal(s.Settings, &object) != nil {
		object = map[string]json.RawMessage{"settings": s.Settings}
	}
	fields := make(map[string]string, len(object))
	for key, value := range object {
		var compact bytes.Buffer
		_ = json.Compact(&compact, value) // it has been parsed already
		fields[key] = compact.String()
	}
	return fields
}

func readManifest(dir string) (*manifest, error) {
	path := filepath.Join(dir, manifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s is not a study folder: %w", dir, err)
	}
	var m manifest
	// A later format may give other fields other types, and Unmarshal still fills in those that it can.
	err = json.Unmarshal(text, &m)
	if m.Format > formatVersion {
		return nil, fmt.Errorf("%w: %s has format version %d, and this graft reads up to %d; use a newer graft",
			ErrNewerFormat, path, m.Format, formatVersion)
	}
	if err == nil {
		err = m.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %s", ErrCorrupt, path, err.Error())
	}
	return &m, nil
}

func (m *manifest) check() error {
	if m.Format < 1 || m.Trials < 1 || m.Trials > maxTrials || !m.Shard.valid() || !slices.Contains(m.Methods, m.Baseline) {
		return errors.New("its format version, trials, shard or baseline is missing or out of range")
	}
	return errors.Join(checkNames("scenario", m.scenarioNames()), checkNames("method", m.Methods))
}

func (m *manifest) write(dir string) error {
	return dataset.WriteFile(filepath.Join(dir, manifestFile), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(m)
	})
}
