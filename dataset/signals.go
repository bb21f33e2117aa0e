package dataset

import (
	"context"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/parquetfile"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
)

// Signals is a table of snapshots.
type Signals struct {
	// Nodes names the columns of Values. A file without IDs gets 0, 1, 2 and so on.
	Nodes []string
	// Values has a row for each snapshot, with NaN where a value is missing.
	Values *mat.Dense
	// Labels are the columns that are not nodes, such as the time. There may be none.
	Labels []LabelColumn
	// Unordered says that the labels show rows that are out of time order, repeated or unevenly spaced.
	Unordered bool
	Notes     []Note
	// Schema is how the file was read. It is nil for an array.
	Schema *Schema

	// stored describes the columns of the Parquet file that the signals came from, if they did.
	stored []parquetfile.Field
	// words, if set, are written in place of the values, which number them.
	words []string
}

// LabelColumn is a column that names the rows, as it was written.
type LabelColumn struct {
	Header string
	Cells  []string
	// Position is the number of nodes' columns to its left.
	Position int
}

// Numbered returns signals with a time column that counts from 0.
func Numbered(nodes []string, values *mat.Dense) *Signals {
	return &Signals{Nodes: nodes, Values: values, Labels: []LabelColumn{{Header: "time", Cells: lex.NumberedIDs(values.RawMatrix().Rows, 0)}}}
}

// ReadSignals reads snapshots from delimited text, a workbook, Parquet or a NumPy array. The path "-" is standard
// input. The rows of a wide table keep their order; those of a long table are sorted by time. One of several
// variables stays long, as Case.Restore gives it.
func ReadSignals(ctx context.Context, path string, o Options) (*Signals, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, err
	}
	s, err := readSignals(ctx, path, nil, o)
	if err != nil {
		return nil, err
	}
	for _, f := range s.findings() {
		if s.isLong && !s.timeline.Unordered {
			s.Note(0, "%s; %s", f.What, f.Done)
		} else if f.Uneven {
			s.Unordered = true
			s.Warn(0, "%s", f.What)
		}
	}
	if what, total := s.absence(); total > 0 && s.timeline.Regular {
		s.Unordered = true
		s.Warn(0, "%s", what)
	}
	s.Unordered = s.Unordered || s.snapshots != nil && !s.timeline.Regular
	s.Signals.Notes = s.Journal.Notes
	if s.long != nil {
		return s.long.lengthen(&s.Signals, s.variables), nil
	}
	return &s.Signals, nil
}

// signalFile is signals with what is needed to match them with a graph.
type signalFile struct {
	Signals
	*input.Journal
	// anonymous says that the file has no IDs of its own.
	anonymous bool
	isLong    bool

	// variables is nil for a table of one. Otherwise Values has a block of columns for each, and long says how to write them.
	variables []string
	long      *longShape

	// times has a label for each row, made from the labels. It may be nil.
	times  []string
	labels []timelabel.Column
	// timeline was made from the labelled columns. Snapshots has each row's place in it, or is nil.
	timeline  *timelabel.Timeline
	labelled  []timelabel.Column
	snapshots []int
}

// readSignals takes the graph, which may be nil, as a hint at which cells are IDs. With an error it may return the schema alone.
func readSignals(ctx context.Context, path string, g *gsp.Graph, o Options) (*signalFile, error) {
	o, err := input.Pinned(o)
	if err != nil {
		return nil, err
	}
	in, err := input.Open(ctx, path, o)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	var s *signalFile
	if in.IsArray() {
		s, err = arraySignals(in)
	} else {
		s, err = tableSignals(in, g)
	}
	if err != nil {
		return s, err
	}
	s.Journal = &input.Journal{Path: path, Notes: in.Notes}
	s.screen(o.Missing)
	s.readTimes(in.Options)
	return s, nil
}

func tableSignals(in *input.File, g *gsp.Graph) (s *signalFile, err error) {
	t, err := openTable(in, g)
	if t == nil {
		return nil, err
	} else if err == nil {
		s, err = t.collect(g)
	}
	if err != nil {
		s = &signalFile{}
	}
	s.Schema, s.stored = t.schema, t.Fields
	return s, err
}

func arraySignals(in *input.File) (*signalFile, error) {
	if in.Options.Schema != nil {
		return nil, in.Fail(ErrMismatch, 0, "an array has no schema")
	}
	values, err := input.ReadArray(in)
	if err != nil {
		return nil, err
	}
	switch in.Options.Layout {
	case schema.Long, schema.DayARow:
		return nil, in.Fail(ErrFormat, 0, "an array cannot be read as a long table; save it as CSV")
	case schema.Transposed:
		values = mat.DenseCopyOf(values.T())
	}
	rows, columns := values.Dims()
	if err := in.CheckSize(0, rows, columns); err != nil {
		return nil, err
	}
	for i, v := range values.RawMatrix().Data {
		if math.IsInf(v, 0) && !slices.ContainsFunc(in.Options.Missing, func(s string) bool { m, _ := strconv.ParseFloat(s, 64); return m == v }) {
			return nil, input.SetMissing.Settles(in.Fail(ErrFormat, 0, "the value at [%d, %d] is not finite", i/columns, i%columns), "inf if that marks a missing value")
		} else if math.IsInf(v, 0) {
			values.RawMatrix().Data[i] = math.NaN()
		}
	}
	return &signalFile{Signals: Signals{Nodes: lex.NumberedIDs(columns, 0), Values: values}, anonymous: true}, nil
}
