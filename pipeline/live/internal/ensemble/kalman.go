package ensemble

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// design sets one filter apart from the others. Times are in rows.
type design struct {
	lags int
	// cyclic adds what earlier cycles say, and root works on square roots where a channel is never negative.
	cyclic, root bool
	// memory is how long the moments last, and levelMemory the means that they are taken about.
	memory, levelMemory float64
	// ridge holds back the weights of other channels' lags, and shrinkage the correlations of the shocks. Each counts
	// as that many rows for each channel.
	ridge, shrinkage float64
}

// filter is a Kalman filter on a vector autoregression that it learns as it goes, by online expectation-maximisation
// (Cappé and Moulines, 2009). A channel is regressed on its own lags and on its covariates, and what is left on the
// lags of all channels. Readings are exact, so only the gaps have a covariance.
type filter struct {
	design
	n       int
	centres []float64
	// state has the latest rows, the last first. covariance is that of the entries whose doubtful is 1, packed.
	state, doubtful, covariance []float64
	// level and usual are the running means of the values and of their cycle, and spread the values' variance.
	level, usual, spread []float64
	// low and high are the extremes of the readings.
	low, high []float64
	// own has a row of weights for each channel, and cross a column for each entry of the state.
	own, cross, shocks dense.Matrix
	// The moments: of each channel with its own regressors, of the state, of what own leaves with the state, and of the shocks.
	ownMoments, stateMoments, crossMoments, shockMoments dense.Matrix
	// rows counts those learnt from. volatility is the recent shocks' variance over what was expected.
	rows, volatility *float64
}

func (d design) covariates() int {
	if d.cyclic {
		return covariates
	}
	return 1
}

func newFilter(d design, centres []float64, a *Arena) *filter {
	n := len(centres)
	size, terms := d.lags*n, d.lags+d.covariates()
	f := &filter{
		design: d, n: n, centres: centres,
		state: a.Floats(size), doubtful: a.Floats(size), covariance: a.Floats(size * size),
		level: a.Floats(n), usual: a.Floats(n), spread: a.Floats(n), low: a.Floats(n), high: a.Floats(n),
		own: a.matrix(n, terms), cross: a.matrix(n, size), shocks: a.matrix(n, n),
		ownMoments: a.matrix(n, (terms+1)*(terms+1)), stateMoments: a.matrix(size, size), crossMoments: a.matrix(n, size), shockMoments: a.matrix(n, n),
		rows: a.Float(), volatility: a.Float(),
	}
	// Until the first fit each channel wanders by itself, with variance 1.
	const persistence = 0.7
	for i := range n {
		f.own.Set(i, 0, persistence)
		f.shocks.Set(i, i, 1-persistence*persistence)
		f.spread[i] = 1
	}
	for k := range size {
		f.doubtful[k], f.covariance[k*size+k] = 1, 1
	}
	*f.volatility = 1
	return f
}

// in takes a channel's value to the filter's scale. A root is scaled to have slope 1 at the channel's mean.
func (f *filter) in(i int, v float64) float64 {
	if c := f.centres[i]; f.root && c > 0 {
		return 2 * (math.Copysign(math.Sqrt(math.Abs(c*(v+c))), v+c) - c)
	}
	return v
}

// out is the inverse of in, for a normal distribution.
func (f *filter) out(i int, mean, variance float64) (float64, float64) {
	c := f.centres[i]
	if !f.root || c <= 0 {
		return mean, variance
	}
	m, v := mean/2+c, variance/4
	return (m*math.Abs(m)+v)/c - c, (4*m*m*v + 2*v*v) / (c * c)
}

// step is one row on its way through a filter.
type step struct {
	// values are the row and then the state. unknown lists those that are not readings, and covariance is theirs.
	values     []float64
	unknown    []int
	covariance dense.Matrix
	// covariates has a row for each channel, about its running means.
	covariates dense.Matrix
	// transition is the derivative of the forecast by the state.
	transition dense.Matrix
	// surprise is the squared Mahalanobis length of that many readings' innovation.
	surprise, readings float64
}

// begin returns the step whose row is the forecast, given a row of covariates for each channel.
func (f *filter) begin(given dense.Matrix, w *workspace) step {
	w.reset()
	s := step{values: w.floats(f.n + len(f.state)), covariates: w.matrix(f.n, f.covariates()), transition: w.matrix(f.n, len(f.state))}
	copy(s.values[f.n:], f.state)
	for i := range f.n {
		for k := range s.covariates.Cols {
			about := f.usual[i]
			if k == recentMean {
				about = f.level[i]
			}
			s.covariates.Set(i, k, f.in(i, given.At(i, k))-about)
		}
	}
	f.forecast(s.values[:f.n], &s, w)
	return s
}

// advance takes a row, and sets the mean and variance of its gaps.
func (f *filter) advance(row []float64, given dense.Matrix, mean, variance []float64, w *workspace) {
	s := f.begin(given, w)
	f.condition(row, &s, w)
	if s.readings > 0 {
		f.learn(row, &s, w)
		// The volatility so far, and the usual one of 1, each count as some readings.
		const earlier, usual = 8, 2
		*f.volatility = (earlier**f.volatility + usual + s.surprise) / (earlier + usual + s.readings)
	}
	f.restrain(&s)
	// A root's variance adds to its mean square, which a few wild readings must not carry off.
	believed := min(*f.volatility, 2)
	for k, i := range s.unknown {
		if i < f.n {
			mean[i], variance[i] = f.out(i, s.values[i], s.covariance.At(k, k)*believed)
			variance[i] *= *f.volatility / believed
		}
	}
	f.keep(&s)
}

