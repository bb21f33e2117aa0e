package graphfile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// Event is a row of a log of edges.
type Event struct {
	Line                 int
	Time, Source, Target string
	Weight               float64
}

// ReadLog reads a table with a time, two ends and a weight, which are named so. It may have no rows.
func ReadLog(in *input.File) (log []Event, err error) {
	var l *input.Lines
	if in.IsText() {
		l = input.NewLines(in)
	}
	rows, err := tablefile.Open(in, l)
	if err != nil {
		return nil, err
	}
	if rows.Fields == nil && len(rows.Head) == 1 && namesEdges(rows.Head[0].Cells) {
		return nil, nil
	}
	t := &graphTable{rows}
	if err := t.FindHeader(namesEdges, t.IsData); err != nil {
		return nil, err
	}
	source, target := lex.EdgeEnds(t.Header)
	weights := lex.WeightNames.Find(t.Header)
	times := t.timeColumns(source, target, weights)
	if min(source, target, weights) < 0 || len(times) == 0 {
		return nil, t.Fail(input.ErrFormat, t.Head[0].Line, "a log of changes needs a header with the columns time, source, target and weight")
	}
	labels, n := make([]timelabel.Column, len(times)), t.Numbers([]int{weights})
	err = t.Each(func(r tablefile.Row) error {
		e := Event{Line: r.Line, Source: lex.UnescapeCell(r.Cells[source]), Target: lex.UnescapeCell(r.Cells[target])}
		var ok bool
		if e.Weight, ok = n.Read(r.Cells[weights], r.Line); !ok {
			return n.Refuse(r.Cells[weights], r.Line, t.Name(weights))
		} else if !(e.Weight >= 0) || lex.Canonical(e.Source) == lex.Canonical(e.Target) {
			return t.Fail(input.ErrFormat, r.Line, "a change needs two different nodes, and a weight of 0 or more")
		}
		for k, c := range times {
			labels[k] = timelabel.Column{Header: t.Name(c), Cells: append(labels[k].Cells, r.Cells[c]), Time: true}
		}
		log = append(log, e)
		return nil
	})
	if err = cmp.Or(err, n.Finish()); err != nil {
		return nil, err
	}
	joined := timelabel.Labels(labels, t.Options.DateOrder)
	if joined == nil {
		joined = labels[0].Cells
	}
	for k := range log {
		log[k].Time = joined[k]
	}
	return log, nil
}

// timeColumns returns those of an edge list, which are none of the ones taken.
func (t *graphTable) timeColumns(taken ...int) []int {
	return slices.DeleteFunc(lex.Series(t.Width()), func(c int) bool {
		name := tablefile.Row{Cells: t.Header}.Cell(c)
		isNamed := lex.TimeNames.Mentions(name) && !lex.Vocabulary{"travel", "transit"}.Mentions(name) || lex.CounterNames.Has(name) && !lex.RecordNames.Has(name)
		return t.Kinds[c] != tablefile.Temporal && !isNamed || slices.Contains(taken, c)
	})
}

// watchTimes returns a check that refuses a log of changes: a list with a time, in which an edge has different
// weights at different times. Those would otherwise add up.
func (t *graphTable) watchTimes(source, target, weights int) func(from, to int, weight float64, r tablefile.Row) error {
	times := t.timeColumns(source, target, weights)
	type state struct {
		time   string
		weight float64
	}
	seen := map[[2]int]state{}
	return func(from, to int, weight float64, r tablefile.Row) error {
		if len(times) == 0 || weights < 0 {
			return nil
		}
		edge, now := [2]int{min(from, to), max(from, to)}, state{weight: weight}
		for _, c := range times {
			now.time = strings.TrimSpace(now.time + " " + r.Cells[c])
		}
		before, ok := seen[edge]
		if !ok {
			seen[edge] = state{strings.Clone(now.time), weight}
		} else if before.time != now.time && before.weight != weight {
			return input.SetWeights.Settles(t.Fail(input.ErrAmbiguous, r.Line, "the edge from %s to %s has weight %g at %s and %g at %s, so this is a log of changes and not one graph; keep the rows of one time",
				lex.Quote(r.Cells[source]), lex.Quote(r.Cells[target]), before.weight, lex.Quote(before.time), weight, lex.Quote(now.time)), "none to join every pair that it names")
		}
		return nil
	}
}
