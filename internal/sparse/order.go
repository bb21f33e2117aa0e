package sparse

import "slices"

// patchSize is the number of nodes whose panel rows, with their neighbours', fit in a first-level cache.
const patchSize = 256

// localOrder lists the nodes patch by patch, each grown breadth first from the rim of an earlier one.
// Unlike a single breadth-first sweep, this keeps its locality when the graph has a few long edges.
func localOrder(offsets []int, columns []int32) []int32 {
	const unseen, onRim, placed = 0, 1, 2
	n := len(offsets) - 1
	order, state := make([]int32, 0, n), make([]uint8, n)
	var rim []int32
	for root := range int32(n) {
		for rim = append(rim, root); len(rim) > 0; rim = rim[1:] {
			if state[rim[0]] == placed {
				continue
			}
			first := len(order)
			order, state[rim[0]] = append(order, rim[0]), placed
			for next := first; next < len(order); next++ {
				for _, j := range columns[offsets[order[next]]:offsets[order[next]+1]] {
					if state[j] != placed && len(order)-first < patchSize {
						order, state[j] = append(order, j), placed
					} else if state[j] == unseen {
						rim, state[j] = append(rim, j), onRim
					}
				}
			}
		}
	}
	// Runs of rows of equal length let the processor predict where each row ends.
	for patch := range slices.Chunk(order, patchSize) {
		slices.SortStableFunc(patch, func(a, b int32) int { return offsets[a+1] - offsets[a] - offsets[b+1] + offsets[b] })
	}
	return order
}
