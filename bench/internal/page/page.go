// Package page writes self-contained HTML reports of tables and figures.
// A page has no script and loads nothing, and any text that it is given stays text.
package page

import (
	"bytes"
	_ "embed" // for the template
	"html/template"
	"io"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

//go:embed page.html
var source string

// Page is a whole report.
type Page struct {
	Title, Lead string
	Warnings    []string
	Sections    []Section
}

// Section is a heading with what stands under it, in the order of the fields. It is left out if it has only text.
type Section struct {
	Title, Text string
	// Folded sections open on a click.
	Folded   bool
	Items    []string
	Tables   []tabular.Table
	Figures  []figure.Figure
	Sections []Section
}

// Empty tells whether there is nothing to show.
func (s Section) Empty() bool {
	return len(s.Items)+len(s.Tables)+len(s.Figures)+len(s.Sections) == 0
}

// Figures lists the page's, in order.
func (p Page) Figures() (figures []figure.Figure) {
	for _, s := range p.Sections {
		figures = slices.Concat(figures, s.Figures, Page{Sections: s.Sections}.Figures())
	}
	return figures
}

// The widths that figures are laid out for, in points. The page then shows their type at about the size of its own.
const halfWidth, fullWidth = 330, 684

func isWide(f figure.Figure) bool {
	_, panels := f.Art.(figure.Grid)
	return panels
}

func svg(f figure.Figure) template.HTML {
	if isWide(f) {
		return template.HTML(f.SVG(fullWidth))
	}
	return template.HTML(f.SVG(halfWidth))
}

// Write writes the whole page, or nothing if it cannot be made.
func (p Page) Write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{"fit": fitTable, "wide": isWide, "svg": svg}).Parse(source)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := t.Execute(&text, p); err != nil {
		return err
	}
	_, err = text.WriteTo(w)
	return err
}
