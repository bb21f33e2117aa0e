// Package schema describes how a table of signals is laid out. Package sniff guesses that, and dataset reads by it.
package schema

import (
	"errors"
	"fmt"
	"slices"
)

// The layouts of a table.
const (
	Wide       = "wide"
	Long       = "long"
	Transposed = "transposed"
	// DayARow is a long table with a column of values for each time of day.
	DayARow = "day-a-row"
)

// Layouts lists the layouts.
var Layouts = []string{Wide, Long, Transposed, DayARow}

// Role is what a column is for.
type Role string

// The roles. Package dataset describes them.
const (
	Time     Role = "time"
	Key      Role = "key"
	Variable Role = "variable"
	Value    Role = "value"
	Flag     Role = "flag"
	Label    Role = "label"
	Empty    Role = "empty"
)

var roles = []Role{Time, Key, Variable, Value, Flag, Label, Empty}

// Schema is all that was guessed about a table of signals. An empty setting is left to the file's cells.
type Schema struct {
	// Layout, Delimiter, Decimal and DateOrder take the values of the options of those names.
	Layout    string `json:"layout"`
	Delimiter string `json:"delimiter,omitempty"`
	Decimal   string `json:"decimal,omitempty"`
	DateOrder string `json:"date_order,omitempty"`
	// Skip counts the rows above the data, with the header but without comments and empty rows.
	Skip int `json:"skip"`
	// Header says that one of those rows, or a comment, lists the names of the Columns. A file in which none does is refused.
	Header bool `json:"header"`
	// KeySeparator stands between the cells of several keys in a node's ID.
	KeySeparator string   `json:"key_separator,omitempty"`
	Columns      []Column `json:"columns"`
}

// Column describes a column of the file.
type Column struct {
	// Name is empty without a header. That of a value is its node in a wide table, its variable in a long one, and else its time.
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Main marks the columns of times to use, where the others would tell another time.
	Main bool `json:"main,omitempty"`
	// Unit is dropped from each cell.
	Unit string `json:"unit,omitempty"`
	// Reason says why the column has its role.
	Reason string `json:"reason,omitempty"`
}

// With returns the positions of the columns that have any of those roles.
func (s *Schema) With(roles ...Role) (columns []int) {
	for c, column := range s.Columns {
		if slices.Contains(roles, column.Role) {
			columns = append(columns, c)
		}
	}
	return columns
}

// Names returns the header, or nil if no column has a name.
func (s *Schema) Names() []string {
	if !slices.ContainsFunc(s.Columns, func(c Column) bool { return c.Name != "" }) {
		return nil
	}
	names := make([]string, len(s.Columns))
	for c, column := range s.Columns {
		names[c] = column.Name
	}
	return names
}

// Check says what keeps a table from being read by the schema.
func (s *Schema) Check() error {
	for c, column := range s.Columns {
		if !slices.Contains(roles, column.Role) {
			return fmt.Errorf("column %d has the role %q, which is none of %v", c+1, column.Role, roles)
		}
	}
	count := func(r Role) int { return len(s.With(r)) }
	switch {
	case !slices.Contains(Layouts, s.Layout):
		return fmt.Errorf("the layout %q is none of %v", s.Layout, Layouts)
	case s.Skip < 0:
		return errors.New("skip is negative")
	case count(Value) == 0:
		return errors.New("no column has the role value")
	case s.Layout == Wide && count(Key)+count(Variable) > 0:
		return errors.New("a wide table has no key and no variable")
	case s.Layout == Transposed && count(Time)+count(Variable) > 0:
		return errors.New("a transposed table has no column of times or variables")
	case s.Layout == Long && (count(Time) == 0 || count(Key) == 0):
		return errors.New("a long table needs a time and a key")
	case s.Layout == DayARow && (count(Time) == 0 || s.Names() == nil):
		return errors.New("a table with a day a row needs a time, and names for its values")
	case count(Variable) > 1 || count(Variable) == 1 && s.Layout == Long && count(Value) > 1:
		return errors.New("one column at most names the variable, of one column of values")
	}
	return nil
}
