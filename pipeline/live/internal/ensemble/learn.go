package ensemble

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// refitEvery rows the weights are solved for again. That costs about as much as those rows do.
	refitEvery = 8
	// leastVariance keeps a channel that never moves from making a covariance singular. Channels start at variance 1.
	leastVariance = 1e-10
)

// rate is the weight of the latest row in a running mean. Early rows were filled with poor weights, so they fade sooner
// than in a plain mean.
func rate(rows, memory float64) float64 { return max(1/memory, 2/(rows+1)) }

// learn adds a row to the moments. What a regression leaves is measured under the weights of the time, so the shocks'
// covariance is that of true forecasts.
func (f *filter) learn(row []float64, s *step, w *workspace) {
	*f.rows++
	weight := rate(*f.rows, f.memory)
	d, left, shock, x := f.departures(s, w), w.floats(f.n), w.floats(f.n), w.floats(1+f.own.Cols)
	for _, m := range []dense.Matrix{f.stateMoments, f.crossMoments, f.shockMoments} {
		dense.Scale(m.Data, 1-weight, m.Data)
	}
	dense.MulVec(shock, f.cross, d)
	for i := range f.n {
		x[0] = s.values[i] - f.level[i]
		f.regressors(x[1:], s, i)
		left[i] = x[0] - dense.Dot(x[1:], f.own.Row(i))
		// Each regression is of what the other leaves. Were both to explain one thing, a long gap would feed on itself.
		if x[0] -= shock[i]; !math.IsNaN(row[i]) {
			dense.Scale(f.ownMoments.Row(i), 1-weight, f.ownMoments.Row(i))
			dense.AddOuter(f.momentsOf(i), weight, x, x)
		}
		shock[i] = left[i] - shock[i]
	}
	dense.AddOuter(f.stateMoments, weight, d, d)
	dense.AddOuter(f.crossMoments, weight, left, d)
	dense.AddOuter(f.shockMoments, weight, shock, shock)
	f.addDoubt(row, s, weight, w)

	follow := rate(*f.rows, f.levelMemory)
	for i := range f.n {
		away := s.values[i] - f.level[i]
		if !math.IsNaN(row[i]) {
			f.spread[i] += (away*away - f.spread[i]) * rate(*f.rows+refitEvery, f.memory)
			f.low[i], f.high[i] = min(f.low[i], s.values[i]), max(f.high[i], s.values[i])
		}
		if f.level[i] += follow * away; f.cyclic {
			f.usual[i] += follow * s.covariates.At(i, cycleNow)
		}
	}
	if math.Mod(*f.rows, refitEvery) == 0 {
		f.refit(w)
	}
}

func (f *filter) momentsOf(i int) dense.Matrix {
	return dense.Wrap(1+f.own.Cols, 1+f.own.Cols, f.ownMoments.Row(i))
}

// addDoubt adds the covariance of the gaps to the moments. Without it, filled values would confirm the weights that made them.
func (f *filter) addDoubt(given []float64, s *step, weight float64, w *workspace) {
	size := len(s.unknown)
	if size == 0 {
		return
	}
	// effects has the derivative of the shocks by each unknown.
	effects, first := w.matrix(size, f.n), 0
	for first < size && s.unknown[first] < f.n {
		first++
	}
	for a, at := range s.unknown {
		i, lag, row := at%f.n, at/f.n, s.covariance.Row(a)
		inLeft, effect := 1.0, effects.Row(a)
		if lag == 0 {
			clear(effect)
			effect[i] = 1
		} else {
			inLeft = -f.own.At(i, lag-1)
			for j := range effect {
				effect[j] = -s.transition.At(j, at-f.n)
			}
			moments := f.stateMoments.Row(at - f.n)
			for b := first; b < size; b++ {
				moments[s.unknown[b]-f.n] += weight * row[b]
			}
		}
		moments, own := f.crossMoments.Row(i), f.momentsOf(i).Row(lag)
		read := !math.IsNaN(given[i])
		for b, other := range s.unknown {
			if b >= first {
				moments[other-f.n] += weight * inLeft * row[b]
			}
			if (other == i || other == i+f.n || other == i+2*f.n) && read {
				own[other/f.n] += weight * row[b]
			}
			if lag > 0 && b >= first && read {
				f.momentsOf(i).Row(0)[lag] -= weight * row[b] * f.cross.At(i, other-f.n)
			}
		}
	}
	spread := w.matrix(size, f.n)
	dense.Mul(spread, s.covariance, effects)
	dense.Gemm(f.shockMoments, 1, weight, effects, dense.Transposed, spread, dense.Plain)
}

// refit solves for the weights. A system that cannot be solved leaves its weights as they were.
func (f *filter) refit(w *workspace) {
	rows := min(*f.rows, f.memory)
	f.refitOwn(rows, w)

	system, weights := w.gather(f.stateMoments, nil, nil), w.matrix(len(f.state), f.n)
	for k := range system.Rows {
		system.Set(k, k, system.At(k, k)*(1+f.ridge*float64(f.n)/rows)+leastVariance)
	}
	if factor, err := dense.Factorize(system); err == nil && rows > float64(f.n) {
		dense.Transpose(weights, f.crossMoments)
		factor.Solve(weights)
		dense.Transpose(f.cross, weights)
	}

	// With fewer rows than channels the correlations are mostly chance, whatever the design.
	few := float64(f.n) / rows
	dense.Scale(f.shocks.Data, 1/(1+few*(f.shrinkage+few*few/3)), f.shockMoments.Data)
	for i := range f.n {
		f.shocks.Set(i, i, f.shockMoments.At(i, i)+leastVariance)
	}
}

// refitOwn regresses each channel on its own lags and covariates, with some rows' worth of the other channels' moments.
func (f *filter) refitOwn(rows float64, w *workspace) {
	// Channels of one network have much the same dynamics. The ridge is a prior deviation of about 0.3 for each weight.
	const borrowed, ridge = 500, 10
	size := 1 + f.own.Cols
	pooled, system := w.matrix(size, size), w.matrix(size, size)
	clear(pooled.Data)
	for i := range f.n {
		dense.Axpy(pooled.Data, 1/(float64(f.n)*f.shocks.At(i, i)), f.ownMoments.Row(i))
	}
	for i := range f.n {
		noise := f.shocks.At(i, i)
		copy(system.Data, f.ownMoments.Row(i))
		dense.Axpy(system.Data, noise*borrowed/rows, pooled.Data)
		normal := system.Slice(1, size, 1, size)
		normal.AddDiagonal(noise*ridge/rows + leastVariance)
		if factor, err := dense.Factorize(normal); err == nil {
			copy(f.own.Row(i), system.Row(0)[1:])
			factor.SolveVec(f.own.Row(i))
		}
	}
}
