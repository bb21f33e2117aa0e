package folder

import (
	"bufio"
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/graft-gsp/graft/dataset"
)

// Inventory knows where each row of some folders lies, so that the rows can be read in any order without being held.
type Inventory struct {
	// Rows counts the rows, Trials the trials that have all of theirs, and Failures the rows that hold an error.
	Rows, Trials, Failures int

	manifest *Manifest
	sources  []*trialsReader
	places   map[int][]place // by position, then by method
	measures []string
}

// place is a line of a source. The zero value stands for a row that is absent.
type place struct {
	offset         int64
	length, source int32
}

// Absent lists the methods that have no row in the trial at a position.
func (v *Inventory) Absent(position int) (methods []int) {
	places := v.places[position]
	for k := range v.manifest.Methods {
		if places == nil || places[k].length == 0 {
			methods = append(methods, k)
		}
	}
	return methods
}

// index finds the rows of folders whose studies are parts of m, but for those of the skipped methods. Of a row that
// several folders have, it takes the first.
func (m *Manifest) index(ctx context.Context, sources []Folder, skipped []string) (*Inventory, error) {
	v := &Inventory{manifest: m, places: make(map[int][]place), measures: m.measures()}
	for _, source := range sources {
		if err := v.scan(ctx, source, skipped); err != nil {
			return nil, err
		}
	}
	for position := range v.places {
		if len(v.Absent(position)) == 0 {
			v.Trials++
		}
	}
	return v, nil
}

