package live

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/cycles"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// open returns the Filler of a model, as yet without a state.
func open(m *model.Fitted, o Options) (*Filler, error) {
	switch {
	case m == nil || len(m.Nodes()) == 0:
		return nil, fmt.Errorf("%w: the model was never fitted", method.ErrInvalidPipeline)
	case !m.Direct():
		return nil, job.Decline("live rows need a model whose nodes are observed directly, and not through a degradation matrix")
	}
	f := &Filler{options: o, nodes: m.Nodes(), parts: partsOf(m), given: m.Bounds}
	for _, p := range f.parts {
		p.first = len(f.channels)
		for component := range p.components() {
			for _, column := range p.columns {
				f.channels = append(f.channels, channel{p, column, component})
			}
		}
		f.Parts = append(f.Parts, p.course)
	}
	return f, nil
}

// allocate makes a state that has seen nothing, by the layout.
func (f *Filler) allocate() error {
	// The filters hold about bytesEach for a channel, and six values for each slot of the cycles.
	const bytesEach = 40e3
	if err := memory.Check(float64(len(f.channels)) * (bytesEach + 48*float64(f.Layout.LongCycle))); err != nil {
		return fmt.Errorf("live rows of %d nodes: %w", len(f.nodes), err)
	}
	f.arena = &ensemble.Arena{}
	f.ensemble, f.sensors = ensemble.New(f.Layout, f.arena), make([]sensor, len(f.channels))
	for c := range f.sensors {
		f.sensors[c] = newSensor(f.arena)
	}
	f.meters, f.ages = newMeters(len(f.nodes), f.arena), f.arena.Floats(len(f.nodes))
	return nil
}

// start lays the filters out, and takes them through the rows that the model keeps.
func (f *Filler) start(ctx context.Context) error {
	kept := f.recall()
	rows, n := len(kept.Times), len(f.channels)
	f.Means, f.Units, f.Layout.Centres = make([]float64, n), make([]float64, n), make([]float64, n)
	capped, _ := nodestats.Winsorise(kept.Values)
	for _, p := range f.parts {
		if err := f.measure(ctx, p, capped.Slice(0, rows, p.first, p.first+p.width())); err != nil {
			return err
		}
	}
	f.findCycles(timeline.Record{Times: kept.Times, Values: capped})
	f.Layout.Groups = ensemble.Cut(n, f.links())
	if err := f.allocate(); err != nil {
		return err
	}
	if err := f.warm(ctx, kept, capped); err != nil {
		return err
	}
	// The rows of a model that followed a log are on its first graph, and the stream goes on from its last.
	var logged []gsp.Edge
	for _, p := range f.parts {
		logged = append(logged, p.logged...)
	}
	if _, err := f.follow(ctx, Row{Values: blank(len(f.nodes)), Changes: logged}); err != nil {
		return err
	}
	return f.startMeters(ctx)
}

// warm takes the filters through some rows. Capped has them without wild values.
func (f *Filler) warm(ctx context.Context, kept timeline.Record, capped dense.Matrix) error {
	// The longest memory is 800 rows, so more than mostRows add little. Large graphs make do with fewer, for a prompt start.
	const mostRows, leastRows, mostCells = 2000, 300, 200_000
	rows, n := len(kept.Times), len(f.channels)
	first := max(0, rows-max(leastRows, min(mostCells/n, mostRows)))
	if rows > 0 {
		standard := capped.Clone()
		for cell, v := range standard.Data {
			standard.Data[cell] = f.standard(cell%n, v)
		}
		defer f.ensemble.Prime(timeline.Record{Times: kept.Times, Values: standard}, first)()
	}
	for r, slot := range timeline.Slots(kept.Times)[first:] {
		absent := slot - f.Clock.Slot - 1
		if f.Clock.Slot = slot; r > 0 && absent > 0 {
			f.skip(absent)
		}
		if _, err := f.step(ctx, slot, kept.Values.Row(first+r), f.Clock.timeOf(slot)); err != nil {
			return err
		}
		for c, v := range kept.Values.Row(first + r) {
			if ch := f.channels[c]; ch.component == 0 {
				f.age(ch.column, v)
			}
		}
	}
	return nil
}

