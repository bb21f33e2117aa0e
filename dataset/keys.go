package dataset

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/sniff"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/gsp"
)

// category is a column that a long table's result drops, and that may yet tell its rows apart.
type category struct {
	column int
	// rank is the lower, the likelier it is that the column tells rows apart.
	rank   rank
	values []string
	index  map[string]uint16
	// codes has a position in values for each record. It is nil once the column has shown itself to hold readings or serial numbers.
	codes []uint16
}

type rank int

const (
	namesVariable rank = iota
	namesArea
	namesPlace
	namesLevel
	holdsText
	namesCoordinate
	holdsNumbers
	holdsTimes
)

// categories returns the columns to watch, the likeliest first.
func (t *decoder) categories() (found []*category) {
	for _, c := range t.schema.With(RoleLabel) {
		name, kind, r := t.schema.Columns[c].Name, t.Kinds[c], holdsNumbers
		switch {
		case kind == tablefile.Temporal:
			r = holdsTimes
		case lex.VariableNames.Mentions(name) && kind == tablefile.Textual:
			r = namesVariable
		case lex.AreaNames.Mentions(name) && lex.Fold(name) != "state":
			r = namesArea
		case lex.PlaceNames.Mentions(name) || lex.Fold(name) == "state":
			r = namesPlace
		case lex.LevelNames.Mentions(name) || lex.VariableNames.Mentions(name):
			r = namesLevel
		case kind == tablefile.Textual:
			r = holdsText
		case lex.LatitudeNames.Mentions(name) || lex.LongitudeNames.Mentions(name):
			r = namesCoordinate
		}
		if len(found) < lex.MostNamedColumns {
			found = append(found, &category{column: c, rank: r, index: map[string]uint16{}, codes: []uint16{}})
		}
	}
	slices.SortStableFunc(found, func(a, b *category) int { return int(a.rank - b.rank) })
	return found
}

func (c *category) add(cell string) {
	if c.codes == nil {
		return
	}
	code, ok := c.index[cell]
	if !ok {
		if len(c.values) == math.MaxUint16 || c.rank != namesLevel && c.rank != namesCoordinate && lex.IsFraction(cell) {
			c.codes = nil
			return
		}
		code, c.values = uint16(len(c.values)), append(c.values, strings.Clone(cell))
		c.index[c.values[code]] = code
	}
	c.codes = append(c.codes, code)
}

// pivotByKey lays the readings out by the columns that together make each row unique. A column named as a place joins
// the key if it is needed for that, unless the user or the graph has settled the IDs. Any other that is needed is reported.
func (l *longTable) pivotByKey(g *gsp.Graph) (*signalFile, error) {
	l.dropUnusedTimes()
	l.dropped = slices.DeleteFunc(l.dropped, func(c *category) bool {
		// A column that is different in every row numbers them.
		return c.codes == nil || len(c.values) < 2 || c.rank >= holdsNumbers && len(c.values) == len(l.lines)
	})
	isOpen := l.Options.Schema == nil && l.Options.NodeColumn == "" && l.keys != nil && (g == nil || len(match(l.nodes.IDs, g).strangers) == len(l.nodes.IDs))
	for _, c := range slices.Clone(l.dropped) {
		if isOpen && c.rank == namesArea && c.column < slices.Max(l.keys) && l.changesWithinNodes(c, false) >= 0 {
			l.addToKey(c)
		}
	}
	for {
		s, clash, err := l.pivot()
		if clash == nil {
			l.warnOfDropped()
			return s, err
		}
		i := slices.IndexFunc(l.dropped, func(c *category) bool { return c.codes[clash.first.row] != c.codes[clash.second.row] })
		if i < 0 {
			return nil, l.Fail(ErrFormat, l.lines[clash.second.row], "%s; keep one", clash.what)
		} else if c := l.dropped[i]; !isOpen || c.rank != namesPlace && c.rank != namesArea {
			return nil, l.refuseClash(clash, c)
		}
		l.addToKey(l.dropped[i])
	}
}