func (v *Inventory) scan(ctx context.Context, source Folder, skipped []string) error {
	file, err := os.Open(filepath.Join(source.Dir, trialsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	r := newTrialsReader(file.Name(), source.Manifest, v.manifest)
	v.sources = append(v.sources, r)
	lines, at := bufio.NewReader(file), place{source: int32(len(v.sources) - 1)}
	for number := 1; ctx.Err() == nil; number++ {
		line, err := lines.ReadBytes('\n')
		switch {
		case errors.Is(err, io.EOF) && bytes.Count(line, []byte{'\r'}) > 1:
			return fmt.Errorf("%w: %s, line %d: its rows end in carriage returns alone; save it with line feeds", ErrCorrupt, r.path, number)
		case errors.Is(err, io.EOF):
			return nil // a line without its end was torn by a kill
		case err != nil:
			return err
		}
		at.offset, at.length = at.offset+int64(at.length), int32(len(line))
		switch {
		case number == 1:
			err = r.readHeader(line)
		case len(bytes.TrimSpace(line)) > 0:
			err = v.note(r, line, at, skipped)
		}
		// So may the last line be, by a power cut.
		if rest, _ := lines.Peek(1); err != nil && (len(rest) > 0 || number == 1 || errors.Is(err, errTwice)) {
			return fmt.Errorf("%w: %s, line %d: %w", ErrCorrupt, r.path, number, err)
		}
	}
	return ctx.Err()
}

var errTwice = errors.New("this row is there twice")

func (v *Inventory) note(r *trialsReader, line []byte, at place, skipped []string) error {
	position, row, err := r.readRow(line)
	if err != nil || slices.Contains(skipped, v.manifest.Methods[row.Method]) {
		return err
	}
	if v.places[position] == nil {
		v.places[position] = make([]place, len(v.manifest.Methods))
	}
	if earlier := v.places[position][row.Method]; earlier.length > 0 && earlier.source == at.source {
		return errTwice
	} else if earlier.length > 0 {
		return nil
	}
	v.places[position][row.Method], v.measures = at, withMeasures(v.measures, row)
	if v.Rows++; row.Failure != "" {
		v.Failures++
	}
	return nil
}

// each visits the trials in canonical order, with the rows that they have.
func (v *Inventory) each(ctx context.Context, visit func(Trial) error) (err error) {
	files := make([]*os.File, len(v.sources))
	for k, r := range v.sources {
		if files[k], err = os.Open(r.path); err != nil {
			return err
		}
		defer func() { _ = files[k].Close() }() // it was only read
	}
	var line []byte
	for _, position := range slices.Sorted(maps.Keys(v.places)) {
		t := Trial{Position: position}
		for _, at := range v.places[position] {
			if at.length == 0 {
				continue
			}
			line = slices.Grow(line[:0], int(at.length))[:at.length]
			_, errRead := files[at.source].ReadAt(line, at.offset)
			again, row, errRow := v.sources[at.source].readRow(line)
			if errors.Join(errRead, errRow) != nil || again != position {
				return fmt.Errorf("%w: %s changed while it was read", ErrBusy, files[at.source].Name())
			}
			t.Rows = append(t.Rows, row)
		}
		if err := errors.Join(ctx.Err(), visit(t)); err != nil {
			return err
		}
	}
	return nil
}

// trialsReader understands the lines of one trials.csv, of any format. A row is always one line.
type trialsReader struct {
	path string
	// own describes the file, and its rows get their positions in whole.
	own, whole *Manifest
	// scenarios and methods have, by a name's cell, its index in own and in whole.
	scenarios, methods map[string][2]int
	header             []string

	line    bytes.Reader
	records *csv.Reader
}

func newTrialsReader(path string, own, whole *Manifest) *trialsReader {
	indices := func(own, whole []string) map[string][2]int {
		found := make(map[string][2]int, len(own))
		for k, name := range own {
			if k >= len(whole) || whole[k] != name {
				found[dataset.EscapeCell(name)] = [2]int{k, slices.Index(whole, name)}
			} else {
				found[dataset.EscapeCell(name)] = [2]int{k, k}
			}
		}
		return found
	}
	r := &trialsReader{
		path: path, own: own, whole: whole, scenarios: indices(own.scenarioNames(), whole.scenarioNames()), methods: indices(own.Methods, whole.Methods),
	}
	r.records = csv.NewReader(&r.line)
	r.records.ReuseRecord = true
	return r
}

func (r *trialsReader) split(line []byte) ([]string, error) {
	if zeros := bytes.Count(line, []byte{0}); zeros > 0 {
		return nil, fmt.Errorf("it has %d zero bytes, as a power cut can leave; delete the line to run its row again", zeros)
	}
	r.line.Reset(line)
	record, err := r.records.Read()
	if fault, ok := errors.AsType[*csv.ParseError](err); ok {
		err = fault.Err // its line is not the file's
	}
	return record, err
}

func (r *trialsReader) readHeader(line []byte) error {
	const byteOrderMark = "\ufeff" // which a spreadsheet adds
	record, err := r.split(bytes.TrimPrefix(line, []byte(byteOrderMark)))
	r.header = slices.Clone(record)
	known := min(len(record), len(fixedColumns))
	if err != nil || !slices.Equal(record[:known], fixedColumns[:known]) ||
		(len(record) != format1Columns && len(record) != len(fixedColumns) && !slices.Contains(record, buildColumn)) {
		return errors.New("it is not the header of a study's trials, which starts with scenario,trial,method,mse")
	}
	return nil
}

func (r *trialsReader) readRow(line []byte) (position int, row Row, err error) {
	record, err := r.split(line)
	if err != nil {
		return 0, row, err
	}
	scenario, knownScenario := r.scenarios[record[0]]
	method, knownMethod := r.methods[record[2]]
	number, err := strconv.Atoi(record[1])
	if !knownScenario || !knownMethod || err != nil || number < 0 || number >= r.own.Trials || !r.own.owns(scenario[0], number) {
		return 0, row, fmt.Errorf("trial %.20q of %.80q by %.80q does not belong here", record[1], record[0], record[2])
	}
	row, err = parseRow(r.header, record)
	row.Method = method[1]
	return scenario[1]*r.whole.Trials + number, row, err
}
