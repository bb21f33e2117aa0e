package folder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
)

// maxListed bounds the entries of a list in a message.
const maxListed = 50

// Whole returns the folder at dir for the study that the sources are the parts of.
func Whole(dir string, sources []Folder) Folder {
	whole := *sources[0].Manifest
	whole.Shard, whole.Scenarios = Shard{1, 1}, slices.Clone(whole.Scenarios)
	whole.Methods, whole.Specs, whole.Settings, whole.MethodPoints = nil, nil, map[string]string{}, map[string]GridPoint{}
	for _, source := range sources {
		m := source.Manifest
		for k, name := range m.Methods {
			if !slices.Contains(whole.Methods, name) {
				whole.Methods, whole.Specs = append(whole.Methods, name), append(whole.Specs, m.Specs[k])
			}
		}
		maps.Copy(whole.Settings, m.Settings)
		maps.Copy(whole.MethodPoints, m.MethodPoints)
		whole.Oracle, whole.Zero = cmp.Or(whole.Oracle, m.Oracle), cmp.Or(whole.Zero, m.Zero)
		if whole.Baseline == whole.Oracle || whole.Baseline == whole.Zero {
			whole.Baseline = m.Baseline
		}
		whole.HasFormat1Trials = whole.HasFormat1Trials || m.HasFormat1Trials
		whole.addBuilds(m.Builds)
	}
	whole.Number()
	whole.Sign()
	return Folder{dir, &whole}
}

// CopySamples joins each scenario's samples from the sources that ran its first trial.
func (f Folder) CopySamples(sources []Folder) error {
	for scenario, s := range f.Manifest.Scenarios[:min(len(f.Manifest.Scenarios), MaxSamples)] {
		var joined *Sample
		for _, source := range sources {
			k := slices.IndexFunc(source.Manifest.Scenarios, func(other Scenario) bool { return other.Name == s.Name })
			if sample := source.ReadSample(k); joined == nil {
				joined = sample
			} else if sample != nil {
				joined.add(sample)
			}
		}
		if joined == nil {
			continue
		}
		if err := f.writeSample(scenario, joined); err != nil {
			return err
		}
	}
	return nil
}

// Gather returns the folders of one study, in which each set of methods that was run apart has all its shards.
// Its error names every folder at fault.
func Gather(ctx context.Context, dirs []string) ([]Folder, error) {
	if len(dirs) == 0 {
		return nil, fmt.Errorf("%w: there are no shards to merge", ErrInvalidStudy)
	}
	var candidates []Folder
	var faults []error
	for _, dir := range dirs {
		switch m, err := readManifest(dir); {
		case errors.Is(err, fs.ErrNotExist):
			faults = append(faults, fmt.Errorf("%w: %w", ErrIncomplete, err))
		case err != nil:
			faults = append(faults, err)
		default:
			candidates = append(candidates, Folder{dir, m})
		}
	}
	if len(candidates) == 0 {
		return nil, errors.Join(faults...)
	}
	reference := mostTypical(candidates)
	var groups [][]Folder
	for _, f := range candidates {
		if err := f.checkAgainst(reference, groups); err != nil {
			faults = append(faults, err)
		} else if k := slices.IndexFunc(groups, func(g []Folder) bool { return g[0].Manifest.hasMethodsOf(f.Manifest) }); k >= 0 {
			groups[k] = append(groups[k], f)
		} else {
			groups = append(groups, []Folder{f})
		}
	}
	for _, group := range groups {
		err := checkShards(ctx, group)
		if err != nil && len(groups) > 1 {
			err = fmt.Errorf("of the methods %q: %w", group[0].Manifest.Methods, err)
		}
		faults = append(faults, err)
	}
	return slices.Concat(groups...), errors.Join(faults...)
}

func (m *Manifest) hasMethodsOf(other *Manifest) bool {
	return m.allAmong(other.Methods) && other.allAmong(m.Methods)
}

// checkAgainst refuses a folder of another study than the reference, or with another method under a name that is taken.
func (f Folder) checkAgainst(reference Folder, groups [][]Folder) error {
	if found := f.departure(reference); found != "" {
		return f.unlike(reference, found)
	}
	for _, group := range groups {
		for _, name := range f.Manifest.Methods {
			if !slices.Contains(group[0].Manifest.Methods, name) {
				continue
			}
			if found := f.Manifest.otherMethod(group[0].Manifest, name); found != "" {
				return f.unlike(group[0], found)
			}
		}
	}
	return nil
}

func (f Folder) unlike(other Folder, difference string) error {
	return fmt.Errorf("%w: %s, unlike %s, has %s", ErrMismatch, f.Dir, other.Dir, difference)
}

// mostTypical returns a folder of the study that most of them belong to, so that the odd one out gets the blame.
func mostTypical(candidates []Folder) Folder {
	leader, lead := candidates[0], 0
	for _, f := range candidates { // Boyer and Moore's majority vote
		switch {
		case lead == 0:
			leader, lead = f, 1
		case f.departure(leader) == "":
			lead++
		default:
			lead--
		}
	}
	return leader
}

// departure says what keeps f from being a part of the same study as other.
func (f Folder) departure(other Folder) string {
	m, want := f.Manifest, other.Manifest
	return cmp.Or(strings.TrimSuffix(m.otherCases(want), ", which this one lacks"), differing("trials", fmt.Sprint(m.Trials), fmt.Sprint(want.Trials)),
		differing("a count of scenarios of", fmt.Sprint(len(m.Scenarios)), fmt.Sprint(len(want.Scenarios))), m.otherScores(want))
}

// checkShards refuses folders of the same methods unless they are all the shards of one deal, finished.
func checkShards(ctx context.Context, group []Folder) error {
	first, shards := group[0], make(map[int]Folder)
	count, deals := first.Manifest.Shard.Count, first.Manifest.scenariosByName()
	var faults []error
	for _, f := range group {
		shard := f.Manifest.Shard
		switch twin, repeated := shards[shard.Index]; {
		case shard.Count != count:
			faults = append(faults, f.unlike(first, fmt.Sprintf("shard %s, not one of %d", shard, count)))
		case repeated:
			faults = append(faults, fmt.Errorf("%w: %s and %s are both shard %s", ErrMismatch, twin.Dir, f.Dir, shard))
		case slices.ContainsFunc(f.Manifest.Scenarios, func(s Scenario) bool { return (s.Deal-deals[s.Name].Deal)%count != 0 }):
			faults = append(faults, f.unlike(first, "its trials dealt otherwise; begin every shard with the same trials and scenarios, and then let all grow alike"))
		default:
			shards[shard.Index] = f
			faults = append(faults, f.checkFinished(ctx))
		}
	}
	var missing []string
	for index := 1; index <= count && len(missing) <= maxListed; index++ {
		if _, found := shards[index]; !found {
			missing = append(missing, Shard{index, count}.String())
		}
	}
	if len(missing) > maxListed {
		missing[maxListed] = "and more"
	}
	if len(missing) > 0 {
		faults = append(faults, fmt.Errorf("%w: missing shard %s", ErrIncomplete, strings.Join(missing, ", ")))
	}
	return errors.Join(faults...)
}

func (f Folder) checkFinished(ctx context.Context) error {
	found, err := f.Manifest.index(ctx, []Folder{f}, nil)
	if err == nil && found.Trials < f.Manifest.Owned() {
		err = fmt.Errorf("%w: shard %s in %s has %d of its %d trials; run it again to resume it",
			ErrIncomplete, f.Manifest.Shard, f.Dir, found.Trials, f.Manifest.Owned())
	}
	return err
}
