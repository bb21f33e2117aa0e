package graphfile

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// graphTable is a table that holds a graph.
type graphTable struct{ *tablefile.Table }

func namesEdges(cells []string) bool {
	source, target := lex.EdgeEnds(cells)
	return source >= 0 && target >= 0
}

func namesGraph(cells []string) bool {
	x, y, _ := coordinateColumns(cells)
	namesPoints := x >= 0 && y >= 0 || lex.NodeNames.Find(cells) >= 0 && max(lex.LatitudeNames.Find(cells), lex.LongitudeNames.Find(cells)) >= 0
	return namesEdges(cells) || namesPoints && !slices.ContainsFunc(cells, lex.IsNumber)
}

func tableGraph(ctx context.Context, t *graphTable) (*File, error) {
	// Nodes may be called u and v, or x and y, but then they come up again.
	named := func(cells []string) bool { return namesGraph(cells) && !t.recurs(cells) }
	if err := t.FindHeader(named, func(r tablefile.Row) bool { return t.IsData(r) || !named(r.Cells) && t.isEdge(r) }); err != nil {
		return nil, err
	}
	if t.Options.GraphHeader == "no" && (t.Header == nil || !slices.Contains(t.Kinds, tablefile.Numeric)) {
		t.Demote()
	}
	if t.Header == nil && (t.hasMatrixHeader() || t.Options.GraphHeader == "yes" && !slices.ContainsFunc(t.Head[0].Cells, lex.IsFraction)) {
		if err := t.Promote(); err != nil {
			return nil, err
		}
	}
	layout := t.Options.GraphLayout
	if layout == "" || namesEdges(t.Header) && !t.isLabelledMatrix() {
		var err error
		if layout, err = t.graphLayout(); err != nil {
			return nil, err
		}
	}
	return t.readGraph(ctx, layout)
}

func (t *graphTable) readGraph(ctx context.Context, layout string) (*File, error) {
	switch layout {
	case "coordinates":
		return t.readCoordinates(ctx)
	case "adjacency":
		return t.readAdjacency()
	}
	return t.readEdges()
}

// isEdge recognises a row of data whose IDs are words, where those further down are numbers.
func (t *graphTable) isEdge(r tablefile.Row) bool {
	return !t.IsTitle(r) && r.Cells[0] != "" && (t.Width() == 3 && lex.IsNumber(r.Cell(2)) || t.recurs(r.Cells))
}

// recurs reports whether a row could be an edge, one of whose ends is found in another row.
func (t *graphTable) recurs(cells []string) bool {
	if len(cells) < 2 || len(cells) > 3 || cells[0] == "" || len(cells) == 3 && !lex.IsNumber(cells[2]) {
		return false
	}
	return slices.ContainsFunc(t.Head, func(r tablefile.Row) bool {
		return !slices.Equal(r.Cells, cells) && (slices.Contains(cells[:2], r.Cell(0)) || slices.Contains(cells[:2], r.Cell(1)))
	})
}

// hasMatrixHeader recognises numbers as IDs above a matrix: after an empty corner, or above as many rows as columns.
func (t *graphTable) hasMatrixHeader() bool {
	first := t.Head[0].Cells
	if t.Options.GraphHeader == "no" || t.Options.GraphLayout == "edges" || len(t.Head) < 3 || len(first) < t.Width() {
		return false
	}
	first = first[:t.Width()]
	if first[0] == "" || t.KindOf(first[0]) == tablefile.Textual && t.Width() > 3 {
		return lex.Distinct(first[1:]) == len(first)-1 && isMostlyIn(t.Sampled(0)[1:], first[1:])
	}
	fitsMatrix := t.Complete && len(t.Head) == t.Width()+1 || !t.Complete && len(t.Head) <= t.Width()
	return t.Width() > 3 && fitsMatrix && lex.All(first, lex.IsDigits) && lex.Distinct(first) == len(first) &&
		(t.Complete || lex.CountsUp(first) || t.HasFractions())
}

// isMostlyIn allows for a misspelt ID, which the reader of the matrix then reports.
func isMostlyIn(some, of []string) bool {
	set := make(map[string]bool, len(of))
	for _, s := range of {
		set[lex.Fold(s)] = true
	}
	found := 0
	for _, s := range some {
		if set[lex.Fold(lex.UnescapeCell(s))] {
			found++
		}
	}
	return found == len(some) || 2*found > len(some) && len(of) > 2
}

