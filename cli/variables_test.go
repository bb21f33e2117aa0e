package cli_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline/fill"
)

func enterValuesCase(t *testing.T, name string) {
	t.Helper()
	scratch := t.TempDir()
	require.NoError(t, os.CopyFS(scratch, os.DirFS(filepath.Join("testdata", "values", name))))
	t.Chdir(scratch)
}

func rangeOf(s sheet, column string) (least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	for i := 1; i < len(s); i++ {
		least, most = min(least, s.value(i, column)), max(most, s.value(i, column))
	}
	return least, most
}

func TestEachColumnKeepsToItsOwnBounds(t *testing.T) {
	enterValuesCase(t, "bounds-not-per-node")
	succeed(t, "fit data.csv --method joint --bounds s0=1: --out model")
	o := succeed(t, "apply --model model data.csv --denoise --bounds s0=:5")
	assert.Regexp(t, `warning: \d+ of the readings lie outside the bounds that were given, the first at "s0"`, o.messages)
	filled := parseSheet(t, o.out)
	for column, want := range map[string][2]float64{"s0": {1, 5}, "s1": {0, 100}, "s3": {0, 1e9}, "s4": {0, 1e9}} {
		least, most := rangeOf(filled, column)
		assert.True(t, least >= want[0] && most <= want[1], "%s is from %g to %g", column, least, most)
	}
}

func TestAColumnInSmallUnitsIsFilledAsWellAsAny(t *testing.T) {
	fixture.Long(t)
	enterValuesCase(t, "small-unit-column-ruined")
	miss := func(o outcome) float64 {
		return hiddenRMSE(parseSheet(t, o.out), readSheet(t, "data.csv"), readSheet(t, "truth.csv").pick(0, 8))
	}
	o := succeed(t, "recover data.csv")
	assert.Less(t, miss(o), 0.7*miss(succeed(t, "recover data.csv --method linear")))
	assert.Regexp(t, `units: .*"s7" about 0\.000`, o.messages)
}

func TestATanksLevelIsNotTakenForACounter(t *testing.T) {
	fixture.Long(t)
	enterValuesCase(t, "sawtooth-taken-for-counter")
	o := succeed(t, "recover data.csv")
	assert.NotContains(t, o.messages, "meter")
	assert.Less(t, hiddenRMSE(parseSheet(t, o.out), readSheet(t, "data.csv"), readSheet(t, "truth.csv")), 7.95, "that of a straight line")
}

// enterVariables writes data.csv, in which five stations measure four variables with gaps, and a forecast for every
// second hour. Humidity follows temperature. It returns the truth.
func enterVariables(t *testing.T) (truth sheet) {
	t.Helper()
	t.Chdir(t.TempDir())
	rng, forecast := rand.New(rand.NewPCG(1, 1)), "time,forecast\n"
	truth = sheet{{"time", "station", "temperature", "humidity", "direction", "rain"}}
	for hour := range 121 {
		time, wave := fmt.Sprintf("2024-05-%02d %02d:00", 1+hour/24, hour%24), math.Sin(float64(hour)/5)
		for i := range 5 {
			local := rng.NormFloat64()
			row := []string{time, fmt.Sprint("s", i)}
			for _, v := range []float64{10 + 5*wave + local, 60 - 8*local + rng.NormFloat64(), math.Mod(360+20*wave+local, 360), float64(hour*(i+1)) + rng.Float64()} {
				row = append(row, strconv.FormatFloat(v, 'f', 2, 64))
			}
			truth = append(truth, row)
		}
		if hour%2 == 0 {
			forecast += fmt.Sprintf("%s,%.2f\n", time, 5*wave)
		}
	}
	putFile(t, "forecast.csv", forecast)
	putFile(t, "edges.csv", "source,target\ns0,s1\ns1,s2\ns2,s3\ns3,s4\n")
	putFile(t, "data.csv", truth.edit(func(i, j int, cell string) string {
		if i > 10 && i < len(truth)-10 && j > 1 && rng.Float64() < 0.12 {
			return ""
		}
		return cell
	}).String())
	return truth
}

const stationFlags = " data.csv --graph edges.csv --method linear --quantity direction=angle --quantity rain=counter --covariates forecast.csv"

