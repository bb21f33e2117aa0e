package cli_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// enterWeather writes a long table with a unit, a gap in every ninth row and one absurd warmth.
func enterWeather(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	text := "time,node,warmth,power\n"
	for i := range 48 {
		for j, node := range "abcd" {
			wave := math.Sin(float64(i)/4+float64(j)/9) + 0.05*math.Sin(float64(i*i+j))
			cells := fmt.Sprintf("%.2f,%.0f kW", 10+3*wave, 900+200*wave)
			if (i+j)%9 == 4 {
				cells = ","
			} else if i == 20 && j == 1 {
				cells = "850,700 kW"
			}
			text += fmt.Sprintf("2024-03-%02d %02d:00,%c,%s\n", 1+i/24, i%24, node, cells)
		}
	}
	putFile(t, "stations.csv", text)
}

func TestThePageShowsEachVariableWithItsSuspectReadings(t *testing.T) {
	enterWeather(t)
	o := succeed(t, "recover stations.csv --method linear --out filled.csv --report page.html")
	page := fileText(t, "page.html")
	_, expected, _ := strings.Cut(o.messages, "expected error of power: ")
	assert.Contains(t, page, ">"+strings.Fields(expected)[0]+" <small>kW<")
	assert.Contains(t, page, "<summary>power (kW)</summary>")
	assert.Contains(t, page, "as far out as 850", "it stands apart from its estimate")
	assert.Contains(t, fileText(t, "filled.csv"), ",850,")
	assert.NotContains(t, page, "first variable")
}

func TestThePageShowsLoggedMoves(t *testing.T) {
	enterWeather(t)
	putFile(t, "graph.csv", "source,target\na,b\nb,c\nc,d\nd,a\n")
	putFile(t, "log.csv", "time,source,target,weight\n2024-03-02 06:00,b,c,0\n")
	succeed(t, "recover stations.csv --value-column warmth --graph graph.csv --changes log.csv --method linear --out filled.csv --report page.html")
	assert.Regexp(t, `2024-03-02 06:00</td><td[^>]*>b–c</td><td[^>]*>open</td><td[^>]*>the log<`, fileText(t, "page.html"))
}

func TestCompareScreensAndScoresDraws(t *testing.T) {
	enterWeather(t)
	const line = "compare stations.csv --value-column warmth --method linear --folds 2"
	assert.Contains(t, succeed(t, line).out, "neither shown nor scored: 1.")
	assert.NotContains(t, succeed(t, line+" --screen off").out, "Suspect")
	assert.Regexp(t, `sum_coverage\n1,linear(,[^,]*){7}(,[\d.]+){4}\n`, succeed(t, line+" --crps --out -").out)
}
