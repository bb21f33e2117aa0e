// Package dataset reads and writes users' files.
package dataset

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

// Signals is a table of snapshots.
type Signals struct {
	Nodes  []string
	Values *mat.Dense
	Labels []LabelColumn
	Notes  []Note
}

// LabelColumn is a column that names the rows.
type LabelColumn struct {
	Header string
	Cells  []string
}

// Point is a node's place.
type Point struct{ X, Y float64 }

// Network is a graph as read from a file.
type Network struct {
	Graph       *gsp.Graph
	Coordinates map[string]Point
	Notes       []Note
}

// Files names the files of a case.
type Files struct{ History, HistoryGraph, Current, Graph string }

// Case is a set of files matched by node ID.
type Case struct {
	Graph, HistoryGraph *gsp.Graph
	Current             *mat.Dense
	History             mat.Matrix
	Unordered           bool
	Coordinates         map[string]Point
	Notes               []Note
	shape               Signals
	columns             []int
}

func records(path string) ([][]string, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil || len(rows) < 2 || len(rows[0]) < 2 {
		return nil, &Error{Kind: ErrFormat, Path: path, Message: "not a CSV table"}
	}
	return rows, nil
}

// ReadSignals reads a table of snapshots.
func ReadSignals(_ context.Context, path string, _ Options) (*Signals, error) {
	rows, err := records(path)
	if err != nil {
		return nil, err
	}
	s := &Signals{Nodes: rows[0][1:], Values: mat.NewDense(len(rows)-1, len(rows[0])-1, nil), Labels: []LabelColumn{{Header: rows[0][0]}}}
	for i, row := range rows[1:] {
		s.Labels[0].Cells = append(s.Labels[0].Cells, row[0])
		for j, cell := range row[1:] {
			v := math.NaN()
			if cell != "" {
				if v, err = strconv.ParseFloat(cell, 64); err != nil {
					return nil, &Error{Kind: ErrFormat, Path: path, Line: i + 2, Message: err.Error()}
				}
			}
			s.Values.Set(i, j, v)
		}
	}
	return s, nil
}

// ReadGraph reads a graph.
func ReadGraph(_ context.Context, path string, _ Options) (*Network, error) {
	rows, err := records(path)
	if err != nil {
		return nil, err
	}
	var edges []gsp.Edge
	for i, row := range rows[1:] {
		w, err := strconv.ParseFloat(row[len(row)-1], 64)
		if err != nil {
			return nil, &Error{Kind: ErrFormat, Path: path, Line: i + 2, Message: err.Error()}
		}
		edges = append(edges, gsp.Edge{Source: row[0], Target: row[1], Weight: w})
	}
	g, err := gsp.NewGraph(nil, edges)
	return &Network{Graph: g}, err
}

// ReadCase reads and matches the files of a case.
func ReadCase(ctx context.Context, f Files, o Options) (*Case, error) {
	c, err := period(ctx, f.Current, f.Graph, o)
	if err != nil || f.History == "" {
		return c, err
	}
	if f.HistoryGraph == "" {
		f.HistoryGraph = f.Graph
	}
	h, err := period(ctx, f.History, f.HistoryGraph, o)
	if err != nil {
		return nil, err
	}
	c.History, c.HistoryGraph = h.Current, h.Graph
	return c, nil
}

func period(ctx context.Context, signals, graph string, o Options) (*Case, error) {
	n, err := ReadGraph(ctx, graph, o)
	if err != nil {
		return nil, err
	}
	s, err := ReadSignals(ctx, signals, o)
	if err != nil {
		return nil, err
	}
	return arrange(s, n.Graph)
}

// ReadCurrent matches signals with a stored model's nodes.
func ReadCurrent(ctx context.Context, path string, nodes []string, o Options) (*Case, error) {
	g, err := gsp.NewGraph(nodes, nil)
	if err != nil {
		return nil, err
	}
	s, err := ReadSignals(ctx, path, o)
	if err != nil {
		return nil, err
	}
	c, err := arrange(s, g)
	if err != nil {
		return nil, err
	}
	if c.Graph.Len() != g.Len() {
		return nil, &Error{Kind: ErrMismatch, Path: path, Message: "the model has no node " + list(c.Graph.Nodes()[g.Len():])}
	}
	c.Graph = nil
	return c, nil
}

