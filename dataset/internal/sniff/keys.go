package sniff

import (
	"iter"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// Separators may stand between the parts of an ID in a graph. The first is the one that graft writes.
var Separators = []string{"-", "_", ".", "/", ":", " ", ""}

// joined returns the cells of some columns as one, for each of those rows.
func joined(rows []tablefile.Row, columns []int, separator string) []string {
	keys, cells := make([]string, len(rows)), make([]string, len(columns))
	for i, r := range rows {
		for k, c := range columns {
			cells[k] = r.Cell(c)
		}
		keys[i] = strings.Join(cells, separator)
	}
	return keys
}

// codeColumns could be part of a key: they hold text, whole numbers or coordinates, and no gaps.
func (t *sniffer) codeColumns(times []int) (codes []int) {
	const most = 8 // Keys stand at the left, and every pair of these is tried.
	for c := 0; c < min(t.Width(), lex.MostNamedColumns) && len(codes) < most; c++ {
		if slices.Contains(times, c) || t.isNode(t.name(c)) || t.isFlag(c) || lex.ValueNames.Has(t.name(c)) {
			continue
		}
		if cells := t.Sampled(c); t.Kinds[c] == tablefile.Textual && !slices.Contains(cells, "") || lex.All(cells, lex.IsCount) ||
			lex.LatitudeNames.Has(t.name(c)) || lex.LongitudeNames.Has(t.name(c)) {
			codes = append(codes, c)
		}
	}
	return codes
}

// keysWith yields a column alone, and then with one or two of the codes, in the order of the file.
func keysWith(c int, codes []int) iter.Seq[[]int] {
	codes = slices.DeleteFunc(slices.Clone(codes), func(other int) bool { return other == c })
	keys := [][]int{{c}}
	for i, a := range codes {
		keys = append(keys, []int{c, a})
		for _, b := range codes[:i] {
			keys = append(keys, []int{c, a, b})
		}
	}
	for _, key := range keys {
		slices.Sort(key)
	}
	slices.SortStableFunc(keys, func(a, b []int) int { return len(a) - len(b) })
	return slices.Values(keys)
}

// repeats reports whether at least a quarter of the cells have come before.
func repeats(cells []string) bool { return 4*lex.Distinct(cells) <= 3*len(cells) }

// tellsRowsApart reports whether both the times and a key repeat, but hardly ever together, as in a long table.
func (t *sniffer) tellsRowsApart(key []int, times []string) bool {
	if times == nil || !repeats(times) {
		return false
	}
	ids := joined(t.Head, key, "\x00")
	pairs := make([]string, len(ids))
	for i := range pairs {
		pairs[i] = times[i] + "\x00" + ids[i]
	}
	return repeats(ids) && 10*lex.Distinct(pairs) >= 9*len(pairs)
}

// formsGrid reports whether a key tells the rows apart and, unlike readings, has two thirds of its values at each time.
func (t *sniffer) formsGrid(key []int, times []string) bool {
	return t.tellsRowsApart(key, times) && 2*lex.Distinct(times)*lex.Distinct(joined(t.Head, key, "\x00")) <= 3*len(times)
}

// gridKey returns the fewest codes that form a grid with the times, or nil.
func (t *sniffer) gridKey(times []int) (best []int) {
	keys := t.sampledKeys(times)
	if keys == nil || !repeats(keys) {
		return nil
	}
	codes := t.codeColumns(times)
	for i, c := range codes {
		for key := range keysWith(c, codes[i:]) {
			if (best == nil || len(key) < len(best)) && t.formsGrid(key, keys) {
				best = key
			}
		}
	}
	return best
}

// isPartOfKey recognises a column of text or IDs that, with other codes, makes each row of a time unique.
func (t *sniffer) isPartOfKey(c int, times []int) bool {
	if t.Kinds[c] != tablefile.Textual && !t.mentionsNode(c) {
		return false
	}
	keys := t.sampledKeys(times)
	if keys == nil || !repeats(keys) || lex.Distinct(t.Sampled(c)) < 2 {
		return false
	}
	codes := t.codeColumns(times)
	for key := range keysWith(c, codes) {
		// The column must be needed, or a wide table with a remark and an unknown part of the time would pass.
		if rest := slices.DeleteFunc(slices.Clone(key), func(k int) bool { return k == c }); len(rest) > 0 && slices.Contains(codes, c) &&
			t.formsGrid(key, keys) && !t.tellsRowsApart(rest, keys) {
			return true
		}
	}
	return false
}

// keyInGraph returns the first of some keys whose cells, joined, are the graph's IDs. It is nil if none is.
func (t *sniffer) keyInGraph(keys iter.Seq[[]int]) (_ []int, separator string) {
	for key := range keys {
		for _, separator := range Separators {
			if t.mostlyNodes(joined(t.Head[:min(len(t.Head), lex.MostNamedColumns)], key, separator)) {
				return key, separator
			}
		}
	}
	return nil, ""
}
