package figure

import (
	"math"
	"slices"
	"strconv"

	"github.com/graft-gsp/graft/bench/internal/layout"
)

// Graph shows a value at each node of a layout, from light at Low to dark at High. A node without one is a cross.
type Graph struct {
	Layout    layout.Layout
	Values    []float64
	Low, High float64
	// Marks, if any, take the place of the values. They are drawn boldly between plain nodes, with their ends' names.
	Marks []Mark
}

// Mark is a line between two positions in a layout's nodes. Marks of one Name share an entry in the legend.
type Mark struct {
	Ends [2]int
	Name string
	Look Look
}

// Bulk returns the range of the finite values less the outer 1% at each end, so that an outlier cannot wash out the rest.
func Bulk(values []float64) (low, high float64) {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !Axis{}.shows(v) })
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	return values[len(values)/100], values[len(values)-1-len(values)/100]
}

func (g Graph) draw(p pen, width float64) float64 {
	if p.canvas == nil {
		return width + g.drawKey(p, width)
	}
	// Nodes cover about a sixth of the square, within sizes that can be seen and told apart.
	radius := width * min(max(0.22/math.Sqrt(float64(len(g.Layout.Nodes))), 0.008), 0.034)
	side := scale{high: layout.Size, from: radius + 1, to: width - radius - 1}
	place := func(i int) point {
		return point{side.place(float64(g.Layout.Nodes[i].X)), side.place(float64(g.Layout.Nodes[i].Y))}
	}
	var edges, crosses [][]point
	for _, edge := range g.Layout.Edges {
		edges = append(edges, []point{place(edge[0]), place(edge[1])})
	}
	p.shape(paint{stroke: rgb(0xc3cad2), width: min(0.4, 7/math.Sqrt(float64(len(edges)+1)))}, edges...)
	if len(g.Marks) > 0 {
		g.drawMarks(p, place, radius/2, width)
		return width + g.drawKey(p.from(0, width), width)
	}
	for i, node := range g.Layout.Nodes {
		at, v := place(i), g.Values[i]
		with := paint{fill: shade(0.5)}
		switch {
		case math.IsNaN(v):
			d := 0.7 * radius
			with.fill, crosses = rgb(0xffffff), append(crosses, []point{{at.x - d, at.y - d}, {at.x + d, at.y + d}}, []point{{at.x - d, at.y + d}, {at.x + d, at.y - d}})
		case g.High > g.Low:
			with.fill = shade((v - g.Low) / (g.High - g.Low))
		}
		p.circle(at, radius, with, node.ID+": "+brief(v))
	}
	p.shape(paint{stroke: Black().Colour, width: radius / 4}, crosses...)
	return width + g.drawKey(p.from(0, width), width)
}

func (g Graph) drawMarks(p pen, place func(int) point, radius, width float64) {
	ends := map[int]bool{}
	for _, m := range g.Marks {
		p.shape(paint{stroke: m.Look.Colour, width: markWidth, dashes: m.Look.dashes}, []point{place(m.Ends[0]), place(m.Ends[1])})
		ends[m.Ends[0]], ends[m.Ends[1]] = true, true
	}
	for i, node := range g.Layout.Nodes {
		with := paint{fill: Grey().Colour}
		if ends[i] {
			with.fill = Black().Colour
		}
		p.circle(place(i), min(radius, markWidth), with, node.ID)
	}
	// A name stands on the side away from its edge.
	for _, m := range g.Marks {
		for k, i := range m.Ends {
			at, other, name := place(i), place(m.Ends[1-k]), shorten(g.Layout.Nodes[i].ID, smallSize, width/4)
			if half := textWidth(name, smallSize) / 2; ends[i] {
				sin, cos := math.Sincos(math.Atan2(at.y-other.y, at.x-other.x))
				x, y := at.x+cos*(half+2*markWidth), at.y+sin*smallSize
				p.text(point{min(max(x, half), width-half), min(max(y, smallSize/2), width)}, name, smallSize, centred)
			}
			ends[i] = false
		}
	}
}

const markWidth = 2.2

// drawKey draws the scale of the values, or the legend of the marks, and returns its height.
func (g Graph) drawKey(p pen, width float64) float64 {
	if len(g.Marks) == 0 {
		g.drawScale(p.from(0, lineHeight/2), width)
		return lineHeight
	}
	var entries []Series
	for _, m := range g.Marks {
		if !slices.ContainsFunc(entries, func(s Series) bool { return s.Name == m.Name }) {
			entries = append(entries, Series{Name: m.Name, Look: m.Look, X: []float64{0}})
		}
	}
	return drawLegend(p, entries, width)
}

func (g Graph) drawScale(p pen, width float64) {
	const steps, half = 16, 2.5
	bar := scale{high: steps, from: textWidth(brief(g.Low), smallSize) + half, to: width - textWidth(brief(g.High), smallSize) - half}
	for k := range steps {
		from := bar.place(float64(k)) // each runs to the end, under the next, so that no seam shows
		p.shape(paint{fill: shade(float64(k) / (steps - 1))}, []point{{from, -half}, {bar.to, -half}, {bar.to, half}, {from, half}})
	}
	p.text(point{0, 0}, brief(g.Low), smallSize, starting)
	p.text(point{width, 0}, brief(g.High), smallSize, ending)
}

func brief(v float64) string {
	if math.IsNaN(v) {
		return "missing"
	}
	return strconv.FormatFloat(v, 'g', 4, 64)
}
