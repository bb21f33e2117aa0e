package figure

import (
	"cmp"
	"math"
	"slices"
)

// Chart is a plot of series, with a legend below. It leaves out the points that its axes cannot show.
type Chart struct {
	X, Y   Axis
	Series []Series
	// Height is that of the plot's frame. By default it follows from the width.
	Height float64
}

// Style is how a series is drawn.
type Style int

const (
	// Line joins the points.
	Line Style = iota
	// MarkedLine also puts the look's marker on each point, or on a few if they are many.
	MarkedLine
	// Dots marks each point lightly.
	Dots
	// Markers marks each point boldly.
	Markers
	// Intervals marks each point, with a bar across from Low to High.
	Intervals
	// Band shades from Low up to High, and draws nothing else.
	Band
	// Bar is a thick line.
	Bar
)

// Series is a set of points. One with a Name appears in the legend.
type Series struct {
	Name  string
	Look  Look
	Style Style
	X, Y  []float64
	// Low and High are optional. A line has a band between them.
	Low, High []float64
}

// Around sets Low and High at a margin from each point.
func (s Series) Around(margins []float64) Series {
	centres := s.Y
	if s.Style == Intervals {
		centres = s.X
	}
	for k, margin := range margins {
		s.Low, s.High = append(s.Low, centres[k]-margin), append(s.High, centres[k]+margin)
	}
	return s
}

// visible returns the points of a series that can be shown. An end of an interval that cannot is put at its point.
func (c Chart) visible(s Series) Series {
	shown := Series{Name: s.Name, Look: s.Look, Style: s.Style}
	for k, x := range s.X {
		if !c.X.shows(x) || !c.Y.shows(s.Y[k]) {
			continue
		}
		if shown.X, shown.Y = append(shown.X, x), append(shown.Y, s.Y[k]); len(s.Low) == 0 {
			continue
		}
		axis, low, high := c.Y, s.Y[k], s.Y[k]
		if s.Style == Intervals {
			axis, low, high = c.X, x, x
		}
		if axis.shows(s.Low[k]) {
			low = s.Low[k]
		}
		if axis.shows(s.High[k]) {
			high = s.High[k]
		}
		shown.Low, shown.High = append(shown.Low, low), append(shown.High, high)
	}
	return shown
}

// The frame's height over its width, and the length of a tick.
const aspect, tickLength = 0.6, 2.5

func (c Chart) draw(p pen, width float64) float64 {
	var across, up extent
	bands := 0.0
	series := make([]Series, len(c.Series))
	for k := range series {
		s := c.visible(c.Series[k])
		across.include(s.X...)
		if up.include(s.Y...); s.Style == Intervals {
			across.include(slices.Concat(s.Low, s.High)...)
		} else {
			up.include(slices.Concat(s.Low, s.High)...)
		}
		if series[k] = s; len(s.Low) > 0 {
			bands++
		}
	}
	x, y := c.X.scale(across), c.Y.scale(up)
	left := c.left(y, width)
	x.from, x.to = left, width-smallSize // the last label overhangs
	y.to = smallSize / 2
	y.from = y.to + cmp.Or(c.Height, aspect*(x.to-x.from))
	bottom := c.drawAxes(p, x, y, width)
	for _, s := range series {
		s.drawBand(p, x, y, min(bandOpacity, allBandsOpacity/bands))
	}
	for _, s := range series {
		s.draw(p, x, y)
	}
	return drawLegend(p.from(0, bottom), series, width) + bottom
}

// nameShare is the most of a chart's width that the names along its upright axis may take.
const nameShare = 0.42

// left is the room that the upright axis takes.
func (c Chart) left(y scale, width float64) (room float64) {
	for _, tick := range y.ticks {
		for _, line := range wrap(tick.Label, smallSize, nameShare*width) {
			room = max(room, textWidth(line, smallSize))
		}
	}
	if c.Y.Label != "" {
		room += lineHeight + tickLength
	}
	return room + 2*tickLength
}

