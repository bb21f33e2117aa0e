package bench

import (
	"context"
	"math/rand/v2"

	"github.com/graft-gsp/graft/graphgen"
)

// Paired is a scenario that shares its random draws with others, so that the differences between them are those of
// their settings: common random numbers. Synthetic, Driven and Real are paired by their field Pairing.
type Paired interface {
	Scenario
	// PairedAs returns what stands for the scenario's name in the seeds of its trials, or nothing if it is not paired.
	PairedAs() string
}

// PairedAs implements Paired.
func (s Synthetic) PairedAs() string { return s.Pairing }

// PairedAs implements Paired.
func (r Real) PairedAs() string { return r.Pairing }

// streams are the generators of a synthetic case. A paired case has one for each part, so that a setting which takes
// more draws from one moves no other. Otherwise they are all the same generator.
type streams struct {
	graph, change, task, sources, signals, gaps, noise, history, historyNoise *rand.Rand
}

func (s Synthetic) streams(seed, sequence uint64) streams {
	shared := rand.New(rand.NewPCG(seed, sequence))
	next := func() *rand.Rand {
		if s.Pairing == "" {
			return shared
		}
		return rand.New(rand.NewPCG(shared.Uint64(), shared.Uint64()))
	}
	return streams{next(), next(), next(), next(), next(), next(), next(), next(), next()}
}

// change applies the scenario's change, in a paired one so that a larger change extends a smaller.
func (s Synthetic) change(ctx context.Context, from graphgen.Network, rng *rand.Rand) (graphgen.Network, error) {
	if nested, ok := s.Change.(graphgen.NestedChange); ok && s.Pairing != "" {
		return nested.ApplyNested(ctx, from, rng)
	}
	return s.Change.Apply(ctx, from, rng)
}
