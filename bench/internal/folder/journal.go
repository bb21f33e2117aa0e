package folder

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/graft-gsp/graft/dataset"
)

const (
	// syncInterval bounds what a power cut can lose. A killed process loses nothing that it has appended.
	syncInterval = 30 * time.Second
	// maxMeasures stops a stage that makes up new names in every trial, each of which rewrites the file.
	maxMeasures = 200
)

// Journal appends rows to trials.csv in the order that their trials finish.
type Journal struct {
	folder  Folder
	columns trialColumns
	file    *os.File
	synced  time.Time
}

// Resume finds the rows that a claimed folder holds, and opens its journal for the rest.
func (f Folder) Resume(ctx context.Context) (*Inventory, *Journal, error) {
	found, err := f.Manifest.index(ctx, []Folder{f}, nil)
	if err != nil {
		return nil, nil, err
	}
	j := &Journal{folder: f, synced: time.Now()}
	return found, j, j.open(ctx, found, found.Rows == 0)
}

// open opens the file at its end. Unless it has the inventory's columns already, as Claim leaves it, it must be rewritten.
func (j *Journal) open(ctx context.Context, found *Inventory, rewrite bool) (err error) {
	if rewrite {
		if err := j.folder.rewrite(ctx, found, func(Trial) {}); err != nil {
			return err
		}
	}
	j.columns = newTrialColumns(j.folder.Manifest, found.measures)
	j.file, err = os.OpenFile(filepath.Join(j.folder.Dir, trialsFile), os.O_WRONLY|os.O_APPEND, 0)
	return err
}

// Append hands a trial's rows to the operating system in one write. A measure that is new first gets its column.
func (j *Journal) Append(ctx context.Context, t Trial) error {
	if measures := withMeasures(j.columns.measures, t.Rows...); len(measures) > maxMeasures {
		return fmt.Errorf("%w: its methods report more than %d different measures", ErrInvalidStudy, maxMeasures)
	} else if len(measures) > len(j.columns.measures) {
		found, err := j.folder.Manifest.index(ctx, []Folder{j.folder}, nil)
		if err := errors.Join(err, j.Close()); err != nil {
			return err
		}
		found.measures = measures
		if err := j.open(ctx, found, true); err != nil {
			return err
		}
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(j.columns.records(t)); err != nil {
		return err
	}
	if _, err := j.file.Write(text.Bytes()); err != nil {
		return err
	}
	if time.Since(j.synced) < syncInterval {
		return nil
	}
	j.synced = time.Now()
	return j.file.Sync()
}

// Close ends the journal.
func (j *Journal) Close() error {
	if err := j.file.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}

// rewrite replaces trials.csv with an inventory's rows, and shows each trial to visit.
func (f Folder) rewrite(ctx context.Context, found *Inventory, visit func(Trial)) error {
	columns := newTrialColumns(f.Manifest, found.measures)
	return dataset.WriteFile(filepath.Join(f.Dir, trialsFile), func(w io.Writer) error {
		out := csv.NewWriter(w)
		if err := out.WriteAll([][]string{columns.header}); err != nil {
			return err
		}
		return found.each(ctx, func(t Trial) error {
			visit(t)
			return out.WriteAll(columns.records(t))
		})
	})
}
