package tablefile

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// sheet reads each row twice: as stored, for numbers in full, and as shown after markFormats, for times and IDs such as 007.
type sheet struct {
	*input.File
	book          *excelize.File
	name          string
	stored, shown *excelize.Rows
	date1904      bool
	line          int
}

func openSheet(in *input.File) (s *sheet, err error) {
	defer in.Guard(&err)
	// The unpacked size has been checked. With no limit here nothing goes to temporary files, so nothing needs closing.
	book, err := excelize.OpenReader(bytes.NewReader(in.Workbook), excelize.Options{UnzipSizeLimit: math.MaxInt64, UnzipXMLSizeLimit: math.MaxInt64})
	if err != nil {
		return nil, in.Broken(err)
	}
	name, err := chooseSheet(in, book)
	if err != nil {
		return nil, err
	}
	if err := markFormats(book); err != nil {
		return nil, in.Broken(err)
	}
	s = &sheet{File: in, book: book, name: name}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		s.date1904 = *properties.Date1904
	}
	if s.stored, err = book.Rows(name); err != nil {
		return nil, in.Broken(err)
	}
	if s.shown, err = book.Rows(name); err != nil {
		return nil, in.Broken(err)
	}
	return s, nil
}

func chooseSheet(in *input.File, book *excelize.File) (string, error) {
	names := book.GetSheetList()
	if wanted := cmp.Or(in.Sheet, in.Options.Sheet); wanted != "" {
		if i := slices.IndexFunc(names, func(name string) bool { return lex.Fold(name) == lex.Fold(wanted) }); i >= 0 {
			return names[i], nil
		}
		if in.Sheet != "" || len(names) != 1 {
			return "", input.SetSheet.Settles(in.Fail(input.ErrFormat, 0, "there is no sheet %s among %s", lex.Quote(wanted), lex.List(names)), "with one of these")
		}
		in.Warn(0, "there is no sheet %s, so the only one, %s, was read", lex.Quote(wanted), lex.Quote(names[0]))
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		visible, _ := book.GetSheetVisible(name) // It fails only for a name that no sheet can have.
		rows, err := book.Rows(name)
		return !visible || err != nil || !rows.Next()
	})
	if tables := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !holdsTable(book, name) }); len(names) > 1 && len(tables) == 1 {
		in.Note(0, "sheet %s was read, as the only one with a table; for another, use --%s NAME", lex.Quote(tables[0]), input.SetSheet.Flag)
		return tables[0], nil
	}
	switch len(names) {
	case 0:
		return "", in.Fail(input.ErrFormat, 0, "the workbook is empty")
	case 1:
		return names[0], nil
	}
	return "", input.SetSheet.Settles(in.Fail(input.ErrAmbiguous, 0, "the workbook has the sheets %s", lex.List(names)), "NAME, or write FILE.xlsx#NAME")
}

// holdsTable tells a sheet of data from one of remarks, by a number or by two rows of several cells near its top.
func holdsTable(book *excelize.File, name string) bool {
	rows, err := book.Rows(name)
	for seen, wide := 0, 0; err == nil && seen < 100 && rows.Next(); seen++ {
		var cells []string
		if cells, err = rows.Columns(excelize.Options{RawCellValue: true}); lex.Distinct(cells) > 1 {
			wide++
		}
		if wide > 1 || slices.ContainsFunc(cells, lex.IsNumber) {
			return true
		}
	}
	return false
}

func (s *sheet) next() (r Row, err error) {
	defer s.Guard(&err)
	if err := s.Stopped(); err != nil {
		return r, err
	}
	if !s.stored.Next() || !s.shown.Next() {
		if err := s.stored.Error(); err != nil {
			return r, s.Broken(err)
		}
		return r, io.EOF
	}
	if s.line++; s.line > excelize.TotalRows {
		return r, s.Fail(input.ErrLimit, 0, "the sheet has more than the %d rows that a workbook allows", excelize.TotalRows)
	}
	if r.Cells, err = s.stored.Columns(excelize.Options{RawCellValue: true}); err != nil {
		return r, s.Broken(err)
	}
	shown, err := s.shown.Columns()
	if err != nil {
		return r, s.Broken(err)
	}
	for c, cell := range r.Cells {
		if c < len(shown) && shown[c] != cell {
			cell = cellText(cell, shown[c], s.date1904)
		}
		r.Cells[c] = lex.Trim(cell)
	}
	r.Line, r.Size = s.line, 8*len(r.Cells)
	r.comment = strings.HasPrefix(r.Cell(0), "# ") && r.Used() == 1
	return r, nil
}

// isTallerThan reports whether a row below that one holds a value. A sheet leaves out its empty cells,
// so a small file can stand for a matrix past the limit.
func (s *sheet) isTallerThan(most int) bool {
	if most >= excelize.TotalRows {
		return false
	}
	var err error
	defer s.Guard(&err)
	rows, err := s.book.Rows(s.name)
	for line := 1; err == nil && s.Stopped() == nil && rows.Next(); line++ {
		if line > most {
			var cells []string
			if cells, err = rows.Columns(excelize.Options{RawCellValue: true}); len(cells) > 0 {
				return true
			}
		}
	}
	return false
}
