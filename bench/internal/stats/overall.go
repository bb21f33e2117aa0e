package stats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/graft-gsp/graft/bench/internal/folder"
)

// Overall compares the methods across scenarios, by figures that do not depend on a scenario's units.
// In a scenario where a method failed any trial it ranks last and has no ratio. The oracle is nobody's rival.
type Overall struct {
	// Methods are in the study's order.
	Methods []MethodOverall
	// Scenarios counts those in which any method but the oracle has a score.
	Scenarios int
	// CriticalDifference is the least difference of mean ranks that Nemenyi's test finds significant at 5%.
	// See J. Demšar, "Statistical Comparisons of Classifiers over Multiple Data Sets", JMLR 7 (2006), section 3.2.2.
	CriticalDifference float64
	// Friedman tests whether the methods' ranks differ at all.
	Friedman Significance
	// Pairs tests every two methods but the oracle.
	Pairs []Pair
}

// MethodOverall is one method's record across scenarios.
type MethodOverall struct {
	Method string
	// Baseline compares it with the study's baseline, and BestRival with the best other method of each scenario.
	Baseline, BestRival Ratio
	// MeanRank is 1 for a method that is always the best. Ties share their ranks. The oracle's is NaN.
	MeanRank float64
}

// Ratio compares a method's scores with a reference's. A figure that cannot be had is NaN.
type Ratio struct {
	// Mean is the geometric mean of score over reference, in the Scenarios where that is positive and finite.
	// Low and High bound its 95% confidence interval, by Student's t on the logarithms.
	Mean, Low, High float64
	Scenarios       int
	// Wins, Ties and Losses count all scenarios.
	Wins, Ties, Losses int
}

// tie is the relative difference below which two scores differ by rounding alone.
const tie = 1e-9

// compareScores orders two scores, of which +Inf stands for a failure.
func compareScores(a, b float64) int {
	switch {
	case a < b*(1-math.Copysign(tie, b)):
		return -1
	case b < a*(1-math.Copysign(tie, a)):
		return 1
	}
	return 0
}

type ratioTally struct {
	logs     Moments
	outcomes [3]int // wins, ties and losses
}

func (t *ratioTally) add(score, reference float64) {
	order := compareScores(score, reference)
	t.outcomes[1+order]++
	if log := math.Log(score / reference); !math.IsNaN(log - log) {
		t.logs.Add(log)
	} else if score == 0 && order == 0 {
		t.logs.Add(0)
	}
}

func (t *ratioTally) ratio() Ratio {
	mean, margin := t.logs.Mean(), Margin95(t.logs.StdErr(), t.logs.count)
	return Ratio{
		Mean: math.Exp(mean), Low: math.Exp(mean - margin), High: math.Exp(mean + margin), Scenarios: t.logs.count,
		Wins: t.outcomes[0], Ties: t.outcomes[1], Losses: t.outcomes[2],
	}
}

// Across compares the methods of a study, given its summaries in order.
func Across(m *folder.Manifest, summaries []Summary) Overall {
	oracle, baseline := slices.Index(m.Methods, m.Oracle), slices.Index(m.Methods, m.Baseline)
	tallies := make([]struct {
		baseline, rival ratioTally
		rank            Moments
	}, len(m.Methods))
	var overall Overall
	var rivals [][]float64 // the scores in each scenario, without the oracle's
	for scenario := range slices.Chunk(summaries, len(m.Methods)) {
		scores := make([]float64, len(scenario))
		for k, s := range scenario {
			if scores[k] = s.Score; s.Failures > 0 || math.IsNaN(s.Score) {
				scores[k] = math.Inf(1)
			}
		}
		if _, best := place(scores, 0, oracle, oracle); math.IsInf(best, 1) {
			continue
		}
		overall.Scenarios++
		rivals = append(rivals, without(scores, oracle))
		for k, score := range scores {
			rank, rival := place(scores, score, k, oracle)
			tallies[k].baseline.add(score, scores[baseline])
			tallies[k].rival.add(score, rival)
			if k != oracle {
				tallies[k].rank.Add(rank)
			}
		}
	}
	ranked := without(m.Methods, oracle)
	overall.CriticalDifference = criticalDifference(len(ranked), overall.Scenarios)
	overall.Friedman, overall.Pairs = friedman(rivals), pairs(ranked, rivals)
	for k, name := range m.Methods {
		t := &tallies[k]
		overall.Methods = append(overall.Methods, MethodOverall{name, t.baseline.ratio(), t.rival.ratio(), t.rank.Mean()})
	}
	return overall
}

// without leaves out an item, or none at -1.
func without[T string | float64](items []T, k int) []T {
	if k < 0 {
		return items
	}
	return slices.Delete(slices.Clone(items), k, k+1)
}

// place returns a score's rank among the scores other than its own and the oracle's, and the best of those.
func place(scores []float64, score float64, own, oracle int) (rank, best float64) {
	rank, best = 1, math.Inf(1)
	for k, other := range scores {
		if k != own && k != oracle {
			rank, best = rank+float64(1+compareScores(score, other))/2, min(best, other)
		}
	}
	return rank, best
}

// criticalDifference is q·√(k(k+1)/12n) for k methods in n scenarios, where q is the 95% point of the range of k
// standard normal values: k·∫φ(z)·(Φ(z) − Φ(z−q))^(k−1) dz = 0.95.
func criticalDifference(methods, scenarios int) float64 {
	if methods < 2 || scenarios < 1 {
		return math.NaN()
	}
	k, normal := float64(methods), distuv.UnitNormal
	low, high := 0.0, 16.0
	for high-low > 1e-9 {
		q := (low + high) / 2
		density := func(z float64) float64 { return k * normal.Prob(z) * math.Pow(normal.CDF(z)-normal.CDF(z-q), k-1) }
		if quad.Fixed(density, -8, 8, 100, nil, 0) < 0.95 {
			low = q
		} else {
			high = q
		}
	}
	return low * math.Sqrt(k*(k+1)/(12*float64(scenarios)))
}
