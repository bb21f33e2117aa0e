package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/identity"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// Real is a scenario of measured signals, some of which are hidden in each trial. ReadReal makes one from files.
type Real struct {
	Label string
	// Task holds the measurements, with any gaps of their own, which are never scored. It has no Degradation.
	// One of several variables, as variables.Stack makes it, is fitted by package fill. Its errors are pooled in units
	// of each variable's standard deviation.
	Task pipeline.Task
	// Gaps chooses what to hide. With crossval.Given every trial is the same, and methods get the Task's own Seed.
	Gaps crossval.Pattern
	// Faults, if set, spoils some of the current readings that are left.
	Faults Spoiler
	// Quantity says what the values are. Each method is wrapped for it, and angles are scored around the circle.
	Quantity quantity.Kind
	// Quantities has the kinds of single variables, or of single columns of a plain table, in place of Quantity.
	Quantities map[string]quantity.Kind
	// Screen, if set, has each method fitted by package fill with that screening, as the command recover does.
	Screen *fill.Screening
	// Learner, if set, learns the graph in each trial from the values that are left.
	Learner *GraphLearner
	// Window, if set, chooses the rows of the history and of the present.
	Window *Window
	// Pairing, if set, stands for the name in the seeds of a study's trials, so that scenarios with the same one share their draws.
	Pairing string

	files map[string]string // the digest of each file that the data came from, by its key in a study file
}

func isReal(s Scenario) bool {
	_, ok := s.(interface{ measured() })
	return ok
}

// measured marks a Real, a pointer to one, and a type that embeds one.
func (Real) measured() {}

// Name implements Scenario.
func (r Real) Name() string { return r.Label }

func (r Real) nodes() int { return r.Task.Graph.Len() }

// Validate reports a task that is not usable, or a missing pattern.
func (r Real) Validate() error {
	if r.Gaps == nil || !dense.IsNil(r.Task.Degradation) {
		return fmt.Errorf("%w: it needs a pattern of gaps, and nodes that are observed directly", ErrInvalidStudy)
	}
	if _, err := r.options().Describe(r.Task); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidStudy, err)
	}
	return checkSpoiler(r.Faults)
}

// Draw implements Scenario.
func (r Real) Draw(ctx context.Context, seed uint64) (*Case, error) {
	hidden, err := r.hide(ctx, seed)
	if err != nil {
		return nil, err
	}
	c := &Case{Task: hidden.Task, Truth: mat.DenseCopyOf(hidden.Truth), quantity: r.Quantity}
	if err := c.spoil(r.Faults, seed); err != nil {
		return nil, err
	}
	if err := r.Learner.learn(ctx, &c.Task); err != nil {
		return nil, err
	}
	if err := r.describe(c); err != nil {
		return nil, err
	}
	if hidden.HeldOut == nil {
		return c, nil
	}
	// Of the gaps, only those that the pattern holds out are scored.
	c.Truth.Apply(func(i, j int, v float64) float64 {
		if math.IsNaN(c.Task.Current.At(i, j)) {
			return math.NaN()
		}
		return v
	}, c.Truth)
	for _, cell := range hidden.HeldOut {
		c.Truth.Set(cell.Row, cell.Column, hidden.Truth.At(cell.Row, cell.Column))
	}
	return c, nil
}

func (r Real) hide(ctx context.Context, seed uint64) (crossval.Case, error) {
	if err := cmp.Or(ctx.Err(), r.Validate()); err != nil {
		return crossval.Case{}, err
	}
	rng := rand.New(rand.NewPCG(seed, 0x7265616c))
	if _, given := r.Gaps.(crossval.Given); !given {
		r.Task.Seed = rng.Uint64()
	}
	if r.splits() {
		var err error
		if r.Task, err = r.Window.split(r.Task); err != nil {
			return crossval.Case{}, err
		}
	}
	c, err := r.Gaps.Hide(r.Task, rng)
	if err == nil && r.Window != nil {
		c, err = r.Window.cut(c, rand.New(rand.NewPCG(seed, 0x77696e646f77)))
	}
	if err == nil && c.HeldOut != nil && len(c.HeldOut) == 0 {
		return c, errNothingHidden
	}
	return c, cmp.Or(err, c.Validate())
}

var errNothingHidden = errors.New("the gaps hide no value whose truth is known")

// probe tries the pattern. One draw that hides nothing may be chance.
func (r Real) probe(ctx context.Context) (err error) {
	for seed := range uint64(5) {
		if _, err = r.hide(ctx, seed); !errors.Is(err, errNothingHidden) {
			break
		}
	}
	return err
}

// MarshalJSON records the settings for a study's manifest, and digests in place of the data.
func (r Real) MarshalJSON() ([]byte, error) {
	t := r.Task
	if r.Learner != nil && t.Graph != nil {
		// Edges that no method sees are no part of the study.
		if err := r.Learner.replace(&t, func(nodes []string) (*gsp.Graph, error) { return gsp.NewGraph(nodes, nil) }); err != nil {
			return nil, err
		}
	}
	data := identity.Data{
		Graphs: []*gsp.Graph{t.Graph, t.HistoryGraph}, Matrices: []mat.Matrix{t.Current, t.History, t.HistoryObserved},
		Times: []*gsp.TimeAxis{t.Time, t.HistoryTime},
	}
	var extra string
	if t.Extra != nil || t.HistoryExtra != nil {
		extra = identity.Of([]*method.Extra{t.Extra, t.HistoryExtra})
	}
	// Levels bears only on values that could pass for meters, so other folders need not tell it.
	levels := t.Levels && r.Quantity == quantity.Level && quantity.Detect(t.Current) == quantity.Counter
	return json.Marshal(struct {
		Gaps          string                   `json:"gaps"`
		Files         map[string]string        `json:"files,omitempty"`
		Data          string                   `json:"data"`
		Quantity      quantity.Kind            `json:"quantity,omitempty"`
		Learner       string                   `json:"learner,omitempty"`
		NoiseVariance *float64                 `json:"noise_variance,omitempty"`
		Unordered     bool                     `json:"unordered,omitempty"`
		Path          pipeline.Path            `json:"path,omitempty"`
		Seed          uint64                   `json:"seed,omitempty"`
		Pairing       string                   `json:"paired,omitempty"`
		Faults        string                   `json:"faults,omitempty"`
		Levels        bool                     `json:"levels,omitempty"`
		Quantities    map[string]quantity.Kind `json:"quantities,omitempty"`
		Screen        *fill.Screening          `json:"screen,omitempty"`
		Extra         string                   `json:"extra,omitempty"`
		*Window
	}{
		identity.Of(r.Gaps), r.files, data.Digest(), r.Quantity, identity.Of(r.Learner), t.NoiseVariance, t.Unordered, t.Path, t.Seed, r.Pairing,
		identity.Of(r.Faults), levels, r.Quantities, r.Screen, extra, r.Window,
	})
}
