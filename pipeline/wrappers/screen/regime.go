package screen

import (
	"cmp"
	"math"
	"slices"
)

// mainRegime returns consecutive readings without their one long stretch, if they have one, that starts and ends with a
// leap and lies far from the rest, as a spell in another unit does. Quantiles cannot set aside so many by themselves.
func mainRegime(readings []float64) []float64 {
	const (
		leastShare = 0.08 // quantiles cope with less
		// leastContrast is the distance between the stretch and the rest, in the rest's deviations.
		leastContrast = 3
	)
	n, main, most := len(readings), readings, float64(leastContrast)
	cuts := append(leaps(readings), 0, n)
	slices.Sort(cuts)
	for k, first := range cuts {
		for _, end := range cuts[k+1:] {
			if share := float64(end-first) / float64(n); share < leastShare || share > 0.5 {
				continue
			}
			rest := slices.Concat(readings[:first], readings[end:])
			some := sample(rest)
			deviation := (quantile(some, 0.95) - quantile(some, 0.05)) / 3.3
			// The stretch keeps away from the rest for most of its length.
			centre, distances := quantile(some, 0.5), sample(readings[first:end])
			for i, v := range distances {
				distances[i] = math.Abs(v - centre)
			}
			distance := quantile(distances, 0.2)
			leapt := func(k int) bool { return k == 0 || k == n || math.Abs(readings[k]-readings[k-1]) > distance/2 }
			if contrast := distance / deviation; deviation > 0 && contrast > most && leapt(first) && leapt(end) {
				main, most = rest, contrast
			}
		}
	}
	return main
}

// leaps returns the places of the few steps that are largest beside those on their calmer side, and that are not undone at once.
func leaps(readings []float64) []int {
	const window, leastRatio, most = 8, 12, 4
	if len(readings) < fewestReadings {
		return nil
	}
	steps := make([]float64, len(readings))
	for k := 1; k < len(readings); k++ {
		steps[k] = math.Abs(readings[k] - readings[k-1])
	}
	usual := median(slices.DeleteFunc(sample(steps), func(step float64) bool { return step == 0 }))
	ratios := map[int]float64{}
	var found []int
	for k := window; k+window < len(readings); k++ {
		if steps[k] <= leastRatio*usual/4 {
			continue
		}
		calm := max(usual/4, min(median(steps[k-window:k]), median(steps[k+1:k+window+1])))
		if shift := math.Abs(median(readings[k:k+window]) - median(readings[k-window:k])); min(steps[k], 2*shift) > leastRatio*calm {
			found, ratios[k] = append(found, k), steps[k]/calm
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return cmp.Compare(ratios[b], ratios[a]) })
	return found[:min(most, len(found))]
}
