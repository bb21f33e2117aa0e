package cli_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const ringFlags = " --history before.csv --history-graph ring.csv --graph ring.csv --method auto:temporal=off "

// enterRing writes the voltages of a ring of eight nodes, fed at n0, whose edge from n2 to n3 opens at time 112.
// The history ends at 99, now.csv at 123 and later.csv at 135. Those two lack n1 and n5. It returns n1's true values.
func enterRing(t *testing.T) (truth []float64) {
	t.Helper()
	const n = 8
	t.Chdir(t.TempDir())
	rng, edges := rand.New(rand.NewPCG(1, 1)), "source,target,weight\n"
	for i := range n {
		edges += fmt.Sprintf("n%d,n%d,1\n", i, (i+1)%n)
	}
	putFile(t, "ring.csv", edges)
	tables := map[string]string{}
	for r := range 136 {
		// flows[i] goes from node i to the next. A flow around the ring makes their drops sum to zero, or stops the open edge's.
		var flows [n]float64
		around := 0.0
		for i := 1; i < n; i++ {
			flows[i] = flows[i-1] - (1 + 0.3*math.Sin(float64(r)/4) + 0.03*rng.NormFloat64())
			around -= flows[i] / n
		}
		if r >= 112 {
			around = -flows[2]
		}
		var values [n]float64
		for i := 1; i <= 2; i++ {
			values[i] = values[i-1] - flows[i-1] - around
		}
		for i := n - 1; i > 2; i-- {
			values[i] = values[(i+1)%n] + flows[i] + around
		}
		path := []string{"before.csv", "now.csv", "later.csv"}[min(1, r/100)+r/124]
		tables[path] += "\n" + strconv.Itoa(r)
		for i, v := range values {
			if tables[path] += ","; r < 100 || i%4 != 1 {
				tables[path] += fmt.Sprint(v + 0.003*rng.NormFloat64())
			}
		}
		truth = append(truth, values[1])
	}
	for path, rows := range tables {
		putFile(t, path, "time,n0,n1,n2,n3,n4,n5,n6,n7"+rows)
	}
	putFile(t, "log.csv", "time,source,target,weight\n112,n2,n3,0\n")
	return truth
}

// worstAtN1 returns the largest error of the filled node n1.
func worstAtN1(t *testing.T, o outcome, truth []float64) (worst float64) {
	t.Helper()
	for _, row := range parseSheet(t, o.out)[1:] {
		r, err := strconv.Atoi(row[0])
		require.NoError(t, err)
		v, err := strconv.ParseFloat(row[2], 64)
		require.NoError(t, err)
		worst = max(worst, math.Abs(v-truth[r]))
	}
	return worst
}

func TestChangesAreFollowedAndFound(t *testing.T) {
	truth := enterRing(t)
	const near = 0.06
	assert.Greater(t, worstAtN1(t, succeed(t, "recover now.csv --history before.csv --graph ring.csv --method mean"), truth), 10*near)
	assert.Less(t, worstAtN1(t, succeed(t, "recover now.csv --changes log.csv"+ringFlags), truth), near)

	found := succeed(t, "recover now.csv --find-changes found.csv --switches ring.csv"+ringFlags)
	assert.Less(t, worstAtN1(t, found, truth), near)
	assert.Contains(t, found.messages, "112: n2–n3 opened")
	assert.Equal(t, sheet{{"time", "source", "target", "weight", "probability"}, {"112", "n2", "n3", "0", "1"}}, readSheet(t, "found.csv"))

	// What was found serves as a log, after which nothing is left to find.
	succeed(t, "fit now.csv --changes found.csv --find-changes none.csv --out ring.model"+ringFlags)
	assert.Equal(t, "time,source,target,weight,probability\n", fileText(t, "none.csv"))
	assert.Less(t, worstAtN1(t, succeed(t, "apply --model ring.model later.csv --find-changes none.csv"), truth), near)
	assert.Len(t, readSheet(t, "none.csv"), 1)

	succeed(t, "fit before.csv --graph ring.csv --method auto:temporal=off,blend=off --out plain.model")
	assert.Less(t, worstAtN1(t, succeed(t, "apply --model plain.model now.csv --changes log.csv"), truth), 2*near)
	assert.Contains(t, invoke(t, "apply --model plain.model now.csv --find-changes f.csv").messages, "give --find-changes to fit too")
}

func TestChangesThatMakeNoSenseAreRefused(t *testing.T) {
	enterRing(t)
	putFile(t, "stray.csv", "source,target\nn1,x\n")
	for flags, want := range map[string]string{
		"--switches ring.csv --graph ring.csv":                       "--switches needs --find-changes",
		"--changes log.csv":                                          "need --graph",
		"--find-changes f.csv --switches stray.csv --graph ring.csv": `stray.csv`,
		"--find-changes f.csv --graph ring.csv --unordered":          "in time order",
		"--find-changes log.csv --changes log.csv --graph ring.csv":  "log.csv",
	} {
		o := invoke(t, "recover now.csv --method mean "+flags)
		assert.NotZero(t, o.code, flags)
		assert.Contains(t, o.messages, want)
	}
	o := succeed(t, "recover later.csv --graph ring.csv --changes log.csv --method mean")
	assert.Equal(t, 1, strings.Count(o.messages, "--graph differs, and is believed"))
}
