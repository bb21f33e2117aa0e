package cli_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDrawsAreStackedAndRepeatThroughAStoredModel(t *testing.T) {
	enterCase(t)
	succeed(t, "recover --method tikhonov --draws 3 --draws-out draws.csv --out filled.csv"+caseFlags)
	current, drawn := readSheet(t, "current.csv"), readSheet(t, "draws.csv")
	rows := len(current) - 1
	require.Len(t, drawn, 1+3*rows)
	assert.Equal(t, "draw", drawn[0][0])
	for _, node := range current[0][1:] {
		for i := 1; i <= rows; i++ {
			if v := current.value(i, node); math.IsNaN(v) {
				assert.NotEqual(t, drawn.value(i, node), drawn.value(2*rows+i, node))
			} else {
				assert.Equal(t, v, drawn.value(2*rows+i, node))
			}
		}
	}

	succeed(t, "fit --method tikhonov --out model"+caseFlags)
	const apply = "apply --model model current.csv --out filled.csv --draws 3 --draws-out -"
	assert.Equal(t, fileText(t, "draws.csv"), succeed(t, apply).out)
	assert.NotEqual(t, fileText(t, "draws.csv"), succeed(t, apply+" --seed 2").out)
	assert.Contains(t, succeed(t, apply+" --max-gap 0").out, ",,")

	for flags, want := range map[string]string{
		"--draws 3": "--draws-out is required", "--draws-out d.csv": "--draws must be", "--draws -1 --draws-out d.csv": "--draws must be",
		"--draws 1 --draws-out -": "only one output",
	} {
		o := invoke(t, "recover "+flags+caseFlags)
		assert.Equal(t, 2, o.code, flags)
		assert.Contains(t, o.messages, want)
	}
}
