package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/guard"
)

// Files names the files of a case. History may be empty, and HistoryGraph defaults to Graph.
// Without a Graph, one is learnt from the signals.
type Files struct{ History, HistoryGraph, Current, Graph string }

// Case is a set of files matched by node ID.
type Case struct {
	// Graph and HistoryGraph end with an isolated node for each column of signals that their file lacks.
	Graph, HistoryGraph *gsp.Graph
	// Current and History have a column for each node of their graph, in its order. Where the times allow,
	// the rows are in time order, with a row of NaN for each time that was skipped, except in a long break and
	// under Options.OnlyGivenTimes. History may be nil.
	Current *mat.Dense
	History mat.Matrix
	// Variables is nil unless Options.SeveralVariables let several be read. Current and History then have a block of
	// columns for each: that of node i and variable v is v*Len()+i, with the Len of their graph.
	Variables []string
	// Time and HistoryTime say when those rows were taken, in the same Step. Nil means evenly spaced rows.
	Time, HistoryTime *gsp.TimeAxis
	// RowLabels has the time of each row of Current, empty for a row that Restore leaves out. It is nil without a time column.
	RowLabels []string
	// Unordered says that the rows of a file could not be made consecutive in time.
	Unordered bool
	// Learnt is what learnt Graph, from History and then Current. It is nil if a file gave the graph.
	Learnt *graphgen.Correlation
	// Absent lists the nodes of Graph that the current file has no column for.
	Absent []string
	// Coordinates are those in the file of Graph, if it has any.
	Coordinates map[string]Point
	Notes       []Note
	// Schema is how the current file was read. It is nil for an array.
	Schema *Schema

	// shape is the current file without its values. Rows and columns are their places in Current.
	shape         Signals
	rows, columns []int
	// long is nil unless the current file is of several variables, which are written in the order of written.
	long    *longShape
	written []string
	// nodes are those of Graph, or of the model.
	nodes []string
	// clock and historyClock say when the rows were taken.
	clock, historyClock rowClock
}

