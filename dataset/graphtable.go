package dataset

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

func namesEdges(cells []string) bool {
	source, target := edgeEnds(cells)
	return source >= 0 && target >= 0
}

func namesGraph(cells []string) bool {
	x, y, _ := coordinateColumns(cells)
	return namesEdges(cells) || x >= 0 && y >= 0 && !slices.ContainsFunc(cells, isNumber)
}

func tableGraph(ctx context.Context, t *table) (*graphFile, error) {
	// Nodes may be called u and v, or x and y, but then they come up again.
	named := func(cells []string) bool { return namesGraph(cells) && !t.recurs(cells) }
	if err := t.findHeader(named, func(r row) bool { return t.isData(r) || !named(r.cells) && t.isEdge(r) }); err != nil {
		return nil, err
	}
	if t.options.GraphHeader == "no" && (t.header == nil || !slices.Contains(t.kinds, numeric)) {
		t.demote()
	}
	if t.header == nil && (t.hasMatrixHeader() || t.options.GraphHeader == "yes" && !slices.ContainsFunc(t.head[0].cells, isFraction)) {
		if err := t.promote(); err != nil {
			return nil, err
		}
	}
	layout := t.options.GraphLayout
	if layout == "" || namesEdges(t.header) && !t.isLabelledMatrix() {
		var err error
		if layout, err = t.graphLayout(); err != nil {
			return nil, err
		}
	}
	return t.readGraph(ctx, layout)
}

func (t *table) readGraph(ctx context.Context, layout string) (*graphFile, error) {
	switch layout {
	case "coordinates":
		return t.readCoordinates(ctx)
	case "adjacency":
		return t.readAdjacency()
	}
	return t.readEdges()
}

// isEdge recognises a row of data whose IDs are words, where those further down are numbers.
func (t *table) isEdge(r row) bool {
	return !t.isTitle(r) && r.cells[0] != "" && (t.width() == 3 && isNumber(r.cell(2)) || t.recurs(r.cells))
}

// recurs reports whether a row could be an edge, one of whose ends is found in another row.
func (t *table) recurs(cells []string) bool {
	if len(cells) < 2 || len(cells) > 3 || cells[0] == "" || len(cells) == 3 && !isNumber(cells[2]) {
		return false
	}
	return slices.ContainsFunc(t.head, func(r row) bool {
		return !slices.Equal(r.cells, cells) && (slices.Contains(cells[:2], r.cell(0)) || slices.Contains(cells[:2], r.cell(1)))
	})
}

// hasMatrixHeader recognises numbers as IDs above a matrix: after an empty corner, or above as many rows as columns.
func (t *table) hasMatrixHeader() bool {
	first := t.head[0].cells
	if t.options.GraphHeader == "no" || t.options.GraphLayout == "edges" || len(t.head) < 3 || len(first) < t.width() {
		return false
	}
	first = first[:t.width()]
	if first[0] == "" || t.kindOf(first[0]) == textual && t.width() > 3 {
		return distinct(first[1:]) == len(first)-1 && isMostlyIn(t.sampled(0)[1:], first[1:])
	}
	fitsMatrix := t.complete && len(t.head) == t.width()+1 || !t.complete && len(t.head) <= t.width()
	return t.width() > 3 && fitsMatrix && all(first, isDigits) && distinct(first) == len(first) &&
		(t.complete || countsUp(first) || t.hasFractions())
}

// isMostlyIn allows for a misspelt ID, which the reader of the matrix then reports.
func isMostlyIn(some, of []string) bool {
	set := make(map[string]bool, len(of))
	for _, s := range of {
		set[fold(s)] = true
	}
	found := 0
	for _, s := range some {
		if set[fold(unescapeCell(s))] {
			found++
		}
	}
	return found == len(some) || 2*found > len(some) && len(of) > 2
}

