package figure

import (
	"bytes"
	"image/color"
	"math"
	"slices"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// PDF draws the figure as a page one column wide. The letters that it uses are embedded, as journals ask.
func (f Figure) PDF() ([]byte, error) {
	document := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: Column, Ht: math.Ceil(f.Art.draw(pen{}, Column))}})
	document.SetCatalogSort(true)
	document.SetCreationDate(time.Unix(0, 0).UTC())
	document.SetModificationDate(time.Unix(0, 0).UTC())
	document.AddUTF8FontFromBytes("sans", "", slices.Clone(liberationsansregular.TTF)) // it writes to the font in cutting it down
	document.AddPage()
	document.SetFont("sans", "", labelSize)
	document.SetLineJoinStyle("round")
	f.Art.draw(pen{canvas: pdfCanvas{document}}, Column)
	var file bytes.Buffer
	err := document.Output(&file)
	return file.Bytes(), err
}

type pdfCanvas struct{ document *fpdf.Fpdf }

// use sets a paint, and returns the style of drawing that it needs.
func (c pdfCanvas) use(p paint) (style string) {
	if p.fill.A > 0 {
		c.document.SetFillColor(int(p.fill.R), int(p.fill.G), int(p.fill.B))
		style = "F"
	}
	if p.stroke.A > 0 {
		c.document.SetDrawColor(int(p.stroke.R), int(p.stroke.G), int(p.stroke.B))
		c.document.SetLineWidth(p.width)
		c.document.SetDashPattern(p.dashes, 0)
		style += "D"
	}
	if alpha := float64(max(p.fill.A, p.stroke.A)) / math.MaxUint8; alpha != c.alpha() {
		c.document.SetAlpha(alpha, "Normal")
	}
	return style
}

func (c pdfCanvas) alpha() float64 {
	alpha, _ := c.document.GetAlpha()
	return alpha
}

func (c pdfCanvas) shape(runs [][]point, p paint) {
	style := c.use(p)
	for _, run := range runs {
		c.document.MoveTo(run[0].x, run[0].y)
		for _, at := range run[1:] {
			c.document.LineTo(at.x, at.y)
		}
		if p.fill.A > 0 {
			c.document.ClosePath()
		}
	}
	c.document.DrawPath(style)
}

func (c pdfCanvas) circle(centre point, radius float64, p paint, _ string) {
	c.document.Circle(centre.x, centre.y, radius, c.use(p))
}

func (c pdfCanvas) text(start point, text string, size float64, upwards bool) {
	c.use(paint{fill: color.NRGBA{A: math.MaxUint8}})
	c.document.SetFontSize(size)
	if upwards {
		c.document.TransformBegin()
		c.document.TransformRotate(90, start.x, start.y)
		defer c.document.TransformEnd()
	}
	c.document.Text(start.x, start.y, strings.Map(func(r rune) rune {
		if _, known := advance(r); !known || r > math.MaxUint16 {
			return '?'
		}
		return r
	}, text))
}
