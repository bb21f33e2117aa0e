// Package live fills rows as they arrive, each from itself and earlier rows alone, in constant memory.
//
// A model is fitted to fill a gap from both sides, so its weights and intervals do not hold at the end of a record. A
// Filler therefore blends the model's answer to each single row with Kalman filters that go on learning, by their recent
// errors on readings that it hides from them. The filters start from the rows that the model keeps, if it is a
// method.Recaller. Otherwise the model answers alone at first. docs/live.md has the method and its limits.
package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

var (
	// ErrRow reports a row that is late, repeated or not usable. The Filler is as it was, and takes further rows.
	ErrRow = errors.New("the row was skipped")
	// ErrState reports a stored state that is damaged, of a later version, or of another model.
	ErrState = errors.New("not a usable state")
)

// Options are the choices of a Filler. The zero value works.
type Options struct {
	// Denoise replaces readings too, by the model's estimates free of noise, where it has any for a single row.
	Denoise bool
	// Unscreened believes every reading. Otherwise one that is far from all that the others imply is flagged, and
	// neither learnt from nor used for other nodes. Replace then also fills it as a gap.
	Unscreened, Replace bool
}

// Row is one snapshot.
type Row struct {
	// Values has a reading, or NaN, for each of the model's nodes.
	Values []float64
	// Time or Number says when it was taken, which lets a Filler notice rows that are late, repeated or absent. Rows
	// with neither are consecutive. Once a row has had a Time or a Number, all later ones need it.
	Time   time.Time
	Number *float64
	// Changes give edges of the model's graph new weights from this row on. A weight of zero opens the edge.
	Changes []gsp.Edge
}

// Answer is a filled row, in slices of its own.
type Answer struct {
	// Values has no gaps, and Std is the standard deviation of each estimate. That of a reading is the model's, or zero.
	Values, Std []float64
	// Faults says what is wrong with each reading.
	Faults []method.Fault
	// Ages counts the steps since each node's last reading, absent rows included. It is zero at a reading.
	Ages []int
	// Warnings tell of what the Filler or the model noticed at this row.
	Warnings []string
}

// Filler fills one stream of rows. It is not safe for concurrent use, but any number may share a model.
type Filler struct {
	options Options
	nodes   []string
	parts   []*part
	// given returns the bounds that the user gave a node.
	given func(node int) model.Bounds
	// channels are the series that the filters see: one for a level or a counter, and two for an angle.
	channels []channel

	progress
	arena    *ensemble.Arena
	ensemble *ensemble.Ensemble
	sensors  []sensor
	meters   meters
	// ages has each node's.
	ages []float64
	// row has the channels of the row in hand, in their own units.
	row []float64
	// failure is set while a row is half done, and stays if that is cut short.
	failure error
}

// progress is all that changes between rows and is not in the arena. A state file holds it as JSON.
type progress struct {
	Clock  clock           `json:"clock"`
	Layout ensemble.Layout `json:"layout"`
	// Means and Units take the channels to about mean 0 and variance 1.
	Means []float64 `json:"means"`
	Units []float64 `json:"units"`
	Parts []*course `json:"parts"`
}

// New returns a Filler that goes on from the rows that a model was fitted on. It learns from those first, which takes
// about as long as filling them would. model.Of makes a *model.Fitted of any model.
func New(ctx context.Context, m *model.Fitted, o Options) (*Filler, error) {
	f, err := open(m, o)
	if err == nil {
		err = f.start(ctx)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Nodes returns the IDs of a row's values.
func (f *Filler) Nodes() []string { return slices.Clone(f.nodes) }

// longestBreak absent rows are stepped through one by one. By then a forecast has settled on the usual values.
const longestBreak = 48

// Fill answers the next row. After any error but an ErrRow the Filler is of no further use.
func (f *Filler) Fill(ctx context.Context, row Row) (Answer, error) {
	if err := errors.Join(f.failure, ctx.Err()); err != nil {
		return Answer{}, err
	}
	clock, steps, warnings, err := f.Clock.after(row)
	if err == nil {
		err = f.check(row)
	}
	if err != nil {
		return Answer{}, fmt.Errorf("%w: %w", ErrRow, err)
	}
	f.failure = errors.New("the filler stopped in the middle of a row")
	f.Clock = clock
	f.skip(steps - 1)
	more, err := f.follow(ctx, row)
	if err != nil {
		return Answer{}, err
	}
	s, err := f.step(ctx, f.Clock.Slot, f.encode(row.Values), row.Time)
	if err != nil {
		return Answer{}, err
	}
	a := f.decode(row.Values, s)
	a.Warnings, f.failure = slices.Concat(warnings, more, s.warnings), nil
	return a, nil
}

func (f *Filler) check(row Row) error {
	if len(row.Values) != len(f.nodes) {
		return fmt.Errorf("it has %d values for %d nodes", len(row.Values), len(f.nodes))
	}
	if i := slices.IndexFunc(row.Values, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
		return fmt.Errorf("it is infinite at node %q", f.nodes[i])
	}
	return f.CheckChanges(row.Changes...)
}

func blank(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// skip lets the steps pass that have no row, up to the clock's slot.
func (f *Filler) skip(steps int) {
	if steps == 0 {
		return
	}
	nothing, silent := blank(len(f.channels)), ensemble.NoEstimates(len(f.channels))
	for i := range f.ages {
		f.ages[i] += float64(steps)
	}
	f.coast(ensemble.Estimates{}, float64(max(0, steps-longestBreak)))
	for back := min(steps, longestBreak); back > 0; back-- {
		f.ensemble.MoveTo(f.Clock.Slot - back)
		f.coast(f.ensemble.Step(nothing, nothing, [2]ensemble.Estimates{silent, silent}), 1)
	}
}

// outcome is what became of a row's channels.
type outcome struct {
	// filled has the sound readings and estimates of the rest, and model what the model says of all.
	filled, model ensemble.Estimates
	faults        []method.Fault
	warnings      []string
}

// step takes a row of channels, in their own units, through the screen, the model and the filters.
func (f *Filler) step(ctx context.Context, slot int, values []float64, at time.Time) (o outcome, err error) {
	f.row = values
	f.ensemble.MoveTo(slot)
	row := make([]float64, len(values))
	for c, v := range values {
		row[c] = f.standard(c, v)
	}
	o.faults = f.screen(row)
	shown := f.ensemble.Rehearsal(row)
	guests := [2]ensemble.Estimates{ensemble.NoEstimates(len(row)), ensemble.NoEstimates(len(row))}
	for _, p := range f.parts {
		o.warnings = append(o.warnings, f.ask(ctx, p, at, [][]float64{row, shown}, guests[:])...)
	}
	o.filled, o.model = f.ensemble.Step(row, shown, guests), guests[0]
	for _, p := range f.parts {
		f.askForUnseen(ctx, p, at, o)
	}
	o.warnings = append(o.warnings, f.recalibrate(values, o)...)
	return o, ctx.Err()
}
