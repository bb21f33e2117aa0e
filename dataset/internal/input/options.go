package input

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
)

// Options settle what a file leaves open. The zero value detects everything that can be detected.
//
// One value serves all the files of a case, so Decimal, Delimiter, Encoding, DateOrder and the
// Header settings give way to a file that leaves no doubt.
type Options struct {
	// Missing lists further spellings of a missing signal value. Numbers match by value: -999 covers -999.0.
	Missing []string
	// Decimal is the decimal mark, "point" or "comma".
	Decimal string
	// Delimiter is "comma", "semicolon", "tab", "pipe" or "space".
	Delimiter string
	// Encoding names the encoding of text that is not Unicode, such as "windows-1250" or "shift_jis".
	Encoding string
	// Sheet names the sheet of a workbook. A path may name its own, as in "book.xlsx#History".
	Sheet string

	// Layout is that of signals: "wide", "long", "transposed" (a node a row) or "day-a-row".
	Layout string
	// Header, "yes" or "no", says whether a first row of numbers in signals holds node IDs.
	Header string
	// TimeColumn names the column of row labels, or is "none".
	TimeColumn string
	// NodeColumn and ValueColumn name those columns of a long table.
	NodeColumn, ValueColumn string
	// MoreTimeColumns, MoreNodeColumns and MoreValueColumns name further ones, for a time or an ID in several columns and for several variables.
	MoreTimeColumns, MoreNodeColumns, MoreValueColumns []string
	// SeveralVariables takes a long table with several columns of values, or with one that names each row's variable, which
	// VariableColumn may give. Such a table is otherwise refused.
	SeveralVariables bool
	VariableColumn   string
	// Variables, if set, are those that a case is to have, in that order, as a stored model knows them. Any other is an ErrMismatch.
	Variables []string
	// Schema pins how the current signals are read, and HistorySchema the history, in place of any guess and of the settings of layout and columns.
	Schema, HistorySchema *schema.Schema
	// Where keeps the rows of signals whose cells are as given, each as "COLUMN=VALUE". A row must have
	// one of the values that are given for each column.
	Where []string
	// DateOrder, "dmy", "mdy" or "ymd", says how to read 01/02/2024.
	DateOrder string
	// Unordered says that rows are not consecutive in time, so a case keeps them as they are, without a warning.
	Unordered bool
	// Step is the time between snapshots. Zero means that it is told from the labels. Dated rows are snapped to it.
	Step time.Duration
	// AllTimes gives the current signals a row for each time on their grid that the file leaves out, which Restore keeps.
	AllTimes bool
	// OnlyGivenTimes puts in no other rows of NaN: the jumps in a case's Time alone tell of absent times.
	OnlyGivenTimes bool

	// GraphLayout is that of a graph given as a table or an array: "edges", "coordinates" or "adjacency".
	GraphLayout string
	// GraphHeader, "yes" or "no", says whether the first row of a graph's table holds names.
	GraphHeader string
	// IDColumn names the column of a table of coordinates, or the GraphML attribute, that holds node IDs.
	IDColumn string
	// WeightColumn names the column of an edge list, or the GraphML attribute, that holds weights.
	WeightColumn string
	// Weights says what a graph's numbers are: "similarity", "distance", or "none" to give every edge weight 1.
	Weights string
	// Neighbours is how many nearest neighbours join each point of a table of coordinates, or each node of a learnt graph. The default is 8.
	Neighbours int
	// ByPosition gives a file without node IDs those of its partner, in order.
	ByPosition bool

	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin  io.Reader
	Limits Limits
}

// Limits bound what a file may ask for. A zero field takes its default.
type Limits struct {
	// Nodes defaults to 10 million, Edges to 200 million and Cells, those of one matrix, to 500 million.
	Nodes, Edges, Cells int
	// LineBytes defaults to 256 MiB.
	LineBytes int
	// Nesting, the depth of XML elements, defaults to 100.
	Nesting int
	// UnpackedBytes is what any compressed file may expand to, by default 256 MiB. Beyond that a
	// file may expand to 200 times its size.
	UnpackedBytes int64
}

const (
	// StdinPath stands for standard input.
	StdinPath    = "-"
	maxExpansion = 200
)

// Setting names a field of Options and its flag.
type Setting struct{ field, Flag string }

