package cli

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/live"
)

// jsonRows reads an object a line, with a key for each node. It writes the same keys, and then the nodes that a line lacks.
type jsonRows struct {
	*streamer
	in    *bufio.Reader
	index nodeIndex
	line  int
}

// timeKeys may hold a row's time, the likeliest first.
var timeKeys = []string{"time", "timestamp", "datetime", "date", "ts", "t", "index"}

func (j *jsonRows) next() (*streamRow, error) {
	for {
		text, err := j.readLine()
		if err != nil {
			return nil, err
		}
		if text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte(byteOrderMark))); len(text) == 0 {
			continue
		}
		row := &streamRow{line: j.line}
		err = j.parse(row, text)
		if err != nil && !errors.Is(err, live.ErrRow) && !errors.Is(err, dataset.ErrAmbiguous) {
			err = badRowError{fmt.Errorf("%s: %w: %w", row.place(), live.ErrRow, err)}
		}
		return row, err
	}
}

// readLine keeps no more of a line than a row could need.
func (j *jsonRows) readLine() (line []byte, err error) {
	longest, size := 1<<20+1024*len(j.nodes), 0
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var piece []byte
		piece, err = j.in.ReadSlice('\n')
		if size += len(piece); size <= longest {
			line = append(line, piece...)
		}
	}
	if j.line++; err != nil && (!errors.Is(err, io.EOF) || size == 0) {
		return nil, err
	}
	if size > longest {
		return nil, badRowError{fmt.Errorf("line %d: %w: it has over %d bytes", j.line, live.ErrRow, longest)}
	}
	return line, nil
}

// bareNaN matches a string, or the NaN that Python's json writes though JSON has none.
var bareNaN = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\bNaN\b`)

func members(text []byte) (fields []field, err error) {
	if bytes.Contains(text, []byte("NaN")) {
		text = bareNaN.ReplaceAllFunc(text, func(match []byte) []byte {
			if match[0] == '"' {
				return match
			}
			return []byte("null")
		})
	}
	if err := json.Unmarshal(text, &struct{}{}); err != nil || text[0] != '{' {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("it is not JSON: %w", syntax)
		}
		return nil, errors.New("it is not a JSON object")
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for _, err = decoder.Token(); err == nil && decoder.More(); {
		var value json.RawMessage
		key, _ := decoder.Token()
		name, _ := key.(string)
		err = decoder.Decode(&value)
		fields = append(fields, field{key: name, text: string(value)})
	}
	return fields, err
}

// unquoted returns a JSON string's content, nothing for null, and any other value as it is written.
func unquoted(value string) (text string) {
	if json.Unmarshal([]byte(value), &text) != nil {
		return value
	}
	return text
}

func (j *jsonRows) parse(row *streamRow, text []byte) (err error) {
	if row.fields, err = members(text); err != nil {
		return err
	}
	for k, f := range row.fields {
		row.fields[k].node = j.index.find(f.key)
	}
	clock, err := j.readTime(row)
	if err != nil {
		return err
	}
	row.Values = slices.Repeat([]float64{math.NaN()}, len(j.nodes))
	present := make([]bool, len(j.nodes))
	var unknown []string
	for k, f := range row.fields {
		if _, notNumber := strconv.ParseFloat(f.text, 64); f.node < 0 {
			// Text, such as a topic, is no reading.
			if k != clock && (notNumber == nil || f.text == "null" || f.text[0] == '{') {
				unknown = append(unknown, f.key)
			}
			continue
		}
		if present[f.node] {
			return fmt.Errorf("it has node %q twice", j.nodes[f.node])
		}
		present[f.node] = true
		if row.Values[f.node], err = j.number(f.text); err != nil {
			return fmt.Errorf("node %q has %.40s, which is %w", f.key, f.text, err)
		}
	}
	if unknown != nil && !slices.Contains(present, true) {
		return fmt.Errorf("the model has no node %.40q, nor any other that it names", unknown[0])
	} else if unknown != nil {
		j.sayf("warning: %s: the model has no node %.40q, so that is passed on as it is", row.place(), strings.Join(unknown, ", "))
	}
	for i, id := range j.nodes {
		if !present[i] {
			row.fields = append(row.fields, field{node: i, key: id})
		}
	}
	return nil
}

// readTime sets the row's time, and returns the place of its field, or -1.
func (j *jsonRows) readTime(row *streamRow) (int, error) {
	keys, named := timeKeys, j.flags.options.TimeColumn
	if named == "none" {
		return -1, nil
	} else if named != "" {
		keys = []string{named}
	}
	for _, key := range keys {
		if k := slices.IndexFunc(row.fields, func(f field) bool { return f.node < 0 && strings.EqualFold(f.key, key) }); k >= 0 {
			if row.fields[k].text == "null" {
				return k, nil // a step after the row before, unless that had a time
			}
			return k, j.setTime(row, unquoted(row.fields[k].text))
		}
	}
	if named != "" {
		return -1, fmt.Errorf("it lacks the key %q", named)
	}
	return -1, nil
}

// number also takes one in quotes, as many gateways send them.
func (j *jsonRows) number(value string) (float64, error) {
	if value[0] == '"' || value == "null" {
		value = strings.TrimSpace(unquoted(value))
	}
	v, err := strconv.ParseFloat(value, 64)
	missing := value == "" || slices.ContainsFunc(j.flags.options.Missing, func(spelling string) bool {
		code, notNumber := strconv.ParseFloat(spelling, 64)
		return spelling == value || notNumber == nil && err == nil && code == v
	})
	switch {
	case missing:
		return math.NaN(), nil
	case err != nil || math.IsInf(v, 0):
		return 0, errors.New("no finite number; --missing names a value that marks a gap")
	}
	return v, nil
}

func (*jsonRows) appendHeader(dst []byte) []byte { return dst }

func (*jsonRows) appendRow(dst []byte, row *streamRow, cells []cell) []byte {
	dst = append(dst, '{')
	for k, f := range row.fields {
		if k > 0 {
			dst = append(dst, ',')
		}
		key, _ := json.Marshal(f.key) // a string never fails
		switch dst = append(append(dst, key...), ':'); {
		case f.node < 0:
			dst = append(dst, f.text...)
		case cells[f.node].word != "":
			dst = strconv.AppendQuote(dst, cells[f.node].word)
		case math.IsNaN(cells[f.node].number):
			dst = append(dst, "null"...)
		default:
			dst = appendNumber(dst, cells[f.node].number)
		}
	}
	return append(dst, "}\n"...)
}
