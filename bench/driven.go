package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/wiener"
)

// Driven is a scenario in which the graph causes the signal: x = H(L)u, for sources u that behave alike before and after
// the change. A fifth of the nodes produce what the others consume. Each source has a size of its own, and swings by about
// a fifth of that, mostly in step with three common factors. Signals are scaled to swing by about one. Start from NewDriven.
type Driven struct {
	// Synthetic gives the graphs, which may have up to 2,000 nodes, the rows and the degradation. Its PSDs are not used.
	Synthetic
	// Physics is H, at frequencies in units of the historical graph's mean degree.
	Physics filter.Response
	// Switching, if set, moves edges during the rows.
	Switching *Switching
}

// PowerFlow is the physics of a grid's voltage angles in the DC approximation: H = L⁺.
type PowerFlow struct{}

// At implements filter.Response.
func (PowerFlow) At(frequency float64) float64 {
	if frequency == 0 {
		return 0
	}
	return 1 / frequency
}

// LeakyDiffusion is the physics of a steady state in which every node loses a little: H = (L + Leak)⁻¹.
type LeakyDiffusion struct {
	// Leak is 0.1 by default.
	Leak float64
}

// At implements filter.Response.
func (d LeakyDiffusion) At(frequency float64) float64 { return 1 / (frequency + cmp.Or(d.Leak, 0.1)) }

// NewDriven returns a power flow on a sensor graph, with half the nodes read by precise meters and no change of topology.
func NewDriven(label string) Driven {
	s := NewSynthetic(label)
	s.HistoryRows, s.CurrentRows, s.Missing, s.NoiseVariance = 600, 24, 0.5, 1e-4
	return Driven{Synthetic: s, Physics: PowerFlow{}}
}

// Validate reports a setting that is missing or out of range.
func (d Driven) Validate() error {
	diffusion, _ := d.Physics.(LeakyDiffusion)
	switch {
	case d.Physics == nil:
		return fmt.Errorf("%w: it has no physics", ErrInvalidStudy)
	case diffusion.Leak < 0:
		return fmt.Errorf("%w: the leak is %g; it must be above 0", ErrInvalidStudy, diffusion.Leak)
	case d.Nodes > largestDecomposed:
		return fmt.Errorf("%w: it has %d nodes; with a physics the most is %d", ErrInvalidStudy, d.Nodes, largestDecomposed)
	}
	return cmp.Or(d.setting().Validate(), d.Switching.validate(d.Synthetic))
}

// setting returns the Synthetic part, with the same PSDs whatever was given.
func (d Driven) setting() Synthetic {
	s := d.Synthetic
	s.HistoryPSD, s.CurrentPSD = graphgen.Linear{}, graphgen.Linear{}
	return s
}

func (d Driven) probe(ctx context.Context) error {
	err := cmp.Or(d.Validate(), d.setting().probe(ctx))
	if err == nil && d.Switching != nil {
		_, err = d.Draw(ctx, 0)
	}
	return err
}

// MarshalJSON records the settings for a study's manifest, under the keys of a study file.
func (d Driven) MarshalJSON() ([]byte, error) {
	var settings map[string]json.RawMessage
	text, err := d.Synthetic.MarshalJSON()
	if err := cmp.Or(err, json.Unmarshal(text, &settings)); err != nil {
		return nil, err
	}
	delete(settings, "history_psd")
	delete(settings, "current_psd")
	if settings["physics"], err = json.Marshal(describe(reflect.ValueOf(d.Physics))); err != nil {
		return nil, err
	}
	if d.Switching != nil {
		if settings["switching"], err = json.Marshal(d.Switching); err != nil {
			return nil, err
		}
	}
	return json.Marshal(settings)
}

// Draw implements Scenario. The history has the same noise as the current values.
func (d Driven) Draw(ctx context.Context, seed uint64) (*Case, error) {
	if err := d.Validate(); err != nil {
		return nil, err
	}
	rng := d.streams(seed, 0x64726976656e)
	before, after, err := d.networks(ctx, rng)
	if err != nil {
		return nil, err
	}
	c := &Case{Points: after.Points, Task: pipeline.Task{Graph: after.Graph, Seed: rng.task.Uint64()}}
	if err := c.decompose(ctx, before.Graph, after.Graph); err != nil {
		return nil, err
	}
	if !d.HideNoise {
		c.Task.NoiseVariance = new(d.NoiseVariance)
	}
	sources, degree := drawSources(rng.sources, before.Graph, after.Graph), 0.0
	for i := range before.Graph.Len() {
		degree += before.Graph.Degree(i) / float64(before.Graph.Len())
	}
	response := filter.ResponseFunc(func(frequency float64) float64 { return d.Physics.At(frequency / cmp.Or(degree, 1)) })
	first, err := sources.through(ctx, before.Graph, response)
	if err != nil {
		return nil, err
	}
	gain := math.Sqrt(float64(before.Graph.Len())) / cmp.Or(mat.Norm(first.swings().Dense(), 2), 1)
	signalsOn := func(g *gsp.Graph) (_ affine, err error) {
		signals := first
		if g != before.Graph {
			if signals, err = sources.through(ctx, g, response); err != nil {
				return affine{}, err
			}
		}
		return affine{signals.Scaled(gain)}, nil
	}
	past, present, err := d.Switching.plan(ctx, d.Synthetic, before.Graph, after.Graph, seed)
	if err != nil {
		return nil, err
	}
	if err := d.drawPresent(c, present, signalsOn, rng); err != nil {
		return nil, err
	}
	if err := c.spoil(d.Faults, seed); err != nil || d.HistoryRows == 0 {
		return c, err
	}
	history, noise := dense.New(d.HistoryRows, first.Cols), dense.New(d.HistoryRows, first.Cols)
	for _, s := range past.stretches {
		signals, err := signalsOn(s.graph)
		if err != nil {
			return nil, err
		}
		signals.draw(history.Slice(s.first, s.end, 0, history.Cols), rng.history)
	}
	random.Normals(noise.Data, rng.historyNoise)
	dense.AddScaled(history, math.Sqrt(d.NoiseVariance), noise)
	c.Task.HistoryGraph, c.Task.History, c.Task.HistoryExtra = before.Graph, history.Dense(), c.Task.HistoryExtra.WithLog(past.logged)
	return c, nil
}