// The settings that advice in an error can name.
var (
	SetMissing        = Setting{"Missing", "missing"}
	SetDecimal        = Setting{"Decimal", "decimal"}
	SetDelimiter      = Setting{"Delimiter", "delimiter"}
	setEncoding       = Setting{"Encoding", "encoding"}
	SetSheet          = Setting{"Sheet", "sheet"}
	SetLayout         = Setting{"Layout", "layout"}
	SetHeader         = Setting{"Header", "header"}
	SetTimeColumn     = Setting{"TimeColumn", "time-column"}
	SetNodeColumn     = Setting{"NodeColumn", "node-column"}
	SetValueColumn    = Setting{"ValueColumn", "value-column"}
	SetVariableColumn = Setting{"VariableColumn", "variable-column"}
	SetSchema         = Setting{"Schema", "schema"}
	SetWhere          = Setting{"Where", "where"}
	SetDateOrder      = Setting{"DateOrder", "date-order"}
	SetAllTimes       = Setting{"AllTimes", "all-times"}
	setStep           = Setting{"Step", "step"}
	SetGraphLayout    = Setting{"GraphLayout", "graph-layout"}
	SetGraphHeader    = Setting{"GraphHeader", "graph-header"}
	SetIDColumn       = Setting{"IDColumn", "id-column"}
	SetWeightColumn   = Setting{"WeightColumn", "weight-column"}
	SetWeights        = Setting{"Weights", "weights"}
	SetNeighbours     = Setting{"Neighbours", "neighbours"}
	SetByPosition     = Setting{"ByPosition", "by-position"}
)

// textOption is a string field of Options. One without choices takes any text.
type textOption struct {
	Setting
	value   *string
	help    string
	choices []string
}

func (o *Options) textOptions() []textOption {
	return []textOption{
		{SetDecimal, &o.Decimal, "decimal `mark` of numbers such as 1,234", []string{"point", "comma"}},
		{SetDelimiter, &o.Delimiter, "`name` of the character between cells", []string{"comma", "semicolon", "tab", "pipe", "space"}},
		{setEncoding, &o.Encoding, "`name` of the encoding of text that is not Unicode (default windows-1252)", nil},
		{SetSheet, &o.Sheet, "`name` of the sheet to read from a workbook; or write FILE.xlsx#SHEET", nil},
		{SetLayout, &o.Layout, "`layout` of signals", schema.Layouts},
		{SetHeader, &o.Header, "`whether` a first row of numbers in signals holds node IDs", []string{"yes", "no"}},
		{SetDateOrder, &o.DateOrder, "`order` of dates such as 01/02/2024", []string{"dmy", "mdy", "ymd"}},
		{SetGraphLayout, &o.GraphLayout, "`layout` of a graph's table or array", []string{"edges", "coordinates", "adjacency"}},
		{SetGraphHeader, &o.GraphHeader, "`whether` the first row of a graph's table holds names", []string{"yes", "no"}},
		{SetIDColumn, &o.IDColumn, "`name` of the coordinates column or GraphML attribute that holds node IDs", nil},
		{SetWeightColumn, &o.WeightColumn, "`name` of the edge list column or GraphML attribute that holds weights", nil},
		{SetWeights, &o.Weights, "`meaning` of a graph's numbers", []string{"similarity", "distance", "none"}},
	}
}

// Bind defines the command-line flags that this package's messages name. Parsing them fills o.
func (o *Options) Bind(flags *flag.FlagSet) {
	for _, t := range o.textOptions() {
		if t.choices != nil {
			t.help += ": " + strings.Join(t.choices, ", ")
		}
		flags.StringVar(t.value, t.Flag, *t.value, t.help)
	}
	bindColumns(flags, SetTimeColumn, &o.TimeColumn, &o.MoreTimeColumns, "`name` of the column of row labels, or none (repeatable, for a time in several)")
	bindColumns(flags, SetNodeColumn, &o.NodeColumn, &o.MoreNodeColumns, "`name` of a long table's column of node IDs (repeatable, for IDs in several)")
	bindColumns(flags, SetValueColumn, &o.ValueColumn, &o.MoreValueColumns, "`name` of a long table's column of values")
	if o.SeveralVariables {
		flags.Lookup(SetValueColumn.Flag).Usage += " (repeatable, for several variables)"
		flags.StringVar(&o.VariableColumn, SetVariableColumn.Flag, o.VariableColumn, "`name` of a long table's column that names each row's variable")
	}
	flags.Func(SetMissing.Flag, "`value` that marks a missing signal, such as -999 (repeatable)", func(s string) error {
		o.Missing = append(o.Missing, s)
		return nil
	})
	flags.Func(SetWhere.Flag, "keep the rows of a long table that have `COLUMN=VALUE` (repeatable)", func(s string) error {
		o.Where = append(o.Where, s)
		return nil
	})
	flags.IntVar(&o.Neighbours, SetNeighbours.Flag, cmp.Or(o.Neighbours, defaultNeighbours), "`number` of nearest neighbours for a graph that is given as coordinates, or learnt")
	flags.BoolVar(&o.ByPosition, SetByPosition.Flag, o.ByPosition, "give a file without node IDs those of its partner, in order")
}

