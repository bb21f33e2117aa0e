package report

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/dataset"
)

const (
	figuresDir = "figures"
	// figuresList names the figures that were last written, so that those which a later report lacks can go and a user's own stay.
	figuresList = ".written"
	// longestName keeps the path of a figure well within what Windows allows.
	longestName = 80
)

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// figures lists those of the page, with names that are distinct and safe for files and for LaTeX.
func (r Study) figures() []figure.Figure {
	figures, taken := r.page().Figures(), make(map[string]bool)
	for k, f := range figures {
		stem := notInName.ReplaceAllString(strings.ToLower(f.Name), "-")
		stem = strings.Trim(stem[:min(len(stem), longestName)], "-")
		name := stem
		for number := 2; taken[name]; number++ {
			name = fmt.Sprintf("%s-%d", stem, number)
		}
		figures[k].Name, taken[name] = name, true
	}
	return figures
}

// writeFigures gives each figure an SVG and a PDF file, in place of the figures that were written before.
func writeFigures(ctx context.Context, dir string, figures []figure.Figure) error {
	earlier, _ := os.ReadFile(filepath.Join(dir, figuresList))
	if len(earlier)+len(figures) == 0 {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var names []string
	for _, f := range figures {
		names = append(names, f.Name)
	}
	for name := range strings.FieldsSeq(string(earlier)) {
		if slices.Contains(names, name) || filepath.Base(name) != name {
			continue
		}
		for _, extension := range []string{".svg", ".pdf"} {
			if err := os.Remove(filepath.Join(dir, name+extension)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	if err := writeBytes(filepath.Join(dir, figuresList), []byte(strings.Join(names, "\n")+"\n")); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, f := range figures {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return writeFigure(filepath.Join(dir, f.Name), f)
		})
	}
	return group.Wait()
}

// writeFigure leaves a figure that has not changed. The SVG goes last, since it is the one that tells.
func writeFigure(stem string, f figure.Figure) error {
	svg := f.SVGFile()
	if earlier, _ := os.ReadFile(stem + ".svg"); bytes.Equal(earlier, svg) {
		if _, err := os.Stat(stem + ".pdf"); err == nil {
			return nil
		}
	}
	pdf, err := f.PDF()
	if err != nil {
		return fmt.Errorf("drawing %s.pdf: %w", stem, err)
	}
	if err := writeBytes(stem+".pdf", pdf); err != nil {
		return err
	}
	return writeBytes(stem+".svg", svg)
}

func writeBytes(path string, content []byte) error {
	return dataset.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// figuresPerFlush is what LaTeX surely has places for.
const figuresPerFlush = 12

// writeFigureFloats includes the figures that lie beside the LaTeX file, if its document can show any.
func (r Study) writeFigureFloats(w io.Writer) error {
	var b strings.Builder
	b.WriteString(`
\ifdefined\includegraphics\ifdefined\graftnofigures\else
\edef\graftfigures{\ifdefined\CurrentFilePath\ifx\CurrentFilePath\empty\else\CurrentFilePath/\fi\fi figures/}
`)
	for k, f := range r.figures() {
		if k%figuresPerFlush == 0 {
			b.WriteString("\\clearpage\n")
		}
		fmt.Fprintf(&b, `\IfFileExists{\graftfigures %[1]s.pdf}{\begin{figure}[htbp]
  \centering\includegraphics[width=%[2]dbp,height=0.75\textheight,keepaspectratio]{\graftfigures %[1]s.pdf}
  \caption{%[3]s.}\label{fig:%[1]s}
\end{figure}}{}
`, f.Name, figure.Column, tabular.Caption(strings.Trim(f.Title+". "+f.Note, ". ")))
	}
	_, err := io.WriteString(w, b.String()+"\\fi\\fi\n")
	return err
}

// document makes a PDF of the tables and figures.
const document = `% pdflatex report.tex
\documentclass{article}
\usepackage{booktabs,graphicx}
\begin{document}
\input{summary.tex}
\end{document}
`

// writeDocument leaves a file that is there, which a user may have changed.
func (r Study) writeDocument() error {
	path := filepath.Join(r.Dir, "report.tex")
	if _, err := os.Lstat(path); err == nil {
		return nil
	}
	return writeBytes(path, []byte(document))
}
