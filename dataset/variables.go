package dataset

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
)

// blocks returns views of each variable's columns.
func blocks(values *mat.Dense, nodes int) (views []*mat.Dense) {
	m := values.RawMatrix()
	for first := 0; first < m.Cols; first += nodes {
		view := new(mat.Dense)
		view.SetRawMatrix(blas64.General{Rows: m.Rows, Cols: nodes, Stride: m.Stride, Data: m.Data[first : (m.Rows-1)*m.Stride+first+nodes]})
		views = append(views, view)
	}
	return views
}

// placeVariables returns the variables of a case, and the place among them of each of the file's.
func (s *signalFile) placeVariables(wanted []string) (names []string, places []int, err error) {
	switch {
	case wanted == nil:
		return s.variables, lex.Series(max(1, len(s.variables))), nil
	case s.variables == nil:
		return nil, nil, s.Fail(ErrMismatch, 0, "it names no variables, and should be a long table of %s", lex.List(wanted))
	}
	for _, name := range s.variables {
		i := slices.Index(wanted, name)
		if places = append(places, i); i < 0 {
			return nil, nil, input.SetValueColumn.Settles(s.Fail(ErrMismatch, 0, "its variable %s is none of %s", lex.Quote(name), lex.List(wanted)), "or --where to choose among its variables")
		}
	}
	return wanted, places, nil
}

// longShape is how a table of several variables was written.
type longShape struct {
	// columns are the file's times, keys, variable and values, in its order.
	columns []Column
	// parts has the cells of each node's key.
	parts map[string][]string
	// byNode says that all times of a node come before the next node.
	byNode bool
}

func (l *longTable) shape() *longShape {
	shape := &longShape{parts: make(map[string][]string, len(l.parts))}
	for _, c := range l.schema.With(RoleTime, RoleKey, RoleVariable, RoleValue) {
		column := l.schema.Columns[c]
		if l.Header == nil && column.Role != RoleValue {
			column.Name = string(column.Role)
		} else if column.Role == RoleValue {
			column.Name = l.Name(c)
		}
		shape.columns = append(shape.columns, column)
	}
	if l.schema.Layout == schema.DayARow {
		shape.columns = append(slices.DeleteFunc(shape.columns, func(c Column) bool { return c.Role == RoleValue }),
			Column{Name: l.labels[len(l.times)].Header, Role: RoleTime}, Column{Name: "value", Role: RoleValue})
	}
	for node, id := range l.nodes.IDs {
		shape.parts[id] = l.parts[node]
	}
	shape.byNode = slices.IsSortedFunc(l.readings, func(a, b reading) int { return int(a.node - b.node) })
	return shape
}

// rowsPerPair is the number of rows that a time and a node take.
func (shape *longShape) rowsPerPair(variables []string) int {
	if slices.ContainsFunc(shape.columns, func(c Column) bool { return c.Role == RoleVariable }) {
		return len(variables)
	}
	return 1
}

// lengthen turns a table with a block of columns for each variable into one with a row for every time and node.
func (shape *longShape) lengthen(wide *Signals, variables []string) *Signals {
	times, nodes, each := wide.Values.RawMatrix().Rows, len(wide.Nodes), shape.rowsPerPair(variables)
	long, height := *wide, times*nodes*each
	place := func(row int) (time, node, variable int) {
		if pair := row / each; shape.byNode {
			return pair % times, pair / times, row % each
		}
		return row / each / nodes, row / each % nodes, row % each
	}
	long.Nodes, long.Labels, long.Values = nil, nil, mat.NewDense(height, len(variables)/each, nil)
	long.Values.Apply(func(row, k int, _ float64) float64 {
		time, node, variable := place(row)
		return wide.Values.At(time, (variable+k)*nodes+node)
	}, long.Values)
	labels, key := wide.Labels, 0
	for _, column := range shape.columns {
		var cell func(time, node, variable int) string
		switch {
		case column.Role == RoleValue:
			long.Nodes = append(long.Nodes, column.Name)
			continue
		case column.Role == RoleVariable:
			cell = func(_, _, variable int) string { return variables[variable] }
		case column.Role == RoleKey:
			k := key
			cell = func(_, node, _ int) string { return shape.part(wide.Nodes[node], k) }
			key++
		case len(labels) > 0 && labels[0].Header == column.Name:
			cells := labels[0].Cells
			cell, labels = func(time, _, _ int) string { return cells[time] }, labels[1:]
		default:
			continue // A constant that was dropped.
		}
		cells := make([]string, height)
		for row := range cells {
			cells[row] = cell(place(row))
		}
		long.Labels = append(long.Labels, LabelColumn{Header: column.Name, Cells: cells, Position: len(long.Nodes)})
	}
	if each == 1 && len(variables) > 1 {
		long.Nodes = slices.Clone(variables)
	}
	return &long
}

// part returns a cell of a node's key. A node that only the graph has gets its whole ID in the first.
func (shape *longShape) part(id string, k int) string {
	if parts := shape.parts[id]; parts != nil {
		return parts[k]
	} else if k == 0 {
		return id
	}
	return ""
}
