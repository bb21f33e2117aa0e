package cli

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/live"
)

// streamRow is a row with what it takes to write it back. It is valid until the next is read.
type streamRow struct {
	live.Row
	line  int
	label string
	// fields are its cells or its members, in their order.
	fields []field
}

// field is a node's place, or text that is passed on if node is negative. Only JSON has keys.
type field struct {
	node      int
	key, text string
}

func (r *streamRow) place() string {
	if r.label == "" {
		return fmt.Sprintf("line %d", r.line)
	}
	return fmt.Sprintf("line %d (%.40s)", r.line, r.label)
}

// setTime reads a row's label. A date that may have the day or the month first is the one nearer to the last row's.
func (s *streamer) setTime(row *streamRow, label string) error {
	date, err := dataset.ParseDate(label, s.flags.options)
	if row.label = label; err != nil && s.lastDate.IsZero() {
		return fmt.Errorf("line %d: %w", row.line, err)
	} else if err != nil {
		date, _ = dataset.ParseDate(label, dataset.Options{DateOrder: "dmy"})
		if other, _ := dataset.ParseDate(label, dataset.Options{DateOrder: "mdy"}); other.Sub(s.lastDate).Abs() < date.Sub(s.lastDate).Abs() {
			date = other
		}
	}
	if row.Time, row.Number = moment(label, date); label == "" {
		return badRowError{fmt.Errorf("%s: %w: its time is empty", row.place(), live.ErrRow)}
	}
	return nil
}

// moment returns a label's date if it has one, or else any number that it is.
func moment(label string, date time.Time) (time.Time, *float64) {
	if number, err := strconv.ParseFloat(strings.TrimSpace(label), 64); err == nil && date.IsZero() && !math.IsNaN(number-number) {
		return date, &number
	}
	return date, nil
}

// rowReader reads the rows of one format, and writes others like them.
type rowReader interface {
	// next returns a badRowError if it can be called again.
	next() (*streamRow, error)
	appendHeader(dst []byte) []byte
	appendRow(dst []byte, row *streamRow, cells []cell) []byte
}

// newRowReader waits for the input's first character, unless the format is given.
func (s *streamer) newRowReader(ctx context.Context) (rowReader, error) {
	in, format := bufio.NewReader(interruptible(ctx, s.In)), s.flags.format
	for size := 1; format == "" && size <= in.Size(); size++ {
		start, err := in.Peek(size)
		if err != nil {
			return nil, err
		}
		if last := start[size-1]; last == '{' {
			format = "jsonl"
		} else if strings.IndexByte(" \t\r\n"+byteOrderMark, last) < 0 {
			format = "csv"
		}
	}
	if format == "jsonl" {
		return &jsonRows{streamer: s, in: in, index: indexNodes(s.nodes)}, nil
	}
	decoder, err := dataset.Decode(ctx, in, s.nodes, s.flags.options)
	return &csvRows{streamer: s, decoder: decoder}, err
}

const byteOrderMark = "\uFEFF"

// nodeIndex finds a node by its ID, or failing that by one that differs in case or padding.
type nodeIndex struct{ exact, folded map[string]int }

func indexNodes(nodes []string) nodeIndex {
	x := nodeIndex{map[string]int{}, map[string]int{}}
	for i, id := range slices.Backward(nodes) {
		x.exact[id], x.folded[strings.ToLower(strings.TrimSpace(id))] = i, i
	}
	return x
}

// find returns -1 for an unknown name.
func (x nodeIndex) find(name string) int {
	if i, ok := x.exact[name]; ok {
		return i
	}
	if i, ok := x.folded[strings.ToLower(strings.TrimSpace(name))]; ok {
		return i
	}
	return -1
}

// appendNumber writes the fewest digits that read back exactly.
func appendNumber(dst []byte, v float64) []byte {
	format := byte('f')
	if size := math.Abs(v); size != 0 && (size < 1e-5 || size >= 1e15) {
		format = 'e'
	}
	return strconv.AppendFloat(dst, v, format, -1, 64)
}

// csvRows reads a wide table. It writes the same columns, and then those of the model's nodes that the table lacks.
type csvRows struct {
	*streamer
	decoder *dataset.Decoder
	// header has a field for each column that is written, and valueNodes the node of each of a record's values.
	header     []field
	valueNodes []int
	delimiter  string
	comma      bool
}

