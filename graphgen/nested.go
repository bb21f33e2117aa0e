package graphgen

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

// NestedChange is a change that can be drawn so that, from the same generator, a larger one extends a smaller.
// A sweep over its size then shows the effect of the size alone.
type NestedChange interface {
	Change
	ApplyNested(ctx context.Context, from Network, rng *rand.Rand) (Network, error)
}

// ApplyNested implements NestedChange. It moves one edge at a time, and so takes time in proportion to Size times the edges.
func (c EdgeChange) ApplyNested(ctx context.Context, from Network, rng *rand.Rand) (Network, error) {
	if err := c.check(ctx, from, rng); err != nil {
		return Network{}, err
	}
	g, nodes := from.Graph, from.Graph.Len()
	old := g.Links()
	components, _ := g.Components()
	kept, added, add := old, []gsp.Link(nil), adder(old, rng)
	for failures := 0; len(added) < c.Size; {
		if err := ctx.Err(); err != nil {
			return Network{}, err
		}
		rest, count := withoutRandom(kept, 1, rng), len(added)
		// The loss of a bridge is made good by the new edge, if any pair that would serve is free.
		if p := piecesOf(nodes, slices.Concat(rest, added)); !p.whole(components) {
			p.join(components, rng, func(i, j int) bool { return add(&added, i, j) })
		} else {
			for !add(&added, rng.IntN(nodes), rng.IntN(nodes)) {
				continue
			}
		}
		if len(added) > count {
			kept, failures = rest, 0
		} else if failures++; failures > repairs {
			return Network{}, fmt.Errorf("%w: found no way to move %d edges that keeps the graph connected", ErrImpossibleChange, c.Size)
		}
	}
	return changed(from, g.Nodes(), slices.Concat(kept, added), slices.Clone(from.Points))
}

// ApplyNested implements NestedChange. It replaces one of the first graph's nodes at a time.
func (c NodeChange) ApplyNested(ctx context.Context, from Network, rng *rand.Rand) (Network, error) {
	if err := c.check(ctx, from, rng); err != nil {
		return Network{}, err
	}
	first, nodes := from.Graph, from.Graph.Len()
	for done := range c.Size {
		// The nodes that were added come last, and stay.
		draw := func() []int {
			origins, gone := make([]int, 0, nodes), rng.IntN(nodes-done)
			for i := range nodes {
				if i != gone {
					origins = append(origins, i)
				}
			}
			return append(origins, gone)
		}
		var err error
		if from, err = (NodeChange{Size: 1, Probability: c.Probability}).replace(ctx, from, first, draw, rng); err != nil {
			return Network{}, err
		}
	}
	return from, nil
}