func bindColumns(flags *flag.FlagSet, s Setting, first *string, more *[]string, help string) {
	given := false
	flags.Func(s.Flag, help, func(name string) error {
		if given && name != "none" && *first != "none" {
			*more = append(*more, name)
		} else {
			*first, *more, given = name, nil, true
		}
		return nil
	})
}

// TimeColumns returns all the names given for the time.
func (o *Options) TimeColumns() []string { return append([]string{o.TimeColumn}, o.MoreTimeColumns...) }

// NodeColumns returns all the names given for the node.
func (o *Options) NodeColumns() []string { return append([]string{o.NodeColumn}, o.MoreNodeColumns...) }

// ValueColumns returns all the names given for the values.
func (o *Options) ValueColumns() []string {
	return append([]string{o.ValueColumn}, o.MoreValueColumns...)
}

// Pinned returns the options with the settings of their Schema, if they have one.
func Pinned(o Options) (Options, error) {
	s := o.Schema
	if s == nil {
		return o, nil
	}
	o.Layout, o.Delimiter, o.Decimal, o.DateOrder = s.Layout, cmp.Or(s.Delimiter, o.Delimiter), cmp.Or(s.Decimal, o.Decimal), cmp.Or(s.DateOrder, o.DateOrder)
	o, err := Resolve(o)
	if err = cmp.Or(s.Check(), err); err != nil {
		return o, SetSchema.invalid("cannot be used: %v", err)
	}
	return o, nil
}

const defaultNeighbours = 8

// Resolve checks the options and fills in their defaults.
func Resolve(o Options) (Options, error) {
	symbols := map[string]string{".": "point", ",": "comma", ";": "semicolon", "\t": "tab", `\t`: "tab", "|": "pipe", " ": "space"}
	for _, t := range o.textOptions() {
		if t.choices == nil || *t.value == "" {
			continue
		}
		choice := cmp.Or(symbols[*t.value], strings.ToLower(*t.value))
		if !slices.Contains(t.choices, choice) {
			return o, t.invalid("must be one of %s, not %s", strings.Join(t.choices, ", "), lex.Quote(*t.value))
		}
		*t.value = choice
	}
	if o.Encoding != "" {
		if _, err := htmlindex.Get(o.Encoding); err != nil {
			return o, setEncoding.invalid("%s is not a known encoding; try windows-1252, latin2 or shift_jis", lex.Quote(o.Encoding))
		}
	}
	if o.Step < 0 {
		return o, setStep.invalid("must be positive, not %v", o.Step)
	}
	for _, condition := range o.Where {
		if strings.Index(condition, "=") < 1 {
			return o, SetWhere.invalid("must be COLUMN=VALUE, not %s", lex.Quote(condition))
		}
	}
	if o.Neighbours < 0 {
		return o, SetNeighbours.invalid("must be positive, not %d", o.Neighbours)
	}
	o.Neighbours = cmp.Or(o.Neighbours, defaultNeighbours)
	l := o.Limits
	if min(l.Nodes, l.Edges, l.Cells, l.LineBytes, l.Nesting) < 0 || l.UnpackedBytes < 0 {
		return o, &Error{Kind: ErrOption, Option: "Limits", Message: "limits must not be negative"}
	}
	o.Limits = Limits{
		Nodes: cmp.Or(l.Nodes, 10_000_000), Edges: cmp.Or(l.Edges, 200_000_000), Cells: cmp.Or(l.Cells, 500_000_000),
		LineBytes: cmp.Or(l.LineBytes, 256<<20), Nesting: cmp.Or(l.Nesting, 100), UnpackedBytes: cmp.Or(l.UnpackedBytes, 256<<20),
	}
	return o, nil
}

func (s Setting) invalid(format string, args ...any) error {
	return &Error{Kind: ErrOption, Option: s.field, Flag: "--" + s.Flag, Message: "--" + s.Flag + " " + fmt.Sprintf(format, args...)}
}
