package screen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/pipeline/method"
)

// Summary counts suspect readings.
type Summary struct {
	Readings int `json:"readings"`
	// Nodes and Faults have the largest count first.
	Nodes  []Count `json:"nodes,omitempty"`
	Faults []Count `json:"faults,omitempty"`
}

// Count is the number of suspect readings at one node, or with one fault.
type Count struct {
	Name     string `json:"name"`
	Readings int    `json:"readings"`
}

// Summarise counts flags, whose columns have these names.
func Summarise(flags *method.Flags, names []string) Summary {
	cells := flags.Suspects()
	tally := func(name func(method.Cell) string) (counts []Count) {
		index := map[string]int{}
		for _, c := range cells {
			key := name(c)
			if _, seen := index[key]; !seen {
				index[key], counts = len(counts), append(counts, Count{Name: key})
			}
			counts[index[key]].Readings++
		}
		slices.SortStableFunc(counts, func(a, b Count) int { return cmp.Compare(b.Readings, a.Readings) })
		return counts
	}
	return Summary{
		Readings: len(cells),
		Nodes:    tally(func(c method.Cell) string { return names[c.Column] }),
		Faults:   tally(func(c method.Cell) string { return flags.At(c.Row, c.Column).String() }),
	}
}

// String is like `14 suspect readings (12 stuck, 2 spike): 12 at "a", 2 at "b"`.
func (s Summary) String() string {
	const mostNodes = 4
	if s.Readings == 0 {
		return "no suspect readings"
	}
	var faults, nodes []string
	for _, c := range s.Faults {
		faults = append(faults, fmt.Sprintf("%d %s", c.Readings, c.Name))
	}
	for _, c := range s.Nodes[:min(mostNodes, len(s.Nodes))] {
		nodes = append(nodes, fmt.Sprintf("%d at %q", c.Readings, c.Name))
	}
	if len(s.Nodes) > mostNodes {
		nodes = append(nodes, fmt.Sprintf("... (%d nodes in all)", len(s.Nodes)))
	}
	noun := "readings"
	if s.Readings == 1 {
		noun = "reading"
	}
	return fmt.Sprintf("%d suspect %s (%s): %s", s.Readings, noun, strings.Join(faults, ", "), strings.Join(nodes, ", "))
}
