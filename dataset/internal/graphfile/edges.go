package graphfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// edgeCounters are first columns that number the edges.
var edgeCounters = lex.Vocabulary{"", "index", "unnamed0", "edge", "edgeid", "link", "line", "branch"}

// notWeights are columns of numbers that edge lists often have beside their weights.
var notWeights = lex.Vocabulary{"", "id", "key", "index", "unnamed0", "edge", "edgeid", "osmid", "year", "time", "timestamp", "type", "label"}

// weightColumn returns -1 if the edges have no weights.
func (t *graphTable) weightColumn(source, target int) (int, error) {
	switch {
	case t.Options.Weights == "none":
		return -1, nil
	case t.Options.WeightColumn != "":
		return t.Column(input.SetWeightColumn, t.Options.WeightColumn)
	}
	if c := lex.DistanceNames.FindMention(t.Header); c >= 0 && t.Options.Weights == "distance" {
		return c, nil
	}
	if c := lex.WeightNames.Find(t.Header); c >= 0 {
		return c, nil
	}
	candidates := slices.DeleteFunc(lex.Series(t.Width()), func(c int) bool {
		if c == source || c == target || t.Header != nil && notWeights.Has(t.Header[c]) && (t.Header[c] != "" || c < source) {
			return true
		}
		// A third column with some numbers, or with a NetworkX dictionary, is meant as weights.
		return t.Kinds[c] != tablefile.Numeric && !slices.ContainsFunc(t.Sampled(c), func(cell string) bool {
			return t.Width() == 3 && lex.IsNumber(cell) || dictionaryWeight.MatchString(cell)
		})
	})
	switch len(candidates) {
	case 0:
		if t.Width() > 2 {
			t.Note(t.HeaderLine, "no column holds weights, so every edge has weight 1")
		}
		return -1, nil
	case 1:
		if t.Header != nil {
			t.Note(t.HeaderLine, "column %s was read as the weight; for no weights, use --%s none", lex.Quote(t.Name(candidates[0])), input.SetWeights.Flag)
		}
		return candidates[0], nil
	}
	return 0, input.SetWeightColumn.Settles(t.Fail(input.ErrAmbiguous, t.HeaderLine, "the weight may be in any of the columns %s", lex.List(t.Names(candidates))), "NAME, or --weights none")
}

var dictionaryWeight = regexp.MustCompile(`^\{.*['"]weight['"]: *(?:np\.\w+\()?([^,})]+)`)

func (t *graphTable) readEdges() (*File, error) {
	if t.Width() < 2 {
		return nil, t.Fail(input.ErrFormat, t.Head[0].Line, "an edge list needs at least two columns")
	}
	source, target := lex.EdgeEnds(t.Header)
	if source < 0 || target < 0 || source == target {
		if source, target = 0, 1; t.Width() > 2 && t.Header != nil && (edgeCounters.Has(t.Header[0]) || t.Width() > 3 && notWeights.Has(t.Header[0])) {
			source, target = 1, 2
		}
		if t.Header != nil {
			t.Note(t.HeaderLine, "columns %s and %s were read as the ends of each edge; name others source and target to use those", lex.Quote(t.Name(source)), lex.Quote(t.Name(target)))
			t.Notes[len(t.Notes)-1].Warning = t.Width() > target+2 || slices.Contains(t.Kinds[target+1:], tablefile.Textual)
		}
	}
	column, err := t.weightColumn(source, target)
	if err != nil {
		return nil, err
	}
	if t.IsTallerThan(t.Options.Limits.Edges) {
		return nil, t.TooManyEdges(0)
	}
	a, nodes, n := &arcs{File: t.File, directed: t.DeclaredDirected}, t.NewRoster(source, target), t.Numbers([]int{column})
	if column >= 0 {
		a.warnOfDistances(t.Name(column), t.HeaderLine)
	}
	log := t.watchTimes(source, target, column)
	var from int
	var last string
	err = t.Each(func(r tablefile.Row) (err error) {
		// Lists are often sorted by source, which saves a look-up.
		if id := r.Cells[source]; id != last || id == "" {
			if from, err = nodes.Add(lex.UnescapeCell(id), r.Line); err != nil {
				return err
			}
			last = id
		}
		if r.Cells[target] == "" && r.Cell(column) == "" {
			return nil // An isolated node.
		}
		to, err := nodes.Add(lex.UnescapeCell(r.Cells[target]), r.Line)
		if err != nil {
			return err
		}
		weight, err := t.edgeWeight(n, r, column)
		if err != nil {
			return err
		}
		if err := log(from, to, weight, r); err != nil {
			return err
		}
		return a.add(from, to, weight, r.Line)
	})
	if err = cmp.Or(err, n.Finish()); err != nil {
		return nil, err
	}
	if t.Header == nil && t.Options.GraphHeader == "" && t.mayBeHeader(a, nodes) {
		return nil, input.SetGraphHeader.Settles(t.Fail(input.ErrAmbiguous, t.Head[0].Line, "%s and %s come up nowhere else, so the first row may be a header or an edge", lex.Quote(nodes.IDs[0]), lex.Quote(nodes.IDs[1])),
			"yes or --graph-header no")
	}
	nodes.WarnOfTwins()
	return a.build(nodes.IDs)
}

func (t *graphTable) edgeWeight(n *tablefile.Numbers, r tablefile.Row, column int) (float64, error) {
	if column < 0 {
		return 1, nil
	}
	cell := r.Cells[column]
	if strings.HasPrefix(cell, "{") {
		m := dictionaryWeight.FindStringSubmatch(cell)
		if m == nil {
			return 1, nil // The default of NetworkX.
		}
		cell = m[1]
	}
	weight, ok := n.Read(cell, r.Line)
	if !ok {
		return 0, n.Refuse(cell, r.Line, t.Name(column))
	} else if math.IsNaN(weight) {
		return 0, input.SetWeights.Settles(t.Fail(input.ErrFormat, r.Line, "the edge has no weight, only %s", lex.Quote(cell)), "none to give every edge weight 1")
	}
	return weight, nil
}

// mayBeHeader recognises a first row that is joined to nothing, where other rows are: words, or the
// 0,1,2 that pandas writes for columns without names.
func (t *graphTable) mayBeHeader(a *arcs, nodes *input.Roster) bool {
	first := t.Head[0].Cells
	if len(a.list) < 2 || len(nodes.IDs) >= 2*len(a.list) || slices.ContainsFunc(first, lex.IsNumber) && (!lex.CountsUp(first) || t.Kinds[0] != tablefile.Textual) {
		return false
	}
	return a.list[0].high == 1 && lex.All(a.list[1:], func(e arc) bool { return e.low > 1 })
}