func (t *table) isLabelledMatrix() bool {
	if source, target := edgeEnds(t.header); source == 0 && target > 0 {
		return false
	}
	return t.header != nil && t.width() > 2 && isMostlyIn(t.sampled(0), t.header[1:]) && !slices.Contains(t.kinds[1:], textual)
}

// graphLayout tells the three kinds of table apart, by the header or else by the cells.
func (t *table) graphLayout() (string, error) {
	x, y, _ := coordinateColumns(t.header)
	allNumbers := !slices.Contains(t.kinds, textual) && !slices.Contains(t.kinds, temporal)
	square := allNumbers && (t.complete && len(t.head) == t.width() || !t.complete && len(t.head) <= t.width())
	ambiguous := func(what string) (string, error) {
		return "", t.fail(ErrAmbiguous, t.head[0].line, "the table has no usual column names, such as source,target,weight or id,lat,lon, and %s", what).
			settledBy(setGraphLayout, "edges, coordinates or adjacency")
	}
	switch {
	case t.isLabelledMatrix():
		return "adjacency", nil
	case namesEdges(t.header):
		return "edges", nil
	case x >= 0 && y >= 0 && t.kinds[x] != textual:
		return "coordinates", nil
	case t.width() < 2:
		return "", t.fail(ErrFormat, t.head[0].line, "a graph needs at least two columns, but this row is %s", quote(t.head[0].cell(0))).
			settledBy(setDelimiter, "NAME if its cells were not told apart")
	case t.kinds[0] == temporal || t.header != nil && timeNames.has(t.header[0]):
		return "", t.fail(ErrFormat, t.head[0].line, "this looks like a table of signals, not a graph")
	case square && t.width() > 3:
		return "adjacency", nil
	case square:
		if hollow, level, symmetric := t.smallMatrix(); symmetric && (hollow || t.width() == 3 && (level || t.hasFractions() || strings.HasPrefix(t.head[1].cell(0), "-"))) {
			return "adjacency", nil
		} else if hollow {
			return ambiguous("may be an edge list or a matrix")
		}
	case t.header == nil && t.complete && t.width() == len(t.head)+1 && t.width() > 3 && t.kinds[0] == textual && !slices.Contains(t.kinds[1:], textual):
		return "adjacency", nil
	}
	first, second := t.sampled(0), t.sampled(1)
	if t.kinds[1] == numeric && (slices.ContainsFunc(second, isFraction) || t.kinds[0] == textual && t.width() > 2 && distinct(first) == len(first) && !slices.ContainsFunc(first, isNumber)) {
		return ambiguous("its second column does not look like node IDs")
	}
	if allNumbers && t.width() > 4 && t.options.WeightColumn == "" {
		return ambiguous("is not a square matrix")
	}
	return "edges", nil
}

// smallMatrix looks at a square sample: is its diagonal zero, or all one value, and is it symmetric?
func (t *table) smallMatrix() (hollow, level, symmetric bool) {
	hollow, level, symmetric = true, true, true
	for i, r := range t.head {
		value, _ := anyNumber(r.cell(i))
		hollow, level = hollow && value == 0, level && r.cell(i) == t.head[0].cell(0)
		for j := range i {
			symmetric = symmetric && r.cell(j) == t.head[j].cell(i)
		}
	}
	return hollow, level, symmetric
}