// drawAxes returns the height down to the end of the labels.
func (c Chart) drawAxes(p pen, x, y scale, width float64) float64 {
	var rules [][]point
	frame := [][]point{{{x.from, y.to}, {x.from, y.from}, {x.to, y.from}}}
	free := math.Inf(-1) // where the last label ended
	for _, tick := range x.ticks {
		at, half := x.place(tick.Value), textWidth(tick.Label, smallSize)/2
		rules, frame = append(rules, []point{{at, y.from}, {at, y.to}}), append(frame, []point{{at, y.from}, {at, y.from + tickLength}})
		if centre := min(max(at, half), width-half); centre-half > free+tickLength {
			p.text(point{centre, y.from + tickLength + lineHeight/2}, shorten(tick.Label, smallSize, width), smallSize, centred)
			free = centre + half
		}
	}
	for _, tick := range y.ticks {
		at, lines := y.place(tick.Value), wrap(tick.Label, smallSize, nameShare*width)
		rules, frame = append(rules, []point{{x.from, at}, {x.to, at}}), append(frame, []point{{x.from, at}, {x.from - tickLength, at}})
		for k, line := range lines {
			p.text(point{x.from - 2*tickLength, at + smallSize*(float64(k)-float64(len(lines)-1)/2)}, line, smallSize, ending)
		}
	}
	p.shape(paint{stroke: rgb(0xe8e8e8), width: 0.4}, rules...)
	p.shape(paint{stroke: Black().Colour, width: 0.5}, frame...)
	p.upwards(point{lineHeight / 2, (y.from + y.to) / 2}, shorten(c.Y.Label, labelSize, y.from), labelSize)
	bottom := y.from + tickLength + lineHeight
	if label := shorten(c.X.Label, labelSize, width); label != "" {
		p.text(point{min((x.from+x.to)/2, width-textWidth(label, labelSize)/2), bottom + lineHeight/2}, label, labelSize, centred)
		bottom += lineHeight + 1
	}
	return bottom
}

func (s Series) drawBand(p pen, x, y scale, opacity float64) {
	if s.Style == Intervals || len(s.Low) == 0 {
		return
	}
	outline, shade := make([]point, 2*len(s.X)), s.Look.Faint(opacity).Colour
	for k, v := range s.X {
		outline[k], outline[len(outline)-1-k] = point{x.place(v), y.place(s.Low[k])}, point{x.place(v), y.place(s.High[k])}
	}
	if len(s.X) == 1 {
		p.shape(paint{stroke: shade, width: lineHeight}, outline)
	} else {
		p.shape(paint{fill: shade}, outline)
	}
}

const (
	// Bands share an opacity, so that even in grey they can all overlap without hiding the lightest line.
	bandOpacity, allBandsOpacity = 0.16, 0.45
	// mostMarkers on a line leave its dashes visible.
	mostMarkers = 8
	// The sizes of a dot and a marker.
	dotRadius, markerRadius = 1.1, 2.1
)

func (s Series) draw(p pen, x, y scale) {
	points := make([]point, len(s.X))
	for k, v := range s.X {
		points[k] = point{x.place(v), y.place(s.Y[k])}
	}
	line := paint{stroke: s.Look.Colour, width: 1, dashes: s.Look.dashes}
	switch s.Style {
	case Line:
		if p.shape(line, points); len(points) == 1 {
			s.Look.mark(p, points, markerRadius)
		}
	case MarkedLine:
		p.shape(line, points)
		// Lines start their markers at different points, so that they do not hide each other's.
		var marked []point
		for step, k := (len(points)+mostMarkers-1)/mostMarkers, 0; k < len(points); k++ {
			if k%step == s.Look.marker%step {
				marked = append(marked, points[k])
			}
		}
		s.Look.mark(p, marked, markerRadius)
	case Bar:
		p.shape(paint{stroke: s.Look.Colour, width: 2.5}, points)
	case Dots:
		Look{Colour: s.Look.Colour}.mark(p, points, dotRadius)
	case Intervals:
		var bars [][]point
		for k := range s.Low {
			bars = append(bars, []point{{x.place(s.Low[k]), points[k].y}, {x.place(s.High[k]), points[k].y}})
		}
		p.shape(paint{stroke: s.Look.Colour, width: 0.8}, bars...)
		s.Look.mark(p, points, markerRadius)
	case Markers:
		s.Look.mark(p, points, 1.4*markerRadius)
	}
}

// drawLegend sets a sample of each named series beside its name, in as many lines as that takes.
func drawLegend(p pen, series []Series, width float64) (height float64) {
	const sample, gap = 20, 3
	left := math.Inf(1)
	for _, s := range series {
		if s.Name == "" || len(s.X) == 0 {
			continue
		}
		name := shorten(s.Name, smallSize, width-sample-gap)
		length := sample + gap + textWidth(name, smallSize)
		if left+length > width {
			left, height = 0, height+lineHeight
		}
		middle := height - lineHeight/2 + gap
		x, y := scale{high: 1, from: left, to: left + sample}, scale{low: -1, high: 1, from: middle + gap, to: middle - gap}
		ends := Series{Look: s.Look, X: []float64{0, 1}, Y: []float64{0, 0}}
		switch s.Style {
		case Band:
			ends.Around([]float64{1, 1}).drawBand(p, x, y, bandOpacity)
		case Line, MarkedLine:
			ends.draw(p, x, y)
		}
		if s.Style != Line {
			Series{Look: s.Look, Style: s.Style, X: []float64{0.5}, Y: []float64{0}}.draw(p, x, y)
		}
		p.text(point{left + sample + gap, middle}, name, smallSize, starting)
		left += length + lineHeight
	}
	return height + gap
}
