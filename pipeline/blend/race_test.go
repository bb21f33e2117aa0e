package blend_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
	"github.com/graft-gsp/graft/pipeline/method"
)

// twoForms is a member that has a cheaper form.
type twoForms struct {
	oracle
	cheaper oracle
}

func (m twoForms) Approximate() method.Method { return m.cheaper }

func counted(o oracle) oracle {
	o.fits = new(atomic.Int32)
	return o
}

func TestFoldsTakeTheCheaperFormAndQuickEffortKeepsIt(t *testing.T) {
	truth := cells(normal(1))
	fits := func(effort blend.Effort) (full, cheaper int32) {
		m := twoForms{counted(noisy(truth, 3, 0.1)), counted(noisy(truth, 3, 0.11))}
		run(t, truth, blend.Settings{Effort: effort, NoCorrection: true}, noisy(truth, 2, 0.5), m)
		return m.fits.Load(), m.cheaper.fits.Load()
	}
	full, onFolds := fits(blend.Normal)
	assert.EqualValues(t, 1, full)
	full, quick := fits(blend.Quick)
	assert.Zero(t, full)
	assert.LessOrEqual(t, quick, onFolds)
	assert.ErrorIs(t, blend.Settings{Effort: 2}.Validate(), method.ErrInvalidSetting)
}

// listener is a lead that notes its hint.
type listener struct {
	oracle
	heard *atomic.Pointer[hint.Lead]
}

func (l listener) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	if h := hint.From(ctx); h.Rivals != nil {
		l.heard.Store(&h)
	}
	return l.oracle.Fit(ctx, task)
}

func TestTheLeadIsToldWhatItHasToBeat(t *testing.T) {
	truth := cells(normal(1))
	lead := listener{noisy(truth, 2, 0.5), new(atomic.Pointer[hint.Lead])}
	run(t, truth, blend.Settings{NoCorrection: true}, lead, noisy(truth, 3, 0.2), noisy(truth, 4, 0.2))
	require.NotNil(t, lead.heard.Load())
	var misses []float64
	for _, fold := range lead.heard.Load().Rivals {
		for _, r := range fold {
			misses = append(misses, r.Estimate-r.Value)
		}
	}
	rmse := mat.Norm(mat.NewVecDense(len(misses), misses), 2) / math.Sqrt(float64(len(misses)))
	assert.InEpsilon(t, 0.2/math.Sqrt2, rmse, 0.1, "the mean of two independent members")
}
