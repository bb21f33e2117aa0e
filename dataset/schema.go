package dataset

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/gsp"
)

// Schema says how a table of signals is read: its layout, its dialect, the rows above its data, and each column's
// role with the reason. [schema.Schema] describes the fields. Options.Schema pins one.
type Schema = schema.Schema

// Column is a column of a Schema.
type Column = schema.Column

// Role is what a column is for.
type Role = schema.Role

const (
	// RoleTime tells the time, alone or with others.
	RoleTime = schema.Time
	// RoleKey holds a node's ID, or a part of it.
	RoleKey = schema.Key
	// RoleVariable names what a row of a long table measures.
	RoleVariable = schema.Variable
	// RoleValue holds readings.
	RoleValue = schema.Value
	// RoleFlag holds quality flags, which are not applied.
	RoleFlag = schema.Flag
	// RoleLabel is any other column. A wide table comes back with its flags and labels.
	RoleLabel = schema.Label
	// RoleEmpty must hold nothing.
	RoleEmpty = schema.Empty
)

// Sniff returns the schema by which a table of signals is read. The graph, which may be nil, tells which cells are IDs.
// It reads to the end, where the decimal mark, the order of dates or a further key may first show. For a table that
// is refused it returns, with the error, the schema as far as it was guessed, or nil.
func Sniff(ctx context.Context, path string, g *gsp.Graph, o Options) (*Schema, []Note, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, nil, err
	}
	s, err := readSignals(ctx, path, g, o)
	switch {
	case s == nil:
		return nil, nil, err
	case err != nil:
		return s.Schema, nil, err
	case s.Schema == nil:
		return nil, nil, s.Fail(ErrFormat, 0, "an array has no schema")
	}
	return s.Schema, s.Journal.Notes, nil
}

// WriteSchema writes a schema as JSON, with a column a line.
func WriteSchema(w io.Writer, s *Schema) error {
	if s == nil {
		return &Error{Kind: ErrMismatch, Message: "there is no schema to write"}
	}
	head, columns := *s, make([]string, len(s.Columns))
	head.Columns = nil
	// Strings, numbers and booleans always encode.
	for c, column := range s.Columns {
		line, _ := json.Marshal(column)
		columns[c] = string(line)
	}
	text, _ := json.MarshalIndent(head, "", "  ")
	_, err := fmt.Fprintf(w, "%s[\n    %s\n  ]\n}\n", bytes.TrimSuffix(text, []byte("null\n}")), strings.Join(columns, ",\n    "))
	return err
}

// ReadSchema reads a file that WriteSchema wrote, and that a user may have edited.
func ReadSchema(ctx context.Context, path string) (*Schema, error) {
	o, _ := input.Resolve(Options{}) // The defaults are valid.
	in, err := input.Open(ctx, path, o)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	var text strings.Builder
	if err := input.NewLines(in).Each(func(line string) error { _, err := text.WriteString(line + "\n"); return err }); err != nil {
		return nil, err
	}
	s, parser := new(Schema), json.NewDecoder(strings.NewReader(text.String()))
	parser.DisallowUnknownFields()
	if err := cmp.Or(parser.Decode(s), s.Check()); err != nil {
		line := 0
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line = 1 + strings.Count(text.String()[:syntax.Offset], "\n")
		}
		return nil, in.Fail(ErrFormat, line, "this is no usable schema: %v", err)
	}
	return s, nil
}
