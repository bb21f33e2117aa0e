package dataset

import (
	"io"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/parquetfile"
)

// writeParquet gives labels that came from Parquet their old types, and keeps their place in an index.
func writeParquet(w io.Writer, t *stack) error {
	s, kind := t.first, parquetfile.Real
	if s.words != nil {
		kind = parquetfile.Text
	}
	columns := parquetfile.Values(s.Nodes, kind, s.stored)
	at := -1
	for k, l := range s.Labels {
		at = max(at+1, min(l.Position, len(s.Nodes))+k)
		columns = slices.Insert(columns, at, parquetfile.Labels(l.Header, l.Cells, s.stored))
	}
	if t.Column != "" {
		columns = slices.Insert(columns, 0, parquetfile.Labels(t.Column, []string{"1"}, nil))
	}
	return parquetfile.Write(w, t.height(), columns, t.visit)
}
