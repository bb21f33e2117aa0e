package cli_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
)

var writeSample = flag.Bool("write-sample", false, "write docs/logger.csv anew")

// loggerSample makes up a week of hourly temperatures. It returns them as a faulty logger would export them, and as they were.
func loggerSample() (export string, truth sheet) {
	probes := []struct{ mean, swing, lag float64 }{{14, 5, 0}, {13.5, 3, 1.5}, {15.5, 6.5, 0.3}, {12, 4.5, -0.5}}
	const gate, pond, shed, hill = 0, 1, 2, 3
	export = `"TOA5","Generated","CR1000","0","none","none","0","Hourly"
"TIMESTAMP","RECORD","gate","pond","shed","hill"
"TS","RN","Deg C","Deg C","Deg C","Deg C"
"","","Avg","Avg","Avg","Avg"
`
	truth = sheet{{"TIMESTAMP", "gate", "pond", "shed", "hill"}}
	rng := rand.New(rand.NewPCG(1, 2))
	weather := 0.0
	for hour := range 7 * 24 {
		weather = 0.97*weather + 0.35*rng.NormFloat64()
		at := time.Date(2024, 5, 6, hour, 0, 0, 0, time.UTC).Format(time.DateTime)
		row, line := []string{at}, fmt.Sprintf("%q,%d", at, hour)
		for j, p := range probes {
			cell := fmt.Sprintf("%.1f", p.mean+p.swing*math.Cos((float64(hour)-15-p.lag)*math.Pi/12)+weather+0.2*rng.NormFloat64())
			row = append(row, cell)
			switch luck := rng.Float64(); {
			case j == pond && hour >= 55 && hour < 73, luck < 0.02:
				cell = `"NAN"`
			case j == shed && luck < 0.07:
				cell = "-127"
			case j == gate && hour == 40:
				cell = "31.4"
			case j == hill && hour > 122 && hour < 136:
				cell = truth[1+122][1+hill]
			}
			line += "," + cell
		}
		truth = append(truth, row)
		switch hour {
		case 100, 101, 102:
		case 80:
			export += line + "\n" + line + "\n"
		default:
			export += line + "\n"
		}
	}
	return export, truth
}

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n\\$ graft (.*?)\n(.*?)```")
	decimal      = regexp.MustCompile(`\d+\.\d+`)
)

// assertShown checks that a line of a page was printed. In it, "..." is any text, and a decimal is a rough figure.
func assertShown(t *testing.T, printed, line string) {
	t.Helper()
	pattern := strings.NewReplacer(`\.\.\.`, ".*", " ", " +", "#", "("+decimal.String()+")").
		Replace(regexp.QuoteMeta(decimal.ReplaceAllString(strings.Join(strings.Fields(line), " "), "#")))
	found := regexp.MustCompile("(?m)^ *" + pattern + "$").FindStringSubmatch(printed)
	require.NotNil(t, found, "%s\nis not in\n%s", line, printed)
	for i, figure := range decimal.FindAllString(line, -1) {
		want, _ := strconv.ParseFloat(figure, 64) // Both have matched decimal.
		got, _ := strconv.ParseFloat(found[i+1], 64)
		assert.InEpsilon(t, want, got, 0.25, line)
	}
}

func TestWalkthrough(t *testing.T) {
	fixture.Long(t)
	export, truth := loggerSample()
	if *writeSample {
		putFile(t, "../docs/logger.csv", export)
	}
	require.Equal(t, export, fileText(t, "../docs/logger.csv"), "run with -write-sample")
	page := fileText(t, "../docs/walkthrough.md")
	t.Chdir(t.TempDir())
	putFile(t, "logger.csv", export)

	blocks := consoleBlock.FindAllStringSubmatch(page, -1)
	require.Len(t, blocks, strings.Count(page, "$ graft"))
	for _, block := range blocks {
		o := succeed(t, block[1])
		for line := range strings.Lines(block[2]) {
			assertShown(t, o.messages+o.out, line)
		}
	}

	succeed(t, "recover logger.csv --missing=-127 --all-times --max-gap 0 --method mean --screen off --out gaps.csv")
	hours := func(path string) sheet { return slices.CompactFunc(readSheet(t, path), slices.Equal) }
	gaps, filled, deviations, flags := hours("gaps.csv"), hours("filled.csv"), hours("std.csv"), hours("flags.csv")
	spoilt := 0
	gaps = gaps.edit(func(row, column int, cell string) string {
		if word := flags[row][column]; word == "spike" || word == "stuck" {
			return ""
		}
		if row > 0 && column > 1 && cell != "" && gaps.value(row, gaps[0][column]) != truth.value(row, gaps[0][column]) {
			spoilt++
		}
		return cell
	})
	assert.Zero(t, spoilt, "faulty readings that were not flagged")
	require.Equal(t, truth.column(0), filled.column(0))
	measured := fmt.Sprintf("the RMSE in the gaps is %.2f, and the bands hold %.2f of them.", hiddenRMSE(filled, gaps, truth), coverage(filled, deviations, gaps, truth))
	assertShown(t, measured, regexp.MustCompile(`the RMSE in the gaps is .*`).FindString(page))
}