func arrange(s *Signals, g *gsp.Graph) (*Case, error) {
	c := &Case{shape: *s}
	nodes, seen := g.Nodes(), map[int]bool{}
	for _, id := range s.Nodes {
		i, ok := g.Index(id)
		if !ok {
			i, nodes = len(nodes), append(nodes, id)
		}
		c.columns, seen[i] = append(c.columns, i), true
	}
	rows, _ := s.Values.Dims()
	c.Current = mat.NewDense(rows, len(nodes), slices.Repeat([]float64{math.NaN()}, rows*len(nodes)))
	for r := range rows {
		for j, i := range c.columns {
			c.Current.Set(r, i, s.Values.At(r, j))
		}
	}
	for i, id := range nodes {
		if !seen[i] {
			c.columns, c.shape.Nodes = append(c.columns, i), append(c.shape.Nodes, id)
		}
	}
	var err error
	c.Graph, err = gsp.NewIndexedGraph(nodes, g.Links())
	return c, err
}

// Restore lays values out as the current file was.
func (c *Case) Restore(values mat.Matrix) (*Signals, error) {
	s := c.shape
	rows, cols := values.Dims()
	s.Values = mat.NewDense(rows, cols, nil)
	for r := range rows {
		for j, i := range c.columns {
			s.Values.Set(r, j, values.At(r, i))
		}
	}
	return &s, nil
}

// Numbered returns signals with a time column that counts from 0.
func Numbered(nodes []string, values *mat.Dense) *Signals {
	cells := make([]string, values.RawMatrix().Rows)
	for i := range cells {
		cells[i] = strconv.Itoa(i)
	}
	return &Signals{Nodes: nodes, Values: values, Labels: []LabelColumn{{Header: "time", Cells: cells}}}
}

// WriteSignals writes CSV.
func WriteSignals(w io.Writer, s *Signals) error {
	rows := [][]string{append([]string{s.Labels[0].Header}, s.Nodes...)}
	for r, label := range s.Labels[0].Cells {
		row := []string{label}
		for _, v := range s.Values.RawRowView(r) {
			row = append(row, strings.TrimPrefix(strconv.FormatFloat(v, 'g', -1, 64), "NaN"))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// SaveSignals writes a file.
func SaveSignals(path string, s *Signals) error {
	return WriteFile(path, func(w io.Writer) error { return WriteSignals(w, s) })
}

// WriteGraph writes an edge list.
func WriteGraph(w io.Writer, g *gsp.Graph) error {
	rows := [][]string{{"source", "target", "weight"}}
	for _, e := range g.Edges() {
		rows = append(rows, []string{e.Source, e.Target, strconv.FormatFloat(e.Weight, 'g', -1, 64)})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteFile writes a file whole or not at all.
func WriteFile(path string, write func(io.Writer) error) error {
	var b strings.Builder
	if err := write(&b); err != nil {
		return err
	}
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, []byte(b.String()), 0o666)
	}
	if err := os.WriteFile(path+".tmp", []byte(b.String()), 0o666); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}

// CheckOutputs refuses outputs that are inputs.
func CheckOutputs(outputs, inputs []string) error {
	for _, out := range outputs {
		for _, in := range inputs {
			a, errA := os.Stat(out)
			b, errB := os.Stat(in)
			if errA == nil && errB == nil && os.SameFile(a, b) {
				return &Error{Kind: ErrOverwrite, Path: out, Message: "it is also an input"}
			}
		}
	}
	return nil
}

// EscapeCell keeps text from being run as a formula.
func EscapeCell(text string) string {
	if text != "" && strings.ContainsAny(text[:1], "=+-@") {
		return "'" + text
	}
	return text
}
