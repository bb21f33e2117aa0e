package screen

import "github.com/graft-gsp/graft/pipeline/method"

// prevalence says which faults are common in a network. The same evidence makes a fault more probable where its like
// is often beyond doubt, so less is asked there (the two-groups model: Efron, "Large-scale inference", 2010).
type prevalence struct {
	Spikes bool `json:"spikes,omitempty"`
	Runs   bool `json:"runs,omitempty"`
}

// prevalenceOf takes a fault to be common if it is beyond doubt at many nodes, and as often as it is in doubt. Real
// events are mostly in doubt. Most nodes of a sound network have no run, but many have a sharp peak or two.
func prevalenceOf(findings [][]finding) prevalence {
	const fewestNodes, spikyShare, shiftedShare = 3, 0.5, 0.05
	common := func(spikes bool, share float64) bool {
		var nodes, sure, doubtful float64
		for _, found := range findings {
			before := sure
			for _, f := range found {
				switch {
				case (f.fault == method.Spike) != spikes:
				case f.doubtful:
					doubtful++
				default:
					sure++
				}
			}
			nodes += min(1, sure-before)
		}
		return nodes >= max(fewestNodes, share*float64(len(findings))) && sure >= doubtful
	}
	return prevalence{Spikes: common(true, spikyShare), Runs: common(false, shiftedShare)}
}
