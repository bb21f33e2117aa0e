package nodestats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Means are the nodes' estimated means.
type Means struct {
	Mean []float64
	// Seen tells which nodes have data, and UnseenVariance is the error that comes of guessing the others'
	// means and deviations.
	Seen           []bool
	UnseenVariance float64
}

// Estimate pools the two periods' means, after removing their common shift, and shrinks them towards
// their average as far as sampling error explains their differences (empirical Bayes).
func Estimate(g *gsp.Graph, history, current Moments) Means {
	return EstimateSharing(g, history, current, 0)
}

// EstimateSharing is Estimate for nodes that have that share of their means' sampling variance in common. It moves
// them all alike, and so explains none of their differences.
func EstimateSharing(g *gsp.Graph, history, current Moments, common float64) Means {
	logs, logError := logVariances(g, history, current)
	means, precision := pool(history, current, logs)
	carryRevisions(g, history, current, means)
	both := history.Merge(current)
	seen := both.Seen()
	floats.Scale(1/(1-common), precision)
	level, between := heterogeneity(means, precision)
	pooled := both.Variance()
	for i, p := range precision {
		if !seen[i] {
			continue
		}
		sampling := 1 / p
		if n := both.Count[i]; n >= 5 && pooled > 0 {
			sampling *= min(1, both.Squares[i]/(n-1)/pooled) // a steady node keeps its own mean
		}
		if sampling > 0 {
			means[i] -= sampling / (sampling + between) * (means[i] - level)
		}
	}
	if !slices.Contains(seen, false) {
		return Means{Mean: means, Seen: seen}
	}
	// A relative error in a node's standard deviation is the same relative error in its departures from the mean.
	return Means{Mean: means, Seen: seen, UnseenVariance: carryMeans(g, means, seen) + pooled*min(1, logError/4)}
}

// CommonShare returns the share of the sampling variance of some columns' means that they have in common: the mean
// covariance of two columns over the mean variance, times the share of the rows that a column has.
func CommonShare(values dense.Matrix, m Moments) float64 {
	const enoughCells, most = 20000, 0.999 // they measure it to a few percent; nodes never agree entirely
	var products, pairs, squares, cells, visited float64
	live := float64(floats.Count(func(n float64) bool { return n > 0 }, m.Count))
	for r := 0; r < values.Rows; r += 1 + values.Rows*values.Cols/enoughCells {
		var sum, own, count float64
		for i, v := range values.Row(r) {
			if d := v - m.Mean[i]; !math.IsNaN(d) {
				sum, own, count = sum+d, own+d*d, count+1
			}
		}
		if count > 0 {
			products, pairs = products+sum*sum-own, pairs+count*(count-1)
			squares, cells, visited = squares+own, cells+count, visited+live
		}
	}
	if share := products / pairs / (squares / cells) * cells / visited; share > 0 {
		return min(share, most)
	}
	return 0
}

// carryMeans is Carry for means. Positive ones are often skewed, and a few large nodes would then raise every guess.
// So the guess goes a quarter of the way to the one that their logarithms give, which real networks bear out.
func carryMeans(g *gsp.Graph, means []float64, seen []bool) (variance float64) {
	variance = Carry(g, means, seen)
	if slices.Min(means) <= 0 {
		return variance
	}
	logs := make([]float64, len(means))
	for i, mean := range means {
		logs[i] = math.Log(mean)
	}
	Carry(g, logs, seen)
	for i, known := range seen {
		if !known {
			means[i] += (math.Exp(logs[i]) - means[i]) / 4
		}
	}
	return variance
}

// pool returns each node's mean at the history's overall level, and its precision. The shift between the
// periods is in each node's own deviations, where those are known: a busy node moves further than a quiet one.
func pool(history, current Moments, logVariances []float64) (means, precision []float64) {
	deviation := slices.Repeat([]float64{1}, len(history.Count))
	for i, l := range logVariances {
		deviation[i] = math.Exp(l / 2)
	}
	shift, shared := 0.0, 0.0
	for i, h := range history.Count {
		if c := current.Count[i]; h > 0 && c > 0 {
			weight := h * c / (h + c)
			shift, shared = shift+weight*(current.Mean[i]-history.Mean[i])/deviation[i], shared+weight
		}
	}
	if shared > 0 {
		shift /= shared
	}
	before, now := periodVariances(history, current)
	means, precision = make([]float64, len(history.Count)), make([]float64, len(history.Count))
	for i := range means {
		h, c := history.Count[i]/before, current.Count[i]/now
		if precision[i] = h + c; precision[i] > 0 {
			means[i] = history.Mean[i] + c/(h+c)*(current.Mean[i]-shift*deviation[i]-history.Mean[i])
		}
	}
	return means, precision
}

// carryRevisions moves the means of the nodes that are out as the present has moved their neighbours'. Otherwise what
// the other nodes' means absorb of the present would be lost to these.
func carryRevisions(g *gsp.Graph, history, current Moments, means []float64) {
	revisions, shared := make([]float64, len(means)), make([]bool, len(means))
	var out []int
	for i, h := range history.Count {
		if shared[i] = h > 0 && current.Count[i] > 0; shared[i] {
			revisions[i] = means[i] - history.Mean[i]
		} else if h > 0 {
			out = append(out, i)
		}
	}
	if len(out) == 0 || !slices.Contains(shared, true) {
		return
	}
	Carry(g, revisions, shared)
	for _, i := range out {
		means[i] += revisions[i]
	}
}

// periodVariances returns a positive variance for one value of each period.
func periodVariances(history, current Moments) (before, now float64) {
	before, now = history.Variance(), current.Variance()
	both := history.Merge(current)
	fallback := max(before, now, both.Variance())
	if fallback == 0 {
		fallback = unrepeatedVariance(both)
	}
	if before == 0 {
		before = fallback
	}
	if now == 0 {
		now = fallback
	}
	return before, now
}

// unrepeatedVariance serves where no node's values differ. If each has only one, all their spread may be
// signal. If values repeat exactly, the means are certain and any negligible variance will do.
func unrepeatedVariance(m Moments) float64 {
	seen := m.Seen()
	level := Average(m.Mean, seen)
	squares, nodes, values := 0.0, 0.0, 0.0
	for i, mean := range m.Mean {
		if seen[i] {
			squares, nodes, values = squares+(mean-level)*(mean-level), nodes+1, values+m.Count[i]
		}
	}
	switch {
	case squares == 0:
		return 1
	case values > nodes:
		return 1e-20 * squares / nodes // too small to move a mean, and far from underflow
	}
	return squares
}

// heterogeneity estimates the average and the variance of the true means by the method of moments for random effects
// (DerSimonian and Laird, "Meta-analysis in clinical trials", 1986).
func heterogeneity(means, precision []float64) (level, between float64) {
	var total, nodes float64
	for i, p := range precision {
		if p > 0 {
			total, nodes = total+p, nodes+1
			level += p / total * (means[i] - level)
		}
	}
	if nodes < 2 {
		return level, 0
	}
	var excess, effective float64
	for i, p := range precision {
		excess += p * (means[i] - level) * (means[i] - level)
		effective += p * (1 - p/total)
	}
	if effective <= 0 {
		return level, 0
	}
	return level, max(0, excess-(nodes-1)) / effective
}

// Unseen lists the nodes that have no data.
func (m Means) Unseen() []int {
	var nodes []int
	for i, seen := range m.Seen {
		if !seen {
			nodes = append(nodes, i)
		}
	}
	return nodes
}
