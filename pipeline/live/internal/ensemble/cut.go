package ensemble

import (
	"iter"
	"slices"
)

// A group costs the cube of its size, so more than wholeChannels are cut into cores of up to coreChannels, each
// filled together with up to haloChannels of its neighbours. That keeps a row's time linear in the channels.
const wholeChannels, coreChannels, haloChannels = 64, 40, 8

// Group is channels that are filled together. It answers for the first Core of them.
type Group struct {
	Channels []int `json:"channels"`
	Core     int   `json:"core"`
}

// Cut covers that many channels with groups. Each grows by the channel that is most strongly linked to it.
func Cut(n int, links func(channel int) iter.Seq2[int, float64]) (groups []Group) {
	count := 1
	if n > wholeChannels {
		count = (n + coreChannels - 1) / coreChannels
	}
	taken, first := make([]bool, n), 0
	for k := range count {
		g, pull := Group{Core: n*(k+1)/count - n*k/count}, map[int]float64{}
		strongest := func(free bool) int {
			best := -1
			for c, weight := range pull {
				if (!free || !taken[c]) && (best < 0 || weight > pull[best] || weight == pull[best] && c < best) && !slices.Contains(g.Channels, c) {
					best = c
				}
			}
			return best
		}
		for len(g.Channels) < g.Core {
			next := strongest(true)
			for ; next < 0; first++ {
				if !taken[first] {
					next = first
				}
			}
			g.Channels, taken[next] = append(g.Channels, next), true
			for c, weight := range links(next) {
				pull[c] += weight
			}
		}
		for next := strongest(false); next >= 0 && len(g.Channels) < g.Core+haloChannels; next = strongest(false) {
			g.Channels = append(g.Channels, next)
		}
		groups = append(groups, g)
	}
	return groups
}

// MostCycle bounds a cycle's slots, and with them the memory that a channel takes. A week of five-minute rows is within it.
const MostCycle = 2048

// Valid reports whether a stored layout can be used.
func (l Layout) Valid() bool {
	n, cores := len(l.Centres), 0
	for _, g := range l.Groups {
		if cores += g.Core; g.Core < 1 || g.Core > len(g.Channels) || len(g.Channels) > wholeChannels || slices.Min(g.Channels) < 0 || slices.Max(g.Channels) >= n {
			return false
		}
	}
	return cores == n && l.Cycle >= 0 && l.LongCycle >= l.Cycle && l.LongCycle <= MostCycle
}
