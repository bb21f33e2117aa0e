package dataset

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/parquetfile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// cellWriter writes delimited text. The first error sticks, and flush returns it.
type cellWriter struct {
	*bufio.Writer
	delimiter byte
	midRow    bool
	// numbers wait to be spelt in parts, side by side.
	numbers []float64
	parts   [8][]byte
}

func newCellWriter(w io.Writer, delimiter byte) *cellWriter {
	return &cellWriter{Writer: bufio.NewWriterSize(w, input.BufferSize), delimiter: delimiter}
}

// text quotes whatever a reader could take for a delimiter, padding or a comment.
func (w *cellWriter) text(s string) {
	s = lex.EscapeCell(s)
	if strings.ContainsAny(s, ",;|\t\"\r\n") || lex.Trim(s) != s || lex.CommentMark(s) != "" || strings.Contains(s, " ") && !timelabel.IsTime(s) {
		s = `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	w.writeNumbers()
	w.write(append(append(w.AvailableBuffer(), w.delimiter), s...))
}

// number writes the fewest digits that read back exactly.
func (w *cellWriter) number(v float64) {
	const batch = 1 << 16
	if w.numbers = append(w.numbers, v); len(w.numbers) == batch {
		w.writeNumbers()
	}
}

func (w *cellWriter) writeNumbers() {
	const cost, leastPart = 500, 1 << 10 // operations for a number, and numbers in a part
	if len(w.numbers) == 0 {
		return
	}
	parts := w.parts[:min((len(w.numbers)+leastPart-1)/leastPart, len(w.parts))]
	dense.InRanges(len(parts), cost*float64(len(w.numbers)), func(from, to int) {
		for k := from; k < to; k++ {
			part := parts[k][:0]
			for _, v := range w.numbers[k*len(w.numbers)/len(parts) : (k+1)*len(w.numbers)/len(parts)] {
				format := byte('f')
				if size := math.Abs(v); size != 0 && (size < 1e-5 || size >= 1e15) {
					format = 'e'
				}
				part = strconv.AppendFloat(append(part, w.delimiter), v, format, -1, 64)
			}
			parts[k] = part
		}
	})
	for _, part := range parts {
		w.write(part)
	}
	w.numbers = w.numbers[:0]
}

// write takes cells that each start with the delimiter. An error comes back when the row ends.
func (w *cellWriter) write(cells []byte) {
	if !w.midRow {
		cells, w.midRow = cells[1:], true
	}
	_, _ = w.Write(cells)
}

func (w *cellWriter) endRow() error {
	w.writeNumbers()
	w.midRow = false
	return w.WriteByte('\n')
}

// check refuses signals whose parts do not fit together, or that could not be read back.
func (s *Signals) check() error {
	mismatch := func(format string, args ...any) error {
		return &Error{Kind: ErrMismatch, Message: fmt.Sprintf(format, args...)}
	}
	if s == nil || s.Values == nil || s.Values.IsEmpty() {
		return mismatch("there are no values to write")
	}
	rows, columns := s.Values.Dims()
	if columns != len(s.Nodes) {
		return mismatch("there are %s for %s", lex.Count(len(s.Nodes), "node ID"), lex.Count(columns, "column"))
	}
	for _, l := range s.Labels {
		if len(l.Cells) != rows {
			return mismatch("column %s has %s for %s", lex.Quote(l.Header), lex.Count(len(l.Cells), "label"), lex.Count(rows, "row"))
		}
	}
	for r := range rows {
		if s.words != nil && !lex.All(s.Values.RawRowView(r), func(v float64) bool { return v >= 0 && v < float64(len(s.words)) && v == math.Trunc(v) }) {
			return mismatch("row %d has a value that numbers none of the %s", r+1, lex.Count(len(s.words), "word"))
		}
		if c := slices.IndexFunc(s.Values.RawRowView(r), func(v float64) bool { return math.IsInf(v, 0) }); c >= 0 {
			return mismatch("node %s has an infinite value in row %d", lex.Quote(s.Nodes[c]), r+1)
		}
	}
	return nil
}

// visitRow passes on a row's cells in the order of the file. Row -1 is the header.
func (s *Signals) visitRow(r int, text func(string), number func(float64)) {
	labels := s.Labels
	for c := 0; c <= len(s.Nodes); c++ {
		for ; len(labels) > 0 && (labels[0].Position <= c || c == len(s.Nodes)); labels = labels[1:] {
			if r < 0 {
				text(labels[0].Header)
			} else {
				text(labels[0].Cells[r])
			}
		}
		if c < len(s.Nodes) && r < 0 {
			text(s.Nodes[c])
		} else if c < len(s.Nodes) {
			if v := s.Values.At(r, c); s.words == nil {
				number(v)
			} else {
				text(s.words[int(v)])
			}
		}
	}
}

// missingCell is empty, unless a whole row could then be.
func (s *Signals) missingCell() string {
	if len(s.Labels) == 0 {
		return "NaN"
	}
	return ""
}

// WriteSignals writes a wide table as CSV. Every value reads back exactly.
func WriteSignals(w io.Writer, s *Signals) error { return WriteStack(w, single(s)) }

func writeDelimited(to io.Writer, t *stack, delimiter byte) error {
	w := newCellWriter(to, delimiter)
	t.visitHeader(w.text)
	return cmp.Or(w.endRow(), t.visit(w.text, func(v float64) {
		if math.IsNaN(v) {
			w.text(t.first.missingCell())
		} else {
			w.number(v)
		}
	}, w.endRow), w.Flush())
}

// SaveSignals writes a file as WriteFile does, in the format of its extension: .tsv, .xlsx, .parquet, .npy (values
// only) or else CSV, compressed if .gz follows.
func SaveSignals(path string, s *Signals) error { return SaveStack(path, single(s)) }

// SaveStack is SaveSignals for a stack.
func SaveStack(path string, tables Stack) error {
	s, err := tables.start()
	if err != nil {
		return err
	}
	if err := checkOutputSize(path, s.height(), s.width()); err != nil {
		return err
	}
	name, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	write := func(w io.Writer) error {
		switch filepath.Ext(name) {
		case ".tsv", ".tab":
			return writeDelimited(w, s, '\t')
		case ".xlsx":
			return writeWorkbook(w, s)
		case ".parquet", ".pq":
			return writeParquet(w, s)
		case ".npy":
			return writeArray(w, s)
		}
		return writeDelimited(w, s, ',')
	}
	if !compressed {
		return WriteFile(path, write)
	}
	return WriteFile(path, func(w io.Writer) error {
		packer := gzip.NewWriter(w)
		return cmp.Or(write(packer), packer.Close())
	})
}

// checkOutputSize refuses a table that is too large, with its header, for the format that a path names.
func checkOutputSize(path string, rows, columns int) error {
	var what string
	switch extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")); {
	case extension == ".xlsx" && (rows >= excelize.TotalRows || columns > excelize.MaxColumns):
		what = fmt.Sprintf("%d rows of %d columns do not fit in a sheet, whose limit is %d by %d", rows+1, columns, excelize.TotalRows, excelize.MaxColumns)
	case (extension == ".parquet" || extension == ".pq") && columns > parquetfile.MostColumns:
		what = fmt.Sprintf("%d columns are more than the limit of %d for Parquet", columns, parquetfile.MostColumns)
	default:
		return nil
	}
	return &Error{Kind: ErrLimit, Path: path, Message: what + "; write CSV instead"}
}

// CheckOutput returns ErrLimit if the case's results would not fit in the format of that path, so that a caller can know before fitting.
func (c *Case) CheckOutput(path string) error {
	if c.long != nil {
		return checkOutputSize(path, len(c.rows)*len(c.shape.Nodes)*c.long.rowsPerPair(c.written), len(c.long.columns))
	}
	return checkOutputSize(path, len(c.rows), len(c.shape.Nodes)+len(c.shape.Labels))
}

// WriteGraph writes an edge list as CSV, with each edge once. An isolated node has a row with no target.
func WriteGraph(to io.Writer, g *gsp.Graph) error {
	if g == nil {
		return &Error{Kind: ErrMismatch, Message: "there is no graph to write"}
	}
	w := newCellWriter(to, ',')
	_, _ = w.WriteString("source,target,weight\n")
	for i := range g.Len() {
		if g.Degree(i) == 0 {
			w.text(g.Node(i))
			w.text("")
			w.text("")
			_ = w.endRow()
		}
		for j, weight := range g.Neighbours(i) {
			if j < i {
				continue
			}
			w.text(g.Node(i))
			w.text(g.Node(j))
			w.number(weight)
			if err := w.endRow(); err != nil {
				return err
			}
		}
	}
	return w.Flush()
}

func writeArray(w io.Writer, t *stack) error {
	rows, columns := t.height(), len(t.first.Nodes)
	if t.first.words != nil {
		return &Error{Kind: ErrMismatch, Message: "an array cannot hold text; write CSV instead"}
	}
	// The header is padded so that the values start at byte 128.
	if _, err := fmt.Fprintf(w, "%s\x01\x00\x76\x00%-117s\n", input.NpyMagic,
		fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", rows, columns)); err != nil {
		return err
	}
	var row []byte
	return t.visit(func(string) {}, func(v float64) { row = binary.LittleEndian.AppendUint64(row, math.Float64bits(v)) }, func() error {
		_, err := w.Write(row)
		row = row[:0]
		return err
	})
}

// EscapeCell puts an apostrophe before text that a spreadsheet would run as a formula. The readers take it off again.
func EscapeCell(text string) string { return lex.EscapeCell(text) }
