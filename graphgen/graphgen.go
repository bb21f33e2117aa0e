// Package graphgen makes graphs and signals for experiments: random graphs, nearest-neighbour graphs from
// coordinates or from signals, changes of topology, and stationary signals of any power spectral density.
//
// All randomness comes from the caller's generator. At 100 nodes the defaults are those of the experiment in Yamada,
// "Graph Filter Transfer via Probability Density Ratio Weighting"; on larger graphs they keep its degrees and
// weights. Time and memory are near linear in the edges.
package graphgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/memory"
)

var (
	// ErrInvalidSetting reports a setting or argument that is missing, unknown or out of range.
	ErrInvalidSetting = errors.New("invalid generator setting")
	// ErrImpossibleChange reports a change that the graph has no room for.
	ErrImpossibleChange = errors.New("impossible change")
)

// Point is a position in the plane, or a longitude (X) and latitude (Y) in degrees.
type Point struct{ X, Y float64 }

// Network is a graph with the position of each node, for drawing. Points is nil if the nodes have none.
type Network struct {
	Graph  *gsp.Graph
	Points []Point
}

// Family is a kind of graph. The built-in families give connected graphs, with IDs n0, n1 and so on.
type Family interface {
	Generate(ctx context.Context, nodes int, rng *rand.Rand) (Network, error)
}

// Change turns a network into a later one.
type Change interface {
	Apply(ctx context.Context, from Network, rng *rand.Rand) (Network, error)
}

// FamilyNamed returns er, sensor, grid, ring, block or barabasi-albert, with its default settings.
func FamilyNamed(name string) (Family, error) {
	return lookUp("graph family", name, []named[Family]{
		{"er", ErdosRenyi{}}, {"sensor", Sensor{}}, {"grid", Grid{}}, {"ring", Ring{}},
		{"block", BlockModel{}}, {"barabasi-albert", BarabasiAlbert{}},
	})
}

type named[T any] struct {
	name  string
	value T
}

func lookUp[T any](kind, name string, known []named[T]) (none T, err error) {
	names := make([]string, len(known))
	for i, k := range known {
		if k.name == name {
			return k.value, nil
		}
		names[i] = k.name
	}
	return none, invalid("unknown %s %q; choose from %s", kind, name, strings.Join(names, ", "))
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalidSetting, fmt.Errorf(format, args...))
}

var errNoGenerator = invalid("the random generator is nil")

func checkRequest(ctx context.Context, nodes int, rng *rand.Rand) error {
	switch {
	case nodes < 1 || nodes > math.MaxInt32:
		return invalid("a graph cannot have %d nodes", nodes)
	case rng == nil:
		return errNoGenerator
	}
	return cmp.Or(ctx.Err(), checkRoom(nodes, 0))
}

// checkRoom refuses a graph with that many nodes and that mean degree if it cannot be built in memory.
func checkRoom(nodes int, degree float64) error {
	// Estimates: a node has an ID, its entry in the index and a point, and an end of an edge is held as a link and in a sparse row.
	const bytesPerNode, bytesPerEdgeEnd = 150, 40
	return checkMemory("a graph of that size", float64(nodes)*(bytesPerNode+bytesPerEdgeEnd*min(degree, float64(nodes))))
}

func checkMemory(what string, bytes float64) error {
	if err := memory.Check(bytes); err != nil {
		return fmt.Errorf("%w: %s: %w", gsp.ErrTooLarge, what, err)
	}
	return nil
}

func checkProbability(name string, p float64) error {
	if !(p >= 0 && p <= 1) {
		return invalid("%s is %g, not between 0 and 1", name, p)
	}
	return nil
}

func checkNotNegative(name string, v float64) error {
	if !(v >= 0) || math.IsInf(v, 0) {
		return invalid("%s is %g; it must be finite and not negative", name, v)
	}
	return nil
}

// paperNodes is the size of the graphs in the paper's experiment.
const paperNodes = 100

// defaultProbability is the paper's 0.15 up to its size, and keeps its mean degree of 15 beyond.
func defaultProbability(nodes int) float64 {
	return 0.15 * min(1, paperNodes/float64(nodes))
}

func nodeID(i int) string { return "n" + strconv.Itoa(i) }

func newNetwork(nodes int, links []gsp.Link, points []Point) (Network, error) {
	ids := make([]string, nodes)
	for i := range ids {
		ids[i] = nodeID(i)
	}
	return networkOf(ids, links, points)
}

func networkOf(ids []string, links []gsp.Link, points []Point) (Network, error) {
	g, err := gsp.NewIndexedGraph(ids, links)
	if err != nil {
		return Network{}, err
	}
	return Network{Graph: g, Points: points}, nil
}