func (t *graphTable) isLabelledMatrix() bool {
	if source, target := lex.EdgeEnds(t.Header); source == 0 && target > 0 {
		return false
	}
	return t.Header != nil && t.Width() > 2 && isMostlyIn(t.Sampled(0), t.Header[1:]) && !slices.Contains(t.Kinds[1:], tablefile.Textual)
}

// graphLayout tells the three kinds of table apart, by the header or else by the cells.
func (t *graphTable) graphLayout() (string, error) {
	x, y, geographic := coordinateColumns(t.Header)
	allNumbers := !slices.Contains(t.Kinds, tablefile.Textual) && !slices.Contains(t.Kinds, tablefile.Temporal)
	square := allNumbers && (t.Complete && len(t.Head) == t.Width() || !t.Complete && len(t.Head) <= t.Width())
	ambiguous := func(what string) (string, error) {
		return "", input.SetGraphLayout.Settles(t.Fail(input.ErrAmbiguous, t.Head[0].Line, "the table has no usual column names, such as source,target,weight or id,lat,lon, and %s", what),
			"edges, coordinates or adjacency")
	}
	switch {
	case t.isLabelledMatrix():
		return "adjacency", nil
	case namesEdges(t.Header):
		return "edges", nil
	case geographic, x >= 0 && y >= 0 && (t.Kinds[x] != tablefile.Textual || lex.NodeNames.Find(t.Header) >= 0):
		return "coordinates", nil
	case lex.LatitudeNames.Find(t.Header) >= 0, lex.LongitudeNames.Find(t.Header) >= 0:
		return "coordinates", nil // The reader asks for the column that is lacking.
	case t.Width() < 2:
		return "", t.SuggestDelimiter(t.Fail(input.ErrFormat, t.Head[0].Line, "a graph needs at least two columns, but this row is %s", lex.Quote(t.Head[0].Cell(0))))
	case t.Kinds[0] == tablefile.Temporal || t.Header != nil && lex.TimeNames.Has(t.Header[0]):
		return "", t.Fail(input.ErrFormat, t.Head[0].Line, "this looks like a table of signals, not a graph")
	case square && t.Width() > 3:
		return "adjacency", nil
	case square:
		if hollow, level, symmetric := t.smallMatrix(); symmetric && (hollow || t.Width() == 3 && (level || t.HasFractions() || strings.HasPrefix(t.Head[1].Cell(0), "-"))) {
			return "adjacency", nil
		} else if hollow {
			return ambiguous("may be an edge list or a matrix")
		}
	case t.Header == nil && t.Complete && t.Width() == len(t.Head)+1 && t.Width() > 3 && t.Kinds[0] == tablefile.Textual && !slices.Contains(t.Kinds[1:], tablefile.Textual):
		return "adjacency", nil
	}
	first, second := t.Sampled(0), t.Sampled(1)
	if t.Kinds[1] == tablefile.Numeric && (slices.ContainsFunc(second, lex.IsFraction) || t.Kinds[0] == tablefile.Textual && t.Width() > 2 && lex.Distinct(first) == len(first) && !slices.ContainsFunc(first, lex.IsNumber)) {
		return ambiguous("its second column does not look like node IDs")
	}
	if allNumbers && t.Width() > 4 && t.Options.WeightColumn == "" {
		return ambiguous("is not a square matrix")
	}
	return "edges", nil
}

// smallMatrix looks at a square sample: is its diagonal zero, or all one value, and is it symmetric?
func (t *graphTable) smallMatrix() (hollow, level, symmetric bool) {
	hollow, level, symmetric = true, true, true
	for i, r := range t.Head {
		value, _ := lex.AnyNumber(r.Cell(i))
		hollow, level = hollow && value == 0, level && r.Cell(i) == t.Head[0].Cell(0)
		for j := range i {
			symmetric = symmetric && r.Cell(j) == t.Head[j].Cell(i)
		}
	}
	return hollow, level, symmetric
}

