package page

import (
	"fmt"
	"html"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/layout"
)

// Drawing shows several sets of values on one graph.
type Drawing struct {
	Layout layout.Layout
	Panels []Panel
}

// Panel has a value for each node of the layout. A missing value is NaN, and is drawn black.
type Panel struct {
	Title, Note string
	Values      []float64
	// Spread says that the values are deviations, on a scale of their own. The other panels share one.
	Spread bool
}

// drawn is a Drawing as the template takes it. The panels share one copy of the edges.
type drawn struct {
	Edges  template.HTML
	Panels []drawnPanel
	Note   string
}

type drawnPanel struct {
	Panel
	SVG       template.HTML
	Low, High string
	Gradient  template.CSS
}

// draw takes a number that is unique in the page.
func (d *Drawing) draw(number int) drawn {
	out := drawn{Edges: d.edges(number), Note: "Point at a node for its name and value. Black nodes have none."}
	if shown := len(d.Layout.Nodes); shown < d.Layout.Total {
		out.Note += fmt.Sprintf(" %d of the %d nodes are shown.", shown, d.Layout.Total)
	}
	var signal []float64
	for _, p := range d.Panels {
		if !p.Spread {
			signal = append(signal, p.Values...)
		}
	}
	low, high := bulk(signal)
	for _, p := range d.Panels {
		s := scale{signalRamp(), low, high}
		if p.Spread {
			s = scale{ramp: spreadRamp()}
			_, s.high = bulk(p.Values)
		}
		out.Panels = append(out.Panels, drawnPanel{p, d.nodes(number, p, s), brief(s.low), brief(s.high), s.gradient()})
	}
	return out
}

func (d *Drawing) edges(number int) template.HTML {
	var path strings.Builder
	for _, edge := range d.Layout.Edges {
		from, to := d.Layout.Nodes[edge[0]], d.Layout.Nodes[edge[1]]
		fmt.Fprintf(&path, "M%d %dL%d %d", from.X, from.Y, to.X, to.Y)
	}
	width := min(3, 60/math.Sqrt(float64(len(d.Layout.Edges)+1)))
	return template.HTML(fmt.Sprintf(
		`<svg class="edges" aria-hidden="true"><defs><path id="edges%d" fill="none" stroke="#c3cad2" stroke-width="%.1f" d="%s"/></defs></svg>`,
		number, width, path.String()))
}

func (d *Drawing) nodes(number int, p Panel, s scale) template.HTML {
	radius := int(min(max(230/math.Sqrt(float64(len(d.Layout.Nodes))), 8), 36))
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg viewBox="-40 -40 %d %d"><use href="#edges%d"/><g stroke="#57606a" stroke-width="%.1f">`,
		layout.Size+80, layout.Size+80, number, float64(radius)/10)
	for i, node := range d.Layout.Nodes {
		fmt.Fprintf(&svg, `<circle cx="%d" cy="%d" r="%d" fill="%s"><title>%s: %s</title></circle>`,
			node.X, node.Y, radius, s.colour(p.Values[i]), html.EscapeString(node.ID), brief(p.Values[i]))
	}
	return template.HTML(svg.String() + "</g></svg>")
}

// bulk returns the range of the finite values less the outer 1% at each end, so that an outlier cannot wash out the rest.
func bulk(values []float64) (low, high float64) {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !Axis{}.shows(v) })
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	return values[len(values)/100], values[len(values)-1-len(values)/100]
}

type scale struct {
	ramp      ramp
	low, high float64
}

func (s scale) colour(v float64) string {
	switch {
	case math.IsNaN(v):
		return "#000"
	case s.high <= s.low:
		return hex(s.ramp.at(0.5))
	}
	return hex(s.ramp.at((v - s.low) / (s.high - s.low)))
}

func (s scale) gradient() template.CSS {
	var stops []string
	for _, stop := range s.ramp {
		stops = append(stops, hex(rgb(stop)))
	}
	return template.CSS("background: linear-gradient(to right, " + strings.Join(stops, ", ") + ")")
}

func brief(v float64) string {
	if math.IsNaN(v) {
		return "missing"
	}
	return strconv.FormatFloat(v, 'g', 4, 64)
}
