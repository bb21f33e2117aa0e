package patch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/pipeline/internal/job"
)

// profile describes a patch's data.
type profile struct {
	// traits are what the best settings depend on, each scaled so that a difference of one matters.
	traits []float64
	// observed counts the current values. gaps counts the others, in the patch's shares: at nodes that have data,
	// and at those without.
	observed, gaps, unseenGaps float64
}

func profiles(j *job.Job, patches []patch) []profile {
	last, steps := slices.Repeat([]float64{math.NaN()}, j.Graph.Len()), make([]float64, j.Graph.Len())
	for r := range j.Current.Rows {
		for i, v := range j.Current.Row(r) {
			if step := v - last[i]; !math.IsNaN(step) {
				steps[i] += step * step / (j.Now.Count[i] - 1)
			}
			if !math.IsNaN(v) {
				last[i] = v
			}
		}
	}
	rows := float64(j.Current.Rows)
	list := make([]profile, len(patches))
	for k, patch := range patches {
		p := &list[k]
		var out, unseen, varying, roughness, variation float64
		for at, i := range patch.nodes {
			count := j.Now.Count[i]
			switch p.observed += count; {
			case !j.Means.Seen[i]:
				unseen, p.unseenGaps = unseen+1, p.unseenGaps+patch.weights[at]*rows
				continue
			case count == 0:
				out++
			case j.Now.Squares[i] > 0:
				own := j.Now.Squares[i] / (count - 1)
				varying, roughness = varying+1, roughness+steps[i]/own
				variation += math.Sqrt(own) / (math.Sqrt(own) + math.Abs(j.Now.Mean[i]))
			}
			p.gaps += patch.weights[at] * (rows - count)
		}
		nodes := float64(len(patch.nodes))
		varying = max(varying, 1)
		p.traits = []float64{
			math.Log(nodes - unseen), 4 * p.observed / (nodes * rows), 4 * out / nodes, 4 * unseen / nodes,
			math.Log(1e-4+roughness/varying) / 2, 4 * variation / varying,
		}
	}
	return list
}

func (p profile) distance(other profile) float64 { return floats.Distance(p.traits, other.traits, 2) }

// representatives returns up to that many patches, the most typical first. Each is the one that brings the others
// closest to a chosen one, as in the first phase of k-medoids (Kaufman and Rousseeuw, "Finding groups in data", 1990).
func representatives(all []profile, count int) (chosen []int) {
	const most = 256 // patches, evenly spaced, that stand for the others
	// A patch with few current values has little to tune on.
	mean := 0.0
	for _, p := range all {
		mean += p.observed / float64(len(all))
	}
	var pool []int
	for k, p := range all {
		if p.observed >= mean/4 {
			pool = append(pool, k)
		}
	}
	if spaced := make([]int, most); len(pool) > most {
		for k := range spaced {
			spaced[k] = pool[k*len(pool)/most]
		}
		pool = spaced
	}
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(pool))
	for len(chosen) < min(count, len(pool)) {
		best, least := -1, 0.0
		for _, k := range pool {
			total := 0.0
			for at, other := range pool {
				total += min(nearest[at], all[k].distance(all[other]))
			}
			if (best < 0 || total < least) && !slices.Contains(chosen, k) {
				best, least = k, total
			}
		}
		chosen = append(chosen, best)
		for at, other := range pool {
			nearest[at] = min(nearest[at], all[best].distance(all[other]))
		}
	}
	return chosen
}
