package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// sheet reads each row twice: as stored, for numbers in full, and as shown, for dates and IDs such as 007.
type sheet struct {
	*input
	stored, shown *excelize.Rows
	date1904      bool
	line          int
}

// guard turns a panic of the workbook library on a damaged file into an error.
func (in *input) guard(err *error) {
	if fault := recover(); fault != nil {
		*err = in.broken(fmt.Errorf("%v", fault))
	}
}

func openSheet(in *input) (next func() (row, error), err error) {
	defer in.guard(&err)
	// The unpacked size has been checked. With no limit here nothing goes to temporary files, so nothing needs closing.
	book, err := excelize.OpenReader(bytes.NewReader(in.workbook), excelize.Options{UnzipSizeLimit: math.MaxInt64, UnzipXMLSizeLimit: math.MaxInt64})
	if err != nil {
		return nil, in.broken(err)
	}
	name, err := chooseSheet(in, book)
	if err != nil {
		return nil, err
	}
	s := &sheet{input: in}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		s.date1904 = *properties.Date1904
	}
	if s.stored, err = book.Rows(name); err != nil {
		return nil, in.broken(err)
	}
	if s.shown, err = book.Rows(name); err != nil {
		return nil, in.broken(err)
	}
	return s.next, nil
}

func chooseSheet(in *input, book *excelize.File) (string, error) {
	names := book.GetSheetList()
	if wanted := cmp.Or(in.sheet, in.options.Sheet); wanted != "" {
		if i := slices.IndexFunc(names, func(name string) bool { return fold(name) == fold(wanted) }); i >= 0 {
			return names[i], nil
		}
		if in.sheet != "" || len(names) != 1 {
			return "", in.fail(ErrFormat, 0, "there is no sheet %s among %s", quote(wanted), list(names)).settledBy(setSheet, "with one of these")
		}
		in.warn(0, "there is no sheet %s, so the only one, %s, was read", quote(wanted), quote(names[0]))
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		visible, _ := book.GetSheetVisible(name) // It fails only for a name that no sheet can have.
		rows, err := book.Rows(name)
		return !visible || err != nil || !rows.Next()
	})
	if tables := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !holdsTable(book, name) }); len(names) > 1 && len(tables) == 1 {
		in.note(0, "sheet %s was read, as the only one with a table; for another, use --%s NAME", quote(tables[0]), setSheet.flag)
		return tables[0], nil
	}
	switch len(names) {
	case 0:
		return "", in.fail(ErrFormat, 0, "the workbook is empty")
	case 1:
		return names[0], nil
	}
	return "", in.fail(ErrAmbiguous, 0, "the workbook has the sheets %s", list(names)).settledBy(setSheet, "NAME, or write FILE.xlsx#NAME")
}

// holdsTable tells a sheet of data from one of remarks, by a number or by two rows of several cells near its top.
func holdsTable(book *excelize.File, name string) bool {
	rows, err := book.Rows(name)
	for seen, wide := 0, 0; err == nil && seen < 100 && rows.Next(); seen++ {
		var cells []string
		if cells, err = rows.Columns(excelize.Options{RawCellValue: true}); distinct(cells) > 1 {
			wide++
		}
		if wide > 1 || slices.ContainsFunc(cells, isNumber) {
			return true
		}
	}
	return false
}

func (s *sheet) next() (r row, err error) {
	defer s.guard(&err)
	if err := s.stopped(); err != nil {
		return r, err
	}
	if !s.stored.Next() || !s.shown.Next() {
		if err := s.stored.Error(); err != nil {
			return r, s.broken(err)
		}
		return r, io.EOF
	}
	if s.line++; s.line > excelize.TotalRows {
		return r, s.fail(ErrLimit, 0, "the sheet has more than the %d rows that a workbook allows", excelize.TotalRows)
	}
	if r.cells, err = s.stored.Columns(excelize.Options{RawCellValue: true}); err != nil {
		return r, s.broken(err)
	}
	shown, err := s.shown.Columns()
	if err != nil {
		return r, s.broken(err)
	}
	for c, cell := range r.cells {
		if c < len(shown) && shown[c] != cell {
			cell = s.reconcile(cell, shown[c])
		}
		r.cells[c] = trim(cell)
	}
	r.line, r.size = s.line, 8*len(r.cells)
	r.comment = strings.HasPrefix(r.cell(0), "# ") && r.used() == 1
	return r, nil
}

var shownDate = regexp.MustCompile(`\d[-:年]\d|\d[/.]\d+[/.]\d\d(\d\d)?\b|\d/\d{4}|(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)`)

// reconcile gives a date in ISO 8601, since the form shown depends on the viewer's locale.
func (s *sheet) reconcile(stored, shown string) string {
	serial, ok := plainNumber(stored, '.')
	switch {
	case !ok:
		return stored
	case isDigits(stored) && isDigits(shown) && strings.TrimLeft(shown, "0") == stored:
		return shown
	case isNumber(shown) || !shownDate.MatchString(shown) || serial < 0 || serial > 3e6:
		return stored
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if s.date1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	days, fraction := math.Modf(serial)
	t := epoch.AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond))
	switch {
	case serial < 1:
		return t.Format("15:04:05.999")
	case fraction == 0 && !strings.Contains(shown, ":"):
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}

// writeWorkbook writes IDs and labels as text cells, which a spreadsheet never runs.
func writeWorkbook(w io.Writer, s *Signals) (err error) {
	rows, columns := s.Values.Dims()
	if rows >= excelize.TotalRows || columns+len(s.Labels) > excelize.MaxColumns {
		return &Error{Kind: ErrLimit, Message: fmt.Sprintf("%d rows of %d nodes do not fit in a sheet; write CSV instead", rows, columns)}
	}
	book := excelize.NewFile()
	defer func() { err = cmp.Or(err, book.Close()) }()
	stream, err := book.NewStreamWriter(book.GetSheetName(0))
	if err != nil {
		return err
	}
	for r := -1; r < rows; r++ {
		var cells []any
		s.visitRow(r, func(text string) {
			if unescapeCell(text) != text {
				text = EscapeCell(text) // Reading would take its own apostrophe.
			}
			cells = append(cells, text)
		}, func(v float64) {
			if math.IsNaN(v) {
				cells = append(cells, s.missingCell())
			} else {
				cells = append(cells, v)
			}
		})
		if err := stream.SetRow(fmt.Sprintf("A%d", r+2), cells); err != nil {
			return err
		}
	}
	if err := stream.Flush(); err != nil {
		return err
	}
	return book.Write(w)
}
