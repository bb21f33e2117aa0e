package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/live"
)

// A state file starts with a line of its name, its version, the SHA-256 of the model's file and a size. That many bytes
// from live.Filler.Save follow, and then a line for each later row: a CRC-32 and the row as JSON. An empty line says
// that the row before it was answered. Only such lines are appended; all else is written whole and renamed.
const (
	journalHeader  = "graft-stream %d %s %d\n"
	journalVersion = 1
	// rewriteEvery rows the file starts anew. A filler's state takes as long to write as dozens of rows take to fill.
	rewriteEvery = 256
)

// journal keeps the file of --state. A nil one keeps nothing.
type journal struct {
	path, model string
	file        *os.File
	rows        int
	// pending is a row whose answer may not have gone out. If inFiller is false it is from an earlier run.
	pending  *live.Row
	inFiller bool
}

// journalRow is a live.Row, with null at gaps.
type journalRow struct {
	Values  []*float64 `json:"values"`
	Time    time.Time  `json:"time,omitzero"`
	Number  *float64   `json:"number,omitempty"`
	Changes []gsp.Edge `json:"changes,omitempty"`
}

func encodeRow(row live.Row) ([]byte, error) {
	r := journalRow{make([]*float64, len(row.Values)), row.Time, row.Number, row.Changes}
	for i, v := range row.Values {
		if !math.IsNaN(v) {
			r.Values[i] = &row.Values[i]
		}
	}
	text, err := json.Marshal(r)
	return fmt.Appendf(nil, "%08x %s\n", crc32.ChecksumIEEE(text), text), err
}

func decodeRow(line []byte) (*live.Row, error) {
	var r journalRow
	sum, text, _ := bytes.Cut(bytes.TrimSuffix(line, []byte("\n")), []byte(" "))
	if string(sum) != fmt.Sprintf("%08x", crc32.ChecksumIEEE(text)) || json.Unmarshal(text, &r) != nil {
		return nil, fmt.Errorf("%w: one of its rows is damaged", live.ErrState)
	}
	row := &live.Row{Values: slices.Repeat([]float64{math.NaN()}, len(r.Values)), Time: r.Time, Number: r.Number, Changes: r.Changes}
	for i, v := range r.Values {
		if v != nil {
			row.Values[i] = *v
		}
	}
	return row, nil
}

// resume returns the filler after the last row that was answered, or nil if there is no state yet.
func (j *journal) resume(ctx context.Context, model *pipeline.Fitted, o live.Options) (*live.Filler, error) {
	if j == nil {
		return nil, nil
	}
	if info, err := os.Stat(j.path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		return nil, nil
	} else if err == nil && !info.Mode().IsRegular() {
		return nil, misusef("--state must be a regular file, which %s is not", j.path)
	}
	content, err := os.ReadFile(j.path)
	if err != nil {
		return nil, err
	}
	filler, err := j.replay(ctx, content, model, o)
	if errors.Is(err, live.ErrState) || errors.Is(err, live.ErrRow) {
		err = fmt.Errorf("%s: %w; name another file to start from the model alone", j.path, err)
	}
	return filler, err
}

func (j *journal) replay(ctx context.Context, content []byte, model *pipeline.Fitted, o live.Options) (*live.Filler, error) {
	var version, size int
	var digest string
	header, rest, _ := bytes.Cut(content, []byte("\n"))
	switch _, err := fmt.Sscanf(string(header)+"\n", journalHeader, &version, &digest, &size); {
	case version > journalVersion:
		return nil, fmt.Errorf("%w: it has version %d, and this graft reads up to %d", live.ErrState, version, journalVersion)
	case err != nil || version < 1:
		return nil, fmt.Errorf("%w: stream did not write it", live.ErrState)
	case digest != j.model:
		return nil, fmt.Errorf("%w: it belongs to another model", live.ErrState)
	case size < 0 || size > len(rest):
		return nil, fmt.Errorf("%w: it is cut short", live.ErrState)
	}
	filler, err := live.Resume(ctx, model, bytes.NewReader(rest[:size]), o)
	for line := range bytes.Lines(rest[size:]) {
		switch {
		case err != nil || line[len(line)-1] != '\n': // a kill cut the last line short, before its row was answered
		case len(line) > 1:
			j.pending, err = decodeRow(line)
		case j.pending != nil:
			_, err = filler.Fill(ctx, *j.pending)
			j.pending = nil
		}
	}
	return filler, err
}

// rewrite starts the file anew from the filler, unless that has a row whose answer did not go out.
func (j *journal) rewrite(filler *live.Filler) error {
	if j == nil || j.inFiller {
		return nil
	}
	var state bytes.Buffer
	if err := errors.Join(filler.Save(&state), j.close()); err != nil {
		return err
	}
	err := dataset.WriteFile(j.path, func(w io.Writer) (err error) {
		var line []byte
		if j.pending != nil {
			line, err = encodeRow(*j.pending)
		}
		if err == nil {
			_, err = fmt.Fprintf(w, journalHeader+"%s%s", journalVersion, j.model, state.Len(), state.Bytes(), line)
		}
		return err
	})
	if err == nil {
		j.rows = 0
		j.file, err = os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return err
}

// settle decides on a row that an earlier run may have answered. If it comes again it is answered as then. If a later
// one comes, it was, and the filler takes it first.
func (j *journal) settle(ctx context.Context, filler *live.Filler, row live.Row) error {
	if j == nil || j.pending == nil {
		return nil
	}
	order, timed := compareTimes(row, *j.pending)
	sameValues := slices.EqualFunc(row.Values, j.pending.Values, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
	if timed && order <= 0 || !timed && sameValues {
		return nil
	}
	if _, err := filler.Fill(ctx, *j.pending); err != nil {
		return err
	}
	return j.answered(filler)
}

func (j *journal) add(row live.Row) error {
	if j == nil {
		return nil
	}
	j.pending, j.inFiller = &row, true
	line, err := encodeRow(row)
	if err != nil {
		return err
	}
	return j.append(line)
}

func (j *journal) answered(filler *live.Filler) error {
	if j == nil {
		return nil
	}
	if err := j.append([]byte("\n")); err != nil {
		return err
	}
	if j.pending, j.inFiller, j.rows = nil, false, j.rows+1; j.rows < rewriteEvery {
		return nil
	}
	return j.rewrite(filler)
}

func (j *journal) append(line []byte) error {
	if _, err := j.file.Write(line); err != nil {
		return fmt.Errorf("cannot write %s: %s", j.path, explainWrite(err))
	}
	return nil
}

func (j *journal) close() (err error) {
	if j != nil && j.file != nil {
		err, j.file = j.file.Close(), nil
	}
	return err
}
