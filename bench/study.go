package bench

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	// ErrInvalidStudy reports settings of a study, a scenario or a shard that cannot be run.
	ErrInvalidStudy = errors.New("invalid study")
	// ErrMismatch reports a folder that holds a study with other settings.
	ErrMismatch = errors.New("mismatched study")
	// ErrIncomplete reports missing trials or shards.
	ErrIncomplete = errors.New("incomplete study")
	// ErrBusy reports a folder in which another run is at work.
	ErrBusy = errors.New("study folder in use")
	// ErrCorrupt reports a file of a study that cannot be understood.
	ErrCorrupt = errors.New("damaged study")
	// ErrNewerFormat reports a folder written by a later version of graft.
	ErrNewerFormat = errors.New("study format too new")
)

const (
	defaultTrials = 100
	// maxTrials bounds a scenario's trials, far above real use, so that counts cannot overflow.
	maxTrials = 100_000_000
	// maxPairs bounds the paired differences, which are all held in memory.
	maxPairs = 5_000_000
)

// Study crosses scenarios with methods.
type Study struct {
	Title     string
	Scenarios []Scenario
	Methods   []NamedMethod
	// Trials is the number of cases drawn from each scenario.
	Trials int
	// Seed, a scenario's name and a trial's number together fix that trial's data.
	Seed uint64
	// Baseline names the method that tables measure paired differences from. By default it is the
	// first method that is neither Zero nor Oracle.
	Baseline string
	// Coverage also scores the 90% intervals of each pipeline.UncertainModel, outside its clock.
	Coverage bool

	paper bool // lay the report out like the paper's tables, beside its figures
}

// Validate reports what would keep the study from running.
func (s Study) Validate() error {
	if s.Trials < 1 || s.Trials > maxTrials {
		return fmt.Errorf("%w: trials is %d; it must be from 1 to %d", ErrInvalidStudy, s.Trials, maxTrials)
	}
	if len(s.Scenarios)*len(s.Methods)*len(s.Methods) > maxPairs {
		return fmt.Errorf("%w: %d methods in %d scenarios make too many pairs to compare; split the study",
			ErrInvalidStudy, len(s.Methods), len(s.Scenarios))
	}
	var scenarios, methods []string
	for i, scenario := range s.Scenarios {
		if scenario == nil {
			return fmt.Errorf("%w: scenario %d is nil", ErrInvalidStudy, i+1)
		}
		if v, ok := scenario.(interface{ Validate() error }); ok {
			if err := v.Validate(); err != nil {
				return fmt.Errorf("scenario %q: %w", scenario.Name(), err)
			}
		}
		scenarios = append(scenarios, scenario.Name())
	}
	for _, m := range s.Methods {
		if m.Method == nil {
			return fmt.Errorf("%w: method %q is nil", ErrInvalidStudy, m.Name)
		}
		methods = append(methods, m.Name)
	}
	if err := errors.Join(checkNames("scenario", scenarios), checkNames("method", methods)); err != nil {
		return err
	}
	if s.Baseline != "" && !slices.Contains(methods, s.Baseline) {
		return fmt.Errorf("%w: the baseline %q is not among the methods %q", ErrInvalidStudy, s.Baseline, methods)
	}
	return nil
}

func checkNames(kind string, names []string) error {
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

// TrialSeed returns the seed that a trial, numbered from 0, gives to its scenario's Draw, so that the
// case behind any row can be looked at again.
func (s Study) TrialSeed(scenario string, trial int) uint64 {
	key := binary.LittleEndian.AppendUint64(nil, s.Seed)
	key = binary.LittleEndian.AppendUint64(key, uint64(trial))
	sum := sha256.Sum256(append(key, scenario...))
	return binary.LittleEndian.Uint64(sum[:])
}

// Shard is part Index, counted from 1, of a study dealt into Count parts. The zero value is the whole study.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// ParseShard reads the form "I/N".
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(before)
	count, errCount := strconv.Atoi(after)
	if shard := (Shard{index, count}); errIndex == nil && errCount == nil && shard.valid() {
		return shard, nil
	}
	return Shard{}, fmt.Errorf("%w: shard %q is not I/N with I from 1 to N, such as 1/3", ErrInvalidStudy, text)
}

// String returns the form "I/N".
func (s Shard) String() string { return fmt.Sprintf("%d/%d", max(s.Index, 1), max(s.Count, 1)) }

func (s Shard) valid() bool { return s.Index >= 1 && s.Index <= s.Count && s.Count <= maxTrials }
