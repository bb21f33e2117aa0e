package variables

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Stack returns the task of several variables, given one whose Current and History have a block of columns for each
// name: node i of variable v is in column v·Len()+i. Its graphs have a copy of the network for each variable, with
// IDs of the form VARIABLE/NODE, so it is a valid task for any method, and its Extra.Columns tell Wrapper the rest.
func Stack(task method.Task, names []string) (_ method.Task, err error) {
	if task.Graph == nil || len(names) == 0 || slices.Contains(names, "") {
		return task, fmt.Errorf("%w: it needs a graph, and a name for each variable", method.ErrInvalidTask)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		return task, fmt.Errorf("%w: two of the variables %q have one name", method.ErrInvalidTask, names)
	}
	now, past := task.Graph, cmp.Or(task.HistoryGraph, task.Graph)
	if task.Graph, task.Extra, err = stack(now, task.Extra, names); err != nil {
		return task, err
	}
	if task.HistoryGraph = nil; !dense.IsNil(task.History) {
		if task.HistoryGraph, task.HistoryExtra, err = stack(past, task.HistoryExtra, names); err != nil {
			return task, err
		}
	}
	return task, task.Validate()
}

// escape keeps the IDs apart whatever the names hold.
var escape = strings.NewReplacer(`\`, `\\`, "/", `\/`).Replace

func stack(g *gsp.Graph, extra *method.Extra, names []string) (*gsp.Graph, *method.Extra, error) {
	var ids []string
	var columns []method.Column
	var links []gsp.Link
	for v, name := range names {
		for _, node := range g.Nodes() {
			ids, columns = append(ids, escape(name)+"/"+node), append(columns, method.Column{Node: node, Variable: name})
		}
		for _, l := range g.Links() {
			links = append(links, gsp.Link{From: l.From + v*g.Len(), To: l.To + v*g.Len(), Weight: l.Weight})
		}
	}
	stacked, err := gsp.NewIndexedGraph(ids, links)
	if err != nil {
		return nil, nil, err
	}
	return stacked.WithLaplacian(g.LaplacianKind()), extra.With(func(e *method.Extra) { e.Columns = columns }), nil
}

// Part is the task of one variable.
type Part struct {
	Name string
	// Columns are its places in the whole task's Current.
	Columns []int
	// Task is on the variable's own nodes, under their own IDs, and has no Extra.Columns.
	Task method.Task
}

// Split returns the variables of a valid task in the order of their first columns. A task without Extra.Columns is
// one variable with no name.
func Split(task method.Task) (parts []Part, err error) {
	now := columnsOf(task.Graph, task.Extra)
	for i, c := range now {
		k := slices.IndexFunc(parts, func(p Part) bool { return p.Name == c.Variable })
		if k < 0 {
			k, parts = len(parts), append(parts, Part{Name: c.Variable, Task: task})
		}
		parts[k].Columns = append(parts[k].Columns, i)
	}
	if task.Extra.OrZero().Columns == nil {
		return parts, nil
	}
	// A history on the same graph has the same columns.
	past := cmp.Or(task.HistoryGraph, task.Graph)
	if past == task.Graph && task.HistoryExtra.OrZero().Columns == nil {
		task.HistoryExtra = task.HistoryExtra.With(func(e *method.Extra) { e.Columns = now })
	} else if !dense.IsNil(task.History) && task.HistoryExtra.OrZero().Columns == nil {
		return nil, fmt.Errorf("%w: the history does not say what its columns hold", method.ErrInvalidTask)
	}
	var shared graphs
	for k := range parts {
		if parts[k].Task, err = shared.cut(task, past, parts[k].Name); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func columnsOf(g *gsp.Graph, extra *method.Extra) []method.Column {
	columns := extra.OrZero().Columns
	for i := len(columns); i < g.Len(); i++ {
		columns = append(columns, method.Column{Node: g.Node(i)})
	}
	return columns
}

// graphs keeps one of each graph, so that variables share its decomposition.
type graphs []*gsp.Graph

func (shared *graphs) cut(task method.Task, past *gsp.Graph, variable string) (method.Task, error) {
	columns, own, err := shared.of(task.Graph, task.Extra, variable)
	if err != nil {
		return task, err
	}
	var pastColumns, pastOwn *gsp.Graph
	if !dense.IsNil(task.History) {
		if pastColumns, pastOwn, err = shared.of(past, task.HistoryExtra, variable); err != nil {
			return task, err
		}
	}
	task = task.SelectNodes(columns, pastColumns)
	task.Graph, task.HistoryGraph, task.Forecast = own, pastOwn, nil
	task.Extra, task.HistoryExtra = withoutColumns(task.Extra), withoutColumns(task.HistoryExtra)
	return task, nil
}

func withoutColumns(e *method.Extra) *method.Extra {
	return e.With(func(e *method.Extra) { e.Columns = nil })
}

// of returns the part of a graph that one variable has, under the columns' IDs and under the nodes'. Both are nil if it has none.
func (shared *graphs) of(g *gsp.Graph, extra *method.Extra, variable string) (byColumn, byNode *gsp.Graph, err error) {
	var columns, nodes []string
	place := map[int]int{}
	for i, c := range extra.Columns {
		if c.Variable == variable {
			place[i], columns, nodes = len(nodes), append(columns, g.Node(i)), append(nodes, c.Node)
		}
	}
	if len(nodes) == 0 {
		return nil, nil, nil
	}
	var links []gsp.Link
	for _, l := range g.Links() {
		if extra.Columns[l.From].Variable == variable && extra.Columns[l.To].Variable == variable {
			links = append(links, gsp.Link{From: place[l.From], To: place[l.To], Weight: l.Weight})
		}
	}
	if byColumn, err = gsp.NewIndexedGraph(columns, nil); err != nil {
		return nil, nil, err
	}
	if byNode, err = gsp.NewIndexedGraph(nodes, links); err != nil {
		return nil, nil, err
	}
	for _, known := range *shared {
		if slices.Equal(known.Nodes(), nodes) && slices.Equal(known.Links(), byNode.Links()) {
			return byColumn, known, nil
		}
	}
	byNode = byNode.WithLaplacian(g.LaplacianKind())
	*shared = append(*shared, byNode)
	return byColumn, byNode, nil
}