func (c *csvRows) next() (*streamRow, error) {
	record, err := c.decoder.Next()
	for _, note := range c.decoder.Notes() {
		if note.Warning {
			c.warnOnce(note.Line, note.Message)
		}
	}
	if c.header == nil && c.decoder.Schema() != nil {
		if err := c.matchColumns(c.decoder.Schema()); err != nil {
			return nil, err
		}
	}
	if c.decoder.Err() != nil {
		return nil, c.decoder.Err()
	} else if err != nil {
		return nil, badRowError{fmt.Errorf("%w; %w", err, live.ErrRow)}
	}
	row := &streamRow{line: record.Line, fields: slices.Clone(c.header)}
	if label, _, _ := c.decoder.Time(record); len(c.decoder.Schema().With(dataset.RoleTime)) > 0 {
		if err := c.setTime(row, label); err != nil {
			return nil, err
		}
	}
	row.Values = slices.Repeat([]float64{math.NaN()}, len(c.nodes))
	for k, node := range c.valueNodes {
		if node >= 0 {
			row.Values[node] = record.Values[k]
		}
	}
	for k := range min(len(record.Cells), len(c.decoder.Schema().Columns)) {
		row.fields[k].text = record.Cells[k]
	}
	return row, nil
}

func (c *csvRows) matchColumns(schema *dataset.Schema) error {
	if schema.Layout != "wide" {
		return fmt.Errorf("a stream needs a column for each of the model's nodes, such as %q, and this table is %s", c.nodes[0], schema.Layout)
	}
	index, present := indexNodes(c.nodes), make([]bool, len(c.nodes))
	var unknown, absent []string
	for _, column := range schema.Columns {
		node := -1
		if column.Role == dataset.RoleValue {
			switch node = index.find(column.Name); {
			case node < 0:
				unknown = append(unknown, column.Name)
			case present[node]:
				return fmt.Errorf("the header has two columns for node %q", c.nodes[node])
			default:
				present[node] = true
			}
			c.valueNodes = append(c.valueNodes, node)
		}
		c.header = append(c.header, field{node: node, text: column.Name})
	}
	for i, id := range c.nodes {
		if !present[i] {
			c.header, absent = append(c.header, field{node: i, text: id}), append(absent, id)
		}
	}
	if len(absent) == len(c.nodes) {
		return fmt.Errorf("the first line must be a header, and names none of the model's nodes, such as %q; tail needs -n +1 to pass one on", c.nodes[0])
	}
	if unknown != nil {
		c.sayf("warning: the header names %s that the model does not know, such as %q; those cells are passed on as they are", plural(len(unknown), "node"), unknown[0])
	}
	if absent != nil {
		c.infof("note: the header lacks %s, such as %q, which will be filled and added at the end", plural(len(absent), "node"), absent[0])
	}
	c.delimiter = map[string]string{"semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}[schema.Delimiter]
	if c.delimiter == "" {
		c.delimiter = ","
	}
	c.comma = c.delimiter != "," && (c.flags.options.Decimal == "comma" || schema.Decimal == "comma")
	return nil
}

func (c *csvRows) appendHeader(dst []byte) []byte {
	for k, f := range c.header {
		dst = c.appendText(c.separate(dst, k), f.text)
	}
	return append(dst, '\n')
}

func (c *csvRows) appendRow(dst []byte, row *streamRow, cells []cell) []byte {
	for k, f := range row.fields {
		switch dst = c.separate(dst, k); {
		case f.node < 0:
			dst = c.appendText(dst, f.text)
		case cells[f.node].word != "":
			dst = append(dst, cells[f.node].word...)
		case math.IsNaN(cells[f.node].number) && (c.delimiter == " " || len(row.fields) == 1):
			dst = append(dst, "NaN"...) // an empty cell would not be seen
		case !math.IsNaN(cells[f.node].number):
			start := len(dst)
			dst = appendNumber(dst, cells[f.node].number)
			if point := slices.Index(dst[start:], '.'); c.comma && point >= 0 {
				dst[start+point] = ','
			}
		}
	}
	return append(dst, '\n')
}

func (c *csvRows) separate(dst []byte, column int) []byte {
	if column == 0 {
		return dst
	}
	return append(dst, c.delimiter...)
}

// appendText writes a cell so that a spreadsheet takes it for no formula.
func (c *csvRows) appendText(dst []byte, text string) []byte {
	if !strings.HasPrefix(text, "'") {
		text = dataset.EscapeCell(text)
	}
	if strings.ContainsAny(text, c.delimiter+"\"\r\n") {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return append(dst, text...)
}
