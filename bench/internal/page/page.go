// Package page writes self-contained HTML reports of tables, charts and values drawn on a graph.
// A page has no script and loads nothing, and any text that it is given stays text.
package page

import (
	"bytes"
	_ "embed" // for the template
	"html/template"
	"io"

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
	Folded  bool
	Items   []string
	Tables  []tabular.Table
	Drawing *Drawing
	Ranks   *Ranks
	Charts  []Chart
	// Small sets the charts three abreast.
	Small    bool
	Sections []Section
}

// Empty tells whether there is nothing to show.
func (s Section) Empty() bool {
	return len(s.Items)+len(s.Tables)+len(s.Charts)+len(s.Sections) == 0 && s.Drawing == nil && s.Ranks == nil
}

// Write writes the whole page, or nothing if it cannot be made.
func (p Page) Write(w io.Writer) error {
	drawings := 0
	t, err := template.New("page").Funcs(template.FuncMap{
		"fit": fitTable,
		"draw": func(d *Drawing) drawn {
			drawings++
			return d.draw(drawings)
		},
	}).Parse(source)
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
