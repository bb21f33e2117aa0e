package stats

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Significance is the outcome of a test across scenarios. Figures that cannot be had are NaN.
type Significance struct {
	Scenarios    int
	Statistic, P float64
}

// Pair is Wilcoxon's two-sided signed-rank test of two methods. Scenarios differ in units, so it ranks the logarithms
// of the ratios of their scores, or the differences if any score is not positive. A failure is worse than any score.
type Pair struct {
	Method, Versus string
	// Significance counts the scenarios without a tie. Its Statistic is the lesser sum of ranks.
	Significance
	// Holm is P corrected for the number of pairs: S. Holm, "A Simple Sequentially Rejective Multiple Test Procedure" (1979).
	Holm float64
}

// midranks ranks values from 1, with ties sharing theirs. It also returns Σ(t³ − t) over the sizes t of the ties.
func midranks(values []float64) (ranks []float64, ties float64) {
	for _, v := range values {
		below, equal := 0.0, 0.0
		for _, other := range values {
			switch compareScores(other, v) {
			case -1:
				below++
			case 0:
				equal++
			}
		}
		ranks, ties = append(ranks, below+(equal+1)/2), ties+equal*equal-1
	}
	return ranks, ties
}

// friedman is the χ² form of the test, corrected for ties, on the methods' scores in each scenario.
func friedman(scores [][]float64) Significance {
	if len(scores) < 2 || len(scores[0]) < 2 {
		return Significance{len(scores), math.NaN(), math.NaN()}
	}
	n, k := float64(len(scores)), float64(len(scores[0]))
	sums, tied, spread := make([]float64, len(scores[0])), 0.0, 0.0
	for _, scenario := range scores {
		ranks, ties := midranks(scenario)
		for j, rank := range ranks {
			sums[j] += rank
		}
		tied += ties
	}
	for _, sum := range sums {
		excess := sum - n*(k+1)/2
		spread += excess * excess
	}
	if spread == 0 {
		return Significance{len(scores), 0, 1}
	}
	statistic := 12 * spread / (n*k*(k+1) - tied/(k-1))
	return Significance{len(scores), statistic, distuv.ChiSquared{K: k - 1}.Survival(statistic)}
}

func pairs(methods []string, scores [][]float64) (all []Pair) {
	if len(scores) < 2 {
		return nil
	}
	for a := range methods {
		for b := a + 1; b < len(methods); b++ {
			all = append(all, Pair{Method: methods[a], Versus: methods[b], Significance: wilcoxon(contrasts(scores, a, b))})
		}
	}
	order := make([]*Pair, len(all))
	for k := range all {
		order[k] = &all[k]
	}
	slices.SortStableFunc(order, func(a, b *Pair) int { return cmp.Compare(a.P, b.P) })
	floor := 0.0
	for k, pair := range order {
		floor = max(floor, min(float64(len(order)-k)*pair.P, 1))
		pair.Holm = floor
	}
	return all
}

// contrasts says in each scenario by how much method a is worse than method b.
func contrasts(scores [][]float64, a, b int) []float64 {
	scale, differences := math.Log, make([]float64, len(scores))
	if slices.ContainsFunc(scores, func(s []float64) bool { return min(s[a], s[b]) <= 0 }) {
		scale = func(v float64) float64 { return v }
	}
	for i, s := range scores {
		if compareScores(s[a], s[b]) != 0 {
			differences[i] = scale(s[a]) - scale(s[b])
		}
	}
	return differences
}

// mostExact is where SciPy, too, turns from the exact distribution to the normal one.
const mostExact = 50

// wilcoxon leaves out the differences that are zero. Its p-value is exact, given the ties, up to mostExact differences.
func wilcoxon(differences []float64) Significance {
	differences = slices.DeleteFunc(differences, func(d float64) bool { return d == 0 })
	slices.SortFunc(differences, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	n := float64(len(differences))
	var doubled []int // twice the ranks, which are then whole
	var positive, ties float64
	for first, end := 0, 0; first < len(differences); first = end {
		for end < len(differences) && compareScores(math.Abs(differences[first]), math.Abs(differences[end])) == 0 {
			end++
		}
		for _, d := range differences[first:end] {
			if doubled, ties = append(doubled, first+end+1), ties+float64((end-first)*(end-first)-1); d > 0 {
				positive += float64(first+end+1) / 2
			}
		}
	}
	least := min(positive, n*(n+1)/2-positive)
	if len(differences) > mostExact {
		z := (least - n*(n+1)/4) / math.Sqrt(n*(n+1)*(2*n+1)/24-ties/48)
		return Significance{len(differences), least, 2 * distuv.UnitNormal.CDF(z)}
	}
	// ways[s] counts the choices of signs whose positive ranks, doubled, sum to s.
	ways, tail := make([]float64, int(2*least)+1), 0.0
	ways[0] = 1
	for _, rank := range doubled {
		for s := len(ways) - 1; s >= rank; s-- {
			ways[s] += ways[s-rank]
		}
	}
	for _, count := range ways {
		tail += count
	}
	return Significance{len(differences), least, min(2*tail/math.Exp2(n), 1)}
}
