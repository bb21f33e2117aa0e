package dataset

import (
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/internal/memory"
)

// rowStore collects a matrix of unknown height without the copies of a growing slice.
type rowStore struct {
	width, rows int
	// expected is the likely number of rows. If it suffices, nothing is ever copied.
	expected int
	blocks   [][]float64
}

// add returns a new row to fill.
func (s *rowStore) add() []float64 {
	last := len(s.blocks) - 1
	if last < 0 {
		s.blocks, last = append(s.blocks, memory.Make[float64](s.expected * s.width)[:0]), 0
	} else if len(s.blocks[last]) == cap(s.blocks[last]) {
		s.blocks, last = append(s.blocks, make([]float64, 0, (1+s.rows/8)*s.width)), last+1
	}
	s.rows++
	start := len(s.blocks[last])
	s.blocks[last] = s.blocks[last][:start+s.width]
	return s.blocks[last][start:]
}

func (s *rowStore) matrix() *mat.Dense {
	if len(s.blocks) == 1 {
		return mat.NewDense(s.rows, s.width, s.blocks[0])
	}
	return mat.NewDense(s.rows, s.width, slices.Concat(s.blocks...))
}

// collectGrid reads a table in which each record is a row of the result, and passes each on for its labels.
func (t *decoder) collectGrid(label func(*Record) error) (*mat.Dense, error) {
	width := len(t.values)
	if err := t.checkHeight(width); err != nil {
		return nil, err
	}
	t.MayHaveTotals = true
	store := &rowStore{width: width, expected: t.expectedRows(width)}
	if err := t.CheckSize(0, store.expected, width); err != nil {
		return nil, err
	}
	err := t.each(func(r *Record) error {
		// The memory is asked about each time that the rows have doubled.
		if (store.rows+1)*width > t.Options.Limits.Cells || store.rows&(store.rows-1) == 0 {
			if err := t.CheckSize(r.Line, store.rows+1, width); err != nil {
				return err
			}
		}
		copy(store.add(), r.Values)
		return label(r)
	})
	if err != nil {
		return nil, err
	}
	return store.matrix(), nil
}

// collectWide reads a table with a snapshot a row.
func (t *decoder) collectWide() (s *signalFile, err error) {
	s = &signalFile{anonymous: t.Header == nil}
	if s.Nodes, err = t.columnIDs(); err != nil {
		return nil, err
	}
	columns := t.schema.With(RoleTime, RoleLabel, RoleFlag)
	s.labels = t.labelColumns(columns)
	for k, c := range columns {
		s.labels[k].Position, _ = slices.BinarySearch(t.values, c)
		s.labels[k].Cells = make([]string, 0, t.expectedRows(len(t.values)))
	}
	s.Values, err = t.collectGrid(func(r *Record) error {
		appendLabels(s.labels, columns, r)
		return nil
	})
	if err == nil && t.GapLine > 0 && len(columns) == 0 {
		t.Warn(t.GapLine, "an empty row above this one was skipped; for a snapshot with no values, write NaN in its cells")
	}
	return s, err
}

func (t *decoder) columnIDs() ([]string, error) {
	if err := t.CheckSize(t.HeaderLine, 1, len(t.values)); err != nil {
		return nil, err
	}
	if t.Header == nil {
		return lex.NumberedIDs(len(t.values), 0), nil
	}
	nodes := input.NewRoster(t.File)
	nodes.Grow(len(t.values))
	for _, c := range t.values {
		if err := nodes.AddNew(t.Header[c], t.HeaderLine); err != nil {
			return nil, err
		}
	}
	return nodes.IDs, nil
}

// collectTransposed reads a table with a node a row.
func (t *decoder) collectTransposed() (*signalFile, error) {
	s := &signalFile{anonymous: t.keys == nil}
	if t.IsTallerThan(t.Options.Limits.Nodes) {
		return nil, t.TooManyNodes(0)
	}
	nodes := input.NewRoster(t.File)
	values, err := t.collectGrid(func(r *Record) error {
		if s.anonymous {
			r.Node = strconv.Itoa(len(nodes.IDs))
		}
		return nodes.AddNew(r.Node, r.Line)
	})
	if err != nil {
		return nil, err
	}
	s.Nodes, s.Values = nodes.IDs, mat.DenseCopyOf(values.T())
	if t.Header != nil {
		s.labels = []timelabel.Column{{Header: "time", Cells: t.Names(t.values), Time: true}}
	}
	return s, nil
}
