package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"io/fs"
	"math/big"
	"os"
	"path/filepath"
	"time"
)

// syncInterval bounds what a power cut can lose. A killed process loses nothing that it has appended.
const syncInterval = 30 * time.Second

// inventory tells what a folder's trials.csv holds.
type inventory struct {
	done             big.Int // a bit for each position
	trials, failures int
	length           int64 // in bytes, up to the end of the last whole trial
}

func takeInventory(ctx context.Context, p part) (*inventory, error) {
	var found inventory
	r, err := openTrials(p)
	if errors.Is(err, fs.ErrNotExist) {
		return &found, nil
	} else if err != nil {
		return nil, err
	}
	defer r.close()
	for ctx.Err() == nil {
		t, err := r.next()
		if errors.Is(err, io.EOF) {
			found.length = r.whole
			return &found, nil
		} else if err != nil {
			return nil, err
		}
		if found.has(t.position) {
			return nil, r.corrupt(errors.New("this trial is there twice"))
		}
		found.done.SetBit(&found.done, t.position, 1)
		found.trials++
		found.failures += t.failures()
	}
	return nil, ctx.Err()
}

func (v *inventory) has(position int) bool { return v.done.Bit(position) == 1 }

func (t trial) failures() (count int) {
	for _, r := range t.rows {
		if r.failure != "" {
			count++
		}
	}
	return count
}

// journal appends trials to trials.csv in the order that they finish.
type journal struct {
	manifest *manifest
	file     *os.File
	pending  bytes.Buffer
	encoder  *csv.Writer
	synced   time.Time
}

// openJournal cuts off whatever follows the first length bytes, which an interrupted write may have left.
func openJournal(p part, length int64) (*journal, error) {
	file, err := os.OpenFile(filepath.Join(p.dir, trialsFile), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if err = file.Truncate(length); err == nil {
		_, err = file.Seek(length, io.SeekStart)
	}
	if err == nil && length == 0 {
		_, err = file.WriteString(trialsHeader + "\n")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	j := &journal{manifest: p.manifest, file: file, synced: time.Now()}
	j.encoder = csv.NewWriter(&j.pending)
	return j, nil
}

// append hands a trial's rows to the operating system in one write.
func (j *journal) append(t trial) error {
	j.pending.Reset()
	if err := writeTrial(j.encoder, j.manifest, t); err != nil {
		return err
	}
	j.encoder.Flush()
	if _, err := j.file.Write(j.pending.Bytes()); err != nil {
		return err
	}
	if time.Since(j.synced) < syncInterval {
		return nil
	}
	j.synced = time.Now()
	return j.file.Sync()
}
