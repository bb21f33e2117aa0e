package physics

import (
	"cmp"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// addIslandComponents is for a conserved flow. A pseudo-inverse spreads an island's imbalance evenly, and nothing
// in the history says that the real network does.
func (f *forecast) addIslandComponents(sources dense.Matrix, atAdded []float64, typical float64) {
	n := f.new.Len()
	var shares, kept, fresh [][]float64
	anyNode := make([]float64, n)
	f.imbalance = make([]float64, len(f.new.islands))
	for k, nodes := range f.new.islands {
		shift, size := make([]float64, n), float64(len(nodes))
		for _, i := range nodes {
			shift[i] = math.Sqrt(f.spread)
		}
		if f.levels.inherited(k) {
			kept = append(kept, shift)
		} else {
			fresh = append(fresh, shift)
		}
		imbalance := size * meanAt(atAdded, nodes)
		for r := range sources.Rows {
			imbalance += math.Pow(size*meanAt(sources.Row(r), nodes), 2)
		}
		if imbalance <= 1e-9*typical || len(nodes) == 1 {
			continue
		}
		f.imbalance[k] = imbalance
		producers, consumers, reference := make([]float64, n), make([]float64, n), make([]float64, n)
		for _, i := range nodes {
			anyNode[i], producers[i], consumers[i] = imbalance/size, max(0, sources.At(0, i)), max(0, -sources.At(0, i))
		}
		if anchor := f.levels.anchor[k]; anchor >= 0 {
			reference[anchor] = 1
		}
		for _, share := range [][]float64{producers, consumers, reference} {
			if total := size * meanAt(share, nodes); total > 0 {
				dense.Scale(share, math.Sqrt(imbalance)/total, share)
				shares = append(shares, share)
			}
		}
	}
	f.components[slack], f.components[balance] = f.independent(anyNode), product(stack(shares, n), f.impulses)
	f.components[keptLevels], f.components[newLevels] = stack(kept, n), stack(fresh, n)
}

// findSlack looks for the node that makes up each island's imbalance, as the one at which a source would explain most.
// It keeps a few, since neighbours are hard to tell apart, and returns the better fit.
func (f *forecast) findSlack(r readings, plain fit) fit {
	const suspects = 3
	if f.components[slack].Rows == 0 {
		return plain
	}
	effects := r.see(f.impulses)
	found, expected := product(effects, plain.found), product(effects, plain.expected)
	evidence, variances := make([]float64, effects.Rows), make([]float64, effects.Rows)
	for i := range evidence {
		evidence[i] = dense.Dot(found.Row(i), effects.Row(i)) / (dense.Dot(expected.Row(i), effects.Row(i)) + 1e-300)
	}
	for k, nodes := range f.new.islands {
		ranked := slices.SortedStableFunc(slices.Values(nodes), func(a, b int) int { return cmp.Compare(evidence[b], evidence[a]) })
		for _, i := range ranked[:min(suspects, len(ranked))] {
			variances[i] = f.imbalance[k]
		}
	}
	f.components[foundSlack] = f.independent(variances)
	// The suspects were picked by these same values, so some gain is to be expected of them.
	const clearGain = 5
	if better := f.fit(r, warm(plain.weights), finalSteps); better.score > plain.score+clearGain {
		return better
	}
	f.components[foundSlack] = dense.Matrix{}
	return plain
}

// trustLevels drops the allowance that the reference has changed, unless the values clearly call for it.
func (f *forecast) trustLevels(r readings, free fit) fit {
	const clearGain = 6
	shifts := f.components[keptLevels]
	if shifts.Rows == 0 {
		return free
	}
	f.components[keptLevels] = dense.Matrix{}
	if trusting := f.fit(r, free.weights, searchSteps); trusting.score > free.score-clearGain/r.independentRows() {
		return trusting
	}
	f.components[keptLevels] = shifts
	return free
}
