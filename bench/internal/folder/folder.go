// Package folder keeps a study on disk: its manifest, a row for each scenario, trial and method, and the samples for
// its figures. A folder can be resumed after a kill and can grow, and the folders of shards or methods can be merged.
package folder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	manifestFile = "manifest.json"
	trialsFile   = "trials.csv"
	samplesDir   = "samples"
)

// Folder is where a study, or one of its shards, is kept.
type Folder struct {
	Dir      string
	Manifest *Manifest
}

// Open reads a folder's manifest.
func Open(dir string) (Folder, error) {
	m, err := readManifest(dir)
	return Folder{dir, m}, err
}

// Claim locks the folder for its study and records the manifest, creating the folder if need be. The rows that are
// there stay, but for those of the methods to rerun. reports names the files that the caller will write there.
// The caller must call unlock.
func (f Folder) Claim(ctx context.Context, reports, rerun []string) (unlock func(), err error) {
	if f.Dir == "" {
		return nil, fmt.Errorf("%w: it has no folder", ErrInvalidStudy)
	}
	if err := os.MkdirAll(f.Dir, 0o777); err != nil {
		return nil, err
	}
	if unlock, err = lock(ctx, f.Dir, newLock(f.Dir)); err != nil {
		return nil, err
	}
	// The manifest goes last, so that after a kill it still describes every row.
	if err = f.adopt(ctx, reports, rerun); err == nil {
		err = f.Manifest.write(f.Dir)
	}
	if err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// adopt refuses a folder that holds another study, or files that a study would replace. It brings the rows that
// are there to the present format and order.
func (f Folder) adopt(ctx context.Context, reports, rerun []string) error {
	stored, err := Open(f.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		for _, name := range append([]string{trialsFile, samplesDir}, reports...) {
			if _, err := os.Lstat(filepath.Join(f.Dir, name)); err == nil {
				return fmt.Errorf("%w: %s has a %s but no %s; use another folder", ErrMismatch, f.Dir, name, manifestFile)
			}
		}
		return f.Manifest.checkMetric(f.Dir)
	}
	if err != nil {
		return err
	}
	if obstacle := stored.Manifest.obstacle(f.Manifest, rerun); obstacle != "" {
		return fmt.Errorf("%w: %s holds a study with %s, or use another folder", ErrMismatch, f.Dir, obstacle)
	}
	f.Manifest.inherit(stored.Manifest, rerun)
	if err := f.Manifest.checkMetric(f.Dir); err != nil {
		return err
	}
	found, err := f.Manifest.index(ctx, []Folder{stored}, rerun)
	if err != nil {
		return err
	}
	if err := f.rewrite(ctx, found, func(Trial) {}); err != nil {
		return err
	}
	return f.gatherLearnt([]Folder{stored}, rerun)
}

// Replay visits the trials of a finished folder in canonical order.
func (f Folder) Replay(ctx context.Context, visit func(Trial)) error {
	found, err := f.complete(ctx, []Folder{f})
	if err != nil {
		return err
	}
	return found.each(ctx, func(t Trial) error {
		visit(t)
		return nil
	})
}

// Sort rewrites trials.csv in canonical order, and shows each trial to visit. The sources are the folder itself,
// or those that are merged into it.
func (f Folder) Sort(ctx context.Context, sources []Folder, visit func(Trial)) error {
	found, err := f.complete(ctx, sources)
	if err == nil {
		err = f.rewrite(ctx, found, visit)
	}
	if err != nil {
		return err
	}
	return f.gatherLearnt(sources, nil)
}

// complete finds the sources' rows, and refuses them if any that the folder wants is absent.
func (f Folder) complete(ctx context.Context, sources []Folder) (*Inventory, error) {
	m := f.Manifest
	found, err := m.index(ctx, sources, nil)
	if err != nil {
		return nil, err
	}
	for position := range m.Positions() {
		if absent := found.Absent(position); len(absent) > 0 {
			return nil, fmt.Errorf("%w: %s lacks trial %d of %q for method %q; run the study again to resume it",
				ErrIncomplete, filepath.Join(f.Dir, trialsFile), position%m.Trials, m.Scenarios[position/m.Trials].Name, m.Methods[absent[0]])
		}
	}
	return found, nil
}
