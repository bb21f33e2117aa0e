package figure

import (
	"crypto/sha256"
	"fmt"
	"html"
	"image/color"
	"math"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// SVG draws the figure as an element for a page. Its text stays text.
func (f Figure) SVG(width float64) string {
	c := &svgCanvas{defined: make(map[string]bool)}
	height := math.Ceil(f.Art.draw(pen{canvas: c}, width))
	return fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img" aria-label="%s">`+
		`<g font-family="Liberation Sans, Arial, Helvetica, sans-serif" stroke-linejoin="round"><path d="M0 0H%[1]gV%[2]gH0z" fill="#fff"/>`+"\n%[4]s</g></svg>",
		width, height, escape(f.Title), c.body.String())
}

// SVGFile draws the figure as a file of its own, one column wide.
func (f Figure) SVGFile() []byte {
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%dpt"%s`+"\n", Column, strings.TrimPrefix(f.SVG(Column), "<svg"))
}

// escape also drops the characters that XML does not allow.
func escape(text string) string {
	return html.EscapeString(strings.NewReplacer("\ufffe", "", "\uffff", "").Replace(tabular.Printable(text)))
}

type svgCanvas struct {
	body    strings.Builder
	defined map[string]bool
}

// number writes a length to a tenth of a point, which is finer than a screen and keeps a page small.
func number(v float64) string { return strconv.FormatFloat(math.Round(10*v)/10, 'f', -1, 64) }

func (p paint) attributes() string {
	text := ""
	add := func(name string, c color.NRGBA) {
		if text += fmt.Sprintf(` %s="#%02x%02x%02x"`, name, c.R, c.G, c.B); c.A < math.MaxUint8 {
			text += fmt.Sprintf(` %s-opacity="%.2f"`, name, float64(c.A)/math.MaxUint8)
		}
	}
	if add("fill", p.fill); p.fill.A == 0 {
		text = ` fill="none"`
	}
	if p.stroke.A > 0 {
		add("stroke", p.stroke)
		text += fmt.Sprintf(` stroke-width="%.2g"`, p.width)
	}
	if len(p.dashes) > 0 {
		text += ` stroke-dasharray="` + strings.Trim(fmt.Sprint(p.dashes), "[]") + `"`
	}
	return text
}

// sharedRuns is the number of runs from which a shape, such as a graph's edges in several panels, is worth writing only once.
const sharedRuns = 50

func (c *svgCanvas) shape(runs [][]point, p paint) {
	var origin point
	if len(runs) >= sharedRuns {
		origin = runs[0][0]
	}
	var path strings.Builder
	for _, run := range runs {
		command := "M"
		for _, at := range run {
			path.WriteString(command + number(at.x-origin.x) + " " + number(at.y-origin.y))
			command = " "
		}
		if p.fill.A > 0 {
			path.WriteString("z")
		}
	}
	if len(runs) < sharedRuns {
		fmt.Fprintf(&c.body, `<path d="%s"%s/>`+"\n", path.String(), p.attributes())
		return
	}
	id := fmt.Sprintf("p%.6x", sha256.Sum256([]byte(path.String())))
	if !c.defined[id] {
		c.defined[id] = true
		fmt.Fprintf(&c.body, `<defs><path id="%s" d="%s"/></defs>`, id, path.String())
	}
	fmt.Fprintf(&c.body, `<use href="#%s" x="%s" y="%s"%s/>`+"\n", id, number(origin.x), number(origin.y), p.attributes())
}

func (c *svgCanvas) circle(centre point, radius float64, p paint, tip string) {
	if tip != "" {
		tip = "<title>" + escape(tip) + "</title>"
	}
	fmt.Fprintf(&c.body, `<circle cx="%s" cy="%s" r="%s"%s>%s</circle>`, number(centre.x), number(centre.y), number(radius), p.attributes(), tip)
}

// text fixes a line's length, so that it keeps its place where the reader has other fonts.
func (c *svgCanvas) text(start point, text string, size float64, upwards bool) {
	place := fmt.Sprintf(`x="%s" y="%s"`, number(start.x), number(start.y))
	if upwards {
		place = fmt.Sprintf(`transform="translate(%s %s) rotate(-90)"`, number(start.x), number(start.y))
	}
	fmt.Fprintf(&c.body, `<text %s font-size="%g" textLength="%s" lengthAdjust="spacingAndGlyphs">%s</text>`+"\n", place, size, number(textWidth(text, size)), escape(text))
}
