package patch

import (
	"cmp"
	"math"
	"slices"
)

// Sizes count the nodes that have data, since only those make a dense fit dear.
type Sizes struct {
	// Core is the most nodes in the core of a patch that is cut out of a mesh, and Halo the most that surround it.
	Core, Halo int
	// Whole is the most nodes in a part of the graph that weak links set off, and that is kept in one piece.
	Whole int
}

// weakCut is the conductance, the share of a cluster's affinity that leaves it, below which it stands on its own.
const weakCut = 0.003

// clustering divides the nodes of a network. A cluster is named after one of its first nodes, and may become empty.
type clustering struct {
	network
	// least is the size below which a cluster is too small to learn from.
	least   int
	label   []int32
	members [][]int32
	size    []int
	// links is scratch for the affinity to each cluster, which is not zero at those in touched.
	links   []float64
	touched []int32
}

// cores divides the nodes by agglomeration: in rounds, each small cluster joins the neighbour that it is most
// tied to, as in Borůvka's algorithm, so a weak link is crossed last. A round takes time linear in the edges, and
// their number depends only on the sizes. Every core has a node with data.
func (n network) cores(s Sizes) [][]int32 {
	c := &clustering{network: n, least: max(s.Core/6, 1), label: n.nearestWithData(), links: make([]float64, n.len())}
	c.regroup()
	c.agglomerate(1, s.Core/2, s.Core)
	c.smooth(s.Core + s.Core/4)
	c.join(c.least, s.Core+s.Core/4)

	// Larger clusters are kept only where they stand on their own, and their parts are far from doing so.
	small := slices.Clone(c.label)
	c.agglomerate(s.Core/2, s.Whole, s.Whole)
	c.join(s.Whole, s.Whole)
	merged := slices.Clone(c.label)
	for a, members := range c.members {
		if len(members) > 0 && (!c.standsAlone(int32(a)) || n.conductance(members, small) < 5*weakCut) {
			for _, i := range members {
				merged[i] = small[i]
			}
		}
	}
	c.label = merged
	c.regroup()
	return c.pack(max(s.Core/2, c.least))
}

// nearestWithData labels each node with the one with data that is fewest edges away, or with itself if there is none.
func (n network) nearestWithData() []int32 {
	label, queue := slices.Repeat([]int32{-1}, n.len()), make([]int32, 0, n.len())
	for i, has := range n.hasData {
		if has {
			label[i], queue = int32(i), append(queue, int32(i))
		}
	}
	for next := 0; next < len(queue); next++ {
		for _, e := range n.neighbours(queue[next]) {
			if label[e.to] < 0 {
				label[e.to], queue = label[queue[next]], append(queue, e.to)
			}
		}
	}
	for i := range label {
		if label[i] < 0 {
			label[i] = int32(i)
		}
	}
	return label
}

func (n network) sizeOf(i int32) int {
	if n.hasData[i] {
		return 1
	}
	return 0
}

// regroup derives the members and sizes from the labels.
func (c *clustering) regroup() {
	c.members, c.size = make([][]int32, c.len()), make([]int, c.len())
	for i, a := range c.label {
		c.members[a], c.size[a] = append(c.members[a], int32(i)), c.size[a]+c.sizeOf(int32(i))
	}
}

// survey sets links and touched for some nodes, and returns their total affinity.
func (c *clustering) survey(nodes ...int32) (volume float64) {
	for _, b := range c.touched {
		c.links[b] = 0
	}
	c.touched = c.touched[:0]
	for _, i := range nodes {
		for _, e := range c.neighbours(i) {
			b := c.label[e.to]
			if c.links[b] == 0 {
				c.touched = append(c.touched, b)
			}
			c.links[b], volume = c.links[b]+float64(e.affinity), volume+float64(e.affinity)
		}
	}
	return volume
}

// standsAlone surveys a cluster, and reports whether it is large enough and only weak links leave it.
func (c *clustering) standsAlone(a int32) bool {
	volume := c.survey(c.members[a]...)
	return c.size[a] >= c.least && volume-c.links[a] <= weakCut*volume
}

