package stats

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The figures in this file are those of SciPy 1.10.1: friedmanchisquare, wilcoxon, and for ties permutation_test.

func scoreTable(scenarios int) (scores [][]float64) {
	for i := range scenarios {
		row := make([]float64, 4)
		for j := range row {
			row[j] = 1 + float64((7*i+3*j*j+5*i*j)%23)/10 + 0.13*float64(j) + 0.001*float64(i*i*(j+1)%17)
		}
		scores = append(scores, row)
	}
	return scores
}

func assertSignificance(t *testing.T, statistic, p float64, got Significance) {
	t.Helper()
	assert.InDeltaSlice(t, []float64{statistic, p}, []float64{got.Statistic, got.P}, 1e-10)
}

func TestFriedmanMatchesSciPy(t *testing.T) {
	assertSignificance(t, 1.1333333333333258, 0.7690339828128724, friedman(scoreTable(9)))
	assertSignificance(t, 10.71428571428578, 0.013375553908094232, friedman(scoreTable(70)))
	assertSignificance(t, 6.952380952380945, 0.030924996428568233, friedman([][]float64{{1, 1, 2}, {2, 1, 3}, {3, 3, 3}, {1, 2, 4}, {1, 4, 2}, {2, 4, 4}, {1, 3, 3}}))
	assertSignificance(t, 0, 1, friedman([][]float64{{1, 1}, {2, 2}}))
}

func TestWilcoxonMatchesSciPy(t *testing.T) {
	for scenarios, want := range map[int][][2]float64{
		9: {{20, 0.8203125}, {13, 0.30078125}, {15, 0.42578125}, {16, 0.49609375}, {17, 0.5703125}, {22, 1}},
		70: {
			{996, 0.14914099680076134}, {867, 0.02798413682912755}, {663, 0.0006954627621322525},
			{995, 0.1474983669658531}, {817, 0.012770008025664225}, {1057, 0.2776618213327008},
		},
	} {
		got := pairs([]string{"a", "b", "c", "d"}, scoreTable(scenarios))
		require.Len(t, got, len(want))
		for k, pair := range got {
			assertSignificance(t, want[k][0], want[k][1], pair.Significance)
		}
	}
	assertSignificance(t, 6.5, 0.05859375, wilcoxon([]float64{1, -1, 2, 2, -3, 4, 4, 4, 5, 0}))
	var tied []float64
	for i := range 80 {
		tied = append(tied, float64(7*i%11-4))
	}
	assertSignificance(t, 896.5, 0.01219151004275353, wilcoxon(tied))
	assertSignificance(t, 0, 1, wilcoxon([]float64{0, 0}))
}

func TestHolmStepsDownAndNeverFalls(t *testing.T) {
	got := pairs([]string{"a", "b", "c", "d"}, scoreTable(70))
	for k, want := range []float64{3 * got[3].P, 4 * got[1].P, 6 * got[2].P, 3 * got[3].P, 5 * got[4].P, 3 * got[3].P} {
		assert.InEpsilon(t, want, got[k].Holm, 1e-12, k)
	}
}

func TestAFailureIsTheLargestLoss(t *testing.T) {
	failed := math.Inf(1)
	got := pairs([]string{"a", "b"}, [][]float64{{1, 2}, {1, 30}, {failed, 1}, {failed, failed}})[0]
	assert.Equal(t, Significance{Scenarios: 3, Statistic: 3, P: 1}, got.Significance)
}
