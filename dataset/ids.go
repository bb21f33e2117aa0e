package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/graft-gsp/graft/gsp"
)

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// canonical removes the differences between IDs that cannot be seen.
func canonical(id string) string {
	if isASCII(id) {
		return trim(id)
	}
	return norm.NFC.String(strings.TrimFunc(id, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }))
}

// fold also removes differences of case and of compatible forms, such as full-width letters.
func fold(id string) string {
	if isASCII(id) {
		return strings.ToLower(trim(id))
	}
	return norm.NFKC.String(cases.Fold().String(norm.NFKC.String(canonical(id))))
}

// numberedIDs returns n IDs that count from base.
func numberedIDs(n, base int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = strconv.Itoa(base + i)
	}
	return ids
}

// roster numbers the IDs of one file in order of appearance. IDs that look the same are the same.
type roster struct {
	*input
	ids   []string
	index map[string]int
}

func newRoster(in *input) *roster { return &roster{input: in, index: map[string]int{}} }

// add returns the position of an ID.
func (r *roster) add(id string, line int) (int, error) {
	key := canonical(id)
	if i, ok := r.index[key]; ok {
		if (key != id || !isASCII(id) || len(r.ids[i]) != len(id)) && r.ids[i] != id && r.first("spelling") {
			r.note(line, "IDs such as %+q and %+q differ only in padding or Unicode form, and were taken as one", r.ids[i], id)
		}
		return i, nil
	}
	if key == "" {
		return 0, r.fail(ErrFormat, line, "a node's ID is empty")
	}
	if err := r.checkSize(line, 0, len(r.ids)+1); err != nil {
		return 0, err
	}
	id = strings.Clone(id)
	r.index[canonical(id)], r.ids = len(r.ids), append(r.ids, id)
	return len(r.ids) - 1, nil
}

// addNew is add for a list in which each node stands once.
func (r *roster) addNew(id string, line int) error {
	known := len(r.ids)
	i, err := r.add(id, line)
	if err == nil && i < known {
		return r.fail(ErrFormat, line, "node %s is listed twice", quote(id))
	}
	return err
}

// warnOfTwins reports IDs that differ only in case.
func (r *roster) warnOfTwins() {
	folded := map[string]int{}
	for i, id := range r.ids {
		key := fold(id)
		if key == id {
			continue
		}
		twin, ok := r.index[key]
		if !ok {
			twin, ok = folded[key]
		}
		if ok && twin != i {
			r.warn(0, "IDs such as %s and %s differ only in case, and were kept as different nodes", quote(r.ids[twin]), quote(id))
			return
		}
		folded[key] = i
	}
}

// matching pairs a file's IDs with a graph's nodes.
type matching struct {
	// positions holds each ID's node, or -1.
	positions []int
	// strangers are the IDs without a node, absent the nodes without an ID.
	strangers, absent []string
	// loose counts the pairs that are spelled differently, and example shows one.
	loose   int
	example string
}

// match pairs equal IDs, and then those that are equal once folded, where that leaves no choice.
func match(ids []string, g *gsp.Graph) matching {
	m := matching{positions: make([]int, len(ids))}
	taken := make([]bool, g.Len())
	for k, id := range ids {
		if i, ok := g.Index(id); ok {
			m.positions[k], taken[i] = i, true
		} else {
			m.positions[k] = -1
		}
	}
	for _, key := range []func(string) string{canonical, fold} {
		if slices.Contains(m.positions, -1) {
			m.matchBy(key, ids, g, taken)
		}
	}
	for k, i := range m.positions {
		if i < 0 {
			m.strangers = append(m.strangers, ids[k])
		}
	}
	for i, isTaken := range taken {
		if !isTaken {
			m.absent = append(m.absent, g.Node(i))
		}
	}
	return m
}

func (m *matching) matchBy(key func(string) string, ids []string, g *gsp.Graph, taken []bool) {
	type group struct{ nodes, ids, node int }
	groups := map[string]group{}
	for i, isTaken := range taken {
		if !isTaken {
			k := key(g.Node(i))
			groups[k] = group{nodes: groups[k].nodes + 1, node: i}
		}
	}
	for k, id := range ids {
		if m.positions[k] < 0 {
			if p, ok := groups[key(id)]; ok {
				p.ids++
				groups[key(id)] = p
			}
		}
	}
	for k, id := range ids {
		if m.positions[k] >= 0 {
			continue
		}
		if p := groups[key(id)]; p.nodes == 1 && p.ids == 1 {
			m.positions[k], taken[p.node] = p.node, true
			if m.loose++; m.loose == 1 {
				m.example = quote(id) + " and " + quote(g.Node(p.node))
			}
		}
	}
}

func (m *matching) noteLoose(j *journal, partner string) {
	if m.loose > 0 {
		j.note(0, "%s matched %s only after trimming, case folding or Unicode normalisation, such as %s", count(m.loose, "ID"), partner, m.example)
	}
}

// numberHint points out unmatched IDs that are equal as numbers, as a spreadsheet leaves them.
func (m *matching) numberHint() string {
	values := map[float64]string{}
	for _, id := range m.absent {
		if value, ok := plainNumber(id, '.'); ok {
			values[value] = id
		}
	}
	for _, id := range m.strangers {
		if value, ok := plainNumber(id, '.'); ok && values[value] != "" {
			return fmt.Sprintf("; IDs are text, so %s is not %s", quote(id), quote(values[value]))
		}
	}
	return ""
}