// recall returns the channels of the rows that the model keeps, and takes the clock's step from them.
func (f *Filler) recall() timeline.Record {
	parts, columns := make([]method.Recalled, len(f.parts)), make([][]int, len(f.parts))
	for k, p := range f.parts {
		r := method.Recall(p.model)
		values := dense.Of(r.Values)
		if values.Rows == 0 || values.Cols != len(p.columns) || r.Time.Validate(values.Rows) != nil || dense.AnyInf(values.Clone().Data) {
			continue // a wrapper that is no Recaller lets those of another shape through
		}
		own := dense.New(values.Rows, p.width())
		for c := range own.Cols {
			for t := range own.Rows {
				own.Set(t, c, f.channels[p.first+c].project(values.At(t, c%values.Cols)))
			}
			columns[k] = append(columns[k], p.first+c)
		}
		if p.kind == quantity.Level {
			p.Bounds, p.NodeBounds = nodestats.FindBounds(values), nodestats.FindNodeBounds(values)
		} else if !slices.ContainsFunc(values.Clone().Data, func(v float64) bool { return v < 0 }) {
			p.Bounds.Floor = new(0.0)
		}
		r.Values, p.Keeps, p.Costly = own.Dense(), true, r.Costly
		parts[k] = r
	}
	r := job.JoinRecalled(parts, columns, len(f.channels))
	if r.Values == nil {
		f.Clock.Step = f.parts[0].model.Step()
		return timeline.Record{Values: dense.New(0, len(f.channels))}
	}
	kept := timeline.Record{Values: dense.Of(r.Values)}
	if kept.Times, _ = timeline.FrameOf(nil).Times(nil, kept.Values.Rows); r.Time != nil {
		kept.Times, f.Clock.Step, f.Clock.Start = r.Time.Positions, r.Time.Step, r.Time.Start
	}
	return kept
}

// measure sets the means and units of a part's channels from rows of them, or else from what its model expects.
func (f *Filler) measure(ctx context.Context, p *part, kept dense.Matrix) error {
	moments := nodestats.Measure(kept)
	if !p.Keeps {
		p.Bounds.Floor = new(0.0) // until a reading is negative
	}
	if !slices.Contains(moments.Seen(), false) || p.kind == quantity.Angle {
		f.setScales(p, moments, nil, nil)
		return nil
	}
	usual, spread, err := f.expected(ctx, p)
	if err != nil {
		return err
	}
	if !p.Keeps && slices.Min(usual) < 0 {
		p.Bounds.Floor = nil
	}
	f.setScales(p, moments, usual, spread)
	return nil
}

func (f *Filler) setScales(p *part, moments nodestats.Moments, usual, spread []float64) {
	for k, count := range moments.Count {
		c := p.first + k
		if f.Means[c], f.Units[c] = 0, 1; p.kind == quantity.Angle {
			continue
		}
		mean, unit := moments.Mean[k], math.Sqrt(moments.Squares[k]/max(count, 1))
		if count == 0 {
			mean, unit = usual[k], spread[k]
		}
		f.Means[c], f.Units[c] = mean, cmp.Or(unit, math.Sqrt(moments.Variance()), math.Abs(mean), 1)
		if f.Layout.Centres[c] = 0; p.Bounds.Floor != nil && *p.Bounds.Floor >= 0 || mean > 3*f.Units[c] {
			f.Layout.Centres[c] = max(0, mean/f.Units[c])
		}
	}
}

// findCycles sets the layout's. Without rows to tell, a day is assumed; the filters give no weight to one that is absent.
func (f *Filler) findCycles(kept timeline.Record) {
	const week = 7
	var found []int
	candidates := timeline.Frame{Step: f.Clock.Step, Spacing: 1}.ClockCycles()
	if len(kept.Times) > 0 {
		var keep []int
		for _, c := range candidates {
			keep = append(keep, int(math.Round(c)))
		}
		found = cycles.Find(timeline.Lay(kept.Times, append(keep, math.MaxInt32)...).Spread(kept.Values), candidates)
	}
	if len(found) == 0 && len(candidates) == 3 && 4*candidates[0] > float64(len(kept.Times)) {
		found = []int{int(math.Round(candidates[0]))}
	}
	if len(found) == 0 || found[0] > ensemble.MostCycle {
		return
	}
	// Few records hold enough weeks to show them, but a stream soon does.
	f.Layout.Cycle, f.Layout.LongCycle = found[0], append(found, week*found[0])[1]
	if f.Layout.LongCycle > ensemble.MostCycle {
		f.Layout.LongCycle = found[0]
	}
}

// links joins channels along the edges of their graph, and more strongly where they are of one node.
func (f *Filler) links() func(int) iter.Seq2[int, float64] {
	atNode, ids := map[string][]int{}, make([]string, len(f.channels))
	for _, p := range f.parts {
		nodes := p.model.Nodes()
		for k := range p.width() {
			id := nodes[k%len(nodes)]
			atNode[id], ids[p.first+k] = append(atNode[id], p.first+k), id
		}
	}
	return func(c int) iter.Seq2[int, float64] {
		return func(yield func(int, float64) bool) {
			link := func(id string, weight float64) bool {
				return !slices.ContainsFunc(atNode[id], func(other int) bool { return !yield(other, weight) })
			}
			origin, ok := f.channels[c].part.model.Origin()
			if !link(ids[c], float64(len(f.channels))) || !ok {
				return
			}
			if i, found := origin.Graph.Index(ids[c]); found {
				for j, weight := range origin.Graph.Neighbours(i) {
					if !link(origin.Graph.Node(j), weight/origin.Graph.Degree(i)) {
						return
					}
				}
			}
		}
	}
}
