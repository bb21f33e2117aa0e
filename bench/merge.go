package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// maxListed bounds the entries of a list in a message.
const maxListed = 50

// Merge joins the folders of all of a study's shards, in any order, into the folder that a single run would
// have written. Its error names every shard that is missing, unfinished, repeated or from another study.
func Merge(ctx context.Context, out string, dirs ...string) (*Results, error) {
	parts, err := gatherShards(ctx, dirs)
	if err != nil {
		return nil, err
	}
	whole := *parts[0].manifest
	whole.Shard = Shard{1, 1}
	unlock, err := claim(out, &whole)
	if err != nil {
		return nil, err
	}
	defer unlock()
	for scenario := range min(len(whole.Scenarios), maxSamples) {
		if shown := readSample(parts[scenario*whole.Trials%len(parts)].dir, scenario); shown != nil {
			if err := shown.write(out, scenario); err != nil {
				return nil, err
			}
		}
	}
	return finish(ctx, out, &whole, parts)
}

// gatherShards returns a complete set of shards, in order.
func gatherShards(ctx context.Context, dirs []string) ([]part, error) {
	if len(dirs) == 0 {
		return nil, fmt.Errorf("%w: there are no shards to merge", ErrInvalidStudy)
	}
	var candidates []part
	var faults []error
	for _, dir := range dirs {
		switch m, err := readManifest(dir); {
		case errors.Is(err, fs.ErrNotExist):
			faults = append(faults, fmt.Errorf("%w: %w", ErrIncomplete, err))
		case err != nil:
			faults = append(faults, err)
		default:
			candidates = append(candidates, part{dir, m})
		}
	}
	if len(candidates) == 0 {
		return nil, errors.Join(faults...)
	}
	reference := mostTypical(candidates)
	shards := make(map[int]part)
	for _, p := range candidates {
		shard := p.manifest.Shard
		if differences := p.departure(reference); differences != "" {
			faults = append(faults, fmt.Errorf("%w: %s, unlike %s, has %s", ErrMismatch, p.dir, reference.dir, differences))
		} else if twin, ok := shards[shard.Index]; ok {
			faults = append(faults, fmt.Errorf("%w: %s and %s are both shard %s", ErrMismatch, twin.dir, p.dir, shard))
		} else {
			shards[shard.Index] = p
			faults = append(faults, p.checkFinished(ctx))
		}
	}
	parts, err := inOrder(shards, reference.manifest.Shard.Count)
	return parts, errors.Join(append(faults, err)...)
}

// mostTypical returns a shard of the study that most of them belong to, so that the odd one out gets the blame.
func mostTypical(candidates []part) part {
	leader, lead := candidates[0], 0
	for _, p := range candidates { // Boyer and Moore's majority vote
		switch {
		case lead == 0:
			leader, lead = p, 1
		case p.departure(leader) == "":
			lead++
		default:
			lead--
		}
	}
	return leader
}

// departure says what keeps p from being a shard of the same study as other.
func (p part) departure(other part) string {
	if have, want := p.manifest.Shard.Count, other.manifest.Shard.Count; have != want {
		return fmt.Sprintf("shard %s, not one of %d", p.manifest.Shard, want)
	}
	sibling := *other.manifest
	sibling.Shard = p.manifest.Shard
	return p.manifest.differences(&sibling)
}

func (p part) checkFinished(ctx context.Context) error {
	found, err := takeInventory(ctx, p)
	if err == nil && found.trials < p.manifest.owned() {
		err = fmt.Errorf("%w: shard %s in %s has %d of its %d trials; run it again to resume it",
			ErrIncomplete, p.manifest.Shard, p.dir, found.trials, p.manifest.owned())
	}
	return err
}

func inOrder(shards map[int]part, count int) ([]part, error) {
	var parts []part
	var missing []string
	for index := 1; index <= count && len(missing) <= maxListed; index++ {
		if p, ok := shards[index]; ok {
			parts = append(parts, p)
		} else {
			missing = append(missing, Shard{index, count}.String())
		}
	}
	if len(missing) > maxListed {
		missing = slices.Replace(missing, maxListed, len(missing), "and more")
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("%w: missing shard %s", ErrIncomplete, strings.Join(missing, ", "))
	}
	return parts, nil
}
