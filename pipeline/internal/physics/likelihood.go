package physics

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
)

// freedom is the degrees of freedom of the Student distribution that scores a snapshot. Its tails keep an
// unusually wild or calm one from deciding alone.
const freedom = 6

// fit is how well a forecast explains the readings, with the best weights that were found.
type fit struct {
	weights weights
	// score is the log-likelihood of a snapshot, up to a constant, and dispersion the mean square of the whitened values.
	score, dispersion float64
	// found and expected are Σ⁻¹SΣ⁻¹ and Σ⁻¹, summed over the snapshots, at the last weights that were tried.
	found, expected dense.Matrix
}

// likelihood is a forecast as the sensors see it.
type likelihood struct {
	readings
	residuals, carried dense.Matrix
	found, expected    dense.Matrix
	components         [componentKinds + 1]dense.Matrix
}

// fit maximises the likelihood over the weights, by the fixed point of MacKay (1992, "Bayesian interpolation"):
// for Σ = C + Σ_k w_k V_k and sample covariance S, w_k is multiplied by tr(Σ⁻¹SΣ⁻¹V_k) / tr(Σ⁻¹V_k).
// The score is -Inf where rounding leaves no covariance.
func (f *forecast) fit(r readings, w weights, steps int) fit {
	m := r.values.Cols
	gram := func(rows dense.Matrix) dense.Matrix {
		if rows.Rows == 0 {
			return rows
		}
		g, seen := dense.Borrow(m, m), r.see(rows)
		defer dense.Release(seen)
		dense.Gram(g, seen)
		return g
	}
	l := likelihood{readings: r, residuals: dense.New(r.values.Rows, m), carried: gram(below(f.carried))}
	gaps.Centre(l.residuals, r.values, r.see(f.carried.Slice(0, 1, 0, f.carried.Cols)).Row(0), 0)
	for k, rows := range f.components {
		l.components[k] = gram(rows)
	}
	l.components[noise] = dense.Borrow(m, m)
	clear(l.components[noise].Data)
	l.components[noise].AddDiagonal(f.spread)

	l.found, l.expected = dense.New(m, m), dense.New(m, m)

	// The more steps are allowed, the smaller is the change of log-likelihood that ends them early: 0.2 in a search,
	// which only ranks candidates, and 0.02 in the final fit.
	const settledBelow = 20
	best := fit{weights: w, score: math.Inf(-1)}
	for range steps {
		now, next := l.step(w)
		settled := math.Abs(now.score-best.score) < settledBelow/float64(steps*steps)
		if now.score > best.score {
			best = now
		}
		if w = next; settled {
			break
		}
	}
	for _, g := range append(l.components[:], l.carried) {
		if g.Rows > 0 {
			dense.Release(g)
		}
	}
	best.found, best.expected = l.found, l.expected
	return best
}

// step scores the weights, and proposes better ones.
func (l *likelihood) step(w weights) (fit, weights) {
	m := l.values.Cols
	covariance, found, expected := dense.Borrow(m, m), l.found, l.expected
	clear(found.Data)
	clear(expected.Data)
	defer dense.Release(covariance)
	dense.Copy(covariance, l.carried)
	for k, v := range l.components {
		if v.Rows > 0 {
			dense.AddScaled(covariance, w[k], v)
		}
	}
	now := fit{weights: w}
	for _, g := range l.groups {
		if !l.addGroup(&now, g, covariance) {
			w[noise] *= 1e3 // a few such steps lift the least noise above any rounding
			return fit{score: math.Inf(-1)}, w
		}
	}
	rows := float64(l.values.Rows)
	now.score, now.dispersion = now.score/rows, now.dispersion/rows
	for k, v := range l.components {
		if v.Rows > 0 {
			// The inertia holds a weight that the values hardly bear on, and the limit one that would overshoot.
			const inertia, limit = 0.01, 100
			gain := (w[k]*dense.Dot(found.Data, v.Data)/rows + inertia) / (w[k]*dense.Dot(expected.Data, v.Data)/rows + inertia)
			w[k] = max(w[k]*min(max(gain, 1.0/limit), limit), leastWeights[k])
		}
	}
	w[addedSources] = min(w[addedSources], mostAdded)
	return now, w
}

// addGroup adds the rows of one pattern of gaps to a fit, and to found and expected.
func (l *likelihood) addGroup(to *fit, g gaps.Group, covariance dense.Matrix) bool {
	m := len(g.Observed)
	residuals, solved := dense.Borrow(len(g.Rows), m), dense.Borrow(len(g.Rows), m)
	dense.Gather(residuals, l.residuals, g.Rows, g.Observed)
	dense.Copy(solved, residuals)
	precision, logDet, err := markov.SolveBlock(covariance, g.Observed, solved)
	if err != nil {
		return false
	}
	gram := dense.Borrow(m, m)
	defer dense.Release(residuals, solved, precision, gram)
	size := freedom + float64(m)
	for r := range g.Rows {
		distance := max(0, dense.Dot(residuals.Row(r), solved.Row(r)))
		to.score -= (logDet + size*math.Log1p(distance/freedom)) / 2
		to.dispersion += distance / float64(m)
		dense.Scale(solved.Row(r), math.Sqrt(size/(freedom+distance)), solved.Row(r))
	}
	dense.Gram(gram, solved)
	dense.ScatterAdd(l.found, 1, gram, g.Observed, g.Observed)
	dense.ScatterAdd(l.expected, float64(len(g.Rows)), precision, g.Observed, g.Observed)
	return !math.IsNaN(to.score)
}