// regressors sets a channel's own regressors: its lags and its covariates.
func (f *filter) regressors(dst []float64, s *step, i int) {
	for lag := range f.lags {
		dst[lag] = s.values[(lag+1)*f.n+i] - f.level[i]
	}
	copy(dst[f.lags:], s.covariates.Row(i))
}

// departures returns the state less its level, and less its cycle.
func (f *filter) departures(s *step, w *workspace) []float64 {
	d := w.floats(len(f.state))
	for lag := range f.lags {
		for i, level := range f.level {
			if d[lag*f.n+i] = s.values[(lag+1)*f.n+i] - level; f.cyclic {
				d[lag*f.n+i] -= s.covariates.At(i, cycleNow+1+lag)
			}
		}
	}
	return d
}

func (f *filter) forecast(dst []float64, s *step, w *workspace) {
	dense.MulVec(dst, f.cross, f.departures(s, w))
	dense.Copy(s.transition, f.cross)
	x := w.floats(f.own.Cols)
	for i := range dst {
		f.regressors(x, s, i)
		dst[i] += f.level[i] + dense.Dot(x, f.own.Row(i))
		for lag := range f.lags {
			s.transition.Row(i)[lag*f.n+i] += f.own.At(i, lag)
		}
	}
}

// joint returns the covariance of the row with itself, and then with the state's gaps. It also lists those.
func (f *filter) joint(s *step, w *workspace) (joint dense.Matrix, old []int) {
	old = w.indices(len(f.state))
	for k, doubtful := range f.doubtful {
		if doubtful != 0 {
			old = append(old, k)
		}
	}
	p := len(old)
	joint = w.matrix(f.n, f.n+p)
	ofRow, withState := joint.Slice(0, f.n, 0, f.n), joint.Slice(0, f.n, f.n, f.n+p)
	if dense.Copy(ofRow, f.shocks); p > 0 {
		carried := w.gather(s.transition, nil, old)
		dense.Mul(withState, carried, f.packed(p))
		dense.Gemm(ofRow, 1, 1, withState, dense.Plain, carried, dense.Transposed)
	}
	return joint, old
}

func (f *filter) packed(gaps int) dense.Matrix {
	return dense.Wrap(gaps, gaps, f.covariance[:gaps*gaps])
}

func split(row []float64, w *workspace) (seen, gaps []int) {
	seen, gaps = w.indices(len(row)), w.indices(len(row))
	for i, v := range row {
		if math.IsNaN(v) {
			gaps = append(gaps, i)
		} else {
			seen = append(seen, i)
		}
	}
	return seen, gaps
}

// condition corrects the forecast, and the state's gaps, by the readings.
func (f *filter) condition(row []float64, s *step, w *workspace) {
	seen, gaps := split(row, w)
	joint, old := f.joint(s, w)
	s.unknown = append(w.indices(len(s.values)), gaps...)
	for _, k := range old {
		s.unknown = append(s.unknown, f.n+k)
	}
	q, p := len(gaps), len(old)
	columns := append(w.indices(q+p), gaps...)
	for k := range p {
		columns = append(columns, f.n+k)
	}
	s.covariance = w.matrix(q+p, q+p)
	dense.Copy(s.covariance.Slice(0, q, 0, q+p), w.gather(joint, gaps, columns))
	dense.Copy(s.covariance.Slice(q, q+p, q, q+p), f.packed(p))
	if len(seen) > 0 {
		// The innovation is the last column, so that one triangular solve serves for both.
		gain := w.gather(joint, seen, append(columns, 0))
		for k, i := range seen {
			v := f.in(i, row[i])
			gain.Set(k, q+p, v-s.values[i])
			s.values[i] = v
		}
		// Should rounding ever leave no factor, the gaps keep their forecasts.
		if factor, err := dense.Factorize(w.gather(joint, seen, seen)); err == nil {
			factor.Forward(gain)
			products := w.matrix(q+p+1, q+p+1)
			dense.GemmUpper(products, 0, 1, gain, dense.Transposed, gain, dense.Plain)
			for k, i := range s.unknown {
				s.values[i] += products.At(k, q+p)
				dense.Axpy(s.covariance.Row(k)[k:], -1, products.Row(k)[k:q+p])
			}
			s.surprise, s.readings = products.At(q+p, q+p), float64(len(seen))
		}
	}
	s.covariance.Mirror()
}

// restrain keeps the gaps near their channels' usual range, as a learnt autoregression need not be stable.
func (f *filter) restrain(s *step) {
	const widest, beyond = 4, 3 // in variances, and in deviations past the extremes
	for k, i := range s.unknown {
		if i >= f.n {
			break
		}
		margin := beyond * math.Sqrt(f.spread[i])
		s.values[i] = max(f.low[i]-margin, min(s.values[i], f.high[i]+margin))
		v := max(s.covariance.At(k, k), leastVariance)
		if most := widest*f.spread[i] + f.shocks.At(i, i); v > most {
			row := s.covariance.Row(k)
			dense.Scale(row, math.Sqrt(most/v), row)
			for j, c := range row {
				s.covariance.Set(j, k, c)
			}
			v = most
		}
		s.covariance.Set(k, k, v)
	}
}

// keep makes the row the latest of the state.
func (f *filter) keep(s *step) {
	copy(f.state, s.values)
	clear(f.doubtful)
	p := 0
	for ; p < len(s.unknown) && s.unknown[p] < len(f.state); p++ {
		f.doubtful[s.unknown[p]] = 1
	}
	dense.Copy(f.packed(p), s.covariance.Slice(0, p, 0, p))
}
