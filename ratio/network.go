package ratio

import (
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

// Network says where on a graph the samples were taken.
type Network struct {
	// Graph is the current one.
	Graph *gsp.Graph
	// Nodes has the ID of each column's node. These are the nodes that both periods observe. It is nil where the columns
	// are the sensors of a degradation matrix.
	Nodes []string
	// HistoricalMask and CurrentMask have the samples' shapes: 1 at a value, and 0 at a gap, where the sample has a zero.
	HistoricalMask, CurrentMask mat.Matrix
}

// NetworkUser is an estimator that asks where its samples come from, to work in the graph's Fourier domain, say.
// A pipeline tells it before each Fit, and gives it the snapshots themselves on a graph of any size.
type NetworkUser interface {
	WithNetwork(Network) RatioEstimator
}
