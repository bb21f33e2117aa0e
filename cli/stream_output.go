package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/graft-gsp/graft/pipeline/live"
	"github.com/graft-gsp/graft/pipeline/method"
)

// streamCounts is what --summary-out writes.
type streamCounts struct {
	Rows      int `json:"rows"`
	Nodes     int `json:"nodes"`
	Missing   int `json:"missing"`
	Filled    int `json:"filled"`
	LeftEmpty int `json:"left_empty"`
	Faulty    int `json:"faulty"`
	Skipped   int `json:"skipped"`
}

// cell is a number, which is NaN for an empty one, or else a word.
type cell struct {
	number float64
	word   string
}

// The outputs, as places in what cellsOf returns.
const (
	valuesOutput = iota
	stdOutput
	flagsOutput
	streamOutputs
)

// cellsOf counts an answer, and returns each output's cells for it.
func (s *streamer) cellsOf(row *streamRow, a live.Answer) (cells [streamOutputs][]cell) {
	s.counts.Rows++
	for i, value := range a.Values {
		std, flag := a.Std[i], "observed"
		switch {
		case a.Faults[i] != method.Sound:
			flag, s.counts.Faulty = a.Faults[i].String(), s.counts.Faulty+1
		case !math.IsNaN(row.Values[i]):
		case s.flags.maxGap != nil && a.Ages[i] > *s.flags.maxGap:
			value, std, flag, s.counts.LeftEmpty = math.NaN(), math.NaN(), "missing", s.counts.LeftEmpty+1
		default:
			flag, s.counts.Filled = "filled", s.counts.Filled+1
		}
		for k, c := range [streamOutputs]cell{{number: value}, {number: std}, {word: flag}} {
			cells[k] = append(cells[k], c)
		}
	}
	return cells
}

// streamOutput gets each row in one write.
type streamOutput struct {
	io.Writer
	kind int
	// file is nil for standard output.
	file   *os.File
	headed bool
	buffer []byte
}

// openOutputs starts files anew, unless the stream is resumed. The values come last, so that whoever has them finds the rest.
func (s *streamer) openOutputs(resumed bool) error {
	paths := [streamOutputs]string{s.flags.out, s.flags.stdOut, s.flags.flagsOut}
	for kind := flagsOutput; kind >= valuesOutput; kind-- {
		o := &streamOutput{Writer: s.Out, kind: kind}
		if paths[kind] == "" {
			continue
		}
		if paths[kind] != standardStream {
			mode := os.O_WRONLY | os.O_CREATE | os.O_TRUNC
			if resumed {
				mode = os.O_WRONLY | os.O_CREATE | os.O_APPEND
			}
			file, err := os.OpenFile(paths[kind], mode, 0o666)
			if err != nil {
				return err
			}
			info, err := file.Stat()
			o.Writer, o.file, o.headed = file, file, err == nil && info.Mode().IsRegular() && info.Size() > 0
		}
		s.outputs = append(s.outputs, o)
	}
	return nil
}

func (o *streamOutput) write(form rowReader, row *streamRow, cells [streamOutputs][]cell) error {
	if o.buffer = o.buffer[:0]; !o.headed {
		o.buffer, o.headed = form.appendHeader(o.buffer), true
	}
	o.buffer = form.appendRow(o.buffer, row, cells[o.kind])
	_, err := o.Write(o.buffer)
	if err != nil && o.file != nil {
		return fmt.Errorf("cannot write %s: %s", o.file.Name(), explainWrite(err))
	}
	return err
}

func (o *streamOutput) close() error {
	if o.file == nil {
		return nil
	}
	return o.file.Close()
}

// finish follows the last row. A stream that was interrupted leaves its state file as it is.
func (s *streamer) finish(ctx context.Context, ended bool) error {
	c := s.counts
	c.Nodes, c.Missing = len(s.nodes), c.Filled+c.LeftEmpty
	s.infof("answered %s and skipped %d; filled %s", plural(c.Rows, "row"), c.Skipped, plural(c.Filled, "value"))
	if ended {
		if err := s.journal.rewrite(s.filler); err != nil {
			return err
		}
	}
	if s.flags.summaryOut == "" {
		return nil
	}
	return s.write(ctx, s.flags.summaryOut, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(c)
	})
}
