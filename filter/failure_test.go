package filter_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/solver"
)

func TestBadInputNamesItsCause(t *testing.T) {
	good := raggedTarget(1, 10, 0)
	for text, target := range map[string]filter.Target{
		"no frequencies":          {},
		"10 frequencies but 0 am": {Frequencies: good.Frequencies},
		"frequency 1 is -2":       {Frequencies: []float64{0, -2}, Amplitudes: []float64{1, 1}},
		"amplitude 0 is NaN":      {Frequencies: []float64{0}, Amplitudes: []float64{math.NaN()}},
	} {
		_, err := filter.Polynomial{}.Fit(t.Context(), target, nil)
		require.ErrorIs(t, err, filter.ErrInvalidTarget)
		require.ErrorContains(t, err, text)
	}
	for text, f := range map[string]filter.ARMA{
		"order is 33":             {NumeratorOrder: 33},
		"denominator order is -1": {DenominatorOrder: -1},
		"ridge is NaN":            {Ridge: math.NaN()},
		"margin is 1":             {Margin: 1},
		"solves is -1":            {MaxSolves: -1},
		"folds is 1":              {Folds: 1},
		"2 rows, want 4":          {NumeratorPenalty: mat.NewSymDense(2, nil)},
		"not finite":              {DenominatorOrder: 1, DenominatorPenalty: mat.NewSymDense(1, []float64{math.Inf(1)})},
		"not positive semidef":    {DenominatorOrder: 2, DenominatorPenalty: mat.NewSymDense(2, []float64{1, 2, 2, 1})},
	} {
		require.ErrorIs(t, f.Validate(), filter.ErrInvalidSetting)
		_, err := f.Fit(t.Context(), good, nil)
		require.ErrorIs(t, err, filter.ErrInvalidSetting)
		require.ErrorContains(t, err, text)
	}
}

// interrupted is a sound solver but for one call, which runs instead.
type interrupted struct {
	calls, at int
	instead   func() (solver.Result, error)
}

func (s *interrupted) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	if s.calls++; s.calls == s.at {
		return s.instead()
	}
	return solver.ActiveSet{}.Solve(ctx, p)
}

func TestSolverFailures(t *testing.T) {
	target := raggedTarget(1, 50, 0.5)
	giveUp := func() (solver.Result, error) { return solver.Result{}, solver.ErrNotConverged }
	_, err := filter.ARMA{}.Fit(t.Context(), target, &interrupted{at: 1, instead: giveUp})
	require.ErrorIs(t, err, filter.ErrSolver)
	require.ErrorIs(t, err, solver.ErrNotConverged)

	_, err = filter.ARMA{}.Fit(t.Context(), target, &interrupted{at: 1, instead: func() (solver.Result, error) { return solver.Result{}, nil }})
	require.ErrorIs(t, err, filter.ErrSolver)

	late := fitRational(t, filter.ARMA{}, target, &interrupted{at: 2, instead: giveUp}).Diagnostics()
	require.ErrorIs(t, late.RefinementError, solver.ErrNotConverged)
	assert.Equal(t, 3, late.Solves)
	assert.Equal(t, 4, fitRational(t, filter.ARMA{MaxSolves: 3}, target, nil).Diagnostics().Solves)
}

func TestCancellingDuringAFitGivesNoResponse(t *testing.T) {
	for _, f := range []filter.ARMA{{}, {SelectOrder: true}} {
		for at := 1; at <= 4; at++ {
			t.Run(fmt.Sprint(f.SelectOrder, at), func(t *testing.T) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				r, err := f.Fit(ctx, raggedTarget(1, 50, 0.5), &interrupted{at: at, instead: func() (solver.Result, error) {
					cancel()
					return solver.Result{}, ctx.Err()
				}})
				require.ErrorIs(t, err, context.Canceled)
				assert.Nil(t, r)
			})
		}
	}
}
