package bench

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/graft-gsp/graft/dataset"
)

const (
	manifestFile = "manifest.json"
	trialsFile   = "trials.csv"
	samplesDir   = "samples"
	lockFile     = ".lock"
)

// reportFiles are what a finished study derives from its trials.
var reportFiles = []struct {
	name  string
	write func(*Results, io.Writer) error
}{
	{"summary.csv", (*Results).writeSummaries},
	{"differences.csv", (*Results).writeDifferences},
	{"summary.md", (*Results).WriteMarkdown},
	{"summary.tex", (*Results).WriteLaTeX},
	{"report.html", (*Results).WriteHTML},
}

// claim locks a folder for the study m, creating it if need be. The caller must call unlock.
func claim(dir string, m *manifest) (unlock func(), err error) {
	if dir == "" {
		return nil, fmt.Errorf("%w: it has no folder", ErrInvalidStudy)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o666))
	// Some cluster file systems have no locks, and a study should still run there.
	if locked, err := lock.TryLock(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	} else if err == nil && !locked {
		return nil, fmt.Errorf("%w: another run is writing to %s; give each run or shard its own folder", ErrBusy, dir)
	}
	unlock = func() { _ = lock.Unlock() } // the lock ends with the process in any case
	if err = checkFolder(dir, m); err == nil {
		err = m.write(dir)
	}
	if err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// Reserve makes dir the study's folder without running it, so that a clash is found before shards are sent to a cluster.
func (s Study) Reserve(dir string) error {
	m, err := s.manifest(Shard{})
	if err != nil {
		return err
	}
	unlock, err := claim(dir, m)
	if err == nil {
		unlock()
	}
	return err
}

// checkFolder refuses a folder that holds another study, or files that a study would replace.
func checkFolder(dir string, m *manifest) error {
	stored, err := readManifest(dir)
	if errors.Is(err, fs.ErrNotExist) {
		names := []string{trialsFile, samplesDir}
		for _, file := range reportFiles {
			names = append(names, file.name)
		}
		for _, name := range names {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return fmt.Errorf("%w: %s has a %s but no %s; use another folder", ErrMismatch, dir, name, manifestFile)
			}
		}
		return nil
	}
	if err != nil {
		return err
	}
	if differences := stored.differences(m); differences != "" {
		return fmt.Errorf("%w: %s holds a study with %s; repeat its settings or use another folder", ErrMismatch, dir, differences)
	}
	return nil
}

// finish rewrites trials.csv in canonical order from the folders of m's shards, in order, and then writes the reports.
func finish(ctx context.Context, dir string, m *manifest, parts []part) (*Results, error) {
	tally := newTally(m)
	err := dataset.WriteFile(filepath.Join(dir, trialsFile), func(w io.Writer) error {
		if _, err := io.WriteString(w, trialsHeader+"\n"); err != nil {
			return err
		}
		out := csv.NewWriter(w)
		err := replay(ctx, m, parts, func(t trial) error {
			tally.add(t)
			return writeTrial(out, m, t)
		})
		out.Flush()
		return errors.Join(err, out.Error())
	})
	if err != nil {
		return nil, err
	}
	results := tally.results(dir)
	for _, file := range reportFiles {
		err := dataset.WriteFile(filepath.Join(dir, file.name), func(w io.Writer) error { return file.write(results, w) })
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

// Open reads the results of a finished study or shard, and changes nothing in its folder.
func Open(ctx context.Context, dir string) (*Results, error) {
	m, err := readManifest(dir)
	if err != nil {
		return nil, err
	}
	tally := newTally(m)
	err = replay(ctx, m, []part{{dir, m}}, func(t trial) error {
		tally.add(t)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return tally.results(dir), nil
}
