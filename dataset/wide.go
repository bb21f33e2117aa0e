package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// rowStore collects a matrix of unknown height without the copies of a growing slice.
type rowStore struct {
	width, rows int
	// expected is the likely number of rows. If it suffices, nothing is ever copied.
	expected int
	blocks   [][]float64
}

// expectedRows is the likely height of the table, within the limit.
func (t *signalTable) expectedRows(width int) int {
	return max(1, min(t.ExpectedRows(), t.Options.Limits.Cells/width))
}

// checkHeight refuses a large table with more cells than the limit, before it is parsed.
func (t *signalTable) checkHeight(width int) error {
	if most := t.Options.Limits.Cells / width; t.IsTallerThan(most) {
		return t.Fail(ErrLimit, 0, "over %d rows of %s are more than the limit of %d cells", most, lex.Count(width, "value"), t.Options.Limits.Cells)
	}
	return nil
}

// add returns a new row to fill.
func (s *rowStore) add() []float64 {
	last := len(s.blocks) - 1
	if last < 0 {
		s.blocks, last = append(s.blocks, make([]float64, 0, s.expected*s.width)), 0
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

// signalNumbers reads values with the user's spellings of a missing one. Sentinels that are numbers are blanked later.
func (t *signalTable) signalNumbers(columns []int) *tablefile.Numbers {
	n := t.Numbers(columns)
	for _, spelling := range t.Options.Missing {
		if _, plain := lex.PlainNumber(spelling, n.Mark); !plain || !n.Settled {
			n.Missing = append(n.Missing, lex.Trim(spelling))
		}
	}
	return n
}

// readMarked reads a cell that is no plain number: one with the mark of a footnote. It explains any other.
func (t *signalTable) readMarked(n *tablefile.Numbers, r tablefile.Row, column int) (float64, error) {
	cell := t.Bare(r, column)
	if bare := strings.TrimRight(cell, "*#†"); bare != cell && lex.IsNumber(bare) {
		if value, ok := n.Read(bare, r.Line); ok {
			if t.First("marked") {
				t.Warn(r.Line, "values with a mark, such as %s, were read without it", lex.Quote(cell))
			}
			return value, nil
		}
	}
	e := n.Refuse(cell, r.Line, t.Name(column))
	if _, unit := lex.SplitUnit(cell); unit != "" {
		e.Message += fmt.Sprintf("; a unit is dropped only if all of a column's cells have the same one, which %s is not", lex.Quote(unit))
	} else if !lex.IsNumber(cell) {
		return 0, input.SetMissing.Settles(e, lex.Quote(cell)+" if it marks a missing value")
	}
	return 0, e
}

// noteFlags says that flags were not applied, since every source has its own codes.
func (t *signalTable) noteFlags(columns []int) {
	if columns = slices.DeleteFunc(columns, func(c int) bool { return slices.Contains(t.selected, c) }); len(columns) > 0 {
		t.Note(t.HeaderLine, "%s taken for quality flags, which were not applied: %s", lex.Count(len(columns), "column"), lex.Few(t.Names(columns)))
	}
}

// readGrid reads the values of some columns into a matrix, and passes each row on for its labels.
func (t *signalTable) readGrid(columns []int, label func(tablefile.Row) error) (*mat.Dense, error) {
	t.MayHaveTotals = true
	n, store := t.signalNumbers(columns), &rowStore{width: len(columns), expected: t.expectedRows(len(columns))}
	err := t.Each(func(r tablefile.Row) error {
		if (store.rows+1)*len(columns) > t.Options.Limits.Cells {
			return t.CheckSize(r.Line, store.rows+1, len(columns))
		}
		values := store.add()
		for j, c := range columns {
			var ok bool
			if values[j], ok = n.Read(t.Bare(r, c), r.Line); !ok {
				var err error
				if values[j], err = t.readMarked(n, r, c); err != nil {
					return err
				}
			}
		}
		return label(r)
	})
	if err != nil {
		return nil, err
	}
	t.NoteUnits(columns)
	return store.matrix(), n.Finish()
}

func (t *signalTable) readWide(times []int) (*signalFile, error) {
	s := &signalFile{anonymous: t.Header == nil}
	var valueColumns, labelColumns, unnamed []int
	flags := t.flagColumns(times)
	for c := range t.Kinds {
		_, isFlag := slices.BinarySearch(flags, c)
		switch {
		case isFlag || t.IsIndex(c) || slices.Contains(times, c) || slices.Contains(t.selected, c) && !t.isClaimed(c) || t.isLabelColumn(c, len(times) > 0):
			labelColumns = append(labelColumns, c)
			s.Labels = append(s.Labels, LabelColumn{Header: "time", Position: len(valueColumns)})
			if t.Header != nil {
				s.Labels[len(s.Labels)-1].Header = strings.Clone(t.Header[c])
			}
		case t.Header != nil && lex.Trim(t.Header[c]) == "":
			unnamed = append(unnamed, c)
		default:
			valueColumns = append(valueColumns, c)
		}
	}
	if len(valueColumns) == 0 {
		return nil, t.SuggestDelimiter(t.Fail(ErrFormat, t.Head[0].Line, "no column holds numbers; the first row of data starts with %s", lex.List(t.Head[0].Cells[:min(4, len(t.Head[0].Cells))])))
	}
	t.noteFlags(flags)
	var err error
	if s.Nodes, err = t.columnIDs(valueColumns); err != nil {
		return nil, err
	}
	if err := t.checkHeight(len(valueColumns)); err != nil {
		return nil, err
	}
	for k := range s.Labels {
		s.Labels[k].Cells = make([]string, 0, t.expectedRows(len(valueColumns)))
	}
	s.Values, err = t.readGrid(valueColumns, func(r tablefile.Row) error {
		for k, c := range labelColumns {
			s.Labels[k].Cells = append(s.Labels[k].Cells, strings.Clone(lex.UnescapeCell(r.Cells[c])))
		}
		for _, c := range unnamed {
			if !lex.IsMissing(r.Cells[c]) {
				return t.Fail(ErrFormat, r.Line, "column %d holds %s but has no name in the header", c+1, lex.Quote(r.Cells[c]))
			}
		}
		return nil
	})
	if err == nil && t.GapLine > 0 && len(labelColumns) == 0 {
		t.Warn(t.GapLine, "an empty row above this one was skipped; for a snapshot with no values, write NaN in its cells")
	}
	return s, err
}

func (t *signalTable) columnIDs(columns []int) ([]string, error) {
	if err := t.CheckSize(t.HeaderLine, 1, len(columns)); err != nil {
		return nil, err
	}
	if t.Header == nil {
		return lex.NumberedIDs(len(columns), 0), nil
	}
	nodes := &input.Roster{File: t.File, IDs: make([]string, 0, len(columns)), Index: make(map[string]int, len(columns))}
	for _, c := range columns {
		if err := nodes.AddNew(t.Header[c], t.HeaderLine); err != nil {
			return nil, err
		}
	}
	return nodes.IDs, nil
}

// isLabelColumn recognises a column that is no node although its name does not say so: one of text, the
// numbers of the rows, or a first one that counts up and that the graph does not know.
func (t *signalTable) isLabelColumn(c int, hasTime bool) bool {
	if (hasTime || c > 0 || lex.RecordNames.Has(t.name(c)) || t.name(c) == "#") && t.isRecordNumber(c) {
		t.Note(t.HeaderLine, "column %s counts the rows, and was kept as a label rather than read as a node", lex.Quote(t.Name(c)))
		return true
	}
	if t.Kinds[c] != tablefile.Textual && (c > 0 || hasTime || t.Options.TimeColumn != "") || t.Header != nil && t.isNode(t.Header[c]) {
		return false
	}
	cells := t.Sampled(c)
	if t.Kinds[c] == tablefile.Textual {
		// Words among numbers, and numbers with changing units, are faults to report.
		if slices.ContainsFunc(cells, lex.IsNumber) || (c > 0 || hasTime) && lex.All(cells, lex.HasUnit) {
			return false
		}
		if c > 0 || hasTime {
			t.Warn(t.HeaderLine, "column %s holds text, and was kept as a label rather than read as a node", lex.Quote(t.Name(c)))
		}
		return true
	}
	values := lex.ParseAll(cells, lex.AnyNumber)
	if t.Width() < 2 || len(values) < 2 || !slices.IsSorted(values) || lex.Distinct(cells) < len(cells) {
		return false
	}
	even := timelabel.IsEven(values) && len(values) > 2
	if t.graph != nil && (t.Header == nil && t.Width() == t.graph.Len()+1 || t.Header != nil && t.mostlyNodes(t.Header[1:]) && (even || lex.NodeNames.Has(t.Header[0]))) {
		t.Warn(t.HeaderLine, "column %s counts up and is not in the graph, so it was read as the time; if it is a node, use --%s none", lex.Quote(t.Name(0)), input.SetTimeColumn.Flag)
		return true
	}
	if even && values[0] == math.Trunc(values[0]) {
		t.Warn(t.HeaderLine, "column %s counts up but was read as a node; if it is the time, use --%s 1", lex.Quote(t.Name(0)), input.SetTimeColumn.Flag)
	}
	return false
}

// readTransposed reads a table with a node a row.
func (t *signalTable) readTransposed() (*signalFile, error) {
	s := &signalFile{anonymous: t.Header == nil && t.Kinds[0] != tablefile.Textual}
	columns := lex.Series(t.Width())
	if !s.anonymous {
		columns = columns[1:]
	}
	if len(columns) == 0 {
		return nil, t.Fail(ErrFormat, t.Head[0].Line, "there are no values beside the node IDs")
	}
	if t.Options.Layout == "" {
		t.Note(0, "each row was read as a node; if it is a snapshot, use --%s wide", input.SetLayout.Flag)
	}
	if t.IsTallerThan(t.Options.Limits.Nodes) {
		return nil, t.TooManyNodes(0)
	} else if err := t.checkHeight(len(columns)); err != nil {
		return nil, err
	}
	nodes := input.NewRoster(t.File)
	values, err := t.readGrid(columns, func(r tablefile.Row) error {
		if s.anonymous {
			return nodes.AddNew(strconv.Itoa(len(nodes.IDs)), r.Line)
		}
		return nodes.AddNew(lex.UnescapeCell(r.Cells[0]), r.Line)
	})
	if err != nil {
		return nil, err
	}
	s.Nodes, s.Values = nodes.IDs, mat.DenseCopyOf(values.T())
	if t.Header != nil {
		s.Labels = []LabelColumn{{Header: "time", Cells: t.Header[1:]}}
	}
	return s, nil
}
