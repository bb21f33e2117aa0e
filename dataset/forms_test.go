package dataset_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/fixture"
)

// The clean files have three nodes, and numbers that show a misread separator.
const (
	cleanWide = "time,Zürich,007,7\n2024-01-01 00:00,1.5,1234.25,-3\n2024-01-01 01:00,2.25,,4.5\n2024-01-01 02:00,0.125,2200.5,5\n"
	cleanLong = "time,node,value\n0,Zürich,1.5\n0,007,1234.25\n0,7,-3\n1,Zürich,2.25\n1,7,4.5\n2,Zürich,0.125\n2,007,2200.5\n2,7,5\n"

	cleanEdges       = "source,target,weight\nZürich,007,0.5\n007,7,1200.25\n7,Zürich,2\n"
	cleanMatrix      = "id,Zürich,007,7\nZürich,0,0.5,2\n007,0.5,0,1200.25\n7,2,1200.25,0\n"
	cleanCoordinates = "id,x,y\nZürich,0.5,2\n007,1200.25,3\n7,-4,7.5\n"
)

// forms are the ways in which people and programs save one table.
func forms(tb testing.TB) map[string]func(string) string {
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	rewrite := func(pattern, with string) func(string) string {
		return func(s string) string { return regexp.MustCompile(pattern).ReplaceAllString(s, with) }
	}
	encode := func(e encoding.Encoding) func(string) string {
		return func(s string) string {
			encoded, err := e.NewEncoder().String(s)
			require.NoError(tb, err)
			return encoded
		}
	}
	around := func(before, after string) func(string) string {
		return func(s string) string { return before + s + after }
	}
	chain := func(steps ...func(string) string) func(string) string {
		return func(s string) string {
			for _, step := range steps {
				s = step(s)
			}
			return s
		}
	}
	const thousands = `(\d)(\d{3}[.,]\d+)`
	european, quoteAll := replace(",", ";", ".", ","), rewrite(`[^,\n]+`, `"$0"`)
	return map[string]func(string) string{
		"semicolons":              replace(",", ";"),
		"tabs":                    replace(",", "\t"),
		"pipes":                   replace(",", "|"),
		"spaces":                  replace(",,", " NA ", ",", "   "),
		"spaces, decimal commas":  replace(",,", " NA ", ",", " ", ".", ","),
		"decimal commas":          european,
		"quoted decimal commas":   chain(quoteAll, replace(".", ",")),
		"thousands commas":        rewrite(`(\d)(\d{3}\.\d+)`, `"$1,$2"`),
		"thousands points":        chain(european, rewrite(thousands, "$1.$2")),
		"thousands spaces":        chain(european, rewrite(thousands, "$1\u202f$2")),
		"thousands apostrophes":   rewrite(`(\d)(\d{3}\.\d+)`, "$1'$2"),
		"exponents":               replace("1234.25", "1.23425E+03", "1200.25", "120025e-2"),
		"typographic minus":       replace(",-", ",−"),
		"byte-order mark":         around("\ufeff", ""),
		"UTF-16LE":                encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":                encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 without a mark":   encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":                  encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Windows-1252":            encode(charmap.Windows1252),
		"CRLF":                    replace("\n", "\r\n"),
		"CR":                      replace("\n", "\r"),
		"doubled CR":              replace("\n", "\r\r\n"),
		"no last line end":        strings.TrimSpace,
		"quotes":                  quoteAll,
		"padding":                 replace(",", " ,\t "),
		"padded quotes":           chain(quoteAll, replace(",", " , ")),
		"title":                   around("Network report\n\n", ""),
		"title with commas":       around("Report, north, 2024, final\n\n", ""),
		"padded title":            around("Network report,,\n,,\n", ""),
		"export details":          around("Exported:,2024-05-01\nRows,3\n", ""),
		"comments":                chain(rewrite(`\A.*\n`, "$0# checked, twice\n"), around("# made by a logger\n% v2\n", "# end\n")),
		"declared delimiter":      chain(european, around("sep=;\n", "")),
		"code fence":              around("```csv\n", "```\n"),
		"Markdown":                chain(replace(",", " | "), rewrite(`.+`, "| $0 |"), rewrite(`\A.*\n`, "$0|---|---|---|\n")),
		"empty rows":              replace("\n", "\n\n,,\n  \n"),
		"empty trailing columns":  replace("\n", ",,\n"),
		"empty leading column":    rewrite(`.+`, ",$0"),
		"trailing commas in data": chain(replace("\n", ",\n"), rewrite(`\A(.*),\n`, "$1\n")),
		"footnote":                around("", "\nSource: the operator\n"),
		"gzip":                    func(s string) string { return gzipped(tb, s) },
		"zip":                     func(s string) string { return zipped(tb, "table.csv", s) },
		"xlsx":                    func(s string) string { return workbook(tb, s) },
		"xlsx with a title":       func(s string) string { return workbook(tb, "Network report\n\n"+s) },
	}
}

func showCase(c *dataset.Case) []string {
	return []string{
		showGraph(c.Graph), showSignals(&dataset.Signals{Nodes: c.Graph.Nodes(), Values: c.Current}),
		showGraph(c.HistoryGraph), strings.Join(c.HistoryGraph.Nodes(), ","), showMatrix(c.History),
	}
}

func TestCleanFiles(t *testing.T) {
	const values, graph = "Zürich,007,7: 1.5 1234.25 -3|2.25 NaN 4.5|0.125 2200.5 5", "007-7:1200.25 007-Zürich:0.5 7-Zürich:2"
	checkSignals(t, []accepted{{name: "wide", file: cleanWide, want: values}, {name: "long", file: cleanLong, want: values}})
	checkGraphs(t, []accepted{{name: "edges", file: cleanEdges, want: graph}, {name: "matrix", file: cleanMatrix, want: graph}})
}

func TestEveryFormGivesTheCleanResultInEveryRole(t *testing.T) {
	fixture.Long(t)
	tables := []struct{ name, clean string }{
		{"wide", cleanWide}, {"long", cleanLong}, {"edges", cleanEdges}, {"matrix", cleanMatrix}, {"coordinates", cleanCoordinates},
	}
	for k, table := range tables {
		signals, graph, roles := put(t, table.clean), put(t, cleanEdges), []string{"history", "current"}
		if k >= 2 {
			signals, graph, roles = put(t, cleanWide), put(t, table.clean), []string{"history graph", "graph"}
		}
		clean := dataset.Files{History: signals, HistoryGraph: graph, Current: signals, Graph: graph}
		want, err := dataset.ReadCase(t.Context(), clean, dataset.Options{})
		require.NoError(t, err)
		for name, form := range forms(t) {
			t.Run(table.name+"/"+name, func(t *testing.T) {
				content := form(table.clean)
				path := put(t, content)
				for _, role := range slices.Concat(roles, []string{"standard input"}) {
					files := clean
					switch role {
					case "history":
						files.History = path
					case "current":
						files.Current = path
					case "history graph":
						files.HistoryGraph = path
					case "graph":
						files.Graph = path
					default:
						*map[bool]*string{true: &files.Current, false: &files.Graph}[k < 2] = "-"
					}
					got, err := dataset.ReadCase(t.Context(), files, dataset.Options{Stdin: iotest.OneByteReader(strings.NewReader(content))})
					require.NoError(t, err, role)
					assert.Equal(t, showCase(want), showCase(got), role)
					assert.False(t, got.Unordered, role)
				}
			})
		}
	}
}