// ReadCase reads the files of a case and matches them by ID.
func ReadCase(ctx context.Context, f Files, o Options) (*Case, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	c, err := readPeriods(ctx, f, o)
	if err == nil && f.Graph == "" {
		err = c.learnGraphs(ctx, f, o)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

func readPeriods(ctx context.Context, f Files, o Options) (*Case, error) {
	// A history with a graph of its own needs only the present's variables, so it is read meanwhile, as if they were not known.
	var (
		early     history
		meanwhile errgroup.Group
	)
	apart := f.History != "" && f.HistoryGraph != "" && f.HistoryGraph != f.Graph
	ahead := apart && f.History != input.StdinPath && f.HistoryGraph != input.StdinPath
	reading, stop := context.WithCancel(ctx)
	defer func() { stop(); _ = meanwhile.Wait() }()
	if ahead {
		meanwhile.Go(func() error {
			return guard.Panics(func() (err error) {
				early, err = readHistory(reading, f, nil, nil, o)
				return err
			})
		})
	}
	var err error
	graph := &graphfile.File{}
	if f.Graph != "" {
		if graph, err = graphfile.Read(ctx, f.Graph, o); err != nil {
			return nil, err
		}
	}
	c, err := readPeriod(ctx, f.Current, graph, o)
	if err != nil {
		return nil, err
	}
	c.Notes, c.Coordinates = slices.Concat(graph.Notes, c.Notes), graph.Coordinates
	if f.History == "" {
		return c, nil
	}
	if apart {
		graph = nil
	}
	err = meanwhile.Wait()
	past := early
	if !ahead || c.Variables != nil {
		past, err = readHistory(ctx, f, graph, c.Variables, o)
	}
	if err != nil {
		return nil, err
	}
	if apart {
		c.Notes = append(c.Notes, past.graph.Notes...)
	}
	if c.Variables == nil && past.Variables != nil {
		return nil, &Error{Kind: ErrMismatch, Path: f.History, Message: "it has the variables " + lex.List(past.Variables) + ", and the current signals only one"}
	}
	c.historyClock = past.clock
	return c, c.addHistory(past.Case, f.History, past.graph.Anonymous)
}

// history is the historical period, with the file of its graph.
type history struct {
	*Case
	graph *graphfile.File
}

// readHistory reads the history on a graph or, given none, on its own.
func readHistory(ctx context.Context, f Files, graph *graphfile.File, variables []string, o Options) (h history, err error) {
	if h.graph = graph; graph == nil {
		if h.graph, err = graphfile.Read(ctx, f.HistoryGraph, o); err != nil {
			return h, err
		}
	}
	// Nothing of the history is written.
	o.AllTimes, o.Schema, o.Variables = false, o.HistorySchema, variables
	h.Case, err = readPeriod(ctx, f.History, h.graph, o)
	return h, err
}

func (f Files) check() error {
	if f.Current == "" {
		return &Error{Kind: ErrOption, Message: "a case needs a file of current signals"}
	}
	if f.HistoryGraph == f.Graph {
		f.HistoryGraph = ""
	}
	paths := []string{f.History, f.HistoryGraph, f.Current, f.Graph}
	if i := slices.Index(paths, input.StdinPath); i >= 0 && slices.Contains(paths[i+1:], input.StdinPath) {
		return &Error{Kind: ErrOption, Message: "only one file can come from standard input"}
	}
	return nil
}

// addHistory gives the nodes that both periods share the same IDs.
func (c *Case) addHistory(past *Case, path string, anonymous bool) (err error) {
	c.History, c.HistoryGraph, c.Unordered = past.Current, past.Graph, c.Unordered || past.Unordered
	j := &input.Journal{Path: path, Notes: past.Notes}
	if past.Graph != c.Graph {
		ids := past.Graph.Nodes()
		m := match(ids, c.Graph)
		m.noteLoose(j, "the current graph")
		if hint := m.numberHint(); len(m.strangers) == len(ids) {
			j.Warn(0, "the history shares no node with the current graph: it has %s, the graph %s%s", lex.Few(m.strangers), lex.Few(m.absent), hint)
		} else if hint != "" {
			j.Warn(0, "some nodes of the history are not in the current graph%s", hint)
		} else if anonymous && len(m.strangers)+len(m.absent) > 0 && lex.CountsUp(ids) {
			j.Warn(0, "the graphs have no IDs and differ in size, so a node was taken to keep its number")
		}
		if m.loose > 0 {
			for k, i := range m.positions {
				if i >= 0 {
					ids[k] = c.Graph.Node(i)
				}
			}
			c.HistoryGraph, err = gsp.NewIndexedGraph(ids, past.Graph.Links())
		}
	}
	var remark string
	if c.HistoryTime, remark = timelabel.Align(past.clock.Timeline, c.clock.Timeline, past.Time, c.Time); c.Unordered {
		c.Time, c.HistoryTime = nil, nil
	} else if remark != "" {
		j.Warn(0, "%s; the history is measured in the current step, so it tells less about changes over time", remark)
	}
	c.Notes = append(c.Notes, j.Notes...)
	return err
}

// ReadCurrent reads signals for the nodes of a stored model. A column that is none of them is an
// ErrMismatch. The case has no graphs and no history.
func ReadCurrent(ctx context.Context, path string, nodes []string, o Options) (*Case, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, err
	}
	g, err := gsp.NewGraph(nodes, nil)
	if err != nil {
		return nil, err
	}
	c, err := readPeriod(ctx, path, &graphfile.File{Graph: g, Name: "the model", Closed: true}, o)
	if err != nil {
		return nil, err
	}
	c.Graph = nil
	return c, nil
}

// readPeriod reads signals and lays them out on a graph.
func readPeriod(ctx context.Context, path string, graph *graphfile.File, o Options) (*Case, error) {
	s, err := readSignals(ctx, path, graph.Graph, o)
	if err != nil {
		return nil, err
	}
	if graph.Graph == nil || graph.StandIn {
		if err := standIn(s, graph); err != nil {
			return nil, err
		}
	}
	g, err := lendIDs(s, graph, o.ByPosition)
	if err != nil {
		return nil, err
	}
	m := match(s.Nodes, g)
	if err := reportMatch(s, graph, &m); err != nil {
		return nil, err
	}
	c := &Case{Graph: g, shape: Signals{Nodes: slices.Concat(s.Nodes, m.absent), Labels: s.Labels, stored: s.stored}, Schema: s.Schema, long: s.long}
	if len(m.strangers) > 0 {
		if c.Graph, err = gsp.NewIndexedGraph(append(g.Nodes(), m.strangers...), g.Links()); err != nil {
			return nil, err
		}
	}
	nodes := m.positions
	for k, id := range c.shape.Nodes {
		if k == len(nodes) {
			nodes = append(nodes, -1)
		}
		if nodes[k] < 0 {
			nodes[k], _ = c.Graph.Index(id)
		}
	}
	read, err := c.placeColumns(s, nodes, o.Variables)
	if err != nil {
		return nil, err
	}
	height, err := c.placeRows(s, o)
	if err != nil {
		return nil, err
	}
	if err := s.CheckCells(o.Limits, 0, height, len(c.columns)); err != nil {
		return nil, err
	}
	c.Current = spread(s.Values, c.rows, read, height, len(c.columns))
	if o.AllTimes {
		c.addTimes(s)
	}
	c.Absent, c.Notes, c.nodes = m.absent, s.Journal.Notes, c.Graph.Nodes()
	return c, nil
}

// placeColumns takes the place in the graph of each node that will be written. It sets the place in Current of each
// column that will be written, and returns that of each column that was read.
func (c *Case) placeColumns(s *signalFile, nodes []int, wanted []string) (read []int, err error) {
	var variables []int
	if c.Variables, variables, err = s.placeVariables(wanted); err != nil {
		return nil, err
	}
	given := len(variables)
	for v := range c.Variables {
		if !slices.Contains(variables, v) {
			s.Note(0, "it has no variable %s, which was taken as missing", lex.Quote(c.Variables[v]))
			variables = append(variables, v)
		}
	}
	for j, v := range variables {
		if c.Variables != nil {
			c.written = append(c.written, c.Variables[v])
		}
		for k, i := range nodes {
			if c.columns = append(c.columns, v*len(nodes)+i); j < given && k < len(s.Nodes) {
				read = append(read, v*len(nodes)+i)
			}
		}
	}
	return read, nil
}

// spread moves values to those rows and columns of a larger matrix, or within their own where it has the size.
// Rows that share a place complete each other.
func spread(values *mat.Dense, rows, columns []int, height, width int) *mat.Dense {
	to := values
	if r, c := values.Dims(); r != height || c != width || !slices.Equal(rows, lex.Series(height)) {
		to = missingMatrix(height, width)
	}
	scratch := make([]float64, len(columns))
	for r, place := range rows {
		copy(scratch, values.RawRowView(r))
		row := to.RawRowView(place)
		for k, i := range columns {
			if to == values || !math.IsNaN(scratch[k]) {
				row[i] = scratch[k]
			}
		}
	}
	return to
}

// Restore lays out a matrix of the shape of Current as the current file was: its rows, labels, columns
// and spelling of IDs, followed by the graph's nodes that had no column. Several variables come back as a long
// table with a row for every time and node, whose Nodes are the names of its columns of values.
func (c *Case) Restore(values mat.Matrix) (*Signals, error) {
	if values == nil || len(c.rows) == 0 {
		return nil, &Error{Kind: ErrMismatch, Message: "restoring needs values, and a case that was read from files"}
	}
	if rows, columns := values.Dims(); rows != slices.Max(c.rows)+1 || columns != len(c.columns) {
		return nil, &Error{Kind: ErrMismatch, Message: fmt.Sprintf("the values are %d by %d, but the current signals are %d by %d",
			rows, columns, slices.Max(c.rows)+1, len(c.columns))}
	}
	s := &Signals{Nodes: slices.Clone(c.shape.Nodes), Labels: slices.Clone(c.shape.Labels), Values: mat.NewDense(len(c.rows), len(c.columns), nil), stored: c.shape.stored}
	dense.Gather(dense.Of(s.Values), dense.Of(values), c.rows, c.columns)
	if c.long != nil {
		return c.long.lengthen(s, c.written), nil
	}
	return s, nil
}
