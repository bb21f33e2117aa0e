package dataset

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// writeWorkbook puts a sheet of its own making into the library's empty workbook, because the
// library's stream writer rounds numbers to 15 digits.
func writeWorkbook(w io.Writer, s *stack) error {
	const sheetPart = "xl/worksheets/sheet1.xml"
	book := excelize.NewFile()
	empty, err := book.WriteToBuffer()
	if err = cmp.Or(err, book.Close()); err != nil {
		return err
	}
	parts, err := zip.NewReader(bytes.NewReader(empty.Bytes()), int64(empty.Len()))
	if err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	for _, part := range parts.File {
		if part.Name == sheetPart {
			continue
		}
		if err := archive.Copy(part); err != nil {
			return err
		}
	}
	sheet, err := archive.Create(sheetPart)
	if err != nil {
		return err
	}
	return cmp.Or(writeSheet(sheet, s), archive.Close())
}

// writeSheet writes IDs and labels as text cells, which a spreadsheet never runs.
func writeSheet(to io.Writer, s *stack) error {
	rows, letters := s.height(), make([]string, s.width())
	for c := range letters {
		letters[c], _ = excelize.ColumnNumberToName(c + 1) // The size has been checked.
	}
	w := bufio.NewWriterSize(to, input.BufferSize)
	// The first error sticks, and Flush returns it.
	put := func(parts ...string) {
		for _, part := range parts {
			_, _ = w.WriteString(part)
		}
	}
	put(xml.Header, `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><dimension ref="A1:`,
		letters[len(letters)-1], strconv.Itoa(rows+1), `"/><sheetData>`)
	r, c := 1, 0
	cell := func(parts ...string) {
		if c == 0 {
			put(`<row r="`, strconv.Itoa(r), `">`)
		}
		if c++; parts != nil {
			put(`<c r="`, letters[c-1], strconv.Itoa(r))
			put(parts...)
		}
	}
	text := func(text string) {
		if text == "" {
			cell()
			return
		}
		cell(`" t="inlineStr"><is><t xml:space="preserve">`)
		_ = xml.EscapeText(w, []byte(sheetText(text)))
		put(`</t></is></c>`)
	}
	endRow := func() error {
		r, c = r+1, 0
		_, err := w.WriteString(`</row>`)
		return err
	}
	s.visitHeader(text)
	err := cmp.Or(endRow(), s.visit(text, func(v float64) {
		if math.IsNaN(v) {
			text(s.first.missingCell())
		} else {
			cell(`"><v>`, strconv.FormatFloat(v, 'G', -1, 64), `</v></c>`)
		}
	}, endRow))
	put(`</sheetData></worksheet>`)
	return cmp.Or(err, w.Flush())
}

// needsSheetEscape matches what XML cannot hold, and text that looks like the escape for it, _xHHHH_ (ECMA-376 part 1, 22.9.2.19).
var needsSheetEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}|[\x00-\x08\x0b\x0c\x0e-\x1f]`)

func sheetText(text string) string {
	if lex.UnescapeCell(text) != text {
		text = lex.EscapeCell(text) // Reading would take its own apostrophe.
	}
	return needsSheetEscape.ReplaceAllStringFunc(text, func(found string) string { return fmt.Sprintf("_x%04X_%s", found[0], found[1:]) })
}
