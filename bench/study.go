package bench

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/identity"
	"github.com/graft-gsp/graft/bench/internal/report"
)

var (
	// ErrInvalidStudy reports settings of a study, a scenario or a shard that cannot be run.
	ErrInvalidStudy = folder.ErrInvalidStudy
	// ErrMismatch reports a folder that holds a study with other settings.
	ErrMismatch = folder.ErrMismatch
	// ErrIncomplete reports missing trials or shards.
	ErrIncomplete = folder.ErrIncomplete
	// ErrBusy reports a folder in which another run is at work.
	ErrBusy = folder.ErrBusy
	// ErrCorrupt reports a file of a study that cannot be understood.
	ErrCorrupt = folder.ErrCorrupt
	// ErrNewerFormat reports a folder written by a later version of graft.
	ErrNewerFormat = folder.ErrNewerFormat
)

const (
	defaultTrials = 100
	// defaultRealTrials is lower, since trials on real data take longer and differ only in their gaps.
	defaultRealTrials = 5
	// maxPairs bounds the paired differences, which are all held in memory.
	maxPairs = 5_000_000
)

// Metric is the figure that a study's tables, intervals and figures are of. Every metric is recorded, whichever is chosen.
type Metric string

const (
	// MSE is the mean squared error over all values, observed or hidden. It suits a truth that is free of noise.
	MSE = Metric(folder.MSE)
	// HiddenRMSE is the root mean squared error over the values that a method was not shown.
	HiddenRMSE = Metric(folder.HiddenRMSE)
	// HiddenMAE is the mean absolute error over those values.
	HiddenMAE = Metric(folder.HiddenMAE)
	// WeightError is the mean absolute error of the history's weights, against those of a Case's LogRatio.
	WeightError = Metric(folder.WeightError)
	// SpectrumError is the relative error of a model's power spectrum, against a Case's Power.
	SpectrumError = Metric(folder.SpectrumError)
	// CRPS is that of a DrawScore. Registry.Record with it makes a study record all four of those figures.
	CRPS = Metric(folder.CRPS)
	// SumCRPS is likewise that of the sums over gaps.
	SumCRPS = Metric(folder.SumCRPS)
)

// Study crosses scenarios with methods.
type Study struct {
	Title     string
	Scenarios []Scenario
	Methods   []NamedMethod
	// Trials is the number of cases drawn from each scenario.
	Trials int
	// Seed, a scenario's name (or what it is Paired as) and a trial's number together fix that trial's data.
	Seed uint64
	// Baseline names the method that tables measure paired differences from. By default it is the
	// first method that is neither Zero nor Oracle.
	Baseline string
	// Coverage also scores the 90% intervals of each pipeline.UncertainModel, outside its clock.
	Coverage bool
	// Metric is a built-in one or the name of one of Metrics. It defaults to HiddenRMSE if any scenario is a Real, and otherwise to MSE.
	Metric Metric
	// Metrics are recorded besides the built-in ones.
	Metrics []NamedMetric
	// ScenarioPoints and MethodPoints have, by name, those that are part of a grid. Each setting gets a column in the
	// CSV files, and each whose values are numbers gets a curve.
	ScenarioPoints, MethodPoints map[string]GridPoint
	// Rerun names the methods whose rows the folder is to discard and make anew. "all" stands for every one.
	Rerun []string

	paper bool              // lay the report out like the paper's tables, beside its figures
	parts map[string]string // by scenario, the specs of its registered generators
}

type (
	// GridPoint places a scenario or a method among others: Grid names what they have in common, and Settings are those that vary.
	GridPoint = folder.GridPoint
	// Setting is the Key of a GridPoint's setting, with its Value.
	Setting = folder.Setting
)

