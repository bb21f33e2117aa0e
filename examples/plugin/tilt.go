package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/ratio"
)

// Tilt is the ratio of two Gaussians that have independent columns and differ only in their means.
type Tilt struct{}

// Fit implements ratio.RatioEstimator.
func (Tilt) Fit(ctx context.Context, samples ratio.Samples) (ratio.Ratio, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := samples.Validate(); err != nil {
		return nil, err
	}
	rows, columns := samples.Historical.Dims()
	fitted := tilted{centres: make([]float64, columns), slopes: make([]float64, columns)}
	for j := range columns {
		mean, variance := stat.PopMeanVariance(mat.Col(nil, j, samples.Historical), nil)
		if fitted.centres[j] = mean; variance > 0 {
			fitted.slopes[j] = (stat.Mean(mat.Col(nil, j, samples.Current), nil) - mean) / variance
		}
	}
	// A density ratio has mean 1 over the historical density.
	logRatios, err := fitted.LogRatio(samples.Historical)
	if err != nil {
		return nil, err
	}
	fitted.offset = math.Log(float64(rows)) - floats.LogSumExp(logRatios)
	return fitted, nil
}

type tilted struct {
	centres, slopes []float64
	offset          float64
}

func (t tilted) LogRatio(y mat.Matrix) ([]float64, error) {
	if err := ratio.ValidatePoints(y, len(t.slopes)); err != nil {
		return nil, err
	}
	rows, _ := y.Dims()
	logRatios := make([]float64, rows)
	for i := range logRatios {
		sum := t.offset
		for j, slope := range t.slopes {
			sum += slope * (y.At(i, j) - t.centres[j])
		}
		if math.IsNaN(sum) || math.IsInf(sum, 1) {
			return nil, fmt.Errorf("%w: the tilt overflows at row %d", ratio.ErrDegenerate, i)
		}
		logRatios[i] = sum
	}
	return logRatios, nil
}