func (t *table) readAdjacency() (*graphFile, error) {
	columns := series(t.width())
	labelled := t.kinds[0] == textual || t.isLabelledMatrix() || t.header != nil && t.header[0] == ""
	if labelled {
		columns = columns[1:]
	}
	nodes := newRoster(t.input)
	if t.header != nil {
		for _, c := range columns {
			if err := nodes.addNew(t.header[c], t.headerLine); err != nil {
				return nil, err
			}
		}
	}
	// pandas numbers the rows of a matrix that has only column names.
	byName := labelled && t.header != nil && (t.isLabelledMatrix() || !countsUp(t.sampled(0)))
	m, n, rows := &entries{arcs: arcs{input: t.input}}, t.numbers(columns), 0
	seen := make([]bool, len(columns))
	err := t.each(func(r row) (err error) {
		i := rows
		if rows++; rows > len(columns) {
			return t.fail(ErrFormat, r.line, "an adjacency matrix must be square, but this has more rows than its %s", count(len(columns), "column"))
		}
		if byName {
			i, err = nodes.find(unescapeCell(r.cells[0]), r.line)
		} else if labelled && t.header == nil {
			err = nodes.addNew(unescapeCell(r.cells[0]), r.line)
		}
		if err != nil {
			return err
		} else if seen[i] {
			return t.fail(ErrFormat, r.line, "node %s has two rows", quote(r.cells[0]))
		}
		seen[i] = true
		return t.readMatrixRow(m, n, r, i, columns)
	})
	if err = cmp.Or(err, n.finish(), t.checkSize(0, 0, len(columns))); err != nil {
		return nil, err
	}
	if rows < len(columns) {
		return nil, t.fail(ErrFormat, 0, "an adjacency matrix must be square, but this has %s and %s", count(rows, "row"), count(len(columns), "column"))
	}
	if nodes.ids == nil {
		return m.buildAnonymous(rows, 0)
	}
	return m.build(nodes.ids)
}

func (t *table) readMatrixRow(m *entries, n *numbers, r row, i int, columns []int) error {
	for j, c := range columns {
		value, ok := n.read(r.cells[c], r.line)
		if !ok && strings.EqualFold(r.cells[c], "inf") {
			value = math.Inf(1)
		} else if !ok {
			return n.refuse(r.cells[c], r.line, t.name(c))
		}
		if err := m.set(i, j, value, r.line); err != nil {
			return err
		}
	}
	return nil
}

// find returns the position of a row's ID among those of the header.
func (r *roster) find(id string, line int) (int, error) {
	if i, ok := r.index[canonical(id)]; ok {
		return i, nil
	}
	if i := slices.IndexFunc(r.ids, func(other string) bool { return fold(other) == fold(id) }); i >= 0 {
		return i, nil
	}
	return 0, r.fail(ErrFormat, line, "node %s has a row in the matrix but no column", quote(id))
}

func (m *entries) buildAnonymous(nodes, base int) (*graphFile, error) {
	g, err := m.build(numberedIDs(nodes, base))
	if err == nil {
		g.anonymous = true
	}
	return g, err
}

// arrayGraph reads a square array as a matrix, and any other as the table that the user names.
func arrayGraph(ctx context.Context, in *input) (*graphFile, error) {
	values, err := readArray(in)
	if err != nil {
		return nil, err
	}
	rows, columns := values.Dims()
	if layout := in.options.GraphLayout; layout == "edges" || layout == "coordinates" {
		var m mat.Matrix = values
		if rows == 2 && columns > 3 { // The edge_index of graph learning libraries.
			m, columns = values.T(), 2
		}
		t := &table{input: in, source: arrayRows(m), delimiter: ','}
		in.options.GraphHeader, in.options.Decimal = "no", "point"
		if err := t.readHead(); err != nil {
			return nil, err
		}
		t.classify(t.head, columns)
		return t.readGraph(ctx, layout)
	}
	if rows != columns {
		return nil, in.fail(ErrAmbiguous, 0, "the array is %d by %d, so it is not an adjacency matrix", rows, columns).settledBy(setGraphLayout, "edges or coordinates")
	}
	if err := in.checkSize(0, rows, columns); err != nil {
		return nil, err
	}
	m := &entries{arcs: arcs{input: in}}
	for i := range rows {
		for j, value := range values.RawRowView(i) {
			if err := m.set(i, j, value, 0); err != nil {
				return nil, err
			}
		}
	}
	return m.buildAnonymous(rows, 0)
}
