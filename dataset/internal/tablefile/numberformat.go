package tablefile

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// The meanings of a number format. Each is also the text that a cell shows after markFormats.
const (
	showsDate     = "<date>"
	showsClock    = "<clock>"
	showsDateTime = "<date and clock>"
	showsDuration = "<duration>"
)

var (
	// formatLiterals are the parts of a format code that do not depend on the value: quoted and escaped text,
	// padding, and colours, conditions and locales in brackets (ECMA-376 part 1, 18.8.31).
	formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general`)
	elapsedTime    = regexp.MustCompile(`^\[(h+|m+|s+)\]$`)
	secondsPart    = regexp.MustCompile(`s[.,]0+`)
)

// meaningOf tells from a format code whether it shows a time. It returns "" for a number.
func meaningOf(code string) string {
	elapsed := false
	code = formatLiterals.ReplaceAllStringFunc(strings.ToLower(code), func(part string) string {
		elapsed = elapsed || elapsedTime.MatchString(part)
		return ""
	})
	code, _, _ = strings.Cut(secondsPart.ReplaceAllString(code, "s"), ";")
	hasClock := strings.ContainsAny(code, "hs")
	switch {
	case elapsed:
		return showsDuration
	case strings.ContainsAny(code, "0#?"):
		return ""
	case hasClock && strings.ContainsAny(code, "dy"):
		return showsDateTime
	case hasClock:
		return showsClock
	case strings.ContainsAny(code, "dmy"):
		return showsDate
	}
	return ""
}

// builtInMeaning covers the formats that a workbook names by number alone, with the East Asian and Thai ones (18.8.30).
func builtInMeaning(id int) string {
	switch {
	case id == 22, id == 77:
		return showsDateTime
	case id == 46, id == 79:
		return showsDuration
	case id >= 18 && id <= 21, id == 32, id == 33, id == 45, id == 47, id >= 75 && id <= 80:
		return showsClock
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return showsDate
	}
	return ""
}

// markFormats rewrites the styles in memory so that a time shows its format's meaning, an ID keeps its
// leading zeros, and any other number shows as stored. The library's stream of rows gives no cell's style.
func markFormats(book *excelize.File) error {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return nil
	}
	codes := map[int]string{}
	if book.Styles.NumFmts != nil {
		for _, format := range book.Styles.NumFmts.NumFmt {
			codes[format.NumFmtID] = format.FormatCode
		}
	}
	marked := map[string]*int{}
	for i := range len(book.Styles.CellXfs.Xf) {
		id := book.Styles.CellXfs.Xf[i].NumFmtID
		if id == nil {
			continue
		}
		code, isCustom := codes[*id]
		meaning := builtInMeaning(*id)
		if isCustom {
			meaning = meaningOf(code)
		}
		if meaning == "" && len(code) > 1 && strings.Trim(code, "0") == "" {
			continue
		}
		if meaning != "" && marked[meaning] == nil {
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(strconv.Quote(meaning))})
			if err != nil {
				return err
			}
			marked[meaning] = book.Styles.CellXfs.Xf[style].NumFmtID
		}
		book.Styles.CellXfs.Xf[i].NumFmtID = marked[meaning]
	}
	return nil
}

// cellText gives a time in ISO 8601, since the form that a viewer shows depends on its locale.
func cellText(stored, shown string, date1904 bool) string {
	serial, ok := lex.PlainNumber(stored, '.')
	const lastDay = 2958465 // 31 December 9999
	switch {
	case lex.IsDigits(stored) && lex.IsDigits(shown) && strings.TrimLeft(shown, "0") == strings.TrimLeft(stored, "0"):
		return shown
	case !ok || serial < 0 || serial > lastDay || !strings.HasPrefix(shown, "<"):
		return stored
	case shown == showsDuration:
		milliseconds := int64(math.Round(serial * 24 * 3600e3))
		return fmt.Sprintf("%02d:%s", milliseconds/3600e3, time.UnixMilli(milliseconds).UTC().Format("04:05.999"))
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if date1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	days, fraction := math.Modf(serial)
	t := epoch.AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond))
	switch {
	case serial < 1 || serial < 2 && shown == showsClock:
		return t.Format("15:04:05.999")
	case fraction == 0 && shown == showsDate:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}
