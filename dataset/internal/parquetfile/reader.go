// Package parquetfile reads a Parquet file as rows of text, in the form that pandas would write as CSV, and
// writes tables to one.
package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Reader streams the rows of a file.
type Reader struct {
	// Fields describes the columns, with those of a stored index first.
	Fields []Field
	Rows   int

	in      *input.File
	columns []*column
	read    int
	cells   []string
}

const batchCells = 1 << 14

// column holds a batch of a column's cells.
type column struct {
	// fill appends up to that many cells, and at least one.
	fill func(cells []string, most int) ([]string, error)
	// restart returns a fill that starts at the first row. It is nil for a range.
	restart func() func([]string, int) ([]string, error)
	batch   []string
	next    int
}

// Open reads the whole file, which may be a pipe, and checks it against the limits.
func Open(in *input.File) (r *Reader, err error) {
	defer in.Guard(&err)
	whole, err := io.ReadAll(in)
	if err != nil {
		return nil, in.Broken(err)
	}
	if err := check(in, whole); err != nil {
		return nil, in.Broken(err)
	}
	file, err := parquet.OpenFile(bytes.NewReader(whole), int64(len(whole)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(512))
	if err != nil {
		return nil, in.Broken(err)
	}
	r = &Reader{in: in, Rows: int(file.NumRows())}
	encoded, _ := file.Lookup(arrowKey)
	arrow := arrowFields(encoded)
	encoded, _ = file.Lookup(pandasKey)
	index, levels := pandasIndex(encoded)
	var nested []string
	for _, c := range file.Root().Columns() {
		if !c.Leaf() || c.Repeated() {
			nested = append(nested, c.Name())
			continue
		}
		field := fieldOf(c, arrow[c.Name()])
		field.Levels = levels
		write, err := field.formatter(c.Type())
		// A duration names the rows if it is the index or, without one, the first column or named so. Otherwise it was measured.
		if isIndex := slices.ContainsFunc(index, func(l indexLevel) bool { return l.Column == c.Name() }); field.Kind == Duration && !isIndex && !namesRows(c, index) {
			in.Note(0, "the durations in column %s were read as seconds", lex.Quote(c.Name()))
			write = func(v parquet.Value) string {
				return realNumber(float64(v.Int64())/float64(time.Second/field.Unit), 64)
			}
		}
		if err != nil {
			in.Warn(0, "the times in column %s are given in UTC: %v", lex.Quote(c.Name()), err)
		}
		restart := func() func([]string, int) ([]string, error) { return pageCells(c.Pages(), write) }
		r.Fields, r.columns = append(r.Fields, field), append(r.columns, &column{fill: restart(), restart: restart})
	}
	if len(r.columns) == 0 || r.Rows == 0 {
		return nil, in.Fail(input.ErrFormat, 0, "the table has no rows, or no column of plain values")
	} else if nested != nil {
		in.Warn(0, "%s of lists or records, left out: %s", lex.Count(len(nested), "column"), lex.Few(nested))
	}
	r.restoreIndex(index)
	r.cells = make([]string, len(r.columns))
	return r, nil
}

func namesRows(c *parquet.Column, index []indexLevel) bool {
	isNamed := lex.TimeNames.Has(c.Name()) || lex.CounterNames.Has(c.Name()) || lex.ElapsedNames.Mentions(c.Name())
	return (isNamed || c.Index() == 0) && !slices.ContainsFunc(index, func(l indexLevel) bool { return l.Column != "" })
}

// restoreIndex moves the columns of an index to the front, and makes one for a range that says more than 0, 1, 2.
func (r *Reader) restoreIndex(levels []indexLevel) {
	for _, level := range slices.Backward(levels) {
		field, c := Field{Name: level.Name, Kind: Integer}, &column{fill: level.rangeCells()}
		if level.Column != "" {
			i := slices.IndexFunc(r.Fields, func(f Field) bool { return f.Name == level.Column })
			if i < 0 {
				continue
			}
			field, c = r.Fields[i], r.columns[i]
			r.Fields, r.columns = slices.Delete(r.Fields, i, i+1), slices.Delete(r.columns, i, i+1)
			if unnamedIndex.MatchString(field.Name) {
				field.Name = ""
			}
		} else if level.Name == "" && level.Start == 0 && level.Step == 1 || (level.Stop-level.Start)/level.Step != int64(r.Rows) {
			continue
		}
		field.Index = true
		r.Fields, r.columns = slices.Insert(r.Fields, 0, field), slices.Insert(r.columns, 0, c)
	}
}

func (l indexLevel) rangeCells() func([]string, int) ([]string, error) {
	next := l.Start
	return func(cells []string, _ int) ([]string, error) {
		next += l.Step
		return append(cells, strconv.FormatInt(next-l.Step, 10)), nil
	}
}

// pageCells decodes one page at a time.
func pageCells(pages parquet.Pages, write func(parquet.Value) string) func([]string, int) ([]string, error) {
	var page parquet.Page
	var values parquet.ValueReader
	var buffer []parquet.Value
	return func(cells []string, most int) (_ []string, err error) {
		if buffer == nil {
			buffer = make([]parquet.Value, most)
		}
		for len(cells) == 0 {
			if page == nil {
				if page, err = pages.ReadPage(); err != nil {
					return nil, fmt.Errorf("a column ends early: %s", err.Error())
				}
				values = page.Values()
			}
			n, err := values.ReadValues(buffer)
			for _, v := range buffer[:n] {
				if v.IsNull() {
					cells = append(cells, "")
				} else {
					cells = append(cells, write(v))
				}
			}
			switch {
			case errors.Is(err, io.EOF):
				parquet.Release(page)
				page = nil
			case err != nil:
				return nil, err
			case n == 0:
				return nil, io.ErrNoProgress
			}
		}
		return cells, nil
	}
}

// Cells passes over those columns apart from Next. It ends early at a fault, which Next will report.
func (r *Reader) Cells(columns []int) iter.Seq[string] {
	return func(yield func(string) bool) {
		var err error
		defer r.in.Guard(&err)
		for _, c := range columns {
			if r.columns[c].restart == nil {
				continue
			}
			fill := r.columns[c].restart()
			var batch []string
			for read := 0; read < r.Rows && err == nil && r.in.Stopped() == nil; read += len(batch) {
				batch, err = fill(batch[:0], batchCells)
				if !lex.All(batch, yield) {
					return
				}
			}
		}
	}
}

// Next returns a row's cells, which are valid until the next call, or io.EOF.
func (r *Reader) Next() (cells []string, err error) {
	defer r.in.Guard(&err)
	if r.read == r.Rows {
		return nil, io.EOF
	}
	for k, c := range r.columns {
		if c.next == len(c.batch) {
			if c.batch, err = c.fill(c.batch[:0], max(8, batchCells/len(r.columns))); err != nil || r.in.Stopped() != nil {
				return nil, r.in.Broken(err)
			}
			c.next = 0
		}
		r.cells[k] = c.batch[c.next]
		c.next++
	}
	r.read++
	return r.cells, nil
}