// drawPresent gives a case its truth, its observations with their log, and its oracle.
func (d Driven) drawPresent(c *Case, present course, signalsOn func(*gsp.Graph) (affine, error), rng streams) error {
	truth, oracle := dense.New(d.CurrentRows, c.Task.Graph.Len()), switchedOracle{stretches: present.stretches}
	for _, s := range present.stretches {
		signals, err := signalsOn(s.graph)
		if err != nil {
			return err
		}
		signals.draw(truth.Slice(s.first, s.end, 0, truth.Cols), rng.signals)
		covariance := dense.New(truth.Cols, truth.Cols)
		dense.Gram(covariance, signals.swings())
		oracle.each = append(oracle.each, gaussianOracle{wiener.Gaussian{Mean: signals.Row(0), Covariance: covariance.Sym()}, d.NoiseVariance})
	}
	if c.Oracle = oracle; len(oracle.each) == 1 {
		c.Oracle = oracle.each[0]
	}
	c.Truth, c.Task.Extra, c.unlogged, c.switches = truth.Dense(), c.Task.Extra.WithLog(present.logged), present.unlogged, d.Switching != nil
	return d.observe(c, rng)
}

const commonFactors = 3

// source is a node's mean, and the shares of it by which it follows each common factor.
type source struct {
	mean     float64
	loadings [commonFactors]float64
}

// sourcesByNode has a source for each node ID.
type sourcesByNode map[string]source

func drawSources(rng *rand.Rand, graphs ...*gsp.Graph) sourcesByNode {
	// These define the scenario, as Driven says: three factors of 0.1 and a node's own 0.05 make a swing of 0.18.
	const producers, swing = 0.2, 0.1
	sources := sourcesByNode{}
	for _, g := range graphs {
		for _, id := range g.Nodes() {
			if _, drawn := sources[id]; drawn {
				continue
			}
			s := source{mean: -math.Exp(0.5 * rng.NormFloat64())}
			if rng.Float64() < producers {
				s.mean *= 1 - 1/producers
			}
			for k := range s.loadings {
				s.loadings[k] = swing * rng.NormFloat64()
			}
			sources[id] = s
		}
	}
	return sources
}

// through returns the distribution of the signals that the sources cause on a graph.
func (sources sourcesByNode) through(ctx context.Context, g *gsp.Graph, response filter.Response) (affine, error) {
	const ownSwing = 0.05 // keeps the covariance of full rank; see drawSources
	rows := dense.New(1+commonFactors+g.Len(), g.Len())
	for i := range g.Len() {
		s := sources[g.Node(i)]
		rows.Set(0, i, s.mean)
		for k, loading := range s.loadings {
			rows.Set(1+k, i, loading*s.mean)
		}
		rows.Set(1+commonFactors+i, i, ownSwing*s.mean)
	}
	operator, err := filter.Exact{}.On(ctx, g, response)
	if err != nil {
		return affine{}, err
	}
	signals, err := operator.Apply(ctx, rows.Dense())
	return affine{dense.Of(signals)}, err
}

// affine is the Gaussian distribution of its first row plus a standard normal multiple of each other row.
type affine struct{ dense.Matrix }

func (a affine) swings() dense.Matrix { return a.Slice(1, a.Rows, 0, a.Cols) }

func (a affine) draw(out dense.Matrix, rng *rand.Rand) {
	amounts := dense.New(out.Rows, a.Rows)
	random.Normals(amounts.Data, rng)
	for r := range out.Rows {
		amounts.Set(r, 0, 1)
	}
	dense.Mul(out, amounts, a.Matrix)
}

// gaussianOracle recovers under the true mean, covariance and noise.
type gaussianOracle struct {
	prior         wiener.Gaussian
	noiseVariance float64
}

func (o gaussianOracle) Fit(_ context.Context, task pipeline.Task) (pipeline.Model, error) {
	return oracleModel{prior: o.prior, degradation: task.Degradation, noiseVariance: o.noiseVariance}, nil
}

// Breakers is the change that takes out edges at random, but none whose loss would cut a node off.
type Breakers struct {
	// Size is the number of edges.
	Size int
}

// Apply implements graphgen.Change.
func (b Breakers) Apply(ctx context.Context, from graphgen.Network, rng *rand.Rand) (graphgen.Network, error) {
	if from.Graph == nil {
		return from, fmt.Errorf("%w: it is nil", gsp.ErrInvalidGraph)
	}
	links, opened := from.Graph.Links(), 0
	rng.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })
	_, islands := from.Graph.Components()
	for k := 0; k < len(links) && opened < b.Size; {
		rest := slices.Delete(slices.Clone(links), k, k+1)
		g, err := gsp.NewIndexedGraph(from.Graph.Nodes(), rest)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return from, err
		}
		if _, count := g.Components(); count > islands {
			k++
			continue
		}
		from.Graph, links, opened = g.WithLaplacian(from.Graph.LaplacianKind()), rest, opened+1
	}
	if opened != b.Size {
		return from, fmt.Errorf("%w: %d edges cannot go without cutting a node off; %d can", ErrInvalidStudy, b.Size, opened)
	}
	return from, nil
}
