package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
)

const quantityFlags = " --current current.csv --graph stations.csv "

// fillQuantity fills a folder of testdata, and returns the result with its inputs.
func fillQuantity(t *testing.T, folder, kind string) (filled, current, truth sheet) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "time", folder))))
	t.Chdir(dir)
	assert.Contains(t, succeed(t, "recover --method mean"+quantityFlags).messages, "give --quantity "+kind)

	quick := " --method tikhonov:strength=1 --quantity " + kind + quantityFlags
	succeed(t, "fit --out model"+quick)
	assert.Equal(t, succeed(t, "recover"+quick).out, succeed(t, "apply --model model --current current.csv").out)

	o := succeed(t, "recover --quantity "+kind+quantityFlags)
	assert.NotContains(t, o.messages, "warning")
	assert.Contains(t, o.messages, "expected error")
	return parseSheet(t, o.out), readSheet(t, "current.csv"), readSheet(t, "truth.csv")
}

func TestMetersAreFilledBetweenTheirReadings(t *testing.T) {
	filled, current, truth := fillQuantity(t, "meter-reset", "counter")
	assert.Less(t, hiddenRMSE(filled, current, truth), 1.3, "a straight line has 1.37")
	for _, node := range truth[0][1:] {
		for i := 2; i < len(truth); i++ {
			assert.Equal(t, truth.value(i, node) < truth.value(i-1, node), filled.value(i, node) < filled.value(i-1, node))
		}
	}
}

func TestAutoTakesMetersAsSuchUnlessToldOtherwise(t *testing.T) {
	fixture.Long(t)
	assert.Regexp(t, "warning: .*filled as meters.*--quantity counter", runTimeCase(t, "meter-reset", "").messages)
	current := readSheet(t, "current.csv")
	assert.Less(t, hiddenRMSE(readSheet(t, "out.csv"), current, readSheet(t, "truth.csv")), 1.37, "that of a straight line")

	putFile(t, "short.csv", current[:40].pick(0, 1, 2).String())
	assert.Contains(t, succeed(t, "recover short.csv").messages, "filled as meters")
	assert.NotContains(t, succeed(t, "recover short.csv --quantity level").messages, "filled as meters")
	putFile(t, "mixed.csv", current[:40].pick(0, 1, 2, 4).edit(func(i, j int, cell string) string {
		if i > 0 && j == 3 {
			return strconv.Itoa(i % 3)
		}
		return cell
	}).String())
	assert.Contains(t, succeed(t, "recover mixed.csv").messages, "if they are, give --quantity counter")
}

func TestDirectionsAreFilledAndComparedOnTheCircle(t *testing.T) {
	fixture.Long(t)
	filled, current, truth := fillQuantity(t, "wind-direction", "angle")
	var sum, count float64
	for _, node := range truth[0][1:] {
		for i := 1; i < len(truth); i++ {
			if math.IsNaN(current.value(i, node)) {
				miss := math.Abs(math.Remainder(filled.value(i, node)-truth.value(i, node), 360))
				assert.Less(t, miss, 90.0)
				sum, count = sum+miss, count+1
			}
		}
	}
	assert.Less(t, sum/count, 6.0, "straight lines through sine and cosine have 9")

	ranking := parseSheet(t, succeed(t, "compare --quantity angle --method tikhonov --folds 2 --out -"+quantityFlags).out)
	assert.Less(t, ranking.value(1, "rmse"), 15.0, "scored on a line, one estimate across north would count as 360")
}