func TestSeveralVariablesComeBackInTheirShapeEachAsItsQuantity(t *testing.T) {
	truth := enterVariables(t)
	o := succeed(t, "recover --std-out std.csv --summary-out summary.json --report page.html"+stationFlags)
	filled, current := parseSheet(t, o.out), readSheet(t, "data.csv")
	require.Equal(t, truth.pick(0, 1), filled.pick(0, 1))
	assert.Equal(t, truth[0], readSheet(t, "std.csv")[0])
	assert.NotContains(t, o.messages, "warning")
	assert.Less(t, hiddenRMSE(filled, current, truth.pick(0, 3)), 5.0, "alone it cannot be below 8")
	for i := 6; i < len(truth); i++ {
		assert.Less(t, math.Abs(math.Remainder(filled.value(i, "direction")-truth.value(i, "direction"), 360)), 15.0)
		assert.GreaterOrEqual(t, filled.value(i, "rain"), filled.value(i-5, "rain"))
	}
	var account fill.Account
	require.NoError(t, json.Unmarshal([]byte(fileText(t, "summary.json")), &account))
	require.Len(t, account.Variables, 4)
	for k, v := range account.Variables {
		assert.Equal(t, []string{"level", "level", "angle", "counter"}[k], v.Quantity)
		assert.Contains(t, o.messages, fmt.Sprintf("expected error of %s: %.4g", truth[0][2+k], v.ExpectedError))
	}

	succeed(t, "fit --out model"+stationFlags)
	assert.Equal(t, o.out, succeed(t, "apply --model model data.csv --covariates forecast.csv").out)
	assert.Contains(t, succeed(t, "apply --model model data.csv").messages, `covariate "forecast"`)
	putFile(t, "swapped.csv", current.pick(0, 1, 5, 4, 3, 2).String())
	assert.Equal(t, filled.pick(0, 1, 5, 4, 3, 2).String(), succeed(t, "apply --model model swapped.csv --covariates forecast.csv").out)
	assert.Contains(t, invoke(t, "apply --model model data.csv --graph edges.csv").messages, "model of several variables")
}

func TestDrawsKeepEachVariablesQuantityAndBounds(t *testing.T) {
	enterVariables(t)
	succeed(t, "recover --draws 1 --draws-out draws.csv --bounds humidity=:62"+stationFlags)
	drawn, current := readSheet(t, "draws.csv"), readSheet(t, "data.csv")
	for i := 6; i < len(drawn); i++ {
		assert.InDelta(t, 180, drawn.value(i, "direction"), 180)
		assert.GreaterOrEqual(t, drawn.value(i, "rain"), drawn.value(i-5, "rain"))
		assert.True(t, drawn.value(i, "humidity") <= 62 || current.value(i, "humidity") > 62)
	}
}

func TestAFaultInOneVariableIsFlaggedThereAndHarmsNoOther(t *testing.T) {
	truth := enterVariables(t)
	current := readSheet(t, "data.csv")
	current[300][2], current[300][3] = "95", ""
	putFile(t, "data.csv", current.pick(0, 1, 2, 3).String())
	o := succeed(t, "recover data.csv --graph edges.csv --method linear --flags-out flags.csv --screen replace")
	assert.Equal(t, []string{"spike", "filled"}, readSheet(t, "flags.csv")[300][2:])
	assert.InDelta(t, truth.value(300, "temperature"), parseSheet(t, o.out).value(300, "temperature"), 4)
	assert.InDelta(t, 60, parseSheet(t, o.out).value(300, "humidity"), 20)
	assert.Contains(t, succeed(t, "fit data.csv --method linear --out model").messages, "temperature/s4")
}

func TestAColumnOfAPlainTableCanHaveAQuantity(t *testing.T) {
	enterVariables(t)
	long := readSheet(t, "data.csv")
	wide := slices.DeleteFunc(slices.Clone(long), func(row []string) bool { return row[1] != "s0" && row[1] != "station" }).pick(0, 2, 3, 4)
	putFile(t, "wide.csv", wide.String())
	const flags = " wide.csv --method linear --quantity direction=angle"
	o := succeed(t, "recover"+flags)
	assert.Regexp(t, `(?s)expected error of direction: \d`, o.messages)
	for i, filled := 1, parseSheet(t, o.out); i < len(wide); i++ {
		assert.Less(t, math.Abs(math.Remainder(filled.value(i, "direction"), 360)), 30.0)
	}
	succeed(t, "fit --out model"+flags)
	assert.Equal(t, o.out, succeed(t, "apply --model model wide.csv").out)
}

func TestCompareRanksEachVariableInItsOwnUnit(t *testing.T) {
	enterVariables(t)
	ranking := parseSheet(t, succeed(t, "compare --folds 1 --out -"+stationFlags).out)
	assert.Equal(t, []string{"variable", "temperature", "humidity", "direction", "rain"}, ranking.column(0))
	assert.Less(t, ranking.value(2, "rmse"), 6.0, "temperature helps humidity")
	assert.Less(t, ranking.value(3, "rmse"), 10.0, "on the circle")
}

func TestMisuseOfVariablesIsNamed(t *testing.T) {
	enterVariables(t)
	for flags, want := range map[string]string{
		"--quantity wind=angle": `no variable or column "wind"`, "--bounds wind=0:": `no variable or column "wind"`, "--quantity rain=tank": "choose from",
		"--bounds 5": "LOW:HIGH", "--bounds 5:1": "above the upper", "--bounds nan:": "finite", "--bounds =0:1": "name a variable",
		"--noise-var 1": "one variable at a time", "--find-changes found.csv": "one variable at a time",
	} {
		o := invoke(t, "recover data.csv --graph edges.csv --method linear "+flags)
		assert.Equal(t, 2, o.code, flags)
		assert.Contains(t, o.messages, want)
		assert.Empty(t, strings.TrimSpace(o.out))
	}
}
