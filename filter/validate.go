package filter

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// Errors of fitting. A solver's own error is wrapped too.
var (
	ErrInvalidTarget  = errors.New("invalid filter target")
	ErrInvalidSetting = errors.New("invalid filter setting")
	ErrSolver         = errors.New("the filter's quadratic program was not solved")
)

// Validate returns ErrInvalidTarget unless there is at least one frequency, each has an amplitude, and
// all are finite and non-negative. Frequencies may repeat and come in any order.
func (t Target) Validate() error {
	if len(t.Frequencies) != len(t.Amplitudes) {
		return fmt.Errorf("%w: %d frequencies but %d amplitudes", ErrInvalidTarget, len(t.Frequencies), len(t.Amplitudes))
	}
	if len(t.Frequencies) == 0 {
		return fmt.Errorf("%w: no frequencies", ErrInvalidTarget)
	}
	for i, frequency := range t.Frequencies {
		if !finiteNonNegative(frequency) {
			return fmt.Errorf("%w: frequency %d is %v, want a finite value >= 0", ErrInvalidTarget, i, frequency)
		}
		if !finiteNonNegative(t.Amplitudes[i]) {
			return fmt.Errorf("%w: amplitude %d is %v, want a finite value >= 0", ErrInvalidTarget, i, t.Amplitudes[i])
		}
	}
	return nil
}

func finiteNonNegative(v float64) bool { return v >= 0 && v <= math.MaxFloat64 }

// Validate returns ErrInvalidSetting if Fit would refuse these settings.
func (f ARMA) Validate() error {
	_, err := f.resolve()
	return err
}

// Validate returns ErrInvalidSetting if Fit would refuse these settings.
func (f Polynomial) Validate() error { return f.asARMA().Validate() }

// orders are the degrees of a numerator and a denominator.
type orders struct{ numerator, denominator int }

// fitSettings are ARMA's settings, checked and with defaults filled in.
type fitSettings struct {
	limit                                orders
	ridge, margin                        float64
	solves, folds                        int
	refined, powerPenalties              bool
	numeratorPenalty, denominatorPenalty dense.Matrix
}

func (f ARMA) resolve() (fitSettings, error) {
	s := fitSettings{
		ridge: cmp.Or(f.Ridge, defaultRidge), margin: cmp.Or(f.Margin, defaultMargin),
		solves: cmp.Or(f.MaxSolves, defaultSolves), folds: cmp.Or(f.Folds, defaultFolds),
		refined: !f.SingleSolve, powerPenalties: f.PowerPenalties,
	}
	switch {
	case !finiteNonNegative(s.ridge):
		return s, fmt.Errorf("%w: ridge is %v, want a finite value > 0", ErrInvalidSetting, f.Ridge)
	case !finiteNonNegative(s.margin) || s.margin >= 1:
		return s, fmt.Errorf("%w: margin is %v, want a value between 0 and 1", ErrInvalidSetting, f.Margin)
	case s.solves < 1:
		return s, fmt.Errorf("%w: the limit on solves is %d, want at least 1", ErrInvalidSetting, f.MaxSolves)
	case s.folds < 2:
		return s, fmt.Errorf("%w: folds is %d, want at least 2", ErrInvalidSetting, f.Folds)
	}
	fallback := defaultOrder
	if f.SelectOrder {
		fallback = defaultARMALimit
	}
	var err error
	if s.limit.numerator, err = resolveOrder("order", cmp.Or(f.NumeratorOrder, fallback)); err != nil {
		return s, err
	}
	if s.limit.denominator, err = resolveOrder("denominator order", cmp.Or(f.DenominatorOrder, fallback)); err != nil {
		return s, err
	}
	if s.numeratorPenalty, err = resolvePenalty("numerator", f.NumeratorPenalty, s.limit.numerator+1); err != nil {
		return s, err
	}
	s.denominatorPenalty, err = resolvePenalty("denominator", f.DenominatorPenalty, s.limit.denominator)
	return s, err
}

func resolveOrder(name string, order int) (int, error) {
	if order == OrderZero {
		return 0, nil
	}
	if order < 0 || order > highestOrder {
		return 0, fmt.Errorf("%w: %s is %d, want 0 to %d", ErrInvalidSetting, name, order, highestOrder)
	}
	return order, nil
}

// resolvePenalty returns a matrix with no rows if none is given.
func resolvePenalty(name string, given mat.Symmetric, size int) (dense.Matrix, error) {
	penalty := dense.Of(given)
	switch {
	case penalty.Rows == 0:
		return penalty, nil
	case penalty.Rows != size:
		return penalty, fmt.Errorf("%w: the %s's penalty has %d rows, want %d", ErrInvalidSetting, name, penalty.Rows, size)
	case !dense.AllFinite(penalty.Data):
		return penalty, fmt.Errorf("%w: the %s's penalty is not finite", ErrInvalidSetting, name)
	}
	shifted := penalty.Clone()
	norm := mat.Norm(given, 1)
	shifted.AddDiagonal(1e-12 * norm)
	if _, err := dense.Factorize(shifted); err != nil && norm > 0 {
		return penalty, fmt.Errorf("%w: the %s's penalty is not positive semidefinite", ErrInvalidSetting, name)
	}
	return penalty, nil
}
