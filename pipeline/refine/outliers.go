package refine

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Outliers keeps a spike at one node from spreading into the gaps of others: values far outside the rest
// of their snapshot are clipped before recovery. Their own estimates keep the spike. As a Preprocessor it also
// winsorises each node's values, so that a few cannot dominate what any stage learns.
type Outliers struct {
	// Limit is how far a value may lie from its snapshot's median, in standard deviations. Zero chooses it.
	Limit float64
}

// widestLimit is the most lenient limit that is tried.
const widestLimit = 5

// Name implements Named.
func (Outliers) Name() string { return "outliers" }

// Needs implements Conditional.
func (Outliers) Needs() Needs { return Needs{DirectObservations: true} }

// Phase implements Phased.
func (Outliers) Phase() Phase { return PhaseInput }

// Validate checks the settings.
func (o Outliers) Validate() error {
	if !(o.Limit >= 0) || math.IsInf(o.Limit, 0) {
		return fmt.Errorf("%w: the limit on outliers is %g; it must be finite and not negative", method.ErrInvalidSetting, o.Limit)
	}
	return nil
}

// Refine implements Refiner, with a limit of five deviations unless one is set.
func (o Outliers) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if ok, err := e.Admits(o, d); !ok {
		return d, err
	}
	clip := o.clip(e, d)
	d.Detail = fmt.Sprintf("values beyond %g standard deviations do not spread to other nodes", clip.Limit)
	return amend(ctx, e, d, func(a *residual.Amended) { a.Clip = clip })
}

func (o Outliers) clip(e Evidence, d Draft) *residual.Clip {
	return &residual.Clip{Nodes: standardise(e, d), Limit: cmp.Or(o.Limit, widestLimit)}
}

// Tune implements Tunable.
func (o Outliers) Tune(ctx context.Context, v *Validation) error {
	if _, found := o.clip(v.Evidence(), v.Draft()).Apply(dense.Of(v.Evidence().Current)); !found || hint.From(ctx).Quick {
		return nil
	}
	last, _, err := v.Incumbent(ctx)
	if err != nil {
		return err
	}
	limits := []float64{widestLimit, 3, 2}
	if o.Limit > 0 {
		limits = []float64{o.Limit}
	}
	for _, limit := range limits {
		score, err := v.Try(ctx, Outliers{Limit: limit})
		if err != nil || score >= (1-worthwhile/10)*last {
			return err
		}
		last = score
	}
	return nil
}

// Preprocess implements Preprocessor.
func (Outliers) Preprocess(values mat.Matrix) Preprocessed {
	winsorised, changed := nodestats.Winsorise(dense.Of(values))
	return Preprocessed{Values: winsorised.Dense(), Changed: changed, Detail: "outliers were capped for learning", Last: fallbackClip{}}
}

// fallbackClip makes sure of some limit where the stages saw only winsorised values.
type fallbackClip struct{}

func (fallbackClip) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if residual.Unwrap(d.Prior).Clip != nil {
		return d, nil
	}
	return Outliers{Limit: 2 * widestLimit}.Refine(ctx, e, d)
}
