package cli_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// enterStations writes data.csv, in which s0 reads 850 in row 50, where s1 has a gap, and s2 is stuck in rows 70 to 81.
// It returns the true values.
func enterStations(t *testing.T, nodes int) (truth sheet) {
	t.Helper()
	t.Chdir(t.TempDir())
	rng, shared := rand.New(rand.NewPCG(1, uint64(nodes))), 0.0
	truth = sheet{{"time"}}
	for i := range nodes {
		truth[0] = append(truth[0], "s"+strconv.Itoa(i))
	}
	for r := 1; r <= 100; r++ {
		shared = 0.9*shared + 0.5*rng.NormFloat64()
		row := []string{strconv.Itoa(r)}
		for i := range nodes {
			row = append(row, fmt.Sprintf("%.2f", 8+float64(i%3)+3*math.Sin(float64(r)/4)+shared+0.2*rng.NormFloat64()))
		}
		truth = append(truth, row)
	}
	putFile(t, "data.csv", truth.edit(func(row, column int, cell string) string {
		switch {
		case row == 50 && column == 1:
			return "850"
		case column == 2 && (row == 50 || row >= 10 && row < 15):
			return ""
		case column == 3 && row >= 70 && row < 82:
			return truth[70][3]
		}
		return cell
	}).String())
	return truth
}

func TestASpikeDoesNotSpreadInASmallNetwork(t *testing.T) {
	fixture.Long(t)
	for _, nodes := range []int{3, 5, 24} {
		truth := enterStations(t, nodes)
		o := succeed(t, "recover data.csv")
		filled := parseSheet(t, o.out)
		assert.InDelta(t, truth.value(50, "s1"), filled.value(50, "s1"), 1, "%d nodes", nodes)
		assert.Equal(t, 850.0, filled.value(50, "s0"), "no reading is changed")
		assert.Contains(t, o.messages, `13 suspect readings (12 stuck, 1 out_of_bounds): 12 at "s2", 1 at "s0"`)
	}
}

func TestScreenModes(t *testing.T) {
	truth := enterStations(t, 4)
	run := func(flags string) (filled, words sheet) {
		o := succeed(t, "recover data.csv --method knn --flags-out flags.csv --summary-out summary.json "+flags)
		return parseSheet(t, o.out), readSheet(t, "flags.csv")
	}
	warned, words := run("")
	assert.Equal(t, []string{"50", "out_of_bounds", "filled", "observed", "observed"}, words[50])
	assert.Equal(t, truth[0], words[0])
	var summary struct{ Suspect screen.Summary }
	require.NoError(t, json.Unmarshal([]byte(fileText(t, "summary.json")), &summary))
	assert.Equal(t, []screen.Count{{Name: "s2", Readings: 12}, {Name: "s0", Readings: 1}}, summary.Suspect.Nodes)

	replaced, same := run("--screen replace")
	assert.Equal(t, words, same)
	assert.InDelta(t, truth.value(50, "s0"), replaced.value(50, "s0"), 1.5)
	assert.Equal(t, warned.value(50, "s1"), replaced.value(50, "s1"))

	short, words := run("--screen replace --max-gap 3")
	assert.Equal(t, []string{"", "stuck", "missing", "filled"}, []string{short[75][3], words[75][3], words[12][2], words[50][2]})

	believed, words := run("--screen off")
	assert.Equal(t, 850.0, believed.value(50, "s0"))
	assert.Equal(t, "observed", words[50][1])
	assert.NotContains(t, fileText(t, "summary.json"), "suspect")

	assert.Contains(t, invoke(t, "recover data.csv --screen drop").messages, "choose from warn, replace, off")
	assert.NotZero(t, invoke(t, "recover data.csv --flags-out data.csv").code)
}

func TestAStoredModelScreensAsRecoverDoes(t *testing.T) {
	enterStations(t, 4)
	want := succeed(t, "recover data.csv --method knn --screen replace --flags-out want.csv")
	assert.Contains(t, succeed(t, "fit data.csv --method knn --out m --flags-out fit.csv").messages, "13 suspect readings")
	assert.Equal(t, []string{"50", "out_of_bounds", "missing", "observed", "observed"}, readSheet(t, "fit.csv")[50])
	assert.Equal(t, want.out, succeed(t, "apply --model m data.csv --screen replace --flags-out got.csv").out)
	assert.Equal(t, fileText(t, "want.csv"), fileText(t, "got.csv"))
	assert.NotContains(t, succeed(t, "apply --model m data.csv --screen off").messages, "suspect")

	putFile(t, "reversed.csv", "source,target\ns3,s2\ns2,s1\ns1,s0\n")
	succeed(t, "apply --model m data.csv --graph reversed.csv --transport off --flags-out got.csv")
	assert.Equal(t, fileText(t, "want.csv"), fileText(t, "got.csv"), "a moved model")

	succeed(t, "fit data.csv --method knn --screen off --out plain")
	assert.NotContains(t, succeed(t, "apply --model plain data.csv").messages, "suspect")
	assert.Contains(t, succeed(t, "apply --model plain data.csv --screen warn").messages, "13 suspect readings")
}
