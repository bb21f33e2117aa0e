package dataset

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
)

// edgeEnds finds the columns of an edge's ends by name, or returns -1.
func edgeEnds(header []string) (source, target int) {
	source, target = sourceNames.find(header), targetNames.find(header)
	if source < 0 || target < 0 {
		return vocabulary{"source", "from", "origin"}.findMention(header), vocabulary{"target", "to", "destination"}.findMention(header)
	}
	return source, target
}

// edgeCounters are first columns that number the edges.
var edgeCounters = vocabulary{"", "index", "unnamed0", "edge", "edgeid", "link", "line", "branch"}

// notWeights are columns of numbers that edge lists often have beside their weights.
var notWeights = vocabulary{"", "id", "key", "index", "unnamed0", "edge", "edgeid", "osmid", "year", "time", "timestamp", "type", "label"}

// weightColumn returns -1 if the edges have no weights.
func (t *table) weightColumn(source, target int) (int, error) {
	switch {
	case t.options.Weights == "none":
		return -1, nil
	case t.options.WeightColumn != "":
		return t.column(setWeightColumn, t.options.WeightColumn)
	}
	if c := distanceNames.findMention(t.header); c >= 0 && t.options.Weights == "distance" {
		return c, nil
	}
	if c := weightNames.find(t.header); c >= 0 {
		return c, nil
	}
	candidates := slices.DeleteFunc(series(t.width()), func(c int) bool {
		if c == source || c == target || t.header != nil && notWeights.has(t.header[c]) && (t.header[c] != "" || c < source) {
			return true
		}
		// A third column with some numbers, or with a NetworkX dictionary, is meant as weights.
		return t.kinds[c] != numeric && !slices.ContainsFunc(t.sampled(c), func(cell string) bool {
			return t.width() == 3 && isNumber(cell) || dictionaryWeight.MatchString(cell)
		})
	})
	switch len(candidates) {
	case 0:
		if t.width() > 2 {
			t.note(t.headerLine, "no column holds weights, so every edge has weight 1")
		}
		return -1, nil
	case 1:
		if t.header != nil {
			t.note(t.headerLine, "column %s was read as the weight; for no weights, use --%s none", quote(t.name(candidates[0])), setWeights.flag)
		}
		return candidates[0], nil
	}
	return 0, t.fail(ErrAmbiguous, t.headerLine, "the weight may be in any of the columns %s", list(t.names(candidates))).settledBy(setWeightColumn, "NAME, or --weights none")
}

var dictionaryWeight = regexp.MustCompile(`^\{.*['"]weight['"]: *(?:np\.\w+\()?([^,})]+)`)

func (t *table) readEdges() (*graphFile, error) {
	if t.width() < 2 {
		return nil, t.fail(ErrFormat, t.head[0].line, "an edge list needs at least two columns")
	}
	source, target := edgeEnds(t.header)
	if source < 0 || target < 0 || source == target {
		if source, target = 0, 1; t.width() > 2 && t.header != nil && (edgeCounters.has(t.header[0]) || t.width() > 3 && notWeights.has(t.header[0])) {
			source, target = 1, 2
		}
		if t.header != nil {
			t.note(t.headerLine, "columns %s and %s were read as the ends of each edge; name others source and target to use those", quote(t.name(source)), quote(t.name(target)))
			t.notes[len(t.notes)-1].Warning = t.width() > target+2 || slices.Contains(t.kinds[target+1:], textual)
		}
	}
	column, err := t.weightColumn(source, target)
	if err != nil {
		return nil, err
	}
	a, nodes, n := &arcs{input: t.input, directed: t.declaredDirected}, newRoster(t.input), t.numbers([]int{column})
	if column >= 0 {
		a.warnOfDistances(t.name(column), t.headerLine)
	}
	var from int
	var last string
	err = t.each(func(r row) (err error) {
		// Lists are often sorted by source, which saves a look-up.
		if id := r.cells[source]; id != last || id == "" {
			if from, err = nodes.add(unescapeCell(id), r.line); err != nil {
				return err
			}
			last = id
		}
		if r.cells[target] == "" && r.cell(column) == "" {
			return nil // An isolated node.
		}
		to, err := nodes.add(unescapeCell(r.cells[target]), r.line)
		if err != nil {
			return err
		}
		weight, err := t.edgeWeight(n, r, column)
		if err != nil {
			return err
		}
		return a.add(from, to, weight, r.line)
	})
	if err = cmp.Or(err, n.finish()); err != nil {
		return nil, err
	}
	if t.header == nil && t.options.GraphHeader == "" && t.mayBeHeader(a, nodes) {
		return nil, t.fail(ErrAmbiguous, t.head[0].line, "%s and %s come up nowhere else, so the first row may be a header or an edge", quote(nodes.ids[0]), quote(nodes.ids[1])).
			settledBy(setGraphHeader, "yes or --graph-header no")
	}
	nodes.warnOfTwins()
	return a.build(nodes.ids)
}

func (t *table) edgeWeight(n *numbers, r row, column int) (float64, error) {
	if column < 0 {
		return 1, nil
	}
	cell := r.cells[column]
	if strings.HasPrefix(cell, "{") {
		m := dictionaryWeight.FindStringSubmatch(cell)
		if m == nil {
			return 1, nil // The default of NetworkX.
		}
		cell = m[1]
	}
	weight, ok := n.read(cell, r.line)
	if !ok {
		return 0, n.refuse(cell, r.line, t.name(column))
	} else if math.IsNaN(weight) {
		return 0, t.fail(ErrFormat, r.line, "the edge has no weight, only %s", quote(cell)).settledBy(setWeights, "none to give every edge weight 1")
	}
	return weight, nil
}

// mayBeHeader recognises a first row that is joined to nothing, where other rows are: words, or the
// 0,1,2 that pandas writes for columns without names.
func (t *table) mayBeHeader(a *arcs, nodes *roster) bool {
	first := t.head[0].cells
	if len(a.list) < 2 || len(nodes.ids) >= 2*len(a.list) || slices.ContainsFunc(first, isNumber) && (!countsUp(first) || t.kinds[0] != textual) {
		return false
	}
	return a.list[0].high == 1 && all(a.list[1:], func(e arc) bool { return e.low > 1 })
}
