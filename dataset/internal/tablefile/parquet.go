package tablefile

import (
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/parquetfile"
)

// openParquet starts on a table whose header is known. Its lines are its rows, from 1.
func openParquet(in *input.File) (*Table, error) {
	file, err := parquetfile.Open(in)
	if err != nil {
		return nil, err
	}
	in.Options.Decimal = "point"
	t := &Table{File: in, Fields: file.Fields, parquet: file}
	line := 0
	t.Source = func() (Row, error) {
		cells, err := file.Next()
		line++
		r := Row{Cells: cells, Line: line, Size: 8 * len(cells)}
		if err == nil && r.Used() == 0 {
			cells[0] = "NaN" // A row of nulls is a snapshot, where an empty line is none.
		}
		return r, err
	}
	for _, f := range file.Fields {
		t.Header = append(t.Header, f.Name)
	}
	if err := t.fillSample(); err != nil {
		return nil, err
	}
	t.top = t.Head
	t.Classify(t.Head, len(t.Header))
	return t, nil
}

// IsIndex reports whether the file says that a column names the rows.
func (t *Table) IsIndex(column int) bool { return t.Fields != nil && t.Fields[column].Index }
