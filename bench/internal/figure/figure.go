// Package figure draws charts and graphs, legends included, as SVG or PDF. A figure lays itself out for a width, and
// tells its series apart by markers and dashes as well as by colour, so that it can be printed in grey.
package figure

import (
	"image/color"
	"math"
	"strings"
	"sync"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"

	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// Lengths are in points.
const (
	// Column is the width of one column of a two-column paper: 3.5 inches in the IEEE's.
	Column = 252
	// The sizes of type, and the distance between its lines. Journals ask for at least 7 points.
	labelSize, smallSize, lineHeight = 8, 7, 10
)

// Figure is a picture with its caption.
type Figure struct {
	// Name is the stem of its files.
	Name, Title, Note string
	Art               Art
}

// Art is what a figure shows: a Chart, a Graph or a Grid.
type Art interface {
	// draw fills a width, downwards from the pen's origin, and returns the height that it took.
	draw(p pen, width float64) (height float64)
}

// point is a place on a canvas, with y downwards.
type point struct{ x, y float64 }

// paint says how a shape is drawn. A colour that is zero is left out.
type paint struct {
	fill, stroke color.NRGBA
	width        float64
	dashes       []float64
}

// canvas is a file format.
type canvas interface {
	// shape draws runs of straight lines, which it closes if they are filled.
	shape(runs [][]point, p paint)
	// circle shows its tip, if any, to a reader who points at it.
	circle(centre point, radius float64, p paint, tip string)
	// text starts on its baseline at a point, and may run upwards.
	text(start point, text string, size float64, upwards bool)
}

// pen draws on a canvas from an origin. Without a canvas it draws nothing, which measures a figure.
type pen struct {
	canvas canvas
	origin point
}

func (p pen) place(at point) point { return point{p.origin.x + at.x, p.origin.y + at.y} }

func (p pen) from(x, y float64) pen { return pen{p.canvas, p.place(point{x, y})} }

func (p pen) shape(with paint, runs ...[]point) {
	if p.canvas == nil {
		return
	}
	var placed [][]point
	for _, run := range runs {
		if len(run) > 1 {
			placed = append(placed, make([]point, len(run)))
			for k, at := range run {
				placed[len(placed)-1][k] = p.place(at)
			}
		}
	}
	if len(placed) > 0 {
		p.canvas.shape(placed, with)
	}
}

func (p pen) circle(centre point, radius float64, with paint, tip string) {
	if p.canvas != nil {
		p.canvas.circle(p.place(centre), radius, with, tabular.Printable(tip))
	}
}

// The share of a text's length that lies before the point that it is set at.
const (
	starting, centred, ending = 0, 0.5, 1
	// halfCapital is half the height of a capital letter, in units of the type's size.
	halfCapital = 0.35
)

// text sets a line whose middle is at the height of a point.
func (p pen) text(at point, text string, size, anchor float64) {
	if p.canvas != nil && text != "" {
		p.canvas.text(p.place(point{at.x - anchor*textWidth(text, size), at.y + halfCapital*size}), tabular.Printable(text), size, false)
	}
}

// upwards sets a line that runs up, around a point.
func (p pen) upwards(at point, text string, size float64) {
	if p.canvas != nil && text != "" {
		p.canvas.text(p.place(point{at.x + halfCapital*size, at.y + textWidth(text, size)/2}), tabular.Printable(text), size, true)
	}
}

// typeface is Liberation Sans, which has the widths of Arial and Helvetica.
var typeface = sync.OnceValue(func() *sfnt.Font {
	face, _ := sfnt.Parse(liberationsansregular.TTF) // it is part of the program, and a test measures with it
	return face
})

// advance is a character's width in units of the type's size. One that the typeface lacks is taken to be square.
func advance(r rune) (width float64, known bool) {
	face := typeface()
	glyph, _ := face.GlyphIndex(nil, r)
	units, err := face.GlyphAdvance(nil, glyph, fixed.Int26_6(face.UnitsPerEm()), font.HintingNone)
	if glyph == 0 || err != nil {
		return 1, false
	}
	return float64(units) / float64(face.UnitsPerEm()), true
}

func textWidth(text string, size float64) (total float64) {
	for _, r := range tabular.Printable(text) {
		width, _ := advance(r)
		total += size * width
	}
	return total
}

// shorten cuts the middle out of a text that is too wide, since the names in a grid differ at either end.
func shorten(text string, size, room float64) string {
	runes, width := []rune(text), textWidth(text, size)
	for kept := int(float64(len(runes)) * room / width); width > room && kept > 0; kept-- {
		text = string(runes[:kept/2]) + "…" + string(runes[len(runes)-(kept+1)/2:])
		width = textWidth(text, size)
	}
	return text
}

// wrap breaks a text into at most two lines that fit the room, after a space or a separator.
func wrap(text string, size, room float64) []string {
	for end := len(text); end > 0 && textWidth(text, size) > room; {
		if end = strings.LastIndexAny(text[:end], " ,:"); end > 0 && textWidth(text[:end+1], size) <= room {
			return []string{strings.TrimSpace(text[:end+1]), shorten(text[end+1:], size, room)}
		}
	}
	return []string{shorten(text, size, room)}
}

// Grid sets panels side by side, in rows.
type Grid struct {
	Panels []Figure
	// Abreast is the panels of a row in one column's width. A wider grid has more panels in a row, and larger ones.
	Abreast int
}

func (g Grid) draw(p pen, width float64) float64 {
	const gap = 8
	abreast := max(min(int(math.Round(float64(g.Abreast)*math.Sqrt(width/Column))), len(g.Panels)), g.Abreast)
	each, top, bottom := math.Floor((width+gap)/float64(abreast))-gap, 0.0, 0.0
	for k, panel := range g.Panels {
		if k%abreast == 0 && k > 0 {
			top = bottom + gap
		}
		own := p.from(float64(k%abreast)*(each+gap), top)
		own.text(point{0, lineHeight / 2}, shorten(panel.Title, labelSize, each), labelSize, starting)
		own.text(point{0, 1.5 * lineHeight}, shorten(panel.Note, smallSize, each), smallSize, starting)
		bottom = max(bottom, top+2*lineHeight+panel.Art.draw(own.from(0, 2*lineHeight), each))
	}
	return bottom
}
