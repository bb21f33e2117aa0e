package ratio

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// Moments are the mean and covariance of a Gaussian.
type Moments struct {
	Mean       []float64
	Covariance mat.Symmetric
}

// Gaussian is the closed-form ratio of two Gaussians.
//
// Noise in a sample covariance makes the weights collapse as columns are added. So by default each
// covariance is shrunk towards the pooled one, and the means towards each other, by the share of their
// difference that sampling alone would explain; the pooled covariance is shrunk likewise towards its diagonal.
// Columns that are constant across both samples are ignored. Where the current rows are no more than the columns, and
// under half the historical ones, the default compares the samples along the history's leading principal components alone.
type Gaussian struct {
	// Shrinkage fixes the pooled covariance's share in both covariances, up to 1, and leaves the means alone.
	Shrinkage float64
	// NoShrinkage uses the sample means and unbiased covariances as they are.
	NoShrinkage bool
	// Historical and Current, if both are given, are the known moments. The samples are then not read.
	Historical, Current *Moments
}

// Validate returns ErrInvalidSetting if Fit would refuse these settings for any samples.
func (e Gaussian) Validate() error {
	switch {
	case e.NoShrinkage && e.Shrinkage != 0:
		return fmt.Errorf("%w: both a shrinkage and no shrinkage are asked for", ErrInvalidSetting)
	case (e.Historical == nil) != (e.Current == nil):
		return fmt.Errorf("%w: give both densities' moments or neither", ErrInvalidSetting)
	case e.Historical != nil:
		size := len(e.Historical.Mean)
		if err := cmp.Or(e.Historical.check("historical", size), e.Current.check("current", size)); err != nil {
			return fmt.Errorf("%w: %w", ErrInvalidSetting, err)
		}
	}
	return checkSetting("shrinkage", e.Shrinkage, 1)
}

func (m *Moments) check(name string, size int) error {
	return cmp.Or(
		checkRows(name+" mean", dense.Wrap(1, len(m.Mean), m.Mean), size),
		checkRows(name+" covariance", dense.Of(m.Covariance), size))
}

// Fit implements RatioEstimator. A covariance that is singular, as given or for want of shrinkage, is ErrDegenerate.
func (e Gaussian) Fit(ctx context.Context, samples Samples) (Ratio, error) {
	if err := cmp.Or(ctx.Err(), e.Validate()); err != nil {
		return nil, err
	}
	if e.Historical != nil {
		return e.fromMoments()
	}
	data, err := samples.checked(ctx)
	if err != nil {
		return nil, err
	}
	rows := data.current.Rows
	few := 2*rows < data.historical.Rows && rows <= data.current.Cols && rows <= newStandardiser(data).count()
	if few && !e.NoShrinkage && e.Shrinkage == 0 {
		return e.fitComponents(ctx, data)
	}
	return e.fitAll(ctx, data)
}

// fitAll fits the ratio on every column that varies.
func (e Gaussian) fitAll(ctx context.Context, data pair) (_ Ratio, err error) {
	standard := newStandardiser(data)
	if standard.count() == 0 {
		return unitRatio{columns: data.current.Cols}, nil
	}
	const matrices = 8 // three covariances, their factors and whiteners, and scratch
	if err := checkMemory(standard.count(), "columns", matrices*standard.count()); err != nil {
		return nil, err
	}
	historical, current := estimateMoments(ctx, standard, data.historical), estimateMoments(ctx, standard, data.current)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	description := "Gaussian: no shrinkage"
	if !e.NoShrinkage {
		if description, err = shrink(historical, current, e.Shrinkage); err != nil {
			return nil, err
		}
	}
	return newGaussianRatio(standard, data.current.Cols, historical, current, description)
}

func (e Gaussian) fromMoments() (Ratio, error) {
	size := len(e.Historical.Mean)
	identity := standardiser{columns: make([]int, size), origin: make([]float64, size), unit: slices.Repeat([]float64{1}, size)}
	for j := range size {
		identity.columns[j] = j
	}
	copied := func(m *Moments) estimate {
		return estimate{mean: slices.Clone(m.Mean), covariance: dense.Of(m.Covariance).Clone()}
	}
	return newGaussianRatio(identity, size, copied(e.Historical), copied(e.Current), "Gaussian: given moments")
}

type gaussianRatio struct {
	standard            standardiser
	columns             int
	historical, current normal
	description         string
}

func newGaussianRatio(standard standardiser, columns int, historical, current estimate, description string) (Ratio, error) {
	r := &gaussianRatio{standard: standard, columns: columns, description: description}
	var err error
	if r.historical, err = newNormal("historical", historical); err != nil {
		return nil, err
	}
	if r.current, err = newNormal("current", current); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *gaussianRatio) LogRatio(y mat.Matrix) ([]float64, error) {
	points, err := checkedPoints(y, r.columns)
	if err != nil {
		return nil, err
	}
	logRatios := make([]float64, points.Rows)
	eachBlock(context.Background(), r.standard, points, func(block span, rows dense.Matrix) {
		r.current.addLogDensity(logRatios[block.lo:block.hi], 1, rows)
		r.historical.addLogDensity(logRatios[block.lo:block.hi], -1, rows)
	})
	keepFinite(logRatios)
	return logRatios, nil
}

func (r *gaussianRatio) String() string { return r.description }

type normal struct {
	mean []float64
	// whitener·(y - mean) has the identity as its covariance.
	whitener dense.Matrix
	logDet   float64
}

func newNormal(name string, e estimate) (normal, error) {
	singular := fmt.Errorf("%w: the %s covariance is not positive definite", ErrDegenerate, name)
	factor, err := dense.Factorize(e.covariance.Clone())
	if err != nil {
		return normal{}, singular
	}
	n := normal{mean: e.mean, whitener: dense.New(len(e.mean), len(e.mean)), logDet: factor.LogDet()}
	n.whitener.AddDiagonal(1)
	factor.Forward(n.whitener)
	for j := range n.mean {
		// A column that those before it explain to within rounding passes the factorisation by chance.
		if n.whitener.At(j, j)*math.Sqrt(e.covariance.At(j, j)) > 1e6 {
			return normal{}, singular
		}
	}
	return n, nil
}

// addLogDensity adds sign times the log density at each row, less the constant that all Gaussians share.
func (n normal) addLogDensity(dst []float64, sign float64, rows dense.Matrix) {
	centred, white := dense.Borrow(rows.Rows, rows.Cols), dense.Borrow(rows.Rows, rows.Cols)
	defer dense.Release(centred, white)
	for i := range rows.Rows {
		floats.SubTo(centred.Row(i), rows.Row(i), n.mean)
	}
	dense.MulT(white, centred, n.whitener)
	for i := range dst {
		dst[i] -= sign * (dense.Dot(white.Row(i), white.Row(i)) + n.logDet) / 2
	}
}