func (t *graphTable) readAdjacency() (*File, error) {
	columns := lex.Series(t.Width())
	labelled := t.Kinds[0] == tablefile.Textual || t.isLabelledMatrix() || t.Header != nil && t.Header[0] == ""
	if labelled {
		columns = columns[1:]
	}
	const notEdges = 3 // Each node has a cell on the diagonal, and its ID above and at the left.
	if most := t.Options.Limits.Edges; len(columns)*len(columns) > most && t.HasMoreNonzerosThan(most+notEdges*t.Width()) {
		return nil, t.TooManyEdges(0)
	}
	nodes := input.NewRoster(t.File)
	if t.Header != nil {
		for _, c := range columns {
			if err := nodes.AddNew(t.Header[c], t.HeaderLine); err != nil {
				return nil, err
			}
		}
	}
	// pandas numbers the rows of a matrix that has only column names.
	byName := labelled && t.Header != nil && (t.isLabelledMatrix() || !lex.CountsUp(t.Sampled(0)))
	m, n, rows := &entries{arcs: arcs{File: t.File}}, t.Numbers(columns), 0
	seen := make([]bool, len(columns))
	err := t.Each(func(r tablefile.Row) (err error) {
		i := rows
		if rows++; rows > len(columns) {
			return t.Fail(input.ErrFormat, r.Line, "an adjacency matrix must be square, but this has more rows than its %s", lex.Count(len(columns), "column"))
		}
		if byName {
			i, err = nodes.Find(lex.UnescapeCell(r.Cells[0]), r.Line)
		} else if labelled && t.Header == nil {
			err = nodes.AddNew(lex.UnescapeCell(r.Cells[0]), r.Line)
		}
		if err != nil {
			return err
		} else if seen[i] {
			return t.Fail(input.ErrFormat, r.Line, "node %s has two rows", lex.Quote(r.Cells[0]))
		}
		seen[i] = true
		return t.readMatrixRow(m, n, r, i, columns)
	})
	if err = cmp.Or(err, n.Finish(), t.CheckSize(0, 0, len(columns))); err != nil {
		return nil, err
	}
	if rows < len(columns) {
		return nil, t.Fail(input.ErrFormat, 0, "an adjacency matrix must be square, but this has %s and %s", lex.Count(rows, "row"), lex.Count(len(columns), "column"))
	}
	if nodes.IDs == nil {
		return m.buildAnonymous(rows, 0)
	}
	return m.build(nodes.IDs)
}

func (t *graphTable) readMatrixRow(m *entries, n *tablefile.Numbers, r tablefile.Row, i int, columns []int) error {
	for j, c := range columns {
		value, ok := n.Read(r.Cells[c], r.Line)
		if !ok && strings.EqualFold(r.Cells[c], "inf") {
			value = math.Inf(1)
		} else if !ok {
			return n.Refuse(r.Cells[c], r.Line, t.Name(c))
		}
		if err := m.set(i, j, value, r.Line); err != nil {
			return err
		}
	}
	return nil
}

func (m *entries) buildAnonymous(nodes, base int) (*File, error) {
	g, err := m.build(lex.NumberedIDs(nodes, base))
	if err == nil {
		g.Anonymous = true
	}
	return g, err
}

// arrayGraph reads a square array as a matrix, and any other as the table that the user names.
func arrayGraph(ctx context.Context, in *input.File) (*File, error) {
	values, err := input.ReadArray(in)
	if err != nil {
		return nil, err
	}
	rows, columns := values.Dims()
	if layout := in.Options.GraphLayout; layout == "edges" || layout == "coordinates" {
		var m mat.Matrix = values
		if rows == 2 && columns > 3 { // The edge_index of graph learning libraries.
			m, columns = values.T(), 2
		}
		t := &graphTable{&tablefile.Table{File: in, Source: tablefile.ArrayRows(m), Delimiter: ','}}
		in.Options.GraphHeader, in.Options.Decimal = "no", "point"
		if err := t.ReadHead(); err != nil {
			return nil, err
		}
		t.Classify(t.Head, columns)
		return t.readGraph(ctx, layout)
	}
	if rows != columns {
		return nil, input.SetGraphLayout.Settles(in.Fail(input.ErrAmbiguous, 0, "the array is %d by %d, so it is not an adjacency matrix", rows, columns), "edges or coordinates")
	}
	if err := in.CheckSize(0, rows, columns); err != nil {
		return nil, err
	}
	m := &entries{arcs: arcs{File: in}}
	for i := range rows {
		for j, value := range values.RawRowView(i) {
			if err := m.set(i, j, value, 0); err != nil {
				return nil, err
			}
		}
	}
	return m.buildAnonymous(rows, 0)
}
