// Package upsample fills the blank rows of a series whose other rows are complete, where no held-out value could
// show what works: between readings at every third row, say, or through every night.
//
// The values cannot show the correlation at lags that never occur, so it has to be extrapolated. Each principal
// component is kriged in time, with the correlations exp(-(lag/reach)^exponent) averaged by their likelihood. That
// is averaged with the joint spectrum, which sees one node lead another, and with a straight line, for safety.
package upsample

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/methods/joint"
)

const (
	// minRows is how many complete rows it takes to do better than a straight line.
	minRows = 24
	// lineShare is the straight line's share of the answer.
	lineShare = 0.4
	// jointPasses are few, since the spectrum drifts where the values do not determine it.
	jointPasses = 2
)

// Fill returns values with their blank rows filled, and each estimate's standard deviation, which is 0 at the values.
// Periods are the cycles' lengths in rows, if known. Every row must be complete or blank, and one must be complete.
func Fill(ctx context.Context, values dense.Matrix, periods []int) (mean, std dense.Matrix, err error) {
	return fill(ctx, values, &joint.Method{Periods: periods, Passes: jointPasses})
}

// Deviations returns Fill's standard deviations. They come from kriging alone, so they take far less work.
func Deviations(ctx context.Context, values dense.Matrix) (dense.Matrix, error) {
	_, std, err := fill(ctx, values, nil)
	return std, err
}

func fill(ctx context.Context, values dense.Matrix, spectrum *joint.Method) (mean, std dense.Matrix, err error) {
	defer func() {
		if err != nil {
			mean, std, err = dense.Matrix{}, dense.Matrix{}, fmt.Errorf("interpolation in time: %w", err)
		}
	}()
	var times []int
	for t := range values.Rows {
		if dense.AllFinite(values.Row(t)) {
			times = append(times, t)
		} else if !columns.Blank(values.Row(t)) {
			return mean, std, fmt.Errorf("row %d is neither complete nor blank", t+1)
		}
	}
	if len(times) == values.Rows {
		return values.Clone(), dense.New(values.Rows, values.Cols), ctx.Err()
	}
	if len(times) == 0 {
		return mean, std, fmt.Errorf("none of the %d rows has a value", values.Rows)
	}
	scaling := columns.Measure(values, 1)
	x := scaling.Apply(values, values.Rows)
	known := dense.New(len(times), x.Cols)
	dense.Gather(known, x, times, nil)
	mean, variance, err := krigeComponents(ctx, known, times, x.Rows)
	if err != nil {
		return mean, std, err
	}
	share := 1.0
	if spectrum != nil && len(times) >= minRows {
		spectral, err := spectrum.Improve(ctx, x.Dense(), mean.Dense())
		if err != nil {
			return mean, std, err
		}
		// Where consecutive known rows are nearly unrelated, only kriging knows to stay near the mean. The others get
		// their full shares from a correlation of 0.2.
		trust := min(5*persistence(known), 1)
		mix(mean, dense.Of(spectral), trust/2)
		share = trust * lineShare
	}
	columns.Interpolate(x, 1)
	mix(mean, x, share)
	return scaling.Restore(mean, values), deviations(variance, known, times, scaling.Unit), ctx.Err()
}

// persistence returns the correlation between consecutive rows of centred values, or 0 if it is negative.
func persistence(values dense.Matrix) float64 {
	all, n := values.Data, values.Cols
	return max(dense.Dot(all[n:], all[:len(all)-n]), 0) / (dense.Dot(all, all) + 1e-100)
}

// mix moves dst towards src by that share.
func mix(dst, src dense.Matrix, share float64) {
	dense.Scale(dst.Data, 1-share, dst.Data)
	dense.AddScaled(dst, share, src)
}

// krigeComponents returns the estimates at the rows that are not known, and the variances of their errors.
func krigeComponents(ctx context.Context, known dense.Matrix, times []int, rows int) (mean, variance dense.Matrix, err error) {
	n := known.Cols
	gram := dense.New(n, n)
	dense.Gram(gram, known)
	_, basis, err := dense.SymEigen(ctx, gram)
	if err != nil {
		return mean, variance, err
	}
	k := kriger{times: times, series: dense.New(len(times), n), models: correlations(usualStep(times))}
	dense.MulT(k.series, known, basis)
	if err := k.fit(ctx); err != nil {
		return mean, variance, err
	}
	components, spreads, err := k.predict(ctx, rows)
	if err != nil {
		return mean, variance, err
	}
	mean, variance = dense.New(rows, n), components
	dense.Mul(mean, components, basis)
	dense.Multiply(basis.Data, basis.Data, basis.Data)
	dense.Mul(variance, spreads, basis)
	return mean, variance, nil
}

// usualStep returns the median distance between consecutive times.
func usualStep(times []int) int {
	if len(times) < 2 {
		return 1
	}
	steps := make([]int, len(times)-1)
	for i := range steps {
		steps[i] = times[i+1] - times[i]
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}