// Validate reports what would keep the study from running.
func (s Study) Validate() error {
	if s.Trials < 1 || s.Trials > folder.MaxTrials {
		return fmt.Errorf("%w: trials is %d; it must be from 1 to %d", ErrInvalidStudy, s.Trials, folder.MaxTrials)
	}
	if len(s.Scenarios)*len(s.Methods)*len(s.Methods) > maxPairs {
		return fmt.Errorf("%w: %d methods in %d scenarios make too many pairs to compare; split the study",
			ErrInvalidStudy, len(s.Methods), len(s.Scenarios))
	}
	if err := s.validateMetrics(); err != nil {
		return err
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
	if err := errors.Join(folder.CheckNames("scenario", scenarios), folder.CheckNames("method", methods)); err != nil {
		return err
	}
	if s.Baseline != "" && !slices.Contains(methods, s.Baseline) {
		return fmt.Errorf("%w: the baseline %q is not among the methods %q", ErrInvalidStudy, s.Baseline, methods)
	}
	for _, name := range s.Rerun {
		if name != allMethods && !slices.Contains(methods, name) {
			return fmt.Errorf("%w: there is no method %q to rerun; known: %q, or all", ErrInvalidStudy, name, methods)
		}
	}
	return nil
}

func (s Study) validateMetrics() error {
	for _, m := range s.Metrics {
		if m.Scorer == nil {
			return fmt.Errorf("%w: metric %q is nil", ErrInvalidStudy, m.Name)
		}
	}
	if err := s.metric().Check(s.metricNames()); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidStudy, err)
	}
	return folder.CheckMetrics(s.metricNames())
}

const allMethods = "all"

// claim locks the place of the study, or of one of its shards, in dir.
func (s Study) claim(ctx context.Context, dir string, shard Shard) (f folder.Folder, unlock func(), err error) {
	if f, err = s.folder(dir, shard); err != nil {
		return f, nil, err
	}
	rerun := s.Rerun
	if slices.Contains(rerun, allMethods) && !s.hasMethod(allMethods) {
		rerun = f.Manifest.Methods
	}
	unlock, err = f.Claim(ctx, report.Files(), rerun)
	return f, unlock, err
}

func (s Study) metric() folder.Metric {
	if s.Metric == "" && slices.ContainsFunc(s.Scenarios, isReal) {
		return folder.HiddenRMSE
	}
	return folder.Metric(cmp.Or(s.Metric, MSE))
}

// Close ends the programs of the study's external methods, which otherwise wait for another run.
func (s Study) Close() error { return Close(s.Methods...) }

// folder returns the place of the study, or of one of its shards, in dir.
func (s Study) folder(dir string, shard Shard) (folder.Folder, error) {
	if err := s.Validate(); err != nil {
		return folder.Folder{}, err
	}
	m := &folder.Manifest{
		Title: cmp.Or(s.Title, "Study"), Seed: s.Seed, Trials: s.Trials, Shard: folder.Shard(cmp.Or(shard, Shard{1, 1})),
		Metric: s.metric(), Settings: map[string]string{}, Baseline: s.Baseline, Coverage: s.Coverage, Paper: s.paper,
		Metrics: s.metricNames(), ScenarioPoints: s.ScenarioPoints, MethodPoints: s.MethodPoints,
	}
	if !m.Shard.Valid() {
		return folder.Folder{}, fmt.Errorf("%w: there is no shard %d of %d", ErrInvalidStudy, shard.Index, shard.Count)
	}
	for _, method := range s.Methods {
		m.Methods, m.Specs = append(m.Methods, method.Name), append(m.Specs, cmp.Or(method.Spec, method.Name))
		if method.Spec == "" {
			m.Settings[method.Name] = identity.Of(method.Method)
		}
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
			return folder.Folder{}, fmt.Errorf("%w: the settings of scenario %q cannot be recorded; tag the field `json:\"-\"` or implement json.Marshaler: %w",
				ErrInvalidStudy, scenario.Name(), err)
		}
		m.Scenarios = append(m.Scenarios, folder.Scenario{Name: scenario.Name(), Settings: settings, Parts: s.parts[scenario.Name()]})
	}
	m.Number()
	m.Sign()
	return folder.Folder{Dir: dir, Manifest: m}, nil
}

// TrialSeed returns the seed that a trial, numbered from 0, gives to its scenario's Draw, so that the
// case behind any row can be looked at again.
func (s Study) TrialSeed(scenario string, trial int) uint64 {
	for _, other := range s.Scenarios {
		if paired, ok := other.(Paired); ok && other.Name() == scenario {
			scenario = cmp.Or(paired.PairedAs(), scenario)
			break
		}
	}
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
	if shard := (Shard{index, count}); errIndex == nil && errCount == nil && folder.Shard(shard).Valid() {
		return shard, nil
	}
	return Shard{}, fmt.Errorf("%w: shard %q is not I/N with I from 1 to N, such as 1/3", ErrInvalidStudy, text)
}

// String returns the form "I/N".
func (s Shard) String() string { return folder.Shard(s).String() }