// conductance returns the share of some nodes' affinity that is to nodes of another label.
func (n network) conductance(nodes, label []int32) float64 {
	var crossing, volume float64
	for _, i := range nodes {
		for _, e := range n.neighbours(i) {
			if volume += float64(e.affinity); label[e.to] != label[i] {
				crossing += float64(e.affinity)
			}
		}
	}
	return crossing / max(volume, math.SmallestNonzeroFloat64)
}

// agglomerate doubles the size of the clusters that move, so that all grow at the same pace.
func (c *clustering) agglomerate(from, to, most int) {
	for movers := max(from, 1); ; movers *= 2 {
		c.join(min(movers, to), min(4*movers, most))
		if movers >= to {
			return
		}
	}
}

// join moves each cluster of up to that size into a neighbour with room for it, unless a much stronger tie is to one without.
func (c *clustering) join(movers, most int) {
	const secondBest = 0.25 // of the strongest tie; below that, a cluster would be joining across a natural border
	for a := range int32(c.len()) {
		if len(c.members[a]) == 0 || c.size[a] > movers || c.standsAlone(a) {
			continue
		}
		best, bestScore, strongest := a, 0.0, 0.0
		for _, b := range c.touched {
			if b == a {
				continue
			}
			strongest = max(strongest, c.links[b])
			if score := c.links[b] / math.Sqrt(float64(1+c.size[b])); score > bestScore && c.size[a]+c.size[b] <= most {
				best, bestScore = b, score
			}
		}
		if best != a && c.links[best] >= secondBest*strongest {
			for _, i := range c.members[a] {
				c.label[i] = best
			}
			c.members[best], c.size[best] = append(c.members[best], c.members[a]...), c.size[best]+c.size[a]
			c.members[a], c.size[a] = nil, 0
		}
	}
}

// smooth straightens the borders by label propagation: each node goes to the cluster that it is most tied to.
func (c *clustering) smooth(most int) {
	const sweeps = 2 // borders are to be straightened, not moved
	for range sweeps {
		for i := range int32(c.len()) {
			c.survey(i)
			a, best := c.label[i], c.label[i]
			for _, b := range c.touched {
				if c.links[b] > c.links[best] && c.size[b]+c.sizeOf(i) <= most {
					best = b
				}
			}
			c.size[a] -= c.sizeOf(i)
			c.label[i], c.size[best] = best, c.size[best]+c.sizeOf(i)
		}
	}
	c.regroup()
}

// pack returns the clusters, with those below the least size gathered up to the usual one. They are tiny components
// and the leaves of a hub, and those that hang on the same cluster go together.
func (c *clustering) pack(usual int) (cores [][]int32) {
	type scrap struct{ cluster, anchor int32 }
	var scraps []scrap
	for a := range int32(c.len()) {
		if c.size[a] >= c.least {
			cores = append(cores, c.members[a])
		} else if len(c.members[a]) > 0 {
			c.survey(c.members[a]...)
			c.links[a] = 0
			anchor := a
			for _, b := range c.touched {
				if c.links[b] > c.links[anchor] {
					anchor = b
				}
			}
			scraps = append(scraps, scrap{a, anchor})
		}
	}
	slices.SortStableFunc(scraps, func(a, b scrap) int { return cmp.Compare(a.anchor, b.anchor) })
	var bin []int32
	size := 0
	for _, s := range scraps {
		if bin, size = append(bin, c.members[s.cluster]...), size+c.size[s.cluster]; size >= usual {
			cores, bin, size = append(cores, bin), nil, 0
		}
	}
	if size >= c.least || len(cores) == 0 {
		return append(cores, bin)
	}
	smallest := 0
	for k, core := range cores {
		if len(core) < len(cores[smallest]) {
			smallest = k
		}
	}
	cores[smallest] = append(cores[smallest], bin...)
	return cores
}