func (l *longTable) refuseClash(clash *clash, c *category) error {
	usage := fmt.Sprintf("%s or another of these, or --%s %s if it is a part of the ID", l.condition(c), input.SetNodeColumn.Flag, l.with(l.keys, c))
	if c.rank >= holdsNumbers {
		usage += fmt.Sprintf(", or --%s %s if of the time", input.SetTimeColumn.Flag, l.with(l.times, c))
	}
	return input.SetWhere.Settles(l.Fail(ErrAmbiguous, l.lines[clash.second.row], "%s, among rows that column %s tells apart as %s",
		clash.what, lex.Quote(l.Name(c.column)), lex.List(c.values)), usage)
}

func (l *longTable) condition(c *category) string {
	return lex.Argument(l.Name(c.column) + "=" + c.values[0])
}

func (l *longTable) with(columns []int, c *category) string {
	return lex.Arguments(l.Names(slices.Sorted(slices.Values(append(slices.Clone(columns), c.column)))))
}

// changesWithinNodes returns a node in whose rows a column changes although it should describe the node, or -1.
// It should if it is surely a place, or if it has one value in most nodes and not the same in all.
func (l *longTable) changesWithinNodes(c *category, isPlace bool) int {
	const unseen, changed = -1, -2
	facts := slices.Repeat([]int{unseen}, len(l.nodes.IDs))
	for _, r := range l.readings {
		switch code := int(c.codes[r.row]); {
		case c.values[code] == "":
		case facts[r.node] == unseen:
			facts[r.node] = code
		case facts[r.node] != code:
			facts[r.node] = changed
		}
	}
	node, steady := slices.Index(facts, changed), slices.DeleteFunc(facts, func(code int) bool { return code < 0 })
	if isPlace || 2*len(steady) > len(l.nodes.IDs) && slices.Min(steady) != slices.Max(steady) {
		return node
	}
	return -1
}

// addToKey parts each node by its cells in a further column.
func (l *longTable) addToKey(c *category) {
	at, _ := slices.BinarySearch(l.keys, c.column)
	if len(l.keys) == 1 {
		l.schema.KeySeparator = sniff.Separators[0]
	}
	l.keys, l.dropped = slices.Insert(l.keys, at, c.column), slices.DeleteFunc(l.dropped, func(other *category) bool { return other == c })
	l.schema.Columns[c.column].Role, l.schema.Columns[c.column].Reason = RoleKey, "it tells nodes of one ID apart"
	old, places := l.parts, map[[2]int32]int32{}
	l.nodes, l.parts = input.NewRoster(l.File), nil
	for k, r := range l.readings {
		pair := [2]int32{r.node, int32(c.codes[r.row])}
		node, ok := places[pair]
		if !ok {
			node, l.parts = int32(len(l.parts)), append(l.parts, slices.Insert(slices.Clone(old[r.node]), at, c.values[pair[1]]))
			places[pair], l.nodes.IDs = node, append(l.nodes.IDs, strings.Join(l.parts[node], l.schema.KeySeparator))
		}
		l.readings[k].node = node
	}
	l.Note(0, "column %s tells nodes of one ID apart, so it was made a part of each ID, as in %s", lex.Quote(l.Name(c.column)), lex.Quote(l.nodes.IDs[0]))
}

// warnOfDropped names the first dropped column that suggests that different things were read as one.
func (l *longTable) warnOfDropped() {
	for _, c := range l.dropped {
		if slices.Contains(l.selected, c.column) || c.rank == holdsTimes || c.rank == namesVariable && len(l.variables.IDs) > 1 {
			continue
		}
		if c.rank == namesVariable {
			l.Warn(0, "column %s holds %s, which were read as one variable; to keep one, use --%s %s", lex.Quote(l.Name(c.column)), lex.List(c.values), input.SetWhere.Flag, l.condition(c))
			return
		}
		// A state may be on or off.
		isPlace := (c.rank == namesArea || c.rank == namesPlace) && lex.Fold(l.Name(c.column)) != "state"
		if node := l.changesWithinNodes(c, isPlace); node >= 0 {
			l.Warn(0, "column %s changes within node %s, whose rows were read as one series; if they are of different nodes, use --%s %s",
				lex.Quote(l.Name(c.column)), lex.Quote(l.nodes.IDs[node]), input.SetNodeColumn.Flag, l.with(l.keys, c))
			return
		}
	}
}
